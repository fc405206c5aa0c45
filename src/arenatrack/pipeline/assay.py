"""What every assay consists of, and how one is run and stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from arenatrack.model.errors import StorageError, UsageError
from arenatrack.model.memory import keep_freed_memory
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region
from arenatrack.model.result import EDITS, Correction, Observation, Result
from arenatrack.pipeline.arenas import check_places
from arenatrack.pipeline.close_ups import take_close_ups
from arenatrack.pipeline.dismissing import without_dismissed
from arenatrack.pipeline.dividing import observe_arenas, observe_trials
from arenatrack.pipeline.gathering import gather_empty
from arenatrack.pipeline.observing import ChooseMethod, observe
from arenatrack.pipeline.placing import fingerprint_of, own_settings, placed_settings
from arenatrack.pipeline.refusal import showing_refusal
from arenatrack.pipeline.renumbering import with_renumbering_told
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.site import Site
from arenatrack.pipeline.steadying import measure_steadily
from arenatrack.pipeline.trial_corrections import confine_to_trial
from arenatrack.recordings.base import Recording
from arenatrack.report.notebook import render_result
from arenatrack.report.page import Figure, render_report
from arenatrack.storage.checkpoint import checkpoint_path
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.kept import Kept
from arenatrack.storage.locks import locking_result
from arenatrack.storage.result_folder import Content, mark_finished, write_result
from arenatrack.storage.safe_writing import recover
from arenatrack.storage.teaching_file import TEACHING, teaching_to_json
from arenatrack.tracking.helpers import starting_helpers

S = TypeVar("S", bound=AssaySettings)


@dataclass(frozen=True)
class Assay(Generic[S]):
    """`method` chooses how to track. `measure` needs only what was found, so it can run again at no cost."""

    name: str
    settings: type[S]
    method: ChooseMethod[S]
    measure: Callable[[Observation, S, Sequence[Correction]], Result]
    figures: Callable[[Result, S], list[Figure]] = lambda result, settings: []
    files: Callable[[Result, S], Mapping[str, Content]] = lambda result, settings: {}
    # Run last, with or without a result folder.
    afterwards: Callable[[Result, S], None] = lambda result, settings: None
    # Adds what else the user has put into the result folder, such as labels.
    add_own_work: Callable[[Result, Path], Result] = lambda result, folder: result
    # The zones of its apparatus, for the preview and the set-up.
    place: Callable[[Site, S], list[Region]] = lambda site, settings: []
    # Adds what else it needs from the pixels, to the observation of each apparatus.
    observe_more: Callable[[Recording, list[Observation], S], list[Observation]] = lambda recording, found, _: found
    # Whether it finds its zones in a picture, which each result must then keep.
    keeps_background: bool = False
    # Whether it has a centre and a wall zone.
    has_open_floor: bool = True

    def observe(self, recording: Recording, settings: S) -> Observation:
        self._check_setup(settings)
        keep_freed_memory()
        with starting_helpers(recording):
            observation = observe(self.method, recording, settings, keeps_background=self.keeps_background)
        observation = replace(observation, details=replace(observation.details, method=settings.method))
        return self.observe_more(recording, [observation], settings)[0]

    def observe_divided(self, recording: Recording, settings: Any) -> list[Observation]:
        """One for each apparatus, with all its trials."""
        self._check_setup(settings)
        keep_freed_memory()
        with starting_helpers(recording):
            if settings.arenas > 1:
                wholes = observe_arenas(self.method, recording, settings, keeps_background=self.keeps_background)
            else:
                wholes = [observe_trials(self.method, recording, settings, keeps_background=self.keeps_background)]
        return self.observe_more(recording, wholes, settings)

    def finish_with_close_ups(
        self, recording: Recording | None, observation: Observation, settings: S, folder: Path | None
    ) -> Result:
        result = self.result_of(observation, settings, read_corrections(folder) if folder else [], folder)
        return self._store(_with_close_ups(recording, result) if recording else result, settings)

    def process(self, recording: Recording, settings: S, folder: Path | None) -> Result:
        """Analyse one recording, and write its result folder if there is one."""
        if folder is None:
            with showing_refusal(recording, None):
                observation = self.observe(recording, settings)
            return self.finish_with_close_ups(recording, observation, settings, None)
        corrections = read_corrections(folder)
        recording.checkpoint = checkpoint_path(folder)
        asked = [self.name, settings.model_dump(mode="json"), settings.setup and fingerprint_of(settings.setup)]
        unsaved = Kept.unsaved(folder, recording.source())
        with showing_refusal(recording, folder):
            (observation,) = unsaved.load(asked) or [
                with_renumbering_told(self.observe(recording, settings), folder, corrections)
            ]
        result = _with_close_ups(recording, self.result_of(observation, settings, corrections, folder))
        try:
            result = self._store(result, settings)
        except StorageError as error:
            if not unsaved.keep([result.observation], asked):
                raise
            raise StorageError(f"{error} The tracking is kept, and running this again will only save it.") from error
        unsaved.discard()
        recording.checkpoint.unlink(missing_ok=True)
        return result

    def result_of(
        self, observation: Observation, settings: S, corrections: Sequence[Correction], folder: Path | None
    ) -> Result:
        """The measures as they would stand in `folder`, without writing anything."""
        self._check_setup(settings)
        settings = own_settings(observation, settings)
        check_places(observation, settings)
        noted, used = confine_to_trial(observation, corrections)
        measure = gather_empty if _is_empty_part(observation, used) else self.measure
        result = measure_steadily(lambda seen, own: measure(seen, settings, own), noted, used)
        result = without_dismissed(result, corrections)
        result = replace(result, observation=observation, corrections=list(corrections), render_html=render_result)
        if folder is None:
            return result
        return self.add_own_work(
            replace(result, folder=folder, summary=result.summary.assign(recording=folder.name)), folder
        )

    def finish(
        self, observation: Observation, settings: S, corrections: Sequence[Correction], folder: Path | None
    ) -> Result:
        return self._store(self.result_of(observation, settings, corrections, folder), settings)

    def _check_setup(self, settings: S) -> None:
        """That of another assay may have options that this one lacks. In its own they are slips of the pen."""
        setup = settings.setup
        if setup and setup.assay == self.name and (unknown := setup.options.keys() - self.settings.model_fields.keys()):
            raise UsageError(
                f"The set-up {setup.name} is for {self.name}, which has no option {min(unknown)}. Mend it."
            )

    def _store(self, result: Result, settings: S) -> Result:
        settings = placed_settings(settings, result.observation.details.placement)
        if not (folder := result.folder):
            self.afterwards(result, settings)
            return result
        with locking_result(folder):
            recover(folder)
            if (corrections := read_corrections(folder)) != result.corrections:  # some were saved meanwhile
                result = self.result_of(result.observation, settings, corrections, folder)
            report_progress("Writing the report", 1)
            stored = settings.model_dump(mode="json")
            drawn = result.steadied()
            files = render_report(drawn, self.name, stored, self.figures(drawn, settings))
            if teaching := result.observation.details.teaching:
                files[TEACHING] = teaching_to_json(teaching)
            report_progress("Saving", 1)
            write_result(folder, result, self.name, stored, {**files, **self.files(result, settings)})
            self.afterwards(result, settings)
            mark_finished(folder)
        return result


def _is_empty_part(observation: Observation, corrections: Sequence[Correction]) -> bool:
    is_part = observation.details.box or observation.details.trial
    has_animal = any(track.located.any() for track in observation.tracks) or any(c.kind in EDITS for c in corrections)
    return bool(is_part) and not has_animal


def _with_close_ups(recording: Recording, result: Result) -> Result:
    observation = replace(result.observation, close_ups=take_close_ups(recording, result), stills={})
    return replace(result, observation=observation)
