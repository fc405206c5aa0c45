"""What goes wrong while nobody watches."""

import os
import threading
from contextlib import closing

import numpy as np
import pytest
import tifffile
from desktop import until
from hardware import camera_stream
from support import film, loop

import arenatrack
from arenatrack.model.errors import ArenaTrackError, DeviceError
from arenatrack.model.secrets import without_password
from arenatrack.rig.cameras import Camera, open_camera
from arenatrack.rig.clock import Clock
from arenatrack.rig.feed import Feed
from arenatrack.rig.lights import Lights
from arenatrack.rig.logs import Events, Log
from arenatrack.rig.protocol import CameraPlan, read_protocol
from arenatrack.rig.timeline import plan_timeline


def test_a_camera_that_never_comes_back_is_a_failure_and_the_folder_has_one_recorder(tmp_path, mouse_video):
    refusals = []
    with camera_stream() as camera:

        def meanwhile():
            until(lambda: (tmp_path / "test-001.tif").exists())
            camera.plugged = False
            try:
                arenatrack.record(out=tmp_path, source=str(mouse_video), frame_interval_s=0.1, duration_s=8)
            except ArenaTrackError as error:
                refusals.append(str(error))

        (other := threading.Thread(target=meanwhile)).start()
        notice = arenatrack.record(out=tmp_path, source=camera.url, frame_interval_s=0.1, duration_s=8)
        other.join()
    assert not notice.ok and "incomplete" in notice.lines[0]
    assert "Another run is recording" in refusals[0]


def test_a_mute_board_is_waited_for_beside_the_filming(tmp_path):
    tables = {"camera": {}, "schedule": {"duration_s": 60}, "lights": {"port": "mute", "channels": {"blue": 1}}}
    protocol, clock, gives_up, attempts = read_protocol(None, tables), Clock(), threading.Event(), []

    def connect(port):
        attempts.append(gives_up.wait(20))
        raise DeviceError("mute")

    timeline = plan_timeline(protocol, clock.now(), clock.now())
    lights = Lights(protocol.lights, None, timeline, tmp_path, Events(tmp_path, clock), clock)
    lights.connect = connect
    lights.update()
    gives_up.set()
    lights.close()
    assert attempts == [True]


def test_another_camera_that_takes_the_number_is_not_filmed():
    models = iter(["Ours", *["Laptop"] * 99])

    class BrieflyThere(Camera):
        def __init__(self, plan, colour):
            super().__init__()
            self.model, self.frames = next(models), [np.zeros((9, 9), np.uint8)] * 2

        def read(self):
            if not self.frames:
                raise DeviceError("gone")
            return self.frames.pop()

        def close(self):
            pass

    with closing(Feed(CameraPlan(), False, Clock(), BrieflyThere)) as feed:
        assert until(lambda: "Laptop has taken the number of Ours" in feed.trouble)
        assert [bool(feed.next_shot(0)) for _ in range(2)] == [True, False]


def test_the_dry_run_stores_a_real_frame(tmp_path):
    tifffile.imwrite(tmp_path / "deep.tif", np.array(film(loop(9)), np.uint16) * 200, imagej=True)
    with pytest.raises(ArenaTrackError, match="8 bits"):
        arenatrack.record(source=str(tmp_path / "deep.tif"), duration_s=5, format="video", dry_run=True)


def test_a_stack_whose_last_times_are_missing_opens_with_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array(film(loop(20))), imagej=True)
    (tmp_path / "a.times.csv").write_text("frame,time_s\n" + "".join(f"{n},{n / 2}\n" for n in range(17)))
    with arenatrack.open_recording(tmp_path / "a.tif") as recording:
        assert recording.times_s()[-1] == 9.5 and "3 frames early" in recording.warnings[0]


@pytest.mark.parametrize(
    ("address", "kept"),
    [
        ("mysql://me@lab:s3cret@host:3306/db", "mysql://me@lab@host:3306/db"),
        ("mysql://me:s3@cr/et@host/db?charset=utf8&key=s3cret", "mysql://me@host/db?charset=utf8"),
        ("mysql://me@host:3306/db?password=s3@cret", "mysql://me@host:3306/db"),
        ("rtsp://cam:554/user=admin&password=s3cret&channel=1", "rtsp://cam:554/..."),
        ("http://cam:80/video.cgi?loginpas=s3@cret", "http://cam:80/..."),
        ("rtsp://s3cret@[::1]", "rtsp://[::1]"),
        ("sqlite:///C:/a@b.sqlite", "sqlite:///C:/a@b.sqlite"),
    ],
)
def test_only_the_safe_parts_of_an_address_are_kept(address, kept):
    assert without_password(address) == kept


@pytest.mark.parametrize("can_stay_awake", [True, False])
def test_the_computer_is_kept_awake_or_the_log_says_that_it_may_sleep(
    can_stay_awake, tmp_path, mouse_video, monkeypatch
):
    # wakepy's own switches for tests
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS" if can_stay_awake else "WAKEPY_FORCE_FAILURE", "yes")
    arenatrack.record(out=tmp_path, source=str(mouse_video), frame_interval_s=0.1, duration_s=1)
    assert ("may sleep" in (tmp_path / "events.csv").read_text()) != can_stay_awake


def test_an_exposure_that_the_camera_does_not_take_is_warned_of():
    with camera_stream() as stream, closing(open_camera(CameraPlan(source=stream.url, exposure_ms=7), False)) as camera:
        assert "does not take exposure_ms" in camera.warnings[0]


def test_a_table_reaches_the_disk_as_it_grows(tmp_path, monkeypatch):
    synced_bytes = []
    monkeypatch.setattr("arenatrack.rig.logs._SYNC_S", -1)
    monkeypatch.setattr("os.fsync", lambda file: synced_bytes.append(os.fstat(file).st_size))
    with closing(Log(tmp_path / "a.times.csv", ["frame"])) as log:
        log.add(0)
    assert synced_bytes == [len("frame\n"), len("frame\n0\n")]
