"""ImageJ's images as recordings, whether they come over the wire or through PyImageJ."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.errors import ArenaTrackError, RecordingError
from arenatrack.model.source import Source
from arenatrack.model.units import are_unequal, px_per_cm_from, seconds_from
from arenatrack.recordings.arrays import ArrayRecording
from arenatrack.recordings.base import Recording, mean_interval_s, spread
from arenatrack.recordings.opening import open_recording
from arenatrack.recordings.slice_labels import times_from_labels

# Set by `register`: PyImageJ's gateway, which converts ImageJ2's kinds of image.
gateway: Any = None
_ONE_SECOND = (
    "The frames are taken to be exactly 1 s apart, which is also what Fiji says when it does not know. "
    "Confirm or mend that with --frame-interval-s."
)
_GLOBAL = "The frames of %s are taken to be %g s apart, as Fiji's global scale says. Their own interval is another."


class _OpenStack(ArrayRecording):
    """Pixels always come from ImageJ, so that edits count. While they match its file, so do name and times."""

    def __init__(self, facts: Mapping[str, Any], fetch: Callable[[int], Image]) -> None:
        def as_shown(index: int) -> Image:
            picture = fetch(index)
            return ~picture if facts["inverted"] and picture.dtype.kind == "u" else picture

        super().__init__(facts["title"], facts["frames"], as_shown)
        self._source: Source | None = None
        self._times_s: Values | None = None
        self._is_interval_unsure = False
        if facts.get("file") and (path := _as_path(facts["file"])).is_file():
            try:
                with open_recording(path) as file:
                    places = spread(len(self), 8)
                    if len(file) == len(self) and all(np.array_equal(file.image(i), self.image(i)) for i in places):
                        self.path = file.path
                        self._source = file.source()
                        self._times_s = file.times_s()
            except ArenaTrackError:  # a format that only Fiji reads
                pass

    def take_times(self, times_s: Values) -> None:
        self._times_s = times_s

    def take_one_second(self) -> None:
        """SCIFIO gives every stack 1 s a frame. The file's own times outrank that, and else it is doubted."""
        if self._times_s is None:
            self._times_s = np.arange(len(self), dtype=float)
            self._is_interval_unsure = True

    @property
    def warnings(self) -> list[str]:
        return super().warnings + ([_ONE_SECOND] if self._is_interval_unsure and not self.frame_interval_s else [])

    def source(self) -> Source:
        return self._source or super().source()

    def stored_times_s(self) -> Values | None:
        return self._times_s


def _as_path(source: str) -> Path:
    """ImageJ2 names a file by its URI."""
    if not source.startswith("file:"):
        return Path(source)
    address = urlparse(source)
    return Path(url2pathname(f"//{address.netloc}{address.path}" if address.netloc else address.path))


def scale_of(facts: Mapping[str, Any]) -> float | None:
    """In pixels a centimetre. A file's inches are those of a printer."""
    return px_per_cm_from(facts["pixel_width"], facts["unit"], inches_count=not facts.get("file"))


def open_image(facts: Mapping[str, Any], fetch: Callable[[int], Image]) -> Recording:
    """The image with the scale and frame interval of Image > Properties. `facts` is as Context.java gives it."""
    recording = open_recording(facts["video"]) if facts.get("video") else _OpenStack(facts, fetch)
    recording.px_per_cm = scale_of(facts)
    if recording.px_per_cm and are_unequal(facts["pixel_height"], facts["pixel_width"]):
        raise RecordingError(f"The pixels of {facts['title']} are not square. Make them so with Image > Scale.")
    interval_s = seconds_from(facts["interval"], facts["time_unit"])
    own_s = mean_interval_s(recording.stored_times_s())
    labelled_s = times_from_labels(facts.get("labels", ()), interval_s)
    if interval_s and facts.get("own_interval") not in (None, 0, facts["interval"]):
        logging.getLogger("arenatrack").warning(_GLOBAL, facts["title"], interval_s)
    if labelled_s is not None and isinstance(recording, _OpenStack):
        recording.take_times(labelled_s)
    elif interval_s == 1 and isinstance(recording, _OpenStack):
        recording.take_one_second()
    elif interval_s and not (own_s and abs(interval_s / own_s - 1) < 1e-4):
        recording.frame_interval_s = interval_s
    return recording


