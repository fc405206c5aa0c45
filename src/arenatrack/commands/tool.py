"""Commands that run once, and not once for each recording."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from arenatrack.model.result import Finding, Result
from arenatrack.pipeline.settings import Settings
from arenatrack.studies.outcomes import Batch

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Notice:
    """What a command has to say, with its main table and the files that it wrote."""

    lines: list[str]
    summary: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ok: bool = True
    # Of a study: a sentence for each comparison, and all measures that could be compared.
    findings: list[str] = field(default_factory=list)
    measures: list[str] = field(default_factory=list, repr=False)


Outcome = Result | Finding | Batch | Notice


@dataclass(frozen=True)
class Tool(Generic[S]):
    settings: type[S]
    run: Callable[[S], Outcome]
    # The type of what comes back, as Python's signature shows it.
    returns: str = "Notice"
