"""Store one of everything that users keep, from simulated scenes: `python scripts/make_format_fixtures.py DIR`.

Run it into a new folder of tests/fixtures when a stored format changes. The folders already there never change.
"""

import json
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from shutil import copyfile, copytree, ignore_patterns

import cv2
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import Sensor, paint, place, rodent_body, rodent_tail
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze

PROTOCOL = """[camera]
source = "0"
frame_interval_s = 0.5

[lights]
port = "COM4"
channels = { blue = 1, green = 2 }

[schedule]
tests = 4
duration_s = 300
rest_s = 600
lights = ["blue", "green"]
"""


def store(folder: Path) -> None:
    (folder / "protocol.toml").write_text(PROTOCOL)
    (folder / "settings.toml").write_text("pool_diameter_cm = 126\ntime_limit_s = 60\n")
    arenatrack.calibrate(out=folder / "calibration.json", points="10,10,130,100", length_cm=30)

    simulate_water_maze(Path("trial.mp4"), replace(Trial(), size=(256, 192), frames_per_s=10, search_s=3, float_s=0))
    maze = arenatrack.water_maze("trial.mp4", folder, settings=folder / "settings.toml")
    x, y = maze.tracks[0].xy_px[40] + 3
    (maze.folder / "corrections.csv").write_text(f"animal,kind,frame,x_px,y_px\n1,position,40,{x:.1f},{y:.1f}\n")
    arenatrack.measure(maze.folder)

    rows = [(t, name, 20 + side * (t - 10), 12 + side) for t in range(21) for name, side in (("a", 1), ("b", -1))]
    pd.DataFrame(rows, columns=["time", "animal", "x_cm", "y_cm"]).to_csv("pair.csv", index=False)
    arenatrack.measure("pair.csv", folder, assay="encounters")
    (folder / "pair/labels.csv").write_text("animal,partner,start_s,end_s,label\na,b,9,11,chirping\n")
    arenatrack.measure(folder / "pair")
    copyfile("pair.csv", "tank.csv")
    arenatrack.measure("tank.csv", folder, assay="tags")

    write_video(Path("camera.mp4"), (np.full((24, 32), 2 * n, np.uint8) for n in range(100)), 20)
    arenatrack.record(out=folder / "recorded", source="camera.mp4", frame_interval_s=0.25, duration_s=1)
    store_tracked(folder)


def film_mouse(path: Path, shift_px: tuple[int, int] = (0, 0), seen_frames: int = 60) -> None:
    """A mouse runs a loop from (130, 60) in a box that has been pushed by `shift_px`."""
    floor = np.full((120, 180), 70, np.float32)
    paint(floor, np.array([(25, 15), (155, 15), (155, 105), (25, 105)]), 190)
    sensor, frames = Sensor(floor.shape, 1, 0), []
    for frame, angle in enumerate(np.linspace(0, 2 * np.pi, 60)):
        canvas, xy = floor.copy(), np.array([90 + 40 * np.cos(angle), 60 + 28 * np.sin(angle)])
        for part in (rodent_tail(22, 0), rodent_body(22)) if frame < seen_frames else ():
            paint(canvas, place(part, xy, angle + np.pi / 2), 30)
        pushed = np.column_stack([np.eye(2), shift_px])
        frames.append(sensor.capture(cv2.warpAffine(canvas, pushed, (180, 120), borderValue=70)))
    write_video(path, frames, 15)


def store_tracked(folder: Path) -> None:
    """A teaching, body points, doubts, stored detections with a correction that needs them, and zones that follow."""
    film_mouse(Path("taught.mp4"))
    arenatrack.track("taught.mp4", folder, animal_at="130,60@0", body_points=True)
    arenatrack.review(folder / "taught", frame=30, position=(50, 58), follow=True)

    film_mouse(Path("pushed.mp4"), (9, -6), seen_frames=45)
    zones = [arenatrack.Polygon.rectangle("right", 110, 15, 155, 105)]
    teaching = folder / "taught/teaching.json"
    arenatrack.track("pushed.mp4", folder, zones=zones, drawn_on="taught.mp4", teaching=teaching, px_per_cm=4)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory(prefix="videos-") as scratch:
        os.chdir(scratch)
        Path("stored").mkdir()
        store(Path("stored"))
        for run in Path("stored").glob("*/run.json"):
            facts = json.loads(run.read_bytes())
            facts["input"]["path"] = f"/videos/{Path(facts['input']['path']).name}"
            if facts["settings"].get("drawn_on"):
                facts["settings"]["drawn_on"] = f"/videos/{Path(facts['settings']['drawn_on']).name}"
            run.write_text(json.dumps(facts, indent=1), "utf-8")
        copytree("stored", target, ignore=ignore_patterns(".*"))
        os.chdir(target)
