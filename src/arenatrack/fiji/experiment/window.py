"""The window of pages, as Python sees it: what a page holds, and what the user does on it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from roifile import ImagejRoi

from arenatrack.fiji.context import Context, decode_roi
from arenatrack.fiji.dialogs import in_fiji_words
from arenatrack.fiji.wire import pack_picture
from arenatrack.model.arrays import Image
from arenatrack.model.errors import CancelledError
from arenatrack.model.progress import progress_to

# The key of the one image beside the window.
BESIDE = "beside"
# A step ends by leading on or back.
Way = Literal["next", "back"]
_REFRESH_S = 0.3


class ClosedError(CancelledError):
    """The user has closed the window."""


class Button(NamedTuple):
    name: str
    label: str
    key: str = ""


class Entry(NamedTuple):
    """A field of a page. A choice shows all its `choices` at once."""

    name: str
    label: str
    value: str = ""
    type: Literal["text", "folder", "flag", "choice"] = "text"
    choices: Sequence[str] = ()


BACK = Button("back", "Back")
NEXT = Button("next", "Next", "enter")
CANCEL = Button("cancel", "Cancel", "escape")


@dataclass(frozen=True)
class Page:
    """Showing one with the `name` of the last brings that up to date. Its fields and `tool` are then left as they are.

    With a `table`, which is as PageTable.java takes it, the text stands below that, beside the PNG `picture`.
    """

    name: str
    heading: str
    text: str = ""
    problem: str = ""
    fields: Sequence[Entry] = ()
    table: Mapping[str, Any] | None = None
    text_height: int = 60
    picture: bytes = b""
    buttons: Sequence[Button] = ()
    navigation: Sequence[Button] = (BACK, NEXT)
    # ImageJ's name of the tool that the page needs.
    tool: str | None = None
    follows_slider: bool = False
    more: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Event:
    """A button's name, or click, slider, select or edit. `values` are what stands in the fields."""

    name: str
    fields: Mapping[str, Any]

    @property
    def values(self) -> dict[str, str]:
        return {name: value.strip() for name, value in self.fields["values"].items()}

    @property
    def xy_px(self) -> tuple[float, float]:
        return round(self.fields["x"] - 0.5, 1), round(self.fields["y"] - 0.5, 1)

    @property
    def selection(self) -> ImagejRoi | None:
        return decode_roi(self.fields["selection"], "selection") if "selection" in self.fields else None


class Window:
    def __init__(self, context: Context, title: str, steps: Sequence[str]) -> None:
        self.context = context
        self.link = context.link
        self.step = steps[0]
        self._title = title
        self._steps = steps
        self._page = Page("", "")
        self._pages_shown = 0
        self._put_off: Event | None = None

    @property
    def _page_key(self) -> str:
        """Events from an earlier page, or an earlier visit to this one, are told by it."""
        return f"{self._page.name} {self._pages_shown}"

    def show(self, page: Page) -> None:
        self._pages_shown += page.name != self._page.name
        self._page = page
        self.link.send(
            "page",
            page.picture,
            name=self._page_key,
            title=self._title,
            steps=f"Step {self._steps.index(self.step) + 1} of {len(self._steps)}: {self.step}",
            heading=page.heading,
            text=in_fiji_words(page.text),
            problem=in_fiji_words(page.problem),
            fields=[entry._asdict() for entry in page.fields],
            table=page.table,
            text_height=page.text_height,
            buttons=[button._asdict() for button in page.buttons],
            navigation=[button._asdict() for button in page.navigation],
            tool=page.tool,
            follows_slider=page.follows_slider,
            **page.more,
        )

    def complain(self, problem: str) -> None:
        self.show(replace(self._page, problem=problem))

    def wait(self, timeout_s: float | None = None) -> Event | None:
        """What the user does next. Of rows or frames that are passed in quick succession, only the last counts."""
        event, self._put_off = self._put_off or self._receive(timeout_s), None
        while event and event.name in ("select", "slider") and (later := self._receive(0)):
            if later.name != event.name:
                self._put_off = later
                break
            event = later
        if event and event.name == "close":
            raise ClosedError
        return event

    def next_event(self) -> Event:
        event = self.wait()
        assert event
        return event

    def _receive(self, timeout_s: float | None) -> Event | None:
        while message := self.link.receive("event", timeout_s=timeout_s):
            if message.fields["page"] == self._page_key or message.fields["name"] == "close":
                return Event(message.fields["name"], message.fields)
        return None

    @contextmanager
    def working(self, page: Page | Callable[[], Page]) -> Iterator[None]:
        """Shows the block's progress on the page, which may be made anew each time. Cancel raises CancelledError."""
        shown_at = 0.0

        def report(label: str, done: float) -> None:
            nonlocal shown_at
            self.link.raise_if_ended()
            if (event := self.wait(0)) and event.name == CANCEL.name:
                raise CancelledError
            if time.monotonic() > shown_at + _REFRESH_S:
                now = page() if callable(page) else page
                self.show(replace(now, navigation=[CANCEL], more={"progress": done, "progress_text": label}))
                shown_at = time.monotonic()

        report("", 0)
        with progress_to(report):
            yield

    def show_video(self, path: Path) -> None:
        self.link.send("video beside", on=BESIDE, path=str(path.resolve()), colour=False, wait=True)

    def show_picture(self, title: str, image: Image) -> None:
        data, size = pack_picture(image)
        self.link.send("image beside", data, on=BESIDE, title=title, **size)
