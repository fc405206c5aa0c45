"""Adding the ends of the body to a detection, from the pictures that it was found in."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.vision.blobs import Window, window_around
from arenatrack.vision.body_ends import MARGIN_BODIES, POINT_FIELDS, find_ends

# In body areas. Less is a part of an animal, and more is two.
_SMALLEST, _LARGEST = 0.3, 2.0


def with_ends(body: Detection, contrast: Image, window: Window, look: Look, step: int) -> Detection:
    """`contrast` shows the `window` of a picture that is reduced by `step`."""
    if body.outline is None or not _SMALLEST < body.area_px2 / look.area_px2 < _LARGEST:
        return body
    length_px = look.length_px / step
    left, top, width, height = cv2.boundingRect(body.outline)
    box = left - window[1].start, top - window[0].start, width, height
    rows, columns = part = window_around(box, MARGIN_BODIES * length_px + 1, contrast.shape)
    corner = window[1].start + columns.start, window[0].start + rows.start

    outline = body.outline - np.array(corner, np.int32)
    ends = find_ends(contrast[part], outline, length_px, look.contrast_grey)
    in_frame = [(value + corner[place % 2] + 0.5) * step - 0.5 for place, value in enumerate(ends[:POINT_FIELDS])]
    return body._replace(ends=(*in_frame, *ends[POINT_FIELDS:]))
