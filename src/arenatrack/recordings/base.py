"""What every kind of recording offers."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.cores import taking_the_cores
from arenatrack.model.errors import RecordingError
from arenatrack.model.progress import report_progress
from arenatrack.model.source import Source
from arenatrack.recordings.ahead import read_ahead
from arenatrack.recordings.frame_times import read_start_time, warning_of_bursts

_OPPONENT_WEIGHTS = {"redness": (1.0, -1.0, 0.0), "blueness": (-0.5, -0.5, 1.0)}
MOST_PIXELS = 100_000_000
# Frames are decoded in batches of at most so many pixels, and so many frames.
_AT_ONCE_PIXELS, _MOST_AT_ONCE = 6_000_000, 24


@dataclass(frozen=True)
class VideoLevels:
    """A decoder's own luma plane, which runs from 16 to 235. Only the part that is looked at need be stretched."""

    plane: Image

    def __getitem__(self, window: tuple[slice, slice]) -> Image:
        return self.stretch(self.plane[window])

    @staticmethod
    def stretch(part: Image) -> Image:
        return cv2.addWeighted(part, 255 / 219, part, 0, -16 * 255 / 219)


Picture = Image | VideoLevels
# Each with its frame number.
Pictures = Generator[tuple[int, Picture], None, None]


def whole(picture: Picture) -> Image:
    return picture[:, :] if isinstance(picture, VideoLevels) else picture


@dataclass(frozen=True)
class Frame:
    """`time_s` counts from the first frame, and is NaN when the recording has no times.

    `picture[rows, columns]` is the same as `image[rows, columns]`, but quicker for a small part.
    """

    index: int
    time_s: float
    picture: Picture

    @cached_property
    def image(self) -> Image:
        return whole(self.picture)


@dataclass(frozen=True)
class Burst:
    """A sampled frame, and one shortly after it that shows what is moving. In a still they are the same."""

    frame: int
    image: Image
    later: Image


class ReadingNotes(NamedTuple):
    """What reading a video has shown: checksums where stretches meet, the frames that are spoilt, and other damage."""

    seams: dict[int, set[int]]
    spoilt: set[int]
    damage: dict[str, str]


