"""From a recording to the hypothesis that it is tracked with, or to a refusal."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import UNLIKE
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.look import Look
from arenatrack.model.setup import ExpectedAnimal, Floor, Known
from arenatrack.model.teaching import Teaching
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints, Hints
from arenatrack.tracking.followed import no_animal
from arenatrack.tracking.occupied import DENSE_BURSTS, take_occupied_sample
from arenatrack.tracking.sample import Sample, take_sample
from arenatrack.tracking.scene.arena import FAR_OUT_SHARE_OF_SAMPLE, ArenaShape, constrain_to_arena
from arenatrack.tracking.scene.choose import check_looks, search_scene
from arenatrack.tracking.scene.floor import find_floor
from arenatrack.tracking.scene.hypothesis import ROAMING
from arenatrack.tracking.scene.looks import are_alike, are_one_breed
from arenatrack.tracking.scene.scene import Scene

# A hypothesis that finds the animal in under this share of the sample may have met an empty arena.
_RARELY_FOUND = 0.2
# A set-up's look fits a trial in which it has this share of its usual merits. Animals rest and hide.
_FITTING_SHARE = 0.6
_BORROWED = "By itself the trial was not read as the others are, so what is like the set-up's animal was followed."


def learn_scene(recording: Recording, sample: Sample, constraints: Constraints) -> Scene:
    """The expected animal if it is there, and else whatever behaves most like an animal."""
    expected = constraints.expected
    if expected and (scene := check_expected(recording, sample, constraints, expected)):
        return scene
    if sample.is_sparse:
        sample = take_sample(recording, sample.channel)
    if not expected:
        return _search(recording, sample, constraints)
    look = expected.teaching.looks[0]
    try:
        scene = _search(recording, sample, constraints)
    except NothingFoundError:
        if like := _search_like(look, recording, sample, constraints):
            return like
        raise
    if are_one_breed(scene.look, *expected.teaching.looks):
        return scene
    # A thing of the expected shade and size that keeps to the other is its shadow.
    like = _search_like(look, recording, sample, constraints)
    return like if like and like.hypothesis.differs_from(scene.hypothesis, 1) else _as_unexpected(scene, expected)


def check_expected(
    recording: Recording, sample: Sample, constraints: Constraints, expected: ExpectedAnimal
) -> Scene | None:
    """None if the look does not account for this recording about as well as it did for those it was learnt from."""
    teaching = expected.teaching
    if expected.is_confirmed:
        constraints = replace(constraints, hints=replace(constraints.hints, teaching=teaching))
    best = check_looks(recording, sample, constraints, teaching, _FITTING_SHARE * expected.found)
    if not best or not best.is_credible or not are_one_breed(best.look, *teaching.looks):
        return None
    if not expected.is_confirmed and best.evaluation.merits.explaining < _FITTING_SHARE * expected.explaining:
        return None
    rival = None
    if expected.rival:
        rival = check_looks(recording, sample, constraints, Teaching(teaching.channel, (expected.rival,)))
    is_rival = rival and rival.is_credible and rival.differs_from(best)
    return Scene(sample, constraints, best, rival if is_rival else None, is_from_setup=True)


def _search(recording: Recording, sample: Sample, constraints: Constraints) -> Scene:
    tried = search_scene(recording, sample, constraints)
    credible = [one for one in tried if one.is_credible]
    is_missed = not credible
    is_rare = is_missed or (constraints.animals == 1 and credible[0].evaluation.merits.found < _RARELY_FOUND)
    if is_rare and not constraints.hints.pointers and len(recording) > DENSE_BURSTS:
        again = search_scene(recording, take_occupied_sample(recording, sample.channel), constraints, is_brief=True)
        credible = [one for one in again if one.is_credible] or credible
    if not credible:
        unlike = [one for n, one in enumerate(tried) if not any(are_alike(one.look, other.look) for other in tried[:n])]
        raise no_animal([one.rejected_as(str(one.objection)) for one in unlike], constraints.arenas)
    best, *others = credible
    runner_up = next((other for other in others if other.differs_from(best)), None)
    return Scene(sample, constraints, best, runner_up, is_seldom_seen=is_missed)


def _search_like(look: Look, recording: Recording, sample: Sample, constraints: Constraints) -> Scene | None:
    """Only for what has this shade and length, and goes about."""
    polarity = None if look.polarity == "mixed" else look.polarity
    hints = replace(constraints.hints, polarity=polarity, body_length_px=look.length_px)
    with suppress(NothingFoundError):
        scene = _search(recording, sample, replace(constraints, hints=hints))
        if are_one_breed(scene.look, look) and scene.hypothesis.evaluation.merits.roaming > ROAMING:
            return replace(scene, constraints=constraints, notes=(_BORROWED,))
    return None


def _as_unexpected(scene: Scene, expected: ExpectedAnimal) -> Scene:
    """It takes two trials, or the user's word, to cast doubt on one."""
    usual = expected.teaching.looks[0]
    cause = (
        f"The set-up's animal, {usual.polarity} and {usual.length_px:.0f} px long, was not found, so the trial was "
        f"searched afresh. What was followed is {scene.look.polarity} and {scene.look.length_px:.0f} px long."
    )
    if expected.trials < 2 and not expected.is_confirmed:
        return replace(scene, notes=(cause,))
    remedy = "If it is the animal, give such animals a set-up of their own. If not, point at it with --animal-at."
    return replace(scene, doubts=(Doubt(UNLIKE, cause, remedy),))


def choose_arena(recording: Recording, sample: Sample, shape: ArenaShape) -> Floor:
    """Without tracking: the floor that whatever goes about in the sample keeps within."""
    constraints = constrain_to_arena(sample, None, shape, 1, Hints(), Known())
    if shape == "frame":
        return Floor(tuple(constraints.arenas))
    for best in search_scene(recording, sample, constraints, is_brief=True)[:1]:
        if best.is_credible and best.evaluation.merits.roaming > ROAMING:
            return find_floor(sample, constraints, best.positions_px, best.look.length_px, FAR_OUT_SHARE_OF_SAMPLE)
    if constraints.guessed_arenas:
        return Floor((constraints.guessed_arenas[0],))
    # With no animal to show where the floor is, it is looked for around the picture's middle.
    return find_floor(sample, constraints, np.array([sample.median.shape[::-1]]) / 2, 0)
