"""The checks that need no pixels, and so serve for other tools' tracks too."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Points, Values
from arenatrack.model.doubt import NOTICEABLE_SHARE, REVIEW, TELLING_SHARE, Doubt, spells_of
from arenatrack.model.plurals import counted
from arenatrack.model.track import State, Track

# Beyond this share they are wrong for the most part.
MOST = 0.5
# Bridged gaps and frames in which the body is odd still give a position, so twice as many are allowed.
_TELLING_IF_PLACED = 2 * TELLING_SHARE
# Rodents, fish and insects run or swim at up to about so many body lengths a second, short of a jump or a startle.
FASTEST_BODIES_PER_S = 20
# A shorter step than this many body lengths may be a centre that moves within the body, however quick it is.
_SHORTEST_JUMP_BODIES = 1.2
# Nobody films an empty arena for more than this share of a recording on purpose.
_ABSENT_SHARE = 1 / 3
# A last rest of over this share of the time lowers the distance by as much, if it is only that of a lost mark.
_LONG_REST_SHARE = 1 / 3
# Two centres within this many body lengths are on one body, or on two that lie on top of each other.
_ONE_BODY = 0.25
# No dive lasts this long, and no animal is changed for another more quickly.
LONG_GAP_S = 5
MEND = f"Click the animal there with {REVIEW}."


def check_path(
    track: Track, span: tuple[int, int], usual_px: float, blank: Doubt | None, *, is_trial: bool
) -> tuple[list[Doubt], list[str]]:
    """Doubts, and notes on what is too little to be one. `usual_px` stands in for an unknown body length.

    `blank` names the frames that show nothing, if there are any.
    """
    first, last = span
    if last < first or not track.located.any():
        return [], []
    if first == last and (is_trial or len(track.time_s) > 1):
        cause = f"The trial has only the one frame {first}, so nothing can be measured."
        return [Doubt(kinds.LOST, cause, MEND, track.animal, (span,), is_fatal=True)], []
    body_length_px = track.size_px or usual_px
    lost = _lost(track, span, body_length_px, blank)
    found = [
        lost,
        None if lost and lost[1] else _bridged(track, span),
        _jumps(track, span, body_length_px),
        _odd(track, span),
        None if is_trial else _absent(track),
    ]
    doubts = [doubt for doubt, is_telling in filter(None, found) if is_telling]
    return doubts, [doubt.text for doubt, is_telling in filter(None, found) if not is_telling]


# What was noticed, and whether it is enough to cast doubt.
_Noticed = tuple[Doubt, bool] | None


def _within(flags: Values, span: tuple[int, int]) -> Values:
    return flags[span[0] : span[1] + 1]


def _lost(track: Track, span: tuple[int, int], body_length_px: float, blank: Doubt | None) -> _Noticed:
    is_lost = _within(track.state == State.LOST, span)
    misses_distance = _goes_far_while_lost(_within(track.xy_px, span), is_lost, body_length_px)
    if (share := is_lost.mean()) <= NOTICEABLE_SHARE and not misses_distance:
        return None
    spells = spells_of(is_lost, span[0])
    why = "It may be hidden or outside the arena."
    remedy = MEND
    if blank and _within(blank.covers(len(track.state)), span)[is_lost].mean() > MOST:
        why = "The picture shows nothing there."
        remedy = blank.remedy
    elif max(track.time_s[last] - track.time_s[first] for first, last in spells) > LONG_GAP_S:
        why += " If it is taken out there and another is put in, the recording needs --split-trials."
    cause = (
        f"The animal was lost in {is_lost.sum()} of {len(is_lost)} frames, first at frame {spells[0][0]}, so "
        f"distances and zone times are too low. {why}"
    )
    is_telling = share > TELLING_SHARE or misses_distance
    return Doubt(kinds.LOST, cause, remedy, track.animal, spells, bool(share > MOST)), is_telling


def _goes_far_while_lost(xy_px: Points, is_lost: Values, body_length_px: float) -> bool:
    """An animal that mostly rests can make much of its distance in a few frames."""
    frames = np.flatnonzero(~np.isnan(xy_px[:, 0]))
    steps_px = np.hypot(*np.diff(xy_px[frames], axis=0).T)
    is_missed = (np.diff(np.cumsum(is_lost)[frames]) > 0) & (steps_px > _SHORTEST_JUMP_BODIES * body_length_px)
    return bool(steps_px[is_missed].sum() > TELLING_SHARE * steps_px.sum())


def _bridged(track: Track, span: tuple[int, int]) -> _Noticed:
    is_bridged = _within((track.state == State.INTERPOLATED) & track.doubtful, span)
    if (share := is_bridged.mean()) <= TELLING_SHARE:
        return None
    cause = f"{is_bridged.sum()} of {len(is_bridged)} positions are interpolated over short gaps."
    doubt = Doubt(kinds.LOST, cause, f"Check with {REVIEW}.", track.animal, spells_of(is_bridged, span[0]))
    return doubt, share > _TELLING_IF_PLACED


def _jumps(track: Track, span: tuple[int, int], body_length_px: float) -> _Noticed:
    """Steps that no animal of this size makes, and how much of the distance they are."""
    is_placed = _within(track.located & (track.state != State.INTERPOLATED), span)
    frames = span[0] + np.flatnonzero(is_placed)
    steps_bodies = np.hypot(*np.diff(track.xy_px[frames], axis=0).T) / body_length_px
    is_jump = steps_bodies > np.maximum(_SHORTEST_JUMP_BODIES, FASTEST_BODIES_PER_S * np.diff(track.time_s[frames]))
    if not is_jump.any():
        return None
    share = steps_bodies[is_jump].sum() / steps_bodies.sum()
    reached = np.zeros(len(track.state), bool)
    reached[frames[1:][is_jump]] = True
    cause = (
        f"The track jumps in {counted(is_jump.sum(), 'frame')}, first at frame {reached.argmax()}, at over "
        f"{FASTEST_BODIES_PER_S} body lengths a second. That is {share:.0%} of its distance."
    )
    steps = np.diff(track.xy_px[frames], axis=0)
    # Hops between two things undo each other. An animal in a sped-up film keeps its course.
    keeps_course = np.mean((steps[1:] * steps[:-1]).sum(axis=1)[is_jump[1:]] > 0) > MOST if is_jump[1:].any() else False
    if keeps_course and is_jump.mean() > TELLING_SHARE:
        cause += " The recording may play faster than it was filmed."
        remedy = "Give the true time between frames with --frame-interval-s."
    else:
        cause += " Unless the animal leaps, the track goes to another object."
        remedy = MEND
    return Doubt(kinds.JUMPS, cause, remedy, track.animal, spells_of(reached)), share > TELLING_SHARE


def _odd(track: Track, span: tuple[int, int]) -> _Noticed:
    is_odd = _within(track.doubtful & (track.state == State.SEEN), span)
    if is_odd.mean() <= _TELLING_IF_PLACED:
        return None
    cause = f"In {is_odd.sum()} of {len(is_odd)} frames the animal has an unusual size or touches something."
    return Doubt(kinds.LOOK, cause, f"Check with {REVIEW}.", track.animal, spells_of(is_odd, span[0])), True


def _absent(track: Track) -> _Noticed:
    is_absent = track.state == State.ABSENT
    if is_absent.mean() <= _ABSENT_SHARE:
        return None
    cause = (
        f"{is_absent.mean():.0%} of the recording is left out, as a hand seemed to bring or take the animal. "
        "A shadow or a splash can pass for a hand."
    )
    remedy = f"If the animal is there, set its release or click it with {REVIEW}."
    return Doubt(kinds.ABSENT, cause, remedy, track.animal, spells_of(is_absent)), True


def notes_on_shed_label(track: Track, span: tuple[int, int], body_length_px: float) -> list[str]:
    """A tag or a mark that lies on the floor is still read. That is no doubt, as an animal may rest as long."""
    frames = span[0] + np.flatnonzero(_within(track.located, span))
    if len(frames) < 2:
        return []
    is_elsewhere = np.hypot(*(track.xy_px[frames] - track.xy_px[frames[-1]]).T) > _ONE_BODY * body_length_px
    since_s = track.time_s[frames[np.flatnonzero(is_elsewhere).max(initial=0)]]
    first_s, last_s = track.time_s[frames[[0, -1]]]
    if last_s - since_s <= _LONG_REST_SHARE * (last_s - first_s):
        return []
    return [f"It does not move after {since_s:.0f} s. If its tag or mark came off, leave that time out with --last-s."]


def check_group(tracks: Sequence[Track], body_length_px: float, close_calls: Sequence[int]) -> list[Doubt]:
    """For unmarked animals in one arena, whose names rest on every meeting before.

    `close_calls` are the frames in which the linker could as well have exchanged two of them.
    """
    is_shared = np.zeros((len(tracks), len(tracks[0].state)), bool)
    for (one, first), (other, second) in combinations(enumerate(tracks), 2):
        is_shared[[one, other]] |= np.hypot(*(first.xy_px - second.xy_px).T) < _ONE_BODY * body_length_px
    doubts = []
    for track, shared in zip(tracks, is_shared, strict=True):
        if (share := shared[track.located].mean()) > _TELLING_IF_PLACED:
            cause = f"In {share:.0%} of the frames it shares a body with another track. An animal may have been missed."
            remedy = "Check the number given with --animals."
            doubts.append(Doubt(kinds.SHARED_BODY, cause, remedy, track.animal, spells_of(shared), bool(share > MOST)))
        if frames := [frame for frame in close_calls if track.doubtful[frame]]:
            cause = (
                f"Its identity is in doubt after {counted(len(frames), 'meeting')}, first at frame {frames[0]}, and "
                "may be exchanged from there on."
            )
            mend = "click the right animal there"
            if len(tracks) > 1:
                cause += " The group's total distance and zone times do not depend on that."
                mend = "swap the animals there"
            remedy = f"With {REVIEW}, compare before and after, and {mend} or dismiss the doubt."
            last_apart = _last_apart(track, tracks, body_length_px)
            spells = tuple((int(last_apart[max(frame - 1, 0)]), frame) for frame in frames)
            doubts.append(Doubt(kinds.IDENTITY, cause, remedy, track.animal, spells))
    return doubts


def _last_apart(track: Track, tracks: Sequence[Track], body_length_px: float) -> Values:
    """For each frame, the last up to it in which the animal is seen, a body length from all others."""
    is_apart = track.state == State.SEEN
    for other in (other for other in tracks if other is not track):
        is_apart &= ~(np.hypot(*(track.xy_px - other.xy_px).T) < body_length_px)
    return np.maximum.accumulate(is_apart * np.arange(len(is_apart)))
