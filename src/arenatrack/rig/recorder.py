"""Running a timeline: frames to files, lights on time, and every gap on record."""

import itertools
import math
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import UsageError
from arenatrack.recordings.base import to_channel
from arenatrack.recordings.frame_times import times_path
from arenatrack.recordings.growing import GrowingTiff, GrowingVideo
from arenatrack.rig.clock import Clock, as_iso
from arenatrack.rig.feed import Feed, Shot
from arenatrack.rig.lights import Lights
from arenatrack.rig.logs import Events, Log
from arenatrack.rig.protocol import CameraPlan, Protocol
from arenatrack.rig.robot import Robot
from arenatrack.rig.timeline import Test, Timeline
from arenatrack.storage.event_log import JOINED_LATE, NO_LIGHT

_SILENT_S = 2.0


@dataclass(frozen=True)
class Status:
    text: str
    done: float
    image: Image


def _name_of(test: Test) -> str:
    return f"test-{test.number:03}"


class _File:
    """One stack or video with its table of times. Its name is one that no file has yet."""

    def __init__(self, folder: Path, test: Test, plan: CameraPlan, start_s: float) -> None:
        kind = GrowingTiff if plan.format == "tiff" else GrowingVideo
        names = (_name_of(test) + (f"_part-{part}" if part > 1 else "") for part in itertools.count(1))
        self.path = next(folder / (name + kind.suffix) for name in names if not any(folder.glob(f"{name}.*")))
        self.start_s = start_s
        self.count = 0
        self._plan = plan
        self._times = Log(times_path(self.path), ("frame", "time_s", "clock_time"))
        self._frames = kind(self.path, plan.frame_interval_s, plan.px_per_cm)

    def add(self, shot: Shot) -> None:
        image = shot.image if self._plan.colour else to_channel(shot.image, "brightest")
        if self._plan.time_stamp:
            image = _stamped(image, as_iso(shot.time_s)[:19].replace("T", " "))
        # The time goes first, so that no frame is ever without one.
        self._times.add(self.count, round(shot.time_s - self.start_s, 6), as_iso(shot.time_s))
        self._frames.add(image, shot.time_s - self.start_s)
        self.count += 1

    def close(self) -> None:
        self._times.close()
        with suppress(OSError):
            self._frames.close()


def try_storing(image: Image, test: Test, plan: CameraPlan) -> None:
    """Write one frame as the run would, to a place that is then removed."""
    with tempfile.TemporaryDirectory() as folder, closing(_File(Path(folder), test, plan, test.start_s)) as file:
        try:
            file.add(Shot(test.start_s, image))
        except OSError as error:
            raise UsageError(f"This camera's frames cannot be stored: {error.strerror}.") from error


def _stamped(image: Image, text: str) -> Image:
    scale = image.shape[1] / 1400
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, 1)
    label = cv2.putText(
        np.zeros((height + 6, width + 6), np.uint8), text, (3, height + 2), cv2.FONT_HERSHEY_SIMPLEX, scale, (255,)
    )
    label = label[: len(image), : image.shape[1]] * (1 if image.dtype == np.uint8 else float(image.max()) / 255)
    image = image.copy()
    image[: len(label), : label.shape[1]] = label[..., None] if image.ndim == 3 else label
    return image


