"""Corrections by command. In Fiji the same ones are made by clicking."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Tool
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import IDENTITY
from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.result import Correction, Result
from arenatrack.model.teaching import Pointer
from arenatrack.model.track import NOSE, TAIL, Track, runs_of
from arenatrack.pipeline.dismissing import dismissal_of
from arenatrack.pipeline.setting_types import SCRIPTED, Frame, Point, Role
from arenatrack.pipeline.settings import Settings
from arenatrack.pipeline.validation import unknown_name
from arenatrack.tracking.link.from_point import follow_from

log = logging.getLogger("arenatrack")
# The whole picture is searched twice a second, so whatever is detectable shows within this time.
_FOUND_WITHIN_S = 1.0


class ReviewSettings(Settings):
    input: Annotated[Path, Role("folder", positional=True)] = Field(description="A recording's result folder.")
    animal: Annotated[str | None, SCRIPTED] = Field(None, description="Which animal, if there are several.")
    frame: Annotated[Frame | None, SCRIPTED] = Field(None, description="The frame of the correction, counted from 0.")
    position: Annotated[Point | None, SCRIPTED] = Field(None, description="The animal's true X,Y in pixels.")
    follow: Annotated[bool, SCRIPTED] = Field(False, description="Track on from --position until the path rejoins.")
    mark: Annotated[Literal["absent", "hidden", "bridge", "flip"] | None, SCRIPTED] = Field(
        None, description="What the frames from --frame to --last-frame are, or need. flip exchanges nose and tail."
    )
    last_frame: Annotated[Frame | None, SCRIPTED] = Field(None, description="The last frame of --mark or --follow.")
    release_frame: Annotated[Frame | None, SCRIPTED] = Field(None, description="The true release frame.")
    arrival_frame: Annotated[Frame | None, SCRIPTED] = Field(None, description="The true arrival frame.")
    no_arrival: Annotated[bool, SCRIPTED] = Field(False, description="The animal did not find the platform.")
    cut_at_frame: Annotated[Frame | None, SCRIPTED] = Field(
        None, description="In a recording that was split into trials: another trial begins at this frame."
    )
    join_previous: Annotated[bool, SCRIPTED] = Field(
        False, description="This trial, or the one that begins at --frame, is part of the one before it."
    )
    swap_with: Annotated[str | None, SCRIPTED] = Field(
        None, description="Exchange identities with this animal from --frame on."
    )
    dismiss: Annotated[str | None, SCRIPTED] = Field(
        None, description="A kind of doubt, as in doubts.csv, that you have looked at and found harmless."
    )
    undo: Annotated[bool, SCRIPTED] = Field(False, description="Take back the last correction.")


def as_options(correction: Correction) -> dict[str, Any]:
    """The options of `review` that make this correction."""
    position = {"frame": correction.frame, "position": f"{correction.x_px},{correction.y_px}"}
    ways: dict[str, dict[str, Any]] = {
        "position": position,
        "follow": position | {"follow": True},
        "release": {"release_frame": correction.frame},
        "arrival": {"arrival_frame": correction.frame},
        "swap": {"frame": correction.frame, "swap_with": correction.partner},
        "no-arrival": {"no_arrival": True},
        "cut": {"cut_at_frame": correction.frame},
        "join": {"frame": correction.frame, "join_previous": True},
        "dismiss": {"dismiss": correction.doubt},
    }
    marked = {"frame": correction.frame, "last_frame": correction.last_frame, "mark": correction.kind}
    return {"animal": correction.animal, **ways.get(correction.kind, marked)}


def check_followable(stored: StoredResult, correction: Correction) -> None:
    """Refuse to track on from a place where nothing was detected."""
    observation = stored.observation
    frame = correction.frame
    number = [track.animal for track in observation.tracks].index(correction.animal)
    track = observation.tracks[number]
    shift_px = observation.camera_shift_px
    if observation.candidates and frame < len(track.state):
        candidates = observation.candidates[number if len(observation.candidates) > 1 else 0]
        xy_px = np.array([correction.x_px, correction.y_px]) - (0 if shift_px is None else shift_px[frame])
        soon = range(frame, int(np.searchsorted(track.time_s, track.time_s[frame] + _FOUND_WITHIN_S, "right")))
        if len(follow_from(candidates, frame, xy_px, soon, track.body_length_px).rows):
            return
    pointer = Pointer(correction.x_px or 0, correction.y_px or 0, frame)
    raise UsageError(f"No detection is stored there to track on from. Analyse again with --animal-at {pointer}.")


def cut_at(stored: StoredResult, frame: int) -> Correction:
    (track, *_) = stored.observation.tracks
    if not stored.observation.details.trial:
        raise UsageError("Only a trial of a split recording has cuts. Analyse the recording with --split-trials.")
    if frame >= len(track.state) - 1:
        raise UsageError(f"No trial can begin at frame {frame}, as the recording has {len(track.state)}. Check it.")
    return Correction(track.animal, "cut", frame)


def join_with_previous(stored: StoredResult, frame: int | None = None) -> Correction:
    """`frame` names the trial for good. Its number is another's once it is joined."""
    trial = stored.observation.details.trial
    if frame is not None:
        return replace(cut_at(stored, frame), kind="join")
    if trial and stored.observation.source.part.endswith("trial-1"):
        raise UsageError("This is the first trial. To join it with the second, review that one.")
    return replace(cut_at(stored, trial.first if trial else 0), kind="join")


