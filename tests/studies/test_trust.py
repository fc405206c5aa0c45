"""What a batch and its pages say about trust."""

import json
import re
import shutil

import cv2
import numpy as np
import pandas as pd
import pytest
from support import box_floor, film, loop, shell

import arenatrack
from arenatrack.commands.review import stops_for
from arenatrack.fiji.dialogs import in_fiji_words
from arenatrack.model.front_end import speaking
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint

PATH = loop(100, 1.5)
HALF_LOST = np.vstack([loop(70), np.full((30, 2), np.nan)])


def batch_of(folder, **films):
    folder.mkdir(exist_ok=True)
    usual = {name: film(loop(100, turns)) for name, turns in (("a", 1), ("b", 1.2), ("c", 1.4))}
    for name, frames in (usual | films).items():
        write_video(folder / f"{name}.mp4", frames, 25)
    return folder


def verdicts(batch):
    return dict(zip(batch.summary["recording"].str[0], batch.summary["verdict"], strict=True))


@pytest.mark.parametrize("has_out", [True, False])
def test_a_trial_whose_animal_is_unlike_the_rest_is_doubted(tmp_path, has_out):
    videos, out = batch_of(tmp_path / "in", d=film(PATH, length=48)), tmp_path / "out" if has_out else None
    batch = arenatrack.track(videos, out, jobs=1)
    assert verdicts(batch) == {"a": "sound", "b": "sound", "c": "sound", "d": "doubtful"}
    assert [doubt.kind for doubt in batch.done[3].doubts] == ["unlike the batch"]
    if out:
        assert pd.read_csv(out / "summary.csv")["verdict"].tolist() == ["sound"] * 3 + ["doubtful"]
        assert all(done.was_skipped for done in arenatrack.track(videos, out, jobs=1).done)
        # With a set-up of its own it is no longer odd.
        for name in "abc":
            (videos / f"{name}.mp4").unlink()
        shutil.rmtree(out / "setups")
        assert verdicts(arenatrack.track(videos, out, jobs=1)) == {"d": "sound"}


def test_a_trial_whose_arena_was_not_found_gets_that_of_the_others(tmp_path):
    batch = arenatrack.track(batch_of(tmp_path, d=film(PATH, np.full((180, 240), 190, np.float32))), jobs=1)
    assert batch.summary["time_centre_s"].notna().all() and "their reading" in batch.done[3].warnings[0]


def test_a_trial_that_followed_the_wrong_thing_is_tracked_with_the_others_reading(tmp_path):
    def lamp(canvas, frame):
        paint(canvas, oval(44, 30) + loop(100, -3, radii=(15, 8))[frame], 255)

    frames = film(PATH, box_floor() - 60, level=85, decorate=lamp)
    assert arenatrack.track(frames, frame_interval_s=0.04).tracks[0].appearance.polarity == "light"
    arenatrack.track(batch_of(tmp_path / "in", d=frames), tmp_path / "out", jobs=1)
    result = arenatrack.open_result(tmp_path / "out/d")
    assert np.hypot(*(result.tracks[0].xy_px - PATH).T).max() < 3
    assert json.loads((tmp_path / "out/d/run.json").read_text())["settings"]["polarity"] == "auto"


def test_an_arena_of_another_size_is_doubted(tmp_path):
    small = np.full((180, 240), 70, np.float32)
    paint(small, np.array([(45, 30), (195, 30), (195, 150), (45, 150)]), 190)
    (doubt,) = arenatrack.track(batch_of(tmp_path, d=film(PATH, small)), jobs=1).done[3].doubts
    assert "another size" in doubt.cause


def test_the_batch_page_counts_and_sorts_verdicts_and_shows_strips_and_refusals(tmp_path):
    failed = film(np.vstack([loop(30), np.full((70, 2), np.nan)]))
    videos = batch_of(tmp_path / "in", d=film(HALF_LOST), e=failed, f=film(np.full((50, 2), np.nan)))
    done = shell("track", videos, "--out", tmp_path / "out", "--jobs", 2)
    assert done.exit_code == 1 and "3 sound, 1 doubtful, 1 failed" in done.output
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert re.findall(r'src="./(.)(?:/close-ups|.refused).png"', page) == list("fedabc")
    assert re.findall(r">(\d \w+)</span>", page) == ["1 failed", "1 doubtful", "3 sound"]


def test_a_doubtful_result_does_not_change_the_exit_status(tmp_path):
    write_video(tmp_path / "a.mp4", film(HALF_LOST), 25)
    done = shell("track", tmp_path / "a.mp4", "--out", tmp_path)
    assert done.exit_code == 0 and re.search("Verdict +doubtful", done.output)
    assert pd.read_csv(tmp_path / "a/doubts.csv").iloc[0, :5].tolist() == ["lost", 1, 70, 99, 30]


def test_a_refusal_leaves_a_picture_and_says_what_was_rejected(tmp_path):
    floor = box_floor()
    paint(floor, oval(22, 10) + np.array([24, 90]), 70)
    write_video(tmp_path / "a.mp4", film(np.full((50, 2), np.nan), floor), 25)
    with pytest.raises(arenatrack.NothingFoundError, match=r"It keeps its place.* is in .*a\.refused\.png") as refusal:
        arenatrack.track(tmp_path / "a.mp4", tmp_path / "out")
    assert np.array_equal(cv2.imread(str(tmp_path / "out/a.refused.png"))[..., ::-1], refusal.value.picture)
    write_video(tmp_path / "a.mp4", film(PATH), 25)
    arenatrack.track(tmp_path / "a.mp4", tmp_path / "out")
    assert not (tmp_path / "out/a.refused.png").exists()


def test_a_remedy_is_in_the_words_of_the_front_end_in_every_process(tmp_path):
    videos = batch_of(tmp_path / "in", d=film(HALF_LOST))
    assert arenatrack.track(videos, jobs=2).done[3].doubts[0].remedy.endswith("with arenatrack.review().")
    with speaking(in_fiji_words):
        shell("track", videos, "--out", tmp_path / "out", "--jobs", 2)
    assert "with Review Track.</b>" in (tmp_path / "out/d/report.html").read_text("utf-8")


def test_the_report_leads_with_verdict_close_ups_and_time_line(tmp_path):
    result = arenatrack.track(film(HALF_LOST), tmp_path, frame_interval_s=0.04, px_per_cm=5)
    page = (result.folder / "report.html").read_text("utf-8")
    marks = [
        "verdict doubtful",
        'alt="Check the path"',
        'alt="Close-ups"',
        '<i class="lost"',
        "Main measures",
        "Movement",
    ]
    places = [page.index(mark, page.index("<body>")) for mark in marks]
    assert places == sorted(places)
    close_ups = result.observation.close_ups
    assert len(close_ups) == 12 and sum(one.frame >= 70 for one in close_ups) >= 3
    for one in close_ups[:5]:  # the dark mouse is in the middle
        assert one.image[80, 80] < 60 and np.add(one.corner_px, 80 * one.scale) == pytest.approx(
            HALF_LOST[one.frame], abs=2
        )


def test_review_stops_where_each_doubt_begins():
    result = arenatrack.track(film(HALF_LOST), frame_interval_s=0.04)
    assert stops_for(result, result.tracks[0]) == {70: result.doubts[0]}
