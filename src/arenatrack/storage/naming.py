"""The names of result folders."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePath

from arenatrack.recordings.chapters import files_in

OWN_WORK = ("corrections.csv", "labels.csv")
# In the folder of a removed result that still has other files of the user's: the fingerprint of its recording.
LEFT_BY = ".left-by"


def propose_names(paths: Sequence[Path]) -> list[str]:
    """Each name without its extension; those that collide get their folder, then their extension too."""
    names = [path.name if path.is_dir() else path.stem for path in (files_in(p.resolve())[0] for p in paths)]
    for told_apart in (_with_parent, _with_extension):
        counts = Counter(name.casefold() for name in names)
        groups = [
            [p for p, other in zip(paths, names, strict=True) if other.casefold() == n.casefold()]
            if counts[n.casefold()] > 1
            else []
            for n in names
        ]
        names = [told_apart(name, path, group) for name, path, group in zip(names, paths, groups, strict=True)]
    return names


def _with_parent(name: str, path: Path, group: list[Path]) -> str:
    parents = [other.resolve().parent.parts for other in group]
    if len(set(parents)) < 2:
        return name
    shared = next(
        (n for n, parts in enumerate(zip(*parents, strict=False)) if len(set(parts)) > 1),
        min(map(len, parents)),
    )
    return "_".join([*path.resolve().parent.parts[shared:], name])


def _with_extension(name: str, path: Path, group: list[Path]) -> str:
    return f"{name}_{path.suffix[1:]}" if group and path.suffix else name


def name_without_extension(name: str) -> str:
    """For an image's title, which may or may not end in one."""
    return PurePath(name).stem if re.search(r"\.[A-Za-z3][A-Za-z0-9]{1,3}$", name) else name