class Recording(ABC):
    """A series of frames that is read as a stream, so memory does not grow with its length."""

    # Whether another thread may fetch its frames.
    reads_ahead = True
    # About how many pixels all its frames have, if it can be pickled for another process to read. Otherwise 0.
    shareable_pixels = 0

    def __init__(self, name: str, path: Path | None = None) -> None:
        self.name = name
        self.path = path
        # The folder in which the recorder's logs would be.
        self.beside = path.parent if path else None
        # Where a long analysis of this recording may keep its work so far.
        self.checkpoint: Path | None = None
        # Set to override the file's own times.
        self.frame_interval_s: float | None = None
        self.px_per_cm: float | None = None
        # What a header claims, for showing a long video before its frames have been counted.
        self.estimated_length = 1
        # Damage met while reading, by kind, so that a second pass does not report it twice.
        self.damage: dict[str, str] = {}

    @property
    def file(self) -> Path:
        """Its name in its folder, by which a user's table knows it."""
        folder = self.path.parent if self.path else self.beside
        return (folder.resolve() if folder else Path()) / self.name

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def image(self, index: int, channel: Channel = "luma") -> Image:
        """Exactly the picture that `frames` yields at this index."""

    @abstractmethod
    def stored_times_s(self) -> Values | None:
        """Each frame's time as the file gives it, or None if it gives none."""

    @abstractmethod
    def source(self) -> Source: ...

    def start_time(self) -> datetime | None:
        """The clock time of the first frame, if ArenaTrack's recorder stored it."""
        return read_start_time(self.path) if self.path else None

    def close(self) -> None:  # noqa: B027 - only readers that hold a file need to
        """Let go of the file, which Windows locks while it is open."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def warnings(self) -> list[str]:
        return list(self.damage.values())

    def times_s(self) -> Values | None:
        if self.frame_interval_s:
            return np.arange(len(self)) * self.frame_interval_s
        times_s = self.stored_times_s()
        if times_s is not None and (warning := warning_of_bursts(times_s, self.name)):
            self.damage["bursts"] = warning
        return times_s

    def require_times_s(self) -> Values:
        times = np.zeros(1) if len(self) == 1 else self.times_s()
        if times is None:
            raise RecordingError(
                f"{self.name} does not say when its frames were taken. "
                "Give the time between frames with --frame-interval-s."
            )
        return times

    def frames(
        self, channel: Channel = "luma", label: str = "Reading", start: int = 0, *, in_windows: bool = False
    ) -> Iterator[Frame]:
        """Every readable frame from `start` on, in order. Progress is reported under `label`.

        `in_windows` says that mostly small parts will be looked at, so that whole pictures are not made ahead.
        """
        times, count = self.times_s(), len(self)
        with taking_the_cores() as cores:
            pictures = self.pictures(channel, range(start, count), 1 if cores == 1 else 0)
            if cores > 1 and self.reads_ahead:
                pictures = pictures if in_windows else ((index, whole(picture)) for index, picture in pictures)
                pictures = read_ahead(pictures, self.frames_at_once)
            with closing(pictures):
                for index, picture in pictures:
                    report_progress(label, index / count)
                    yield Frame(index, float("nan") if times is None else float(times[index]), picture)

    def sample(self, count: int, channel: Channel = "luma") -> list[Image]:
        """At most `count` pictures spread over the whole recording."""
        chosen = spread(len(self), count)
        pictures = []
        for done, index in enumerate(chosen):
            report_progress("Sampling", done / len(chosen))
            pictures.append(self.image(index, channel))
        return pictures

    def bursts(self, count: int, gap: int, channel: Channel = "luma") -> list[Burst]:
        """At most `count` bursts spread over the whole recording, each of frames about `gap` apart."""
        gap = min(gap, len(self) - 1)
        chosen = spread(len(self) - gap, count)
        bursts = []
        for done, index in enumerate(chosen):
            report_progress("Sampling", done / len(chosen))
            bursts.append(Burst(index, self.image(index, channel), self.image(index + gap, channel)))
        return bursts

    def pictures(self, channel: Channel, wanted: range, threads: int) -> Pictures:
        """The readable ones among `wanted`. A decoder may use so many `threads`; 0 leaves that to it."""
        return ((index, self.image(index, channel)) for index in wanted)

    @cached_property
    def frames_at_once(self) -> int:
        """How many to decode before working on them. Changing over at every small frame costs a tenth more."""
        return min(max(_AT_ONCE_PIXELS // int(self.image(0).size), 1), _MOST_AT_ONCE)

    def entry_points(self) -> Sequence[int]:
        """The frames from which `pictures` can be read at little cost, by several threads at once."""
        return [0]

    def frames_to_reach(self, index: int) -> int:
        """How many frames `image` must decode to give this one."""
        return 1

    def joins_at(self, frame: int) -> bool:
        """Whether `pictures` that began at this frame showed it as those did that ran up to it."""
        return True

    def notes(self) -> list[ReadingNotes]:
        """One for each video file."""
        return []

    def add_notes(self, notes: Sequence[ReadingNotes]) -> None:  # noqa: B027 - only video has any
        """Those of its copy in another process."""

    def read_in_order(self) -> None:  # noqa: B027 - only video depends on where reading starts
        """From now on, always decode from the first frame."""


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise RecordingError(
            f"{name} has frames of {width}x{height}, over {MOST_PIXELS // 10**6} megapixels. Scale it down."
        )


def spread(length: int, count: int) -> list[int]:
    """At most `count` indices, evenly spaced from the first to the last."""
    return sorted(set(np.rint(np.linspace(0, length - 1, min(count, length))).astype(int).tolist()))


def to_channel(picture: Image, channel: Channel) -> Image:
    """A grey or RGB(A) picture as the wanted channel. Depths other than 8 and 16 bits become float."""
    if picture.dtype == bool:
        picture = picture.astype(np.uint8) * 255
    elif picture.dtype.kind == "u" and picture.dtype.itemsize <= 2:
        picture = picture.astype(picture.dtype.newbyteorder("="), copy=False)
    else:
        picture = np.nan_to_num(picture.astype(np.float32))
    if picture.ndim == 3 and picture.shape[2] < 3:
        picture = picture[..., 0]
    if channel in _OPPONENT_WEIGHTS:
        return _opponent(to_channel(picture, "rgb"), _OPPONENT_WEIGHTS[channel])
    if picture.ndim == 2:
        return np.ascontiguousarray(picture) if channel != "rgb" else np.dstack([picture] * 3)
    rgb = np.ascontiguousarray(picture[..., :3])
    conversions: dict[Channel, Callable[[], Image]] = {
        "rgb": lambda: rgb,
        "luma": lambda: cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY),
        "mean": lambda: cv2.transform(rgb, np.full((1, 3), 1 / 3)),
        "brightest": lambda: np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2]),
    }
    return conversions[channel]()


def _opponent(rgb: Image, weights: tuple[float, float, float]) -> Image:
    middle = 0 if rgb.dtype.kind == "f" else (np.iinfo(rgb.dtype).max + 1) / 2
    return cv2.transform(rgb, np.array([[*weights, middle]]))


def fingerprint(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:32]


def file_source(path: Path) -> Source:
    """Identify a file by its size and 16 blocks spread through it, which is quick at any size."""
    size, block = path.stat().st_size, 1 << 16
    parts = [str(size).encode()]
    with path.open("rb") as file:
        for offset in spread(max(size - block, 0) + 1, 16):
            file.seek(offset)
            parts.append(file.read(block))
    return Source(path.name, str(path.resolve()), size, fingerprint(parts))


def mean_interval_s(times_s: Values | None) -> float | None:
    return None if times_s is None or len(times_s) < 2 else float(times_s[-1] - times_s[0]) / (len(times_s) - 1)