def as_input(image: Any) -> Any:
    """An ImagePlus, an ImageJ2 dataset or an xarray from `ij.py.from_java` as a recording. All else passes."""
    if hasattr(image, "getStackIndex"):
        return _from_image_plus(image)
    if hasattr(image, "dims") and hasattr(image, "values"):
        return _from_xarray(image)
    if hasattr(image, "numDimensions"):
        if gateway is None:
            raise RecordingError("To give an ImageJ2 image, call arenatrack.fiji.register(ij) first.")
        return _from_dataset(image)
    return image


def _from_dataset(dataset: Any) -> Recording:
    """ImageJ2 calls frames 1 apart when it does not know, and has dropped a TIFF's own interval.

    So only a time axis with a unit and another step counts. Otherwise the times are the file's, or must be given.
    """
    axes = [dataset.axis(number) for number in range(dataset.numDimensions())] if hasattr(dataset, "axis") else []
    has_time_unit = any(str(axis.type().getLabel()) == "Time" and axis.unit() for axis in axes)
    source = dataset.getSource() if hasattr(dataset, "getSource") else None
    known: dict[str, Any] = {"file": str(source)} if source else {}
    image = gateway.py.to_imageplus(dataset)
    if not has_time_unit or image.getCalibration().frameInterval == 1:
        known["interval"] = 0.0
    return _from_image_plus(image, known)


def _from_image_plus(image: Any, known: Mapping[str, Any] | None = None) -> Recording:
    scale = image.getCalibration()
    stack = image.getStack()
    has_axes = image.getNDimensions() > 3
    in_time = image.getNFrames() > 1

    def fetch(index: int) -> Image:
        place = (image.getZ(), index + 1) if in_time else (index + 1, 1)
        picture = stack.getProcessor(image.getStackIndex(image.getC(), *place) if has_axes else index + 1)
        pixels = np.array(picture.getPixels()).reshape(image.getHeight(), image.getWidth())
        if image.getBitDepth() == 24:
            return pixels.astype("<i4")[..., None].view(np.uint8)[..., 2::-1]
        return pixels.view(f"u{pixels.itemsize}") if pixels.dtype.kind == "i" else pixels  # Java has no unsigned

    file = image.getOriginalFileInfo()
    has_labels = not has_axes and not hasattr(stack, "getVideoPath") and "time_s=" in str(stack.getSliceLabel(1))
    facts = {
        "title": str(image.getTitle()),
        "frames": int((image.getNFrames() if in_time else image.getNSlices()) if has_axes else image.getStackSize()),
        "inverted": bool(image.isInvertedLut()),
        "pixel_width": float(scale.pixelWidth),
        "pixel_height": float(scale.pixelHeight),
        "unit": str(scale.getUnit()),
        "interval": float(scale.frameInterval),
        "time_unit": str(scale.getTimeUnit()),
        "own_interval": float(image.getLocalCalibration().frameInterval),
        "labels": [str(stack.getSliceLabel(n + 1)) for n in range(stack.getSize())] if has_labels else [],
        "file": str(file.getFilePath()) if file and file.fileName else None,
        "video": str(stack.getVideoPath()) if hasattr(stack, "getVideoPath") else None,
    }
    return open_image(facts | dict(known or {}), fetch)


def _from_xarray(array: Any) -> Recording:
    """PyImageJ's coordinates carry no units, so scale and interval must be given as options."""
    axes = {"row": 1, "y": 1, "col": 2, "x": 2, "ch": 3, "c": 3, "channel": 3}
    return open_recording(
        np.asarray(array.transpose(*sorted(array.dims, key=lambda dim: axes.get(str(dim).lower(), 0))))
    )
