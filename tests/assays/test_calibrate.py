import cv2
import numpy as np
import pytest
from support import film, loop, round_floor, shell

import arenatrack
from arenatrack.model.regions import Ellipse
from arenatrack.model.setup import Floor
from arenatrack.pipeline.arena_size import notes_on_tilt
from arenatrack.simulation.drawing import oval, paint
from arenatrack.storage.calibration_file import read_calibration

CAMERA = np.array([(420, 0, 322), (0, 420, 238), (0, 0, 1.0)])
POSES = [(0.3, 0.1, 0, -12, -8, 40), (0, 0.5, 0.2, -22, -14, 42), (-0.4, 0, 0.1, 0, -14, 40), (0.2, -0.5, 0, -2, 1, 36)]
POSES += [
    (0.4, 0.3, -0.3, -24, 3, 40),
    (-0.3, -0.3, 0.5, -8, -12, 30),
    (0, 0, 0, 2, -2, 38),
    (0.1, 0.2, 0, -25, -17, 42),
]


def project(floor_cm, pose, fisheye):
    points, turn, shift = (
        np.column_stack([floor_cm, 0 * floor_cm[:, 0]]),
        np.array(pose[:3], float),
        np.array(pose[3:], float),
    )
    if fisheye:
        return cv2.fisheye.projectPoints(points[None], turn, shift, CAMERA, np.array([-0.03, 0.01, 0, 0]))[0].reshape(
            -1, 2
        )
    return cv2.projectPoints(points, turn, shift, CAMERA, np.array([-0.22, 0.05, 0, 0]))[0].reshape(-1, 2)


def chessboard(pose, fisheye):
    canvas = np.full((480, 640), 220, np.float32)
    for row, column in np.ndindex(7, 10):
        if (row + column) % 2:
            square = (np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) + np.array([column - 1, row - 1])) * 2.5
            paint(canvas, project(square, pose, fisheye), 20)
    return cv2.GaussianBlur(canvas, (0, 0), 0.7).astype(np.uint8)


@pytest.mark.parametrize("fisheye", [False, True])
@pytest.mark.parametrize("floor_from", ["board", "points"])
def test_a_tilted_distorted_camera_gives_distances_within_one_percent(tmp_path, fisheye, floor_from):
    for number, pose in enumerate(POSES):
        cv2.imwrite(str(tmp_path / f"board{number}.png"), chessboard(pose, fisheye))
    corners = project(np.array([(-8.0, -6), (32, -6), (32, 22), (-8, 22)]), POSES[0], fisheye)
    floor = {"square_cm": 2.5} if floor_from == "board" else {"points": corners, "size_cm": "40x28"}
    made = arenatrack.calibrate(out=tmp_path / "camera.json", chessboard=tmp_path, fisheye=fisheye, **floor)
    assert made.warnings == []

    path_cm, frames = loop(120, centre=(12, 8), radii=(20, 13)), []
    for xy in path_cm:
        paint(canvas := np.full((480, 640), 200, np.float32), project(oval(2, 2) + xy, POSES[0], fisheye), 30)
        frames.append(canvas.astype(np.uint8))
    result = arenatrack.track(np.array(frames), frame_interval_s=0.2, calibration=tmp_path / "camera.json")
    true_steps = np.hypot(*np.diff(path_cm, axis=0).T)
    quarters = np.diff(result.track["distance_cm"][[0, 30, 60, 90, 119]])
    assert quarters == pytest.approx(np.add.reduceat(true_steps, [0, 30, 60, 90]), rel=0.01)


def test_a_line_and_an_arenas_size_give_the_scale(tmp_path, mouse_video):
    assert shell("calibrate", "--points", "10,10,130,100", "--length-cm", 30, "--out", tmp_path).exit_code == 0
    assert read_calibration(tmp_path / "calibration.json").px_per_unit((0, 0)) == pytest.approx(5)
    box = arenatrack.calibrate(mouse_video, tmp_path / "box.json", size_cm="30x40")
    pool = arenatrack.calibrate(film(loop(20), round_floor()), tmp_path / "pool.json", size_cm=41)
    assert (box.summary["px_per_cm"][0], pool.summary["px_per_cm"][0]) == pytest.approx((5, 4), rel=0.005)
    with pytest.raises(arenatrack.RecordingError, match="Calibrate at the size"):
        arenatrack.track(film(loop(20))[:, :170], frame_interval_s=1, calibration=tmp_path / "box.json")


def test_the_height_curve_is_the_users_own_and_warns_beyond_it(tmp_path):
    (tmp_path / "h.csv").write_text("height_cm,px_per_cm\n" + "".join(f"{h},{700 / (h + 2)}\n" for h in (20, 40, 70)))
    within = arenatrack.calibrate(out=tmp_path, heights=tmp_path / "h.csv", height_cm=68)
    assert (within.summary["px_per_cm"][0], within.warnings) == (pytest.approx(10), [])
    assert "guess" in arenatrack.calibrate(out=tmp_path, heights=tmp_path / "h.csv", height_cm=100).warnings[0]


@pytest.mark.parametrize(
    "arguments", [[], ["--points", "0,0,5,5,10,10,20,20", "--size-cm", "4x4"], ["--points", "1,2,3"]]
)
def test_what_gives_no_scale_is_refused(tmp_path, arguments):
    assert shell("calibrate", "--out", tmp_path, *arguments).exit_code == 2
    assert not any(tmp_path.iterdir())


def test_a_chessboard_or_points_of_another_picture_size_do_not_pass(tmp_path):
    for number, pose in enumerate(POSES):
        cv2.imwrite(str(tmp_path / f"board{number}.png"), chessboard(pose, False))
    frames = film(loop(3))
    with pytest.raises(arenatrack.UsageError, match="pictures are 640x480"):
        arenatrack.calibrate(frames, tmp_path / "a.json", chessboard=tmp_path, square_cm=2.5)
    made = arenatrack.calibrate(frames, tmp_path / "a.json", points="40,30,440,30", length_cm=40)
    assert "outside the picture" in made.warnings[0]


@pytest.mark.parametrize(
    ("sides_cm", "tilt_deg", "given", "said"),
    [
        ((40, 45), 30, "40x45", "may be the longer one"),
        ((40, 40), 0, "60x30", "does not fit 60 x 30 cm"),
        ((60, 40), 30, "60x40", ""),
        ((40, 45), 5, "40x45", ""),
    ],
)
def test_sides_that_may_be_mistaken_are_named(tmp_path, sides_cm, tilt_deg, given, said):
    corners_cm = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * sides_cm / 2
    corners = project(corners_cm, (np.radians(tilt_deg), 0, 0, 0, 0, 100), False)
    made = arenatrack.calibrate(out=tmp_path / "a.json", points=corners, size_cm=given)
    assert [said in warning for warning in made.warnings] == [True] * bool(said)


@pytest.mark.parametrize(("height_px", "is_told"), [(160, False), (150, True)])
def test_a_flattened_round_floor_is_told(height_px, is_told):
    floor = Floor((Ellipse("arena", 120, 90, 80, height_px / 2, 0),))
    assert len(notes_on_tilt(floor, [120])) == is_told