def review_stored(stored: StoredResult, settings: ReviewSettings) -> Result:
    if settings.undo and not stored.corrections:
        raise UsageError(f"{stored.folder.name} has no correction to undo.")
    corrections = stored.corrections[: -1 if settings.undo else None]
    corrections = with_new(corrections, _new_corrections(stored, settings))
    if settings.dismiss:
        result = stored.assay.result_of(stored.observation, stored.settings, corrections, None)
        corrections = with_new(corrections, dismissals(result, settings.dismiss, settings.animal))
    if corrections != stored.corrections:
        stored.correct(corrections)
    result = stored.save()
    for track in result.tracks:
        if runs := runs_of(result.in_doubt(track)):
            listed = ", ".join(f"{start}-{stop - 1}" if stop > start + 1 else str(start) for start, stop in runs[:30])
            log.info("Doubtful frames of animal %s: %s", track.animal, listed)
    doubts = "" if any(result.in_doubt(track).any() for track in result.tracks) else " No frame is doubtful."
    log.info("It has %s.%s", counted(len(corrections), "correction"), doubts)
    return result


def with_new(corrections: Sequence[Correction], new: Sequence[Correction]) -> list[Correction]:
    """None is there twice, so that a macro can be run again. One that is made again becomes the last, and so counts.

    Up to the last swap they keep their places, as what is corrected before a swap moves with its path.
    """
    swaps = [replace(one, animal=str(one.partner), partner=one.animal) for one in corrections if one.kind == "swap"]
    new = [one for one in new if one not in swaps]  # the same swap, seen from the other animal
    fixed = max((number for number, one in enumerate(corrections, 1) if one.kind == "swap"), default=0)
    kept = [*corrections[:fixed], *(one for one in corrections[fixed:] if one not in new)]
    return [*kept, *(one for one in new if one not in kept)]


def dismissals(result: Result, kind: str, animal: str | None) -> list[Correction]:
    """For the doubts of that kind that concern the animal, or any animal, even if they are dismissed already."""
    own = [doubt for doubt in (*result.doubts, *result.dismissed) if not animal or doubt.concerns(animal)]
    if animal and animal not in result.spans:
        raise unknown_name(animal, result.spans, "animal")
    if not own:
        raise UsageError("There is no doubt to dismiss.")
    if not (chosen := [doubt for doubt in own if doubt.kind == kind.strip().lower()]):
        raise unknown_name(kind, {doubt.kind for doubt in own}, "doubt")
    return [dismissal_of(doubt, result) for doubt in chosen]


