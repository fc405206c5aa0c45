"""Sorting a summary's many columns into the few that an assay is about, and named groups of the rest."""

import re

import pandas as pd

_LENGTH = "(cm|px)"
_MAIN = {
    "water-maze": ["latency_s", f"distance_{_LENGTH}", f"mean_speed_{_LENGTH}_s", "thigmotaxis_fraction", "strategy"],
    "compartments": [f"distance_{_LENGTH}", f"mean_speed_{_LENGTH}_s", "immobile_s", "reaction_time_s"],
    "tags": [f"distance_{_LENGTH}", f"mean_speed_{_LENGTH}_s", "hidden_s", "emergences"],
    "encounters": ["encounters", "follows", "encounter_time_s", f"distance_{_LENGTH}"],
    "plus-maze": ["open_arm_(time|entries)_percent", "arm_entries", f"distance_{_LENGTH}"],
    "zero-maze": ["open_arm_(time|entries)_percent", "arm_entries", f"distance_{_LENGTH}"],
    "y-maze": ["alternation_percent", "arm_entries", f"distance_{_LENGTH}"],
    "objects": ["discrimination_index", "exploration_s", f"distance_{_LENGTH}"],
    "chambers": ["preference_index", "transitions", f"distance_{_LENGTH}"],
    "barnes-maze": ["(primary|total)_(latency_s|errors)", "search_strategy", "strategy_score"],
    "freezing": ["freezing_(percent|s|bouts)"],
}
_USUAL_MAIN = [f"distance_{_LENGTH}", f"mean_speed_{_LENGTH}_s", "immobile_s", "time_centre_s"]
# A column goes into the first group that has a pattern for it.
_GROUPS = {
    "Tracking": "(seen|measured)_fraction|(release|arrival)_frame|empty|verdict",
    "Movement": "duration_s|raw_distance_.*|.*_minute_.*|(mean|max)_(speed|abs_acceleration)_.*|immobile_.*",
    "Quadrants": f"(time|distance)_[ns][ew]_(s|percent|{_LENGTH})",
    "Centre and wall": "[a-z]+_(centre|wall)(_[a-z]+)?",
    "Light": "light|light_on_s",
    "Encounters": "mean_escape_.*|labelled_.*|signal_.*",
    "Zones": f"(time|latency)_.*_(s|percent)|entries_.*|distance_.*_{_LENGTH}",
}
_REST = {
    "water-maze": "Search",
    "barnes-maze": "Search",
    "y-maze": "Arms",
    "objects": "Objects",
    "freezing": "Freezing",
}


def main_measures(summary: pd.DataFrame, command: str) -> list[str]:
    """Those that have a value. An empty latency is one too: the animal did not arrive."""
    names = summary.columns[summary.notna().any() | (summary.columns == "latency_s")]
    return [name for pattern in _MAIN.get(command, _USUAL_MAIN) for name in names if re.fullmatch(pattern, name)]


def grouped_measures(summary: pd.DataFrame, command: str) -> dict[str, list[str]]:
    """The columns that are not among the main ones, by heading. A group without any value is left out."""
    rest = _REST.get(command, "Other")
    groups: dict[str, list[str]] = {heading: [] for heading in [*_GROUPS, rest]}
    for name in summary.columns.drop(["recording", "animal", "warnings", *main_measures(summary, command)]):
        matching = (heading for heading, pattern in _GROUPS.items() if re.fullmatch(pattern, name))
        groups[next(matching, rest)].append(name)
    groups["Tracking"] = groups.pop("Tracking")  # last, as the top of the page has said it
    filled = set(summary.columns[summary.notna().any()])
    return {heading: names for heading, names in groups.items() if filled.intersection(names)}
