"""The course of a simulated water-maze trial, in centimetres from the pool's centre."""

from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import Polarity

PLATFORM_RADIUS_CM = 5.0
# A hand comes from, and goes to, this far from the animal.
_REACH_CM = 154.0


@dataclass(frozen=True)
class Trial:
    """What happens in a trial and how it is filmed. The defaults follow Forero et al. (2023)."""

    seed: int = 0
    # Trials with the same one are filmed in the same room and pool. Without one, each has its own.
    room_seed: int | None = None
    size: tuple[int, int] = (854, 480)
    frames_per_s: float = 30.0
    polarity: Polarity = "light"
    pool_diameter_cm: float = 126.0
    body_length_cm: float = 17.0
    search_s: float = 10.0
    float_s: float = 1.0
    platform: bool = True
    rest_s: float = 4.0
    put_in: bool = True
    lifted_out: bool = True
    glove_like_animal: bool = True
    animal: bool = True
    glints: bool = True
    # The pool's short axis over its long one, as a tilted camera sees it.
    foreshortening: float = 1.0
    hand_speed_cm_s: float = 70.0
    # How long the hand holds the animal in the water before it lets go, and before it lifts it out.
    hold_s: float = 0.4
    grip_s: float = 0.0
    # An arm of the room's own shade shows only over the pool. Without a shade it is the usual one.
    arm_grey: float | None = None
    glove_grey: float | None = None
    glove_cm: tuple[float, float] = (15, 9.5)


@dataclass(frozen=True)
class Swim:
    """One entry a frame. `hand_cm` is the palm, and `reach_rad` points from it to the shoulder."""

    xy_cm: Points
    heading_rad: Values
    hand_cm: Points
    reach_rad: Values
    platform_cm: Points | None
    arrival_frame: int | None


def plan_swim(trial: Trial) -> Swim:
    random = np.random.default_rng(trial.seed)
    radius = trial.pool_diameter_cm / 2
    dt = 1 / trial.frames_per_s
    entry_rad = random.uniform(0, 2 * np.pi)
    outward = _towards(entry_rad)
    platform = 0.55 * radius * _towards(entry_rad + random.uniform(1.5, 4.8)) if trial.platform else None
    start = outward * (radius - trial.body_length_cm * 0.7 - 6)
    xy, heading, arrival = _swim(trial, start, entry_rad + random.choice([-2, 2]), platform, random)
    grip = outward * trial.body_length_cm * 0.15
    hand = np.full_like(xy, np.nan)
    reach = np.full(len(xy), entry_rad)
    reaching_frames = int(_REACH_CM / trial.hand_speed_cm_s * trial.frames_per_s)
    stride = np.arange(1, reaching_frames)[:, None] * dt * trial.hand_speed_cm_s
    if trial.put_in:
        hand[: len(stride)] = (start + grip + outward * stride)[: len(hand)]
        carried = np.vstack([start + outward * stride[::-1], np.tile(start, (int(trial.hold_s / dt), 1))])
        xy = np.vstack([carried, xy])
        hand = np.vstack([carried + grip, hand])
        heading, reach = (np.pad(values, (len(carried), 0), "edge") for values in (heading, reach))
        arrival = None if arrival is None else arrival + len(carried)
    if trial.lifted_out:
        exit_rad = float(np.arctan2(xy[-1, 1], xy[-1, 0]))
        lifted = xy[-1] + _towards(exit_rad) * stride
        hand[-len(stride) :] = lifted[::-1]
        reach[-len(stride) :] = exit_rad
        lifted = np.vstack([np.tile(xy[-1], (int(trial.grip_s / dt), 1)), lifted])
        xy = np.vstack([xy, lifted])
        hand = np.vstack([hand, lifted])
        heading, reach = (np.pad(values, (0, len(lifted)), "edge") for values in (heading, reach))
    return Swim(xy, heading, hand, reach, platform, arrival)


def _towards(angle_rad: float) -> Points:
    return np.array([np.cos(angle_rad), np.sin(angle_rad)])


def _swim(
    trial: Trial, xy: Points, heading: float, platform: Points | None, random: np.random.Generator
) -> tuple[Points, Values, int | None]:
    dt = 1 / trial.frames_per_s
    limit = trial.pool_diameter_cm / 2 - 0.55 * trial.body_length_cm
    cruise = random.uniform(18, 28)
    float_at = random.uniform(0.4, 0.6) * trial.search_s
    speed = cruise / 2
    turning = 0.0
    drift = random.normal(0, 0.5, 2)
    path: list[Points] = []
    headings, arrival = [], None
    while platform is not None or len(path) * dt < trial.search_s:
        time_s = len(path) * dt
        to_platform = np.array([np.inf, 0]) if platform is None else platform - xy
        distance = float(np.hypot(*to_platform))
        turning += -turning * dt / 0.6 + random.normal(0, 2.0) * np.sqrt(dt)
        steer = turning
        if time_s >= trial.search_s:
            steer = 9 * _turn(heading, to_platform)
        elif np.hypot(*(xy + 14 * _towards(heading))) > limit:
            steer = 3.5 * np.sign(_turn(heading, -xy))
        elif distance < 22 and abs(_turn(heading, to_platform)) < 1.4:  # not yet: swim past it
            steer = -4 * np.sign(_turn(heading, to_platform))
        is_floating = float_at <= time_s < float_at + trial.float_s
        wanted = 0 if is_floating else cruise * (1 + 0.2 * np.sin(1.3 * time_s))
        speed += (wanted - speed) * min(dt / 0.08, 1)
        heading += 0 if is_floating else steer * dt
        xy = xy + (speed * _towards(heading) + is_floating * drift) * dt
        xy = xy * min(limit / np.hypot(*xy), 1)
        path.append(xy)
        headings.append(heading)
        if time_s >= trial.search_s and platform is not None:
            distance = float(np.hypot(*(platform - xy)))
            if arrival is None and distance <= PLATFORM_RADIUS_CM:
                arrival = len(path) - 1
            if distance < max(1.0, speed * dt):
                break
    if platform is not None:  # it sits, turning and shifting a little
        rest = np.arange(1, int(trial.rest_s / dt) + 1) * dt
        path += list(xy + 0.4 * np.column_stack([np.sin(0.9 * rest), np.sin(0.5 * rest)]))
        headings += list(heading + 0.5 * np.sin(0.4 * rest))
    return np.array(path), np.array(headings), arrival


def _turn(heading: float, target: Points) -> float:
    return float((np.arctan2(target[1], target[0]) - heading + np.pi) % (2 * np.pi) - np.pi)
