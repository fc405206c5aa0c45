"""A long analysis's work so far, so that it can go on after a stop."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import StorageError
from arenatrack.model.source import Source
from arenatrack.model.version import __version__
from arenatrack.storage.locks import BOOKKEEPING
from arenatrack.storage.safe_writing import UNREADABLE, replacing_file


def checkpoint_path(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.checkpoint.npz")


@dataclass(frozen=True)
class Checkpoint:
    """`origin` names the program's version and the recording, and a `key` all else that affects what is read from it.

    Work under another origin or key is not used. `damage` is the recording's own. It is kept too, as a resumed
    run does not meet it again.
    """

    path: Path
    origin: str
    damage: dict[str, str]

    def load(self, key: str) -> dict[str, Values] | None:
        with suppress(*UNREADABLE), self.path.open("rb") as file, np.load(file) as stored:
            if str(stored["key"]) == f"{self.origin} {key}":
                arrays = {name: stored[name] for name in stored.files}
                self.damage.update(json.loads(str(stored["damage"])))
                return arrays
        return None

    def save(self, key: str, arrays: dict[str, Values]) -> None:
        named: dict[str, Any] = arrays
        with suppress(StorageError), replacing_file(self.path) as draft:  # the analysis can go on without
            np.savez(draft, key=f"{self.origin} {key}", damage=json.dumps(self.damage.copy()), **named)


@dataclass(frozen=True)
class KeptReadings:
    """What was read of an experiment that may gain further files. It takes the place of what it continues."""

    out: Path
    source: Source
    damage: dict[str, str]

    def load(self, key: str) -> dict[str, Values] | None:
        found = (self._of(fingerprint).load(key) for fingerprint in reversed(self.source.continues))
        return next(filter(None, found), None)

    def save(self, key: str, arrays: dict[str, Values]) -> None:
        self._of(self.source.fingerprint).save(key, arrays)
        for fingerprint in self.source.continues:
            with suppress(OSError):
                self._of(fingerprint).path.unlink(missing_ok=True)

    def _of(self, fingerprint: str) -> Checkpoint:
        return Checkpoint(self.out / BOOKKEEPING / f"readings-{fingerprint}.npz", __version__, self.damage)
