"""Other labs' tracks and scores, and the corpus's mazes."""

from itertools import islice

import cv2
import numpy as np
import pandas as pd
import pytest
from support import shared

import arenatrack
from benchmarks.battery import BARNES_FILES, barnes_scores, freezing_agreement, nose_zone_times, plus_maze_track


def test_the_arm_times_of_a_deeplabcut_track():
    by_zones, by_outline = plus_maze_track()
    times = ["time_open_left_s", "time_open_right_s", "time_center_s", "time_closed_s"]
    assert by_zones[times].tolist() == pytest.approx([13.4, 8.84, 3.4, 0], abs=0.25)
    # Plain counting has a fourth entry on the left: in frames 455 and 456 the centre alone leaps 500 px off the body.
    assert by_zones[["entries_open_left", "entries_open_right", "entries_center"]].tolist() == [3, 6, 5]
    assert by_outline["open_arm_time_percent"] > 99


def test_ethovisions_nose_zone_times_are_matched():
    shared("tracks/novel-object-ethovision")
    assert nose_zone_times()["time_s"].tolist() == pytest.approx([1.47, 3.6, 11.2, 15.2], rel=0.05)


def test_the_published_barnes_scores_are_reproduced_from_the_visits():
    shared("tracks/barnes-hole-visits")
    scores = barnes_scores()
    differing = {
        name: list(scores.index[~np.isclose(scores[name], scores[f"published_{name}"])]) for name in BARNES_FILES
    }
    assert len(scores) == 192
    assert differing["primary_errors"] == differing["total_errors"] == []
    # This rat did not reach the target in a video that ends before the limit. The visits do not say when.
    assert differing["primary_latency_s"] == [("rat30", "5")]
    # These have a serial run of exactly 15 holes, for which the published script has no class.
    assert differing["strategy_score"] == [("rat03", "5"), ("rat12", "3"), ("rat20", "5"), ("rat24", "1")]


def test_scored_freezing_is_matched_about_as_well_as_by_its_own_tool():
    shared("tracks/freezing-dlc")
    table = freezing_agreement().pivot(index="recording", columns="scorer")
    assert (table["f1"]["ArenaTrack"] > table["f1"]["BehaviorDEPOT"] - 0.06).all()
    assert table["freezing_s"]["ArenaTrack"].tolist() == pytest.approx([27.36, 45.1], rel=0.2)


def test_the_corpuss_plus_maze_is_found(tmp_path):
    result = arenatrack.plus_maze(
        shared("corpus/swc-plus-maze-closed-arm/mouse2_EPM.gif"), tmp_path, open_arm="250,144"
    )
    assert result.summary["time_closed_percent"][0] > 50 and result.summary["time_open_s"][0] == 0
    assert result.zones[-1].centre == pytest.approx((177, 144), abs=4)


def test_the_corpuss_objects_are_found(tmp_path):
    result = arenatrack.objects(next(shared("corpus/vulintus-objects").glob("*.mp4")), tmp_path)
    assert len(result.zones) == 5 and result.summary["exploration_s"][0] > 0
    assert np.isfinite(pd.read_csv(result.folder / "track.csv")["nose_x_px"]).mean() > 0.9


@pytest.mark.long
def test_a_house_light_that_dims_for_a_cue_turns_no_movement_into_freezing():
    with arenatrack.open_recording(shared("corpus/fear-grid-tethered") / "trial.mp4") as recording:
        frames = np.array([frame.image for frame in islice(recording.frames(), 440)])
    dimmed = frames.copy()
    dimmed[56:224] = 0.4 * frames[56:224]
    for frame in dimmed[56:224]:
        cv2.circle(frame, (233, 28), 15, 255, cv2.FILLED)  # the cue's lamp, beside the mouse
    plain, row = (arenatrack.freezing(own, frame_interval_s=1 / 11.2, cues="tone=5-20") for own in (frames, dimmed))
    usual_percent = plain.summary["freezing_tone_percent"][0]
    assert usual_percent < 80 and row.summary["freezing_tone_percent"][0] == pytest.approx(usual_percent, abs=3)


def test_a_real_mouse_that_grooms_throughout_does_not_soundly_freeze(tmp_path):
    result = arenatrack.freezing(shared("corpus/mtrack-black-grooming") / "Sample_Video_Black_Mouse.mp4", tmp_path)
    assert result.verdict == "doubtful" and "grooming" in result.doubts[0].cause
    assert arenatrack.measure(result.folder, freezing_bodies_per_s=0.3).verdict == "doubtful"
    mended = arenatrack.measure(result.folder, freezing_bodies_per_s=0.01)
    assert mended.summary["freezing_percent"][0] == 0


def test_freezing_in_a_real_video_agrees_with_its_authors_scores():
    folder = shared("corpus/fear-grid-tethered")
    result, scored = arenatrack.freezing(folder / "trial.mp4"), pd.read_csv(folder / "freezing.csv")
    bouts = result.tables["visits"].query("zone == 'freezing'")
    time_s = result.tracks[0].time_s[scored["frame"], None]
    is_freezing = ((bouts["start_s"].to_numpy() <= time_s) & (time_s < bouts["end_s"].to_numpy())).any(axis=1)
    assert len(scored) == 50 and (is_freezing == scored["freezing"]).sum() >= 45 and result.verdict == "sound"
