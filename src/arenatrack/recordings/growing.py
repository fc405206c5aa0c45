"""Files that grow by one frame at a time, and in which every finished frame opens whenever writing stops."""

import io
import os
import struct
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import tifffile

from arenatrack.model.arrays import Image

_SYNC_S = 2.0
# A TIFF directory is a count, entries that each end in a value or an offset, and the offset of the next directory.
_COUNT, _ENTRY_BYTES, _OFFSET = struct.Struct("<H"), 12, struct.Struct("<I")
_DESCRIPTION, _STRIP_OFFSETS = 270, 273
_LARGEST_TIFF_BYTES = 2**32


class GrowingTiff:
    """ImageJ's own layout for large stacks: one header, then raw frames. The header's count is raised last."""

    suffix = ".tif"

    def __init__(self, path: Path, interval_s: float, px_per_cm: float | None) -> None:
        self._path = path
        self._interval_s = interval_s
        self._px_per_cm = px_per_cm
        self._file: io.FileIO | None = None
        self._count = 0
        self._count_at = 0
        self._synced = 0.0

    @staticmethod
    def _counts(count: int) -> str:
        return f"images={count:010}\nframes={count:010}\n"

    def add(self, image: Image, time_s: float) -> None:
        if self._file is None:
            self._file = self._begin(image)
        else:
            self._file.seek(0, os.SEEK_END)
            _write_all(self._file, image.astype(image.dtype.newbyteorder("<"), copy=False).tobytes())
            self._file.seek(self._count_at)
            _write_all(self._file, self._counts(self._count + 1).encode())
        self._count += 1
        if time.monotonic() > self._synced + _SYNC_S:  # against a power cut
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _begin(self, image: Image) -> io.FileIO:
        scale = self._px_per_cm
        description = f"ImageJ=1.11a\n{self._counts(1)}finterval={self._interval_s!r}\n" + (
            "unit=cm\n" if scale else ""
        )
        tifffile.imwrite(
            head := io.BytesIO(),
            image,
            byteorder="<",
            description=description,
            metadata=None,
            rowsperstrip=len(image),
            photometric="rgb" if image.ndim == 3 else "minisblack",
            resolution=(scale or 1, scale or 1),
            resolutionunit="NONE",
        )
        data = head.getvalue()
        self._count_at = data.index(b"images=")
        with tifffile.TiffFile(io.BytesIO(data)) as tiff:
            data = data[: tiff.pages.first.dataoffsets[0] + image.nbytes]
        draft = self._path.with_name(f".{self._path.name}")
        draft.write_bytes(data)
        draft.rename(self._path)
        return io.FileIO(self._path, "r+")

    def close(self) -> None:
        if self._file:
            with self._file, suppress(OSError):  # on a full disk it stays as it is, which ImageJ opens
                self._describe_every_frame(self._file)
            self._file = None

    def _describe_every_frame(self, file: io.FileIO) -> None:
        """Other readers need a directory for each frame. They follow the frames, as in ImageJ's own small files."""
        with tifffile.TiffFile(self._path) as tiff:
            page = tiff.pages.first
            first_frame_at = page.dataoffsets[0]
            frame_bytes = page.nbytes
            entries = {tag.code: tag.offset for tag in page.tags.values() if tag.code != _DESCRIPTION}
            link_at = page.offset + _COUNT.size + len(page.tags) * _ENTRY_BYTES
        file.seek(0)
        head = file.read(first_frame_at)
        size = _COUNT.size + len(entries) * _ENTRY_BYTES + _OFFSET.size
        end = first_frame_at + self._count * frame_bytes
        start = end + end % 2  # a directory begins on a word
        if self._count < 2 or start + self._count * size >= _LARGEST_TIFF_BYTES:
            return
        directories = bytearray(start - end)
        for frame in range(1, self._count):
            directories += _COUNT.pack(len(entries))
            for code, at in entries.items():
                directories += head[at : at + _ENTRY_BYTES]
                if code == _STRIP_OFFSETS:
                    directories[-_OFFSET.size :] = _OFFSET.pack(first_frame_at + frame * frame_bytes)
            directories += _OFFSET.pack(start + frame * size if frame + 1 < self._count else 0)
        file.seek(end)
        _write_all(file, bytes(directories))
        os.fsync(file.fileno())
        file.seek(link_at)
        _write_all(file, _OFFSET.pack(start))


def _write_all(file: io.FileIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


class GrowingVideo:
    """H.264 in a transport stream, which needs no ending, with each frame's true time."""

    suffix = ".ts"

    def __init__(self, path: Path, interval_s: float, px_per_cm: float | None) -> None:
        self._container = av.open(str(path.resolve()), "w", "mpegts", options={"flush_packets": "1"})
        # No frame is held back, and the quality is near what the eye can tell from lossless.
        options = {"crf": "18", "preset": "veryfast", "tune": "zerolatency", "g": "100"}
        stream = self._container.add_stream("libx264", 25, options)
        assert isinstance(stream, av.VideoStream)
        self._stream, self._last_ms = stream, -1

    def add(self, image: Image, time_s: float) -> None:
        if image.dtype != np.uint8:
            raise OSError(0, 'video holds 8 bits only: use format = "tiff"')
        image = np.ascontiguousarray(image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2])
        if self._last_ms < 0:
            encoder = self._stream.codec_context
            encoder.height, encoder.width = image.shape[:2]
            encoder.pix_fmt = "yuv420p"
            encoder.time_base = Fraction(1, 1000)
        frame = av.VideoFrame.from_ndarray(image, format="gray" if image.ndim == 2 else "rgb24")
        frame = frame.reformat(format="yuv420p", src_color_range="JPEG", dst_color_range="MPEG")
        frame.pts = self._last_ms = max(round(1000 * time_s), self._last_ms + 1)
        frame.time_base = Fraction(1, 1000)
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        self._container.close()
