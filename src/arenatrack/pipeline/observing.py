"""From a recording and an assay's settings to an observation, through the set-up if there is one."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import as_matrix
from arenatrack.model.details import Details
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import CHAPTER
from arenatrack.model.parts import Box
from arenatrack.model.regions import bounds_of, turn_deg_of
from arenatrack.model.result import Observation
from arenatrack.model.setup import Known, Placement, Setup
from arenatrack.model.version import __version__
from arenatrack.pipeline.placing import (
    known_from,
    locate_drawing,
    place,
    placed_settings,
    warped,
    with_drawing_moved,
)
from arenatrack.pipeline.settings import AssaySettings, TrialSettings
from arenatrack.pipeline.steadying import in_frames
from arenatrack.recordings.base import Recording
from arenatrack.recordings.chapters import neighbouring_chapter
from arenatrack.storage.checkpoint import Checkpoint
from arenatrack.storage.event_log import doubts_about_lamps, noted_test, read_events
from arenatrack.storage.light_log import read_light_changes
from arenatrack.tracking.comings import doubts_about_comings
from arenatrack.tracking.follow import Method, Tracker
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.sample import BURSTS, FEW_BURSTS, Sample
from arenatrack.tracking.side_by_side import alone_in

S = TypeVar("S", bound=AssaySettings)
# An assay's choice of a method. It also refuses the settings that it cannot track with.
ChooseMethod = Callable[[Recording, S], Tracker]
# The pictures of the apparatus without the animal: this trial's own, and the set-up's.
BACKGROUND = "background"
REFERENCE = "reference"


@dataclass(frozen=True)
class Start(Generic[S]):
    """A trial that is ready to be followed. Its `settings` are in its own pixels."""

    method: Tracker
    sample: Sample
    known: Known
    settings: S
    placement: Placement | None
    # The map from the recording `drawn_on`, if tracking has needed it.
    drawing_shift: Points | None


def start(choose_method: ChooseMethod[S], recording: Recording, settings: S) -> Start[S]:
    method = choose_method(recording, settings)
    recording.require_times_s()
    sample = method.take_sample(recording, FEW_BURSTS if settings.setup else BURSTS)
    placement = place(settings, sample.median)
    known = known_from(settings, placement)
    if sample.is_sparse and not (placement and placement.matrix):
        sample = method.take_sample(recording)
    settings = placed_settings(settings, placement)
    shift = None
    if settings.drawn_on and settings.arena:
        shift = locate_drawing(settings.drawn_on, settings.arena, sample.median)
    settings = with_drawing_moved(settings, shift, placement)
    return Start(choose_method(recording, settings), sample, known, settings, placement, shift)


def observe(
    choose_method: ChooseMethod[S], recording: Recording, settings: S, *, keeps_background: bool
) -> Observation:
    trial = start(choose_method, recording, settings)
    followed = trial.method.follow(recording, trial.sample, trial.known, checkpoint_of(recording))
    return observation_of(recording, trial, followed, settings, keeps_background=keeps_background)


def observation_of(
    recording: Recording,
    trial: Start[S],
    followed: Followed,
    settings: S,
    box: Box | None = None,
    *,
    keeps_background: bool,
) -> Observation:
    """`box` is the apparatus's share of the picture, if there are several."""
    followed = replace(followed, pictures=followed.pictures | {"plain": trial.sample.median})
    if keeps_background:
        background = trial.sample.median if followed.background is None else followed.background
        followed = replace(followed, pictures=followed.pictures | {BACKGROUND: background})
    observation = observed(recording, followed)
    doubts = _doubts_about_chapters(recording, settings)
    details = replace(observation.details, box=box)
    if isinstance(settings, TrialSettings) and settings.is_split:
        details = replace(details, trials=followed.trials)
    else:
        in_water = isinstance(trial.method, Method) and trial.method.is_put_in
        doubts += doubts_about_comings(followed.trials, followed.tracks[0].time_s, in_water=in_water)
    observation = replace(observation, details=details, doubts=[*doubts, *observation.doubts])
    if settings.setup and trial.placement:
        observation = with_reference(observation, settings.setup, trial.placement)
        observation = replace(observation, doubts=[*observation.doubts, *settings.setup.doubts])
    if not settings.drawn_on:
        return observation
    if trial.settings.arena:
        return _with_drawing_shift(observation, settings.drawn_on.name, trial.drawing_shift)
    shift = locate_drawing(settings.drawn_on, observation.arenas, trial.sample.median)
    return _with_drawing_shift(observation, settings.drawn_on.name, shift)


