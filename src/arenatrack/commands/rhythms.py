"""The `rhythms` command."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.commands.inputs import Inputs, expand, for_each, is_result
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Notice, Tool
from arenatrack.measures.activity import distance_between
from arenatrack.model.plurals import counted
from arenatrack.model.result import Activity
from arenatrack.pipeline.daylight import dark_spells
from arenatrack.pipeline.gathering import start_time_of
from arenatrack.pipeline.measuring import measure_animal
from arenatrack.pipeline.setting_types import Folder
from arenatrack.report.wording import readable_name
from arenatrack.storage.counts import read_counts
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import propose_names
from arenatrack.storage.result_folder import join_summaries, note_derived, write_files
from arenatrack.studies.rhythms import Rhythms, RhythmSettings, analyse_rhythms, render_rhythms


class RhythmCommandSettings(RhythmSettings):
    input: Inputs = Field(description="Result folders, or tables with a time and a column of counts for each animal.")
    out: Folder = Field(None, description="Where to write. Default: into each result folder; for a table, nowhere.")


def activity_of(stored: StoredResult, bin_s: float) -> Activity:
    """Distance in equal bins from the first measured frame. A bin that is under half observed is missing."""
    result, settings = stored.measure(), stored.settings
    time_s = result.tracks[0].time_s
    begin_s = float(time_s[min(first for first, _ in result.spans.values())])
    edges_s = np.arange(begin_s, time_s[-1] + bin_s / 2, bin_s)
    counts = {}
    for track in result.tracks:
        motion = measure_animal(track, result.spans[track.animal], result.calibration, settings).motion
        if len(motion.time_s):
            distance, seen_s = distance_between(motion, edges_s)
            counts[track.animal] = np.where(seen_s >= bin_s / 2, distance * bin_s / np.maximum(seen_s, 1e-9), np.nan)
    start = start_time_of(result.observation, settings)
    hours = (getattr(settings, f"lights_{way}", None) for way in ("on", "off"))
    dark = dark_spells(next(hours), next(hours), start, time_s[-1], result.observation.details.lights)
    start = start and start + timedelta(seconds=begin_s)
    return Activity(
        stored.folder.name,
        pd.DataFrame(counts),
        bin_s,
        start,
        result.calibration.unit,
        [(a - begin_s, b - begin_s) for a, b in dark],
        dict(zip(result.summary["animal"], result.summary["verdict"], strict=True)),
    )


def _periods(summary: pd.DataFrame) -> str:
    return str(
        summary.filter(regex="^animal$|_period_h$").rename(columns=readable_name).round(2).to_string(index=False)
    )


def _run(settings: RhythmCommandSettings) -> Notice:
    paths, written = expand(settings.input), list[Path]()
    names = dict(zip(paths, propose_names(paths), strict=True))

    def analyse(path: Path) -> Rhythms:
        if is_result(path):
            stored = StoredResult(path)
            stored.settings = stored.settings.model_copy(
                update={"start_time": settings.start_time or stored.settings.start_time}
            )
            activity = activity_of(stored, 60)
        else:
            activity = read_counts(path, settings.frame_interval_s)
            activity = replace(activity, start=settings.start_time or activity.start)
        found = analyse_rhythms(replace(activity, name=names[path]), settings)
        if folder := settings.out / names[path] if settings.out else is_result(path) and path:
            written.extend(files := write_files(folder, render_rhythms(found), found.tables))
            if is_result(folder):
                with locking_result(folder):
                    note_derived(folder, files)
        return found

    done, failures = for_each(paths, analyse)
    summary = join_summaries([found.tables["rhythms"] for found in done])
    if settings.out and done:
        write_files(settings.out, {}, {"rhythms": summary})
    lines = [
        f"Rhythms of {counted(len(summary), 'animal')}.",
        *([] if written or summary.empty else [_periods(summary), "Nothing was saved. Give --out for the report."]),
        *failures,
        *(f"Report: {f.resolve()}" for f in written if f.suffix == ".html"),
    ]
    return Notice(lines, summary, written, [warning for found in done for warning in found.warnings], not failures)


RHYTHMS = Tool(RhythmCommandSettings, _run)
