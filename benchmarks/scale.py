"""How time and memory grow: a recording ten times as long, an hour of 1080p, and five days of four animals."""

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from arenatrack import Polygon, open_recording
from arenatrack.assays.tags import TAGS
from arenatrack.model.result import Observation, Source
from arenatrack.model.track import Appearance, track_through
from arenatrack.recordings.video_writer import write_video
from benchmarks.common import SHARED, measure_process, repeat_video, show

MOUSE = SHARED / "recordings/openfield-mouse-round/mouse_video.mp4"


def store_five_days(folder: str) -> None:
    time_s, random = np.arange(5 * 86_400.0), np.random.default_rng(0)
    look, picture = Appearance("light", 200, 60, 130, 32, 32, 800), np.full((480, 640), 60, np.uint8)
    tracks = [
        track_through(name, time_s, 240 + 200 * np.sin(np.cumsum(random.normal(0, 0.02, (len(time_s), 2)), 0)), look)
        for name in ("circle", "circle-hole", "triangle", "triangle-hole")
    ]
    observation = Observation(Source("tank", "", 0, ""), [Polygon.whole_frame((480, 640))], tracks, {"trail": picture})
    options = TAGS.settings(px_per_cm=8)
    TAGS.finish(observation, options, [], Path(folder))


def _track(video: Path, out: Path) -> tuple[float, float, float]:
    return measure_process(sys.executable, "-m", "arenatrack", "track", video, "--out", out)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, open_recording(MOUSE) as mouse:
        folder, store = Path(name), "import sys, benchmarks.scale as b; b.store_five_days(sys.argv[1])"
        rows = {
            "1.7 million positions": measure_process(sys.executable, "-c", store, folder / "tank"),
            "10,000 frames": _track(MOUSE, folder),
            "100,000 frames": _track(repeat_video(MOUSE, folder / "long.mp4", 10), folder),
        }
        show(pd.DataFrame(rows, index=["seconds", "cpu_s", "peak_mb"]).T)
        large = (cv2.resize(mouse.image(n), (1440, 1080)) for n in range(0, 1500, 5))
        write_video(
            folder / "large.mp4", (cv2.copyMakeBorder(f, 0, 0, 240, 240, cv2.BORDER_CONSTANT) for f in large), 25
        )
        for length, laps in (("Five minutes", 25), ("An hour", 300)):
            seconds, _, peak_mb = _track(repeat_video(folder / "large.mp4", folder / f"{laps}.mp4", laps), folder)
            print(f"{length} of 1080p at 25 frames a second: {seconds:.0f} s, {peak_mb:.0f} MB")
