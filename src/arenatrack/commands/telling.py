"""An outcome in a few lines of text, for the shell and for Fiji."""

from pathlib import Path

import pandas as pd

from arenatrack.commands.tool import Notice, Outcome
from arenatrack.model.doubt import WORST_FIRST, Verdict
from arenatrack.model.result import Finding, Result
from arenatrack.report.wording import readable_name, readable_value
from arenatrack.studies.batch import OVERVIEW
from arenatrack.studies.outcomes import Batch

_HEADLINES = {"duration_s", "distance_cm", "distance_px", "mean_speed_cm_s", "mean_speed_px_s", "seen_fraction"}
_HEADLINES |= {"release_frame", "arrival_frame", "latency_s", "verdict"}
_HEADLINES |= {"open_arm_time_percent", "alternation_percent", "discrimination_index", "preference_index"}
_HEADLINES |= {"primary_latency_s", "primary_errors", "freezing_percent"}


def headlines(row: pd.Series) -> dict[str, str]:
    return {readable_name(name): readable_value(cell) for name, cell in row.items() if name in _HEADLINES}


def tell(outcome: Outcome) -> list[str]:
    if isinstance(outcome, Notice):
        return outcome.lines
    if isinstance(outcome, Batch):
        skipped = sum(done.was_skipped for done in outcome.done)
        verdicts = _count_verdicts([done.verdict for done in outcome.done if done.has_tracks])
        how = verdicts or f"{sum(bool(done.warnings) for done in outcome.done)} with warnings"
        return [
            f"{len(outcome.done)} done ({how}; {skipped} earlier), {len(outcome.failures)} without a result.",
            *_scale_note(outcome),
            *where_is(outcome),
        ]
    if isinstance(outcome, Finding):
        values = {readable_name(name): readable_value(cell) for name, cell in outcome.values.items()}
    elif len(outcome.summary) == 1:
        values = headlines(outcome.summary.iloc[0])
    else:
        values = {"Animals": str(len(outcome.summary)), "Verdicts": _count_verdicts(list(outcome.summary["verdict"]))}
    return [*(f"{name:<22} {value}" for name, value in values.items()), *_scale_note(outcome), *where_is(outcome)]


def _count_verdicts(verdicts: list[Verdict]) -> str:
    return ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in reversed(WORST_FIRST) if verdict in verdicts)


def _scale_note(outcome: Result | Finding | Batch) -> list[str]:
    columns = outcome.summary.columns
    if "distance_px" not in columns:
        return []
    option = "--pool-diameter-cm" if "latency_s" in columns else "--arena-size-cm or --px-per-cm"
    return [f"Lengths are in pixels. For centimetres give {option}."]


def report_of(outcome: Outcome) -> Path | None:
    if isinstance(outcome, Notice):
        return next((file.resolve() for file in outcome.files if file.suffix == ".html"), None)
    if isinstance(outcome, Batch) and outcome.folder and (outcome.folder / OVERVIEW).is_file():
        return (outcome.folder / OVERVIEW).resolve()
    return (outcome.folder / "report.html").resolve() if isinstance(outcome, Result) and outcome.folder else None


def where_is(outcome: Result | Finding | Batch) -> list[str]:
    if report := report_of(outcome):
        return [f"Report: {report}"]
    return [f"Results: {outcome.folder.resolve()}"] if outcome.folder else []


def has_failed(outcome: Outcome) -> bool:
    return bool(outcome.failures) if isinstance(outcome, Batch) else isinstance(outcome, Notice) and not outcome.ok
