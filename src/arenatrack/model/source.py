"""What identifies a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Source:
    """Which recording a result belongs to. `path` is empty for frames that came from memory.

    `continues` has the fingerprints that an experiment of several files had when it had fewer.
    `part` says which of its arenas or trials, as in `arena-2-trial-1`, if the recording is divided.
    """

    name: str
    path: str
    size_bytes: int
    fingerprint: str
    continues: Sequence[str] = field(default=(), compare=False)
    part: str = ""


def arena_of(part: str) -> str:
    """A source's part without its trial: `arena-2`, or nothing."""
    return part.partition("trial-")[0].removesuffix("-")
