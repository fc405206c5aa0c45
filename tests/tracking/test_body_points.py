"""Nose and tail base, and the zones that they trigger."""

import numpy as np
import pandas as pd
import pytest
from support import shared, shell

import arenatrack
from arenatrack.measures.zones import find_visits
from arenatrack.simulation.apparatus import BODY_PX, FRAMES_PER_S, Walk, box_floor, film_walk, walk
from arenatrack.tracking.body_points import decide_head
from benchmarks.battery import RIGHT_BODIES, body_point_errors

PATH = walk([(60, 100), (340, 100), 1, (340, 240), (60, 240), (200, 170), 1])
RIGHT = [arenatrack.Polygon.rectangle("right", 300, 70, 380, 270)]


def errors_bodies(result, path):
    ours = [result.track[[f"{name}_x_px", f"{name}_y_px"]].to_numpy() for name in ("nose", "tail")]
    return np.linalg.norm(np.subtract(ours, [path.along_body(0.55), path.along_body(-0.45)]), axis=2) / BODY_PX


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    frames = film_walk(box_floor(), PATH)
    return arenatrack.track(frames, tmp_path_factory.mktemp("r"), frame_interval_s=1 / FRAMES_PER_S, body_points=True)


def test_a_walking_mouse_has_its_nose_tail_heading_and_elongation(tracked):
    assert errors_bodies(tracked, PATH).max() < 0.15
    off_deg = (tracked.track["heading_deg"] + np.degrees(PATH.heading_rad) + 180) % 360 - 180
    assert off_deg.abs().max() < 10 and tracked.track["elongation"].mean() == pytest.approx(0.62, abs=0.05)


def test_pictures_from_different_moments_are_read_by_shape_alone():
    random = np.random.default_rng(0)
    poses = Walk(random.uniform((70, 120), (330, 220), (30, 2)), random.uniform(0, 2 * np.pi, 30))
    frames = film_walk(box_floor(), poses)
    errors = errors_bodies(arenatrack.track(frames, frame_interval_s=1 / 30, body_points=True), poses)
    assert (errors < RIGHT_BODIES).all(axis=0).mean() >= 0.9 and np.nanmax(errors) < 0.5
    one = arenatrack.track(frames[:1], frame_interval_s=1, body_points=True)
    assert errors_bodies(one, Walk(poses.xy_px[:1], poses.heading_rad[:1])).max() < 0.15


def test_motion_outranks_a_shape_that_tapers_the_other_way_and_carries_over_to_rest():
    along = np.minimum(np.arange(600), 300) / 10
    xy, forward = np.column_stack([along, 0 * along]), np.tile([1.0, 0], (600, 1))
    assert (decide_head(np.arange(600) / 25, xy, forward, np.tile([-0.5, -0.2], (600, 1))) > 5).all()


def test_a_still_body_with_like_ends_is_left_undecided():
    still = np.zeros((100, 2))
    assert np.abs(decide_head(np.arange(100) / 25, still, still + np.array([1, 0]), still)).max() == 0


def test_a_centre_that_leaps_once_does_not_show_where_the_head_is():
    xy = np.column_stack([0.3 * (np.arange(100) > 50), np.zeros(100)])
    assert np.abs(decide_head(np.arange(100) / 25, xy, np.tile([1.0, 0], (100, 1)), 0 * xy)).max() == 0


def test_a_flipped_range_and_a_corrected_position_are_stored(tracked, tmp_path):
    folder = arenatrack.measure(tracked.folder, tmp_path).folder
    assert shell("review", folder, "--frame", 10, "--last-frame", 19, "--mark", "flip").exit_code == 0
    after = arenatrack.review(folder, frame=30, position="100,200").track
    assert after["nose_x_px"][10:20].tolist() == pytest.approx(tracked.track["tail_x_px"][10:20].tolist())
    assert after["nose_x_px"][20] == pytest.approx(tracked.track["nose_x_px"][20]) and np.isnan(after["nose_x_px"][30])


@pytest.mark.parametrize(("point", "shares"), [("centre", [0]), ("nose", [0.55]), ("body", [0.55, -0.45])])
def test_any_point_or_the_whole_body_triggers_a_zone(tracked, tmp_path, point, shares):
    result = arenatrack.measure(tracked.folder, tmp_path, zones=RIGHT, zone_point=point, bin_s=2)
    inside = np.all([PATH.along_body(share)[:, 0] > 300 for share in shares], axis=0)
    row, (visit,) = result.summary.iloc[0], result.tables["visits"].itertuples()
    assert (visit.start_s, visit.end_s) == pytest.approx(PATH.time_s[inside][[0, -1]] + (0, 0.05), abs=0.06)
    assert row["time_right_percent"] == pytest.approx(100 * inside.mean(), abs=1)
    assert result.tables["bins"][["time_right_s", "entries_right"]].sum().tolist() == pytest.approx(
        [row["time_right_s"], 1]
    )


def test_a_group_of_zones_is_entered_once_on_a_way_through_both(tracked, tmp_path):
    zones = [
        arenatrack.Polygon.rectangle("a", 300, 70, 380, 170),
        arenatrack.Polygon.rectangle("b", 300, 170, 380, 270),
    ]
    row = arenatrack.measure(tracked.folder, tmp_path, zones=zones, zone_groups="side=a+b").summary.iloc[0]
    assert (row["entries_side"], row["time_side_s"]) == pytest.approx((1, row["time_a_s"] + row["time_b_s"]))
    with pytest.raises(arenatrack.UsageError, match="zone"):
        arenatrack.measure(tracked.folder, tmp_path, zones=zones, zone_groups="side=a+c")


def test_a_margin_makes_one_visit_of_flicker_at_the_border_and_none_of_a_touch():
    depth = np.array([-5, 1, -5, 1, -1, 1, 5, -1, 5, 1, -1, -5.0])
    known = np.ones(len(depth), bool)
    assert len(find_visits(depth > 0, known)) == 4 and find_visits(depth > 0, known, depth, 2) == [(5, 10)]


def test_a_zone_by_the_nose_needs_body_points(mouse_video, tmp_path):
    folder = arenatrack.track(mouse_video, tmp_path).folder
    assert "--body-points" in shell("measure", folder, "--zone-point", "nose").output


def test_an_imported_track_brings_its_points():
    path = shared("tracks/freezing-dlc/demo1_tracking.csv")
    first, theirs = (
        arenatrack.measure(path, frame_interval_s=0.02).track.iloc[0],
        pd.read_csv(path, header=[1, 2]).iloc[0],
    )
    assert (first["nose_x_px"], first["tail_y_px"]) == pytest.approx((theirs["Nose", "x"], theirs["Tailbase", "y"]))


@pytest.mark.parametrize("name", ["sleap-home-cage-pair", "mabe-three-mice"])
def test_published_points_are_matched(name):
    """In an eighth of the home cage's frames the published nose is on the rump or tail. Those say nothing of ours."""
    shared(f"corpus/{name}")
    errors = body_point_errors(name)
    is_reversed = errors["reversed"] < errors["nose"]
    assert is_reversed.mean() < (0.15 if name.startswith("sleap") else 0.01)
    assert ((errors[~is_reversed][["nose", "tail"]] < RIGHT_BODIES).mean() >= 0.9).all()