def _doubts_about_chapters(recording: Recording, settings: AssaySettings) -> list[Doubt]:
    if settings.join != "auto" or not recording.path or not (other := neighbouring_chapter(recording.path)):
        return []
    cause = f"{recording.name} and {other.name} seem to be one take that the camera has cut into several files."
    return [Doubt(CHAPTER, cause, "To analyse them as one, give both and set --join to yes. If not, set it to no.")]


def with_reference(observation: Observation, setup: Setup, placement: Placement) -> Observation:
    """With where the set-up lies, and with its picture there if zones are found in one."""
    pictures = {name: picture for name, picture in observation.pictures.items() if name != REFERENCE}
    if BACKGROUND in pictures and placement.matrix:
        picture = warped(setup.picture, np.array(placement.matrix))
        box = observation.details.box
        pictures[REFERENCE] = alone_in(picture[box.slices], box, picture.shape) if box else picture
    return replace(observation, pictures=pictures, details=replace(observation.details, placement=placement))


def _with_drawing_shift(observation: Observation, drawn_on: str, matrix: Points | None) -> Observation:
    if matrix is None:
        cause = f"The apparatus does not look as in {drawn_on}, so the zones were left where they were drawn."
        doubt = Doubt("zones", cause, "If they are off in check.png, draw them on this recording.")
        return replace(observation, doubts=[*observation.doubts, doubt])
    middle = np.reshape(bounds_of(observation.arenas), (2, 2)).mean(axis=0)
    shift_px = math.dist(middle, matrix @ [*middle, 1])
    note = (
        f"From where they were drawn on {drawn_on}, the zones were moved by {shift_px:.0f} px and turned "
        f"by {abs(turn_deg_of(matrix)):.1f} degrees."
    )
    details = replace(observation.details, apparatus_shift=as_matrix(matrix))
    return replace(observation, details=details, warnings=observation.warnings + ([note] if shift_px >= 1 else []))


def checkpoint_of(recording: Recording) -> Checkpoint | None:
    if not recording.checkpoint:
        return None
    return Checkpoint(recording.checkpoint, f"{__version__} {recording.source().fingerprint}", recording.damage)


def observed(recording: Recording, followed: Followed) -> Observation:
    """What an assay found, with what the recording itself says: its scale, damage, clock time and light log."""
    details = Details(
        scene=followed.scene,
        teaching=asdict(followed.teaching) if followed.teaching else None,
        close_calls=followed.close_calls,
        unmoving=followed.unmoving,
        handled=followed.handled,
        cover_px=followed.cover_px,
        tag_px=followed.tag_px,
        tag_kind=followed.tag_kind,
    )
    unlit = []
    if (start_time := recording.start_time()) and recording.beside:
        events, duration_s = read_events(recording.beside, start_time), recording.require_times_s()[-1]
        unlit = doubts_about_lamps(events, duration_s)
        test = noted_test(events, duration_s)
        details = replace(details, test_light=test.light, is_interrupted=test.is_interrupted)
        lights = read_light_changes(recording.beside, start_time)
        details = replace(details, start_time=start_time.isoformat(), lights=lights)
    notes = [warning for kind, warning in recording.damage.items() if kind == "joined"]
    damaged = [Doubt.from_warning("recording", warning) for warning in recording.warnings if warning not in notes]
    return Observation(
        recording.source(),
        followed.arenas,
        in_frames(followed.tracks, followed.camera_shift_px),
        followed.pictures,
        recording.px_per_cm,
        [*notes, *followed.warnings],
        details,
        followed.camera_shift_px,
        followed.evidence,
        [*damaged, *unlit, *followed.doubts, *followed.floor.doubts],
        followed.floor.is_guess,
        followed.colours,
        candidates=followed.candidates,
        stills=followed.stills,
    )
