"""Errors whose message is meant for the user: each names the cause and the remedy."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # these load numpy and OpenCV, which `--help` does without
    from arenatrack.model.arrays import Image, Points
    from arenatrack.model.regions import Region


class Rejected(NamedTuple):
    """Something that was tried as the animal, where it was seen, and why it is none."""

    polarity: str
    length_px: float
    places_px: "Points"
    reason: str


class ArenaTrackError(Exception):
    """Something the user can put right. Front ends show the message and no traceback."""


class UsageError(ArenaTrackError, ValueError):
    """A setting is wrong, so no input can be analysed."""


class RecordingError(ArenaTrackError):
    """One input is missing or cannot be read."""


class NothingFoundError(ArenaTrackError):
    """The recording was read, but holds no animal or no arena. `picture` shows what was seen in it, in RGB."""

    def __init__(self, message: str = "", rejected: Sequence[Rejected] = (), arenas: Sequence["Region"] = ()) -> None:
        super().__init__(message)
        self.rejected = rejected
        self.arenas = arenas
        self.picture: Image | None = None
        self.picture_path: Path | None = None


class StorageError(ArenaTrackError):
    """Results cannot be written or read back."""


class DeviceError(ArenaTrackError):
    """The camera or the board does not answer."""


class CancelledError(Exception):
    """The user stopped the command. Raised by a progress listener."""
