"""Crayfish in boxes under coloured lamps, as in Cedeno-Moreno et al. (2023): 640x480 at one frame a second."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Polygon
from arenatrack.simulation.drawing import Sensor, oval, paint, place, ribbon

PX_PER_CM = 10.19
LAMPS = {"white": (1.0, 1.0, 1.0), "green": (0.05, 0.9, 0.1), "blue": (0.02, 0.05, 0.8), "dim": (0.3, 0.3, 0.3)}
BOXES = [
    Polygon.rectangle(str(1 + n), 30 + n % 2 * 305, 25 + n // 2 * 230, 305 + n % 2 * 305, 225 + n // 2 * 230)
    for n in range(4)
]
_LENGTH_PX = 8 * PX_PER_CM


@dataclass(frozen=True)
class Boxes:
    """`paths_px` has shape (boxes, frames, 2), and is NaN for an empty box. `lamps` has a name for each frame."""

    paths_px: Points
    lamps: Sequence[str]
    seed: int = 0
    # How much of a lamp's light is lost one picture's width away from it.
    falloff: float = 0.35

    def frames(self) -> Iterator[Image]:
        floor = np.full((480, 640), 120, np.float32)
        walls = np.zeros((480, 640), np.float32)
        for box in BOXES:
            left, top, right, bottom = box.bounds
            outer = Polygon.rectangle("", left - 12, top - 12, right + 12, bottom + 12).outlines()[0]
            for picture, levels in ((floor, (170, 215)), (walls, (1, 0))):
                paint(picture, outer, levels[0])
                paint(picture, box.outlines()[0], levels[1])
        rows, columns = np.indices(floor.shape, np.float32)
        sensor = Sensor((480, 640, 3), 2, self.seed)
        headings = np.linspace(0.3, 2.5, len(BOXES))
        # Each lamp hangs in another place.
        fields = {
            name: (1 - self.falloff * np.hypot(columns / 640 - n / 3, rows / 480 - n % 2) ** 2)[..., None]
            * np.array(colour, np.float32)
            for n, (name, colour) in enumerate(LAMPS.items())
        }
        for frame, lamp in enumerate(self.lamps):
            canvas = floor.copy()
            for number, (box, path) in enumerate(zip(BOXES, self.paths_px, strict=True)):
                step = path[frame] - path[max(frame - 1, 0)]
                headings[number] = np.arctan2(step[1], step[0]) if np.hypot(*step) > 1 else headings[number]
                if not np.isnan(path[frame, 0]):
                    _paint_crayfish(canvas, walls, box, path[frame], headings[number])
            yield sensor.capture(canvas[..., None] * fields[lamp])


def _paint_crayfish(canvas: Image, walls: Image, box: Polygon, xy: Points, heading: float) -> None:
    body = place(oval(_LENGTH_PX, 0.3 * _LENGTH_PX), xy, heading)
    for axis, edge in zip((0, 1, 0, 1), box.bounds, strict=True):
        mirrored = body.copy()
        mirrored[:, axis] = 2 * edge - body[:, axis]
        paint(canvas, mirrored, 45, 0.45, walls)
    for side in (1, -1):
        for start, end, width in [(0.25, 0.5, 5), (0.1, 0.2, 2), (0, 0, 2), (-0.1, -0.2, 2)]:
            limb = np.array([(start, 0), ((start + end) / 2, 0.22 * side), (end, 0.3 * side)]) * _LENGTH_PX
            paint(canvas, place(ribbon(limb, width, width), xy, heading), 60)
    paint(canvas, body, 45)


def wander(box: Polygon, frames: int, random: np.random.Generator, still_until: int = 0) -> Points:
    """About 1.5 cm a frame with pauses, keeping the body just inside the box."""
    low = np.add(box.bounds[:2], _LENGTH_PX / 2)
    high = np.subtract(box.bounds[2:], _LENGTH_PX / 2)
    path = [random.uniform(low, high)]
    heading = random.uniform(0, 7)
    for frame in range(1, frames):
        speed = (
            0 if frame <= still_until or (frame > still_until + 5 and random.random() < 0.2) else random.uniform(12, 22)
        )
        heading += random.normal(0, 0.3)
        while not (
            (low <= (xy := path[-1] + speed * np.array([np.cos(heading), np.sin(heading)]))) & (xy <= high)
        ).all():
            heading += 0.4
        path.append(xy)
    return np.array(path)


def varied_boxes(seed: int, frames: int = 300) -> Boxes:
    """Two animals that walk, one that never moves and an empty box, under lamps that change twice."""
    random = np.random.default_rng(seed)
    paths = np.array([wander(box, frames, random) for box in BOXES])
    still, empty = random.permutation(4)[:2]
    paths[still], paths[empty] = paths[still, 0], np.nan
    return Boxes(paths, np.repeat(random.permutation(list(LAMPS))[:3], frames // 3 + 1)[:frames].tolist(), seed)
