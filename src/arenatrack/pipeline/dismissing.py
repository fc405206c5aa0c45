"""Doubts that the user has looked at and found harmless. They become notes, and no longer count for the verdict."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from arenatrack.model.doubt import Doubt, verdict_on
from arenatrack.model.result import Correction, Result
from arenatrack.pipeline.tables import doubts_table

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
# Two causes are the same if their numbers differ by under this share, and that share of their words is the same.
_LIKE_NUMBERS, _LIKE_WORDS = 0.25, 0.75


def dismissal_of(doubt: Doubt, result: Result) -> Correction:
    """It names the doubt's kind and its frames or cause, so that no other can be raised under its cover."""
    first, last = _span(doubt, result)
    animal, cause = doubt.animal or result.tracks[0].animal, None if doubt.frames else doubt.cause
    count = _frame_count(doubt) or None
    return Correction(animal, "dismiss", first, last_frame=last, doubt=doubt.kind, cause=cause, frame_count=count)


def _frame_count(doubt: Doubt) -> int:
    return sum(last + 1 - first for first, last in doubt.frames)


def without_dismissed(result: Result, corrections: Sequence[Correction]) -> Result:
    dismissed = [doubt for doubt in result.doubts if any(_dismisses(one, doubt, result) for one in corrections)]
    if not dismissed:
        return result
    doubts = [doubt for doubt in result.doubts if doubt not in dismissed]
    notes = [_note_on(doubt, is_one_of_several=len(result.tracks) > 1) for doubt in dismissed]
    warnings = [text for text in result.warnings if not any(_is_text_of(doubt, text) for doubt in dismissed)]
    summary = result.summary.copy()
    for row, animal in summary["animal"].items():
        summary.at[row, "verdict"] = verdict_on(doubt for doubt in doubts if doubt.concerns(animal))
        if own := sorted({doubt.kind for doubt in dismissed if doubt.concerns(animal)}):
            summary.at[row, "warnings"] = f"{summary.at[row, 'warnings']} Dismissed in review: {', '.join(own)}."
    tables = {name: table for name, table in result.tables.items() if name != "doubts"}
    if doubts:
        tables["doubts"] = doubts_table(doubts, len(result.tracks[0].state))
    return replace(
        result,
        summary=summary,
        tables=tables,
        doubts=doubts,
        dismissed=dismissed,
        notes=[*result.notes, *notes],
        warnings=[*warnings, *notes],
    )


def _span(doubt: Doubt, result: Result) -> tuple[int, int]:
    trial = result.observation.details.trial
    whole = [trial.first, trial.last] if trial else [0, len(result.tracks[0].state) - 1]
    frames = [frame for spell in doubt.frames for frame in spell] or whole
    return min(frames), max(frames)


def _dismisses(correction: Correction, doubt: Doubt, result: Result) -> bool:
    if correction.kind != "dismiss" or correction.doubt != doubt.kind or not doubt.concerns(correction.animal):
        return False
    if correction.cause and not _say_the_same(correction.cause, doubt.cause):
        return False
    if correction.frame_count and _frame_count(doubt) > (1 + _LIKE_NUMBERS) * correction.frame_count:
        return False
    first, last = _span(doubt, result)
    return correction.frame <= first and last <= correction.final_frame


def _say_the_same(cause: str, other: str) -> bool:
    """A new analysis changes the numbers a little, and each front end has its own words for an option."""
    numbers, others = (np.array(_NUMBER.findall(text), float) for text in (cause, other))
    sizes = np.minimum(numbers, np.abs(numbers - 1))  # a ratio counts from 1
    if len(numbers) != len(others) or (np.abs(numbers - others) > _LIKE_NUMBERS * sizes).any():
        return False
    return SequenceMatcher(None, cause.split(), other.split()).ratio() > _LIKE_WORDS


def _note_on(doubt: Doubt, *, is_one_of_several: bool) -> str:
    whose = f"Animal {doubt.animal}: " if doubt.animal and is_one_of_several else ""
    return f"{whose}Dismissed in review: {doubt.cause}"


def _is_text_of(doubt: Doubt, warning: str) -> bool:
    return warning.removeprefix(f"Animal {doubt.animal}: ").startswith(doubt.cause)
