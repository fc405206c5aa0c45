"""Reading the evidence at the tracks and away from them: a few numbers for each moment.

All are in grey levels, as means over a square about as large as the body.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.evidence import CONTRAST_UNIT_GREY, Evidence
from arenatrack.model.look import BODY_REACH_BODIES
from arenatrack.model.regions import Region
from arenatrack.model.track import Polarity, Track
from arenatrack.recordings.base import spread
from arenatrack.tracking.constraints import LEAN_BODIES
from arenatrack.vision.blobs import EVERYWHERE, Window, axes_px, grow, window_around
from arenatrack.vision.edges import enlarge

# The square's side is this many body lengths, and never fewer pixels.
_SQUARE_BODIES, _SMALLEST_SQUARE_PX = 0.6, 3
# What is no wider than this many body lengths is a thing on the floor, and not the floor or a wall.
_THING_BODIES = 1.0
# What is around a body is taken from a square so many times as wide. With this weight a line keeps a third.
_AROUND_SQUARES, _AROUND_WEIGHT = 3, 2
# So many moments are enough to say what a thing is like.
_MOST_DESCRIBED = 9
# A difference of so many grey levels is plain to see.
_PLAIN_GREY = 16


@dataclass(frozen=True)
class Signs:
    """Of an animal at one place in each moment. NaN where there is no place."""

    # Change between the moment's two frames.
    movement: Values
    # Difference from the median picture, either way. An animal that is always in one place has none.
    presence: Values
    # How much lighter (or darker, for a dark animal) it is than what surrounds it, which needs no background.
    body: Values
    # In the evidence's own pixels.
    x: Values
    y: Values


class _Maps(NamedTuple):
    movement: Image
    presence: Image
    body: Image


@dataclass(frozen=True)
class Readings:
    """`at_tracks` has an entry for each track, and the others for each arena. They are away from all tracks."""

    at_tracks: list[Signs]
    # The place that has the most movement and presence.
    movers: list[Signs]
    # The place that has the most movement and body.
    twins: list[Signs]
    # The same outside all arenas.
    outsiders: Signs


def read_moments(
    evidence: Evidence, tracks: Sequence[Track], arenas: Sequence[Region], body_length_px: float
) -> Readings:
    length = body_length_px / evidence.step
    side = max(round(_SQUARE_BODIES * length) | 1, _SMALLEST_SQUARE_PX)
    places = [_place_of(arena, evidence, LEAN_BODIES * length) for arena in arenas]
    if places:
        places.append(_place_outside(places, evidence))
    # By moment, which of its two frames, and track.
    positions = enlarge(np.stack([track.xy_px[evidence.frames] for track in tracks], axis=2), 1 / evidence.step)
    is_located: Values = ~np.isnan(positions[..., 0])
    pixels = np.rint(np.nan_to_num(positions)).astype(int).clip(0, np.subtract(evidence.median.shape[::-1], 1))
    sign = _sign_of(tracks, evidence, pixels[:, 0], is_located[:, 0])

    at_tracks = np.zeros((len(tracks), len(fields(Signs)), len(evidence.frames)))
    movers, twins = np.zeros((2, len(arenas) + 1, *at_tracks.shape[1:]))
    for moment, (firsts, seconds) in enumerate(pixels):
        maps = _maps_of(evidence, moment, sign, length)
        means = _means(maps, side)
        at_tracks[..., moment] = np.column_stack([*(picture[firsts[:, 1], firsts[:, 0]] for picture in means), firsts])
        at_tracks[:, 0, moment] = np.maximum(at_tracks[:, 0, moment], means.movement[seconds[:, 1], seconds[:, 0]])
        if not places:
            continue
        for centre in pixels[moment][is_located[moment]].tolist():
            for picture in maps:
                cv2.circle(picture, centre, math.ceil(BODY_REACH_BODIES * length), (0,), cv2.FILLED)
        means = _means(maps, side)
        for found, standing_out in ((movers, means.presence), (twins, means.body)):
            likeness = cv2.multiply(means.movement, standing_out, dtype=cv2.CV_16U)
            for number, ((rows, columns), mask) in enumerate(places):
                x, y = cv2.minMaxLoc(likeness[rows, columns], mask)[3]
                x, y = columns.start + x, rows.start + y
                found[number, :, moment] = *(picture.item(y, x) for picture in means), x, y
    at_tracks = np.where(np.transpose(is_located.all(axis=1))[:, None], at_tracks, np.nan)
    own, moving, alike = ([Signs(*values) for values in kind] for kind in (at_tracks, movers, twins))
    return Readings(own, moving[:-1], alike[:-1], alike[-1])


def describe_things(evidence: Evidence, signs: Signs, moments: Values) -> tuple[Polarity, float]:
    """The usual polarity and length in pixels of what stands out from the median at these places."""
    contrasts, lengths = [], []
    for moment in moments[spread(len(moments), _MOST_DESCRIBED)]:
        contrast = evidence.contrast[moment].astype(np.int16)
        window = window_around((signs.x[moment], signs.y[moment], 0, 0), _SMALLEST_SQUARE_PX, contrast.shape)
        row, column = np.unravel_index(np.abs(contrast[window]).argmax(), contrast[window].shape)
        peak = int(contrast[window][row, column])
        thing = (contrast * np.sign(peak) >= abs(peak) / 2).view(np.uint8)
        cv2.floodFill(thing, None, (window[1].start + int(column), window[0].start + int(row)), (2,), flags=8)
        contrasts.append(peak)
        lengths.append(axes_px(cv2.moments((thing == 2).view(np.uint8)))[0] * evidence.step)
    return "light" if np.median(contrasts) > 0 else "dark", float(np.median(lengths))


def changed_shares(evidence: Evidence, arena: Region) -> Values:
    """For each moment, the share of the arena that plainly differs from the median picture."""
    (rows, columns), mask = _place_of(arena, evidence, 0)
    contrast = evidence.contrast[:, rows, columns][:, mask > 0]
    return np.asarray(
        np.count_nonzero(np.abs(contrast) >= _PLAIN_GREY // CONTRAST_UNIT_GREY, axis=1) / max(contrast.shape[1], 1)
    )


def _sign_of(tracks: Sequence[Track], evidence: Evidence, pixels: Image, is_located: Values) -> int:
    """As the tracker has it. Of a mark, a tag or a mixed body, what is mostly seen at the track."""
    appearance = next((track.appearance for track in tracks if track.appearance), None)
    if appearance and appearance.sign and not appearance.is_by_label:
        return appearance.sign
    contrasts = evidence.contrast[np.arange(len(pixels))[:, None], pixels[..., 1], pixels[..., 0]]
    return 1 if contrasts[is_located].sum() >= 0 else -1


def _maps_of(evidence: Evidence, moment: int, sign: int, length: float) -> _Maps:
    contrast = evidence.contrast[moment]
    presence = cv2.convertScaleAbs(contrast, alpha=CONTRAST_UNIT_GREY)
    picture = cv2.addWeighted(evidence.median, 1, contrast, CONTRAST_UNIT_GREY, 0, dtype=cv2.CV_8U)
    thing = np.ones((max(round(_THING_BODIES * length), _SMALLEST_SQUARE_PX) | 1,) * 2, np.uint8)
    body = cv2.morphologyEx(picture, cv2.MORPH_TOPHAT if sign > 0 else cv2.MORPH_BLACKHAT, thing)
    return _Maps(evidence.movement[moment].copy(), presence, body)


def _means(maps: _Maps, side: int) -> _Maps:
    movement, presence, body = (cv2.blur(picture, (side, side)) for picture in maps)
    # A rim, a cable or litter goes on beyond the square, and a body does not.
    around = cv2.blur(maps.body, (_AROUND_SQUARES * side,) * 2)
    return _Maps(movement, presence, cv2.addWeighted(body, 1, around, -_AROUND_WEIGHT, 0))


def _place_of(arena: Region, evidence: Evidence, lean_px: float) -> tuple[Window, Image]:
    left, top, right, bottom = (edge / evidence.step for edge in arena.bounds)
    rows, columns = window = window_around((left, top, right - left, bottom - top), lean_px, evidence.median.shape)
    rings = [enlarge(ring, 1 / evidence.step) - (columns.start, rows.start) for ring in arena.outlines()]
    mask = np.zeros_like(evidence.median[window])
    if not mask.size:  # it lies outside the picture
        return window, mask
    cv2.fillPoly(mask, [np.rint(ring).astype(np.int32) for ring in rings], (255,))
    return window, grow(mask, lean_px)


def _place_outside(places: Sequence[tuple[Window, Image]], evidence: Evidence) -> tuple[Window, Image]:
    outside = np.full_like(evidence.median, 255)
    for window, mask in places:
        outside[window] &= ~mask
    return EVERYWHERE, outside
