"""Proposing what the animal may look like, from the clearest blobs of any size in a few contrast pictures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.model.track import Polarity
from arenatrack.tracking.constraints import Hints
from arenatrack.vision.blobs import (
    axes_px,
    fill_marks,
    fill_outline,
    largest_piece,
    remove_limbs,
    thickness_px,
    window_around,
)
from arenatrack.vision.edges import halve_to

# At each level of the pyramid, blobs of about three pixels stand out against the mean of a square this wide.
_SURROUND_PX = 9
# The pyramid ends where the picture is this narrow.
_SMALLEST_LEVEL_PX = 10
# A blob is outlined one level finer than it was found, within this many pixels: enough for a worm.
_REACH_PX = 48
# Compression alone makes blobs of up to this many grey levels.
_FAINTEST_GREY = 6
# Besides one for each animal, so many more blobs of a picture are measured, up to a limit.
_SPARE_BLOBS, _MOST_BLOBS = 2, 8
# Limbs are thinner than the first share of the body's width. A thick cable needs the second.
_LIMB_SHARES = (0.4, 0.7)
# The second is proposed only if it leaves under this share of the length that the first does.
_SHORTER = 0.7
# Blobs within these factors of each other in area, contrast and length are of one kind.
_ALIKE_AREA, _ALIKE_CONTRAST = 1.8, 1.4
LIKE_LENGTH = 1.6
# At most so many kinds of body are proposed from one set of pictures.
_KINDS = 3
# Each must have this share of the votes for the likeliest kind.
_LEAST_VOTES = 0.15
# A body length that the user gives rules out blobs that are this many times longer or shorter.
_HINT_TOLERANCE = 2.0
# An edge lies at half the contrast. That also leaves out shadows and ripples.
EDGE_SHARE = 0.5
_UPPER_QUARTILE = 0.75
# So many bodies are enough for their usual width.
_MOST_MEASURED = 32


@dataclass(frozen=True)
class _Blob:
    look: Look
    strength: float


def propose_looks(
    images: Sequence[Image],
    contrasts: Sequence[Sequence[Image]],
    step: int,
    polarity: Polarity,
    count: int,
    hints: Hints,
) -> list[Look]:
    """The commonest kinds of clear blob. Each image has a pyramid of its contrast, beginning at the image's size."""
    wanted = min(count + _SPARE_BLOBS, _MOST_BLOBS)
    blobs = [
        blob
        for image, pyramid in zip(images, contrasts, strict=True)
        for strength, level, xy in _find_peaks(pyramid, wanted)
        for blob in _outline(image, pyramid, level, xy, step, polarity, strength)
    ]
    if hints.body_length_px:
        blobs = [b for b in blobs if _within(b.look.length_px, hints.body_length_px, _HINT_TOLERANCE)]
    return [with_hints(look, hints) for look in _commonest(blobs)]


def looks_at(
    image: Image, pyramid: Sequence[Image], xy: tuple[float, float], step: int, polarity: Polarity
) -> list[Look]:
    """The unlike looks of the blobs at one place, clearest first."""
    blobs = list[_Blob]()
    for level, contrast in enumerate(pyramid):
        window = window_around((xy[0] / 2**level, xy[1] / 2**level, 0, 0), 1, contrast.shape)
        if (response := _response(contrast)[window]).size:
            _, strength, _, (x, y) = cv2.minMaxLoc(response)
            if strength >= _FAINTEST_GREY / 2:
                blobs += _outline(
                    image, pyramid, level, (window[1].start + x, window[0].start + y), step, polarity, strength
                )
    looks: list[Look] = []
    for blob in sorted(blobs, key=lambda blob: -blob.strength):
        if not any(are_alike(blob.look, look) for look in looks):
            looks.append(blob.look)
    return looks[:_KINDS]


def _response(contrast: Image) -> Image:
    return cv2.subtract(cv2.GaussianBlur(contrast, (3, 3), 0), cv2.blur(contrast, (_SURROUND_PX,) * 2))


