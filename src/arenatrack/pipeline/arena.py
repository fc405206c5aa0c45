"""The arena and the scale of a recording: the user's, or else found."""

from collections.abc import Sequence

from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.result import Observation
from arenatrack.model.setup import Floor
from arenatrack.pipeline.arena_size import calibrate_by_size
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


def calibration_for(floor: Floor, settings: AssaySettings) -> tuple[Calibration, list[Doubt]]:
    """From the options alone, with any doubts about it."""
    if settings.calibration and settings.px_per_cm:
        raise UsageError("Both --calibration and --px-per-cm are given. Keep one.")
    if settings.calibration:
        return settings.calibration, []
    if settings.floor_size_cm:
        return calibrate_by_size(floor, settings.floor_size_cm)
    if settings.px_per_cm:
        return Calibration.from_scale(settings.px_per_cm, f"{settings.px_per_cm:g} px/cm as given"), []
    return Calibration(), []


def floor_of(observation: Observation) -> Floor:
    return Floor(tuple(observation.arenas), observation.arena_is_guess)


def choose_calibration(observation: Observation, settings: AssaySettings) -> Calibration:
    """The user's, or else that of the recording or of the imported file."""
    chosen, _ = calibration_for(floor_of(observation), settings)
    height, width = observation.pictures["trail"].shape[:2]
    if chosen.size_px and chosen.size_px != (width, height) and not observation.details.imported:
        raise RecordingError(
            f"The calibration is for pictures of {chosen.size_px[0]}x{chosen.size_px[1]}, but "
            f"{observation.source.name} has {width}x{height}. Calibrate at the size that you record at."
        )
    is_by_size = settings.floor_size_cm and chosen.unit == "cm" and not settings.calibration
    if observation.details.calibration and not is_by_size:
        own = to_calibration(observation.details.calibration)
        return own if own.unit == "cm" or chosen == Calibration() else chosen.after(own)
    if chosen.unit != "cm" and not settings.calibration and (scale := observation.file_px_per_cm):
        return Calibration.from_scale(scale, f"{scale:g} px/cm stored with the recording")
    return chosen
