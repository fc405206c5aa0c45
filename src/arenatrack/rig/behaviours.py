"""How the robot moves. A behaviour is a function from what is seen to the two wheels' speeds, from -1 to 1."""

import itertools
import math
import runpy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arenatrack.model.errors import UsageError
from arenatrack.tabular.sheets import read_sheet

Wheels = tuple[float, float]
STOP = 0.0, 0.0


@dataclass(frozen=True)
class View:
    """What a behaviour is given. x is right and y down; the heading turns from x towards y, so clockwise."""

    time_s: float
    robot_cm: tuple[float, float]
    heading_rad: float
    target_cm: tuple[float, float]
    arena_cm: tuple[float, float]
    keep_cm: float

    @property
    def distance_cm(self) -> float:
        return math.dist(self.robot_cm, self.target_cm)

    def turn_to(self, point_cm: tuple[float, float]) -> float:
        """The turn in radians that would face a point. It is positive to the robot's right."""
        bearing = math.atan2(point_cm[1] - self.robot_cm[1], point_cm[0] - self.robot_cm[0])
        return (bearing - self.heading_rad + math.pi) % math.tau - math.pi


Behaviour = Callable[[View], Wheels]


def _steer(turn_rad: float, forward: float) -> Wheels:
    """Turn in proportion to the error, and go forward only as far as the robot already faces the right way."""
    turn = max(min(turn_rad, 1), -1)
    ahead = forward * max(math.cos(turn_rad), 0)
    largest = max(abs(ahead) + abs(turn), 1)
    return (ahead + turn) / largest, (ahead - turn) / largest


def face(view: View) -> Wheels:
    return _steer(view.turn_to(view.target_cm), 0)


def approach(view: View) -> Wheels:
    return _steer(view.turn_to(view.target_cm), max(min(4 * (view.distance_cm / view.keep_cm - 0.75), 1), 0))


def sway(view: View) -> Wheels:
    """Face the target and swing 30 degrees to each side once a second, like antennal fencing (Guerra et al. 2010)."""
    return _steer(2 * (view.turn_to(view.target_cm) + math.radians(30) * math.sin(math.tau * view.time_s)), 0)


def avoid(view: View) -> Wheels:
    """Flee when the target is within three times `keep_cm`: to the farthest place that is clear of the walls."""
    if view.distance_cm > 3 * view.keep_cm:
        return STOP
    angles = np.linspace(0, math.tau, 24, endpoint=False)
    places = view.robot_cm + 1.5 * view.keep_cm * np.column_stack([np.cos(angles), np.sin(angles)])
    places = places.clip(view.keep_cm / 2, np.subtract(view.arena_cm, view.keep_cm / 2))
    # The way there counts too, so that it neither runs past the target nor stays in a corner.
    gaps = [np.hypot(*(view.robot_cm + share * (places - view.robot_cm) - view.target_cm).T) for share in (0.5, 1)]
    x, y = places[
        np.argmax(gaps[0] + gaps[1] + np.hypot(*(places - view.robot_cm).T) + 0.5 * np.cos(angles - view.heading_rad))
    ]
    return _steer(view.turn_to((x, y)), 1)


BEHAVIOURS: dict[str, Behaviour] = {"approach": approach, "avoid": avoid, "face": face, "sway": sway}


def load_behaviour(name: str) -> Behaviour:
    """One of ours, or the user's own as `file.py:function`."""
    if name in BEHAVIOURS:
        return BEHAVIOURS[name]
    file, _, function = name.rpartition(":")
    if not file.endswith(".py"):
        raise UsageError(f"There is no behaviour {name}. Give sequence, {', '.join(BEHAVIOURS)}, or file.py:function.")
    try:
        behaviour: Behaviour = runpy.run_path(file)[function]
    except Exception as error:
        raise UsageError(f"The function {function} cannot be loaded from {file} ({error!r}). Mend it.") from error
    return behaviour


def read_moves(path: Path) -> list[tuple[float, float, float]]:
    columns = ["left", "right", "duration_s"]
    sheet = read_sheet(path, columns)
    moves = np.column_stack([sheet.filled(column) for column in columns])
    if not len(moves) or not ((np.abs(moves[:, :2]) <= 1).all() and (moves[:, 2] > 0).all()):
        raise UsageError(f"{path.name} needs rows with left and right from -1 to 1, and a duration_s above 0.")
    return [(left, right, duration_s) for left, right, duration_s in moves.tolist()]


def repeat_with_spins(
    moves: list[tuple[float, float, float]], spin_s: float, seed: int
) -> Iterator[tuple[float, Wheels]]:
    """Each move's end and its wheels: the sequence over and over, with random spins between (Guerra et al. 2010)."""
    random, end_s = np.random.default_rng(seed), 0.0
    for _ in itertools.count():
        spins = zip(random.choice([-1.0, 1.0], 3).tolist(), (random.dirichlet([2] * 3) * spin_s).tolist(), strict=True)
        for left, right, duration_s in [*moves, *((way, -way, length_s) for way, length_s in spins if spin_s)]:
            end_s += duration_s
            yield end_s, (left, right)
