"""The scale from the floor's real size."""

import cv2
import numpy as np
import pytest
from support import film, loop, round_floor, store_tracks

import arenatrack
from arenatrack.assays.track import TRACK

PATH = loop(100, radii=(50, 50))


def track(frames, **options):
    return arenatrack.track(frames, frame_interval_s=0.04, smoothing_s=0, **options)


@pytest.mark.parametrize("size_cm", ["40x30", "30 X 40", (40, 30)])
def test_a_box_under_a_tilted_camera_gives_true_lengths_in_every_part(size_cm):
    box = np.float32([(20, 15), (220, 15), (220, 165), (20, 165)])
    tilt = cv2.getPerspectiveTransform(box, np.float32([(45, 25), (195, 25), (225, 165), (15, 165)]))
    frames = np.array([cv2.warpPerspective(frame, tilt, (240, 180), borderValue=70) for frame in film(PATH)])
    result = track(frames, arena_size_cm=size_cm)
    assert result.track[["x_cm", "y_cm"]].to_numpy() == pytest.approx((PATH - (20, 15)) / 5, abs=0.35)
    assert result.summary["distance_cm"][0] == pytest.approx(2 * np.pi * 10, rel=0.01) and result.verdict == "sound"


def test_one_number_is_a_round_floors_diameter():
    result = track(film(PATH, round_floor()), arena_size_cm=82)
    assert result.summary["distance_cm"][0] == pytest.approx(2 * np.pi * 25, rel=0.01)


def test_a_size_that_does_not_fit_the_floors_shape_is_doubted():
    (doubt,) = track(film(PATH), arena_size_cm=40).doubts
    assert doubt.kind == "scale" and "200 by 150 px" in doubt.cause


def test_without_a_floor_lengths_stay_in_pixels_until_one_is_drawn(tmp_path):
    result = track(film(PATH, np.full((180, 240), 190, np.float32)), out=tmp_path, arena_size_cm=40)
    assert "distance_px" in result.summary and [doubt.kind for doubt in result.doubts] == ["scale"]
    again = arenatrack.measure(result.folder, arena=arenatrack.Polygon.rectangle("a", 40, 10, 200, 170))
    assert again.calibration.px_per_unit((0, 0)) == pytest.approx(4) and again.verdict == "sound"


def test_a_mazes_size_is_its_greatest_width(tmp_path):
    arm = np.array([(-10, -10), (-10, -150), (10, -150)])
    quarter_turn = np.array([(0, 1), (-1, 0)])
    outline = np.vstack([arm @ np.linalg.matrix_power(quarter_turn, turns) for turns in range(4)]) + 200
    folder = store_tracks(TRACK, tmp_path / "a", {"1": PATH}, 0.04).folder
    result = arenatrack.measure(folder, arena=arenatrack.Polygon.through("a", outline), arena_size_cm=75)
    assert result.calibration.px_per_unit((0, 0)) == pytest.approx(4, rel=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arena_size_cm": "40x30x20"}, "--arena-size-cm cannot be"),
        ({"arena_size_cm": "40 cm"}, "--arena-size-cm cannot be"),
        ({"arena_size_cm": 0}, "greater than 0"),
        ({"arena_size_cm": 40, "px_per_cm": 5}, "Keep one"),
    ],
)
def test_a_wrong_size_is_explained(options, words):
    with pytest.raises(arenatrack.UsageError, match=words):
        track(film(PATH[:3]), **options)
