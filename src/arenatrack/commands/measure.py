"""The `measure` command: every measure again, from a result folder or another tool's file, with no decoding."""

import logging
import shutil
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from arenatrack.commands.assay_options import options_of_all_assays, refuse_foreign
from arenatrack.commands.catalogue import COMMANDS, assay_or
from arenatrack.commands.inputs import Inputs, expand, is_result
from arenatrack.commands.sharing import share_platform
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Outcome, Tool
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.model.result import Observation, Result
from arenatrack.pipeline.adopting import adopt_setup, beside_first_rig
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.changing import outranked_by, with_arena, with_changes, with_regions_placed
from arenatrack.pipeline.imported import laid_as, observe_imported
from arenatrack.pipeline.imported_regions import ZonesIn
from arenatrack.pipeline.moving import options_in_pixels
from arenatrack.pipeline.setting_types import RARE, Folder, Pairs, Positive
from arenatrack.pipeline.settings import PIXEL_OPTIONS, TRACKING_OPTIONS, Settings
from arenatrack.pipeline.site import from_file
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.base import file_source
from arenatrack.report.wording import listed
from arenatrack.storage.claims import Claims, claiming
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import OWN_WORK
from arenatrack.storage.other_tracks import read_other_tracks
from arenatrack.storage.overall import write_overall_summary
from arenatrack.storage.safe_writing import explaining_failure
from arenatrack.studies.batch import finish_batch
from arenatrack.studies.earlier import rig_of
from arenatrack.studies.outcomes import Done, Failure, Outcomes, explained, outcomes_of
from arenatrack.studies.workers import Workers

log = logging.getLogger("arenatrack")
_Choice: Any = assay_or("same")
_COMMON = ("zones", "arena", "px_per_cm", "pool_diameter_cm", "platform", "setup")


class _Own(Settings):
    input: Inputs = Field(description="Result folders, or other tools' track files, or a table of time, x and y.")
    out: Folder = Field(None, description="Where to write. Default: a result folder is measured in place.")
    assay: _Choice = Field(
        "same", description="Which assay's measures. same: as before; for a file, as its options suggest."
    )
    circle: Annotated[
        tuple[float, float, Positive] | None, BeforeValidator(lambda v: v.split(",") if isinstance(v, str) else v)
    ] = Field(
        None, description="A track file's round arena as X,Y,RADIUS in the file's own units, as --platform is too."
    )
    body_part: Annotated[str | None, RARE] = Field(
        None, description="Which of a track file's body points stands for the animal."
    )
    columns: Annotated[Pairs | None, RARE] = Field(
        None, description="The headers of an unknown table, as x=East,y=North,time=Clock. Also frame, animal, track."
    )
    animal: Annotated[str | None, RARE] = Field(
        None, description="The one animal of a track file to measure, or its fragments, as in track_0+track_3."
    )
    zones_in: Annotated[ZonesIn, RARE] = Field(
        "auto", description="For a track file: zones and arena are in its own units, or on the result's picture."
    )
    y_up: Annotated[bool, RARE] = Field(
        False, description="In the track file y points up, as EthoVision's always does."
    )
    jobs: Annotated[int | None, Field(ge=1), RARE] = Field(None, description="How many to work on at once.")


_OPTIONS = options_of_all_assays(_COMMON, PIXEL_OPTIONS | {"orientations"})
MeasureSettings = create_model("MeasureSettings", __base__=_Own, __module__=__name__, **_OPTIONS)

# Among the changes: the set-up of the first result, to which all that is given in pixels belongs.
_FIRST_RIG = "first rig"
Task = tuple[str, Observation | Path, dict[str, Any], Path | None]


def _measure(name: str, origin: Observation | Path, changes: dict[str, Any], folder: Path | None) -> Result:
    with locking_result(folder) if folder else nullcontext():
        return _measure_locked(name, origin, changes, folder)


def _measure_locked(name: str, origin: Observation | Path, changes: dict[str, Any], folder: Path | None) -> Result:
    """`changes` are laid over a stored result's own settings."""
    settings: dict[str, Any] = {}
    changes = dict(changes)
    first_rig = changes.pop(_FIRST_RIG, None)
    if isinstance(origin, Path):
        stored = StoredResult(origin)
        observation = stored.observation
        if changes.get("setup") and observation.details.box:
            raise UsageError(
                f"{origin.name} is of one arena among several, which take a set-up together. Run {stored.assay.name} "
                "on the recording again with --setup. Other zones or scales need no decoding."
            )
        name = stored.assay.name if name == "same" else name
        settings = {
            key: value for key, value in stored.settings if name == stored.assay.name or key in stored.settings.changed
        }
        observation, changes = with_regions_placed(observation, changes, is_stored=True)
        outranked = outranked_by(observation, changes)
        pixels_given = _pixels_given(stored)
        own = sorted((outranked - changes.keys()) & pixels_given)
        if own and changes.get("setup") and observation.details.placement:
            log.warning("%s loses its own %s to the set-up.", origin.name, listed(own))
        settings = {key: value for key, value in settings.items() if key not in outranked}
        if folder is None or folder.resolve() != origin:  # the database's rows are those of the original
            settings.pop("database", None)
        if changes.keys() >= pixels_given:  # else it keeps some of an earlier run's
            observation = beside_first_rig(observation, first_rig)
        observation = with_changes(observation, changes)
        _copy_own_work(origin, folder)
    else:
        observation, changes = with_regions_placed(_as_corrected(origin, folder), changes, is_stored=False)
        observation = with_arena(observation, changes)
    assay: Assay[Any] = COMMANDS[name].load()
    refuse_foreign(assay, changes)
    if folder == origin and (lost := sorted(settings.keys() - assay.settings.model_fields.keys())):
        log.warning("%s loses %s, which %s does not have. Give them again to go back.", folder, listed(lost), name)
    if "," in changes.get("platform", ""):
        x, y = from_file(observation.details.file_to_px, *map(float, changes["platform"].split(",")))
        changes = changes | {"platform": f"{x:.4f},{y:.4f}"}
    checked = validate(
        assay.settings, {k: v for k, v in settings.items() if k in assay.settings.model_fields} | changes
    )
    return assay.finish(adopt_setup(observation, checked), checked, read_corrections(folder) if folder else [], folder)


