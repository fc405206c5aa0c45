"""What a set-up's options make of its floor: the zones and the scale, shown and saved."""

from pathlib import Path
from typing import Any

from arenatrack.model.errors import UsageError
from arenatrack.model.setup import Setup
from arenatrack.pipeline.arena import calibration_for
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.validation import validate
from arenatrack.report.check import encode_png
from arenatrack.report.setup_picture import draw_setup
from arenatrack.storage.rois import regions_to_zip
from arenatrack.storage.setup_file import write_setup

PICTURE = "setup.png"


def save_setup(folder: Path, setup: Setup, assay: Assay[Any], *, is_strict: bool) -> tuple[dict[str, Any], list[str]]:
    """Returns what it comes to in a few words, and warnings. If strict, places that fit no zone are refused."""
    settings = validate(assay.settings, setup.options)
    floor = setup.floor
    calibration, doubts = calibration_for(floor, settings)
    px_per_cm = calibration.px_per_unit(floor.arena.centre) if calibration.unit == "cm" else None
    looks = setup.animal.teaching.looks if setup.animal else ()
    warnings = [doubt.text for doubt in [*floor.doubts, *doubts]]
    site = Site(
        None if floor.is_guess else floor.arena, setup.picture, looks[0].length_px if looks else 0, None, px_per_cm
    )
    zones = []
    try:
        zones = assay.place(site, settings)
    except UsageError as error:
        if is_strict and not isinstance(error, NotPlacedError):
            raise
        warnings.append(str(error))
    taken = {region.name for region in [*floor.arenas, *zones]}
    zones += [zone for zone in settings.zones if zone.name not in taken]
    if floor.is_guess and assay.has_open_floor:
        warnings.append("The arena is only a guess, so the centre and wall measures will be empty. Give --arena.")

    is_confirmed = bool(setup.animal and setup.animal.is_confirmed)
    animals = " or ".join(f"{look.polarity}, {look.length_px:.0f} px long" for look in looks)
    summary = {
        "floor": "given" if settings.arena else "only a guess" if floor.is_guess else "found",
        "scale": f"{px_per_cm:.4g} px/cm, from {calibration.source}" if px_per_cm else "none",
        "zones": ", ".join(zone.name for zone in zones) or "none",
        "animal": f"{animals}; {'pointed at' if is_confirmed else 'found'}" if looks else "known by its mark or tag",
    }
    wall_width = settings.wall_zone_cm if px_per_cm else None
    picture = draw_setup(setup, zones, settings.ignore, calibration, wall_width, has_open_floor=assay.has_open_floor)
    files = {PICTURE: encode_png(picture), "rois.zip": regions_to_zip([*floor.arenas, *zones])}
    write_setup(folder, setup, summary, files)
    return summary, warnings
