"""A tilted pool's measures, the exports, the heat maps and the methods paragraph agree with what was filmed."""

from dataclasses import asdict

import cv2
import numpy as np
import pandas as pd
import pytest
from support import film, loop

import arenatrack
from arenatrack.measures.pool import Pool, circle_on_floor
from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.regions import Ellipse, Polygon
from arenatrack.model.track import Appearance
from arenatrack.pipeline.arena import as_pool
from arenatrack.pipeline.imported import look_of_import
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.sections import heat_maps


def test_a_pool_under_a_tilted_camera_has_its_true_centre_and_equal_quadrants():
    tilt = np.radians(25)
    camera = np.array([[600, 0, 300], [0, 600, 200], [0, 0, 1]])
    view = camera @ np.array([[1, 0, 0], [0, np.cos(tilt), 0], [0, -np.sin(tilt), 200]])

    def in_picture(xy_cm):
        return cv2.perspectiveTransform(np.array([xy_cm], float), view)[0]

    calibration = Calibration(as_matrix(np.linalg.inv(view)), "cm")
    pool = Pool(as_pool(Polygon.through("pool", in_picture(loop(200, 1, (0, 0), (60, 60))[:-1]))), calibration)
    centre, radius = circle_on_floor(pool.outline, calibration)
    assert [*centre, radius] == pytest.approx([0, 0, 60], abs=0.2)
    swim_px = in_picture(loop(1000, 1, (0, 0), (44, 44)))
    assert [own.mean() for own in pool.in_quadrants(swim_px).values()] == pytest.approx([0.25] * 4, abs=0.003)
    assert [one.contains(swim_px).mean() for one in pool.quadrants()] == pytest.approx([0.25] * 4, abs=0.003)
    sites = pool.matching_sites(Ellipse.circle("platform", *in_picture([(20, -20)])[0], 10))
    assert [*sites["clockwise"], *sites["opposite"]] == pytest.approx([20, 20, -20, 20], abs=0.3)


def imported(folder, name, path_cm, interval_s=0.04, **options):
    table = pd.DataFrame(path_cm, columns=["x_cm", "y_cm"]).assign(time_s=interval_s * np.arange(len(path_cm)))
    table.to_csv(folder / f"{name}.csv", index=False)
    return arenatrack.measure(folder / f"{name}.csv", folder / "r", **options)


def test_exports_of_an_imported_track_keep_its_coordinates(tmp_path):
    path_cm = np.linspace((-30, -10), (25, 25), 100)
    result = imported(tmp_path, "swim", path_cm, circle="0,0,60", platform="25,25", y_up=True)
    for kind in ("deeplabcut", "rtrack"):
        arenatrack.export(result, tmp_path / "x", format=kind)
    assert pd.read_csv(tmp_path / "x/swim_deeplabcut.csv", header=2)[["x", "y"]].to_numpy() == pytest.approx(
        path_cm, abs=1e-3
    )
    assert "goal = circle 25.0000 25.0000" in (tmp_path / "x/swim_arena.txt").read_text()


def study_of(folder, names):
    pd.DataFrame({"recording": names, "animal": names, "group": "all"}).to_csv(folder / "sheet.csv", index=False)
    return arenatrack.study(folder / "r", folder / "s", sheet=folder / "sheet.csv", measures="duration_s")


def test_the_methods_say_what_was_done_and_tracks_without_an_arena_get_no_heat_map(tmp_path):
    options = {"body_length_px": 8, "first_s": 2, "last_s": 15}
    results = [imported(tmp_path, name, loop(100, turns), 0.2, **options) for name, turns in (("a", 1), ("b", 2))]
    arenatrack.review(results[0].folder, frame=20, last_frame=22, mark="bridge")
    study_of(tmp_path, ["a", "b"])
    methods = (tmp_path / "s/methods.txt").read_text(encoding="utf-8")
    assert methods.startswith("Tracks (n = 2)") and "smoothed" not in methods and "Moves under 0.05" in methods
    assert "the measures ended at 15 s. The experimenters corrected 1 track." in methods
    assert not (tmp_path / "s/figures/heat_maps.png").exists()


def test_heat_maps_undo_the_orientation_of_each_apparatus(tmp_path, monkeypatch):
    left = film(loop(100, 2, (70, 90), (25, 40)))
    frames = np.concatenate([left, left[:, :, ::-1]], axis=2)
    batch = arenatrack.track(frames, tmp_path / "r", frame_interval_s=0.04, arenas=2, orientations="same,mirrored")
    drawn, plot = [], heat_maps._plot
    monkeypatch.setattr(heat_maps, "_plot", lambda maps, *rest: drawn.extend(maps.values()) or plot(maps, *rest))
    study_of(tmp_path, [done.folder.name for done in batch.done])
    assert drawn[0][:, : len(drawn[0]) // 2].sum() / drawn[0].sum() > 0.95


@pytest.mark.parametrize(
    ("look", "is_imported"), [(Appearance.of_label(16, 11, 170), False), (look_of_import(30), True), (None, True)]
)
def test_an_older_result_of_colour_marks_is_not_taken_for_an_imported_track(tmp_path, look, is_imported):
    record = {"animals": [{"appearance": look and asdict(look)}]}
    assert Recorded(tmp_path, record, pd.DataFrame()).is_imported == is_imported
