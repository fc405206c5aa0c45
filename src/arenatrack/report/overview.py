"""One page with every trial's verdict, check picture and close-ups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from arenatrack.model.doubt import WORST_FIRST, Doubt, Verdict
from arenatrack.report.page import render_page


@dataclass(frozen=True)
class TrialCard:
    """`name` is that of the result folder."""

    name: str
    verdict: Verdict
    doubts: list[Doubt]
    notes: list[str]
    has_close_ups: bool
    has_several_animals: bool

    @property
    def frames_in_doubt(self) -> int:
        return sum(last + 1 - first for doubt in self.doubts for first, last in doubt.frames)


@dataclass(frozen=True)
class RefusalCard:
    """`picture` is the name of a file beside the page, if the refusal left one."""

    name: str
    message: str
    picture: str | None


def render_overview(trials: Sequence[TrialCard], refusals: Sequence[RefusalCard]) -> bytes:
    """Recordings without a result come first, and then the worst verdicts."""
    counts = Counter(trial.verdict for trial in trials)
    return render_page(
        "overview.html",
        trials=sorted(trials, key=lambda trial: (WORST_FIRST.index(trial.verdict), -trial.frames_in_doubt)),
        refusals=refusals,
        counts={verdict: counts[verdict] for verdict in WORST_FIRST},
    )
