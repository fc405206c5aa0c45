"""Pictures for judging results by eye: a row for each recording."""

from pathlib import Path

import cv2
import numpy as np

import arenatrack
from benchmarks.labelled import Labelled, find_hits

_TILE_WIDTH, _TILE_HEIGHT = 320, 240
_FRAMES_SHOWN, _ROWS_A_SHEET = 4, 6
_HIT, _MISS, _TRACK, _ARENA = (0, 220, 0), (0, 0, 255), (255, 0, 255), (0, 255, 255)


def draw_row(labelled: Labelled, result: arenatrack.Result | str, title: str) -> np.ndarray:
    """The paths on the trail, then labelled frames, those with misses first. Rings are labels and crosses tracks."""
    truth = labelled.truth
    is_refused = isinstance(result, str)
    hits = np.zeros(len(truth), bool) if is_refused or truth.empty else find_hits(labelled, result)
    frames = _spread(truth["frame"][~hits].unique()) + _spread(truth["frame"].unique()) or [0]
    with arenatrack.open_recording(labelled.input) as recording:
        tiles = [_Tile(recording.image(0) if is_refused else result.observation.pictures["trail"])]
        for frame in sorted(list(dict.fromkeys(frames))[:_FRAMES_SHOWN]):
            tile = _Tile(recording.image(frame, "rgb"))
            for row in truth[truth["frame"] == frame].itertuples():
                tile.ring((row.x, row.y), labelled.tolerance_px, _HIT if hits[row.Index] else _MISS)
            for track in [] if is_refused else result.tracks:
                tile.cross(track.xy_px[frame])
            tile.write(f"frame {frame}")
            tiles.append(tile)
    if not is_refused:
        for arena in result.arenas:
            tiles[0].line(arena.outlines()[0], _ARENA, is_closed=True)
        for track in result.tracks:
            tiles[0].line(track.xy_px[track.located], _TRACK)
    tiles[0].write(title)
    row = np.hstack([tile.pixels for tile in tiles])
    return np.pad(row, [(0, 0), (0, (1 + _FRAMES_SHOWN) * _TILE_WIDTH - row.shape[1]), (0, 0)])


def write_sheets(rows: list[np.ndarray], folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{name}-*.png"):
        stale.unlink()
    for number, start in enumerate(range(0, len(rows), _ROWS_A_SHEET), 1):
        sheet = np.vstack(rows[start : start + _ROWS_A_SHEET])
        (folder / f"{name}-{number}.png").write_bytes(cv2.imencode(".png", sheet)[1].tobytes())


def _spread(frames: np.ndarray) -> list[int]:
    return [int(part[0]) for part in np.array_split(frames, _FRAMES_SHOWN) if len(part)]


class _Tile:
    def __init__(self, image: np.ndarray) -> None:
        self._scale = min(_TILE_WIDTH / image.shape[1], _TILE_HEIGHT / image.shape[0])
        small = cv2.resize(image, None, fx=self._scale, fy=self._scale, interpolation=cv2.INTER_AREA)
        self.pixels = np.zeros((_TILE_HEIGHT, _TILE_WIDTH, 3), np.uint8)
        self.pixels[: small.shape[0], : small.shape[1]] = small[..., None] if small.ndim == 2 else small[..., ::-1]

    def _place(self, xy) -> np.ndarray:
        return np.rint(np.asarray(xy) * self._scale).astype(np.int32)

    def ring(self, xy, radius_px: float, colour) -> None:
        cv2.circle(self.pixels, self._place(xy).tolist(), max(round(radius_px * self._scale), 4), colour)

    def cross(self, xy) -> None:
        if not np.isnan(xy[0]):
            cv2.drawMarker(self.pixels, self._place(xy).tolist(), _TRACK, cv2.MARKER_CROSS, 7)

    def line(self, points, colour, *, is_closed: bool = False) -> None:
        cv2.polylines(self.pixels, [self._place(points)], is_closed, colour)

    def write(self, text: str) -> None:
        self.pixels[:16] //= 3
        cv2.putText(self.pixels, text, (2, 12), cv2.FONT_HERSHEY_SIMPLEX, 0.42, (255, 255, 255))
