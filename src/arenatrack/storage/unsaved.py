"""An analysis that was finished but could not be saved, as when one of its files is open in Excel on Windows."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from arenatrack.model.errors import StorageError
from arenatrack.model.result import Observation
from arenatrack.model.source import Source
from arenatrack.model.version import __version__
from arenatrack.storage.locks import BOOKKEEPING
from arenatrack.storage.observation_file import read_observation, write_observation

_KEY = "key.json"


@dataclass(frozen=True)
class Unsaved:
    """It is used again only for the same recording, command, settings and version."""

    folder: Path
    source: Source
    command: str
    settings: dict[str, Any]

    @property
    def _place(self) -> Path:
        return self.folder.parent / BOOKKEEPING / f"unsaved-{self.folder.name}"

    @property
    def _key(self) -> str:
        return json.dumps([__version__, self.source.fingerprint, self.command, self.settings])

    def keep(self, observation: Observation) -> bool:
        """Whether it could be kept. On a full disk it cannot."""
        self.discard()
        try:
            self._place.mkdir(parents=True)
            write_observation(self._place, observation)
            (self._place / _KEY).write_text(self._key, encoding="utf-8")  # last, as the sign that all is there
        except (OSError, StorageError):
            self.discard()
            return False
        return True

    def load(self) -> Observation | None:
        with suppress(OSError, StorageError):
            if (self._place / _KEY).read_text(encoding="utf-8") == self._key:
                return replace(read_observation(self._place), source=self.source)
        return None

    def discard(self) -> None:
        shutil.rmtree(self._place, ignore_errors=True)
