"""A result folder opened again, to be measured without decoding."""

import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.model.errors import RecordingError, StorageError, UsageError
from arenatrack.model.front_end import in_python_words, speaking
from arenatrack.model.result import Correction, Result
from arenatrack.model.source import Source, arena_of
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.trial_corrections import check_frames
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.opening import identify, open_recording
from arenatrack.storage.claims import claiming
from arenatrack.storage.corrections_file import read_corrections, write_corrections
from arenatrack.storage.kept import Kept
from arenatrack.storage.locks import locking_result
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.overall import write_overall_summary
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.storage.run_record import RUN, read_record
from arenatrack.studies.outcomes import Failure
from arenatrack.studies.parts import Parts
from arenatrack.studies.replacing import remove_replaced


class StoredResult:
    def __init__(self, folder: Path) -> None:
        self.folder = _the_result_folder(folder)
        self._read()

    def _read(self) -> None:
        folder = self.folder
        self.record = record = read_record(folder)
        if record.get("command") not in COMMANDS:
            raise StorageError(f"{folder} holds no track. Run an analysis such as track or water-maze first.")
        self.assay: Assay[Any] = COMMANDS[record["command"]].load()
        self.settings = validate(self.assay.settings, record["settings"])
        self._written_ns = (folder / RUN).stat().st_mtime_ns
        self.observation = replace(read_observation(folder), source=Source(**record["input"]))  # it may have moved
        self.corrections = read_corrections(folder)

    def measure(self) -> Result:
        return self.assay.result_of(self.observation, self.settings, self.corrections, self.folder)

    def find_recording(self, given: Path | None = None) -> Path:
        """Where it was analysed, or near the results, since the two are often moved together."""
        source = self.observation.source
        name = re.split(r"[/\\]", source.path)[-1] if source.continues else source.name  # of all its chapters
        folders = PureWindowsPath(source.path).parent.parts[1:]
        ways = [Path(*folders[start:], name) for start in range(len(folders), -1, -1)]
        places = [Path(source.path), *(near / way for near in self.folder.parents[:3] for way in ways)]
        if given:
            places = [given, *(given / way for way in ways)]
        for path in places if given or source.path else ():
            with suppress(RecordingError):
                if identify(path).fingerprint == source.fingerprint:
                    return path
        raise UsageError(
            f"The recording {source.name} is not where it was analysed. Open it in Fiji, or give --recording."
        )

    def correct(self, corrections: list[Correction]) -> Result:
        """Measure with these corrections, and store them if that works. Those that another has saved meanwhile stay."""
        for correction in set(corrections) - set(self.corrections):
            check_frames(correction, self.observation)
        with locking_result(self.folder):
            theirs = [one for one in read_corrections(self.folder) if one not in self.corrections]
            result = self.assay.result_of(self.observation, self.settings, [*corrections, *theirs], self.folder)
            write_corrections(self.folder, result.corrections)
            changed = set(corrections) ^ set(self.corrections)
            if not changed and corrections != self.corrections:  # one was made again, and has moved to the end
                changed = {corrections[-1]}
            self.corrections = read_corrections(self.folder)
        cuts = [one.frame for one in changed if one.kind in ("cut", "join")]
        return self.cut_again(cuts[0]) if cuts else result

    def cut_again(self, frame: int) -> Result:
        """After a cut or a join: write all trials of the recording anew, and turn to the one that has this frame."""
        out, source = self.folder.parent, self.observation.source
        box = self.observation.details.box
        whole = next((one for one in Kept.undivided(out, source).load() if one.details.box == box), None)
        if not (whole and whole.details.trials):
            raise StorageError("The cut is saved. To have it made, analyse the recording again with --split-trials.")
        arena = arena_of(source.part)
        whole = replace(whole, source=replace(source, part=arena))
        name = re.sub(rf"-{re.escape(source.part)}(-\d+)?$", "", self.folder.name)
        with ExitStack() as stack:
            recording = None
            with suppress(UsageError):  # it is needed only for the close-ups
                recording = stack.enter_context(open_recording(self.find_recording(), self.settings.frame_interval_s))
            claims = stack.enter_context(claiming(out))
            results = claims.results_of(source, name)
            others = [folder for folder, one in results.items() if arena and not one.part.startswith(f"{arena}-")]
            trials = [StoredResult(folder) for folder in results if folder not in others]
            settled = [(trial.observation, trial.settings) for trial in trials]
            outcomes = Parts(self.assay, whole, self.settings, name, claims, settled).store(recording)
            remove_replaced(claims, source, name, [*others, *(one.folder for one in outcomes)])
        write_overall_summary(out)
        if failure := next((one for one in outcomes if isinstance(one, Failure)), None):
            raise StorageError(f"{failure.name}: {failure.message}")
        folders = [one.folder for one in outcomes if one.folder]
        self.folder = next((one for one in folders[::-1] if _begins_by(one, frame)), folders[0])
        self._read()
        return self.measure()

    def save(self, *, with_overall_summary: bool = True) -> Result:
        with locking_result(self.folder):
            if (self.folder / RUN).stat().st_mtime_ns != self._written_ns:  # it was analysed again meanwhile
                self._read()
            result = self.assay.finish(self.observation, self.settings, self.corrections, self.folder)
            self._written_ns = (self.folder / RUN).stat().st_mtime_ns
        if with_overall_summary:
            write_overall_summary(self.folder.parent)
        return result


def _begins_by(folder: Path, frame: int) -> bool:
    trial = read_observation(folder).details.trial
    return trial is not None and trial.first <= frame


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