def stops_for(result: Result, track: Track) -> dict[int, Doubt | None]:
    """The frames to look at, in order: where each spell of a doubt begins, and the other doubtful ones.

    A meeting is also shown at its end, where the animals are to be compared with those before it.
    """
    own = [doubt for doubt in result.doubts if doubt.concerns(track.animal)]
    is_apart = track.doubtful.copy()
    for doubt in own:
        is_apart &= ~doubt.covers(len(is_apart))
    stops: dict[int, Doubt | None] = dict.fromkeys(np.flatnonzero(is_apart).tolist())
    for doubt in sorted(own, key=lambda doubt: doubt.is_fatal):
        stops |= {first: doubt for first, _ in doubt.frames or [result.spans[track.animal]]}
        if doubt.kind == IDENTITY:
            stops |= {last: doubt for _, last in doubt.frames}
    return dict(sorted(stops.items()))


def _new_corrections(stored: StoredResult, settings: ReviewSettings) -> list[Correction]:
    if not settings.model_fields_set - {"input", "animal", "undo", "dismiss"}:
        return []
    names = [track.animal for track in stored.observation.tracks]
    if not settings.animal and len(names) > 1:
        raise UsageError(f"Say which animal with --animal. Choose from: {', '.join(names)}.")
    animal = settings.animal or names[0]
    if animal not in names:
        raise unknown_name(animal, names, "animal")
    if settings.swap_with and (settings.swap_with not in names or settings.swap_with == animal):
        raise unknown_name(settings.swap_with, set(names) - {animal}, "other animal")
    needs_frame = bool(settings.position or settings.swap_with or settings.mark)
    if (settings.frame is None) == needs_frame and (needs_frame or not settings.join_previous):
        raise UsageError("--frame goes with --position, --mark or --swap-with, and they need it.")
    if settings.follow and not settings.position:
        raise UsageError("--follow goes on from a place. Give --frame and --position.")
    if settings.last_frame is not None and not (settings.mark or settings.follow):
        raise UsageError("--last-frame goes with --mark or --follow.")
    if settings.last_frame is not None and settings.last_frame < (settings.frame or 0):
        raise UsageError("--last-frame is before --frame. Exchange them.")
    if (settings.no_arrival or settings.arrival_frame is not None) and stored.assay.name != "water-maze":
        raise UsageError("Only a water-maze trial has an arrival.")
    if settings.mark == "flip" and not {NOSE, TAIL} <= stored.observation.tracks[0].offsets_px.keys():
        raise UsageError("This result has no nose and tail to flip. Analyse the recording with --body-points.")
    wanted = []
    trial = stored.observation.details.trial
    if settings.swap_with and settings.frame is not None:
        wanted.append(Correction(animal, "swap", settings.frame, partner=settings.swap_with))
    if settings.position and settings.frame is not None:
        x, y = settings.position
        wanted.append(Correction(animal, "follow" if settings.follow else "position", settings.frame, x, y))
        if settings.follow:
            wanted[-1] = replace(wanted[-1], last_frame=settings.last_frame)
            check_followable(stored, wanted[-1])
    if settings.mark and settings.frame is not None:
        wanted.append(Correction(animal, settings.mark, settings.frame, last_frame=settings.last_frame))
    if settings.release_frame is not None:
        wanted.append(Correction(animal, "release", settings.release_frame))
    if settings.arrival_frame is not None:
        wanted.append(Correction(animal, "arrival", settings.arrival_frame))
    if settings.no_arrival:
        wanted.append(Correction(animal, "no-arrival", trial.first if trial else 0))
    if settings.cut_at_frame is not None:
        wanted.append(cut_at(stored, settings.cut_at_frame))
    if settings.join_previous:
        wanted.append(join_with_previous(stored, None if needs_frame else settings.frame))
    height, width = stored.observation.pictures["trail"].shape[:2]
    if settings.position and not (-1 < settings.position[0] < width and -1 < settings.position[1] < height):
        raise UsageError(f"The position is outside the picture, which is {width} by {height} pixels.")
    return wanted


REVIEW = Tool(ReviewSettings, lambda settings: review_stored(StoredResult(settings.input), settings), "Result")
