"""The arena as a result: found where it can be, and called a guess where it cannot."""

import cv2
import numpy as np
import pytest
from support import box_floor, film, loop, round_floor, shared

import arenatrack
from arenatrack.simulation.drawing import oval, paint
from arenatrack.vision.inner_walls import move_sides_to_path
from benchmarks.labelled import RIGHT_OVERLAP, RIGHT_ZONE_POINTS, arena_overlap, read_corpus_folder, zone_error

SHAPE = 180, 240


def track(path_px, floor, **options):
    return arenatrack.track(film(path_px, floor, length=14), frame_interval_s=0.04, **options)


def overlap(result, corners):
    found, true = result.arenas[0].mask(SHAPE), arenatrack.Polygon.through("", corners).mask(SHAPE)
    return np.count_nonzero(found & true) / np.count_nonzero(found | true)


def arms(count, turn_deg):
    angles = np.radians(turn_deg + 360 * np.arange(count) / count)
    mouth = 10 / np.tan(np.pi / count)
    return np.array(
        [
            (120 + along * np.cos(angle) - side * np.sin(angle), 90 + along * np.sin(angle) + side * np.cos(angle))
            for angle in angles
            for along, side in ((mouth, -10), (80, -10), (80, 10))
        ]
    )


@pytest.mark.parametrize(("count", "turn_deg"), [(4, 0), (4, 45), (4, 17), (3, 90), (3, 10)])
def test_a_plus_or_y_maze_is_found_though_the_animal_keeps_to_one_arm(count, turn_deg):
    floor = np.full(SHAPE, 90, np.float32)
    paint(floor, arms(count, turn_deg), 190)
    along = 40 + 25 * np.sin(np.linspace(0, 9, 80))
    result = track((120, 90) + along[:, None] * (np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))), floor)
    assert overlap(result, arms(count, turn_deg)) > 0.85 and not result.observation.arena_is_guess
    assert np.isnan(result.summary["time_centre_s"][0]) and "maze of corridors" in result.notes[0]


def test_a_floor_with_a_shadow_across_it_is_found_between_its_walls():
    floor, corners = np.full(SHAPE, 150, np.float32), np.array([(65, 35), (180, 35), (180, 150), (65, 150)])
    paint(floor, np.array([(40, 8), (205, 8), (205, 172), (40, 172)]), 100)
    paint(floor, corners, 200)
    floor[:, :95] *= 0.6
    result = track(loop(80, 1, (115, 70), (40, 25)), floor)
    assert overlap(result, corners) > 0.9 and not result.observation.arena_is_guess
    # While the animal keeps to one side of it, a shadow cannot be told from a partition.
    assert track(loop(80, 1, (150, 70), (20, 25)), floor).observation.arena_is_guess


def test_a_floors_grid_is_neither_a_maze_nor_a_smaller_box():
    floor = box_floor()
    floor[15:165:25, 20:220] = floor[15:165, 20:220:25] = 110
    result = track(loop(80, 1, (120, 90), (12, 10)), floor)
    assert overlap(result, np.array([(20, 15), (220, 15), (220, 165), (20, 165)])) > 0.95


def test_a_cages_floor_is_where_its_bedding_is():
    floor = np.full(SHAPE, 170, np.float32)
    grain = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 90, (110, 160)), (0, 0), 1.2)
    floor[35:145, 40:200] += grain
    path = np.array([120, 90]) + np.clip(loop(120, 1, (0, 0), (100, 70)), (-70, -45), (70, 45))
    result = track(path, floor)
    assert overlap(result, np.array([(40, 35), (200, 35), (200, 145), (40, 145)])) > 0.85
    assert not result.observation.arena_is_guess


def test_a_floor_that_the_picture_cuts_is_found_and_has_no_centre():
    floor, corners = np.full(SHAPE, 70, np.float32), np.array([(70, -5), (245, -5), (245, 140), (70, 140)])
    paint(floor, corners, 190)
    result = track(loop(80, 1, (150, 70), (40, 35)), floor)
    assert overlap(result, corners) > 0.9 and np.isnan(result.summary["time_centre_s"][0])


def test_a_guessed_arena_leaves_centre_and_wall_empty_unless_the_user_asks_for_it(tmp_path):
    plain = np.full(SHAPE, 190, np.float32)
    guessed = track(loop(80), plain, out=tmp_path)
    assert guessed.summary.filter(regex="centre|wall").isna().all(axis=None)
    assert guessed.verdict == "sound" and "only a guess" in guessed.warnings[0]
    assert track(loop(80), plain, arena_shape="frame").summary.filter(regex="time_(centre|wall)").notna().all(axis=None)
    again = arenatrack.measure(guessed.folder, arena=arenatrack.Polygon.rectangle("a", 0, 0, 239, 179))
    assert again.summary["time_wall_s"].notna().all() and again.warnings == []


