"""What a user shows the tracker: where an animal is, and from that what it looks like."""

from dataclasses import dataclass
from typing import NamedTuple

from arenatrack.model.arrays import Channel
from arenatrack.model.look import Look


class Pointer(NamedTuple):
    """A place on one animal in one frame, in that frame's own pixels."""

    x_px: float
    y_px: float
    frame: int

    def __str__(self) -> str:
        return f"{self.x_px:g},{self.y_px:g}@{self.frame}"


@dataclass(frozen=True)
class Teaching:
    """The looks of the animals of one rig, in one channel of its recordings."""

    channel: Channel
    looks: tuple[Look, ...]
