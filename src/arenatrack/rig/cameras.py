"""Cameras behind one small interface."""

import math
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.errors import DeviceError, UsageError
from arenatrack.model.secrets import without_password
from arenatrack.recordings.base import mean_interval_s
from arenatrack.recordings.opening import open_recording
from arenatrack.rig.protocol import CameraPlan

_TIMEOUT_S = 3


class Camera(ABC):
    """`warnings` names the settings that the device did not take. `model` is its own name, where the system tells."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.model = ""

    @abstractmethod
    def read(self) -> Image:
        """Wait for the next frame, grey or RGB. Raises DeviceError if none comes."""

    @abstractmethod
    def close(self) -> None: ...


def ask_for_camera(plan: CameraPlan) -> None:
    """macOS asks the user's leave at a camera's first use, and OpenCV can let it do so only from the main thread."""
    if sys.platform == "darwin" and plan.source.isdecimal():
        cv2.VideoCapture(int(plan.source)).release()


def open_camera(plan: CameraPlan, colour: bool) -> Camera:
    if plan.source.isdecimal() or "://" in plan.source or plan.source.startswith("/dev/"):
        return OpenCvCamera(plan)
    return (
        MicroManagerCamera(plan)
        if plan.source.lower().endswith(".cfg")
        else PlayedVideo(plan, "rgb" if colour else "luma")
    )


class OpenCvCamera(Camera):
    """A USB camera by its number, or a stream by its address."""

    def __init__(self, plan: CameraPlan) -> None:
        super().__init__()
        self._name = without_password(plan.source)
        if "://" in plan.source:
            waits = [
                cv2.CAP_PROP_OPEN_TIMEOUT_MSEC,
                2000 * _TIMEOUT_S,
                cv2.CAP_PROP_READ_TIMEOUT_MSEC,
                1000 * _TIMEOUT_S,
            ]
            self._capture = cv2.VideoCapture(plan.source, cv2.CAP_FFMPEG, waits)
        else:
            self._capture = cv2.VideoCapture(int(plan.source) if plan.source.isdecimal() else plan.source, _backend())
        if not self._capture.isOpened():
            allow = " Allow it under Privacy & Security > Camera." if sys.platform == "darwin" else ""
            raise DeviceError(
                f"The camera {self._name} cannot be opened. Check its cable, and see --list-devices.{allow}"
            )
        if plan.source.isdecimal():
            with suppress(OSError):
                self.model = Path(f"/sys/class/video4linux/video{int(plan.source)}/name").read_text("utf-8").strip()
        if plan.size_px:
            self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, plan.size_px[0])
            self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, plan.size_px[1])
        if plan.exposure_ms:
            # Video4Linux counts in tenths of a millisecond, and DirectShow in powers of two of a second.
            is_windows = sys.platform == "win32"
            self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 0 if is_windows else 1)
            exposure = round(math.log2(plan.exposure_ms / 1000)) if is_windows else 10 * plan.exposure_ms
            self._capture.set(cv2.CAP_PROP_EXPOSURE, exposure)
            if not math.isclose(self._capture.get(cv2.CAP_PROP_EXPOSURE), exposure, rel_tol=0.05):
                self.warnings.append("The camera does not take exposure_ms. Set the exposure in its own software.")

    def read(self) -> Image:
        got, image = self._capture.read()
        if not got:
            raise DeviceError(f"The camera {self._name} sends no frames. Check its cable.")
        return cv2.cvtColor(image, cv2.COLOR_BGR2RGB) if image.ndim == 3 else image

    def close(self) -> None:
        self._capture.release()


def _backend() -> int:
    return cv2.CAP_DSHOW if sys.platform == "win32" else cv2.CAP_ANY  # Windows' default takes long to open


def list_cameras() -> list[str]:
    found = []
    for number in range(10):
        if sys.platform == "linux" and not Path(f"/dev/video{number}").exists():
            continue
        capture = cv2.VideoCapture(number, _backend())
        got, image = capture.read()
        capture.release()
        if got:
            found.append(f"Camera {number}: {image.shape[1]}x{image.shape[0]}")
    return found


class MicroManagerCamera(Camera):
    """Any camera that Micro-Manager drives, such as an IDS uEye, by its configuration file."""

    def __init__(self, plan: CameraPlan) -> None:
        super().__init__()
        try:
            from pymmcore_plus import CMMCorePlus
        except ImportError as error:
            raise UsageError("Micro-Manager cameras need an extra. Run: pip install pymmcore-plus") from error
        self._core: Any = CMMCorePlus()
        try:
            self._core.loadSystemConfiguration(plan.source)
            if plan.exposure_ms:
                self._core.setExposure(plan.exposure_ms)
                if not math.isclose(taken_ms := self._core.getExposure(), plan.exposure_ms, rel_tol=0.05):
                    self.warnings.append(f"The camera exposes for {taken_ms:g} ms, the nearest it has to exposure_ms.")
            if plan.size_px:
                spare = self._core.getImageWidth() - plan.size_px[0], self._core.getImageHeight() - plan.size_px[1]
                self._core.setROI(max(spare[0] // 2, 0), max(spare[1] // 2, 0), *plan.size_px)
            self._core.startContinuousSequenceAcquisition(0)
        except (RuntimeError, OSError, ValueError) as error:
            self.close()
            raise DeviceError(
                f"Micro-Manager cannot start {plan.source} ({error}). Try it in Micro-Manager itself."
            ) from error

    def read(self) -> Image:
        deadline = time.monotonic() + _TIMEOUT_S + self._core.getExposure() / 1000
        while not self._core.getRemainingImageCount():
            if time.monotonic() > deadline or not self._core.isSequenceRunning():
                raise DeviceError("The Micro-Manager camera sends no frames. Check its cable.")
            time.sleep(0.001)
        while self._core.getRemainingImageCount():  # only the newest is of this moment
            image = self._core.popNextImage()
        return np.asarray(image)

    def close(self) -> None:
        if self._core.getCameraDevice() and self._core.isSequenceRunning():
            self._core.stopSequenceAcquisition()
        self._core.unloadAllDevices()


class PlayedVideo(Camera):
    """A recording played in real time, over and over, for trying a protocol without a camera."""

    def __init__(self, plan: CameraPlan, channel: Channel) -> None:
        super().__init__()
        self._recording = open_recording(plan.source)
        self._channel = channel
        if self._recording.times_s() is None or len(self._recording) == 1:
            self._recording.frame_interval_s = plan.frame_interval_s
        self._lap_s = len(self._recording) * (mean_interval_s(self._recording.times_s()) or plan.frame_interval_s)
        self._frames = self._recording.frames(channel)
        self._began_s = time.perf_counter()

    def read(self) -> Image:
        while (frame := next(self._frames, None)) is None:
            self._frames = self._recording.frames(self._channel)
            self._began_s = self._began_s + self._lap_s
        time.sleep(max(self._began_s + frame.time_s - time.perf_counter(), 0))
        return frame.image

    def close(self) -> None:
        self._recording.close()
