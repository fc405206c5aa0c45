import os
import signal
import subprocess
import sys
import threading
import time
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from desktop import running, until
from hardware import camera_stream, number_of, numbered_frame
from support import film, loop, shell

import arenatrack
from arenatrack.recordings.video_writer import write_video
from arenatrack.rig.clock import Clock
from arenatrack.rig.feed import Shot
from arenatrack.rig.lights import Lights
from arenatrack.rig.logs import Events
from arenatrack.rig.protocol import read_protocol
from arenatrack.rig.recorder import Recorder
from arenatrack.rig.timeline import plan_timeline
from arenatrack.storage.light_log import dark_spells_s, read_light_changes


def numbers_in(path):
    with arenatrack.open_recording(path) as recording:
        return [number_of(frame.image) for frame in recording.frames()], recording.times_s()


@pytest.mark.windows
def test_a_stream_that_drops_out_leaves_a_logged_gap_and_no_stale_frame(tmp_path):
    with camera_stream() as camera:

        def unplug():
            until(lambda: (tmp_path / "test-001.tif").exists())
            for camera.plugged in (True, False):
                time.sleep(1.5)
            camera.plugged = True

        threading.Thread(target=unplug).start()
        notice = arenatrack.record(
            out=tmp_path, source=camera.url.replace("//", "//me:secret@"), frame_interval_s=0.1, duration_s=8
        )
    numbers, times_s = numbers_in(tmp_path / "test-001.tif")
    assert (np.diff(numbers) > 0).all() and np.diff(times_s).max() > 1.4
    # Each frame shows when it was made, which must be when it is said to be.
    assert np.median(np.abs(np.subtract(numbers, numbers[0]) / 30 - times_s)) < 0.1
    assert {"camera lost", "camera back"} <= set(pd.read_csv(tmp_path / "events.csv")["event"])
    assert "camera lost" in notice.warnings[0]
    assert not any("secret" in file.read_text() for file in tmp_path.glob("*.[cj]s*"))


@pytest.mark.parametrize("colour", [False, True])
def test_stacks_open_in_imagej_with_the_right_pixels_interval_and_scale(imagej, tmp_path, colour):
    if colour:
        still = np.dstack([numbered_frame(5), numbered_frame(6), numbered_frame(7)])
        arenatrack.convert(np.array([still] * 2), tmp_path, frame_interval_s=0.05, colour=True)
        source = 'source = "array/array.tif"\ncolour = true\ntime_stamp = true'
    else:
        import mm_test_adapters

        demo = Path(mm_test_adapters.device_adapter_path()) / "MMConfig_demo.cfg"
        source = f"source = '{demo}'\nexposure_ms = 20\nsize_px = [200, 100]"
    camera = f"[camera]\n{source}\nframe_interval_s = 0.25\npx_per_cm = 4\ncrop_px = [3, 2, 101, 77]\n"
    (tmp_path / "p.toml").write_text(camera + "[schedule]\nduration_s = 2")
    assert shell("record", tmp_path / "p.toml", "--out", tmp_path / "out").exit_code == 0
    with arenatrack.open_recording(tmp_path / "out/test-001.tif") as recording:
        count, last = len(recording), recording.image(len(recording) - 1, "rgb" if colour else "luma")
    run = imagej.batch(f"""
        open("{tmp_path}/out/test-001.tif");
        getDimensions(width, height, channels, slices, frames);
        getPixelSize(unit, pixel, pixel);
        setSlice(nSlices);
        print(width, height, channels, frames, Stack.getFrameInterval(), unit, pixel, getPixel(100, 76) & 0xffffff);""")
    pixel = int.from_bytes(last[76, 100].tobytes()) if colour else last[76, 100]
    assert run.stdout.split() == ["101", "77", "1", str(count), "0.25", "cm", "0.25", str(pixel)]
    assert count >= 6 and pixel > 0


