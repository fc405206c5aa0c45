"""What a set-up's options make of its floor: the zones and the scale, shown and saved."""

from pathlib import Path
from typing import Any

from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region
from arenatrack.model.setup import Floor, Setup
from arenatrack.pipeline.arena import calibration_for
from arenatrack.pipeline.arenas import each_apparatus, floor_among
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.copying import copy_places
from arenatrack.pipeline.settings import AssaySettings, TrialSettings
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.validation import validate
from arenatrack.report.check import encode_png
from arenatrack.report.setup_picture import draw_setup
from arenatrack.storage.rois import regions_to_zip
from arenatrack.storage.setup_file import write_setup
from arenatrack.tracking.scene.boxes import boxes_around
from arenatrack.tracking.side_by_side import alone_in

PICTURE = "setup.png"


def save_setup(folder: Path, setup: Setup, assay: Assay[Any], *, is_strict: bool) -> tuple[dict[str, Any], list[str]]:
    """Returns what it comes to in a few words, and warnings. If strict, places that fit no zone are refused."""
    settings = validate(assay.settings, setup.options)
    floor = setup.floor
    zones, warnings = zones_of(setup, assay, is_strict=is_strict)
    each = _each_apparatus(setup, settings)
    calibration, _ = calibration_for(*each[0])
    px_per_cm = calibration.px_per_unit(floor.arena.centre) if calibration.unit == "cm" else None
    looks = setup.animal.teaching.looks if setup.animal else ()

    is_confirmed = bool(setup.animal and setup.animal.is_confirmed)
    animals = " or ".join(f"{look.polarity}, {look.length_px:.0f} px long" for look in looks)
    summary = {
        "floor": "given" if settings.arena else "only a guess" if any(one.is_guess for one, _ in each) else "found",
        "scale": f"{px_per_cm:.4g} px/cm, from {calibration.source}" if px_per_cm else "none",
        "zones": ", ".join(dict.fromkeys(zone.name for zone in zones)) or "none",
        "animal": f"{animals}; {'pointed at' if is_confirmed else 'found'}" if looks else "known by its mark or tag",
    }
    wall_width = settings.wall_zone_cm if px_per_cm else None
    picture = draw_setup(setup, zones, settings.ignore, calibration, wall_width, has_open_floor=assay.has_open_floor)
    files = {PICTURE: encode_png(picture), "rois.zip": regions_to_zip([*floor.arenas, *zones])}
    write_setup(folder, setup, summary, files)
    return summary, warnings


def zones_of(setup: Setup, assay: Assay[Any], *, is_strict: bool) -> tuple[list[Region], list[str]]:
    """Of all its apparatus, and warnings."""
    zones: list[Region] = []
    warnings = [doubt.text for doubt in setup.floor.doubts]
    for floor, own in _each_apparatus(setup, validate(assay.settings, setup.options)):
        own_zones, own_warnings = _zones_on(floor, own, setup, assay, is_strict=is_strict)
        zones += own_zones
        warnings += [warning for warning in own_warnings if warning not in warnings]
    return zones, warnings


def _each_apparatus(setup: Setup, settings: AssaySettings) -> list[tuple[Floor, AssaySettings]]:
    """With the places that are copied to it."""
    if not isinstance(settings, TrialSettings) or settings.arenas == 1:
        return [(setup.floor, settings)]
    each = each_apparatus(settings, boxes_around(setup.floor.arenas, setup.picture))
    floors = [floor_among(setup.floor, number) for number in range(len(each))]
    return [
        (floor, copy.settings) for floor, copy in zip(floors, copy_places(each, floors, setup.picture), strict=True)
    ]


def _zones_on(
    floor: Floor, settings: AssaySettings, setup: Setup, assay: Assay[Any], *, is_strict: bool
) -> tuple[list[Region], list[str]]:
    """And warnings."""
    calibration, doubts = calibration_for(floor, settings)
    px_per_cm = calibration.px_per_unit(floor.arena.centre) if calibration.unit == "cm" else None
    length_px = setup.animal.teaching.looks[0].length_px if setup.animal else 0
    picture = setup.picture
    if len(floor.arenas) < len(setup.floor.arenas):
        box = next(box for box in boxes_around(setup.floor.arenas, picture) if box.holds(*floor.arena.centre))
        picture = alone_in(picture[box.slices], box, picture.shape)
    warnings = [doubt.text for doubt in doubts]
    zones = []
    try:
        zones = assay.place(
            Site(None if floor.is_guess else floor.arena, picture, length_px, None, px_per_cm), settings
        )
    except UsageError as error:
        if is_strict and not isinstance(error, NotPlacedError):
            raise
        warnings.append(str(error))
    if floor.is_guess and assay.has_open_floor:
        warnings.append("The arena is only a guess, so the centre and wall measures will be empty. Give --arena.")
    taken = {region.name for region in [*floor.arenas, *zones]}
    return zones + [zone for zone in settings.zones if zone.name not in taken], warnings
