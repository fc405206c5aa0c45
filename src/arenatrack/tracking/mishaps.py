"""What can befall the camera during a recording, and leaves a track that looks right."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import cv2
import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.doubt import NOTICEABLE_SHARE, Doubt
from arenatrack.model.parts import Trial
from arenatrack.model.regions import Region, is_whole_frame
from arenatrack.model.track import Track, runs_of
from arenatrack.recordings.base import Recording
from arenatrack.tracking.sample import Sample
from arenatrack.vision.camera_shift import move_back
from arenatrack.vision.projection import project_median
from arenatrack.vision.registration import ANIMAL_DETAIL, LEAST_CORRELATION, register, share_with_detail

# The first and the last frames of the sample are compared: this share of them.
_END_SHARE = 0.2
# The median of so many frames shows neither a walking animal nor a passing arm.
_FEWEST_FRAMES = 3
# The floor is compared up to this share of its size from the wall, and fades over as much again.
_FADING_SHARE = 0.08
# An animal at the wall leaves more correlation than this. With less, a large zoom or turn is looked for too.
_UNMOVED_CORRELATION = 0.8
# An outline that moves by this share of the arena's size moves a zone's time by some points.
_TELLING_MOVE = 0.025
# A step of under this many body lengths is none, and one of over that many is a leap from standing.
_STILL_BODIES, _LEAP_BODIES = 0.001, 0.1
# An animal can keep so still for this long. Only the longest few of the longer spells are looked at.
_SHORTEST_STALL_S, _MOST_STALLS = 2.0, 3
# Compressed again, one picture differs from itself by up to so many grey levels, as a mean over so many pixels.
_SAME_GREY, _SAME_PX = 2, 4


def doubts_about_apparatus(sample: Sample, arenas: Sequence[Region]) -> Iterator[Doubt]:
    """The sample is free of any shift of the whole picture. What is left is a zoom, a turn or a pushed box."""
    count = max(int(_END_SHARE * len(sample.images)), _FEWEST_FRAMES)
    if len(sample.images) < 2 * count or is_whole_frame(arenas[0]):
        return
    if _has_moved(project_median(sample.images[:count]), project_median(sample.images[-count:]), arenas):
        cause = (
            "The apparatus lies elsewhere at the end than at the start, as after a zoom, a turn or a push. "
            "The zones and the scale fit only a part of the recording."
        )
        yield Doubt(kinds.CAMERA, cause, "Cut the video where that happens, and analyse each part by itself.")


def doubts_about_trials(
    recording: Recording, sample: Sample, arenas: Sequence[Region], shift_px: Points, trials: Sequence[Trial]
) -> Iterator[Doubt]:
    """All trials of a recording share its arena, but the apparatus may be moved between two of them."""
    if is_whole_frame(arenas[0]):
        return
    pictures = {trial.first: _picture_of(trial, recording, sample, shift_px) for trial in trials}
    in_place = [first for first, picture in pictures.items() if not _has_moved(sample.median, picture, arenas)]
    # Where it has lain equally long in two places, the median shows both, and fits every trial.
    if any(_has_moved(pictures[earlier], pictures[later], arenas) for earlier, later in pairwise(in_place)):
        in_place = []
    if moved := tuple((trial.first, trial.last) for trial in trials if trial.first not in in_place):
        cause = (
            "The apparatus seems not to lie here as in the other trials, as after a zoom, a turn or a push. "
            "The zones and the scale may not fit this one."
        )
        yield Doubt(kinds.CAMERA, cause, "Cut this trial out of the video, and analyse it by itself.", frames=moved)


def _picture_of(trial: Trial, recording: Recording, sample: Sample, shift_px: Points) -> Image:
    """From within the trial, as a hand is at its ends."""
    frames = np.linspace(trial.first, trial.last, _FEWEST_FRAMES + 2, dtype=int)[1:-1].tolist()
    images = {frame: sample.levels.to_bytes(recording.image(frame, sample.channel)) for frame in frames}
    return project_median([move_back(image, tuple(shift_px[frame])) for frame, image in images.items()])


def _has_moved(reference: Image, picture: Image, arenas: Sequence[Region]) -> bool:
    if share_with_detail(reference) < ANIMAL_DETAIL:  # the animal's own move would pass for the apparatus's
        return False
    if len(arenas) == 1:
        reference, picture = _without_objects([reference, picture], arenas[0])
    matrix, correlation, is_distorted = register(reference, picture, arenas, _UNMOVED_CORRELATION)
    if correlation < LEAST_CORRELATION:  # as under a card
        return False
    outline_px = np.vstack([arena.outlines()[0] for arena in arenas])
    moved_px = np.hypot(*(outline_px @ matrix[:, :2].T + matrix[:, 2] - outline_px).T).max()
    return bool(is_distorted or moved_px > _TELLING_MOVE * math.sqrt(sum(arena.area_px2 for arena in arenas)))


def _without_objects(pictures: list[Image], arena: Region) -> list[Image]:
    """The floor fades to one shade away from the wall, as what stands on it may be moved."""
    depth_px = cv2.distanceTransform(arena.mask(pictures[0].shape), cv2.DIST_L2, cv2.DIST_MASK_3)
    fading = np.clip(depth_px / (_FADING_SHARE * math.sqrt(arena.area_px2)) - 1, 0, 1)
    shades = [cv2.mean(picture, (depth_px > 0).view(np.uint8))[0] for picture in pictures]
    return [(one + fading * (shade - one)).astype(np.uint8) for one, shade in zip(pictures, shades, strict=True)]


def doubts_about_stalls(recording: Recording, sample: Sample, tracks: Sequence[Track]) -> Iterator[Doubt]:
    """A camera that stalls repeats its last picture, which would pass for an animal at rest."""
    if not (tracks := [track for track in tracks if track.located.any() and track.body_length_px]):
        return
    time_s = tracks[0].time_s
    steps = np.max([np.hypot(*np.diff(one.xy_px, axis=0).T) / one.body_length_px for one in tracks], axis=0)
    longest = sorted(_suspect_rests(steps, time_s), key=lambda spell: spell[0] - spell[1])[:_MOST_STALLS]
    stalls = sorted(spell for spell in longest if _is_repeated(recording, sample, *spell))
    if stalls and (steps >= _STILL_BODIES).any():
        first, last = stalls[0]
        cause = (
            f"The whole picture stands still from {time_s[first]:.1f} to {time_s[last]:.1f} s, as when a camera "
            "stalls or a title is shown. That time counts as rest."
        )
        remedy = "Leave it out with --first-s or --last-s, or repeat the trial."
        yield Doubt("recording", cause, remedy, frames=tuple(stalls))


def _suspect_rests(steps: Values, time_s: Values) -> list[tuple[int, int]]:
    """Hard compression repeats a picture too, while the animal does rest.

    But such a rest does not end with a leap, and each keyframe begins another.
    """
    least_s = max(_SHORTEST_STALL_S, NOTICEABLE_SHARE * np.ptp(time_s))
    suspect = []
    earlier_end_s = -math.inf
    for first, last in runs_of(steps < _STILL_BODIES):
        if time_s[last] - time_s[first] < least_s or last - first <= 2:
            continue
        if last == len(steps):
            is_suspect = time_s[first] - earlier_end_s >= _SHORTEST_STALL_S
        else:
            is_suspect = np.isnan(steps[last]) or steps[last] >= _LEAP_BODIES
        if is_suspect:
            suspect.append((first, last))
        earlier_end_s = time_s[last]
    return suspect


def _is_repeated(recording: Recording, sample: Sample, first: int, last: int) -> bool:
    """In the spell's later half, as the animal may have been at rest before the stall."""
    middle, end = (
        cv2.blur(sample.levels.to_bytes(recording.image(frame)), (_SAME_PX, _SAME_PX))
        for frame in ((first + last) // 2, last)
    )
    return bool(cv2.absdiff(middle, end).max() <= _SAME_GREY)
