"""A recording that is divided gives a result for each arena and trial. The user's corrections follow their frames."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from arenatrack.model.result import Correction, Observation
from arenatrack.model.source import Source
from arenatrack.pipeline.adopting import adopt_setup
from arenatrack.pipeline.arena import floor_of
from arenatrack.pipeline.arenas import each_apparatus
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.copying import copy_places, doubts_about_sizes
from arenatrack.pipeline.cutting import cut_out, share_out, trials_of
from arenatrack.pipeline.placing import fingerprint_of, placed_settings
from arenatrack.pipeline.refusal import showing_refusal
from arenatrack.pipeline.settings import TRACKING_OPTIONS, TrialSettings
from arenatrack.recordings.base import Recording
from arenatrack.storage.checkpoint import checkpoint_path
from arenatrack.storage.claims import Claims, claiming
from arenatrack.storage.corrections_file import read_corrections, write_corrections
from arenatrack.storage.kept import Kept
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import name_without_extension
from arenatrack.storage.result_folder import remove_result
from arenatrack.storage.run_record import RUN
from arenatrack.studies.outcomes import Done, Failure, Outcomes, done_with, outcomes_of


def process_parts(assay: Assay[Any], recording: Recording, settings: TrialSettings, folder: Path | None) -> Outcomes:
    """`folder` is where the undivided result would be. Those of the parts are beside it, and named after it."""
    wholes = _observe(assay, recording, settings, folder)
    name = folder.name if folder else name_without_extension(recording.name)
    outcomes: Outcomes = []
    with claiming(folder.parent) if folder else nullcontext() as claims:
        for whole, own in _with_own_settings(wholes, settings):
            outcomes += Parts(assay, whole, own, name, claims).store(recording)
    return outcomes


def remove_replaced(claims: Claims, source: Source, folders: Sequence[Path | None]) -> None:
    """The recording's other results, whose rows would count its frames twice."""
    kept = {folder.resolve() for folder in folders if folder}
    for folder in claims.results_of(source):
        if folder.resolve() not in kept:
            remove_result(folder)


def _observe(
    assay: Assay[Any], recording: Recording, settings: TrialSettings, folder: Path | None
) -> list[Observation]:
    if not folder:
        with showing_refusal(recording, None):
            return assay.observe_divided(recording, settings)
    options = settings.model_dump(mode="json", include=set(TRACKING_OPTIONS))
    options["trial_times"] = [time for time in settings.trial_times if time.is_of(recording.name)]
    options |= {"assay": assay.name, "setup": settings.setup and fingerprint_of(settings.setup)}
    kept = Kept.undivided(folder.parent, recording.source())
    if wholes := kept.load(options):
        return wholes
    recording.checkpoint = checkpoint_path(folder)
    with showing_refusal(recording, folder):
        wholes = assay.observe_divided(recording, settings)
    kept.keep(wholes, options)
    recording.checkpoint.unlink(missing_ok=True)
    return wholes


def _with_own_settings(wholes: list[Observation], settings: TrialSettings) -> list[tuple[Observation, TrialSettings]]:
    """Each apparatus with its part of the set-up, and with the places that are copied to it."""
    if settings.arenas == 1:
        return [(adopt_setup(wholes[0], settings), settings)]
    each = each_apparatus(settings, [whole.details.box for whole in wholes if whole.details.box])
    wholes = [adopt_setup(whole, one.settings) for whole, one in zip(wholes, each, strict=True)]
    placed = [
        replace(one, settings=placed_settings(one.settings, whole.details.placement))
        for whole, one in zip(wholes, each, strict=True)
    ]
    floors = [floor_of(whole) for whole in wholes]
    unlike = doubts_about_sizes(floors, settings)
    pairs = []
    for whole, one, copy in zip(wholes, each, copy_places(placed, floors, wholes[0].pictures["plain"]), strict=True):
        placement = whole.details.placement
        placement = placement and replace(placement, moved=[*placement.moved, *copy.names])
        whole = replace(
            whole,
            source=replace(whole.source, part=f"arena-{one.name}"),
            details=replace(whole.details, placement=placement),
            warnings=[*whole.warnings, *copy.notes],
            doubts=[*whole.doubts, *copy.doubts, *unlike],
        )
        pairs.append((whole, copy.settings))
    return pairs


