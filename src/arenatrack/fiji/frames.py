"""Frames for the virtual stacks of Open Recording."""

from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from arenatrack.fiji.link import Link
from arenatrack.fiji.wire import Message, pack_picture
from arenatrack.model.arrays import Channel, Values
from arenatrack.model.errors import RecordingError
from arenatrack.recordings.base import Recording, mean_interval_s
from arenatrack.recordings.opening import open_recording

# Counting the frames of a long video means reading all of it. The first frame is shown after this at the latest.
_PATIENCE_S = 0.3


class FrameServer:
    """Every request names its file, so a new worker can take over from one that died."""

    def __init__(self) -> None:
        self._open: dict[str, tuple[Recording, Future[int]]] = {}
        self._counter = ThreadPoolExecutor()

    def answer(self, link: Link, request: Message) -> None:
        path = request.fields["path"]
        if request.kind == "close":
            if path in self._open:
                self._open.pop(path)[0].close()
            link.send("closed")
            return
        if path not in self._open:
            opened = open_recording(path)
            self._open[path] = opened, self._counter.submit(len, opened)
        recording, count = self._open[path]
        channel: Channel = "rgb" if request.fields["colour"] else "luma"
        if request.kind == "frame":
            frame = request.fields["frame"]
            if frame and frame >= count.result():
                raise RecordingError(f"{recording.name} has only {count.result()} frames.")
            data, size = pack_picture(recording.image(frame, channel))
            link.send("picture", data, **size)
            return
        counted = bool(wait([count], None if request.fields["wait"] else _PATIENCE_S).done)
        data, size = pack_picture(recording.image(0, channel))
        times_s = recording.times_s() if counted else None
        interval_s = mean_interval_s(times_s) or 0
        link.send(
            "opened",
            data,
            **size,
            title=recording.name,
            frames=count.result() if counted else recording.estimated_length,
            counted=counted,
            interval_s=interval_s,
            times_s=_if_uneven(times_s, interval_s),
            px_per_cm=recording.px_per_cm,
            warnings=recording.warnings if counted else [],
        )


def _if_uneven(times_s: Values | None, interval_s: float) -> list[float] | None:
    if times_s is None or np.allclose(times_s, np.arange(len(times_s)) * interval_s):
        return None
    return list(times_s.tolist())
