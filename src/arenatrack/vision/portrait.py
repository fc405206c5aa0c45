"""A small picture of one body, turned to its axis, by which animals can be told apart."""

import math

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.look import Look
from arenatrack.vision.blobs import fill_outline

# Its pixels along and across the body, and the body lengths and widths that they span.
_COLUMNS, _ROWS = 24, 12
_LENGTHS, _WIDTHS = 1.3, 2.0
PORTRAIT_BYTES = _COLUMNS * _ROWS // 2


def take_portrait(image: Image, outline: Image, look: Look, step: int) -> bytes:
    """`image` is reduced by `step`. All outside the outline is made plain, or the floor would name the animal.

    It is not known which end is the head, so the two halves are laid over each other.
    """
    left, top, width, height = cv2.boundingRect(outline)
    window = slice(top, top + height), slice(left, left + width)
    body, mask = image[window], fill_outline(outline, window)
    moments = cv2.moments(mask, binaryImage=True)
    angle = math.atan2(2 * moments["mu11"], moments["mu20"] - moments["mu02"]) / 2
    turn = np.array([(math.cos(angle), -math.sin(angle)), (math.sin(angle), math.cos(angle))])
    axes = turn * (_LENGTHS * look.length_px / _COLUMNS, _WIDTHS * look.width_px / _ROWS) / step
    centre = np.array([moments["m10"], moments["m01"]]) / max(moments["m00"], 1)
    to_body = np.column_stack([axes, centre - axes @ ((_COLUMNS - 1) / 2, (_ROWS - 1) / 2)])
    floor = min(max(round(look.level_grey - look.sign * look.contrast_grey), 0), 255)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    plain = np.where(mask > 0, body, np.uint8(floor))
    portrait = cv2.warpAffine(plain, to_body, (_COLUMNS, _ROWS), flags=flags, borderValue=(floor,))
    return cv2.addWeighted(portrait, 0.5, portrait[::-1, ::-1], 0.5, 0)[: _ROWS // 2].tobytes()
