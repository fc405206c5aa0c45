"""Keeping the lamps on their timeline, also across a lost cable."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from arenatrack.model.errors import DeviceError
from arenatrack.rig.board import CHANNELS, Board
from arenatrack.rig.clock import Clock, as_iso
from arenatrack.rig.logs import Events, Log
from arenatrack.rig.protocol import LightsPlan
from arenatrack.rig.timeline import Change, Timeline
from arenatrack.storage.event_log import BOARD_CHECK_S
from arenatrack.storage.light_log import COLUMNS, LIGHT_LOG

_RETRY_S = 2.0
_AT_ONCE_S, _LOOK_AGAIN_S = 0.005, 0.1


class Lights:
    """`board` is None while it is unplugged."""

    def __init__(
        self, plan: LightsPlan, board: Board, timeline: Timeline, folder: Path, events: Events, clock: Clock
    ) -> None:
        self.board: Board | None = board
        self.connect: Callable[[str], Board] = type(board)
        self._plan = plan
        self._timeline = timeline
        self._events = events
        self._clock = clock
        self._log = Log(folder / LIGHT_LOG, COLUMNS)
        self._waiting: list[Change] | None = None
        self._check_at_s = 0.0
        self._connector = ThreadPoolExecutor(1)
        self._connecting: Future[Board] | None = None

    @property
    def due_s(self) -> float:
        return min(self._check_at_s, self._waiting[-1].at_s if self._waiting and self.board else math.inf)

    def update(self) -> None:
        now_s = self._clock.now()
        if now_s < self.due_s:
            return
        try:
            if self.board is None:
                self.board = self._reconnected()
                if self.board is None:
                    self._check_at_s = now_s + _LOOK_AGAIN_S
                    return
                self._events.note("board back")
            elif self._waiting is not None and self.board.has_fallen_back():  # the next change would hide it
                self._events.note("board reset", "the lamps were in their safe state", is_trouble=True)
                self._waiting = None
            if self._waiting is None:
                self._waiting = self._catch_up(self.board)
            while self._waiting and self._waiting[-1].at_s <= self._clock.now():
                self._make(self.board, self._waiting.pop())
            if now_s >= self._check_at_s:
                self._check_at_s = now_s + min(self._plan.silence_s / 4, BOARD_CHECK_S)
        except DeviceError as error:
            self.lose_board(error)

    def _reconnected(self) -> Board | None:
        """A board takes seconds to answer or to stay mute. That is awaited in a thread, so that filming goes on."""
        self._connecting = connecting = self._connecting or self._connector.submit(self.connect, self._plan.port)
        if not wait([connecting], _AT_ONCE_S).done:
            return None
        self._connecting = None
        return connecting.result()

    def lose_board(self, error: DeviceError) -> None:
        if self.board:
            self.board.close()
            self._events.note("board lost", f"{error} The lamps may be off their schedule.", is_trouble=True)
        self.board = None
        self._waiting = None
        self._check_at_s = self._clock.now() + _RETRY_S

    def _catch_up(self, board: Board) -> list[Change]:
        """Set every lamp as it should be now. Returns the changes to come, the next one last."""
        plan = self._plan
        safe = [0.0] * CHANNELS
        now_s = self._clock.now()
        for light, level in plan.safe.items():
            safe[plan.all_channels[light] - 1] = level
        board.set_safe_state(plan.active_low, plan.silence_s, safe)
        for channel in set(range(1, CHANNELS + 1)) - set(plan.all_channels.values()):
            board.set_light(channel, 0)
        for light in plan.all_channels:
            for change in self._timeline.state_at(light, now_s):
                self._make(board, change)
        return [change for change in reversed(self._timeline.changes) if change.at_s > now_s]

    def _make(self, board: Board, change: Change) -> None:
        board.set_light(self._plan.all_channels[change.light], change.level, change.ramp_s)
        self._log.add(as_iso(self._clock.now()), change.light, round(change.level, 3), round(change.ramp_s, 3))

    def close(self) -> None:
        """Leave the lamps in the safe state. A board that is gone goes there by itself."""
        self._connector.shutdown()
        if self._connecting and not self._connecting.exception():
            self.board = self._connecting.result()
        if self.board:
            for light in self._plan.all_channels:
                with suppress(DeviceError, OSError):
                    self._make(self.board, Change(0, self._plan.safe.get(light, 0), light))
        self._log.close()
