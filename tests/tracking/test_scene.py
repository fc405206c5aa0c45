"""Learning the scene, part by part and without a scan."""

from dataclasses import replace

import numpy as np
import pytest
from support import box_floor, draw_clock, film, loop

import arenatrack
from arenatrack.model.look import Look
from arenatrack.model.regions import Polygon
from arenatrack.model.setup import ExpectedAnimal, Floor, Known
from arenatrack.simulation.drawing import oval, paint
from arenatrack.tracking.constraints import Hints
from arenatrack.tracking.detect.contrast import ContrastDetector
from arenatrack.tracking.sample import FEW_BURSTS, take_sample
from arenatrack.tracking.scene import choose
from arenatrack.tracking.scene.agreement import agree_on_animal
from arenatrack.tracking.scene.arena import constrain_to_arena, innermost_holding
from arenatrack.tracking.scene.learn import learn_scene
from arenatrack.tracking.scene.looks import are_one_breed

PATH = loop(80, 1.2)
BOX = Polygon.rectangle("arena", 20, 15, 220, 165)
MOUSE = Look("dark", 30, 160, 80, 22, 9, 150, 3)


def opened(frames, **sampling):
    recording = arenatrack.open_recording(frames, 0.04)
    return recording, take_sample(recording, **sampling)


def scene_of(frames, known=None, hints=None, **sampling):
    recording, sample = opened(frames, **sampling)
    return learn_scene(
        recording, sample, constrain_to_arena(sample, None, "auto", 1, hints or Hints(), known or Known())
    )


@pytest.fixture(scope="module")
def known():
    return Known(Floor((BOX,)), ExpectedAnimal(scene_of(film(PATH)).hypothesis.teaching, 1, 0.9, trials=3))


@pytest.mark.parametrize(("level", "polarity"), [(30, "dark"), (255, "light")])
def test_the_look_is_that_of_the_body_without_its_tail(level, polarity):
    look = scene_of(film(PATH, level=level)).look
    assert (look.polarity, look.length_px) == (polarity, pytest.approx(22, abs=2))
    assert look.threshold_grey == pytest.approx(abs(level - 190) / 2, rel=0.15)


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (PATH, "median"),
        (np.vstack([np.tile(PATH[0], (60, 1)), PATH[:20]]), "resting removed"),
        (np.tile([120.0, 90], (40, 1)), "still removed"),
    ],
)
def test_the_background_suits_the_behaviour_and_holds_no_animal(path, kind):
    scene = scene_of(film(path))
    x, y = path[0].astype(int)
    assert scene.hypothesis.background.kind == kind and scene.empty_picture()[y, x] > 170


def test_a_clock_is_no_animal():
    with pytest.raises(arenatrack.NothingFoundError) as refusal:
        scene_of(film(np.full((80, 2), np.nan), decorate=draw_clock))
    assert "It looks like a clock or a caption." in [thing.reason for thing in refusal.value.rejected]


def test_the_arena_is_the_innermost_outline_that_the_path_keeps_within():
    inner, outer = Polygon.rectangle("inner", 80, 60, 160, 120), Polygon.rectangle("outer", 0, 0, 239, 179)
    assert innermost_holding([inner, BOX, outer], PATH, 22) is BOX
    assert innermost_holding([inner, BOX, outer], loop(80, radii=(30, 20)), 22) is inner
    assert innermost_holding([inner], PATH, 22) is None


def test_a_long_rest_does_not_outweigh_a_walk_out_of_an_outline():
    corner = Polygon.rectangle("corner", 20, 15, 70, 165)
    rest = np.tile((45.0, 40.0), (4000, 1))
    walk = np.linspace((45, 40), (170, 40), 60)
    assert innermost_holding([corner, BOX], np.vstack([rest, walk]), 22) is BOX


def test_a_look_with_next_to_no_contrast_finds_nothing():
    floor = np.full((120, 120), 100, np.uint8)
    image = floor.copy()
    image[40:80, 30:90] = 80
    look = Look("dark", 100, 0.2, 0, 60, 40, 2400, 8)
    detector = ContrastDetector(look, 1, floor, np.ones_like(floor), np.zeros(floor.shape, np.int16), 1)
    assert detector.find(image, detector.contrast_of(image)) == []


def test_an_expected_animal_is_checked_without_any_search_and_takes_its_own_size(known, monkeypatch):
    monkeypatch.delattr(choose, "Proposals")
    scene = scene_of(film(PATH, length=27), known, bursts=FEW_BURSTS)
    assert scene.is_from_setup and not scene.is_taught and scene.look.length_px == pytest.approx(27, abs=2)


@pytest.mark.parametrize("animal", [{"level": 255}, {"length": 48}])
def test_an_unexpected_animal_is_searched_for_in_a_full_sample(known, animal):
    scene = scene_of(film(PATH, **animal), known, bursts=FEW_BURSTS)
    assert not scene.is_from_setup and len(scene.sample.images) > FEW_BURSTS and len(scene.doubts) == 1
    alone = replace(known, animal=replace(known.animal, trials=1))
    scene = scene_of(film(PATH, **animal), alone, bursts=FEW_BURSTS)
    assert (len(scene.doubts), len(scene.notes)) == (0, 1)


def test_two_trials_outvote_one_that_shows_a_lamp_more_plainly():
    def lamp(canvas, frame):
        paint(canvas, oval(44, 30) + loop(80, -3, radii=(15, 8))[frame], 255)

    floor = box_floor() - 60
    misled = film(PATH, floor, 85, decorate=lamp)
    first = scene_of(misled)
    trials = [opened(frames) for frames in (misled, film(PATH, floor, 85), film(PATH[::-1], floor, 85))]
    animal, sightings = agree_on_animal(first, trials)
    assert (first.look.polarity, [look.polarity for look in animal.teaching.looks]) == ("light", ["dark"])
    assert len(sightings[1].positions_px) == 32


@pytest.mark.parametrize(
    ("changes", "is_one"),
    [
        ({"contrast_grey": 60}, True),
        ({"polarity": "mixed"}, True),
        ({"polarity": "light"}, False),
        ({"length_px": 40}, False),
    ],
)
def test_animals_of_one_breed_may_differ_in_light_but_not_in_coat_or_size(changes, is_one):
    assert are_one_breed(replace(MOUSE, **changes), MOUSE) is is_one