def pyramid_of(image: Image) -> list[Image]:
    levels = [image]
    while min(levels[-1].shape) >= 2 * _SMALLEST_LEVEL_PX:
        levels.append(halve_to(levels[-1], 2))
    return levels


def with_hints(look: Look, hints: Hints) -> Look:
    return replace(look, threshold_grey=hints.threshold_grey or look.threshold_grey)


def refit_look(look: Look, bodies: Sequence[Sequence[Detection]], step: int, hints: Hints) -> Look:
    """The look of the bodies that were chosen in each burst. Only the bursts that show most of them apart count."""
    most = np.quantile([len(own) for own in bodies if own], _UPPER_QUARTILE, method="higher")
    apart = [body for own in bodies if len(own) >= most for body in own]
    rows = [(body.level_grey, body.contrast_grey, body.length_px, body.area_px2) for body in apart]
    level, contrast, length, area = np.median(rows, axis=0).tolist()
    measured = apart[:: len(apart) // _MOST_MEASURED + 1]
    width = float(np.median([min(step * _thickness_px(body), body.width_px) for body in measured]))
    threshold = hints.threshold_grey or look.threshold_grey * contrast / look.contrast_grey
    return Look(look.polarity, level, contrast, threshold, length, width, area, width * look.limb_px / look.width_px)


def halve_look(look: Look) -> Look:
    return replace(look, area_px2=look.area_px2 / 2, length_px=look.length_px / math.sqrt(2))


def _thickness_px(body: Detection) -> float:
    assert body.outline is not None
    left, top, width, height = cv2.boundingRect(body.outline)
    return thickness_px(fill_outline(body.outline, (slice(top, top + height), slice(left, left + width))))


def are_alike(first: Look, second: Look) -> bool:
    return (
        first.polarity == second.polarity
        and _within(first.area_px2, second.area_px2, _ALIKE_AREA)
        and _within(first.contrast_grey, second.contrast_grey, _ALIKE_CONTRAST)
        and _within(first.length_px, second.length_px, LIKE_LENGTH)
        and _within(first.width_px + 1, second.width_px + 1, LIKE_LENGTH)
    )


def are_one_breed(look: Look, *others: Look) -> bool:
    """Whether it has the coat and about the length of one of the others, whatever the light."""
    return any(
        look.sign * other.sign >= 0 and _within(look.length_px, other.length_px, LIKE_LENGTH) for other in others
    )


def _within(first: float, second: float, factor: float) -> bool:
    return 1 / factor < first / second < factor


def _find_peaks(pyramid: Sequence[Image], count: int) -> list[tuple[float, int, tuple[int, int]]]:
    """Strength, level and place of the strongest blobs. Each is taken only at the level where it is strongest."""
    peaks = []
    for level, contrast in enumerate(pyramid):
        response = _response(contrast)
        for _ in range(count):
            _, strength, _, (x, y) = cv2.minMaxLoc(response)
            if strength < _FAINTEST_GREY / 2:
                break
            peaks.append((strength, level, (x, y)))
            cv2.circle(response, (x, y), _SURROUND_PX // 2 + 1, (0,), cv2.FILLED)
    kept: list[tuple[float, int, tuple[int, int]]] = []
    for peak in sorted(peaks, reverse=True):
        if not any(_is_same_blob(peak[1:], other[1:]) for other in kept):
            kept.append(peak)
    # The strongest of each level is kept too, as a whole animal may be fainter than its own marks and limbs.
    firsts = {level: (strength, level, xy) for strength, level, xy in sorted(peaks)}
    strongest = kept[0][0] if kept else 0
    return kept[:count] + [peak for peak in firsts.values() if peak not in kept[:count] and peak[0] > strongest / 2]


def _is_same_blob(first: tuple[int, tuple[int, int]], second: tuple[int, tuple[int, int]]) -> bool:
    places = [((x + 0.5) * 2**level, (y + 0.5) * 2**level) for level, (x, y) in (first, second)]
    return abs(first[0] - second[0]) <= 1 and math.dist(*places) < 2 * 2 ** max(first[0], second[0])


def _outline(
    image: Image,
    pyramid: Sequence[Image],
    level: int,
    xy: tuple[int, int],
    step: int,
    polarity: Polarity,
    strength: float,
) -> Iterator[_Blob]:
    finer = max(level - 1, 0)
    scale = 2 ** (level - finer)
    window = window_around((xy[0] * scale, xy[1] * scale, 0, 0), _REACH_PX, pyramid[finer].shape)
    contrast = pyramid[finer][window]
    if polarity == "mixed":
        contrast = cv2.blur(contrast, (3, 3))
    x = xy[0] * scale - window[1].start
    y = xy[1] * scale - window[0].start
    core = window_around((x, y, scale - 1, scale - 1), scale // 2, contrast.shape)
    _, peak, _, (core_x, core_y) = cv2.minMaxLoc(contrast[core])
    peak = (peak + pyramid[level].item(xy[1], xy[0])) / 2
    if peak < _FAINTEST_GREY:
        return
    clear = cv2.threshold(contrast, EDGE_SHARE * peak, 1, cv2.THRESH_BINARY)[1]
    faint = cv2.threshold(contrast, EDGE_SHARE**2 * peak, 1, cv2.THRESH_BINARY)[1]
    mask = fill_marks(clear, faint, 2 * scale)
    cv2.floodFill(mask, None, (core[1].start + core_x, core[0].start + core_y), (255,), flags=8)
    mask = cv2.threshold(mask, 1, 255, cv2.THRESH_BINARY)[1]
    thickness, unit = thickness_px(mask), step * 2**finer
    shades = halve_to(image[tuple(slice(s.start * 2**finer, s.stop * 2**finer) for s in window)], 2**finer)
    longest = math.inf
    for share in _LIMB_SHARES:
        body = largest_piece(remove_limbs(mask, share * thickness))
        if not (area := cv2.countNonZero(body)):
            return
        length = axes_px(cv2.moments(body))[0]
        if length < longest:
            level_grey = cv2.mean(shades, body)[0]
            mean = cv2.mean(contrast, body)[0]
            # The mean takes in the blurred edge. The threshold is half of what the middle has.
            threshold = EDGE_SHARE * float(np.quantile(contrast[body > 0], _UPPER_QUARTILE))
            sizes = length * unit, thickness * unit, area * unit**2, share * thickness * unit
            yield _Blob(Look(polarity, level_grey, mean, threshold, *sizes), strength)
        longest = _SHORTER * length


def _commonest(blobs: list[_Blob]) -> list[Look]:
    """Each blob votes for those like it by the square of its strength, so that many specks do not outvote an animal."""
    if not blobs:
        return []
    traits = np.log([(b.look.area_px2, b.look.contrast_grey, b.look.length_px) for b in blobs])
    limits = np.log([_ALIKE_AREA, _ALIKE_CONTRAST, LIKE_LENGTH])
    alike = (np.abs(traits[:, None] - traits) < limits).all(axis=2)
    weights = np.array([blob.strength for blob in blobs]) ** 2
    looks: list[Look] = []
    least = _LEAST_VOTES * (alike @ weights).max()
    while len(looks) < _KINDS and (votes := (alike @ weights) * (weights > 0)).max() >= least:
        members = np.flatnonzero(alike[np.argmax(votes)] & (weights > 0))
        looks.append(median_look([blobs[member].look for member in members]))
        weights[members] = 0
    return looks


def median_look(looks: list[Look]) -> Look:
    numbers = np.median([astuple(look)[1:] for look in looks], axis=0).tolist()
    return Look(looks[0].polarity, *numbers)
