"""How long steps tell a front end how far they are, and how a front end cancels them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Takes a label and the fraction done, and raises CancelledError to stop the work.
Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def progress_to(listener: Listener | None) -> Iterator[None]:
    """Send the progress of everything in the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress_part(name: str, number: int, count: int) -> Iterator[None]:
    """Report the block as part `number` (from 0) of `count`."""
    outer = _listener.get()

    def relay(label: str, fraction: float) -> None:
        if outer:
            outer(f"{name}: {label}", (number + fraction) / count)

    with progress_to(relay):
        yield


@contextmanager
def also_to(listener: Listener) -> Iterator[None]:
    """Send the block's progress to `listener` too."""
    outer = _listener.get()

    def relay(label: str, fraction: float) -> None:
        listener(label, fraction)
        if outer:
            outer(label, fraction)

    with progress_to(relay):
        yield


def report_progress(label: str, fraction: float) -> None:
    if listener := _listener.get():
        listener(label, min(max(fraction, 0.0), 1.0))
