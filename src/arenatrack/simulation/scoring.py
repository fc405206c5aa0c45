"""Varied trials, and how far a result is from their truth."""

from dataclasses import replace

import numpy as np

from arenatrack.model.result import Result
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import Truth


def varied_trial(seed: int) -> Trial:
    """Any eight seeds in a row cover both of the paper's formats, both polarities, and platform or none."""
    random = np.random.default_rng([seed, 2])
    is_small = seed % 2 == 1
    return Trial(
        seed=seed,
        size=(352, 288) if is_small else (854, 480),
        frames_per_s=24 if is_small else 30,
        polarity="dark" if seed // 2 % 2 else "light",
        platform=seed // 4 % 2 == 0,
        body_length_cm=random.uniform(9, 20),
        search_s=random.uniform(6, 14),
        float_s=random.choice([1.0, 1.0, 2.5]),
        rest_s=random.uniform(4, 10),
        glove_like_animal=random.random() < 0.6,
        lifted_out=random.random() < 0.7,
    )


def handled_trial(seed: int) -> Trial:
    """A short trial with a hand of any shade, size and speed, which may pause as it lets go and as it takes."""
    random = np.random.default_rng([seed, 3])
    glove_cm = random.uniform(9, 17)
    return replace(
        varied_trial(seed),
        size=(352, 288),
        frames_per_s=random.choice([15, 25]),
        search_s=random.uniform(5, 8),
        rest_s=random.uniform(5, 7),
        lifted_out=True,
        hand_speed_cm_s=random.uniform(50, 200),
        hold_s=random.uniform(0.1, 2.5),
        grip_s=random.choice([0, random.uniform(0.3, 1.5)]),
        arm_grey=random.uniform(20, 230),
        glove_grey=random.uniform(20, 245),
        glove_cm=(glove_cm, glove_cm * random.uniform(0.6, 0.9)),
    )


def score_water_maze(result: Result, truth: Truth, frames_per_s: float) -> dict[str, float]:
    """Errors against the truth. A wrong yes or no about the arrival is an infinite error."""
    row, track = result.summary.iloc[0], result.tracks[0]
    release, end = result.spans[track.animal]
    has_arrived = not np.isnan(row["latency_s"])
    if truth.arrival_frame is None:
        arrival_error_s = np.inf if has_arrived else 0.0
    else:
        arrival_error_s = (end - truth.arrival_frame) / frames_per_s if has_arrived else np.inf
    errors_cm = np.hypot(*(track.xy_px - truth.xy_px).T) / truth.px_per_cm
    true_cm = truth.distance_cm(truth.release_frame, truth.arrival_frame or truth.last_frame)
    measured_cm = truth.distance_cm(release, end) or np.nan
    pool = result.arenas[0].describe()
    return {
        "pool_error_px": max(
            abs(pool[key] - value)
            for key, value in truth.pool.describe().items()
            if key in ("x_px", "y_px", "radius_px")
        ),
        "release_error_frames": release - truth.release_frame,
        "arrival_error_s": arrival_error_s,
        # Over every frame in which the animal is free. A missing position is a miss.
        "within_1_cm": float(np.mean(errors_cm[truth.release_frame : truth.last_frame + 1] <= 1)),
        "frames_on_hand": int(np.count_nonzero(errors_cm > 5)),
        "distance_error_percent": 100 * (row["distance_cm"] / measured_cm - 1),
        "whole_trial_error_percent": 100 * (row["distance_cm"] / true_cm - 1),
    }