@pytest.mark.parametrize("name", ["tether-led-open-field", "swc-plus-maze-closed-arm", "sleap-home-cage-pair"])
def test_a_real_arena_is_right_or_else_called_a_guess(corpus, name):
    labelled, _, result = corpus(name)
    # The cage's patchy bedding is mirrored in its walls.
    is_right = arena_overlap(labelled, result) > RIGHT_OVERLAP
    assert (is_right, result.observation.arena_is_guess) == (("cage" not in name), ("cage" in name))


def test_a_result_whose_floor_is_patchy_bedding_can_be_saved(tmp_path):
    folder = arenatrack.track(shared("recordings/flies-2-courting/clip.mp4"), tmp_path, animals=2).folder
    assert arenatrack.open_result(folder).observation.arena_is_guess is True


def test_a_rim_is_moved_in_to_the_walls_that_a_real_mouse_runs_along(corpus):
    labelled, _, result = corpus("tethered-white-box")
    assert arena_overlap(labelled, result) > 0.9 and zone_error(labelled, result) < RIGHT_ZONE_POINTS
    assert result.summary["time_wall_percent"][0] == pytest.approx(50, abs=5) and result.verdict == "sound"


def test_a_side_that_the_animal_only_keeps_away_from_stays_where_it_is():
    path_px = np.random.default_rng(0).normal((150, 90), (12, 22), (400, 2))
    corners = np.array([(20.0, 15), (220, 15), (220, 165), (20, 165)])
    assert move_sides_to_path(box_floor(), corners, path_px, 14) is None
    assert move_sides_to_path(box_floor(), corners, loop(400, 11), 14) is None


def test_a_long_rest_is_no_gathering_at_a_wall():
    floor, path_px = box_floor(), np.random.default_rng(0).uniform((27, 22), (150, 158), (400, 2))
    floor[:, 158:220] -= 3  # as where one tile of the floor meets the next
    path_px = path_px[np.random.default_rng(1).random(400) > (path_px[:, 0] - 27) / 150]
    resting_px = np.vstack([path_px, np.tile((152, 90), (400, 1))])
    assert move_sides_to_path(floor, np.array([(20.0, 15), (220, 15), (220, 165), (20, 165)]), resting_px, 14) is None


def test_a_lenss_circle_with_walls_inside_it_gives_no_time_at_the_wall(corpus):
    result = corpus("fear-grid-tethered")[2]
    assert result.observation.arena_is_guess and np.isnan(result.summary["time_wall_percent"][0])


def test_a_real_y_maze_gets_its_floor_and_not_the_tops_of_its_walls():
    labelled = read_corpus_folder(shared("corpus/y-maze-screen-capture"))
    result = arenatrack.y_maze(labelled.input)
    assert arena_overlap(labelled, result) > 0.7 and result.summary["arm_sequence"][0] == "A C"


def test_a_double_edge_puts_time_at_the_wall_zones_border_in_doubt_until_the_arena_is_confirmed(tmp_path):
    well = round_floor()
    paint(well, oval(172, 172, 200) + np.array([120, 90]), 130)
    paint(well, oval(164, 164, 200) + np.array([120, 90]), 190)
    on_border_px = loop(80, 1, (120, 90), (65.6, 65.6))
    result = arenatrack.track(film(on_border_px, well, length=14), tmp_path, frame_interval_s=0.04)
    assert [doubt.kind for doubt in result.doubts] == ["arena"]
    assert arenatrack.measure(result.folder, arena=result.folder / "rois.zip").verdict == "sound"
    assert track(loop(80, 1, (120, 90), (73, 73)), well).verdict == "sound"
    assert track(on_border_px, round_floor()).verdict == "sound"


def test_the_check_picture_has_the_centre_and_the_wall_zone_where_they_are_measured(tmp_path):
    result = arenatrack.track(film(loop(80, 1, (120, 90), (20, 15))), tmp_path, frame_interval_s=0.04)
    picture = cv2.imread(str(result.folder / "check.png")).astype(int)
    scale = picture.shape[1] / SHAPE[1]
    blueness = picture[round(90 * scale), :, 0] - picture[round(90 * scale), :, 2]
    lines_px = np.unique(np.rint(np.flatnonzero(blueness > 60) / scale / 2.5) * 2.5)
    assert lines_px.tolist() == [35, 57.5, 182.5, 205] and (result.folder / "arena.png").is_file()
