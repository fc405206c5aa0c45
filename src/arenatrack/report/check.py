"""The picture by which a result is checked: regions and path over the animal's real trail."""

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from arenatrack.model.arrays import Image, Points
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region
from arenatrack.model.result import FloorZones, Result
from arenatrack.model.track import Track, runs_of
from arenatrack.report import colours
from arenatrack.report.floor_zones import trace_centre_and_wall
from arenatrack.vision.edges import enlarge

_SHIFT = 4
# The least and the most that a picture's longer side is brought to.
_SIDE_PX = 800, 2000
_BAR_MARGIN_PX = 16
_MOST_WITH_FLOOR_ZONES = 4


class Canvas:
    """A picture brought to a readable size, drawn on in the recording's own pixel coordinates."""

    def __init__(
        self, image: Image, side_px: tuple[int, int] = _SIDE_PX, text_px: int = 0, outlined: bool = True
    ) -> None:
        side = max(image.shape)
        self.scale = float(np.clip(side, *side_px)) / side
        way = cv2.INTER_AREA if self.scale < 1 else cv2.INTER_LINEAR
        sized = cv2.resize(image, None, fx=self.scale, fy=self.scale, interpolation=way)
        self.rgb = sized if sized.ndim == 3 else cv2.cvtColor(sized, cv2.COLOR_GRAY2RGB)
        self._text_px = text_px or max(max(self.rgb.shape) // 55, 15)
        self._outline_px = int(outlined)
        self._labels: list[tuple[str, Points, str, str]] = []

    def _place(self, points: Points) -> Points:
        return np.asarray(np.rint(enlarge(points, self.scale) * (1 << _SHIFT)), np.int32)

    def lines(self, lines: Sequence[Points], colour: str, width: int = 1, closed: bool = False) -> None:
        placed = [self._place(line) for line in lines]
        cv2.polylines(self.rgb, placed, closed, colours.to_rgb(colour), width, cv2.LINE_AA, _SHIFT)

    def dot(self, xy: Points, colour: str, radius: int) -> None:
        centre = self._place(xy).tolist()
        for shade, size in (("#FFFFFF", radius + 1), (colour, radius)):
            cv2.circle(self.rgb, centre, size << _SHIFT, colours.to_rgb(shade), -1, cv2.LINE_AA, _SHIFT)

    def label(self, text: str, xy: Points, colour: str, anchor: str = "mm") -> None:
        self._labels.append((text, np.asarray(xy) * self.scale, colour, anchor))

    def finish(self) -> Image:
        if not self._labels:
            return self.rgb
        picture = Pillow.fromarray(self.rgb)
        pen = ImageDraw.Draw(picture)
        font = _font(self._text_px, bool(self._outline_px))
        for text, (x, y), colour, anchor in self._labels:
            text = " ".join(text.split())
            ink = colours.lightened(colour) if self._outline_px else colour
            left, top, right, bottom = pen.textbbox((x, y), text, font, anchor)
            inside = x - min(left, 0) - max(right - picture.width, 0), y - min(top, 0) - max(bottom - picture.height, 0)
            pen.text(inside, text, ink, font, anchor, stroke_width=self._outline_px, stroke_fill="black")
        return np.asarray(picture)


@cache
def _font(size: int, is_bold: bool) -> ImageFont.FreeTypeFont:
    """Matplotlib's font has the accents that Pillow's lacks. It is found without the slow import."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if is_bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(spec.origin).parent / "mpl-data/fonts/ttf" / name), size)


def zone_colour(zone: Region) -> str:
    return colours.PLATFORM if zone.name == "platform" else colours.ZONE


def add_regions(canvas: Canvas, arenas: Sequence[Region], zones: Sequence[Region], most_named: int = 24) -> None:
    for zone in zones:
        canvas.lines(zone.outlines(), zone_colour(zone), 2 if zone.name == "platform" else 1, closed=True)
        left, top, right, bottom = zone.bounds
        is_small = max(right - left, bottom - top) < 80 / canvas.scale
        where = np.array([zone.centre[0], top - 10 / canvas.scale] if is_small else zone.centre)
        if len(zones) <= most_named:
            canvas.label(zone.name, where, zone_colour(zone))
    for arena in arenas:
        canvas.lines(arena.outlines(), colours.ARENA, 1 if len(arenas) > 8 else 2, closed=True)
        if len(arenas) > 1:
            canvas.label(arena.name, np.array(arena.bounds[:2]), colours.ARENA, "la")


def add_floor_zones(canvas: Canvas, arenas: Sequence[Region], calibration: Calibration, zones: FloorZones) -> None:
    """Among many compartments they are drawn in the first few, which stand for all."""
    for arena in arenas[:_MOST_WITH_FLOOR_ZONES] if zones.names else ():
        for name, traced in trace_centre_and_wall(arena, calibration, zones.wall_width).items():
            if name in zones.names:
                canvas.lines(traced.outlines, colours.ZONE, closed=True)
                if len(arenas) <= _MOST_WITH_FLOOR_ZONES:
                    canvas.label(name, traced.label_px, colours.ZONE)


def draw_regions(
    image: Image, arenas: Sequence[Region], zones: Sequence[Region], side_px: tuple[int, int] = _SIDE_PX
) -> Image:
    canvas = Canvas(image, side_px)
    add_regions(canvas, arenas, zones)
    return canvas.finish()


def path_pieces(track: Track, span: tuple[int, int]) -> list[Points]:
    """The measured path, broken wherever the animal has no position."""
    xy = track.xy_px[span[0] : span[1] + 1]
    return [xy[start:stop] for start, stop in runs_of(~np.isnan(xy[:, 0]))]


def draw_paths(result: Result, image: Image) -> Image:
    canvas = Canvas(image)
    add_floor_zones(canvas, result.arenas, result.calibration, result.floor_zones)
    add_regions(canvas, result.arenas, result.zones)
    is_crowded = len(result.tracks) > 4
    for track, colour in zip(result.tracks, colours.of_animals(result), strict=True):
        first, last = span = result.spans[track.animal]
        pieces = path_pieces(track, span)
        if not pieces:
            continue
        length = sum(np.abs(np.diff(piece, axis=0)).sum() for piece in pieces)
        canvas.lines(pieces, colour, 1 if is_crowded or length > 15 * max(image.shape) else 2)
        doubtful = track.xy_px[first : last + 1][(result.in_doubt(track) & track.located)[first : last + 1]]
        canvas.lines([np.array([xy, xy]) for xy in doubtful[:: len(doubtful) // 2000 + 1]], colours.DOUBT, 3)
        canvas.dot(pieces[0][0], colours.START, 2 if is_crowded else 5)
        canvas.dot(pieces[-1][-1], "#000000", 2 if is_crowded else 5)
        if len(result.tracks) > len(result.arenas):
            canvas.label(track.animal, pieces[-1][-1] + 8 / canvas.scale, colour, "la")
    add_scale_bar(canvas, result.calibration.px_per_unit(result.arenas[0].centre), result.calibration.unit)
    return canvas.finish()


def add_scale_bar(canvas: Canvas, px_per_unit: float, unit: str) -> None:
    """In the lower left corner, of the longest round length that spans at most a fifth of the picture."""
    height, width = np.divide(canvas.rgb.shape[:2], canvas.scale)
    most = width / 5 / px_per_unit
    decade = 10.0 ** np.floor(np.log10(most))
    length = decade * (5 if most >= 5 * decade else 2 if most >= 2 * decade else 1)
    start = np.array([_BAR_MARGIN_PX / canvas.scale, height - _BAR_MARGIN_PX / canvas.scale])
    bar = [np.array([start, start + np.array([length * px_per_unit, 0])])]
    canvas.lines(bar, "#000000", 5)
    canvas.lines(bar, "#FFFFFF", 3)
    canvas.label(f"{length:g} {unit}", start - np.array([0, 6 / canvas.scale]), "#FFFFFF", "ld")


def encode_png(rgb: Image) -> bytes:
    """With the quickest compression, and one filter for all rows instead of a search for each row's best."""
    return bytes(imagecodecs.png_encode(np.ascontiguousarray(rgb), level=1, filter=imagecodecs.PNG.FILTER.UP))
