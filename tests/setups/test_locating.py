"""A real apparatus that has moved is found again. One of another shape, or the other way round, is another rig."""

import cv2
import numpy as np
import pytest
from support import shared

import arenatrack
from arenatrack.pipeline.placing import locate
from arenatrack.simulation.apparatus import box_floor
from arenatrack.simulation.drawing import oval, paint
from benchmarks.labelled import read_corpus_folder


@pytest.fixture(scope="module", params=["vulintus-open-field", "tethered-white-box", "deepof-round-bedding"])
def apparatus(request):
    """Its picture early and late in the recording, and its floor."""
    labelled = read_corpus_folder(shared(f"corpus/{request.param}"))
    with arenatrack.open_recording(labelled.input) as recording:
        halves = np.array_split(recording.sample(14), 2)
    early, late = (np.median(half, axis=0).astype(np.uint8) for half in halves)
    return early, late, arenatrack.Polygon.through("arena", np.reshape(labelled.arena_px, (-1, 2)))


def changed(picture, floor, zooms=(1, 1), turn_deg=0):
    linear = cv2.getRotationMatrix2D((0, 0), turn_deg, 1)[:, :2] @ np.diag(zooms)
    matrix = np.column_stack([linear, floor.centre - linear @ floor.centre])
    return cv2.warpAffine(picture, matrix, picture.shape[::-1], borderMode=cv2.BORDER_REPLICATE), matrix


@pytest.mark.parametrize("change", [{"turn_deg": 15}, {"zooms": (0.94, 0.94)}, {"zooms": (1, 0.98)}])
def test_it_is_found(apparatus, change):
    early, late, floor = apparatus
    picture, matrix = changed(late, floor, **change)
    errors_px = (
        floor.transformed(locate(early, [floor], picture)).outlines()[0] - floor.transformed(matrix).outlines()[0]
    )
    assert np.abs(errors_px).max() < 0.025 * np.sqrt(floor.area_px2)


@pytest.mark.parametrize(
    "change", [{"zooms": (1, 0.9)}, {"zooms": (1, 0.8)}, {"zooms": (1.2, 1)}, {"zooms": (0.8, 0.8)}, {"turn_deg": 180}]
)
def test_it_is_another_rig(apparatus, change):
    early, late, floor = apparatus
    assert locate(early, [floor], changed(late, floor, **change)[0]) is None


def test_two_objects_that_change_sides_are_no_half_turn_of_a_symmetrical_box():
    def picture(left_px, right_px):
        floor = box_floor()
        paint(floor, oval(left_px, left_px) + np.array([110, 170]), 30)
        paint(floor, oval(right_px, right_px) + np.array([290, 170]), 30)
        return floor.astype(np.uint8)

    floor = arenatrack.Polygon.rectangle("arena", 20, 70, 380, 270)
    assert locate(picture(16, 40), [floor], picture(40, 16)) == pytest.approx(np.eye(2, 3), abs=0.1)