@pytest.mark.parametrize(
    ("format", "suffix"), [pytest.param("tiff", "tif", marks=pytest.mark.windows), ("video", "ts")]
)
def test_after_ten_kills_every_finished_frame_opens_and_the_run_resumes(tmp_path, format, suffix):
    write_video(tmp_path / "in.mp4", (numbered_frame(n) for n in range(1, 2000)), 100, crf=15)
    command = [sys.executable, "-m", "arenatrack", "record", "--out", tmp_path / "out", "--source", tmp_path / "in.mp4"]
    command += ["--frame-interval-s", 0.01, "--duration-s", 900, "--format", format]
    kept = {}
    for number, wait_s in enumerate(np.random.default_rng(len(format)).uniform(0.05, 0.4, 10), 1):
        path = tmp_path / "out" / f"test-001{f'_part-{number}' * (number > 1)}.{suffix}"
        with running(*command, stderr=subprocess.DEVNULL):
            until(lambda path=path: path.exists() and path.stat().st_size)
            time.sleep(wait_s)
        numbers, times_s = numbers_in(path)
        # A frame's time is written just before it, so at most the last of them is of an unfinished frame.
        assert len(pd.read_csv(path.with_suffix(".times.csv"))) - len(numbers) in (0, 1)
        assert (np.diff(numbers) > 0).all() and len(times_s) == len(numbers)
        kept[path] = path.read_bytes()
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert pd.read_csv(tmp_path / "out/events.csv")["event"].tolist().count("resumed") == 9


def test_a_full_disk_and_ctrl_c_end_cleanly(mouse_video, tmp_path):
    resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")

    command = [
        sys.executable,
        "-m",
        "arenatrack",
        "record",
        "--out",
        tmp_path,
        "--source",
        mouse_video,
        "--duration-s",
        "600",
    ]
    command += ["--frame-interval-s", "0.04"]
    full = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (450_000,) * 2),
    )
    assert full.returncode == 1 and "Every finished frame is safe" in full.stdout
    assert len(list(arenatrack.open_recording(tmp_path / "test-001.tif").frames())) == 450_000 // (180 * 240)
    with running(*command, stdout=subprocess.PIPE, text=True) as process:
        until((tmp_path / "test-001_part-2.tif").exists)
        process.send_signal(signal.SIGINT)
        assert "Stopped" in process.stdout.read() and process.wait() == 0
    assert shell("record", "--out", tmp_path, "--source", mouse_video, "--duration-s", 5).exit_code == 2


def test_from_record_to_reaction_time(firmware, tmp_path, monkeypatch):
    """The mouse in front of the camera sets off one second after the board's blue pin goes high."""
    frames = film(np.pad(loop(100, 0.5), [(25, 0), (0, 0)], "edge"))

    class Mouse:
        warnings, lit_at, model = [], None, ""

        def read(self):
            time.sleep(0.02)
            self.lit_at = self.lit_at or (bench.pin(4) > 0 and time.monotonic())
            return frames[min(int(25 * (time.monotonic() - self.lit_at)), 124) if self.lit_at else 0]

        def close(self):
            pass

    monkeypatch.setattr("arenatrack.rig.cameras.PlayedVideo", lambda *_: Mouse())
    with firmware.running() as bench:
        (tmp_path / "p.toml").write_text(f"""
            [camera]
            source = "mouse"
            frame_interval_s = 0.1
            px_per_cm = 5
            [lights]
            port = "{bench.port}"
            channels = {{ green = 1, blue = 2 }}
            [schedule]
            duration_s = 5
            lights = ["blue"]
            light_delay_s = 1
            [analysis]
            command = "compartments"
        """)
        dry = shell("record", tmp_path / "p.toml", "--dry-run", "--out", tmp_path / "out")
        assert "blue to 100%" in dry.output and "Board: answers" in dry.output and "50 frames" in dry.output
        assert not (tmp_path / "out").exists() and not bench.duties
        assert shell("record", tmp_path / "p.toml", "--out", tmp_path / "out").exit_code == 0
        until(lambda: bench.pin(4) == 0)
    row = pd.read_csv(tmp_path / "out/results/summary.csv").iloc[0]
    assert (row["light"], row["light_on_s"]) == ("blue", pytest.approx(1, abs=0.3))
    assert row["reaction_time_s"] == pytest.approx(1.2, abs=0.25)


