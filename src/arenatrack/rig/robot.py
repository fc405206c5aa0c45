"""Driving the robot during a test, and logging each command on the video's clock."""

import logging
import math
from abc import ABC, abstractmethod
from collections import deque
from pathlib import Path

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import DeviceError, UsageError
from arenatrack.rig.behaviours import STOP, View, Wheels, load_behaviour, read_moves, repeat_with_spins
from arenatrack.rig.clock import Clock, as_iso
from arenatrack.rig.feed import Shot
from arenatrack.rig.lights import Lights
from arenatrack.rig.logs import Log
from arenatrack.rig.protocol import RobotPlan
from arenatrack.vision.marks import MarkFinder

# The robot stops by itself after 0.4 s without a packet.
_REPEAT_S = 0.1
_BLIND_S = 0.25
_RELEARN_S = 5
_WORKING_SIZE_PX = 640
# A mark has at least this share of the area that it usually had in so many frames before.
_LEAST_MARK_SHARE, _REMEMBERED_FRAMES = 0.25, 30


class Pilot(ABC):
    sees = False

    @abstractmethod
    def steer(self, image: Image | None, time_s: float) -> tuple[Wheels, str]:
        """The wheels and the reason, `time_s` into the test. `image` is a new frame, if one has come."""


class SequencePilot(Pilot):
    def __init__(self, plan: RobotPlan) -> None:
        if not plan.moves:
            raise UsageError("The behaviour sequence needs moves in [robot]: a table of left, right and duration_s.")
        self._moves = repeat_with_spins(read_moves(Path(plan.moves)), plan.spin_s, plan.seed)
        self._end_s = 0.0
        self._wheels = STOP
        self._last_s = 0.0
        self._before_s = 0.0

    def steer(self, image: Image | None, time_s: float) -> tuple[Wheels, str]:
        self._before_s += self._last_s * (time_s < self._last_s)  # a new test goes on where the last one ended
        self._last_s = time_s
        while self._before_s + time_s >= self._end_s:
            self._end_s, self._wheels = next(self._moves)
        return self._wheels, "sequence"


class SeeingPilot(Pilot):
    """The robot has one colour in front and another behind, which gives its heading."""

    sees = True

    def __init__(self, plan: RobotPlan, px_per_cm: float | None) -> None:
        self._behaviour = load_behaviour(plan.behaviour)
        self._plan = plan
        if not (plan.front and plan.back and plan.target and px_per_cm):
            raise UsageError("A robot that reacts needs the colours front, back and target, and px_per_cm in [camera].")
        self._colours = [plan.front, plan.back, plan.target]
        self._px_per_cm = px_per_cm
        self._finder = MarkFinder(self._colours)
        self._learnt_s = -math.inf
        self._areas_px2 = deque[list[float]](maxlen=_REMEMBERED_FRAMES)
        self._seen_s, self._last = -math.inf, (STOP, "no frame")

    def steer(self, image: Image | None, time_s: float) -> tuple[Wheels, str]:
        if time_s < self._seen_s:  # a new test may have another animal
            self._areas_px2.clear()
        if image is not None:
            self._seen_s = time_s
            self._last = self._decide(image, time_s)
        return self._last if 0 <= time_s - self._seen_s < _BLIND_S else (STOP, "no frame")

    def _are_marks(self, areas_px2: list[float]) -> bool:
        """When a mark is out of sight, the strongest spot of its colour is some speck."""
        is_known = len(self._areas_px2) == _REMEMBERED_FRAMES
        if is_known and (areas_px2 < _LEAST_MARK_SHARE * np.median(self._areas_px2, axis=0)).any():
            return False
        self._areas_px2.append(areas_px2)
        return True

    def _decide(self, image: Image, time_s: float) -> tuple[Wheels, str]:
        step = math.ceil(max(image.shape) / _WORKING_SIZE_PX)
        small = cv2.resize(image, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_LINEAR)
        if small.ndim != 3:
            return STOP, "no colour"
        if not 0 <= time_s - self._learnt_s < _RELEARN_S:  # the floor's tint follows the lamps
            self._finder = MarkFinder(self._colours, small)
            self._learnt_s = time_s
        found = self._finder.find(small)
        cm = step / self._px_per_cm
        if not all(found) or not self._are_marks([spots[0].area_px2 for spots in found]):
            return STOP, "tracking lost"
        (front_x, front_y), (back_x, back_y), target = ((spots[0].x_px * cm, spots[0].y_px * cm) for spots in found)
        if math.hypot(front_x - back_x, front_y - back_y) > 4 * cm * max(found[0][0].length_px, found[1][0].length_px):
            return STOP, "tracking lost"  # the two marks are not on one robot
        robot = ((front_x + back_x) / 2, (front_y + back_y) / 2)
        heading = math.atan2(front_y - back_y, front_x - back_x)
        view = View(time_s, robot, heading, target, (small.shape[1] * cm, small.shape[0] * cm), self._plan.distance_cm)
        try:
            left, right = (max(min(float(speed), 1), -1) for speed in self._behaviour(view))
        except (Exception, SystemExit) as error:  # the user's own function must not end the recording
            if self._last[1] != "behaviour failed":
                logging.getLogger("arenatrack").warning("The robot stops, because its behaviour raised %r", error)
            return STOP, "behaviour failed"
        return ((left, right), "tracking") if math.isfinite(left + right) else (STOP, "behaviour failed")


def make_pilot(plan: RobotPlan, px_per_cm: float | None) -> Pilot:
    return SequencePilot(plan) if plan.behaviour == "sequence" else SeeingPilot(plan, px_per_cm)


class Robot:
    def __init__(self, plan: RobotPlan, pilot: Pilot, lights: Lights, folder: Path, clock: Clock) -> None:
        self._plan = plan
        self._pilot = pilot
        self._lights = lights
        self._clock = clock
        self._log = Log(
            folder / "robot.csv", ("clock_time", "recording", "time_s", "left", "right", "reason", "delay_s")
        )
        self._wheels = STOP
        self._recording = ""
        self._recording_start_s = 0.0
        self.due_s = math.inf

    def step(self, shot: Shot | None, recording: str, recording_start_s: float, test_start_s: float) -> None:
        now_s = self._clock.now()
        self._recording = recording
        self._recording_start_s = recording_start_s
        is_fresh = shot is not None and now_s - shot.time_s < _BLIND_S
        (left, right), reason = self._pilot.steer(shot.image if shot and is_fresh else None, now_s - test_start_s)
        wheels = round(left * self._plan.speed, 2), round(right * self._plan.speed, 2)
        if wheels != self._wheels or now_s >= self.due_s or self.due_s == math.inf:
            self._send(wheels, reason, shot.time_s if shot and self._pilot.sees else None)

    def stop(self) -> None:
        if self.due_s != math.inf:
            self._send(STOP, "test ended", None)
        self.due_s = math.inf

    def _send(self, wheels: Wheels, reason: str, seen_s: float | None) -> None:
        sent_s = self._clock.now()
        self._wheels, self.due_s = wheels, sent_s + _REPEAT_S
        if self._lights.board is None:
            return
        try:
            self._lights.board.drive(self._plan.address, *wheels)
        except DeviceError as error:
            self._lights.lose_board(error)
            return
        time_s = round(sent_s - self._recording_start_s, 4) if self._recording else ""
        self._log.add(
            as_iso(sent_s), self._recording, time_s, *wheels, reason, round(sent_s - seen_s, 4) if seen_s else ""
        )

    def close(self) -> None:
        self.stop()
        self._log.close()
