"""The sheet that a user is given to fill in, with what the files' names already say."""

import re
from collections.abc import Mapping

import pandas as pd

from arenatrack.storage.naming import name_without_extension
from arenatrack.studies.recorded import Recorded

# A word and a number, as in day2, t3 or rat_07. The first pattern that is found in a name counts.
_PATTERNS = {
    "day": ("day|session", "d"),
    "trial": ("trial", "tr?"),
    "animal": ("rat|mouse|animal|subject|fish|fly|crayfish|lobster|cricket|id", "[rm]"),
}


def make_template(summary: pd.DataFrame, recorded: Mapping[str, Recorded]) -> pd.DataFrame:
    """`track` says which compartment, mark or tag is meant, if it has several."""
    template = summary[["recording", "animal"]].rename(columns={"animal": "track"})
    paths = {name: one.path for name, one in recorded.items()}
    guessed = pd.DataFrame([guess_from_name(paths.get(name) or name) for name in summary["recording"]])
    if summary["recording"].duplicated().any():
        guessed["animal"] = ""  # the file's name cannot be that of each of its animals
    else:
        template = template.drop(columns="track")
    template = template.assign(animal=guessed["animal"], group="", day=guessed["day"], trial=guessed["trial"])
    return template.assign(type=guessed["type"]) if "latency_s" in summary else template


def guess_from_name(path: str) -> dict[str, str]:
    """From the file's own name, or else from the two folders above it. What is not clear stays empty."""
    *folders, file = re.split(r"[/\\]", path)
    names = [name_without_extension(file), *folders[:-3:-1]]
    guessed = {"type": "probe" if any("probe" in name.lower() for name in names[:2]) else ""}
    for column, words in _PATTERNS.items():
        patterns = [rf"(?<![a-z])(?:{word})[ _-]?(\d+)" for word in words]
        # A single letter says little in the name of a folder, which may be anything on this computer.
        places = [(pattern, names[0]) for pattern in patterns] + [(patterns[0], name) for name in names[1:]]
        matches = next(filter(None, (list(re.finditer(pattern, name, re.IGNORECASE)) for pattern, name in places)), [])
        if column != "animal":
            guessed[column] = str(int(matches[0][1])) if matches else ""
        else:  # of several animals, as in several apparatus, it is not known which is which
            guessed[column] = matches[0][0] if len(matches) == 1 and "-arena-" not in file else ""
    return guessed
