"""Reading cues from lamps in the picture."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.doubt import Doubt
from arenatrack.model.regions import Ellipse, Place
from arenatrack.model.track import Track, runs_of
from arenatrack.vision.blobs import window_around

# A lamp that is marked by a point alone is read within this share of the picture's longer side, and at least 2 px.
_RADIUS_SHARE, _LEAST_RADIUS_PX = 1 / 200, 2
# Its glow reaches this many radii. Nothing there is taken for the animal.
_GLOW_RADII = 3
# Lit and unlit differ by at least this many grey levels, which is more than compression changes a still pixel by.
_LEAST_STEP_GREY = 20
# A lamp switches at once. So under this share of the lit time is spent in the middle half between unlit and lit.
_MOST_BETWEEN = 0.25
# A lamp that is dark for less than this is blinking, as with the pips of one tone.
_BLINK_S = 1.0
# With its tail, an animal covers points this many body lengths from its centre.
_REACH_BODIES = 2


def cue_of(lamp: Place) -> str:
    return lamp.name or "cue"


def radius_of(lamp: Place, shape: tuple[int, ...]) -> float:
    return lamp.radius or max(_RADIUS_SHARE * max(shape[:2]), _LEAST_RADIUS_PX)


def glow_of(lamp: Place, shape: tuple[int, ...]) -> Ellipse:
    return Ellipse.circle("ignored", lamp.x, lamp.y, _GLOW_RADII * radius_of(lamp, shape))


class LampMeter:
    """Takes each lamp's brightness in the 8-bit frames that it is shown."""

    def __init__(self, lamps: Sequence[Place], frame_count: int) -> None:
        self._lamps = lamps
        self._greys = np.full((len(lamps), frame_count), np.nan, np.float32)

    def see(self, index: int, image: Image) -> None:
        for number, lamp in enumerate(self._lamps):
            window = window_around((lamp.x, lamp.y, 0, 0), radius_of(lamp, image.shape), image.shape)
            self._greys[number, index] = cv2.mean(image[window])[0]

    def cues(self, track: Track) -> tuple[list[tuple[str, float, float]], list[Doubt]]:
        """Each time that a lamp is lit, as its name, start and end. And doubts about those that cannot be read."""
        cues: list[tuple[str, float, float]] = []
        doubts = []
        for lamp, greys in zip(self._lamps, self._greys, strict=True):
            name = cue_of(lamp)
            # A point on the floor changes too, when the animal walks over it.
            is_near = _distances_px(track, lamp) < _REACH_BODIES * track.body_length_px
            is_lamp = find_lit(np.where(is_near, np.nan, greys), track.time_s)
            spells = find_lit(greys, track.time_s) if is_lamp else []
            earlier = [(start_s, end_s) for other, start_s, end_s in cues if other == name]
            cues += [(name, *one) for one in spells if not any(a < one[1] and one[0] < b for a, b in earlier)]
            if not spells:
                doubts.append(doubt_about_lamp(name))
        return sorted(cues, key=lambda cue: cue[1]), doubts


def doubt_about_lamp(name: str) -> Doubt:
    cause = f"The lamp for the {name} is not seen to switch on and off, so there are no cues from it."
    return Doubt("cues", cause, "Check its place in --cue-lamps, or give the times with --cues.")


def _distances_px(track: Track, lamp: Place) -> Values:
    """The animal is lost in a lamp's glow, so its gaps are bridged here."""
    seen = np.flatnonzero(track.located)
    if not len(seen):
        return np.full(len(track.time_s), np.inf)
    x, y = (np.interp(np.arange(len(track.time_s)), seen, axis) for axis in track.xy_px[seen].T)
    return np.asarray(np.hypot(x - lamp.x, y - lamp.y))


def find_lit(greys: Values, time_s: Values) -> list[tuple[float, float]]:
    """Start and end of each spell. There are none unless the brightness has two plain levels."""
    is_read = ~np.isnan(greys)
    if not is_read.any():
        return []
    greys, time_s = greys[is_read], time_s[is_read]
    unlit = float(np.median(greys[greys < (greys.min() + greys.max()) / 2])) if np.ptp(greys) else greys[0]
    is_lit = greys > (unlit + greys.max()) / 2
    if not is_lit.any() or (step := float(np.median(greys[is_lit])) - unlit) < _LEAST_STEP_GREY:
        return []
    if np.count_nonzero(np.abs(greys - unlit - step / 2) < step / 4) > _MOST_BETWEEN * is_lit.sum():
        return []
    spells: list[tuple[float, float]] = []
    for start, stop in runs_of(greys > unlit + step / 2):
        start_s, end_s = float(time_s[start]), float(time_s[min(stop, len(time_s) - 1)])
        if spells and start_s - spells[-1][1] < _BLINK_S:
            start_s = spells.pop()[0]
        spells.append((start_s, end_s))
    return [] if spells == [(time_s[0], time_s[-1])] else spells
