"""The question whether the right thing is taken for the animal. A click on it is the remedy."""

from contextlib import suppress
from dataclasses import replace

from arenatrack.fiji.experiment.draft import Draft
from arenatrack.fiji.experiment.questions import converse
from arenatrack.fiji.experiment.window import BACK, BESIDE, NEXT, Button, Event, Page, Way, Window
from arenatrack.fiji.overlays import LIKELY, describe_marks, describe_outline
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.teaching import Pointer
from arenatrack.pipeline.observing import start
from arenatrack.recordings.base import Recording, spread
from arenatrack.recordings.cropped import keeping_bursts
from arenatrack.recordings.opening import open_recording
from arenatrack.tracking.follow import Method
from arenatrack.tracking.preview import Preview

_FOUND = "The green outline is taken for it. Move the slider to see other frames.\n\nIf it is wrong, click the animal."
_NOT_FOUND = "No animal was found. Move the slider to a frame that shows it plainly, and click it."
# So many frames are tried for one that shows the animal.
_TRIED_FRAMES = 7


def ask_about_animal(window: Window, draft: Draft) -> Way:
    assert draft.reference
    with open_recording(draft.reference, draft.settings().frame_interval_s) as recording, keeping_bursts(recording):
        return _AnimalPage(window, draft, recording).run()


class _AnimalPage:
    def __init__(self, window: Window, draft: Draft, recording: Recording) -> None:
        self._window = window
        self._draft = draft
        self._recording = recording
        self._preview: Preview | None = None
        self._page = Page(
            "animal",
            "Is this the animal?",
            buttons=[Button("clear", "Start again")],
            navigation=[BACK, NEXT._replace(label="Yes")],
            tool="rectangle",
            follows_slider=True,
        )

    def run(self) -> Way:
        self._window.link.send("deselect", on=BESIDE)
        self._learn()
        frame = self._frame_with_animal()
        self._window.link.send("go", on=BESIDE, frame=frame)
        self._draw(frame)
        return converse(self._window, self._page, self._take)

    def _take(self, event: Event) -> Way | None:
        answers, frame = self._draft.answers, event.fields.get("frame", 0)
        if event.name == NEXT.name:
            if not self._preview:
                raise UsageError("Click the animal first.")
            return "next"
        if event.name in ("click", "clear"):
            is_group = getattr(self._draft.settings(), "animals", 1) > 1 or self._draft.assay_name == "compartments"
            earlier = answers.pop("animal_at", "")
            if event.name == "click":
                answers["animal_at"] = ";".join(filter(None, [earlier * is_group, str(Pointer(*event.xy_px, frame))]))
            self._learn()
            self._window.show(self._page)
        self._draw(frame)
        return None

    def _learn(self) -> None:
        self._preview = None
        busy = replace(self._page, text="Looking for the animal...")
        with suppress(NothingFoundError), self._window.working(busy):
            trial = start(self._draft.assay.method, self._recording, self._draft.settings())
            assert isinstance(trial.method, Method)
            self._preview = Preview(self._recording, trial.method.learn(self._recording, trial.sample, trial.known))
        self._page = replace(self._page, text=_FOUND if self._preview else _NOT_FOUND)

    def _frame_with_animal(self) -> int:
        """From the middle outwards, as a hand may be there at either end."""
        if not self._preview:
            return len(self._recording) // 2
        sampled = self._preview.plan.sample.frames
        frames = sorted(
            (sampled[n] for n in spread(len(sampled), _TRIED_FRAMES)), key=lambda f: abs(2 * f - sampled[-1])
        )
        return next((frame for frame in frames if self._preview.bodies_in(frame)), frames[0])

    def _draw(self, frame: int) -> None:
        pointers = self._draft.settings().animal_at
        bodies = self._preview.bodies_in(frame, pointers) if self._preview else []
        rois = [describe_outline(body.outline_px, LIKELY) for body in bodies if body.is_likely]
        rois += describe_marks([one[:2] for one in pointers if one.frame == frame], self._recording.image(0).shape[1])
        self._window.link.send("overlay", on=BESIDE, rois=rois, names=[])
