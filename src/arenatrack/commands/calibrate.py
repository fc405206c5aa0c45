"""The `calibrate` command: which way to calibrate follows from which options are given."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Calibration, Lens
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Ellipse
from arenatrack.pipeline.calibrating import (
    Fitted,
    from_chessboard,
    from_corners,
    from_floor_points,
    from_height,
    from_length,
)
from arenatrack.pipeline.setting_types import RARE, File, Positive, Role, to_sides
from arenatrack.pipeline.settings import Settings
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.calibration_file import write_calibration
from arenatrack.storage.rois import points_of, read_rois
from arenatrack.tabular.sheets import read_sheet
from arenatrack.tracking.sample import take_sample
from arenatrack.tracking.scene.learn import choose_arena
from arenatrack.vision.round_arena import fit_circle


def _one(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) > 1:
        raise ValueError("give one recording")
    return (value[0] if value else None) if isinstance(value, list | tuple) else value


class CalibrateSettings(Settings):
    input: Annotated[Any, BeforeValidator(_one), Role("input", positional=True)] = Field(
        None, description="A recording, for --size-cm without points, or alone for the scale that Set Scale gave it."
    )
    out: Annotated[Path, Role("file")] = Field(
        description="The calibration file to write, or a folder for calibration.json."
    )
    points: Annotated[Any, Role("points")] = Field(
        None,
        description="A line's ends or a rectangle's corners, as X,Y,X,Y... or an ImageJ ROI; "
        "or a table of x_px, y_px, x_cm, y_cm for four or more floor points.",
    )
    length_cm: Positive | None = Field(None, description="The line's real length.")
    size_cm: Annotated[tuple[Positive, ...] | None, BeforeValidator(to_sides)] = Field(
        None,
        max_length=2,
        description="The arena's or the rectangle's real size: a diameter, or two sides such as 60x40.",
    )
    heights: Annotated[File, RARE] = Field(None, description="Your own table of height_cm and px_per_cm.")
    height_cm: Annotated[Positive | None, RARE] = Field(None, description="The camera's height now.")
    chessboard: Annotated[Path | None, Role("folder", rare=True)] = Field(
        None, description="Pictures of a chessboard, for the lens. Without points, it lies on the floor in the first."
    )
    corners: Annotated[
        tuple[Annotated[int, Field(gt=2)], Annotated[int, Field(gt=2)]], BeforeValidator(to_sides), RARE
    ] = Field("9x6", validate_default=True, description="The chessboard's inner corners.")
    square_cm: Annotated[Positive | None, RARE] = Field(None, description="The side of one of its squares.")
    fisheye: Annotated[bool, RARE] = Field(False, description="The lens is a fisheye.")


def _calibrate(settings: CalibrateSettings) -> Notice:
    board = None
    if settings.chessboard:
        board = from_chessboard(settings.chessboard, *settings.corners, settings.square_cm or 1, settings.fisheye)
    lens, size = (board.calibration.lens, board.calibration.size_px) if board else (None, None)
    recording = None if settings.input is None else open_recording(settings.input)
    try:
        if recording is not None:
            height, width = recording.image(0).shape
            if size and size != (width, height):
                raise UsageError(
                    f"The chessboard's pictures are {size[0]}x{size[1]}, but {recording.name} is {width}x{height}. "
                    "Take them as the recordings are taken."
                )
            size = width, height
        fitted = _fit_floor(settings, recording, lens, board)
    finally:
        if recording is not None and recording is not settings.input:
            recording.close()
    calibration = replace(fitted.calibration, size_px=size)
    path = settings.out if settings.out.suffix.lower() == ".json" else settings.out / "calibration.json"
    write_calibration(path, calibration)
    scale = calibration.px_per_unit((size[0] / 2, size[1] / 2) if size else _middle(settings))
    lines = [
        f"{scale:.4g} px/cm in the middle, from {calibration.source}.",
        f"Give it to any assay with --calibration {path}",
    ]
    warnings = list(dict.fromkeys([*(board.warnings if board else []), *fitted.warnings]))
    if not size:
        lines.append("It holds for pictures of one size. Give calibrate the recording too, to have that checked.")
    elif settings.points is not None and (_read_points(settings.points)[:, :2] > size).any():
        warnings.append(f"A point lies outside the picture of {size[0]}x{size[1]}. Was it taken at another size?")
    return Notice(lines, pd.DataFrame([{"px_per_cm": scale, "source": calibration.source}]), [path], warnings)


def _middle(settings: CalibrateSettings) -> tuple[float, float]:
    return (0, 0) if settings.points is None else tuple(_read_points(settings.points)[:, :2].mean(axis=0))


def _fit_floor(
    settings: CalibrateSettings, recording: Recording | None, lens: Lens | None, board: Fitted | None
) -> Fitted:
    sides = settings.size_cm or ()
    if settings.heights and settings.height_cm:
        fitted = from_height(settings.heights, settings.height_cm)
        return replace(fitted, calibration=replace(fitted.calibration, lens=lens))
    if settings.points is not None:
        points = _read_points(settings.points)
        if points.shape[1] == 4:
            return from_floor_points(points[:, :2], points[:, 2:], lens)
        if len(points) == 2 and settings.length_cm:
            return from_length(points, settings.length_cm, lens)
        if len(points) == 4 and sides:
            return from_corners(points, (sides[0], sides[-1]), lens)
        raise UsageError(f"There are {len(points)} points. Give two with --length-cm, or four with --size-cm.")
    if sides and recording is not None:
        sample = take_sample(recording)
        arena = choose_arena(recording, sample, "circle" if len(sides) == 1 else "rectangle").arena
        if not isinstance(arena, Ellipse):
            return from_corners(arena.outlines()[0], (sides[0], sides[1]), lens)
        round_arena = fit_circle(lens.straighten(arena.outlines()[0])) if lens else arena
        return Fitted(replace(Calibration.from_round_arena(round_arena, sides[0]), lens=lens))
    if board and settings.square_cm and board.calibration.unit == "cm":
        return board
    if recording is not None and recording.px_per_cm and not (sides or settings.length_cm or settings.heights or board):
        return Fitted(Calibration.from_scale(recording.px_per_cm, f"the scale of {recording.name}"))
    raise UsageError(
        "Nothing gives a real length. Give --points with --length-cm or --size-cm; a recording with --size-cm or with "
        "its own scale; --heights with --height-cm; or --chessboard with --square-cm, the board on the floor at first."
    )


def _read_points(given: Any) -> Points:
    if isinstance(given, str) and re.fullmatch(r"[-\d.,;\s]+", given):
        given = re.findall(r"-?\d+\.?\d*", given)
    if not isinstance(given, str | Path):
        if np.size(given) % 2:
            raise UsageError("--points needs an X and a Y for each point.")
        return np.array(given, float).reshape(-1, 2)
    if Path(given).suffix.lower() in (".roi", ".zip"):
        return np.vstack([points_of(roi) for roi in read_rois(Path(given))])
    columns = ["x_px", "y_px", "x_cm", "y_cm"]
    sheet = read_sheet(Path(given), columns)
    return np.column_stack([sheet.filled(column) for column in columns])


CALIBRATE = Tool(CalibrateSettings, _calibrate)
