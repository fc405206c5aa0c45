"""Observing a recording that holds several trials or several apparatus, in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.doubt import Doubt, spells_of
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.parts import Box
from arenatrack.model.result import Observation
from arenatrack.model.setup import Floor
from arenatrack.model.track import State, Track, absent_track, runs_of
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.arenas import Apparatus, each_apparatus, known_in_box, lay_out, settings_in_box
from arenatrack.pipeline.observing import ChooseMethod, Start, checkpoint_of, observation_of, start
from arenatrack.pipeline.settings import TrialSettings
from arenatrack.recordings.base import Recording
from arenatrack.recordings.cropped import CroppedRecording, keeping_bursts
from arenatrack.tracking.follow import Method, Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.sample import BURSTS, FEW_BURSTS, take_sample
from arenatrack.tracking.scene.looks import LIKE_LENGTH
from arenatrack.tracking.side_by_side import in_picture, scan_side_by_side
from arenatrack.tracking.trial_by_trial import track_trials

S = TypeVar("S", bound=TrialSettings)
EMPTY_NOTE = "The arena is empty: no animal was found in it."


def observe_trials(
    choose_method: ChooseMethod[S], recording: Recording, settings: S, *, keeps_background: bool
) -> Observation:
    """Of one apparatus. Its track holds all trials."""
    begun = start(choose_method, recording, settings)
    assert isinstance(begun.method, Method)
    plan = begun.method.learn(recording, begun.sample, begun.known)
    scanned = begun.method.detect(recording, plan, checkpoint_of(recording))
    followed = track_trials(begun.method, recording, plan, scanned, settings.times_for(recording.file))
    return observation_of(recording, begun, followed, settings, keeps_background=keeps_background)


@dataclass(frozen=True)
class InBox:
    """An apparatus that is ready to be scanned. `method` and `plan` are in the pixels of `view`."""

    apparatus: Apparatus[Any]
    begun: Start[Any]
    view: Recording
    method: Method[Any]
    plan: Plan[Any] | NothingFoundError

    @property
    def floor_if_empty(self) -> Floor:
        if given := given_arena(self.begun.settings.arena):
            return Floor((given,))
        return self.begun.known.floor or Floor((self.apparatus.box.as_arena(),), is_guess=True)


def learn_each_box(choose_method: ChooseMethod[S], recording: Recording, settings: S) -> list[InBox]:
    """Raises NothingFoundError if all are empty."""
    with keeping_bursts(recording):
        recording.require_times_s()
        boxes = lay_out(settings, take_sample(recording, bursts=FEW_BURSTS if settings.setup else BURSTS))
        each = [_prepare(choose_method, recording, apparatus) for apparatus in each_apparatus(settings, boxes)]
    refusals = [one.plan for one in each if isinstance(one.plan, NothingFoundError)]
    if len(refusals) == len(each):
        raise refusals[0]
    return each


def observe_arenas(
    choose_method: ChooseMethod[S], recording: Recording, settings: S, *, keeps_background: bool
) -> list[Observation]:
    """One for each apparatus. If they are to be split, each one's track holds all its trials."""
    each = learn_each_box(choose_method, recording, settings)
    plans = {one.apparatus.box: one.plan for one in each if isinstance(one.plan, Plan)}
    scans = scan_side_by_side(recording, plans, checkpoint_of(recording))
    observations = []
    for one in each:
        name, box = one.apparatus.name, one.apparatus.box
        try:
            if isinstance(one.plan, NothingFoundError):
                raise one.plan
            if settings.is_split:
                times = settings.times_for(recording.file, name)
                followed = track_trials(one.method, one.view, one.plan, scans.pop(box), times)
            else:
                followed = one.method.track(one.view, one.plan, scans.pop(box))
            followed = _with_crossings(in_picture(followed, box, one.begun.sample), box)
        except NothingFoundError as refusal:
            followed = _empty(one, refusal, [plan.body_length_px for plan in plans.values()])
        if len(followed.tracks) == 1:
            followed = replace(followed, tracks=[replace(followed.tracks[0], animal=name)])
        own = observation_of(
            recording, one.begun, followed, one.apparatus.settings, box, keeps_background=keeps_background
        )
        observations.append(own)
    return observations


def _prepare(choose_method: ChooseMethod[S], recording: Recording, apparatus: Apparatus[S]) -> InBox:
    begun = start(choose_method, recording, apparatus.settings)
    view = CroppedRecording(recording, apparatus.box)
    method = choose_method(view, settings_in_box(begun.settings, apparatus.box))
    assert isinstance(method, Method)
    sample = method.take_sample(view, FEW_BURSTS if begun.sample.is_sparse else BURSTS)
    try:
        plan = method.learn(view, sample, known_in_box(begun.known, apparatus.box))
    except NothingFoundError as refusal:
        return InBox(apparatus, begun, view, method, refusal)
    if plan.constraints.animals_each < len(method.hints.pointers):
        raise UsageError(
            f"The animals in arena {apparatus.name} are not alike, so each needs a pass of its own. "
            "Analyse that arena by itself, with --arena in place of --arenas."
        )
    return InBox(apparatus, begun, view, method, plan)


def _empty(one: InBox, refusal: NothingFoundError, lengths_px: Sequence[float]) -> Followed:
    """`lengths_px` are those of the animals in the other arenas."""
    usual_px = float(np.median(lengths_px))
    doubts = []
    for thing in [one for one in refusal.rejected if 1 / LIKE_LENGTH < one.length_px / usual_px < LIKE_LENGTH][:1]:
        cause = (
            f"The arena was taken to be empty, but holds a {thing.polarity} thing of an animal's size. {thing.reason}"
        )
        doubts.append(Doubt(kinds.EMPTY, cause, "If it is an animal, point at it with --animal-at."))
    sample = one.begun.sample
    track = absent_track("1", one.view.require_times_s())
    return Followed(
        [track], one.floor_if_empty, {"trail": sample.median}, sample.stills, doubts=doubts, warnings=[EMPTY_NOTE]
    )


def _with_crossings(followed: Followed, box: Box) -> Followed:
    """An animal that is lost at the line between two boxes shows that the line runs through its arena."""
    height, width = followed.pictures["trail"].shape
    is_crossing = np.any([_is_lost_at_line(track, box, width, height) for track in followed.tracks], axis=0)
    if not is_crossing.any():
        return followed
    cause = "The animal is lost where the picture was divided between the arenas. That line may run through its own."
    doubt = Doubt(
        "arena", cause, "Check --arenas, or draw them all and give them with --arena.", frames=spells_of(is_crossing)
    )
    return replace(followed, doubts=[*followed.doubts, doubt])


def _is_lost_at_line(track: Track, box: Box, width: int, height: int) -> np.ndarray:
    is_inner = np.array(box) != (0, 0, width, height)
    is_crossing = np.zeros(len(track.state), bool)
    for start_frame, stop_frame in runs_of(track.state == State.LOST):
        ends_px = track.xy_px[[max(start_frame - 1, 0), min(stop_frame, len(is_crossing) - 1)]]
        from_lines_px = np.abs(np.tile(ends_px, 2) - box)[:, is_inner]
        is_crossing[start_frame:stop_frame] = (from_lines_px < track.body_length_px / 2).any()
    return is_crossing
