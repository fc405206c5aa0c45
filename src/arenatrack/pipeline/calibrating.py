"""The ways from what a user can measure to a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.calibration import Calibration, Lens, as_matrix
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.progress import report_progress
from arenatrack.recordings.base import spread
from arenatrack.recordings.opening import find_recordings, open_recording
from arenatrack.tabular.sheets import read_sheet
from arenatrack.vision.chessboard import board_points, find_corners, fit_lens
from arenatrack.vision.levels import Levels

# A fit that misses its own points by more than this share has a wrong point in it.
_MISFIT = 0.02
# A camera that looks down foreshortens a side by less than this factor.
MOST_FORESHORTENING = 1.15
# One that looks down shows opposite sides alike to within this factor.
_CONVERGING = 1.1
# Even a tilt of 45 degrees leaves a side this share of its length.
_LEAST_SHORTENED = 0.7


@dataclass(frozen=True)
class Fitted:
    calibration: Calibration
    warnings: list[str] = field(default_factory=list)


def _straight(points: Points, lens: Lens | None) -> Points:
    return lens.straighten(points) if lens else points


def from_length(ends_px: Points, length_cm: float, lens: Lens | None) -> Fitted:
    length_px = float(np.hypot(*np.diff(_straight(ends_px, lens), axis=0)[0]))
    if length_px < 2:
        raise UsageError("The line has no length. Draw it along the thing of known length.")
    short = (
        [f"The line is {length_px:.0f} px long, so one pixel off is over 1%. Use a longer one."]
        if length_px < 100
        else []
    )
    return Fitted(
        replace(Calibration.from_scale(length_px / length_cm, f"a line of {length_cm:g} cm"), lens=lens), short
    )


def from_corners(corners_px: Points, sides_cm: tuple[float, float], lens: Lens | None) -> Fitted:
    """A rectangle's corners, in any order. Its longer side is taken to be the one that looks longer."""
    offsets = corners_px - corners_px.mean(axis=0)
    corners_px = corners_px[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    sides_px = _sides_px(corners_px)
    width, height = sorted(sides_cm, reverse=bool(sides_px[::2].sum() > sides_px[1::2].sum()))
    fitted = from_floor_points(corners_px, np.array([(0, 0), (width, 0), (width, height), (0, height)]), lens)
    return replace(fitted, warnings=fitted.warnings + _warnings_about_sides(_straight(corners_px, lens), sides_cm))


def _sides_px(corners_px: Points) -> Values:
    return np.asarray(np.hypot(*(np.roll(corners_px, -1, axis=0) - corners_px).T))


def _warnings_about_sides(corners_px: Points, sides_cm: tuple[float, float]) -> list[str]:
    """A tilt makes the far side shorter than the near one, and shortens the two that run between them."""
    sides_px = _sides_px(corners_px)
    shorter, longer = sorted((sides_px[::2], sides_px[1::2]), key=np.sum)
    seen, real = shorter.sum() / longer.sum(), min(sides_cm) / max(sides_cm)
    longer_may_be_foreshortened = shorter.max() > _CONVERGING * shorter.min()
    shorter_may_be_foreshortened = longer.max() > _CONVERGING * longer.min()
    is_tilted = longer_may_be_foreshortened or shorter_may_be_foreshortened
    if not is_tilted and not 1 / MOST_FORESHORTENING < seen / real < MOST_FORESHORTENING:
        return [misfit_of_sides(longer.mean(), shorter.mean(), sides_cm)]
    shortened_if_exchanged = seen * real
    if shorter_may_be_foreshortened and real < 1 and shortened_if_exchanged > _LEAST_SHORTENED:
        return [
            "The camera is tilted, so the side that looks shorter may be the longer one. "
            "Give the corners' places to calibrate, as a table of floor marks."
        ]
    return []


def misfit_of_sides(long_px: float, short_px: float, size_cm: Sequence[float]) -> str:
    size = " x ".join(f"{side:g}" for side in size_cm)
    return (
        f"The floor is {long_px:.0f} by {short_px:.0f} px in the picture, which does not fit {size} cm. "
        "Check the outline, and give both sides, as in 40x30."
    )


def from_floor_points(points_px: Points, points_cm: Points, lens: Lens | None) -> Fitted:
    """Four or more points of known place, which also undo a tilted camera's perspective."""
    matrix = None
    if len(points_px) >= 4 and not np.isnan([points_px, points_cm]).any():
        matrix, _ = cv2.findHomography(_straight(points_px, lens), points_cm.astype(float))
    is_folded = matrix is None or np.ptp(np.sign(_straight(points_px, lens) @ matrix[2, :2] + matrix[2, 2])) > 0
    if matrix is None or is_folded or abs(np.linalg.det(matrix)) < 1e-12:
        raise UsageError(
            "The floor points fit no view of a floor. Give four or more, no three in a line, rightly paired."
        )
    calibration = Calibration(as_matrix(matrix), "cm", f"{len(points_px)} floor points", lens)
    miss_cm = float(np.hypot(*(calibration.to_floor(points_px) - points_cm).T).max())
    is_poor = miss_cm > _MISFIT * np.ptp(points_cm, axis=0).max()
    return Fitted(
        calibration,
        ([f"A floor point is missed by {miss_cm:.1f} cm. Check them, or add --chessboard."] if is_poor else []),
    )


def from_height(table: Path, height_cm: float) -> Fitted:
    """Scale falls as 1 / (height + a constant). Pairs that do not follow that are joined by a smooth curve."""
    sheet = read_sheet(table, ["height_cm", "px_per_cm"])
    heights = sheet.filled("height_cm")
    scales = sheet.filled("px_per_cm")
    if len(np.unique(heights)) < 2 or not (np.array([heights, scales]) > 0).all():
        raise UsageError(f"{table.name} needs two or more different heights, each with a scale above 0.")
    line = np.polyfit(heights, 1 / scales, 1, w=scales)
    scale, warnings = 1 / np.polyval(line, height_cm), []
    if not heights.min() <= height_cm <= heights.max():
        warnings.append(f"{height_cm:g} cm is outside the measured heights, so the scale is a guess. Measure it there.")
    elif np.abs(np.polyval(line, heights) * scales - 1).max() > _MISFIT:
        from scipy.interpolate import PchipInterpolator

        levels = np.unique(heights)
        scale = 1 / PchipInterpolator(levels, [np.mean(1 / scales[heights == level]) for level in levels])(height_cm)
    if not scale > 0:
        raise UsageError(f"The pairs in {table.name} give no scale at {height_cm:g} cm. Measure near that height.")
    return Fitted(Calibration.from_scale(float(scale), f"a camera height of {height_cm:g} cm"), warnings)


def from_chessboard(path: Path, columns: int, rows: int, square_cm: float, is_fisheye: bool) -> Fitted:
    """The lens from all pictures, and the floor from the first, in which the board must lie on it."""
    pictures = []
    for file in find_recordings(path):
        with open_recording(file) as recording:
            pictures += [recording.image(index) for index in spread(len(recording), 30)]
    if len({picture.shape for picture in pictures}) > 1:
        raise UsageError("The chessboard pictures differ in size. Take them all as the recordings are taken.")
    views = []
    for number, picture in enumerate(pictures):
        report_progress("Finding the chessboard", number / len(pictures))
        views.append(find_corners(Levels.of([picture]).to_bytes(picture), columns, rows))
    found = [view for view in views if view is not None]
    if len(found) < 4:
        raise NothingFoundError(
            f"A board of {columns}x{rows} inner corners is in only {len(found)} of {len(pictures)} pictures. Check "
            "--corners, and take ten or more with the whole board in view, tilted, in all parts of the picture."
        )
    size = (pictures[0].shape[1], pictures[0].shape[0])
    board = board_points(columns, rows, square_cm)
    try:
        lens, error_px = fit_lens(found, board, size, is_fisheye)
    except cv2.error as error:
        raise NothingFoundError(
            "No lens fits these pictures. Take more, with the board tilted in several ways."
        ) from error
    warnings = (
        [f"The lens misses the corners by {error_px:.1f} px. Try with or without --fisheye."] if error_px > 1 else []
    )
    floor = from_floor_points(found[0], board, lens).calibration
    if views[0] is None:
        floor = Calibration(lens=lens)
    return Fitted(replace(floor, source=f"{len(found)} chessboard pictures", size_px=size), warnings)
