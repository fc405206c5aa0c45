"""The mazes and boxes. Each is run on a path whose answer is known by geometry, and on a video of that path."""

import cv2
import numpy as np
import pandas as pd
import pytest
from support import shell

import arenatrack
from arenatrack.measures.hole_strategy import strategy_score
from arenatrack.measures.holes import search_strategy
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation import apparatus as made
from arenatrack.simulation.apparatus import BODY_PX, CENTRE, FRAMES_PER_S, film_walk, towards, walk
from arenatrack.simulation.drawing import paint

BOX = [arenatrack.Polygon.rectangle("arena", 20, 70, 380, 270)]
HUB = "185,155;215,155;215,185;185,185"


@pytest.fixture(params=["path", "video"])
def run(request, tmp_path):
    """`of_path` are the options that stand in for the picture, and `unseen` is where the mouse is out of sight."""

    def run(assay, floor, path, of_path=None, unseen=None, **options):
        unseen = np.zeros(len(path.xy_px), bool) if unseen is None else unseen
        if request.param == "video":
            frames = film_walk(floor, path, lambda canvas, frame: unseen[frame] and np.copyto(canvas, floor))
            write_video(tmp_path / "trial.mp4", frames, FRAMES_PER_S)
            analyse = getattr(arenatrack, assay.replace("-", "_"))
            return analyse(tmp_path / "trial.mp4", tmp_path / "r", px_per_cm=made.PX_PER_CM, **options)
        points = np.column_stack([path.xy_px, path.along_body(0.55), path.along_body(-0.45)])
        points[unseen] = np.nan
        table = pd.DataFrame(points, columns=["x", "y", "nose_x", "nose_y", "tail_x", "tail_y"])
        table.assign(time_s=path.time_s).to_csv(tmp_path / "trial.csv", index=False)
        options |= {"px_per_cm": made.PX_PER_CM, **(of_path or {})}
        return arenatrack.measure(tmp_path / "trial.csv", tmp_path / "r", assay=assay, **options)

    return run


def seconds(flags):
    return np.sum(flags) / FRAMES_PER_S


def into_arms(*angles_deg):
    return [place for angle in angles_deg for place in (towards(angle, 112), CENTRE)]


def plus_walk():
    """Twice into the upright arms, once into a level one, and a peep into the other that is no entry."""
    return walk([CENTRE, *into_arms(0, 90), towards(270, 19), CENTRE, towards(180, 112), 2, CENTRE])


def test_the_plus_mazes_open_arms_get_their_share_of_time_and_entries(run):
    path = plus_walk()
    result = run("plus-maze", made.arm_floor(4), path, {"hub": HUB}, open_arm="300,170")
    row, (on_level, on_upright) = result.summary.iloc[0], (np.abs(path.xy_px - CENTRE) > 15).T
    assert (row["verdict"], row["entries_open"], row["entries_closed"]) == ("sound", 1, 2)
    assert row["open_arm_entries_percent"] == pytest.approx(100 / 3)
    assert row["open_arm_time_percent"] == pytest.approx(100 * on_level.sum() / (on_level | on_upright).sum(), abs=1.5)
    assert row[["time_open_percent", "time_closed_percent", "time_centre_percent"]].sum() == pytest.approx(100)


def test_open_arms_that_nobody_has_confirmed_cast_doubt_and_can_be_given_afterwards(tmp_path):
    frames = film_walk(made.arm_floor(4), plus_walk())
    result = arenatrack.plus_maze(frames, tmp_path, frame_interval_s=1 / FRAMES_PER_S)
    assert result.verdict == "doubtful" and result.summary["entries_open"][0] == 1
    again = arenatrack.measure(result.folder, open_arm="200,60")
    assert again.verdict == "sound" and again.summary["entries_open"][0] == 2


def test_a_maze_that_is_not_found_fails_but_keeps_its_track(mouse_video, tmp_path):
    result = arenatrack.y_maze(mouse_video, tmp_path)
    assert result.verdict == "failed" and "No maze with 3 arms" in result.warnings[0]
    assert arenatrack.measure(result.folder, hub="110,85;130,85;120,100").summary["arm_sequence"][0] == "B C A"


def test_the_zero_mazes_open_parts_are_those_between_the_first_two_clicks_and_opposite(run):
    angles = np.arange(0, 271, 6)
    path = walk([towards(angle, 130) for angle in angles])
    borders = [towards(angle, 130) for angle in (135, 45, 315, 225)]
    row = run("zero-maze", made.ring_floor(), path, borders=borders).summary.iloc[0]
    assert (row["entries_open"], row["entries_closed"]) == (2, 2)
    assert row["open_arm_time_percent"] == pytest.approx(50, abs=1.5)


