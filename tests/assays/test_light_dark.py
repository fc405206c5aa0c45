"""A light-dark box whose dark chamber is covered. Its door is at 260,170, and the dark is to the right of it."""

import cv2
import numpy as np
import pytest

import arenatrack
from arenatrack.simulation.apparatus import FRAMES_PER_S, box_floor, film_walk, walk

pytestmark = pytest.mark.long
LAP = [(50, 100), (50, 240), (150, 240), (150, 100), (200, 170)]
IN, OUT = (320, 170), (200, 170)


def run(route, out=None, shown=0.0, hand_s=(0, 0), **options):
    """`shown` is the share of its brightness that the dark chamber keeps."""

    def cover(canvas, frame):
        canvas[70:270, 260:380] = canvas[70:270, 260:380] * shown if shown else 25
        into_s = min(frame / FRAMES_PER_S - hand_s[0], hand_s[1] - frame / FRAMES_PER_S)
        if into_s > 0:
            y = int(340 - 170 * min(2 * into_s, 1))
            cv2.line(canvas, (230, 380), (230, y), 60, 40)
            cv2.circle(canvas, (230, y), 32, 60, -1)

    frames = np.array(film_walk(box_floor(), walk(route), cover))
    options = {"door": "260,170", "px_per_cm": 4, "frame_interval_s": 1 / FRAMES_PER_S} | options
    return arenatrack.chambers(frames, out, **options)


def causes(result):
    return " ".join(doubt.cause for doubt in result.doubts)


@pytest.mark.parametrize(("door", "y"), [("260,170", 170), ("260,170,50", 205)])
def test_a_head_at_the_door_is_no_entry(door, y):
    peep = [(320, y), 2, (265, y), 0.7, (320, y)]
    result = run([*LAP, IN, *peep, *peep[1:], IN, OUT, *LAP], door=door)
    row = result.summary.iloc[0]
    assert (row["transitions"], row["entries_dark"], row["verdict"]) == (2, 1, "sound")


def test_time_in_the_dark_is_no_rest():
    short, long = (run([*LAP, IN, stay_s, OUT, *LAP], bin_s=5) for stay_s in (2, 12))
    row = long.summary.iloc[0]
    assert row["mean_speed_cm_s"] == pytest.approx(short.summary["mean_speed_cm_s"][0], rel=0.02)
    assert row["immobile_s"] == 0 and np.isnan(row["distance_dark_cm"])
    in_the_dark = long.tables["bins"].iloc[2]
    assert in_the_dark["time_dark_s"] == pytest.approx(5) and np.isnan(in_the_dark["mean_speed_cm_s"])


def test_an_animal_that_shows_through_the_lid_is_not_soundly_in_the_light():
    assert "never vanishes" in causes(run([*LAP, IN, 3, OUT, *LAP], shown=0.6))
    assert run([*LAP, *LAP]).verdict == "sound"


def test_an_entry_that_may_have_been_missed_is_doubted_and_its_remedy_works(tmp_path):
    wide = run([*LAP, (200, 210), (320, 210), 1.2, (200, 210), *LAP * 9, IN, 2], tmp_path / "wide")
    assert "lost away from the dark chamber" in causes(wide)
    mended = arenatrack.measure(wide.folder, door="260,170,50")
    assert (mended.verdict, mended.summary["transitions"][0]) == ("sound", 3)

    brief = run([*LAP, (285, 170), OUT, *LAP, IN, 2], tmp_path / "brief")
    assert "vanishes briefly" in causes(brief)
    mended = arenatrack.measure(brief.folder, max_gap_s=0)
    assert (mended.verdict, mended.summary["transitions"][0]) == ("sound", 3)


def test_a_hand_at_the_door_does_not_silently_end_the_last_stay(tmp_path):
    route = [*LAP * 3, IN, 8]
    path = walk(route)
    entry_s = path.time_s[np.argmax(path.xy_px[:, 0] > 260)]
    result = run(route, tmp_path, hand_s=(entry_s + 0.5, entry_s + 2.5))
    assert "may have hidden" in causes(result)
    frames = {"frame": result.doubts[0].frames[0][0] + 1, "last_frame": len(path.time_s) - 1}
    row = arenatrack.review(result.folder, mark="hidden", **frames).summary.iloc[0]
    assert row["verdict"] == "sound"
    assert row["time_dark_s"] == pytest.approx(path.time_s[-1] - entry_s, abs=0.3)


def test_a_trial_that_begins_in_the_dark_says_what_it_counts_from():
    result = run([IN, 3, OUT, *LAP, *LAP])
    assert result.verdict == "sound" and "in the dark from the first frame" in " ".join(result.notes)


def test_an_end_that_the_user_has_set_at_the_door_is_not_doubted(tmp_path):
    count = len(walk([*LAP * 2, (245, 170)]).time_s)
    result = run([*LAP * 2, (245, 170), 2], tmp_path)
    last = len(result.track) - 1
    assert arenatrack.review(result.folder, frame=count + 10, last_frame=last, mark="absent").verdict == "sound"
