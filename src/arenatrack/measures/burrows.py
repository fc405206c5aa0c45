"""Stays in burrows, where the animal cannot be seen but is known to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from arenatrack.measures.hiding import long_step_px
from arenatrack.model.arrays import Points
from arenatrack.model.regions import Region
from arenatrack.model.track import State, Track, runs_of


@dataclass(frozen=True)
class Stay:
    """`stop` is the frame of the emergence, or the number of frames if there is none."""

    burrow: str
    start: int
    stop: int


def find_stays(track: Track, burrows: Sequence[Region], margin_px: float) -> list[Stay]:
    """Spells inside a burrow's zone, and losses that begin and end at the mouth of a burrow.

    An animal that gets no farther out than `margin_px` has not left.
    """
    if not burrows:
        return []
    inside = np.array([burrow.contains(track.xy_px) for burrow in burrows])
    unseen = inside.any(axis=0) | (track.state == State.LOST)
    # In time-lapse the last sighting is up to a step away, and a tag is half covered before it is inside.
    reach = track.body_length_px / 4 + long_step_px(track)
    stays = []
    for start, stop in runs_of(unseen):
        ends = [
            _nearest(burrows, track.xy_px[f], reach)
            for f in (start - 1, stop)
            if 0 <= f < len(unseen) and track.located[f]
        ]
        is_one_missed_reading = stop - start == 1 and not inside[:, start].any()
        if ends and all(ends) and not is_one_missed_reading:
            stays.append(Stay(str(ends[0]), start, stop))
        else:  # lost elsewhere: only what was seen inside counts
            stays += [
                Stay(b.name, start + a, start + z)
                for b, flags in zip(burrows, inside, strict=True)
                for a, z in runs_of(flags[start:stop])
            ]
    return _joined(sorted(stays, key=lambda stay: stay.start), track, burrows, margin_px)


def _joined(stays: list[Stay], track: Track, burrows: Sequence[Region], margin_px: float) -> list[Stay]:
    """Stays in one burrow are one, if the animal only sits on its border in between."""
    joined = stays[:1]
    for stay in stays[1:]:
        last = joined[-1]
        between = track.xy_px[last.stop : stay.start]
        places = (None if np.isnan(xy[0]) else _nearest(burrows, xy, margin_px) for xy in between)
        if stay.burrow == last.burrow and all(place == stay.burrow for place in places):
            joined[-1] = replace(last, stop=stay.stop)
        else:
            joined.append(stay)
    return joined


def _nearest(burrows: Sequence[Region], xy: Points, reach: float) -> str | None:
    gaps = [-cv2.pointPolygonTest(burrow.outlines()[0].astype(np.float32), tuple(xy), True) for burrow in burrows]
    return burrows[int(np.argmin(gaps))].name if min(gaps) <= reach else None


def hide(track: Track, stays: Sequence[Stay]) -> Track:
    xy = track.xy_px.copy()
    state = track.state.copy()
    doubtful = track.doubtful.copy()
    for stay in stays:
        frames = slice(stay.start, stay.stop)
        xy[frames] = np.nan
        state[frames] = State.HIDDEN
        doubtful[frames] = False
    return replace(track, xy_px=xy, state=state, doubtful=doubtful)