def test_the_y_mazes_sequence_and_alternation(run):
    path = walk([CENTRE, *into_arms(10, 130, 250, 10, 250, 250, 130)])
    hub = [towards(angle, 17.3) for angle in (70, 190, 310)]
    row = run("y-maze", made.arm_floor(3, 10), path, {"hub": hub}).summary.iloc[0]
    assert row["arm_sequence"] == "A B C A C C B" and row["same_arm_returns"] == 1
    assert (row["alternation_percent"], row["alternation_without_returns_percent"]) == (40, 75)


def test_an_object_is_explored_when_the_nose_is_near_and_points_at_it(run):
    left, right = (110, 170), (290, 170)
    # It sniffs at each, passes close beside the left one, and stands with its back to the right one.
    route = [CENTRE, (142, 170), 1, CENTRE, (258, 170), 3, (257, 169), (252, 160), 2, (160, 100), (60, 110), (60, 240)]
    path, given = walk(route), {"objects": "familiar=110,170,12;novel=290,170,12"}
    options = {"novel": "290,170", "objects": "familiar=110,170"}
    result = run("objects", made.box_floor([left, right]), path, given | {"novel": None}, **options)
    row = result.summary.iloc[0]
    assert row[["exploration_familiar_s", "exploration_novel_s"]].tolist() == pytest.approx([1.15, 3.15], abs=0.15)
    assert row["discrimination_index"] == pytest.approx(2 / 4.3, abs=0.05)
    assert result.tables["visits"]["zone"].str.startswith("exploring").sum() == 2


def test_sitting_on_an_object_or_looking_past_it_is_not_exploring(tmp_path):
    poses = {"on top": (100, 100, 114, 100), "past": (84, 84, 100, 84 - 1), "facing": (70, 100, 86, 100)}
    for name, (x, y, nose_x, nose_y) in poses.items():
        table = pd.DataFrame({"time_s": range(3), "x": x, "y": y, "nose_x": nose_x, "nose_y": nose_y})
        table.to_csv(tmp_path / "pose.csv", index=False)
        options = {"objects": "a=100,100,12", "px_per_cm": 4, "facing_deg": 10}
        row = arenatrack.measure(tmp_path / "pose.csv", assay="objects", **options).summary.iloc[0]
        assert (row["time_a_s"], row["exploration_a_s"]) == (2, 2 * (name == "facing"))


def chamber_walk():
    return walk([CENTRE, (42, 92), 3, (42, 248), (202, 248), (357, 248), (357, 92), (202, 92)])


def test_three_chambers_give_their_times_and_the_preference(run):
    path = chamber_walk()
    row = run("chambers", made.box_floor(), path, {"arena": BOX}, chambers="social,middle,empty").summary.iloc[0]
    social_s, empty_s = seconds(path.xy_px[:, 0] < 140), seconds(path.xy_px[:, 0] > 260)
    assert row[["time_social_s", "time_empty_s"]].tolist() == pytest.approx([social_s, empty_s], abs=0.15)
    assert row["preference_index"] == pytest.approx((social_s - empty_s) / (social_s + empty_s), abs=0.02)
    assert row["transitions"] == 4


@pytest.mark.parametrize(
    "options", [{"door": "260,170"}, {"chambers": "light,dark", "dividers": "260,100", "arena": BOX}]
)
def test_an_animal_in_the_dark_box_is_hidden_and_not_lost(run, options):
    path = walk([(50, 100), (50, 240), (200, 170), (300, 170), 4, (100, 170), (200, 100), (200, 170), (300, 170), 2])
    floor, is_dark = made.box_floor(), path.xy_px[:, 0] > 260
    paint(floor, made.rectangle(260, 70, 380, 270), 25)
    result = run("chambers", floor, path, unseen=is_dark, **options)
    row = result.summary.iloc[0]
    assert row["time_dark_s"] == pytest.approx(seconds(is_dark), abs=0.35)
    assert (row["entries_dark"], row["transitions"], row["verdict"]) == (2, 3, "sound")
    assert "lost" not in set(result.track["state"])


