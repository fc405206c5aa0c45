"""The scale that follows from the real size of the floor."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.regions import Ellipse, Region, is_whole_frame
from arenatrack.model.setup import Floor
from arenatrack.pipeline.calibrating import MOST_FORESHORTENING, from_corners, misfit_of_sides
from arenatrack.vision.round_arena import fit_ellipse_to

# A floor that fills this share of a rectangle is one, with rounded corners.
_RECTANGULAR = 0.9
# A round floor that is flattened by this factor is seen from 14 degrees off the vertical.
_TELLING_FLATTENING = 1.03


def calibrate_by_size(floor: Floor, size_cm: Sequence[float]) -> tuple[Calibration, list[Doubt]]:
    """`size_cm` is a diameter, a square's side, or two sides. Of compartments, it is that of each."""
    remedy = "Draw the floor and give it with --arena."
    if floor.is_guess and is_whole_frame(floor.arena):
        return Calibration(), [
            Doubt("scale", "No floor was found to take the size from, so lengths are in px.", remedy)
        ]
    short_cm, long_cm = min(size_cm), max(size_cm)
    size = " x ".join(f"{side:g}" for side in size_cm)
    source = f"an arena of {size} cm"
    usual = sorted(floor.arenas, key=lambda arena: arena.area_px2)[len(floor.arenas) // 2]
    corners = usual.outlines()[0]
    oval = None if len(corners) == 4 else fit_ellipse_to(usual)
    short_px, long_px = sorted(cv2.minAreaRect(corners.astype(np.float32))[1])
    doubts = [Doubt("scale", "The scale rests on a floor that is only a guess.", remedy)] if floor.is_guess else []

    if not (oval or len(corners) == 4 or usual.area_px2 > _RECTANGULAR * short_px * long_px):
        return Calibration.from_scale(
            _greatest_width_px(usual) / long_cm, f"a greatest width of {long_cm:g} cm"
        ), doubts
    fits = 1 / MOST_FORESHORTENING < (long_px / short_px) / (long_cm / short_cm) < MOST_FORESHORTENING
    if not fits:
        doubts.append(Doubt.from_warning("scale", misfit_of_sides(long_px, short_px, size_cm)))
    if len(floor.arenas) == 1 and len(corners) == 4:
        fitted = from_corners(corners, (short_cm, long_cm), None)
        doubts += [Doubt.from_warning("scale", warning) for warning in fitted.warnings if fits]
        return replace(fitted.calibration, source=source), doubts
    if len(floor.arenas) == 1 and oval and short_cm == long_cm:
        return Calibration.from_round_arena(oval, long_cm), doubts
    return Calibration.from_scale(math.sqrt(short_px * long_px / (short_cm * long_cm)), source), doubts


def notes_on_tilt(floor: Floor, size_cm: Sequence[float]) -> list[str]:
    """A circle shows how much it is flattened, but not which of its sides is the far one."""
    arena = floor.arena
    if not isinstance(arena, Ellipse) or len(floor.arenas) > 1 or min(size_cm) != max(size_cm):
        return []
    if (flattening := np.linalg.cond(arena.stretch)) < _TELLING_FLATTENING:
        return []
    return [
        f"The round floor looks {flattening:.2f} times as long as wide. If the camera is tilted, distances are too "
        "short on its far side and too long on its near side. Floor marks given to calibrate correct that."
    ]


def _greatest_width_px(region: Region) -> float:
    hull = cv2.convexHull(np.vstack(region.outlines()).astype(np.float32))[:, 0]
    return float(np.linalg.norm(hull[:, None] - hull, axis=2).max())
