"""Time that a recording lacks is not passed over, whatever its format."""

from datetime import datetime, timedelta

import av
import cv2
import numpy as np
import pytest
import tifffile
from support import film, loop

import arenatrack
from arenatrack.recordings.frame_times import format_frame_times
from arenatrack.recordings.picture_names import places_in_time
from arenatrack.storage.event_log import doubts_about_lamps, read_events

START = datetime.fromisoformat("2026-03-01T08:00:00+01:00")


@pytest.mark.parametrize("name", ["cam_{time:%Y-%m-%d_%H-%M-%S}", "img{number:04}_{time:%H%M%S}", "{epoch}"])
def test_missing_pictures_are_noticed_in_names_with_a_clock(tmp_path, name):
    numbers = [*range(20), *range(30, 50)]
    for number in numbers:
        time = START + timedelta(seconds=10 * number)
        file = name.format(number=number, time=time, epoch=int(time.timestamp()))
        cv2.imwrite(str(tmp_path / f"{file}.png"), np.zeros((32, 32), np.uint8))
    with arenatrack.open_recording(tmp_path, 10) as recording:
        assert (recording.times_s() / 10).tolist() == numbers and "10 numbers are missing" in recording.warnings[0]


@pytest.mark.parametrize("interval_s", [61, 90, 150, 3600])
def test_a_clock_in_minutes_and_summer_time_make_no_holes(interval_s):
    times = [datetime(2026, 3, 29, 1, 30) + timedelta(seconds=interval_s * number) for number in range(100)]
    times = [time + timedelta(hours=time >= datetime(2026, 3, 29, 2)) for time in times]
    assert places_in_time([f"cam_{time:%Y%m%d_%H%M}" for time in times]).tolist() == list(range(100))


@pytest.mark.parametrize("step", [1, 30, 40, 100, 1000])
def test_a_counter_shows_holes_whatever_its_step(step):
    numbers = [*range(20), *range(30, 80)]
    assert places_in_time([f"frame_{step * number:06}" for number in numbers]).tolist() == numbers


def test_a_video_whose_clock_starts_again_is_doubted(tmp_path):
    with (tmp_path / "joined.mpg").open("wb") as file:
        for first in (1000, 25):
            with av.open(file, "w", "mpeg") as container:
                stream = container.add_stream("mpeg2video", 25, width=240, height=180)
                for number, image in enumerate(film(loop(40))):
                    frame = av.VideoFrame.from_ndarray(image, format="gray")
                    frame.pts = first + number
                    container.mux(stream.encode(frame))
                container.mux(stream.encode())
    with arenatrack.open_recording(tmp_path / "joined.mpg") as recording:
        assert len(recording) == 40 and "joined from parts" in " ".join(recording.warnings)


def write_test(folder, times_s, light_s):
    tifffile.imwrite(folder / "test.tif", film(loop(len(times_s))))
    (folder / "test.times.csv").write_bytes(format_frame_times(times_s, START))
    lit = (START + timedelta(seconds=light_s)).isoformat()
    (folder / "lights.csv").write_text(f"clock_time,light,level,ramp_s\n{lit},blue,1,0\n")
    return folder / "test.tif"


def test_a_converted_stack_keeps_its_hole_its_clock_and_its_lights(tmp_path):
    times_s = np.arange(100) / 25 + 3 * (np.arange(100) >= 50)
    stack = arenatrack.convert(write_test(tmp_path, times_s, 1), tmp_path / "out").folder / "test.tif"
    result = arenatrack.compartments(stack, arena="20,15,220,165")
    assert result.summary["light_on_s"][0] == 1 and "no frames for 3.0 s" in result.doubts[0].cause


def test_a_light_that_came_on_before_the_camera_is_doubted(tmp_path):
    result = arenatrack.compartments(write_test(tmp_path, np.arange(100) / 25, -9), arena="20,15,220,165")
    assert ["9 s before the first frame" in doubt.cause for doubt in result.doubts] == [True]


@pytest.mark.parametrize(
    ("events", "is_doubted"),
    [
        ({-9: "board lost", -5: "board back", 70: "board lost"}, False),
        ({-9: "board lost", -5: "resumed"}, False),
        ({-9: "board lost"}, True),
        ({-9: "board lost", 5: "board back"}, True),
        ({5: "board reset"}, True),
        ({63: "board reset"}, True),
    ],
)
def test_a_board_that_was_lost_during_a_test_is_doubted(tmp_path, events, is_doubted):
    lines = [f"{(START + timedelta(seconds=time_s)).isoformat()},{event},\n" for time_s, event in events.items()]
    (tmp_path / "events.csv").write_text("".join(["clock_time,event,detail\n", *lines]))
    assert len(doubts_about_lamps(read_events(tmp_path, START), 60)) == is_doubted


def measure_test(folder, events, lights, times_s=None):
    """`events` and `lights` are the logs' lines after the clock time, by the time from the first frame."""
    stack = write_test(folder, np.arange(100) / 25 if times_s is None else times_s, 0)
    for name, header, rows in (("events", "event,detail", events), ("lights", "light,level,ramp_s", lights)):
        lines = [f"{(START + timedelta(seconds=time_s)).isoformat()},{row}\n" for time_s, row in rows.items()]
        (folder / f"{name}.csv").write_text("".join([f"clock_time,{header}\n", *lines]))
    result = arenatrack.compartments(stack, arena="20,15,220,165", px_per_cm=5)
    return result.summary.iloc[0], " ".join(doubt.cause for doubt in result.doubts)


BEGAN = {0.01: 'test began,"1, light: blue"'}


def test_the_tests_own_light_is_measured_and_not_the_house_light(tmp_path):
    row, causes = measure_test(tmp_path, BEGAN, {-0.1: "house,1,0", 1: "blue,1,0"})
    assert (row["light"], row["light_on_s"], causes) == ("blue", 1, "")
    row, causes = measure_test(tmp_path, {0.01: 'test began,"1, light: none"'}, {-0.1: "house,1,0"})
    assert "light" not in row and not causes


def test_a_light_that_the_log_lacks_is_doubted(tmp_path):
    assert "does not show it coming on" in measure_test(tmp_path, BEGAN, {-1: "blue,0,0", 1: "blu"})[1]
    (tmp_path / "lights.csv").write_bytes(b"clock_time,light,level,ramp_s\n" + bytes(40))
    assert arenatrack.compartments(tmp_path / "test.tif", light_on_s=1).summary["light_on_s"][0] == 1


def test_both_parts_of_an_interrupted_test_are_doubted_and_only_the_first_has_a_reaction(tmp_path):
    row, causes = measure_test(tmp_path, BEGAN | {4: "stopped,"}, {1: "blue,1,0"})
    assert row["reaction_time_s"] > 0 and "only a part" in causes
    row, causes = measure_test(tmp_path, {0.01: 'test began,"1, joined late, light: blue"'}, {0.05: "blue,1,0"})
    assert "reaction_time_s" not in row and "only a part" in causes


def test_a_reaction_that_is_not_known_does_not_pass_for_none(tmp_path):
    row, causes = measure_test(tmp_path, {}, {-1.5: "blue,1,0"})
    assert np.isnan(row["reaction_time_s"]) and "not known where the animal was" in causes
