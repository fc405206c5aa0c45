"""The one model of light: a smooth field of gains between a background and a frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image

# The gain at a place is the median over a square of this many cells, which keeps a shadow's edge sharp.
_WINDOW_CELLS = 7
# In lengths of the largest thing that is not light. That thing then fills well under half of the square.
_WINDOW_OBJECTS = 2.5
# Across the picture. Lamps and shadows have no finer pattern, and more cells cost time.
_MOST_CELLS = 56
# Outside these levels the sensor is at the end of its range, and a ratio means nothing.
_BLACK_GREY, _WHITE_GREY = 12, 250
# Gains are rounded to steps of a hundredth, so that the median can be taken of bytes.
_STEPS_PER_LOG = 100
# A change of light by less than this share moves no threshold by enough to matter.
NEGLIGIBLE = 0.025
# Under this share of the usual light a frame shows only noise.
_DARK_GAIN = 0.06
# A frame with under this share of the background's pattern is blank, whatever its shade.
_BLANK_PATTERN = 0.08
# A background whose cells differ by less than this has no pattern that could go missing.
_PLAIN_GREY = 8


@dataclass(frozen=True)
class Light:
    """`gain` is how many times brighter a frame is as a whole. `correction` undoes the gain at each pixel."""

    gain: float = 1.0
    correction: Image | None = None
    is_blank: bool = False

    def undo(self, image: Image, window: tuple[slice, slice] = (slice(None), slice(None))) -> Image:
        """A frame, or that window of one, as it would be under the background's light."""
        if self.correction is not None:
            return cv2.multiply(image, self.correction[window], dtype=cv2.CV_8U)
        return image if self.gain == 1 else cv2.convertScaleAbs(image, alpha=1 / self.gain)


class Illumination:
    """Whatever is up to `object_px` long is taken for an object, and what is far larger for light or shadow."""

    def __init__(self, background: Image, object_px: float) -> None:
        height, width = background.shape
        cell_px = max(_WINDOW_OBJECTS * object_px / _WINDOW_CELLS, max(height, width) / _MOST_CELLS, 1)
        self._size = width, height
        self._grid = max(round(width / cell_px), 1), max(round(height / cell_px), 1)
        self._overview_grid = min(width, _MOST_CELLS), min(height, _MOST_CELLS)
        self._cells = _reduce(background, self._grid)
        self._overview = _reduce(background, self._overview_grid)
        self._is_clipped = (self._cells < _BLACK_GREY) | (self._cells > _WHITE_GREY)
        in_range = (self._overview >= _BLACK_GREY) & (self._overview <= _WHITE_GREY)
        # Ratios are steadiest in the brighter half.
        self._telling = in_range & (self._overview >= np.median(self._overview[in_range]) if in_range.any() else False)
        self._pattern = float(self._overview.std())

    def measure_overall(self, image: Image) -> Light:
        overview = _reduce(image, self._overview_grid)
        ratios = overview[self._telling] / self._overview[self._telling]
        gain = float(np.sort(ratios)[len(ratios) // 2]) if len(ratios) else 1.0
        pattern = cv2.meanStdDev(overview)[1].item()
        is_blank = self._pattern > _PLAIN_GREY and pattern < _BLANK_PATTERN * self._pattern * min(gain, 1)
        if gain < _DARK_GAIN or is_blank:
            return Light(is_blank=True)
        return Light(1.0 if abs(gain - 1) < NEGLIGIBLE / 2 else gain)

    def measure(self, image: Image) -> Light:
        overall = self.measure_overall(image)
        if overall.is_blank or max(self._grid) < _WINDOW_CELLS:
            return overall
        logs = cv2.log(_reduce(image, self._grid) / (self._cells * overall.gain))
        logs[self._is_clipped] = 0
        steps = cv2.convertScaleAbs(np.maximum(logs * _STEPS_PER_LOG + 128, 0))
        # Repeating the edge, as the filter itself would, lets an animal in a corner fill most of the square.
        margin = _WINDOW_CELLS // 2
        steps = cv2.copyMakeBorder(steps, margin, margin, margin, margin, cv2.BORDER_REFLECT_101)
        steps = cv2.medianBlur(steps, _WINDOW_CELLS)[margin:-margin, margin:-margin]
        logs = (steps.astype(np.float32) - 128) / _STEPS_PER_LOG
        if np.abs(logs).max() < NEGLIGIBLE:
            return overall
        return Light(overall.gain, cv2.resize(np.exp(-logs) / np.float32(overall.gain), self._size))


def _reduce(image: Image, grid: tuple[int, int]) -> Image:
    """Sixteen pixels stand for each cell, which averages out noise without reading the whole picture."""
    fine = cv2.resize(image, (grid[0] * 2, grid[1] * 2), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(fine, grid, interpolation=cv2.INTER_AREA).astype(np.float32) + 1
