"""A long analysis's work so far, so that it can go on after a stop."""

import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.errors import StorageError
from arenatrack.storage.safe_writing import replacing_file


def checkpoint_path(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.checkpoint.npz")


@dataclass(frozen=True)
class Checkpoint:
    """`key` names the recording and all that affects what is read from it. Work under another key is not used.

    `damage` is the recording's own. It is kept too, as a resumed run does not meet it again.
    """

    path: Path | None
    key: str
    damage: dict[str, str]

    def load(self) -> tuple[int, dict[str, Points]]:
        """The next frame to read, and the positions so far."""
        if self.path and self.path.is_file():
            with suppress(OSError, ValueError, KeyError, zipfile.BadZipFile), np.load(self.path) as stored:
                if str(stored["key"]) == self.key:
                    self.damage.update(json.loads(str(stored["damage"])))
                    return int(stored["next"]), {
                        name[3:]: stored[name] for name in stored.files if name.startswith("xy_")
                    }
        return 0, {}

    def save(self, next_frame: int, positions: dict[str, Points]) -> None:
        if self.path:
            arrays: dict[str, Any] = {f"xy_{name}": xy for name, xy in positions.items()}
            with suppress(StorageError), replacing_file(self.path) as draft:  # the analysis can go on without
                np.savez(draft, key=self.key, next=next_frame, damage=json.dumps(self.damage.copy()), **arrays)