def test_an_unplugged_board_is_retried_and_the_lamp_set_right(firmware, mouse_video, tmp_path):
    port, notices = tmp_path / "port", []
    options = {"source": str(mouse_video), "duration_s": 12, "port": str(port), "channels": "blue=1", "lights": "blue"}
    (tmp_path / "p.toml").write_text("[lights]\nsilence_s = 2")
    recording = threading.Thread(
        target=lambda: notices.append(arenatrack.record(tmp_path / "p.toml", tmp_path / "out", **options))
    )
    for _ in range(2):
        with firmware.running() as bench:
            port.unlink(missing_ok=True)
            port.symlink_to(bench.port)
            if not recording.is_alive():
                recording.start()
            assert until(lambda: bench.pin(2) == 255)
    recording.join()
    assert {"board lost", "board back"} <= set(pd.read_csv(tmp_path / "out/events.csv")["event"])
    assert len(arenatrack.open_recording(notices[0].files[0])) == 12


class SimulatedTime(Clock):
    """A clock, a camera and a board in one, on which waiting takes no time."""

    period_s, trouble, is_behind, first = 60.0, "", False, numbered_frame(0, (128, 16))

    def __init__(self, start_s):
        self.time_s, self.next_s, self.ramps = start_s, start_s + 60, []

    def now(self):
        return self.time_s

    def next_shot(self, until_s):
        self.time_s = max(self.time_s, min(until_s, self.next_s))
        if self.time_s < self.next_s:
            return None
        self.next_s += 60
        return Shot(self.time_s, self.first)

    def has_fallen_back(self):
        return False

    def set_safe_state(self, *_):
        pass

    def set_light(self, channel, level, ramp_s=0):
        self.ramps += [(self.time_s, channel, level)] * bool(ramp_s)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="only Unix can change a process's time zone")