@dataclass
class Recorder:
    """`watch` is told the status, and stops the run by raising. `when_filed` gets each finished file."""

    protocol: Protocol
    timeline: Timeline
    folder: Path
    clock: Clock
    feed: Feed
    events: Events
    lights: Lights | None = None
    robot: Robot | None = None
    is_resumed: bool = False
    watch: Callable[[Status], None] = lambda status: None
    when_filed: Callable[[Path], None] = lambda path: None

    def __post_init__(self) -> None:
        self.files: list[Path] = []
        self.frames, self.missed = 0, 0
        self._file: _File | None = None
        self._latest = Shot(self.clock.now(), self.feed.first)
        self._began_s = self.clock.now()
        self._is_silent = False
        self._held: Shot | None = None

    @property
    def has_lost_camera(self) -> bool:
        return self._is_silent

    def run(self) -> None:
        try:
            for test in self.timeline.tests:
                if self.clock.now() < test.end_s or self.feed.is_behind:
                    self._run_test(test)
                elif not any(self.folder.glob(f"{_name_of(test)}.*")):
                    self.events.note("test missed", f"{test.number}, as nothing was running then", is_trouble=True)
        finally:
            self._close_file()

    def _run_test(self, test: Test) -> None:
        interval_s = self.protocol.camera.frame_interval_s
        has_begun = False
        is_late = self.is_resumed and self._began_s > test.start_s
        # Slots lie on a fixed grid, so that lateness never adds up. A resumed run joins the grid.
        origin_s = test.start_s
        slot = max(math.ceil((self.clock.now() - test.start_s - 0.5) / interval_s), 0)
        first_slot = slot
        slots = math.ceil((test.end_s - test.start_s) / interval_s - 1e-6)
        frames_before = self.frames
        while True:
            shot = self._next_shot(test)
            time_s = shot.time_s if shot else self.clock.now()
            if not has_begun and time_s >= test.start_s:
                has_begun = True
                late = f"{JOINED_LATE}, " if is_late else ""
                self.events.note("test began", f"{test.number}, {late}light: {test.light or NO_LIGHT}")
            if time_s >= test.end_s:
                self._held = shot  # it may be the next test's first
                break
            if (
                shot
                and slot < slots
                and time_s >= max(origin_s + slot * interval_s - min(self.feed.period_s, interval_s) / 2, test.start_s)
            ):
                if slot == 0 and time_s - origin_s < 1.5 * self.feed.period_s:
                    origin_s = time_s  # in step with the camera, so that its jitter drops nothing
                slot = max(slot, math.floor((time_s - origin_s) / interval_s - 0.5)) + 1
                self._write(test, shot)
        if self.robot:
            self.robot.stop()
        self._close_file()
        got = self.frames - frames_before
        missed = max(slots - first_slot - got, 0)
        self.missed += missed
        self.events.note(
            "test ended", f"{test.number}, {got} frames, {missed} missed", is_trouble=missed > 1 + 0.001 * slots
        )

    def _next_shot(self, test: Test) -> Shot | None:
        """Wait a moment for a frame, and see to the lights, the robot and the status meanwhile."""
        if self.lights:
            self.lights.update()
        wakes = [
            test.end_s,
            self.lights.due_s if self.lights else math.inf,
            self.robot.due_s if self.robot else math.inf,
        ]
        shot = self._held or self.feed.next_shot(min(wakes))
        self._held = None
        now_s = self.clock.now()
        if self.robot and test.start_s <= now_s < test.end_s and not self.feed.is_behind:
            self.robot.step(
                shot,
                self._file.path.name if self._file else "",
                self._file.start_s if self._file else now_s,
                test.start_s,
            )
        if shot:
            if self._is_silent:
                self.events.note("camera back", f"after a gap of {shot.time_s - self._latest.time_s:.1f} s")
            self._latest, self._is_silent = shot, False
        elif not self._is_silent and (
            self.feed.trouble or now_s - self._latest.time_s > _SILENT_S + 3 * self.feed.period_s
        ):
            self._is_silent = True
            self.events.note("camera lost", self.feed.trouble or "it sends no frames", is_trouble=True)
        self.watch(Status(self._describe(test, now_s), self._done(now_s), self._latest.image))
        return shot

    def _describe(self, test: Test, now_s: float) -> str:
        which = f"test {test.number} of {len(self.timeline.tests)}"
        left_s = round((test.start_s if now_s < test.start_s else test.end_s) - now_s)
        left = f"{left_s // 3600}:{left_s // 60 % 60:02}:{left_s % 60:02}"
        doing = f"Waiting {left} for {which}" if now_s < test.start_s else f"Recording {which}, {left} left"
        troubles = [", NO CAMERA"] * self._is_silent + ([", NO BOARD"] if self.lights and not self.lights.board else [])
        return f"{doing}, {self.frames} frames" + "".join(troubles)

    def _done(self, now_s: float) -> float:
        return (now_s - self.timeline.start_s) / (self.timeline.end_s - self.timeline.start_s)

    def _write(self, test: Test, shot: Shot) -> None:
        file_s = self.protocol.schedule.file_s
        lead_s = min(self.feed.period_s, self.protocol.camera.frame_interval_s) / 2
        if (
            self._file
            and (shot.time_s + lead_s - test.start_s) // file_s > (self._file.start_s + lead_s - test.start_s) // file_s
        ):
            self._close_file()
        if self._file is None:
            self._file = _File(self.folder, test, self.protocol.camera, shot.time_s)
        self._file.add(shot)
        self.frames += 1

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()
            if file.count:
                self.files.append(file.path)
                self.when_filed(file.path)
