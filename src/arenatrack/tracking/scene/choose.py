"""Propose several readings of the scene, try each on the sample, and keep the best."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.progress import report_progress
from arenatrack.recordings.base import Channel, Recording, spread
from arenatrack.tracking.detect.look import Look
from arenatrack.tracking.scene.backgrounds import NOISE_FACTOR, Background, Backgrounds, make_detector
from arenatrack.tracking.scene.change import Change
from arenatrack.tracking.scene.looks import are_alike, halve_look, refit_look, with_hints
from arenatrack.tracking.scene.pointing import Pointed, bodies_pointed_at, propose_pointed_looks, read_pointed
from arenatrack.tracking.scene.proposals import Proposals
from arenatrack.tracking.scene.question import Question
from arenatrack.tracking.scene.reading import ROAMING, Reading
from arenatrack.tracking.scene.sample import Sample, take_sample
from arenatrack.tracking.scene.trial import try_detector
from arenatrack.tracking.scene.workspace import Workspace, largest_object_px, step_for_look

# So many bursts show whether a reading is hopeless, and so many which of two good ones is better.
_SCREENED_BURSTS, _TRIED_BURSTS = 6, 16
# A reading goes on from screening if it is among so many best, and has this share of the best one's score.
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
# So many kinds of reading are refitted, each at most so many times.
_SETTLED, _MOST_REFITS = 5, 2
# A fuller trial that leaves under this share of the score shows luck, and such a refit has mixed up several things.
_COLLAPSED = 0.75
# Scores within this factor cannot be told apart by screening.
_TIE = 0.85
# What has under this share of the contrast of a plainly good reading is no rival to it.
_RIVAL_CONTRAST = 1 / 3
# Bodies that explain this share of the change are at least parts of the animals.
_WORTH_GROWING = 0.4
# The detector keeps about so many things like the animal.
_MOST_ALIKE = 4


def read_scene(recording: Recording, sample: Sample, question: Question, *, is_brief: bool = False) -> list[Reading]:
    """The readings that were tried in full, best first. A brief search is only for what moves, and only in grey."""

    def search(sample: Sample) -> _Search:
        return _Search(sample, question, read_pointed(recording, sample, question.hints.pointers))

    if teaching := question.hints.teaching:
        is_colour = teaching.channel in _COLOURS
        return search(take_sample(recording, teaching.channel) if is_colour else sample).run()
    readings = search(sample).run(is_brief=is_brief)
    is_good = any(
        r.is_credible(question) and (r.trial.merits.is_plain(question) or r.score > _WORTH_COLOUR) for r in readings
    )
    if not (is_brief or is_good or question.hints.polarity or question.hints.level_grey is not None):
        for channel in _colour_channels(recording, sample):
            readings += search(take_sample(recording, channel)).run(is_brief=True)
    return sorted(readings, key=lambda reading: -reading.score)


def _colour_channels(recording: Recording, sample: Sample) -> Iterator[Channel]:
    for channel in _COLOURS:
        image = sample.levels.to_bytes(recording.image(sample.frames[0], channel))
        if np.ptp(cv2.blur(image, (3, 3))) > _LEAST_COLOUR:
            yield channel


class _Search:
    """Each proposal is screened on a few bursts. Only the promising ones are tried on more."""

    def __init__(self, sample: Sample, question: Question, pointed: Sequence[Pointed]) -> None:
        self._sample = sample
        self._pointed = pointed
        self._question = question
        self._screening = Change(sample, question, spread(len(sample.images), _SCREENED_BURSTS))
        self._trying = Change(sample, question, spread(len(sample.images), _TRIED_BURSTS))
        self._workspaces: dict[tuple[int, int], Workspace] = {}
        self._looks: list[Look] = []
        self._proposals = Proposals(sample, question)

    def run(self, *, is_brief: bool = False) -> list[Reading]:
        screened = list[Reading]()
        for look in self._looks_to_try(is_brief=is_brief):
            own = self._screen_and_grow(look)
            if own and self._is_plain(own[0]):
                tried = self._try_fully([reading for reading in own if reading.score > _TIE * own[0].score][:2])
                if tried and tried[0].score > _COLLAPSED * own[0].score:
                    return _best_first(tried + self._try_again(_best_first(screened + self._rival_to(look))[:1]))
            screened += own
        screened = _best_first(screened)
        credible = [reading for reading in screened if reading.is_credible(self._question)]
        promising = [reading for reading in credible if reading.score > _PROMISING * credible[0].score]
        promising = _varied(promising)[:_MOST_TRIED]
        # A few bursts may not show that a reading is credible, so the very best go on in any case.
        return self._try_fully(promising + [r for r in screened[:_SETTLED] if not r.is_credible(self._question)])

    def _looks_to_try(self, *, is_brief: bool) -> Iterator[Look]:
        hints = self._question.hints
        if hints.teaching:
            yield from (with_hints(look, hints) for look in hints.teaching.looks)
            return
        yield from self._proposals.moving
        if self._pointed:
            yield from propose_pointed_looks(self._pointed, self._proposals.workspace, self._question)
        elif not is_brief:
            yield from self._proposals

    def _is_plain(self, reading: Reading) -> bool:
        merits = reading.trial.merits
        if self._pointed:  # others like the animal are no fault, once the user has said which is meant
            merits = replace(merits, alone=1, explaining=merits.explaining / max(merits.alone, 1 / _MOST_ALIKE))
        return merits.is_plain(self._question) and reading.trial.explained.lively > 0 and reading.share_pointed == 1

    def _rival_to(self, look: Look) -> list[Reading]:
        """When the search stops early, the next clearest thing that moves is still screened, as the runner-up."""
        clear = [
            other for other in self._proposals.moving if other.contrast_grey > _RIVAL_CONTRAST * look.contrast_grey
        ]
        untried = [other for other in clear if not any(are_alike(other, tried) for tried in self._looks)]
        is_settled = self._pointed or self._question.hints.teaching
        return self._screen(untried[0], is_brief=True) if untried and not is_settled else []

    def _screen_and_grow(self, look: Look) -> list[Reading]:
        """A look that was taken from what moves may be a part of the body. An emptier background shows the whole."""
        if any(are_alike(look, other) for other in self._looks):
            return []
        self._looks.append(look)
        report_progress("Learning the scene", len(self._looks) / (len(self._looks) + _SCREENED_BURSTS))
        readings = self._screen(look)
        emptier = [reading for reading in readings if reading.background.kind.endswith("removed")]
        if emptier and emptier[0].trial.merits.explaining > _WORTH_GROWING:
            grown = self._refit(emptier[0])
            if grown.area_px2 > look.area_px2:
                readings += self._screen_and_grow(grown)
        return _best_first(readings)

    def _screen(self, look: Look, *, is_brief: bool = False) -> list[Reading]:
        """The look against each background that may suit it, best first. If brief, only against the median."""
        question = self._question
        if question.hints.level_grey is not None and not look.sign:  # it cannot pass one level
            return []
        step = step_for_look(look, self._sample.median.shape, question)
        workspace = self._workspace(step, largest_object_px(look, question))
        if look.contrast_grey / 2 < NOISE_FACTOR * workspace.noise_grey:
            return []
        first = self._try(look, workspace, Background("median", workspace.median), self._screening)
        if is_brief:
            return _best_first([first])
        merits = first.trial.merits if first else None
        is_short = not merits or merits.found < _ALL or merits.roaming < _ROAMS_WIDELY or question.animals > 1
        is_short |= bool(first and first.share_pointed < 1)
        has_rivals = bool(merits and merits.alone < _ALL)
        others = Backgrounds(workspace, look, question).alternatives(is_short=is_short, has_rivals=has_rivals)
        readings = _best_first([first, *(self._try(look, workspace, other, self._screening) for other in others)])
        return self._fullest_first(readings)

    def _fullest_first(self, readings: list[Reading]) -> list[Reading]:
        """One more animal among many changes a score by less than its noise, so among equals the fullest wins."""
        if self._question.animals == 1 or not readings:
            return readings
        best = readings[0]
        equals = [r for r in readings if r.score >= _TIE * best.score and are_alike(r.look, best.look)]
        fullest = max(equals, key=lambda reading: reading.trial.merits.found)
        return [fullest, *(reading for reading in readings if not any(reading is equal for equal in equals))]

    def _try_fully(self, screened: list[Reading]) -> list[Reading]:
        """The best few kinds among them, each with the look of the bodies that it found."""
        tried = self._try_again(screened)
        tried = [r for r in tried if r.is_credible(self._question)] or tried
        kinds = [r for n, r in enumerate(tried) if not any(_are_one_kind(r, better) for better in tried[:n])]
        settled = [self._settle(reading) for reading in _varied(kinds)[:_SETTLED]]
        if self._question.animals_each > 1:  # a body that stays may be two that never part
            staying = [reading for reading in settled if reading.trial.merits.roaming < ROAMING]
            settled += self._try_again([replace(reading, look=halve_look(reading.look)) for reading in staying])
        return self._fullest_first(_best_first(settled))

    def _settle(self, reading: Reading) -> Reading:
        """Take the look from the bodies, and again if that changes much, so that the first guess leaves no trace."""
        for _ in range(_MOST_REFITS):
            look = self._refit(reading)
            has_same_step = step_for_look(look, self._sample.median.shape, self._question) == reading.workspace.step
            is_close = are_alike(look, reading.look) and has_same_step
            refitted = self._try_again([replace(reading, look=look)] if is_close else self._screen(look)[:2])
            if not refitted or refitted[0].score < _COLLAPSED * reading.score:
                break
            reading = refitted[0]
            if is_close:
                break
        return reading

    def _refit(self, reading: Reading) -> Look:
        bodies = reading.trial.bodies
        if self._pointed and reading.trial.merits.alone < _ALL:  # the trial's bodies may be the others
            bodies = [[body] for body in reading.pointed if body] or bodies
        return refit_look(reading.look, bodies, reading.workspace.step, self._question.hints)

    def _try_again(self, readings: list[Reading]) -> list[Reading]:
        return _best_first(self._try(old.look, old.workspace, old.background, self._trying) for old in readings)

    def _try(self, look: Look, workspace: Workspace, background: Background, change: Change) -> Reading | None:
        self._set_aside_all_but(workspace)
        detector = make_detector(workspace, look, background.image, self._question.animals_each)
        trial = try_detector(detector, workspace, self._question, change)
        if not trial:
            return None
        return Reading(look, workspace, background, trial, bodies_pointed_at(self._pointed, detector, workspace))

    def _workspace(self, step: int, object_px: float) -> Workspace:
        """Objects within a factor of two share one."""
        key = step, math.ceil(math.log2(object_px))
        if key not in self._workspaces:
            self._set_aside_all_but(None)
            self._workspaces[key] = Workspace(self._sample, self._question, step, object_px)
        return self._workspaces[key]

    def _set_aside_all_but(self, needed: Workspace | None) -> None:
        for workspace in (self._proposals.workspace, *self._workspaces.values()):
            if workspace is not needed:
                workspace.set_aside()


def _varied(readings: list[Reading]) -> list[Reading]:
    """The best of each kind of background first, so that many readings of one kind do not crowd the others out."""
    firsts = {reading.background.kind: number for number, reading in reversed(list(enumerate(readings)))}
    return [readings[number] for number in sorted(range(len(readings)), key=lambda n: n not in firsts.values())]


def _are_one_kind(first: Reading, second: Reading) -> bool:
    return are_alike(first.look, second.look) and first.background.kind == second.background.kind


def _best_first(readings: Iterable[Reading | None]) -> list[Reading]:
    return sorted(filter(None, readings), key=lambda reading: -reading.score)
