"""Learning the set-up of a rig that may have several apparatus under its camera. Each is learnt in its own box."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.setup import ExpectedAnimal, Floor, Setup
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.arenas import Apparatus, each_apparatus, lay_out, settings_in_box
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.settings import AssaySettings, TrialSettings
from arenatrack.pipeline.setup_learning import learn_setup, options_of_rig
from arenatrack.recordings.base import Recording
from arenatrack.recordings.cropped import CroppedRecording, keeping_bursts
from arenatrack.tracking.followed import no_animal
from arenatrack.tracking.sample import FEW_BURSTS, take_sample
from arenatrack.tracking.scene.looks import are_one_breed


def learn_rig(
    assay: Assay[Any], recordings: Sequence[Recording], settings: AssaySettings, *, is_drawn_on_first: bool = False
) -> Setup:
    if not isinstance(settings, TrialSettings) or settings.arenas == 1:
        return learn_setup("", assay.name, assay.method, recordings, settings, is_drawn_on_first=is_drawn_on_first)
    learnt: dict[str, Setup] = {}
    with ExitStack() as stack:
        for recording in recordings:
            stack.enter_context(keeping_bursts(recording))
        sample = take_sample(recordings[0], bursts=FEW_BURSTS)
        alike = [recording for recording in recordings if recording.image(0).shape == sample.median.shape]
        each = each_apparatus(settings, lay_out(settings, sample))
        for one in each:
            views = [CroppedRecording(recording, one.box) for recording in alike]
            own = settings_in_box(one.settings, one.box)
            with suppress(NothingFoundError):  # it is empty in all these trials
                learnt[one.name] = learn_setup(
                    "", assay.name, assay.method, views, own, is_drawn_on_first=is_drawn_on_first
                )
    if not learnt:
        raise no_animal()
    picture = sample.median.copy()
    for one in (one for one in each if one.name in learnt):
        picture[one.box.slices] = learnt[one.name].picture
    return replace(
        max(learnt.values(), key=lambda setup: len(setup.trials)),
        picture=picture,
        floor=Floor(tuple(_floor_of(one, learnt.get(one.name)).named(one.name) for one in each)),
        animal=_all_coats([setup.animal for setup in learnt.values() if setup.animal]),
        options=options_of_rig(settings, picture),
    )


def _floor_of(apparatus: Apparatus[Any], learnt: Setup | None) -> Region:
    """The whole box stands for one that is not known."""
    if learnt and not learnt.floor.is_guess:
        return learnt.floor.arena.transformed(apparatus.box.to_picture)
    return given_arena(apparatus.settings.arena) or apparatus.box.as_arena()


def _all_coats(animals: list[ExpectedAnimal]) -> ExpectedAnimal:
    """Any animal may be put into any apparatus."""
    usual = max(animals, key=lambda animal: (animal.is_confirmed, animal.trials))
    looks = list(usual.teaching.looks)
    for animal in (animal for animal in animals if animal.teaching.channel == usual.teaching.channel):
        looks += [look for look in animal.teaching.looks if not are_one_breed(look, *looks)]
    return replace(usual, teaching=replace(usual.teaching, looks=tuple(looks)))