def test_a_passage_narrower_than_the_entry_margin_can_be_entered_beside_a_dark_chamber(tmp_path):
    x = np.arange(100, 300)
    pd.DataFrame(
        {"time_s": x / 20, "x": x, "y": 170, "nose_x": x + 20, "nose_y": 170, "tail_x": x - 20, "tail_y": 170}
    ).to_csv(tmp_path / "t.csv", index=False)
    options = {"chambers": "light,passage,dark", "dividers": "195,170;205,170", "arena": BOX}
    row = arenatrack.measure(tmp_path / "t.csv", assay="chambers", **options).summary.iloc[0]
    assert (row["entries_passage"], row["transitions"]) == (1, 2)


def test_the_barnes_mazes_errors_latencies_and_strategy(run):
    def visit(number):
        return [towards(30 * number, 80), towards(30 * number, 113), 0.5, towards(30 * number, 80)]

    path = walk([CENTRE, *visit(6), *visit(5), *visit(5), *visit(4), *visit(3), *visit(2), *visit(3)[:3], 2])
    has_escaped = np.arange(len(path.xy_px)) >= len(path.xy_px) - 2 * FRAMES_PER_S
    holes = {"holes": 12, "other_holes": [towards(0, 135), towards(210, 135)]}
    result = run("barnes-maze", made.holed_floor(12), path, holes, has_escaped, target=[towards(90, 135)])
    row = result.summary.iloc[0]
    assert row[["hole_sequence", "primary_errors", "total_errors"]].tolist() == ["3 2 1 T 11 T", 3, 4]
    at_target = np.hypot(*(path.along_body(0.55) - towards(90, 135)).T) < 9 + 0.15 * BODY_PX
    assert row["primary_latency_s"] == pytest.approx(path.time_s[at_target][0], abs=0.15)
    assert row["total_latency_s"] == pytest.approx(path.time_s[has_escaped][0], abs=0.1)
    assert (row["search_strategy"], row["strategy_score"], row["verdict"]) == ("serial", 8, "sound")
    walked_cm = np.hypot(*np.diff(path.xy_px, axis=0).T).sum() / made.PX_PER_CM
    assert row["duration_s"] == row["total_latency_s"]
    assert row["mean_speed_cm_s"] == pytest.approx(walked_cm / path.time_s[has_escaped][0], rel=0.04)


@pytest.mark.parametrize(
    ("visits", "strategy"),
    [([0], "direct"), ([18, 19, 0], "direct"), ([14, 15, 17, 18, 19, 0], "serial"), ([5, 12, 11, 3, 0], "random")],
)
def test_search_strategies_among_20_holes(visits, strategy):
    assert search_strategy(visits, 20) == strategy


@pytest.mark.parametrize(
    ("visits", "score"),
    [
        ([0], 11),
        ([19, 0], 10),
        ([2, 1, 0], 9),
        ([8, 12, 1, 0], 8),
        ([7, 8, 0], 7),
        ([*range(6, 20), 0], 4),
        ([7, 8, 7, 6, 5, 1, 0], 3),
        ([5, 6, 7, 8, 15, 16, 0], 1),
        ([5, 4, 3], 0),
        ([], 0),
    ],
)
def test_strategy_scores_among_20_holes_are_the_same_either_way_round(visits, score):
    assert strategy_score(visits, 20) == strategy_score([-hole % 20 for hole in visits], 20) == score


def test_freezing_by_bout_bin_and_cue(run):
    path = walk([(60, 100), (260, 100), 3, (260, 240), 0.4, (100, 240), 5, (100, 100), (300, 150)])
    result = run("freezing", made.box_floor(), path, cues="tone=2.5-4.5;tone=5.5-6", bin_s=5)
    row, bouts = result.summary.iloc[0], result.tables["visits"]
    assert bouts["duration_s"].tolist() == pytest.approx([3, 5], abs=0.3) and row["freezing_bouts"] == 2
    assert row["freezing_percent"] == pytest.approx(100 * 8 / path.time_s[-1], abs=3)
    assert row[["freezing_baseline_percent", "freezing_tone_percent"]].tolist() == pytest.approx([17, 80], abs=4)
    assert result.tables["bins"]["time_freezing_s"].sum() == pytest.approx(row["freezing_s"])
    assert (result.folder / "freezing.png").is_file()


