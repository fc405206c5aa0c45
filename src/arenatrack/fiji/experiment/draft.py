"""A set-up while the user is asked about it: what was found, the answers so far, and the command that saves it."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.setup import change_setup
from arenatrack.model.errors import NothingFoundError, RecordingError
from arenatrack.model.regions import Region
from arenatrack.model.setup import Setup
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.placing import locate, warped
from arenatrack.pipeline.settings import PIXEL_OPTIONS
from arenatrack.pipeline.setup_learning import MOST_TRIALS
from arenatrack.pipeline.setup_of_arenas import learn_rig
from arenatrack.pipeline.setup_saving import zones_of
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.base import spread
from arenatrack.recordings.opening import find_recordings, open_recording
from arenatrack.tracking.sample import FEW_BURSTS, take_sample


@dataclass
class Draft:
    """`answers` are options as text. Their places, and all of `found`, are in the pixels of the video `reference`.

    A saved set-up has neither `videos` nor a reference, and its own picture is shown.
    """

    out: Path
    assay_name: str
    videos: Path | None
    answers: dict[str, str] = field(default_factory=dict)
    found: Setup | None = None
    reference: Path | None = None
    # The saved set-up that is being changed.
    origin: Path | None = None

    @property
    def assay(self) -> Assay[Any]:
        assay: Assay[Any] = COMMANDS[self.assay_name].load()
        return assay

    @property
    def _options(self) -> dict[str, Any]:
        """The answers, and else what the saved set-up has."""
        saved = self.found.options if self.found and self.origin else {}
        return {**saved, **self.answers}

    def value_of(self, name: str) -> Any:
        return self._options.get(name)

    def settings(self, **more: str) -> Any:
        return validate(self.assay.settings, self._options | more)

    def learn(self) -> None:
        """From several videos. Without an animal, the first is the reference, and NothingFoundError is raised."""
        assert self.videos
        settings = self.settings()
        paths = find_recordings(self.videos)
        with ExitStack() as stack:
            recordings = []
            for path in dict.fromkeys(
                filter(None, [self.reference, *(paths[n] for n in spread(len(paths), MOST_TRIALS))])
            ):
                with suppress(RecordingError):  # the run will say so
                    recordings.append(stack.enter_context(open_recording(path, settings.frame_interval_s)))
            recordings = recordings or [open_recording(paths[0])]
            is_settled = self.reference is not None
            self.reference = recordings[0].path
            try:
                setup = learn_rig(self.assay, recordings, settings, is_drawn_on_first=is_settled)
            except NothingFoundError:
                self.found = None
                raise
            shown = recordings[0] if is_settled else next(one for one in recordings if one.name == setup.trials[0])
            picture = take_sample(shown, bursts=FEW_BURSTS).median
        self.reference = shown.path
        if (matrix := locate(setup.picture, setup.floor.arenas, picture)) is not None:
            arenas = tuple(arena.transformed(matrix) for arena in setup.floor.arenas)
            setup = replace(setup, picture=warped(setup.picture, matrix), floor=replace(setup.floor, arenas=arenas))
        self.found = setup

    def with_answers(self) -> Setup:
        """As it would be saved, without learning again."""
        assert self.found
        given = {name: value for name, value in self.answers.items() if name not in PIXEL_OPTIONS}
        return change_setup(self.found, self.assay, given)

    def zones(self) -> tuple[list[Region], list[str]]:
        """And what is wrong with them."""
        return zones_of(self.with_answers(), self.assay, is_strict=False)

    def options(self) -> dict[str, Any]:
        """Of the `setup` command."""
        if self.origin:
            return {"input": self.origin, "out": self.out, **self.answers}
        return {
            "input": self.videos,
            "out": self.out,
            "assay": self.assay_name,
            "drawn_on": self.reference,
            **self.answers,
        }

    def check_places(self) -> None:
        """Raises UsageError if one fits no zone."""
        zones_of(self.with_answers(), self.assay, is_strict=True)
