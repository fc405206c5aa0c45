"""A filmed water-maze trial with its exact truth: wall, rim, cues, glints, ripples, a hand, drifting light."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Ellipse
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import Sensor, oval, paint, place, ribbon, rodent_body, rodent_tail
from arenatrack.simulation.swim import PLATFORM_RADIUS_CM, Trial, plan_swim

_SHADES = {
    "light": {
        "water": 28,
        "wall": 52,
        "rim": 95,
        "floor": 150,
        "cue": 215,
        "animal": 185,
        "other": 8,
        "arm": 125,
    },
    "dark": {
        "water": 175,
        "wall": 145,
        "rim": 205,
        "floor": 80,
        "cue": 25,
        "animal": 25,
        "other": 240,
        "arm": 105,
    },
}


@dataclass(frozen=True)
class Truth:
    """The animal is free of the hand from `release_frame` to `last_frame`."""

    pool: Ellipse
    px_per_cm: float
    xy_px: Points
    xy_cm: Points
    release_frame: int
    last_frame: int
    arrival_frame: int | None
    platform_px: Points | None

    def distance_cm(self, first: int, last: int) -> float:
        return float(np.hypot(*np.diff(self.xy_cm[first : last + 1], axis=0).T).sum())


def simulate_water_maze(path: Path, trial: Trial) -> Truth:
    """Write the trial as H.264 video."""
    film = Film(trial)
    write_video(path, film.frames(), trial.frames_per_s)
    return film.truth()


class Film:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._swim = plan_swim(trial)
        self._shade = _SHADES[trial.polarity]
        self._random = random = np.random.default_rng([trial.seed if trial.room_seed is None else trial.room_seed, 1])
        width, height = trial.size
        radius_px = height * random.uniform(0.40, 0.43)
        x, y = np.array([width, height]) / 2 + random.uniform(-0.02, 0.02, 2) * height
        self._pool = Ellipse("arena", x, y, radius_px, radius_px * trial.foreshortening, random.uniform(0, 180))
        self._radius_cm = trial.pool_diameter_cm / 2
        self._lamp_cm = place(np.array([0.5 * self._radius_cm, 0]), np.zeros(2), random.uniform(0, 7))
        self._wall = np.zeros((height, width), np.float32)
        paint(self._wall, self._to_px(self._ring(1.07)), 1)
        paint(self._wall, self._to_px(self._ring(1.0)), 0)

    def _to_px(self, points_cm: Points) -> Points:
        return np.asarray(points_cm / self._radius_cm @ self._pool.stretch + self._pool.centre)

    def _ring(self, radii: float) -> Points:
        return oval(2 * radii * self._radius_cm, 2 * radii * self._radius_cm, 360)

    def _body(self, frame: int) -> Points:
        return place(rodent_body(self._trial.body_length_cm), self._swim.xy_cm[frame], self._swim.heading_rad[frame])

    def _hand(self, frame: int) -> tuple[Points, Points]:
        palm = self._swim.hand_cm[frame]
        reach = self._swim.reach_rad[frame]
        arm = ribbon(np.array([(4.0, 0), (120, 0), (250, 0)]), 6, 16)
        return place(arm, palm, reach), place(oval(*self._trial.glove_cm), palm, reach)

    def _is_held(self, frame: int) -> bool:
        if np.isnan(self._swim.hand_cm[frame, 0]):
            return False
        body = self._body(frame).astype(np.float32)
        return any(
            cv2.intersectConvexConvex(body, cv2.convexHull(part.astype(np.float32)))[0] > 0
            for part in self._hand(frame)
        )

    def truth(self) -> Truth:
        swim = self._swim
        held = np.array([self._is_held(frame) for frame in range(len(swim.xy_cm))])
        release = int(np.argmin(held))
        last = release + int(np.argmax(np.append(held[release:], True))) - 1
        platform = None if swim.platform_cm is None else self._to_px(swim.platform_cm)
        scale = self._pool.radius_px / self._radius_cm
        return Truth(
            self._pool,
            scale,
            self._to_px(swim.xy_cm),
            swim.xy_cm,
            release,
            last,
            swim.arrival_frame,
            platform,
        )

    def frames(self, count: int | None = None) -> Iterator[Image]:
        """With a `count` beyond the trial's own, the camera goes on filming the empty pool."""
        count = count or len(self._swim.xy_cm)
        room = self._room()
        rows, columns = np.indices(room.shape, np.float32)
        across = columns / room.shape[1] - 0.5
        vignette = 1 - 0.5 * across**2 - 0.3 * (rows / room.shape[0] - 0.5) ** 2
        sensor = Sensor(room.shape, 2.5, self._trial.seed)
        for frame in range(count):
            report_progress("Simulating", frame / count)
            is_in_trial = frame < len(self._swim.xy_cm)
            canvas = room.copy()
            time_s = frame / self._trial.frames_per_s
            if self._trial.glints:
                self._paint_glints(canvas)
            if self._trial.animal and is_in_trial:
                self._paint_animal(canvas, frame, time_s)
            if is_in_trial and not np.isnan(self._swim.hand_cm[frame, 0]):
                arm, glove = self._hand(frame)
                usual_glove = self._shade["animal" if self._trial.glove_like_animal else "other"]
                paint(canvas, self._to_px(arm), self._trial.arm_grey or self._shade["arm"])
                paint(canvas, self._to_px(glove), self._trial.glove_grey or usual_glove)
            drift = np.float32(1 + 0.1 * np.sin(time_s / 4)) + np.float32(0.12 * np.sin(time_s / 3)) * across
            yield sensor.capture(canvas * vignette * drift)

    def _room(self) -> Image:
        random, shade = self._random, self._shade
        room = shade["floor"] + cv2.resize(random.normal(0, 12, (6, 9)).astype(np.float32), self._trial.size)
        for _ in range(5):  # furniture
            corner = random.uniform(0, 1, 2) * self._trial.size
            paint(
                room,
                place(oval(random.uniform(30, 200), random.uniform(30, 200), 4), corner, random.uniform(0, 3)),
                random.uniform(30, 220),
            )
        for radii, part in [(1.1, "rim"), (1.07, "wall"), (1.0, "water")]:
            paint(room, self._to_px(self._ring(radii)), shade[part])
        if self._swim.platform_cm is not None:
            top = oval(2 * PLATFORM_RADIUS_CM, 2 * PLATFORM_RADIUS_CM) + self._swim.platform_cm
            paint(room, self._to_px(top), shade["animal"], 0.04)
        for number, corners in enumerate([3, 4, 5, 30]):
            cue = oval(8, 14, corners) + np.array([1.02 * self._radius_cm, 0])
            paint(room, self._to_px(place(cue, np.zeros(2), 0.6 + number * np.pi / 2)), shade["cue"])
        return np.asarray(room)

    def _paint_glints(self, canvas: Image) -> None:
        for _ in range(self._random.integers(2, 9)):
            spot = self._lamp_cm + self._random.normal(0, 6, 2)
            glint = place(
                oval(self._random.uniform(1, 5), self._random.uniform(0.4, 1.6), 10), spot, self._random.uniform(0, 3)
            )
            paint(canvas, self._to_px(glint), 250, self._random.uniform(0.3, 1))

    def _paint_animal(self, canvas: Image, frame: int, time_s: float) -> None:
        xy = self._swim.xy_cm[frame]
        heading = self._swim.heading_rad[frame]
        length = self._trial.body_length_cm
        level = self._shade["animal"]
        body = self._body(frame)
        for wave in range(2):
            spread = length * (0.5 + (time_s + wave / 2) % 1)
            ripple = ribbon(oval(2 * spread, 2 * spread)[10:31], 0.5, 0.5)
            paint(canvas, self._to_px(place(ripple, xy, heading)), 230, 0.08)
        from_centre = np.hypot(*body.T)[:, None]
        paint(canvas, self._to_px(body * (2 * self._radius_cm / from_centre - 1)), level, 0.5, self._wall)
        paint(canvas, self._to_px(body + 0.06 * length), 0, 0.15)  # its shadow
        paint(canvas, self._to_px(place(rodent_tail(length, 12 * time_s), xy, heading)), level, 0.8)
        paint(canvas, self._to_px(body), level)
