"""What the scan asks of a detector."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import Frame
from arenatrack.tracking.watch import Conditions, Watcher


@dataclass(frozen=True)
class View:
    """A frame as a detector gets it. It may raise `trail`, which has the watcher's size, where animals are.

    `steady` is the watcher's picture, if this frame has been examined. Otherwise the conditions are an earlier one's.
    """

    frame: Frame
    conditions: Conditions
    trail: Image
    steady: Image | None = None


class BatchSearch(Protocol):
    """Does what `follow` would, but more quickly, for up to `frames_at_once` frames together."""

    frames_at_once: int

    def accepts(self, view: View) -> bool: ...

    def find(self, frames: Sequence[Frame], trail: Image) -> dict[int, list[Detection]]:
        """By the frame's number. Frames with nothing in them may be left out."""


class Detector(Protocol):
    """Positions are those in the background, with the camera's shift taken off.

    One without memory must be fit for pickling, as helpers get a copy of it.
    """

    channel: Channel
    watcher: Watcher
    # Every frame that is a multiple of this is examined, and searched with no memory of those before.
    stride: int
    # Whether it needs every frame in order, and so can be neither cut nor resumed.
    has_memory: bool
    keeps_outlines: bool
    # A detector that has one must not depend on what it found in the last frame.
    batch: BatchSearch | None
    # Names all that affects what it finds.
    key: str

    def search(self, view: View) -> list[Detection]: ...

    def follow(self, view: View, last: list[Detection]) -> list[Detection] | None:
        """The quick way, for a frame that has not been examined. None asks for it to be examined and searched."""

    def is_free(self, view: View, detection: Detection) -> bool:
        """Whether a closer look shows a gap between it and a hand that seems to touch it."""
