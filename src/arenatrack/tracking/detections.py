"""Everything that a scan found: one table with a row for each detection, and each frame's condition."""

import struct
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.detection import Detection
from arenatrack.model.evidence import Candidates
from arenatrack.model.regions import Region
from arenatrack.vision.body_ends import Ends
from arenatrack.vision.portrait import PORTRAIT_BYTES

_MEASURED = Detection._fields[: Detection._fields.index("outline")]
_ROW = struct.Struct(f"{len(_MEASURED)}f")


@dataclass(frozen=True)
class Detections:
    """Columns in order of `frame`. Most are the fields of `Detection`.

    `outline_start` and `outline_stop` say which of `outline_points` are a detection's own, if outlines were kept.
    `ends` has a column for each field of `Ends` if any detection has them, and none otherwise.
    `portrait` says which of `portraits` is its own, and is -1 if it has none.
    """

    frame: Values
    x_px: Values
    y_px: Values
    score: Values
    label: Values
    area_px2: Values
    length_px: Values
    width_px: Values
    level_grey: Values
    contrast_grey: Values
    hue_deg: Values
    touches_hand: Values
    outline_start: Values
    outline_stop: Values
    outline_points: Image
    ends: Values
    portrait: Values
    portraits: Image

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def xy_px(self) -> Points:
        return np.column_stack([self.x_px, self.y_px]).astype(float)

    def columns(self) -> dict[str, Values]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def select(self, rows: Values) -> Self:
        columns = {name: own for name, own in self.columns().items() if name not in ("outline_points", "portraits")}
        return replace(self, **{name: own[rows] for name, own in columns.items()})

    def candidates(self) -> Candidates:
        return Candidates(self.frame, np.column_stack([self.x_px, self.y_px]), self.area_px2.copy())

    def within(self, frames: slice) -> Self:
        first, stop = np.searchsorted(self.frame, [frames.start or 0, frames.stop or np.inf])
        return self if stop - first == len(self) else self.select(np.arange(first, stop))

    def outside(self, regions: Sequence[Region]) -> Self:
        return self.select(~np.any([region.contains(self.xy_px) for region in regions], axis=0)) if regions else self

    def by_label(self) -> dict[int, Self]:
        rows = np.argsort(self.label, kind="stable")
        labels, starts = np.unique(self.label[rows], return_index=True)
        return dict(zip(labels.tolist(), map(self.select, np.split(rows, starts[1:])), strict=False))

    def outline(self, row: int) -> Image:
        return self.outline_points[self.outline_start[row] : self.outline_stop[row]].astype(np.int32)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if any(part.ends.size for part in parts):
            parts = [part if part.ends.size else replace(part, ends=_no_ends(len(part))) for part in parts]
        else:
            parts = [replace(part, ends=part.ends[:, :0]) for part in parts]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].columns()}
        before = np.cumsum([0, *(len(part.outline_points) for part in parts[:-1])])
        for name in ("outline_start", "outline_stop"):
            columns[name] += np.repeat(before, [len(part) for part in parts]).astype(columns[name].dtype)
        before = np.repeat(np.cumsum([0, *(len(part.portraits) for part in parts[:-1])]), [len(part) for part in parts])
        columns["portrait"] += np.where(columns["portrait"] < 0, 0, before).astype(np.int32)
        return cls(**columns)


def _no_ends(count: int) -> Values:
    return np.full((count, len(Ends._fields)), np.nan, np.float32)


class DetectionLog:
    """Gathers detections frame by frame, at a few dozen bytes each."""

    def __init__(self, *, keeps_outlines: bool = False) -> None:
        self._keeps_outlines = keeps_outlines
        self._values = array("f")
        self._touches_hand = array("b")
        self._frames = array("i")
        self._outline_stops = array("I")
        self._points = bytearray()
        self._ends: dict[int, tuple[float, ...]] = {}
        self._portraits: dict[int, bytes] = {}

    def add(self, frame: int, found: Sequence[Detection], touching_hand: Sequence[bool] = ()) -> None:
        for row, detection in enumerate(found, len(self._frames)):
            if detection.ends:
                self._ends[row] = detection.ends
            if detection.portrait:
                self._portraits[row] = detection.portrait
        self._frames.extend([frame] * len(found))
        self._values.frombytes(b"".join([_ROW.pack(*detection[: len(_MEASURED)]) for detection in found]))
        self._touches_hand.extend(touching_hand or bytes(len(found)))
        for detection in found if self._keeps_outlines else ():
            assert detection.outline is not None
            self._points += detection.outline.astype(np.int16).tobytes()
            self._outline_stops.append(len(self._points) // (2 * np.dtype(np.int16).itemsize))

    def table(self) -> Detections:
        columns = dict(zip(_MEASURED, np.array(self._values).reshape(-1, len(_MEASURED)).T, strict=True))
        columns["label"] = columns["label"].astype(np.int16)
        stops = (
            np.array(self._outline_stops, np.uint32) if self._keeps_outlines else np.zeros(len(self._frames), np.uint8)
        )
        starts = np.zeros_like(stops)
        starts[1:] = stops[:-1]
        ends = np.empty((len(stops), 0), np.float32)
        if self._ends:
            ends = _no_ends(len(stops))
            ends[list(self._ends)] = list(self._ends.values())
        portrait = np.full(len(stops), -1, np.int32)
        portrait[list(self._portraits)] = range(len(self._portraits))
        return Detections(
            ends=ends,
            portrait=portrait,
            portraits=np.frombuffer(b"".join(self._portraits.values()), np.uint8).reshape(-1, PORTRAIT_BYTES),
            frame=np.array(self._frames, np.int32),
            touches_hand=np.array(self._touches_hand, bool),
            outline_start=starts,
            outline_stop=stops,
            outline_points=np.frombuffer(bytes(self._points), np.int16).reshape(-1, 2),
            **columns,
        )


@dataclass(frozen=True)
class FrameConditions:
    """An entry for each frame.

    `hand_box_px` is left, top, right and bottom of a hand over the arena, and all 0 without one.
    `shift_px` is how far the camera has moved the picture.
    """

    is_blank: Values
    hand_box_px: Points
    shift_px: Points

    @classmethod
    def calm(cls, count: int) -> Self:
        return cls(np.zeros(count, bool), np.zeros((count, 4), np.int16), np.zeros((count, 2), np.float32))

    @property
    def shift_if_any_px(self) -> Points | None:
        return self.shift_px if self.shift_px.any() else None

    @property
    def has_hand(self) -> Values:
        return np.asarray(self.hand_box_px.any(axis=1))
