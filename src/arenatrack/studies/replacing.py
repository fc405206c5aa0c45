"""What becomes of a recording's earlier results when it is divided, joined or named in another way."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from arenatrack.model.errors import StorageError
from arenatrack.model.parts import Trial
from arenatrack.model.result import Correction, Observation
from arenatrack.model.source import Source, arena_of
from arenatrack.recordings.base import file_source
from arenatrack.storage.claims import Claims, claiming
from arenatrack.storage.corrections_file import read_corrections, write_corrections
from arenatrack.storage.locks import locking_out, locking_result
from arenatrack.storage.naming import propose_names
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.overall import write_overall_summary
from arenatrack.storage.result_folder import find_result_folders, remove_result
from arenatrack.storage.run_record import read_record
from arenatrack.storage.sheet_lines import rename_lines

log = logging.getLogger("arenatrack")


def remove_replaced(claims: Claims, source: Source, name: str, folders: Sequence[Path | None]) -> None:
    """The recording's other results, whose rows would count its frames twice."""
    kept = {folder.resolve() for folder in folders if folder}
    for folder in claims.results_of(source, name):
        if folder.resolve() in kept or not remove_result(folder):
            continue
        words = f"The result in {folder} is removed, as its recording is now divided or joined in another way."
        if folder.exists():
            words += " Your own files in it are kept."
        if left := _left_behind(folder, kept):
            words += f" The new results lack these corrections, so make them again: {', '.join(left)}."
        log.warning("%s", words)


def remove_results_of_files(out: Path, files: Sequence[Path]) -> None:
    """For those of a take that no one path can name, so that its own result does not know them."""
    with claiming(out) as claims:
        for file, name in zip(files, propose_names(files), strict=True):
            remove_replaced(claims, file_source(file), name, [])
    write_overall_summary(out)


def warn_of_days_counted_twice(out: Path) -> None:
    """An experiment takes hours to read, so neither it nor the result of one of its days is removed."""
    sources = {}
    for folder in find_result_folders(out):
        with suppress(StorageError):
            sources[folder.name] = Source(**read_record(folder)["input"])
    for name, joined in sources.items():
        days = [day for day, source in sources.items() if Path(source.path).parent == Path(joined.path)]
        if joined.continues and days:
            cause = "%s and %s may hold the same days, which then count twice in summary.csv and in a shared database."
            log.warning(cause + " Move the results that you do not want out of %s.", name, ", ".join(days), out)


def _left_behind(folder: Path, heirs: set[Path]) -> list[str]:
    def unshifted(correction: Correction) -> Correction:
        """In a take, a later file's frames have other numbers."""
        return replace(correction, frame=0, last_frame=correction.final_frame - correction.frame)

    carried = Counter(unshifted(one) for heir in heirs for one in read_corrections(heir))
    left = []
    for correction in read_corrections(folder):
        carried[unshifted(correction)] -= 1
        if carried[unshifted(correction)] < 0:
            left.append(correction.in_words)
    return left


def follow_renamed_arenas(claims: Claims, name: str, wholes: Sequence[Observation]) -> None:
    """An apparatus keeps its folders, with the user's work, when it gets another name, as from its ROI.

    All are set aside first, as one may get the name that another had.
    """
    source = wholes[0].source
    names = {whole.source.part for whole in wholes}
    moves = []
    for folder, stored in claims.results_of(source, name).items():
        arena = arena_of(stored.part)
        if not arena or stored.fingerprint != source.fingerprint:
            continue
        heir = _in_same_place(read_observation(folder), wholes)
        is_renamed = heir.source.part != arena if heir else arena in names
        if is_renamed:
            aside = claims.rename(folder, name, replace(source, part=f"formerly-{stored.part}"))
            moves += [(folder.name, aside, heir, stored.part.removeprefix(arena))] if heir else []
    for old_name, folder, heir, trial in moves:
        with locking_result(folder):  # the animal is called after its arena
            if corrections := read_corrections(folder):
                write_corrections(folder, [replace(one, animal=heir.tracks[0].animal) for one in corrections])
        renamed = claims.rename(folder, name, replace(source, part=heir.source.part + trial))
        log.warning("%s is now %s. Mend any sheet that is not in %s.", old_name, renamed.name, claims.out)


def _in_same_place(earlier: Observation, wholes: Sequence[Observation]) -> Observation | None:
    old = earlier.details.box
    for whole in wholes:
        new = whole.details.box
        if old and new and new.holds(*old.as_arena().centre) and old.holds(*new.as_arena().centre):
            return whole
    return None


def renumber_sheet(out: Path, name: str, earlier: Mapping[str, Trial], now: Mapping[str, Trial]) -> None:
    """The trials of the apparatus `name`, by folder. A line goes to the first that overlaps its own, if that is free.

    Else it is set aside under its first frame, until a trial begins there again.
    """

    def aside(trial: Trial) -> str:
        return f"formerly {name} from frame {trial.first}"

    new_names: dict[str, str] = {}
    for old, was in sorted(earlier.items(), key=lambda pair: pair[1].first):
        heir = next((new for new, trial in now.items() if trial.first <= was.last and was.first <= trial.last), None)
        new_names[old] = aside(was) if heir is None or heir in new_names.values() else heir
    restored = {aside(trial): new for new, trial in now.items() if new not in new_names.values()}
    with locking_out(out):
        rename_lines(out, new_names | restored)
    if changes := [f'{old} is now "{new}"' for old, new in new_names.items() if old != new]:
        log.warning("The trials are numbered anew: %s. Mend any sheet that is not in %s.", ", ".join(changes), out)