def test_grooming_is_not_freezing_and_neither_noise_nor_flicker_is_movement():
    path = walk([(60, 100), (340, 100), (340, 240), (200, 240), 8, (60, 240)])
    still = np.flatnonzero((path.xy_px == (200, 240)).all(axis=1))
    random = np.random.default_rng(0)

    def groom_and_flicker(canvas, frame):
        if frame in still[len(still) // 2 :]:
            paint(canvas, made.oval(8, 6) + np.array([186, 240 + 4 * np.sin(frame)]), 30)
        canvas *= 1 + 0.08 * np.sin(2 * frame)
        canvas += random.normal(0, 8, canvas.shape)

    result = arenatrack.freezing(
        film_walk(made.box_floor(), path, groom_and_flicker), frame_interval_s=1 / FRAMES_PER_S
    )
    assert result.summary["freezing_s"][0] == pytest.approx(4, abs=0.4) and result.summary["immobile_s"][0] > 7


def test_an_animal_that_stays_on_the_spot_and_never_freezes_is_doubted():
    path = walk([(60, 100), (340, 100), (340, 240), (200, 240), 8, (60, 240)])
    still = np.flatnonzero((path.xy_px == (200, 240)).all(axis=1))

    def groom(canvas, frame):
        if frame in still:
            paint(canvas, made.oval(8, 6) + np.array([186, 240 + 4 * np.sin(frame)]), 30)

    result = arenatrack.freezing(film_walk(made.box_floor(), path, groom), frame_interval_s=1 / FRAMES_PER_S)
    (doubt,) = result.doubts
    assert doubt.kind == "freezing" and "stays on the spot" in doubt.cause


def test_freezing_is_doubted_where_a_correction_moves_the_track_off_the_pixels_that_were_compared(tmp_path):
    path = walk([(60, 100), (340, 100), (340, 240), 3, (60, 240)])
    write_video(tmp_path / "m.mp4", film_walk(made.box_floor(), path), FRAMES_PER_S)
    result = arenatrack.freezing(tmp_path / "m.mp4", tmp_path / "r")
    assert result.verdict == "sound"
    turn = int(np.flatnonzero(path.xy_px[:, 0] == 340)[0])
    first, last = turn // 2, turn + turn // 4
    (result.folder / "corrections.csv").write_text(f"animal,kind,frame,last_frame\n1,bridge,{first},{last}\n")
    (doubt,) = (one for one in arenatrack.measure(result.folder).doubts if one.kind == "freezing")
    ((start, stop),) = doubt.frames
    assert "before your corrections" in doubt.cause and first < start < turn < stop < last


def test_a_study_tests_an_assays_index_against_chance(tmp_path):
    for number in range(8):
        path = walk([CENTRE, (42, 170), 2 + number, (357, 170)])
        table = pd.DataFrame({"time_s": path.time_s, "x": path.xy_px[:, 0], "y": path.xy_px[:, 1]})
        table.to_csv(tmp_path / f"mouse{number}.csv", index=False)
    arenatrack.measure(sorted(tmp_path.glob("*.csv")), tmp_path / "r", assay="chambers", chambers="a,b", arena=BOX)
    sheet = pd.DataFrame({"recording": [f"mouse{n}" for n in range(8)], "animal": range(8), "group": ["x", "y"] * 4})
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    said = shell("study", tmp_path / "r", "--sheet", tmp_path / "sheet.csv", "--out", tmp_path / "s").output
    assert "Preference index against chance: x was above chance" in said


def test_zones_follow_an_apparatus_that_has_shifted_and_are_doubted_if_they_do_not(tmp_path):
    frames = film_walk(made.box_floor([(110, 170)]), chamber_walk())
    shift = cv2.getRotationMatrix2D((200, 170), 3, 1) + np.array([[0, 0, -6], [0, 0, 25]])
    shifted = [cv2.warpAffine(frame, shift, (400, 340), borderMode=cv2.BORDER_REPLICATE) for frame in frames]
    for name, own in (("a", frames), ("b", frames[::-1]), ("c", shifted)):
        write_video(tmp_path / f"{name}.mp4", own, FRAMES_PER_S)
    options = {"zones": [arenatrack.Polygon.rectangle("corner", 20, 70, 70, 110)], "jobs": 1}

    fixed = arenatrack.track(tmp_path, **options).summary
    assert fixed["verdict"].tolist() == ["sound", "sound", "doubtful"] and "drawn" in fixed["warnings"][2]
    following = arenatrack.track(tmp_path, tmp_path / "r", drawn_on=tmp_path / "a.mp4", **options).summary
    assert following["time_corner_s"].tolist() == pytest.approx([fixed["time_corner_s"][0]] * 3, abs=0.06)
    assert arenatrack.measure(tmp_path / "r/c", bin_s=5).summary["time_corner_s"][0] > 3
