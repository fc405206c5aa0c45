"""Which look accounts best for several trials of one rig. One trial alone may show a cable more plainly."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.setup import ExpectedAnimal
from arenatrack.recordings.base import Recording
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.learn import check_expected, learn_scene
from arenatrack.tracking.scene.scene import Scene

# Of a hard scene, so many trials are searched in full. Two can then outvote one.
_MOST_SEARCHES = 3
# A runner-up with this share of the score may outdo the animal in another trial.
_CLOSE_RIVAL = 0.5


class Sighting(NamedTuple):
    """One trial without its animal, and the places in which that was seen."""

    background: Image
    positions_px: Points


def agree_on_animal(first: Scene, trials: Sequence[tuple[Recording, Sample]]) -> tuple[ExpectedAnimal, list[Sighting]]:
    """`first` is the scene of the first trial."""
    constraints = replace(first.constraints, hints=replace(first.constraints.hints, pointers=()))

    def checked(scene: Scene, own: int) -> list[Scene | None]:
        """Each trial as that scene's look sees it, if it fits."""
        expected = _expected_from(scene)
        return [
            scene if number == own else check_expected(recording, sample, constraints, expected)
            for number, (recording, sample) in enumerate(trials)
        ]

    searched = [(first, checked(first, 0))]
    for number, (recording, sample) in enumerate(trials[1:], 1):
        is_settled = any(_is_plain(scene) and fits[number] for scene, fits in searched)
        if len(searched) < _MOST_SEARCHES and not (is_settled or first.is_taught):
            with suppress(NothingFoundError):
                scene = learn_scene(recording, sample, constraints)
                searched.append((scene, checked(scene, number)))

    best, fits = max(searched, key=lambda entry: sum(scene.hypothesis.score for scene in entry[1] if scene))
    animal = _expected_from(best)
    for other, its_fits in searched:  # another coat, if it is the animal of two trials
        teaching = other.hypothesis.teaching
        gained = sum(bool(new and not old) for new, old in zip(its_fits, fits, strict=True))
        if gained > 1 and teaching.channel == animal.teaching.channel:
            animal = replace(animal, teaching=replace(teaching, looks=animal.teaching.looks + teaching.looks))
            fits = [old or new for new, old in zip(its_fits, fits, strict=True)]
    merits = [scene.hypothesis.evaluation.merits for scene in fits if scene]
    animal = replace(
        animal,
        found=round(float(np.median([one.found for one in merits])), 3),
        explaining=round(float(np.median([one.explaining for one in merits])), 3),
        trials=len(merits),
    )
    return animal, [_sighting(scene, sample) for scene, (_, sample) in zip(fits, trials, strict=True)]


def _expected_from(scene: Scene) -> ExpectedAnimal:
    chosen, rival = scene.hypothesis, scene.runner_up
    is_close = rival and rival.score > _CLOSE_RIVAL * chosen.score and rival.teaching.channel == chosen.teaching.channel
    return ExpectedAnimal(
        scene.constraints.hints.teaching or chosen.teaching,
        chosen.evaluation.merits.found,
        chosen.evaluation.merits.explaining,
        is_confirmed=scene.is_taught,
        rival=rival.look if rival and is_close and not scene.is_taught else None,
    )


def _is_plain(scene: Scene) -> bool:
    return scene.hypothesis.evaluation.merits.is_plain(scene.constraints)


def _sighting(scene: Scene | None, sample: Sample) -> Sighting:
    if not scene:
        return Sighting(sample.median, np.empty((0, 2)))
    return Sighting(scene.empty_picture(), scene.hypothesis.all_positions_px())
