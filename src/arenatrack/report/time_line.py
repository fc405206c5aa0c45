"""What is known of each animal when, as bars that the page draws."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.result import Result
from arenatrack.model.track import State, Track
from arenatrack.report.wording import readable_time

# A bar has this many slots, about a screen's pixel each. A slot shows the worst of its frames, so that none is missed.
_SLOTS, _TICKS = 500, 5
_BEST_FIRST = ("seen", "unmeasured", "hidden", "absent", "interpolated", "lost")
_SHOWN_AS = {State.CORRECTED: "seen"}


@dataclass(frozen=True)
class Piece:
    """`start` and `width` are in percent of the recording's duration."""

    name: str
    start: float
    width: float = 0.0


@dataclass(frozen=True)
class Bar:
    animal: str
    states: list[Piece]
    doubts: list[Piece]


@dataclass(frozen=True)
class TimeLine:
    bars: list[Bar]
    events: list[Piece]
    ticks: list[Piece]

    @property
    def states(self) -> list[str]:
        return [name for name in _BEST_FIRST if any(piece.name == name for bar in self.bars for piece in bar.states)]


def time_line_of(result: Result) -> TimeLine:
    time_s = result.tracks[0].time_s
    duration_s = max(float(time_s[-1] - time_s[0]), 1e-9)
    slots_s = time_s[0] + duration_s * np.arange(_SLOTS) / _SLOTS
    starts = np.searchsorted(time_s, slots_s, "right") - 1
    events = [
        Piece(name, 100 * (time_s[frame] - time_s[0]) / duration_s)
        for name in ("release", "arrival")
        if pd.notna(frame := result.summary.iloc[0].get(f"{name}_frame"))
    ]
    ticks = [
        Piece(readable_time(time_s[0] + share * duration_s), 100 * share)
        for share in np.linspace(0, 1, _TICKS).tolist()
    ]
    return TimeLine([_bar(result, track, starts) for track in result.tracks], events, ticks)


def _bar(result: Result, track: Track, starts: Values) -> Bar:
    ranks = np.array([_BEST_FIRST.index(_SHOWN_AS.get(state, state.name.lower())) for state in State])[track.state]
    first, last = result.spans[track.animal]
    is_left_out = (np.arange(len(ranks)) < first) | (np.arange(len(ranks)) > last)
    ranks[is_left_out & (track.state != State.ABSENT)] = _BEST_FIRST.index("unmeasured")
    is_doubted = np.zeros(len(ranks), np.uint8)
    for doubt in result.doubts:
        if doubt.concerns(track.animal):
            is_doubted |= doubt.covers(len(ranks))
    doubts = _pieces(np.maximum.reduceat(is_doubted, starts), ("", "doubted"))
    states = _pieces(np.maximum.reduceat(ranks, starts), _BEST_FIRST)
    return Bar(track.animal, states, [piece for piece in doubts if piece.name])


def _pieces(slots: Values, names: tuple[str, ...]) -> list[Piece]:
    edges = [0, *(np.flatnonzero(np.diff(slots)) + 1).tolist(), len(slots)]
    return [
        Piece(names[slots[start]], 100 * start / _SLOTS, 100 * (stop - start) / _SLOTS)
        for start, stop in pairwise(edges)
    ]
