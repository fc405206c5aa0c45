"""Learning a set-up from several trials of one rig together."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.errors import ArenaTrackError, NothingFoundError, RecordingError, UsageError
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Polygon
from arenatrack.model.setup import ExpectedAnimal, Floor, Known, Setup
from arenatrack.pipeline.moving import options_in_pixels, options_with_places
from arenatrack.pipeline.observing import ChooseMethod
from arenatrack.pipeline.placing import UNMOVED, locate, locate_drawing, warped, with_drawing_moved
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Method, Plan
from arenatrack.tracking.sample import FEW_BURSTS, Sample
from arenatrack.tracking.scene.agreement import Sighting, agree_on_animal
from arenatrack.tracking.scene.arena import guess_arenas
from arenatrack.vision.projection import project_median

# A set-up is learnt from at most so many trials. More would add little, and each is sampled once more.
MOST_TRIALS = 5
# These options are about one recording, or may hold a password.
NOT_OF_A_RIG = {"animal_at", "drawn_on", "start_time", "signal", "signal_offset_s", "database", "trial_times"}
_THUMBNAIL_PX = 64
# An apparatus lies as before if it is within this share of the picture's size, which is far less than a body.
_UNMOVED_SHARE = 0.005


@dataclass(frozen=True)
class _Trial:
    recording: Recording
    sample: Sample
    # From this trial's pixels to the set-up's.
    to_setup: Points


def learn_setup(
    name: str,
    assay: str,
    choose_method: ChooseMethod[Any],
    recordings: Sequence[Recording],
    settings: AssaySettings,
    *,
    is_drawn_on_first: bool = False,
) -> Setup:
    """From those of the recordings that show one rig. Its picture lies as in the first, where users draw and measure.

    With `is_drawn_on_first`, the settings may hold a point on the first one's animal.
    """
    trials = _sample_all(choose_method, recordings, settings)
    is_drawn = settings.animal_at or settings.ignore or options_with_places(settings)
    if not (is_drawn_on_first and is_drawn):
        trials = _typical_of(trials[0], _most_typical_first(trials), even_if_odd=bool(options_in_pixels(settings)))
    first, plan = _first_with_animal(choose_method, trials[:1] if is_drawn_on_first and is_drawn else trials, settings)
    likeliest = plan.scene.likeliest_arena if plan.scene else None
    arenas = [likeliest] if likeliest else plan.constraints.arenas
    others = []
    for trial in (trial for trial in trials if trial.recording is not first.recording):
        if (matrix := locate(first.sample.median, arenas, trial.sample.median)) is not None:
            others.append(replace(trial, to_setup=cv2.invertAffineTransform(matrix)))
    trials = [first, *others]

    animal: ExpectedAnimal | None = None
    backgrounds = [trial.sample.median for trial in trials]
    positions_px = plan.positions_px
    if plan.scene:
        each = [(trial.recording, trial.sample) for trial in trials]
        animal, sightings = agree_on_animal(plan.scene, each)
        backgrounds = [one.background for one in sightings]
        positions_px = np.vstack([_positions_px(one, trial) for one, trial in zip(sightings, trials, strict=True)])
        plan = replace(plan, body_length_px=animal.teaching.looks[0].length_px)
    picture = _pooled(backgrounds, trials)
    floor = _floor_of(replace(plan, sample=replace(plan.sample, median=picture), positions_px=positions_px), others)
    names = tuple(trial.recording.name for trial in trials)
    return Setup(
        name, assay, picture, floor, animal, options_of_rig(settings, picture), names, first.recording.px_per_cm
    )


def options_of_rig(settings: AssaySettings, picture: Image) -> dict[str, Any]:
    """What the user has set, as a set-up with this picture stores it."""
    settings = _as_drawn_on(picture, settings)
    options = settings.model_dump(mode="json", include=settings.changed - NOT_OF_A_RIG)
    if len(settings.animal_at) > 1 and "animals" in type(settings).model_fields:
        options["animals"] = max(options.get("animals", 1), len(settings.animal_at))
    return dict(json.loads(json.dumps(options)))


def _as_drawn_on(picture: Image, settings: AssaySettings) -> AssaySettings:
    if not settings.drawn_on:
        return settings
    arenas = settings.arena or [Polygon.whole_frame(picture.shape)]
    matrix = locate_drawing(settings.drawn_on, arenas, picture)
    if matrix is None and options_with_places(settings):
        raise RecordingError(f"The apparatus does not look as in {settings.drawn_on.name}. Draw on one of this rig.")
    return with_drawing_moved(settings, matrix, None)


def _sample_all(choose_method: ChooseMethod[Any], recordings: Sequence[Recording], settings: Any) -> list[_Trial]:
    trials = []
    for number, recording in enumerate(recordings):
        report_progress("Learning the apparatus", number / len(recordings))
        method = choose_method(recording, settings)
        recording.require_times_s()
        trials.append(_Trial(recording, method.take_sample(recording, FEW_BURSTS), UNMOVED))
    return trials


def _most_typical_first(trials: list[_Trial]) -> list[_Trial]:
    """By the frame that is least like the usual picture. So the apparatus is in its usual place, and no arm shows."""

    def thumbnail(image: Image) -> Image:
        return cv2.resize(image, (_THUMBNAIL_PX, _THUMBNAIL_PX), interpolation=cv2.INTER_AREA)

    usual = project_median([thumbnail(trial.sample.median) for trial in trials])
    return sorted(
        trials, key=lambda trial: max(cv2.absdiff(thumbnail(one), usual).mean() for one in trial.sample.images)
    )


def _typical_of(first: _Trial, trials: list[_Trial], *, even_if_odd: bool) -> list[_Trial]:
    """Headed by the most typical that lies as the first recording does.

    If the first is of another rig than the most typical, it leads only `even_if_odd`: when pixels were given for it.
    """
    whole = Polygon.whole_frame(first.sample.median.shape)
    (corners,) = whole.outlines()
    slack_px = _UNMOVED_SHARE * max(first.sample.median.shape)
    for trial in trials:
        matrix = UNMOVED if trial is first else locate(first.sample.median, [whole], trial.sample.median)
        if matrix is None and not even_if_odd:
            break
        if matrix is not None and np.allclose(corners @ matrix[:, :2].T + matrix[:, 2], corners, atol=slack_px):
            return [trial, *(other for other in trials if other is not trial)]
    return trials


def _first_with_animal(
    choose_method: ChooseMethod[Any], trials: list[_Trial], settings: AssaySettings
) -> tuple[_Trial, Plan[Any]]:
    """With what it shows when it is searched in full."""
    refusals: list[ArenaTrackError] = []
    for trial in trials:
        method = _method_for(choose_method, trial.recording, _as_drawn_on(trial.sample.median, settings))
        sample = method.take_sample(trial.recording) if trial.sample.is_sparse else trial.sample
        try:
            return replace(trial, sample=sample), method.learn(trial.recording, sample, Known())
        except NothingFoundError as error:
            refusals.append(error)
    raise refusals[0]


def _method_for(choose_method: ChooseMethod[Any], recording: Recording, settings: AssaySettings) -> Method[Any]:
    method = choose_method(recording, settings)
    if not isinstance(method, Method):
        raise UsageError("A published method learns no set-up, but can use one. Leave out --method here.")
    return method


def _floor_of(plan: Plan[Any], others: Sequence[_Trial]) -> Floor:
    """A faint outline shows in one trial and not in the next. So those of the others are tried before a guess."""
    floor = plan.likeliest_floor()
    if not (floor.is_guess and plan.constraints.is_arena_open):
        return floor
    outlines = [one.transformed(trial.to_setup) for trial in others for one in guess_arenas(trial.sample, "auto")]
    outlines = sorted([*plan.constraints.guessed_arenas, *outlines], key=lambda outline: outline.area_px2)
    again = replace(plan, constraints=replace(plan.constraints, guessed_arenas=outlines)).likeliest_floor()
    return floor if again.is_guess else again


def _positions_px(sighting: Sighting, trial: _Trial) -> Points:
    return np.asarray(sighting.positions_px @ trial.to_setup[:, :2].T + trial.to_setup[:, 2])


def _pooled(backgrounds: Sequence[Image], trials: Sequence[_Trial]) -> Image:
    """Each pixel's median. Of two pictures that would be the lighter, so the first then counts alone."""
    pictures = [warped(picture, trial.to_setup) for picture, trial in zip(backgrounds, trials, strict=True)]
    return project_median(pictures if len(pictures) % 2 else pictures[:-1])
