"""The trials that are analysed together, and what an analysis of them hands to the report."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from arenatrack.studies.comparison import Comparison, compare
from arenatrack.studies.design import Design
from arenatrack.studies.findings import changes_without_doubtful
from arenatrack.studies.recorded import Recorded


@dataclass(frozen=True)
class Finding:
    title: str
    text: str


@dataclass(frozen=True)
class Plot:
    """`figure` is Matplotlib's, and `name` its file's."""

    name: str
    title: str
    caption: str
    figure: Any


@dataclass(frozen=True)
class Section:
    """`methods` are sentences for the methods paragraph."""

    findings: list[Finding] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)


@dataclass
class Phase:
    """Such as a water maze's training or its probe. `prefix` tells its measures and files from another phase's."""

    name: str
    prefix: str
    trials: pd.DataFrame
    design: Design
    recorded: dict[str, Recorded]
    # All that were made, by measure.
    comparisons: dict[str, Comparison] = field(default_factory=dict)

    def has(self, measure: str) -> bool:
        return measure in self.trials and bool(self.trials[measure].notna().any())

    def comparison_of(self, measure: str) -> Comparison:
        if measure not in self.comparisons:
            self.comparisons[measure] = compare(measure, self.trials[measure], self.design)
        return self.comparisons[measure]

    def without_doubtful(self, comparison: Comparison, values: pd.Series) -> list[str]:
        """What changes in a comparison of these values if only the sound trials count."""
        is_doubtful = comparison.design.keys["is_doubtful"]
        if not is_doubtful.any():
            return []
        sound = compare(comparison.measure, values.mask(is_doubtful), comparison.design)
        return changes_without_doubtful(comparison, sound)

    def titled(self, title: str) -> str:
        return f"{self.name.capitalize()}: {title}" if self.name else title
