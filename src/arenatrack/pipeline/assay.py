"""What every assay consists of, and how one is run and stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from arenatrack.model.details import Details
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import StorageError
from arenatrack.model.memory import keep_freed_memory
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.version import __version__
from arenatrack.pipeline.close_ups import take_close_ups
from arenatrack.pipeline.following import moved_settings, observe_following
from arenatrack.pipeline.refusal import showing_refusal
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.site import Site
from arenatrack.pipeline.steadying import in_frames, measure_steadily
from arenatrack.recordings.base import Recording
from arenatrack.report.page import Figure, render_report
from arenatrack.storage.checkpoint import Checkpoint, checkpoint_path
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.light_log import read_light_changes
from arenatrack.storage.locks import locking_result
from arenatrack.storage.result_folder import Content, mark_finished, write_result
from arenatrack.storage.safe_writing import recover
from arenatrack.storage.teaching_file import TEACHING, teaching_to_json
from arenatrack.storage.unsaved import Unsaved
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.helpers import starting_helpers

S = TypeVar("S", bound=AssaySettings)


@dataclass(frozen=True)
class Assay(Generic[S]):
    """`observe` reads the pixels. `measure` needs only what it found, so it can run again at no cost."""

    name: str
    settings: type[S]
    observe: Callable[[Recording, S], Observation]
    measure: Callable[[Observation, S, Sequence[Correction]], Result]
    figures: Callable[[Result, S], list[Figure]] = lambda result, settings: []
    files: Callable[[Result, S], Mapping[str, Content]] = lambda result, settings: {}
    # Run last, with or without a result folder.
    afterwards: Callable[[Result, S], None] = lambda result, settings: None
    # Adds what else the user has put into the result folder, such as labels.
    add_own_work: Callable[[Result, Path], Result] = lambda result, folder: result
    # The zones of its apparatus, for the preview.
    place: Callable[[Site, S], list[Region]] = lambda site, settings: []

    def look_at(self, recording: Recording, settings: S) -> Observation:
        """`observe`, with zones that follow the apparatus."""
        keep_freed_memory()
        with starting_helpers(recording):
            return observe_following(self.observe, recording, settings)

    def process(self, recording: Recording, settings: S, folder: Path | None) -> Result:
        """Analyse one recording, and write its result folder if there is one."""
        if folder is None:
            with showing_refusal(recording, None):
                observation = self.look_at(recording, settings)
            return self.conclude(recording, self.result_of(observation, settings, [], None), settings)
        corrections = read_corrections(folder)
        recording.checkpoint = checkpoint_path(folder)
        unsaved = Unsaved(folder, recording.source(), self.name, settings.model_dump(mode="json"))
        with showing_refusal(recording, folder):
            observation = unsaved.load() or self.look_at(recording, settings)
        result = _with_close_ups(recording, self.result_of(observation, settings, corrections, folder))
        try:
            result = self._store(result, settings)
        except StorageError as error:
            if not unsaved.keep(result.observation):
                raise
            raise StorageError(f"{error} The tracking is kept, and running this again will only save it.") from error
        unsaved.discard()
        recording.checkpoint.unlink(missing_ok=True)
        return result

    def conclude(self, recording: Recording, result: Result, settings: S) -> Result:
        """Add the close-ups, while the recording is at hand, and store the result."""
        return self._store(_with_close_ups(recording, result), settings)

    def result_of(
        self, observation: Observation, settings: S, corrections: Sequence[Correction], folder: Path | None
    ) -> Result:
        """The measures as they would stand in `folder`, without writing anything."""
        settings = moved_settings(settings, observation.details.apparatus_shift)
        result = measure_steadily(lambda seen, own: self.measure(seen, settings, own), observation, corrections)
        result = replace(result, corrections=list(corrections))
        if folder is None:
            return result
        return self.add_own_work(
            replace(result, folder=folder, summary=result.summary.assign(recording=folder.name)), folder
        )

    def finish(
        self, observation: Observation, settings: S, corrections: Sequence[Correction], folder: Path | None
    ) -> Result:
        return self._store(self.result_of(observation, settings, corrections, folder), settings)

    def _store(self, result: Result, settings: S) -> Result:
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


def _with_close_ups(recording: Recording, result: Result) -> Result:
    observation = replace(result.observation, close_ups=take_close_ups(recording, result), stills={})
    return replace(result, observation=observation)


def checkpoint_of(recording: Recording) -> Checkpoint | None:
    if not recording.checkpoint:
        return None
    return Checkpoint(recording.checkpoint, f"{__version__} {recording.source().fingerprint}", recording.damage)


def observed(recording: Recording, followed: Followed, doubts: Sequence[Doubt] = ()) -> Observation:
    """What an assay found, with what the recording itself says: its scale, damage, clock time and light log."""
    details = Details(
        scene=followed.scene,
        teaching=asdict(followed.teaching) if followed.teaching else None,
        close_calls=followed.close_calls,
        unmoving=followed.unmoving,
        handled=followed.handled,
        cover_px=followed.cover_px,
    )
    if (start_time := recording.start_time()) and recording.beside:
        lights = read_light_changes(recording.beside, start_time)
        details = replace(details, start_time=start_time.isoformat(), lights=lights)
    notes = [warning for kind, warning in recording.damage.items() if kind == "joined"]
    damaged = [Doubt.from_warning("recording", warning) for warning in recording.warnings if warning not in notes]
    return Observation(
        recording.source(),
        followed.arenas,
        in_frames(followed.tracks, followed.camera_shift_px),
        followed.pictures,
        recording.px_per_cm,
        [*notes, *followed.warnings],
        details,
        followed.camera_shift_px,
        followed.evidence,
        [*damaged, *followed.doubts, *doubts],
        followed.arena_is_guess,
        followed.colours,
        candidates=followed.candidates,
        stills=followed.stills,
    )
