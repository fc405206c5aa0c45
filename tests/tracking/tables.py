"""Small tables of detections, for testing the stages after the scan."""

import numpy as np

from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.tracking.detections import DetectionLog

LOOK = Look("dark", 40, 120, 60, length_px=20, width_px=8, area_px2=120, limb_px=3)


def body(x, y, score=1.0, bodies=1.0, level=40, label=0):
    """A level patch of so many body areas, with its outline."""
    length, width = 20 * np.sqrt(bodies), 6 * np.sqrt(bodies)
    corners = np.rint((x, y) + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (length / 2, width / 2))
    return Detection(x, y, score, label, 120 * bodies, length, width, level, 120, outline=corners)


def table(frames, touching=()):
    """`frames` lists each frame's detections. `touching` are the frames in which they touch a hand."""
    log = DetectionLog(keeps_outlines=True)
    for frame, found in enumerate(frames):
        log.add(frame, found, [frame in touching] * len(found))
    return log.table()
