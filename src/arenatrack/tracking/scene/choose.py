"""Propose several hypotheses of the scene, try each on the sample, and keep the best."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Channel
from arenatrack.model.look import Look
from arenatrack.model.progress import report_progress
from arenatrack.model.teaching import Teaching
from arenatrack.recordings.base import Recording, spread
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.sample import BURSTS, FEW_BURSTS, Sample, take_sample
from arenatrack.tracking.scene.backgrounds import NOISE_FACTOR, Background, Backgrounds, make_detector
from arenatrack.tracking.scene.change import Change
from arenatrack.tracking.scene.evaluation import evaluate_detector
from arenatrack.tracking.scene.hypothesis import ROAMING, Hypothesis
from arenatrack.tracking.scene.looks import are_alike, halve_look, refit_look, with_hints
from arenatrack.tracking.scene.pointing import Pointed, bodies_pointed_at, propose_pointed_looks, read_pointed
from arenatrack.tracking.scene.proposals import Proposals
from arenatrack.tracking.scene.workspace import Workspace, largest_object_px, step_for_look

# So many bursts show whether a hypothesis is hopeless, and so many which of two good ones is better.
_SCREENED_BURSTS, _TRIED_BURSTS = 6, 16
# A hypothesis goes on from screening if it is among so many best, and has this share of the best one's score.
_MOST_TRIED, _PROMISING = 8, 0.4
# A merit of this much leaves nothing for another background to mend.
_ALL = 0.93
# An animal that roams less than this may have left a part of itself in the median.
_ROAMS_WIDELY = 0.7
# Under this score colour is tried too.
_WORTH_COLOUR = 0.25
# A picture whose colour differences are all under this many levels is grey.
_LEAST_COLOUR = 12
_COLOURS: tuple[Channel, ...] = "redness", "blueness"
# So many kinds of hypothesis are refitted, each at most so many times.
_SETTLED, _MOST_REFITS = 5, 2
# A score that falls to this share on more bursts was luck. After a refit, the look has mixed up several things.
_COLLAPSED = 0.75
# Scores within this factor cannot be told apart by screening.
_TIE = 0.85
# What has under this share of the contrast of a plainly good hypothesis is no rival to it.
_RIVAL_CONTRAST = 1 / 3
# Bodies that explain this share of the change are at least parts of the animals.
_WORTH_GROWING = 0.4
# The detector keeps about so many things like the animal.
_MOST_ALIKE = 4


def search_scene(
    recording: Recording, sample: Sample, constraints: Constraints, *, is_brief: bool = False
) -> list[Hypothesis]:
    """The hypotheses that were tried in full, best first. A brief search is only for what moves, and only in grey."""

    def search(sample: Sample) -> _Search:
        return _Search(sample, constraints, read_pointed(recording, sample, constraints.hints.pointers))

    if teaching := constraints.hints.teaching:
        return search(_in_channel_of(teaching, recording, sample)).run()
    hypotheses = search(sample).run(is_brief=is_brief)
    is_good = any(
        r.is_credible and (r.evaluation.merits.is_plain(constraints) or r.score > _WORTH_COLOUR) for r in hypotheses
    )
    if not (is_brief or is_good or constraints.hints.polarity or constraints.hints.level_grey is not None):
        for channel in _colour_channels(recording, sample):
            hypotheses += search(take_sample(recording, channel)).run(is_brief=True)
    return sorted(hypotheses, key=lambda hypothesis: -hypothesis.score)


def check_looks(
    recording: Recording, sample: Sample, constraints: Constraints, teaching: Teaching, least_found: float = 0
) -> Hypothesis | None:
    """The best of these looks on a few bursts, if it is found that well. It is then fitted to the bodies there."""
    return _Search(_in_channel_of(teaching, recording, sample), constraints, []).check(teaching.looks, least_found)


def _in_channel_of(teaching: Teaching, recording: Recording, sample: Sample) -> Sample:
    if teaching.channel not in _COLOURS:
        return sample
    return take_sample(recording, teaching.channel, FEW_BURSTS if sample.is_sparse else BURSTS)


def _colour_channels(recording: Recording, sample: Sample) -> Iterator[Channel]:
    for channel in _COLOURS:
        image = sample.levels.to_bytes(recording.image(sample.frames[0], channel))
        if np.ptp(cv2.blur(image, (3, 3))) > _LEAST_COLOUR:
            yield channel


class _Search:
    """Each proposal is screened on a few bursts. Only the promising ones are tried on more."""

    def __init__(self, sample: Sample, constraints: Constraints, pointed: Sequence[Pointed]) -> None:
        self._sample = sample
        self._pointed = pointed
        self._constraints = constraints
        self._screening = Change(sample, constraints, spread(len(sample.images), _SCREENED_BURSTS))
        self._workspaces: dict[tuple[int, int] | None, Workspace] = {}
        self._looks: list[Look] = []

    @cached_property
    def _trying(self) -> Change:
        return Change(self._sample, self._constraints, spread(len(self._sample.images), _TRIED_BURSTS))

    @cached_property
    def _proposals(self) -> Proposals:
        proposals = Proposals(self._sample, self._constraints)
        self._workspaces[None] = proposals.workspace
        return proposals

    def check(self, looks: Sequence[Look], least_found: float) -> Hypothesis | None:
        screened = _best_first(one for look in looks for one in self._screen(with_hints(look, self._constraints.hints)))
        best = next((one for one in screened if one.evaluation.merits.found >= least_found), None)
        if not best:
            return None
        refitted = self._try(self._refit(best), best.workspace, best.background, self._screening)
        return refitted if refitted and refitted.score > _COLLAPSED * best.score else best

    def run(self, *, is_brief: bool = False) -> list[Hypothesis]:
        screened = list[Hypothesis]()
        for look in self._looks_to_try(is_brief=is_brief):
            own = self._screen_and_grow(look)
            if own and self._is_plain(own[0]):
                tried = self._try_fully(
                    [hypothesis for hypothesis in own if hypothesis.score > _TIE * own[0].score][:2]
                )
                if tried and tried[0].score > _COLLAPSED * own[0].score:
                    return _best_first(tried + self._try_again(_best_first(screened + self._rival_to(look))[:1]))
            screened += own
        screened = _best_first(screened)
        credible = [hypothesis for hypothesis in screened if hypothesis.is_credible]
        promising = [hypothesis for hypothesis in credible if hypothesis.score > _PROMISING * credible[0].score]
        # A few bursts may not show that a hypothesis is credible, so the very best go on in any case.
        unproven = [hypothesis for hypothesis in screened[:_SETTLED] if not hypothesis.is_credible]
        return self._try_fully(promising[:_MOST_TRIED] + unproven)

    def _looks_to_try(self, *, is_brief: bool) -> Iterator[Look]:
        hints = self._constraints.hints
        if hints.teaching:
            yield from (with_hints(look, hints) for look in hints.teaching.looks)
            return
        yield from self._proposals.moving
        if self._pointed:
            yield from propose_pointed_looks(self._pointed, self._proposals.workspace)
        elif not is_brief:
            yield from self._proposals.others()

    def _is_plain(self, hypothesis: Hypothesis) -> bool:
        merits = hypothesis.evaluation.merits
        if self._pointed:  # others like the animal are no fault, once the user has said which is meant
            merits = replace(merits, alone=1, explaining=merits.explaining / max(merits.alone, 1 / _MOST_ALIKE))
        return (
            merits.is_plain(self._constraints)
            and hypothesis.evaluation.explained.lively > 0
            and hypothesis.share_pointed == 1
        )

    def _rival_to(self, look: Look) -> list[Hypothesis]:
        """When the search stops early, the next clearest thing that moves is still screened, as the runner-up."""
        if self._pointed or self._constraints.hints.teaching:
            return []
        clear = [
            other for other in self._proposals.moving if other.contrast_grey > _RIVAL_CONTRAST * look.contrast_grey
        ]
        untried = [other for other in clear if not any(are_alike(other, tried) for tried in self._looks)]
        return self._screen(untried[0], is_brief=True) if untried else []

    def _screen_and_grow(self, look: Look) -> list[Hypothesis]:
        """A look that was taken from what moves may be a part of the body. An emptier background shows the whole."""
        if any(are_alike(look, other) for other in self._looks):
            return []
        self._looks.append(look)
        report_progress("Learning the scene", len(self._looks) / (len(self._looks) + _SCREENED_BURSTS))
        hypotheses = self._screen(look)
        emptier = [hypothesis for hypothesis in hypotheses if hypothesis.background.kind != "median"]
        if emptier and emptier[0].evaluation.merits.explaining > _WORTH_GROWING:
            grown = self._refit(emptier[0])
            if grown.area_px2 > look.area_px2:
                hypotheses += self._screen_and_grow(grown)
        return _best_first(hypotheses)

    def _screen(self, look: Look, *, is_brief: bool = False) -> list[Hypothesis]:
        """The look against each background that may suit it, best first. If brief, only against the median."""
        constraints = self._constraints
        if constraints.hints.level_grey is not None and not look.sign:  # it cannot pass one level
            return []
        step = step_for_look(look, self._sample.median.shape, constraints)
        workspace = self._workspace(step, largest_object_px(look, constraints))
        if look.contrast_grey / 2 < NOISE_FACTOR * workspace.noise_grey:
            return []
        first = self._try(look, workspace, Background("median", workspace.median), self._screening)
        if is_brief:
            return _best_first([first])
        merits = first.evaluation.merits if first else None
        is_short = not merits or merits.found < _ALL or merits.roaming < _ROAMS_WIDELY or constraints.animals > 1
        is_short |= bool(first and first.share_pointed < 1)
        others = Backgrounds(workspace, look).emptier() if is_short and look.sign else ()
        hypotheses = _best_first([first, *(self._try(look, workspace, other, self._screening) for other in others)])
        return self._fullest_first(hypotheses)

    def _fullest_first(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """One more animal among many changes a score by less than its noise, so among equals the fullest wins."""
        if self._constraints.animals == 1 or not hypotheses:
            return hypotheses
        best = hypotheses[0]
        equals = [r for r in hypotheses if r.score >= _TIE * best.score and are_alike(r.look, best.look)]
        fullest = max(equals, key=lambda hypothesis: hypothesis.evaluation.merits.found)
        return [fullest, *(hypothesis for hypothesis in hypotheses if not any(hypothesis is equal for equal in equals))]

    def _try_fully(self, screened: list[Hypothesis]) -> list[Hypothesis]:
        """The best few kinds among them, each with the look of the bodies that it found."""
        tried = self._try_again(screened)
        tried = [r for r in tried if r.is_credible] or tried
        kinds = [r for n, r in enumerate(tried) if not any(_are_one_kind(r, better) for better in tried[:n])]
        settled = [self._settle(hypothesis) for hypothesis in kinds[:_SETTLED]]
        if self._constraints.animals_each > 1:  # a body that stays may be two that never part
            staying = [hypothesis for hypothesis in settled if hypothesis.evaluation.merits.roaming < ROAMING]
            settled += self._try_again(
                [replace(hypothesis, look=halve_look(hypothesis.look)) for hypothesis in staying]
            )
        return self._fullest_first(_best_first(settled))

    def _settle(self, hypothesis: Hypothesis) -> Hypothesis:
        """Take the look from the bodies, and again if that changes much, so that the first guess leaves no trace."""
        for _ in range(_MOST_REFITS):
            look = self._refit(hypothesis)
            has_same_step = (
                step_for_look(look, self._sample.median.shape, self._constraints) == hypothesis.workspace.step
            )
            is_close = are_alike(look, hypothesis.look) and has_same_step
            refitted = self._try_again([replace(hypothesis, look=look)] if is_close else self._screen(look)[:2])
            if not refitted or refitted[0].score < _COLLAPSED * hypothesis.score:
                break
            hypothesis = refitted[0]
            if is_close:
                break
        return hypothesis

    def _refit(self, hypothesis: Hypothesis) -> Look:
        bodies = hypothesis.evaluation.bodies
        if self._pointed and hypothesis.evaluation.merits.alone < _ALL:  # the evaluation's bodies may be the others
            bodies = [[body] for body in hypothesis.pointed if body] or bodies
        return refit_look(hypothesis.look, bodies, hypothesis.workspace.step, self._constraints.hints)

    def _try_again(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        return _best_first(self._try(old.look, old.workspace, old.background, self._trying) for old in hypotheses)

    def _try(self, look: Look, workspace: Workspace, background: Background, change: Change) -> Hypothesis | None:
        self._set_aside_all_but(workspace)
        detector = make_detector(workspace, look, background.image)
        evaluation = evaluate_detector(detector, workspace, change)
        if not evaluation:
            return None
        return Hypothesis(
            look, workspace, background, evaluation, bodies_pointed_at(self._pointed, detector, workspace)
        )

    def _workspace(self, step: int, object_px: float) -> Workspace:
        """Objects within a factor of two share one."""
        key = step, math.ceil(math.log2(object_px))
        if key not in self._workspaces:
            self._set_aside_all_but(None)
            self._workspaces[key] = Workspace(self._sample, self._constraints, step, object_px)
        return self._workspaces[key]

    def _set_aside_all_but(self, needed: Workspace | None) -> None:
        for workspace in self._workspaces.values():
            if workspace is not needed:
                workspace.set_aside()


def _are_one_kind(first: Hypothesis, second: Hypothesis) -> bool:
    return are_alike(first.look, second.look) and first.background.kind == second.background.kind


def _best_first(hypotheses: Iterable[Hypothesis | None]) -> list[Hypothesis]:
    return sorted(filter(None, hypotheses), key=lambda hypothesis: -hypothesis.score)
