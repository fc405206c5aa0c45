"""Numbered image files as one recording, and a single still as a recording of one frame."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.errors import RecordingError
from arenatrack.model.source import Source
from arenatrack.recordings.base import Recording, check_size, file_source, fingerprint, spread, to_channel
from arenatrack.recordings.picture_names import places_in_time


class ImageRecording(Recording):
    def __init__(self, path: Path, files: list[Path]) -> None:
        super().__init__(path.resolve().name, path)
        self._place, self._files = path, files
        self._shape = read_picture(files[0]).shape[:2]
        check_size(self.name, self._shape[1], self._shape[0])
        self._places = places_in_time([file.stem for file in files])
        if missing := int(self._places[-1]) + 1 - len(files):
            self.damage["missing"] = (
                f"{missing} numbers are missing among the pictures of {self.name}, and were taken as dropped frames. "
                "If they are not, number the pictures afresh."
            )

    def times_s(self) -> Values | None:
        return self._places * self.frame_interval_s if self.frame_interval_s else None

    def __len__(self) -> int:
        return len(self._files)

    def stored_times_s(self) -> None:
        """File dates change when files are copied, so they are never used."""

    def entry_points(self) -> Sequence[int]:
        return range(len(self))

    def source(self) -> Source:
        marks = [file_source(self._files[i]).fingerprint for i in spread(len(self), 8)]
        size = sum(file.stat().st_size for file in self._files)
        mark = fingerprint(part.encode() for part in [str(size), *marks])
        return Source(self.name, str(self._place.resolve()), size, mark)

    def image(self, index: int, channel: Channel = "luma") -> Image:
        picture = read_picture(self._files[index])
        if picture.shape[:2] != self._shape:
            raise RecordingError(
                f"{self._files[index].name} differs in size from {self._files[0].name}. "
                "Keep only the frames of one recording in the folder."
            )
        return to_channel(picture, channel)


def read_picture(path: Path) -> Image:
    """Grey or RGB, at the file's own depth."""
    # OpenCV's own file reading fails on Windows for names outside the code page.
    try:
        picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    except (OSError, cv2.error):  # gone meanwhile, empty, or of an absurd size
        picture = None
    if picture is None:
        raise RecordingError(f"{path.name} is not a picture that can be read. Copy it again or remove it.")
    return picture[..., ::-1] if picture.ndim == 3 else picture