def test_five_days_across_a_change_of_daylight_saving_on_a_simulated_clock(tmp_path):
    earlier = os.environ.get("TZ")
    os.environ["TZ"] = "CET-1CEST,M3.5.0,M10.5.0/3"
    time.tzset()
    try:
        (tmp_path / "p.toml").write_text("""
            camera = { frame_interval_s = 60 }
            lights = { port = "none", channels = { blue = 5 }, infrared = true }
            photoperiod = { light = "blue", on = "08:00", ramp_s = 1800 }
            schedule = { start = 2026-10-23 12:00:00, duration_s = 432000 }""")
        protocol = read_protocol(tmp_path / "p.toml", {})
        start_s = protocol.schedule.start.timestamp()
        world = SimulatedTime(start_s - 60)
        timeline, events = plan_timeline(protocol, start_s, world.now()), Events(tmp_path, world)
        recorder = Recorder(
            protocol,
            timeline,
            tmp_path,
            world,
            world,
            events,
            Lights(protocol.lights, world, timeline, tmp_path, events, world),
        )
        recorder.run()
    finally:
        os.environ.pop("TZ") if earlier is None else os.environ.update(TZ=earlier)
        time.tzset()
    assert [len(arenatrack.open_recording(file)) for file in recorder.files] == [1440] * 5
    stamps = [
        datetime.fromisoformat(t)
        for file in recorder.files
        for t in pd.read_csv(file.with_suffix(".times.csv"))["clock_time"]
    ]
    assert {after - before for before, after in pairwise(stamps)} == {timedelta(minutes=1)}
    assert {stamp.utcoffset() for stamp in stamps} == {timedelta(hours=2), timedelta(hours=1)}
    assert [(at_s - start_s) / 3600 for at_s, _, _ in world.ramps] == [8 + 12 * n for n in range(10)]
    assert dark_spells_s(read_light_changes(tmp_path, stamps[0]), 432_000)[:2] == [
        (8.25 * 3600, 20.25 * 3600),
        (32.25 * 3600, 44.25 * 3600),
    ]
    assert (recorder.missed, events.troubles) == (0, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[shedule]\nduration_s = 1", "Did you mean schedule?"),
        ("[schedule]\nduraton_s = 1", "Did you mean duration_s?"),
        ("[schedule]\ntests = 2", "duration_s in [schedule] is needed"),
        ('[schedule]\nduration_s = 1\nlights = ["blue"]', "need the board"),
        ('[schedule]\nduration_s = 1\nstart = "01/02/2030 08:00"', "day or the month first"),
        (
            'schedule.duration_s = 1\nlights = {port="x", channels={a=1}}\nphotoperiod = {light="a", ramp_s=9}',
            "relay",
        ),
        ("[schedule]\nduration_s = 1\n[analysis]\ngird = 3", "Did you mean grid?"),
    ],
)
@pytest.mark.windows
def test_a_wrong_protocol_is_refused_before_any_device_is_touched(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    run = shell("record", tmp_path / "p.toml", "--out", tmp_path / "out")
    assert run.exit_code == 2 and message in run.output


def test_record_experiment_shows_a_live_picture_and_stops_by_its_button(imagej, mouse_video, tmp_path):
    with imagej.started():
        imagej.choose("Record Experiment...")
        imagej.fill("Record Experiment", 2, str(tmp_path / "out"), 2, str(mouse_video), 1, "0.1", 3, "600")
        imagej.window("Live.*")
        assert until(lambda: float(imagej.ask('return "" + getValue("Mean");')) > 100)
        imagej.press("Start (S)")
        until(Path(tmp_path / "out/test-001.tif").exists)
        imagej.window("Record Experiment")
        imagej.do("key", "q")
        assert until(lambda: "Stopped" in imagej.ask('return "" + getInfo("log");'))


def run_simulated(folder, world, schedule, **recorder_options):
    """A schedule that began at the time 1e9, with a blue light."""
    tables = {"camera": {"frame_interval_s": 60}, "lights": {"port": "none", "channels": {"blue": 1}}}
    protocol = read_protocol(None, tables | {"schedule": {"lights": ["blue"], **schedule}})
    timeline, events = plan_timeline(protocol, 1e9, world.now()), Events(folder, world)
    lights = Lights(protocol.lights, world, timeline, folder, events, world)
    Recorder(protocol, timeline, folder, world, world, events, lights, **recorder_options).run()
    return pd.read_csv(folder / "events.csv")


def test_a_reset_just_before_a_change_of_light_is_noticed(tmp_path):
    class Resetting(SimulatedTime):
        """As the firmware does, it forgets a reset when a lamp is set."""

        set_s = 0

        def has_fallen_back(self):
            return self.set_s < 1e9 + 61 <= self.time_s

        def set_light(self, *_):
            self.set_s = self.time_s

    events = run_simulated(tmp_path, Resetting(1e9), {"duration_s": 300, "light_delay_s": 62})
    assert "board reset" in events["event"].tolist()


def test_a_resumed_run_names_the_tests_that_it_has_missed_or_joined_late(tmp_path):
    (tmp_path / "test-001.tif").touch()
    events = run_simulated(tmp_path, SimulatedTime(1e9 + 700), {"duration_s": 300, "tests": 4}, is_resumed=True)
    details = events.groupby("event")["detail"].agg(list)
    assert [detail[0] for detail in details["test missed"]] == ["2"]
    assert details["test began"] == ["3, joined late, light: blue", "4, light: blue"]


def test_each_tests_analysis_has_the_first_ones_set_up_and_the_cameras_scale(mouse_video, tmp_path):
    (tmp_path / "p.toml").write_text('[analysis]\ncommand = "track"')
    options = {"frame_interval_s": 0.1, "duration_s": 3, "tests": 2, "format": "video", "px_per_cm": 5}
    notice = arenatrack.record(tmp_path / "p.toml", tmp_path / "out", source=str(mouse_video), **options)
    first, second = (arenatrack.open_result(tmp_path / "out/results" / file.stem) for file in notice.files)
    assert first.observation.details.placement.fingerprint == second.observation.details.placement.fingerprint
    assert "distance_cm" in first.summary and not [text for text in notice.warnings if "analysis" in text]
