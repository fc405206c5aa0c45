"""Choosing and cutting the close-ups by which a result is checked: its most doubtful moments, and others throughout."""

from contextlib import suppress
from itertools import cycle, zip_longest
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import ELSEWHERE
from arenatrack.model.errors import RecordingError
from arenatrack.model.evidence import CloseUp
from arenatrack.model.result import Result
from arenatrack.model.track import Track
from arenatrack.recordings.base import Recording, spread
from arenatrack.vision.levels import Levels

_COUNT, _MOST_DOUBTFUL, _MOST_FOR_ONE_DOUBT = 12, 6, 3
SIDE_PX = 160
# A close-up is this many body lengths across, and at least this share of the arena, in case that is a speck.
_BODIES, _ARENA_SHARE = 3.5, 1 / 5
# To reach doubtful frames, this share of the recording is decoded again at most, or else so many pixels.
_DECODED_SHARE, _DECODED_PIXELS = 0.04, 40_000_000


class _Choice(NamedTuple):
    frame: int
    track: Track
    # What is in doubt is not where the track is, so the whole arena is shown.
    is_wide: bool = False


def take_close_ups(recording: Recording, result: Result) -> list[CloseUp]:
    """In order of time. Most are cut from the observation's stills, as a seek in a video is slow."""
    stills = dict(result.observation.stills)
    if result.observation.details.trial or result.observation.details.box:
        _add_stills_of_part(recording, result, stills)
    if not stills:
        return result.observation.close_ups
    doubtful = _doubtful_moments(recording, result, stills)
    chosen = doubtful + _usual_moments(result, stills, doubtful)
    return [_cut(stills[choice.frame], choice, result) for choice in sorted(chosen, key=lambda choice: choice.frame)]


def _add_stills_of_part(recording: Recording, result: Result, stills: dict[int, Image]) -> None:
    """A sample of the whole recording has few frames of one trial. Keyframes cost next to no decoding."""
    first, last = result.spans[result.tracks[0].animal]
    if last < first or sum(first <= frame <= last for frame in stills) >= _COUNT / 2:
        return
    for frame in (first + number for number in spread(last - first + 1, _COUNT)):
        keyframe = frame - recording.frames_to_reach(frame) + 1
        _add_still(recording, result, keyframe if keyframe >= first else frame, stills)


def _doubtful_moments(recording: Recording, result: Result, stills: dict[int, Image]) -> list[_Choice]:
    """Each doubt gets one before any gets a second. Frames that had to be decoded are added to `stills`."""
    budget = max(_DECODED_SHARE * len(recording), _DECODED_PIXELS / next(iter(stills.values())).size)
    by_doubt = []
    for doubt in result.doubts[:_MOST_DOUBTFUL]:
        is_named = doubt.covers(len(recording))
        if doubt.frames and not is_named[list(stills)].any():
            frame = min((first for first, _ in doubt.frames), key=recording.frames_to_reach)
            if recording.frames_to_reach(frame) <= budget:
                budget -= recording.frames_to_reach(frame)
                _add_still(recording, result, frame, stills)
        frames = sorted(frame for frame in stills if is_named[frame] or (not doubt.frames and doubt.animal))
        by_doubt.append([_choice_for(doubt, frames[n], result) for n in spread(len(frames), _MOST_FOR_ONE_DOUBT)])
    in_turn = [choice for choices in zip_longest(*by_doubt) for choice in choices if choice]
    return list({(choice.frame, choice.track.animal): choice for choice in in_turn}.values())[:_MOST_DOUBTFUL]


def _choice_for(doubt: Doubt, frame: int, result: Result) -> _Choice:
    return _Choice(frame, next(t for t in result.tracks if doubt.concerns(t.animal)), doubt.kind in ELSEWHERE)


def _add_still(recording: Recording, result: Result, frame: int, stills: dict[int, Image]) -> None:
    with suppress(RecordingError):  # a damaged frame has a doubt of its own
        image = recording.image(frame, "rgb" if any(still.ndim == 3 for still in stills.values()) else "luma")
        image = Levels.of([image]).to_bytes(image)
        if (shift_px := result.observation.camera_shift_px) is not None:
            image = cv2.warpAffine(image, np.column_stack([np.eye(2), -shift_px[frame]]), image.shape[1::-1])
        stills[frame] = image


def _usual_moments(result: Result, stills: dict[int, Image], taken: list[_Choice]) -> list[_Choice]:
    """Spread over the time that is measured, and over the animals."""
    present = [track for track in result.tracks if track.located.any()] or result.tracks
    spans = [result.spans[track.animal] for track in present]
    first = min(span[0] for span in spans)
    last = max(span[1] for span in spans)
    frames = sorted({frame for frame in stills if first <= frame <= last} - {choice.frame for choice in taken})
    count = _COUNT - len(taken)
    tracks = [present[number] for number in spread(len(present), count)]
    frames = [frames[number] for number in spread(len(frames), count)]
    return [_Choice(frame, track) for frame, track in zip(frames, cycle(tracks))]


def _cut(image: Image, choice: _Choice, result: Result) -> CloseUp:
    frame, track, is_wide = choice
    arena = next((arena for arena in result.arenas if arena.name == track.animal), result.arenas[0])
    left, top, right, bottom = arena.bounds
    centre_px = np.array(arena.centre)
    side_px = max(right - left, bottom - top)
    if track.located[frame] and not is_wide:
        shift_px = result.observation.camera_shift_px
        centre_px = track.xy_px[frame] - (0 if shift_px is None else shift_px[frame])
        side_px = max(_BODIES * track.body_length_px, _ARENA_SHARE * side_px)
    side = max(round(side_px), 2)
    left, top = np.rint(centre_px - (side - 1) / 2).tolist()
    part = cv2.warpAffine(image, np.array([(1, 0, -left), (0, 1, -top)]), (side, side), flags=cv2.INTER_NEAREST)
    way = cv2.INTER_AREA if side > SIDE_PX else cv2.INTER_CUBIC
    return CloseUp(
        frame, track.animal, (left, top), side / SIDE_PX, cv2.resize(part, (SIDE_PX,) * 2, interpolation=way)
    )
