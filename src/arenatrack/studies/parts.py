"""A recording that is divided gives a result for each arena and trial. The user's corrections follow their frames."""

import re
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
from arenatrack.pipeline.cutting import JOINED, cut_out, trials_of
from arenatrack.pipeline.placing import fingerprint_of, placed_settings
from arenatrack.pipeline.refusal import showing_refusal
from arenatrack.pipeline.settings import TRACKING_OPTIONS, TrialSettings
from arenatrack.pipeline.trial_corrections import share_out, within_one_trial
from arenatrack.recordings.base import Recording
from arenatrack.storage.checkpoint import checkpoint_path
from arenatrack.storage.claims import Claims, claiming
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.kept import Kept
from arenatrack.storage.moving_corrections import move_corrections, without_doubles
from arenatrack.storage.naming import name_without_extension
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.run_record import RUN
from arenatrack.studies.outcomes import Done, Failure, Outcomes, done_with, outcomes_of
from arenatrack.studies.replacing import follow_renamed_arenas, renumber_sheet


def process_parts(assay: Assay[Any], recording: Recording, settings: TrialSettings, folder: Path | None) -> Outcomes:
    """`folder` is where the undivided result would be. Those of the parts are beside it, and named after it."""
    wholes = _observe(assay, recording, settings, folder)
    name = folder.name if folder else name_without_extension(recording.name)
    outcomes: Outcomes = []
    with claiming(folder.parent) if folder else nullcontext() as claims:
        each = _with_own_settings(wholes, settings)
        if claims:
            follow_renamed_arenas(claims, name, [whole for whole, _ in each])
        for whole, own in each:
            outcomes += Parts(assay, whole, own, name, claims).store(recording)
    return outcomes


def _observe(
    assay: Assay[Any], recording: Recording, settings: TrialSettings, folder: Path | None
) -> list[Observation]:
    if not folder:
        with showing_refusal(recording, None):
            return assay.observe_divided(recording, settings)
    options = settings.model_dump(mode="json", include=set(TRACKING_OPTIONS))
    options["trial_times"] = [time for time in settings.trial_times if time.is_of(recording.file)]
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
    copies = copy_places(placed, floors, wholes[0].pictures["plain"])
    orientations = settings.orientations or ["same"] * len(each)
    for whole, one, copy, orientation in zip(wholes, each, copies, orientations, strict=True):
        placement = whole.details.placement
        placement = placement and replace(placement, moved=[*placement.moved, *copy.names])
        whole = replace(
            whole,
            source=replace(whole.source, part=f"arena-{one.name}"),
            details=replace(whole.details, placement=placement, orientation=orientation),
            warnings=[*whole.warnings, *copy.notes],
            doubts=[*whole.doubts, *copy.doubts, *unlike],
        )
        pairs.append((whole, copy.settings))
    return pairs


def _with_settling_of(earlier: Observation, cut: Observation) -> Observation:
    """With what an earlier trial has gained since it was tracked: from a set-up, another arena or the batch."""
    settled = {name: getattr(earlier.details, name) for name in ("placement", "shared_platform", "orientation")}
    details = replace(cut.details, **settled)
    gained = [doubt for doubt in earlier.doubts if doubt.kind in ("zones", "scale") and doubt not in cut.doubts]
    return replace(
        cut,
        arenas=earlier.arenas,
        arena_is_guess=earlier.arena_is_guess,
        details=details,
        warnings=list(dict.fromkeys([*cut.warnings, *(one for one in earlier.warnings if one != JOINED)])),
        doubts=[*cut.doubts, *gained],
    )


