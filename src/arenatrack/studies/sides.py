"""Counterbalancing: the sheet says for each trial which object is novel, or which chamber the preference is for."""

from typing import Any

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.model.regions import region_from_description
from arenatrack.report.wording import listed
from arenatrack.studies.recorded import Recorded, Remeasure
from arenatrack.tabular.sheets import name_key


def with_sides_from_sheet(
    table: pd.DataFrame, recorded: dict[str, Recorded], remeasure: Remeasure, sheet_name: str
) -> dict[str, Recorded]:
    """Those trials are measured again. Their folders stay as they are."""
    recorded = dict(recorded)
    for line, trial in table.iterrows():
        own = recorded[trial["recording"]]
        for column in ("novel", "preferred"):
            if not (column in own.settings and trial.get(column) and own.record["zones"]):
                continue
            zones = {name_key(zone["name"]): zone for zone in own.record["zones"]}
            if not (zone := zones.get(name_key(trial[column]))):
                known = ", ".join(zones)
                raise UsageError(f"Line {line} of {sheet_name} has {trial[column]!r} under {column}. Choose: {known}.")
            changes = _with_novel(own, zone) if column == "novel" else {"preferred": zone["name"]}
            recorded[trial["recording"]] = own.measured_again(remeasure, changes)
    return recorded


def _with_novel(own: Recorded, zone: dict[str, Any]) -> dict[str, Any]:
    """One that was given only as the novel object stays among the objects."""
    x, y = region_from_description(zone).centre
    objects = own.settings["objects"]
    is_listed = not objects or len(own.record["zones"]) == len(objects.split(";")) + len(own.settings["zones"])
    return {"novel": f"{x},{y}", "objects": objects if is_listed else f"{objects};{own.settings['novel']}"}


def doubts_about_sides(table: pd.DataFrame, recorded: dict[str, Recorded]) -> list[str]:
    """Without the user's word, the preference is for the first chamber, whatever that is called."""
    each = [recorded[name] for name in table["recording"]]
    unsaid = [one for one in each if one.settings.get("preferred") == "" and one.record["zones"]]
    firsts = sorted({one.record["zones"][0]["name"] for one in unsaid})
    if len(firsts) < 2:
        return []
    return [
        f"The preference index is for the first chamber, which is {listed(firsts)} in different trials. "
        "Name the one that you mean under preferred in the sheet."
    ]
