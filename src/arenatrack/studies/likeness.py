"""Whether the results of one study have floors and zones of the same size, as those of one apparatus must."""

import math
from collections.abc import Iterator, Mapping

from arenatrack.model.regions import is_whole_frame, region_from_description
from arenatrack.storage.calibration_file import to_calibration
from arenatrack.studies.recorded import Recorded

# Outlines that are found or drawn twice differ in width by less than this factor.
_SAME_WIDTH = 1.08


def doubts_about_sizes(recorded: Mapping[str, Recorded]) -> list[str]:
    widths: dict[str, list[tuple[float, str]]] = {}
    for name, one in recorded.items():
        for what, width in _widths(one):
            widths.setdefault(what, []).append((width, name))
    doubts = []
    for what, own in widths.items():
        (least, smallest), (most, largest) = min(own), max(own)
        if most > _SAME_WIDTH * least:
            doubts.append(
                f"{what} is {most / least:.2f} times as wide in {largest} as in {smallest}. If it should be the same, "
                "check their outlines and scales, and give them one set-up."
            )
    return doubts


def _widths(one: Recorded) -> Iterator[tuple[str, float]]:
    """Of its floor and the user's zones, in its own unit. A width is the side of a square with that area."""
    if len(one.record.get("arenas", ())) != 1:
        return
    calibration = to_calibration(one.record["calibration"])
    regions = {f"The zone {zone['name']}": region_from_description(zone) for zone in one.settings.get("zones") or ()}
    floor = one.arena
    if not (one.record.get("arena_is_guess") or is_whole_frame(floor)):
        regions["The floor"] = floor
    for what, region in regions.items():
        yield what, math.sqrt(region.area_px2) / calibration.px_per_unit(region.centre)