def with_settling_of(trial: Observation, whole: Observation) -> Observation:
    """With what one of its trials has gained since it was tracked: from a set-up, another arena or the batch."""
    details = replace(whole.details, placement=trial.details.placement, shared_platform=trial.details.shared_platform)
    gained = [doubt for doubt in trial.doubts if doubt.kind in ("zones", "scale") and doubt not in whole.doubts]
    return replace(
        whole,
        arenas=trial.arenas,
        arena_is_guess=trial.arena_is_guess,
        details=details,
        warnings=trial.warnings,
        doubts=[*whole.doubts, *gained],
    )


@dataclass(frozen=True)
class Parts:
    """The results of one apparatus of the recording `name`. Without `claims` they are not written."""

    assay: Assay[Any]
    whole: Observation
    settings: TrialSettings
    name: str
    claims: Claims | None

    def store(self, recording: Recording | None) -> Outcomes:
        """Without the recording, they get no close-ups."""
        if not self.whole.details.trials:
            return [self._store(self.whole, self._claim(self.whole.source), recording)]
        earlier = {folder: read_corrections(folder) for folder in self._earlier_folders()}
        corrections = _without_doubles(list(earlier.values()))
        trials = trials_of(self.whole, corrections)
        sources = [replace(self.whole.source, part=f"{self._trial}{n}") for n in range(1, len(trials) + 1)]
        folders = [self._claim(source) for source in sources]
        _move_corrections(
            earlier, {f: own for f, own in zip(folders, share_out(corrections, trials), strict=True) if f}
        )
        return [
            self._store(replace(cut_out(self.whole, trials, number), source=source), folder, recording)
            for number, (source, folder) in enumerate(zip(sources, folders, strict=True))
        ]

    @property
    def _trial(self) -> str:
        """How the part of each of its trials begins."""
        return f"{self.whole.source.part}-trial-".lstrip("-")

    def _claim(self, source: Source) -> Path | None:
        return self.claims.claim(f"{self.name}-{source.part}", source) if self.claims else None

    def _earlier_folders(self) -> list[Path]:
        """Those of its trials, and those in which only corrections are left."""
        if not self.claims:
            return []
        results = self.claims.results_of(self.whole.source)
        own = [folder for folder, source in results.items() if source.part.startswith(self._trial)]
        pattern = re.compile(re.escape(f"{self.name}-{self._trial}") + r"\d+")
        left = [one for one in self.claims.out.iterdir() if pattern.fullmatch(one.name) and not (one / RUN).exists()]
        return sorted({*own, *left})

    def _store(self, observation: Observation, folder: Path | None, recording: Recording | None) -> Done | Failure:
        name = folder.name if folder else f"{self.name}-{observation.source.part}"
        part = observation.source.part

        def work() -> Outcomes:
            result = self.assay.finish_with_close_ups(recording, observation, self.settings, folder)
            result = replace(result, summary=result.summary.assign(recording=name))
            return [replace(done_with(name, result), result=None if folder else result)]

        (outcome,) = outcomes_of(name, work)
        return replace(outcome, folder=folder, part=part)


def _without_doubles(lists: Sequence[list[Correction]]) -> list[Correction]:
    """A move that was cut short leaves a correction in two folders. Twice in one folder is meant, as with a flip."""
    merged: list[Correction] = []
    for corrections in lists:
        elsewhere = Counter(merged)
        for correction in corrections:
            elsewhere[correction] -= 1
            if elsewhere[correction] < 0:
                merged.append(correction)
    return merged


def _move_corrections(earlier: dict[Path, list[Correction]], wanted: dict[Path, list[Correction]]) -> None:
    """Each is written into its new folder before it is taken out of its old one."""
    moving = [folder for folder in earlier | wanted if earlier.get(folder, []) != wanted.get(folder, [])]
    for folder in moving:
        with locking_result(folder):
            write_corrections(folder, _without_doubles([earlier.get(folder, []), wanted.get(folder, [])]))
    for folder in moving:
        with locking_result(folder):
            write_corrections(folder, wanted.get(folder, []))
