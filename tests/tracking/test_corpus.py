"""Other labs' recordings, with only the options that a user would give. `python -m benchmarks corpus` has the rest."""

import pytest
from support import shared

from benchmarks.labelled import RIGHT_SHARE, read_corpus_folder, score
from benchmarks.pointing import pointed

RIGHT = [
    "ant-dish-tracktorlive",
    "ants-nine-ferda",
    "aruco-robot-floor",
    "copepods-24-wells",
    "deepof-pair-bedding",
    "deepof-round-bedding",
    "eztrack-empty-chamber",
    "fish-fast-start-tracktor",
    "fly-dish-wall",
    "guppies-four-tanks",
    "hexbug-grey-on-grating",
    "hooded-rats-two-boxes",
    "mabe-three-mice",
    "mtrack-black-grooming",
    "sleap-home-cage-pair",
    "soccer-marks-vss",
    "swc-plus-maze-closed-arm",
    "tether-led-open-field",
    "vulintus-objects",
    "vulintus-open-field",
    "worms-four-vclab",
    "zebrafish-bout-stytra",
]


@pytest.mark.parametrize("name", RIGHT)
def test_the_labelled_animals_are_tracked_and_none_is_called_absent_without_a_hand(corpus, name):
    labelled, share, result = corpus(name)
    assert share >= RIGHT_SHARE
    if not labelled.truth.empty:
        assert "absent" not in set(result.track["state"])
        assert len(result.arenas) == (labelled.compartments or 1)


@pytest.mark.parametrize("name", ["copepods-24-wells", "deepof-pair-bedding", "fly-dish-wall", "tether-led-open-field"])
@pytest.mark.long
def test_the_hard_ones_are_right_with_one_point_on_each_animal(name):
    assert score(read_corpus_folder(shared(f"corpus/{name}")).taught())[0] >= RIGHT_SHARE


@pytest.mark.parametrize(("name", "seed"), [("guppies-four-tanks", 0), ("worms-four-vclab", 0)])
@pytest.mark.long
def test_points_anywhere_on_the_bodies_leave_a_right_group_right(name, seed):
    """One of the worms is at the edge of a picture that seems to have shifted."""
    assert score(pointed(read_corpus_folder(shared(f"corpus/{name}")), seed))[0] >= RIGHT_SHARE


def test_worms_on_a_bare_stage_that_slides_are_doubted(corpus):
    """The one that never moves is given the stage's 54 px, or more."""
    result = corpus("worms-four-vclab")[2]
    assert "camera" in [doubt.kind for doubt in result.doubts]
    assert not any("The shift was followed" in note for note in result.notes)
