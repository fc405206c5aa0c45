"""What ImageJ's or OME's description says of a TIFF's planes: their order, times and scale."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

from arenatrack.model.arrays import Values
from arenatrack.model.units import px_per_cm_from, seconds_from


@dataclass(frozen=True)
class Layout:
    """`planes` is None where the file does not say. `px_per_cm` is across, then down."""

    planes: int | None
    channels: int
    slices: int
    frames: int
    # Whether a frame's channels stand together, and not a channel's frames.
    is_interleaved: bool
    px_per_cm: tuple[float | None, float | None]
    interval_s: float | None
    times_s: Values | None = None


def read_layout(tiff: tifffile.TiffFile) -> Layout:
    if tiff.ome_metadata and (images := _listed(tifffile.xml2dict(tiff.ome_metadata)["OME"].get("Image"))):
        return _of_ome(images[0]["Pixels"], tiff.pages.first.samplesperpixel, is_alone=len(images) == 1)
    facts: dict[str, Any] = tiff.imagej_metadata or {}
    if not facts and "MicroManagerMetadata" in tiff.pages.first.tags:
        return _of_micro_manager(tiff)

    def scale(tag: str, unit: str) -> float | None:
        pixels, units = tiff.pages.first.tags.valueof(tag, (0, 0))
        return px_per_cm_from(units / pixels, unit) if pixels else None

    unit = str(facts.get("unit", ""))
    shaped = (tiff.shaped_metadata or [{}])[0]  # tifffile's own description, in which one page may stand for all
    return Layout(
        math.prod(shaped["shape"]) // tiff.pages.first.size if shaped.get("truncated") else facts.get("images"),
        facts.get("channels", 1),
        facts.get("slices", 1),
        facts.get("frames", 1),
        True,
        (scale("XResolution", unit), scale("YResolution", str(facts.get("yunit", unit)))),
        # ImageJ's `fps` is only the speed of playback, so it is not used.
        seconds_from(facts.get("finterval", 0), str(facts.get("tunit", "sec"))),
    )


def _of_ome(pixels: dict[str, Any], samples: int, is_alone: bool) -> Layout:
    channels = max(pixels["SizeC"] // samples, 1)
    slices = pixels["SizeZ"]
    frames = pixels["SizeT"]
    order = pixels["DimensionOrder"]
    across, down = (
        px_per_cm_from(pixels.get(f"PhysicalSize{axis}", 0), pixels.get(f"PhysicalSize{axis}Unit", "um"))
        for axis in "XY"
    )
    if across == down == px_per_cm_from(1, "um"):  # what programs write when they have no scale
        across = down = None
    return Layout(
        channels * slices * frames,
        channels,
        slices,
        frames,
        order.index("C") < order.index("T" if frames > 1 else "Z"),
        (across, down),
        seconds_from(pixels.get("TimeIncrement", 0), pixels.get("TimeIncrementUnit", "s")),
        # Of several images in several files, this file need not hold the first.
        _plane_times_s(_listed(pixels.get("Plane")), slices * frames) if is_alone else None,
    )


def _of_micro_manager(tiff: tifffile.TiffFile) -> Layout:
    """Each page says where it belongs, by its axes in an NDTiff file and else by its indices."""
    pages = [page.aspage().tags.valueof("MicroManagerMetadata", {}) for page in tiff.pages]

    def along(axis: str, index: str) -> list[Any]:
        return [page.get("Axes", {}).get(axis, page.get(index, 0)) for page in pages]

    channel_of = along("channel", "ChannelIndex")
    channels = len(set(channel_of))
    slices = len(set(zip(along("z", "SliceIndex"), along("position", "PositionIndex"), strict=True)))
    firsts = [page for page, channel in zip(pages, channel_of, strict=True) if channel == channel_of[0]]
    times_s = np.array([float(page.get("ElapsedTime-ms", np.nan)) for page in firsts]) / 1000
    has_times = len(times_s) > 1 and (np.diff(times_s) > 0).all()
    is_interleaved = len(set(channel_of[:channels])) == channels
    frames = len(pages) // (channels * slices)
    return Layout(
        len(pages),
        channels,
        slices,
        frames,
        is_interleaved,
        (None, None),
        None,
        times_s - times_s[0] if has_times else None,
    )


def _plane_times_s(planes: list[dict[str, Any]], count: int) -> Values | None:
    timed = sorted((p for p in planes if "DeltaT" in p and not p["TheC"]), key=lambda p: (p["TheT"], p["TheZ"]))
    times_s = np.array([p["DeltaT"] * (seconds_from(1, p.get("DeltaTUnit", "s")) or np.nan) for p in timed])
    return times_s - times_s[0] if len(times_s) == count and (np.diff(times_s) > 0).all() else None


def _listed(elements: Any) -> list[dict[str, Any]]:
    return elements if isinstance(elements, list) else [elements] if elements else []
