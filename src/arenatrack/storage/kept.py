"""Observations that are kept beside the results, so that a recording need not be decoded again."""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from arenatrack.model.errors import StorageError
from arenatrack.model.result import Observation
from arenatrack.model.source import Source
from arenatrack.model.version import __version__
from arenatrack.storage.locks import BOOKKEEPING, locking_result
from arenatrack.storage.observation_file import read_observation, write_observation

_KEY = "key.json"


@dataclass(frozen=True)
class Kept:
    """They are used again only for the same recording and version, and the same `options`."""

    out: Path
    name: str
    source: Source

    @classmethod
    def unsaved(cls, folder: Path, source: Source) -> Self:
        """An analysis that could not be saved, as when one of its files is open in Excel on Windows."""
        return cls(folder.parent, f"unsaved-{folder.name}", source)

    @classmethod
    def undivided(cls, out: Path, source: Source) -> Self:
        """Each apparatus of a recording, before it is cut into trials."""
        return cls(out, f"whole-{source.fingerprint}", replace(source, part=""))

    @property
    def _place(self) -> Path:
        return self.out / BOOKKEEPING / self.name

    def keep(self, observations: Sequence[Observation], options: Any) -> bool:
        """Whether they could be kept. On a full disk they cannot."""
        try:
            with locking_result(self.out / self.name):
                self.discard()
                for number, observation in enumerate(observations):
                    (self._place / str(number)).mkdir(parents=True)
                    write_observation(self._place / str(number), observation)
                key = json.dumps([__version__, self.source.fingerprint, len(observations), options])
                (self._place / _KEY).write_text(key, encoding="utf-8")  # last, as the sign that all is there
        except (OSError, StorageError):
            self.discard()
            return False
        return True

    def load(self, options: Any = None) -> list[Observation]:
        """Without `options`, whichever they were made with."""
        if not self._place.is_dir():
            return []
        with suppress(OSError, ValueError, TypeError, StorageError), locking_result(self.out / self.name):
            version, fingerprint, count, own = json.loads((self._place / _KEY).read_bytes())
            is_same = options is None or own == json.loads(json.dumps(options))
            if is_same and (version, fingerprint) == (__version__, self.source.fingerprint):
                places = (self._place / str(number) for number in range(count))
                return [replace(read_observation(place), source=self.source) for place in places]
        return []

    def discard(self) -> None:
        shutil.rmtree(self._place, ignore_errors=True)
