"""What many tests need: outside things that may be missing, and small made-up recordings."""

import os
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from arenatrack.cli import main
from arenatrack.model.regions import Polygon
from arenatrack.model.result import Observation, Source
from arenatrack.model.track import Appearance, track_through
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import Sensor, oval, paint, place, rodent_body, rodent_tail

ROOT = Path(__file__).parent.parent


def require(is_there, reason):
    """Skip without it, except in CI, where a skipped test would hide a broken set-up."""
    if not is_there:
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)


def shared(name):
    path = ROOT.parent / "shared" / name
    require(path.exists(), f"../shared/{name} is not here")
    return path


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    require(found, f"{name} is not installed: see scripts/system-packages.txt")
    return found


def shell(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def loop(count, turns=1.0, centre=(120, 90), radii=(60, 45)):
    angles = np.linspace(0, 2 * np.pi * turns, count)
    return np.column_stack([centre[0] + radii[0] * np.cos(angles), centre[1] + radii[1] * np.sin(angles)])


def box_floor():
    floor = np.full((180, 240), 70, np.float32)
    paint(floor, np.array([(20, 15), (220, 15), (220, 165), (20, 165)]), 190)
    return floor


def round_floor():
    floor = np.full((180, 240), 70, np.float32)
    paint(floor, oval(164, 164, 200) + np.array([120, 90]), 190)
    return floor


def film(path_px, floor=None, level=30, length=22, decorate=None):
    """Frames of a mouse that follows the path. It is out of view where the path is NaN."""
    floor = box_floor() if floor is None else floor
    sensor, heading, frames = Sensor(floor.shape, 2, 0), 0.0, []
    for frame, xy in enumerate(path_px):
        canvas = floor.copy()
        step = path_px[min(frame + 1, len(path_px) - 1)] - xy
        heading = np.arctan2(step[1], step[0]) if np.hypot(*step) > 0.2 else heading
        if not np.isnan(xy[0]):
            paint(canvas, place(rodent_tail(length, 0), xy, heading), level)
            paint(canvas, place(rodent_body(length), xy, heading), level)
        if decorate:
            decorate(canvas, frame)
        frames.append(sensor.capture(canvas))
    return np.array(frames)


def draw_clock(canvas, frame):
    cv2.putText(text := np.zeros(canvas.shape, np.uint8), f"00:{frame // 5:02}", (2, 16), 0, 0.6, 255, 2)
    canvas[text > 0] = 255


def errors_px(result, path_px, animal=0):
    return np.hypot(*(result.tracks[animal].xy_px - path_px).T)


def store_tracks(assay, folder, paths_px, interval_s, pause=(0, 0), **options):
    """A result folder of known paths, as if they had been tracked in a picture of 600 by 400.

    `pause` is the frame before which the camera was off, and for how many seconds.
    """
    time_s = np.arange(len(next(iter(paths_px.values())))) * float(interval_s)
    time_s[pause[0] :] += pause[1]
    look = Appearance("dark", 30, 150, 75, 20, 8, 130)
    tracks = [track_through(name, time_s, np.array(xy, float), look) for name, xy in paths_px.items()]
    source, picture = Source(folder.name, "", 0, folder.name), np.full((400, 600), 150, np.uint8)
    observation = Observation(source, [Polygon.whole_frame(picture.shape)], tracks, {"trail": picture})
    return assay.finish(observation, assay.settings(**options), [], folder)


def two_alike(count=200):
    """Frames of two like mice on loops that cross, and their paths. The second is a little the darker."""
    first, second = loop(count, 1.5, (95, 90), (50, 45)), loop(count, -1.1, (150, 90), (45, 50))

    def other(canvas, frame):
        step = second[min(frame + 1, count - 1)] - second[max(frame - 1, 0)]
        paint(canvas, place(rodent_body(22), second[frame], np.arctan2(step[1], step[0])), 25)

    return film(first, level=40, decorate=other), first, second


def bumped(frames, shift_px=(9, -6), turn_deg=3, zoom=1):
    """The frames from a camera that has moved, and the 2x3 map that leads there."""
    height, width = frames[0].shape[:2]
    matrix = cv2.getRotationMatrix2D((width / 2, height / 2), turn_deg, zoom)
    matrix[:, 2] += shift_px
    moved = [cv2.warpAffine(frame, matrix, (width, height), borderMode=cv2.BORDER_REPLICATE) for frame in frames]
    return np.array(moved), matrix


def write_trials(folder, **films):
    folder.mkdir(exist_ok=True)
    for name, frames in films.items():
        write_video(folder / f"{name}.mp4", frames, 25)
    return folder
