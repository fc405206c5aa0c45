"""Whether a click serves wherever it is on the body: five seeded sets of points for each labelled recording.

`python -m benchmarks pointing mice` runs only the recordings with `mice` in their name.
"""

import logging
from dataclasses import replace

import cv2
import joblib
import numpy as np
import pandas as pd

import arenatrack
from benchmarks.labelled import RIGHT_SHARE, Labelled, all_labelled, score

SEEDS = range(5)
# Points lie within this many body lengths of the label.
_REACH_BODIES = 0.4


def _body_around(image: np.ndarray, xy: np.ndarray, length_px: float) -> np.ndarray:
    """The places that are joined to the label, and nearer in grey to it than to what surrounds the body."""
    grey = cv2.GaussianBlur(image.astype(np.float32), (0, 0), max(length_px / 40, 0.5))
    rows, columns = np.indices(grey.shape)
    bodies = np.hypot(columns - xy[0], rows - xy[1]) / length_px
    label = np.unravel_index(bodies.argmin(), grey.shape)
    around = np.median(grey[(bodies > 0.6) & (bodies < 1)])
    is_like = (np.abs(grey - grey[label]) <= np.abs(grey - around)) & (bodies < _REACH_BODIES)
    _, parts = cv2.connectedComponents(is_like.astype(np.uint8))
    return np.argwhere(parts == parts[label])[:, ::-1]


def pointed(labelled: Labelled, seed: int) -> Labelled:
    """With a point somewhere on each animal, in one of the frames in which the most are labelled."""
    random = np.random.default_rng(seed)
    frame = int(random.choice(labelled.truth["frame"].mode()))
    with arenatrack.open_recording(labelled.input) as recording:
        image = recording.image(frame)
    labels = labelled.truth.loc[labelled.truth["frame"] == frame, ["x", "y"]].to_numpy()
    points = [random.choice(_body_around(image, xy, 2 * labelled.tolerance_px)) for xy in labels]
    return replace(labelled, options=labelled.options | {"animal_at": ";".join(f"{x},{y}@{frame}" for x, y in points)})


def _run(labelled: Labelled, seed: int) -> dict:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    share, result = score(pointed(labelled, seed))
    verdict = "refused" if isinstance(result, str) else result.verdict
    return {"recording": labelled.name, "seed": seed, "share": share, "verdict": verdict}


def main(*names: str) -> None:
    chosen = [
        one
        for one in all_labelled()
        if one.command in ("track", "water-maze", "compartments") and not one.truth.empty
        if any(name in one.name for name in names or [""])
    ]
    table = pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(_run)(one, seed) for one in chosen for seed in SEEDS))
    is_right = table["share"] >= RIGHT_SHARE
    print(f"{is_right.sum()} of {len(table)} are right. The others:")
    print(table[~is_right].to_string(index=False, float_format="{:.2f}".format))
