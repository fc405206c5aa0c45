"""Every kind of tracking goes through the one scan, and so gets stretches, resuming, dark frames and hands."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import cv2
import numpy as np
import pandas as pd
import psutil
import pytest
from support import film, loop

import arenatrack
from arenatrack.model.errors import CancelledError
from arenatrack.model.helper import Helper
from arenatrack.recordings.joined import JoinedRecording
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint, place, rodent_body
from arenatrack.simulation.lobsters import Tank
from arenatrack.tracking import helpers
from arenatrack.vision.aruco_tags import ArucoReader, dictionary_of
from arenatrack.vision.shape_tags import ShapeReader

COUNT = 520
FIRST, SECOND = loop(COUNT, 4, (65, 90), (25, 45)), loop(COUNT, 3, (175, 90), (25, 45))
HALVES = [arenatrack.Polygon.rectangle(name, left, 15, left + 100, 165) for name, left in (("a", 20), ("b", 120))]
KINDS = {
    "group": lambda *given: arenatrack.track(*given, animals=2),
    "compartments": lambda *given: arenatrack.compartments(*given, arena=HALVES),
    "marks": lambda *given: arenatrack.encounters(*given, marks="a=red,b=blue", px_per_cm=5),
    "arenas": lambda *given: as_one(arenatrack.track(*given, arenas=2, arena=HALVES)),
}


def as_one(batch):
    """The results of several arenas, with all their tracks."""
    results = [done.result or arenatrack.open_result(done.folder) for done in batch.done]
    return SimpleNamespace(
        track=pd.concat([result.track for result in results], ignore_index=True),
        tracks=[track for result in results for track in result.tracks],
        warnings=[warning for result in results for warning in result.warnings],
        observation=results[-1].observation,
    )


def pair(extra=lambda canvas, frame: None, second=SECOND):
    """Two mice in RGB, with a red and a blue spot."""

    def decorate(canvas, frame):
        if not np.isnan(second[frame, 0]):
            paint(canvas, place(rodent_body(22), second[frame], 1), 30)
        extra(canvas, frame)

    frames = np.repeat(film(FIRST, decorate=decorate)[..., None], 3, axis=3)
    for frame, image in enumerate(frames):
        for xy, channel in ((FIRST[frame], 0), (second[frame], 2)):
            if not np.isnan(xy[0]) and image.max() > 50:
                x, y = np.rint(xy).astype(int)
                image[y - 2 : y + 3, x - 2 : x + 3, channel] = 140
    return frames


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("pair") / "pair.mp4"
    write_video(path, pair(), 25)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_stretches_and_a_resumed_run_give_exactly_the_tracks_of_one_pass(kind, video, tmp_path, monkeypatch):
    in_stretches = KINDS[kind](video)
    pictures, starts = VideoRecording.pictures, []

    def stopping_once(recording, channel, wanted, threads):
        starts.append(wanted.start)
        for index, picture in pictures(recording, channel, wanted, threads):
            if index == 300 and len(starts) == 1:
                raise CancelledError
            yield index, picture

    monkeypatch.setattr(VideoRecording, "entry_points", lambda recording: [0])
    monkeypatch.setattr(VideoRecording, "pictures", stopping_once)
    with pytest.raises(CancelledError):
        KINDS[kind](video, tmp_path)
    resumed = KINDS[kind](video, tmp_path)
    assert 200 < starts[1] <= 300
    pd.testing.assert_frame_equal(resumed.track, in_stretches.track)
    assert np.abs(resumed.tracks[0].xy_px - FIRST).max() < 3


@pytest.mark.parametrize("kind", KINDS)
def test_in_dark_frames_the_animals_are_lost_and_the_cause_is_named(kind, tmp_path):
    def black_out(canvas, frame):
        canvas *= frame < 400

    write_video(tmp_path / "dark.mp4", pair(black_out), 25)
    result = KINDS[kind](tmp_path / "dark.mp4")
    assert set(result.track["state"][result.track["frame"] >= 400]) == {"lost"}
    assert any("dark or blank" in warning for warning in result.warnings)


@pytest.mark.parametrize("kind", KINDS)
def test_an_animal_that_a_hand_takes_is_absent_and_the_other_goes_on(kind, tmp_path):
    second = SECOND.copy()
    second[400:] = np.nan

    def hand(canvas, frame):
        if 380 < frame < 420:
            x, y = SECOND[400] + (4 * abs(frame - 400), 0)
            paint(canvas, np.array([(x, y - 10), (300, y - 14), (300, y + 14), (x, y + 10)]), 120)
            paint(canvas, oval(44, 36) + np.array([x, y]), 120)

    write_video(tmp_path / "taken.mp4", pair(hand, second), 25)
    states = KINDS[kind](tmp_path / "taken.mp4").track.groupby("animal", observed=True)["state"].last()
    assert sorted(states.astype(str)) == ["absent", "seen"]


@pytest.fixture
def helped(monkeypatch):
    """Switches helpers on for any video. It gives a list of their processes, and one of the stretches that they did."""

    def switch_on():
        processes, stretches, call = [], [], Helper.call

        def noting(helper, work, stretch, threads):
            processes.append(helper._process)
            delivery = call(helper, work, stretch, threads)
            stretches.append(stretch)
            return delivery

        monkeypatch.setattr(helpers, "_FEWEST_PIXELS", 1)
        monkeypatch.setattr(helpers, "count_threads", lambda: 3)
        monkeypatch.setattr(Helper, "call", noting)
        return processes, stretches

    return switch_on


@pytest.mark.parametrize("kind", KINDS)
def test_helpers_give_exactly_the_result_of_one_process_and_then_end(kind, helped, tmp_path):
    def flicker(canvas, frame):
        canvas *= frame % 200 < 190

    write_video(video := tmp_path / "pair.mp4", pair(flicker), 25)
    alone = KINDS[kind](video)
    processes, stretches = helped()
    together = KINDS[kind](video)
    assert len(stretches) >= 2 and all(process.poll() is not None for process in processes)
    pd.testing.assert_frame_equal(together.track, alone.track, check_exact=True)
    assert together.warnings == alone.warnings and any("dark or blank" in warning for warning in alone.warnings)
    assert np.array_equal(together.observation.evidence.movement, alone.observation.evidence.movement)
    assert np.array_equal(together.observation.pictures["trail"], alone.observation.pictures["trail"])


@pytest.mark.parametrize("is_joined", [False, True])
def test_damage_that_a_helper_meets_is_warned_of(is_joined, video, helped, tmp_path):
    content = bytearray(video.read_bytes())
    content[len(content) // 4 : len(content) // 4 + 600] = bytes(600)
    (damaged := tmp_path / "damaged.mp4").write_bytes(content)

    def warnings():
        recording = VideoRecording(damaged)
        return KINDS["group"](JoinedRecording([recording, VideoRecording(video)]) if is_joined else recording).warnings

    (warning,) = [warning for warning in warnings() if "could be read whole" in warning]
    _, stretches = helped()
    assert warning in warnings() and 0 in [stretch.start for stretch in stretches]


def test_a_frame_that_came_out_otherwise_in_a_helper_shows_that_the_stretches_do_not_join(video):
    recording = VideoRecording(video)
    copy = pickle.loads(pickle.dumps(recording))
    list(recording.pictures("luma", range(250), 1))
    list(copy.pictures("luma", range(250, 260), 1))
    recording.add_notes(copy.notes())
    assert recording.joins_at(250)
    copy.notes()[0].seams[250] = {0}
    recording.add_notes(copy.notes())
    assert not recording.joins_at(250)


@pytest.mark.parametrize("fault", ["no Python", "killed"])
def test_the_work_of_a_helper_that_fails_is_done_without_it(fault, video, helped, monkeypatch):
    alone = KINDS["group"](video)
    _, stretches = helped()
    call = Helper.call

    def killing(helper, *arguments):
        helper._process.kill()
        return call(helper, *arguments)

    if fault == "killed":
        monkeypatch.setattr(Helper, "call", killing)
    else:
        monkeypatch.setattr(sys, "executable", str(video.with_name("missing")))
    pd.testing.assert_frame_equal(KINDS["group"](video).track, alone.track)
    assert stretches == []


def test_a_helper_ends_when_its_parent_is_killed():
    code = "from arenatrack.model.helper import Helper; h = Helper([]); print(h._process.pid, flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        helper = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        while helper.status() != psutil.STATUS_ZOMBIE:  # until the test's time limit
            time.sleep(0.1)
    assert not helper.is_running() or helper.status() == psutil.STATUS_ZOMBIE


def test_the_readers_of_tags_can_be_sent_to_a_helper():
    image, within = next(Tank(0, 2, 0).frames()), np.full((560, 1200), 255, np.uint8)
    image[200:260, 500:560] = 255
    image[206:254, 506:554] = cv2.aruco.generateImageMarker(dictionary_of("4X4_50"), 7, 48)
    for reader in (ShapeReader(32, within), ArucoReader("4X4_50", within, 48)):
        assert pickle.loads(pickle.dumps(reader)).read(image) == reader.read(image) != []