def _pixels_given(stored: StoredResult) -> set[str]:
    placement = stored.observation.details.placement
    return set(options_in_pixels(stored.settings)) - set(placement.moved if placement else ())


def _as_corrected(imported: Observation, folder: Path | None) -> Observation:
    """Corrections count the rows and the pixels of the stored track, which a later version may lay out otherwise."""
    if not (folder and is_result(folder) and read_corrections(folder)):
        return imported
    stored = StoredResult(folder).observation
    if len(stored.tracks[0].time_s) != len(imported.tracks[0].time_s):
        late_s = max(imported.tracks[0].time_s[0] - stored.tracks[0].time_s[0], 0)
        return replace(stored, tracks=[replace(track, time_s=track.time_s + late_s) for track in stored.tracks])
    return laid_as(imported, stored)


def _copy_own_work(origin: Path, folder: Path | None) -> None:
    if not folder:
        return
    for name in (name for name in OWN_WORK if (origin / name).is_file()):
        with explaining_failure(folder):
            if not (folder / name).exists():
                folder.mkdir(parents=True, exist_ok=True)
                shutil.copy2(origin / name, folder)
            elif (folder / name).read_bytes() != (origin / name).read_bytes():
                log.warning("%s keeps its own %s. Delete that to take the one in %s.", folder, name, origin)


def _attempt(*task: Any) -> Outcomes:
    name = str(task[1]) if isinstance(task[1], Path) else task[1].source.name
    return outcomes_of(name, lambda: _measure(*task))


def _plan(settings: Any, path: Path, changes: dict[str, Any], claims: Claims | None) -> list[Task]:
    if is_result(path):
        source = StoredResult(path).observation.source
        folder = claims.claim(path.resolve().name, source) if claims else path.resolve()
        if settings.animal:
            raise UsageError(f"--animal chooses from a track file, and {path.name} is a result. Give the file itself.")
        return [(settings.assay, path.resolve(), changes, folder)]
    name = settings.assay
    if name == "same" and settings.setup:
        name = settings.setup.assay
    elif name == "same":
        name = "water-maze" if changes.keys() & {"platform", "pool_diameter_cm"} else "track"
    if name == "water-maze" and not (settings.circle or settings.arena or settings.setup):
        raise UsageError("A track file does not say where the pool is. Give --circle X,Y,RADIUS in its own units.")
    if settings.circle and settings.arena:
        changes = {key: value for key, value in changes.items() if key != "arena"}
    tasks: list[Task] = []
    for tracks in read_other_tracks(
        path, settings.frame_interval_s, settings.body_part, settings.columns, settings.animal
    ):
        tracks = replace(tracks, y_is_up=True) if settings.y_up else tracks
        observation = observe_imported(
            tracks, file_source(path), settings.circle, settings.body_length_px, is_of_picture=bool(settings.setup)
        )
        own = claims.claim(tracks.name, observation.source, is_table=True) if claims else None
        tasks.append((name, observation, changes, own))
    return tasks


def _run(settings: Any) -> Outcome:
    paths = expand(settings.input)
    with claiming(settings.out) if settings.out else nullcontext() as claims:
        return _measure_all(settings, paths, claims)


def _measure_all(settings: Any, paths: list[Path], claims: Claims | None) -> Outcome:
    changes = {name: getattr(settings, name) for name in settings.model_fields_set & {*_OPTIONS, "zones_in"}}
    if setup := settings.setup:  # how it would have tracked no longer matters
        of_tracking = TRACKING_OPTIONS - {"arena", "zone_point"}
        changes["setup"] = replace(setup, options={k: v for k, v in setup.options.items() if k not in of_tracking})
    if is_result(paths[0]):
        changes[_FIRST_RIG] = rig_of(paths[0].resolve())
    tasks, failures = list[Task](), list[Done | Failure]()
    for path in paths:
        try:
            tasks += _plan(settings, path, changes, claims)
        except ArenaTrackError as error:
            if len(paths) == 1 or isinstance(error, UsageError):
                raise
            failures.append(Failure(str(path), str(error)))
    if len(tasks) == 1 and not failures:
        result = _measure(*tasks[0])
        if result.folder:
            write_overall_summary(result.folder.parent)
        return result
    names = [task[1].name if isinstance(task[1], Path) else task[1].source.name for task in tasks]
    # Starting another process costs more than measuring a few.
    with closing(Workers(settings.jobs or (1 if len(tasks) < 20 else None), None, len(tasks))) as workers:
        outcomes = [one for own in map(explained, names, workers.run(_attempt, tasks, names)) for one in own]
    outcomes = share_platform(outcomes) if changes.get("platform") == "shared" else outcomes
    taken = [task[3] for task in tasks if task[3]]
    for parent in {folder.parent for folder in taken}:
        write_overall_summary(parent)
    return finish_batch(failures + outcomes, taken[0].parent if taken else None)


MEASURE = Tool(MeasureSettings, _run, "Result | Batch")
