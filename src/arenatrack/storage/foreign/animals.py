"""Which of a file's tracks are which animals: fragments are joined, and the user may choose one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.errors import UsageError
from arenatrack.storage.foreign.tracks import ForeignTracks
from arenatrack.tabular.sheets import name_key


def as_animals(tracks: ForeignTracks, wanted: str | None) -> ForeignTracks:
    """`wanted` is the name of one track, or of several with + between them."""
    if not wanted:
        for names in tracks.fragments:
            if len(names) > 1 and not _overlap(tracks, names).any():
                shown = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
                note = f"The tracks {shown} never overlap in time, and are one animal here. If not, give --animal."
                tracks = replace(_joined(tracks, names), warnings=[*tracks.warnings, note])
        return tracks
    by_key = {name_key(name): name for name in tracks.paths}
    keys = [name_key(wanted)] if name_key(wanted) in by_key else list(map(name_key, wanted.split("+")))
    if not set(keys) <= by_key.keys():
        raise UsageError(f"{tracks.name} has no animal {wanted}. Choose from: {', '.join(tracks.paths)}.")
    names = [by_key[key] for key in dict.fromkeys(keys)]
    if (is_shared := _overlap(tracks, names)).any():
        raise UsageError(
            f"In {tracks.name}, two of {wanted} are there at once, at {tracks.time_s[is_shared][0]:g} s, "
            "so they are not one animal. Leave one out of --animal."
        )
    joined = _joined(tracks, names)
    return replace(joined, paths={names[0]: joined.paths[names[0]]})


def _overlap(tracks: ForeignTracks, names: Sequence[str]) -> np.ndarray:
    return np.asarray(np.sum([~np.isnan(tracks.paths[name][:, 0]) for name in names], axis=0) > 1)


def _joined(tracks: ForeignTracks, names: Sequence[str]) -> ForeignTracks:
    """Under the first of the names."""
    first, *others = names
    xy = tracks.paths[first].copy()
    points = {part: at.copy() for part, at in tracks.points.get(first, {}).items()}
    for other in others:
        is_seen = ~np.isnan(tracks.paths[other][:, 0])
        xy[is_seen] = tracks.paths[other][is_seen]
        for part, at in tracks.points.get(other, {}).items():
            points.setdefault(part, np.full_like(xy, np.nan))[is_seen] = at[is_seen]
    paths = {name: path for name, path in tracks.paths.items() if name not in others} | {first: xy}
    return replace(tracks, paths=paths, points=tracks.points | {first: points})
