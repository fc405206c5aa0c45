"""The scale that follows from the real size of the floor."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.regions import Region, is_whole_frame
from arenatrack.model.setup import Floor
from arenatrack.pipeline.calibrating import from_corners
from arenatrack.vision.round_arena import fit_ellipse_to

# A floor that fills this share of a rectangle is one, with rounded corners.
_RECTANGULAR = 0.9
# A camera that looks down foreshortens a side by less than this factor.
_MOST_FORESHORTENING = 1.15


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
    if not 1 / _MOST_FORESHORTENING < (long_px / short_px) / (long_cm / short_cm) < _MOST_FORESHORTENING:
        cause = f"The floor is {long_px:.0f} by {short_px:.0f} px in the picture, which does not fit {size} cm."
        doubts.append(Doubt("scale", cause, "Check the outline in check.png, and give both sides, as in 40x30."))
    if len(floor.arenas) == 1 and len(corners) == 4:
        return replace(from_corners(corners, (short_cm, long_cm), None).calibration, source=source), doubts
    if len(floor.arenas) == 1 and oval and short_cm == long_cm:
        return Calibration.from_round_arena(oval, long_cm), doubts
    return Calibration.from_scale(math.sqrt(short_px * long_px / (short_cm * long_cm)), source), doubts


def _greatest_width_px(region: Region) -> float:
    hull = cv2.convexHull(np.vstack(region.outlines()).astype(np.float32))[:, 0]
    return float(np.linalg.norm(hull[:, None] - hull, axis=2).max())
