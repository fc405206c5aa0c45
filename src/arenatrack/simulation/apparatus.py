"""A mouse that walks a given route through a maze or a box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.simulation.drawing import Sensor, oval, paint, place, rodent_body, rodent_tail

FRAMES_PER_S, BODY_PX, PX_PER_CM = 20, 32, 4
CENTRE = np.array([200.0, 170.0])
_SHAPE = 340, 400
_ROOM_GREY, _FLOOR_GREY, _MOUSE_GREY = 90, 200, 30
_STEP_PX, _TURN_RAD = 5, 0.4
# A place to walk to, or a number of seconds to stand still.
Route = Sequence[Points | tuple[float, float] | float]


@dataclass(frozen=True)
class Walk:
    xy_px: Points
    heading_rad: Values

    @property
    def time_s(self) -> Values:
        return np.arange(len(self.xy_px)) / FRAMES_PER_S

    def along_body(self, share: float) -> Points:
        """The point so many body lengths ahead of the centre."""
        forward = np.column_stack([np.cos(self.heading_rad), np.sin(self.heading_rad)])
        return np.asarray(self.xy_px + share * BODY_PX * forward)


def walk(route: Route) -> Walk:
    """In straight lines at 100 pixels a second. It turns on the spot first."""
    places = [np.asarray(route[0], float)]
    headings = list[float]()
    for goal in route[1:]:
        if isinstance(goal, int | float):
            places += [places[-1]] * round(goal * FRAMES_PER_S)
            continue
        way = np.subtract(goal, places[-1])
        aim = float(np.arctan2(way[1], way[0]))
        headings += (headings[-1:] or [aim]) * (len(places) - len(headings))
        turn = (aim - headings[-1] + np.pi) % (2 * np.pi) - np.pi
        headings += np.linspace(headings[-1], headings[-1] + turn, int(abs(turn) / _TURN_RAD) + 1)[1:].tolist()
        places += [places[-1]] * (len(headings) - len(places))
        places += list(np.linspace(places[-1], goal, round(np.hypot(*way) / _STEP_PX) + 1)[1:])
        headings += [aim] * (len(places) - len(headings))
    return Walk(np.array(places), np.array(headings + headings[-1:] * (len(places) - len(headings))))


def film_walk(floor: Image, path: Walk, over: Callable[[Image, int], None] | None = None) -> Image:
    """`over` draws what covers the mouse in a frame."""
    sensor, frames = Sensor(floor.shape, 2, 0), []
    for frame, (xy, heading) in enumerate(zip(path.xy_px, path.heading_rad, strict=True)):
        canvas = floor.copy()
        paint(canvas, place(rodent_tail(BODY_PX, 0), xy, heading), _MOUSE_GREY + 50)
        paint(canvas, place(rodent_body(BODY_PX), xy, heading), _MOUSE_GREY)
        if over:
            over(canvas, frame)
        frames.append(sensor.capture(canvas))
    return np.array(frames)


def towards(angle_deg: float, distance_px: float) -> Points:
    """From the picture's centre, clockwise from straight up."""
    return np.asarray(CENTRE + distance_px * np.array([np.sin(np.radians(angle_deg)), -np.cos(np.radians(angle_deg))]))


def rectangle(left: float, top: float, right: float, bottom: float) -> Points:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float)


def _room(*floors: Points) -> Image:
    picture = np.full(_SHAPE, _ROOM_GREY, np.float32)
    for outline in floors:
        paint(picture, outline, _FLOOR_GREY)
    return picture


def arm_floor(arms: int, turn_deg: float = 0) -> Image:
    """Arms of 150 by 30 pixels, of which the first points up."""
    angles_rad = np.radians(turn_deg - 90 + 360 / arms * np.arange(arms))
    return _room(*(place(rectangle(-5, -15, 150, 15), CENTRE, angle) for angle in angles_rad))


def ring_floor() -> Image:
    """A ring whose middle line has a radius of 130 pixels."""
    picture = _room(oval(290, 290, 200) + CENTRE)
    paint(picture, oval(230, 230, 200) + CENTRE, _ROOM_GREY)
    return picture


def box_floor(objects: Sequence[tuple[float, float]] = ()) -> Image:
    """From 20 to 380 by 70 to 270, with round objects of 24 pixels."""
    picture = _room(rectangle(20, 70, 380, 270))
    for centre in objects:
        paint(picture, oval(24, 24) + centre, 130)
    return picture


def holed_floor(holes: int) -> Image:
    """A platform with a radius of 160 pixels, and holes at 135, of which the first is at the top."""
    picture = _room(oval(320, 320, 200) + CENTRE)
    for number in range(holes):
        paint(picture, oval(18, 18) + towards(360 / holes * number, 135), 60)
    return picture
