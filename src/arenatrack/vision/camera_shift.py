"""How far a camera that was bumped, slides or shakes has moved the picture."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.vision.edges import halve_to, step_for
from arenatrack.vision.floor import find_content

Shift = tuple[float, float]
NO_SHIFT = (0.0, 0.0)
# A camera has plainly moved if the picture shifts by more than this many pixels.
PLAIN_SHIFT_PX = 2

# Shifts are measured on a copy of at most this size, to about a tenth of its pixel.
_SIZE_PX = 400
# A step of this many grey levels across three pixels is an edge and not noise. Steeper ones count no more,
# so that one animal of high contrast cannot outweigh a faint scene.
_EDGE_GREY, _STEEPEST_GREY = 8, 24
# The picture is judged in this many tiles each way, and a tile needs this share of edge pixels to have a say.
_TILES, _LEAST_EDGE_SHARE = 4, 0.02
# An animal can fill four tiles. A camera moves more than that, and most of those that have a say.
_FEWEST_TILES = 5
# Moving a tile back must leave at most this share of its difference.
_MOST_LEFT = 0.8
# Less than this, in pixels of the copy, is within the method's own error.
_LEAST_SHIFT_PX = 0.3


class ShiftMeter:
    """Phase correlation (Kuglin and Hines 1975) proposes a shift, and the picture's parts vote on it."""

    def __init__(self, reference: Image) -> None:
        self._content = find_content(reference)  # bars beside the picture stay where they are
        self._step = step_for(max(reference[self._content].shape), _SIZE_PX)
        self._reference = self._edges_of(reference)
        self._is_edge = (self._reference > _EDGE_GREY).astype(np.float32)
        self._has_say = _by_tile(self._is_edge) > _LEAST_EDGE_SHARE

    def _edges_of(self, image: Image) -> Image:
        small = cv2.GaussianBlur(halve_to(image[self._content], self._step), (3, 3), 0)
        steepness = cv2.morphologyEx(small, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        # Phase correlation weighs all frequencies alike, so on a plain floor it would follow the noise.
        edges = cv2.threshold(steepness, _EDGE_GREY, 0, cv2.THRESH_TOZERO)[1]
        return np.minimum(edges, _STEEPEST_GREY).astype(np.float32)

    def measure(self, image: Image) -> Shift:
        """Where the reference's origin lies in this picture."""
        if self._has_say.sum() < _FEWEST_TILES:
            return NO_SHIFT
        edges = self._edges_of(image)
        (x, y), _ = cv2.phaseCorrelate(self._reference - self._reference.mean(), edges - edges.mean())
        if not np.hypot(x, y) > _LEAST_SHIFT_PX:
            return NO_SHIFT
        # Interpolating smooths noise away, so the picture that it is compared with is moved too: the wrong way.
        right, wrong = (self._misfit(move_back(edges, (sign * x, sign * y))) for sign in (1, -1))
        votes = np.count_nonzero((right < _MOST_LEFT * wrong) & (right < self._misfit(edges)) & self._has_say)
        if votes < max(_FEWEST_TILES, self._has_say.sum() / 2):
            return NO_SHIFT
        return x * self._step, y * self._step

    def undo(self, image: Image, shift: Shift, fill: Image) -> Image:
        """The picture in the reference's place. What has left the view is taken from `fill`."""
        if shift == NO_SHIFT:
            return image
        steady = image.copy()
        steady[self._content] = move_back(image[self._content], shift, fill[self._content])
        return steady

    def _misfit(self, edges: Image) -> Image:
        return _by_tile(cv2.absdiff(edges, self._reference) * self._is_edge)


def _by_tile(image: Image) -> Image:
    return cv2.resize(image, (_TILES, _TILES), interpolation=cv2.INTER_AREA)


def move_back(image: Image, shift: Shift, fill: Image | None = None) -> Image:
    matrix = np.array([(1, 0, -shift[0]), (0, 1, -shift[1])])
    if fill is None:
        return cv2.warpAffine(image, matrix, image.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    return cv2.warpAffine(image, matrix, image.shape[::-1], fill.copy(), borderMode=cv2.BORDER_TRANSPARENT)
