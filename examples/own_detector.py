"""Track with a detector of your own, and compare it with ArenaTrack's.

python examples/own_detector.py VIDEO BODY_LENGTH_PX
"""

import sys

import cv2
import numpy as np
from numpy.typing import NDArray

import arenatrack
from arenatrack import stages

video, body_length_px = sys.argv[1], float(sys.argv[2])
with arenatrack.open_recording(video) as recording:
    empty_arena = np.median(recording.sample(15), axis=0).astype(np.uint8)

    def most_changed_spot(picture: NDArray[np.uint8]) -> list[tuple[float, float]]:
        """A neural network would go here."""
        change = cv2.absdiff(picture, empty_arena).astype(np.float32)
        x, y = cv2.minMaxLoc(cv2.GaussianBlur(change, (0, 0), body_length_px / 4))[3]
        return [(x, y)]

    built_in = stages.link(stages.detect(recording, stages.learn_scene(recording)))
    own = stages.link(stages.detect_with(recording, most_changed_spot, body_length_px))

for name, observation in (("built in", built_in), ("own", own)):
    result = stages.measure(observation)
    print(f"{name}: {result.verdict}, {result.summary['distance_px'][0]:.0f} px")
