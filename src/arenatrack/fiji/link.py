"""The worker's end of the line to ImageJ."""

import queue
import threading
import time
from collections import deque
from typing import IO, Any

from arenatrack.fiji.wire import Message, read_message, write_message
from arenatrack.model.errors import CancelledError

_FROM_USER = ("event", "answer")


class Link:
    """Reads in a thread of its own, so that Esc and the end of ImageJ are noticed during long work."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._outgoing = outgoing
        self._inbox: queue.Queue[Message | None] = queue.Queue()
        self._sending = threading.Lock()
        self._cancelled = threading.Event()
        self._ended = threading.Event()
        self._reported_at = 0.0
        # Counts clicks, keys and answers as they arrive, so that work which they have outdated can stop.
        self.events_received = 0
        self._put_off: deque[Message] = deque()
        threading.Thread(target=self._read, args=[incoming], daemon=True).start()

    def _read(self, incoming: IO[bytes]) -> None:
        while message := read_message(incoming):
            if message.kind == "command":
                self._cancelled.clear()
                self._put_off.clear()
            if message.kind == "cancel":
                self._cancelled.set()
            else:
                self.events_received += message.kind in _FROM_USER
                self._inbox.put(message)
        self._ended.set()
        self._inbox.put(None)

    def send(self, kind: str, data: bytes = b"", /, **fields: Any) -> None:
        with self._sending:
            try:
                write_message(self._outgoing, kind, data, **fields)
            except OSError:  # ImageJ has gone; the work in hand is still worth saving
                self._ended.set()

    def receive(self, *kinds: str, timeout_s: float | None = None) -> Message | None:
        """The next message of one of these kinds, or None after the timeout. Others are late, and dropped.

        Only what the user does while a picture is awaited is kept for later.
        """
        if self._put_off and self._put_off[0].kind in kinds:
            return self._put_off.popleft()
        while True:
            try:
                message = self._inbox.get(timeout=timeout_s)
            except queue.Empty:
                return None
            if message is None:
                self._inbox.put(None)
                raise CancelledError
            if message.kind in kinds:
                return message
            if message.kind in _FROM_USER and "picture" in kinds:
                self._put_off.append(message)

    def wait_for(self, *kinds: str) -> Message:
        message = self.receive(*kinds)
        assert message
        return message

    def raise_if_ended(self) -> None:
        if self._cancelled.is_set() or self._ended.is_set():
            raise CancelledError

    def progress(self, label: str, done: float) -> None:
        self.raise_if_ended()
        if time.monotonic() > self._reported_at + 0.1:
            self._reported_at = time.monotonic()
            self.send("progress", text=label, done=done)

    def log(self, text: str) -> None:
        self.send("log", text=text)
