"""A result folder opened again, to be measured without decoding."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from arenatrack.assays.assay import Assay
from arenatrack.assays.validation import validate
from arenatrack.commands.catalogue import COMMANDS
from arenatrack.model.errors import RecordingError, StorageError, UsageError
from arenatrack.model.front_end import in_python_words, speaking
from arenatrack.model.result import Correction, Result
from arenatrack.recordings.opening import identify
from arenatrack.storage.corrections_file import read_corrections, write_corrections
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.result_folder import find_result_folders, write_overall_summary
from arenatrack.storage.run_record import RUN, read_record


class StoredResult:
    def __init__(self, folder: Path) -> None:
        self.folder = folder = _the_result_folder(folder)
        self.record = record = read_record(folder)
        if record.get("command") not in COMMANDS:
            raise StorageError(f"{folder} holds no track. Run an analysis such as track or water-maze first.")
        self.assay: Assay[Any] = COMMANDS[record["command"]].load()
        self.settings = validate(self.assay.settings, record["settings"])
        self.observation = read_observation(folder)
        self.corrections = read_corrections(folder)

    def measure(self) -> Result:
        return self.assay.result_of(self.observation, self.settings, self.corrections, self.folder)

    def find_recording(self, given: Path | None = None) -> Path:
        """Where it was analysed, or near the results, since the two are often moved together."""
        source = self.observation.source
        places = (
            [Path(source.path), *(folder / source.name for folder in self.folder.parents[:2])] if source.path else []
        )
        for path in [given] if given else places:
            with suppress(RecordingError):
                if identify(path).fingerprint == source.fingerprint:
                    return path
        raise UsageError(
            f"The recording {source.name} is not where it was analysed. Open it in Fiji, or give --recording."
        )

    def correct(self, corrections: list[Correction]) -> Result:
        """Measure with these corrections, and store them if that works."""
        result = self.assay.result_of(self.observation, self.settings, corrections, self.folder)
        write_corrections(self.folder, corrections)
        self.corrections = corrections
        return result

    def save(self, *, with_overall_summary: bool = True) -> Result:
        result = self.assay.finish(self.observation, self.settings, self.corrections, self.folder)
        if with_overall_summary:
            write_overall_summary(self.folder.parent)
        self.assay.afterwards(result, self.settings)
        return result


def _the_result_folder(path: Path) -> Path:
    """Also from a file in it, or from the folder above if that holds only one."""
    folder = (path.parent if path.is_file() else path).resolve()
    below = [] if (folder / RUN).is_file() else find_result_folders(folder)
    if len(below) > 1:
        raise UsageError(f"{path} holds {len(below)} results. Choose one recording's folder, such as {below[0].name}.")
    return below[0] if below else folder


def open_result(folder: str | Path) -> Result:
    """The result stored in a recording's folder, with the user's corrections."""
    with speaking(in_python_words):
        return StoredResult(Path(folder)).measure()
