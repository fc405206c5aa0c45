"""The arena and the scale of a recording: the user's, or else found."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.result import Observation
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.storage.calibration_file import to_calibration
from arenatrack.vision.round_arena import fit_ellipse_to


def given_arena(regions: Sequence[Region]) -> Region | None:
    """The only region, or the one called `arena`, so that a result's rois.zip can be given back."""
    named = [region for region in regions if region.name.lower() == "arena"]
    if len(regions) > 1 and len(named) != 1:
        raise UsageError(f"--arena holds {len(regions)} ROIs. Give one, or call the right one 'arena'.")
    return (named or regions)[0].named("arena") if regions else None


def as_pool(arena: Region) -> Ellipse:
    pool = fit_ellipse_to(arena)
    if pool is None:
        raise UsageError("The pool given with --arena is not round. Draw it along the water line with the oval tool.")
    return pool


def choose_calibration(observation: Observation, settings: AssaySettings) -> Calibration:
    if given := settings.calibration:
        height, width = observation.pictures["trail"].shape[:2]
        if settings.px_per_cm:
            raise UsageError("Both --calibration and --px-per-cm are given. Keep one.")
        if given.size_px and given.size_px != (width, height) and not observation.details.imported:
            raise RecordingError(
                f"The calibration is for pictures of {given.size_px[0]}x{given.size_px[1]}, but "
                f"{observation.source.name} has {width}x{height}. Calibrate at the size that you record at."
            )
        return given
    if observation.details.calibration:
        own = to_calibration(observation.details.calibration)
        if not settings.px_per_cm or own.unit == "cm":
            return own
        matrix = np.diag([1 / settings.px_per_cm, 1 / settings.px_per_cm, 1]) @ own.matrix
        return Calibration(as_matrix(matrix), "cm", f"{settings.px_per_cm:g} px/cm as given")
    if settings.px_per_cm:
        return Calibration.from_scale(settings.px_per_cm, f"{settings.px_per_cm:g} px/cm as given")
    if scale := observation.file_px_per_cm:
        return Calibration.from_scale(scale, f"{scale:g} px/cm stored with the recording")
    return Calibration()