@dataclass(frozen=True)
class Parts:
    """The results of one apparatus of the recording `name`. Without `claims` they are not written."""

    assay: Assay[Any]
    whole: Observation
    settings: TrialSettings
    name: str
    claims: Claims | None
    # Its trials as they were before a cut or a join, each with what it has been given since it was tracked.
    settled: Sequence[tuple[Observation, TrialSettings]] = ()

    def store(self, recording: Recording | None) -> Outcomes:
        """Without the recording, they get no close-ups."""
        if not self.whole.details.trials:
            return [self._store(self.whole, self.settings, self._claim(self.whole.source), recording)]
        earlier = {folder: read_corrections(folder) for folder in self._earlier_folders()}
        corrections = without_doubles([self._made_before_splitting(), *earlier.values()])
        trials = trials_of(self.whole, corrections)
        stored = {one.name: read_observation(one).details.trial for one in earlier if (one / RUN).is_file()}
        sources = [replace(self.whole.source, part=f"{self._trial}{n}") for n in range(1, len(trials) + 1)]
        folders = [self._claim(source) for source in sources]
        move_corrections(earlier, {f: own for f, own in zip(folders, share_out(corrections, trials), strict=True) if f})
        if self.claims:
            before = {name: trial for name, trial in stored.items() if trial}
            now = {folder.name: trial for folder, trial in zip(folders, trials, strict=True) if folder}
            renumber_sheet(self.claims.out, f"{self.name}-{self.whole.source.part}".rstrip("-"), before, now)
        outcomes: Outcomes = []
        for number, (source, folder) in enumerate(zip(sources, folders, strict=True)):
            observation, settings = self._as_settled(replace(cut_out(self.whole, trials, number), source=source))
            outcomes.append(self._store(observation, settings, folder, recording))
        return outcomes

    def _as_settled(self, observation: Observation) -> tuple[Observation, TrialSettings]:
        """With the settings of the earlier trial that has most of its frames. A first or last time stays in its own."""
        if not (self.settled and (trial := observation.details.trial)):
            return observation, self.settings

        def shared_frames(pair: tuple[Observation, TrialSettings]) -> int:
            other = pair[0].details.trial
            return min(trial.last, other.last) - max(trial.first, other.first) if other else 0

        earlier, settings = max(self.settled, key=shared_frames)
        start_s, end_s = observation.tracks[0].time_s[[trial.first, trial.last]]
        times = {"first_s": settings.first_s, "last_s": settings.last_s}
        elsewhere = [name for name, time_s in times.items() if time_s is not None and not start_s <= time_s <= end_s]
        return _with_settling_of(earlier, observation), settings.model_copy(update=dict.fromkeys(elsewhere))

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
        results = self.claims.results_of(self.whole.source, self.name)
        own = [folder for folder, source in results.items() if source.part.startswith(self._trial)]
        pattern = re.compile(re.escape(f"{self.name}-{self._trial}") + r"\d+")
        left = [one for one in self.claims.out.iterdir() if pattern.fullmatch(one.name) and not (one / RUN).exists()]
        return sorted({*own, *left})

    def _made_before_splitting(self) -> list[Correction]:
        """They are copied, so that they still hold if the recording is taken as one trial again."""
        source = self.whole.source
        for folder, stored in (self.claims.results_of(source, self.name) if self.claims else {}).items():
            is_undivided = (stored.fingerprint, stored.part) == (source.fingerprint, source.part)
            if is_undivided and (corrections := read_corrections(folder)) and len(read_observation(folder).tracks) == 1:
                return within_one_trial(corrections, self.whole.details.trials)
        return []

    def _store(
        self, observation: Observation, settings: TrialSettings, folder: Path | None, recording: Recording | None
    ) -> Done | Failure:
        name = folder.name if folder else f"{self.name}-{observation.source.part}"
        part = observation.source.part

        def work() -> Outcomes:
            result = self.assay.finish_with_close_ups(recording, observation, settings, folder)
            result = replace(result, summary=result.summary.assign(recording=name))
            return [replace(done_with(name, result), result=None if folder else result)]

        (outcome,) = outcomes_of(name, work)
        return replace(outcome, folder=folder, part=part)
