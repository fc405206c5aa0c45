"""TIFF stacks, with the time and scale that ImageJ or OME stored in them."""

import logging
import struct
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tifffile

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.errors import RecordingError
from arenatrack.model.source import Source
from arenatrack.model.units import are_unequal
from arenatrack.recordings.base import Recording, check_size, file_source, to_channel
from arenatrack.recordings.frame_times import read_frame_times, warning_of_hole
from arenatrack.recordings.slice_labels import times_from_labels
from arenatrack.recordings.tiff_layout import read_layout

# tifffile logs damage that this reader reports itself, in the user's terms.
logging.getLogger("tifffile").addHandler(logging.NullHandler())
# A broken OME description is a SyntaxError.
_DAMAGE = (ValueError, LookupError, TypeError, SyntaxError, OSError, struct.error)


class TiffRecording(Recording):
    def __init__(self, path: Path) -> None:
        super().__init__(path.name, path)
        self._file, self._reading = path, threading.Lock()
        try:
            self._tiff = tifffile.TiffFile(path)
        except _DAMAGE as error:
            raise self._unreadable(error) from error
        try:
            self._read_layout()
        except _DAMAGE as error:
            self.close()
            raise self._unreadable(error) from error
        except RecordingError:
            self.close()
            raise

    def _unreadable(self, error: Exception) -> RecordingError:
        return RecordingError(f"{self.name} is damaged, or not a TIFF ({error}). Copy it again, or save it from Fiji.")

    def _read_layout(self) -> None:
        self._page = page = self._tiff.pages.first
        check_size(self.name, page.imagewidth, page.imagelength)
        self._layout = layout = read_layout(self._tiff)
        planes = self._count_planes()
        self._channels = self._count_channels()
        self._length = planes // self._channels
        if not self._length or (self._channels > 1 and not layout.is_interleaved and planes != layout.planes):
            raise ValueError("it holds no whole frame")
        if self._tiff.is_ome and layout.planes and planes > layout.planes:
            raise RecordingError(f"{self.name} holds several series. Open it with Bio-Formats and save each by itself.")
        self.px_per_cm, down = layout.px_per_cm
        if self.px_per_cm and down and are_unequal(down, self.px_per_cm):
            raise RecordingError(f"The pixels of {self.name} are not square. Make them so with Image > Scale in Fiji.")

    def _count_planes(self) -> int:
        """Those that are there whole."""
        page = self._page
        declared = self._layout.planes or 1
        size = self._file.stat().st_size
        # ImageJ keeps all frames in one block, and beyond 4 GB describes only the first.
        self._in_one_block = (
            not self._tiff.is_ome and declared > 1 and page.is_contiguous and self._follows_first_page()
        )
        if self._in_one_block:
            planes = min(declared, (size - page.dataoffsets[0]) // page.nbytes)
            is_cut = False
        else:
            planes = listed = len(self._tiff.pages)
            while planes and not self._is_whole(planes - 1, size):
                planes -= 1
            is_cut = planes < listed or self._leads_on()
        if planes < declared or is_cut:
            of_all = f" of {declared}" if planes < declared else ""
            self.damage["short"] = (
                f"{self.name} is cut off, or goes on in another file: it ends after image {planes}{of_all}. "
                "Copy it again."
            )
        return int(planes)

    def _is_whole(self, number: int, size: int) -> bool:
        try:
            page = self._tiff.pages[number]
        except _DAMAGE:
            return False
        return bool(page.dataoffsets and max(np.add(page.dataoffsets, page.databytecounts)) <= size)

    def _leads_on(self) -> bool:
        """Whether the last page points to a next one, which tifffile only logs."""
        self._tiff.filehandle.seek(self._tiff.pages.next_page_offset or 0)
        return any(self._tiff.filehandle.read(self._tiff.tiff.offsetsize))

    def _follows_first_page(self) -> bool:
        try:
            second = self._tiff.pages[1]
        except _DAMAGE:
            return True
        return bool(second.dataoffsets[0] == self._page.dataoffsets[0] + self._page.nbytes)

    def _count_channels(self) -> int:
        channels = self._layout.channels
        slices = self._layout.slices
        frames = self._layout.frames
        if slices == frames == 1 and channels != 3:
            return 1  # a plain series that its writer labelled as channels
        if (slices > 1 and frames > 1) or channels not in (1, 3):
            raise RecordingError(
                f"{self.name} is a hyperstack of {channels} channels, {slices} slices and {frames} frames. "
                "Keep one channel and one slice with Image > Duplicate in Fiji."
            )
        return int(channels)

    def __len__(self) -> int:
        return self._length

    def entry_points(self) -> Sequence[int]:
        return range(len(self))

    def source(self) -> Source:
        return file_source(self._file)

    def close(self) -> None:
        self._tiff.close()

    def stored_times_s(self) -> Values | None:
        times_s = read_frame_times(self._file, len(self), self.damage)
        if times_s is None and self._layout.times_s is not None and len(self._layout.times_s) >= len(self):
            times_s = self._layout.times_s[: len(self)]
        labels = (self._tiff.imagej_metadata or {}).get("Labels", ())
        if times_s is None and len(labels) == len(self):
            times_s = times_from_labels(labels, self._layout.interval_s)
        if times_s is None:
            return np.arange(len(self)) * self._layout.interval_s if self._layout.interval_s else None
        if warning := warning_of_hole(times_s, self.name, may_pause=True):
            self.damage["hole"] = warning
        return times_s

    def image(self, index: int, channel: Channel = "luma") -> Image:
        if not 0 <= index < len(self):
            raise IndexError(index)
        first, step = (index * self._channels, 1) if self._layout.is_interleaved else (index, len(self))
        try:
            with self._reading:
                planes = [self._plane(first + c * step) for c in range(self._channels)]
        except Exception as error:  # each compression scheme raises its own kind
            raise RecordingError(
                f"Frame {index} of {self.name} cannot be read ({error}). Save the stack again from Fiji."
            ) from error
        return to_channel(np.dstack(planes) if len(planes) > 1 else planes[0], channel)

    def _plane(self, number: int) -> Image:
        page = self._page
        if self._in_one_block and page.dtype is not None:
            self._tiff.filehandle.seek(page.dataoffsets[0] + number * page.nbytes)
            data = self._tiff.filehandle.read_array(self._tiff.byteorder + page.dtype.char, page.size)
            plane = data.reshape(page.shape)
        else:
            plane = self._tiff.pages[number].asarray()
        if plane.shape != page.shape:
            raise ValueError("its size differs from the first frame's")
        if page.axes.startswith("S"):
            plane = np.moveaxis(plane, 0, -1)
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and plane.dtype.kind in "ub":
            return np.asarray(~plane)
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            return np.asarray((page.colormap.T >> 8).astype(np.uint8)[plane])
        return plane
