"""Compartments whose walls are too faint to be found alone, at the gaps in the rows and columns of the others."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Region

# Fewer than this show no rows and columns.
_FEWEST = 4
# In pitches: how far a compartment may lie from its place in the lattice.
_TOLERANCE = 0.2
# A gap holds a compartment if its pattern of edges correlates this well with the others' usual one.
_LEAST_CORRELATION = 0.4
# That pattern is taken from a square this many times the compartment's size, so that it includes the wall.
_WITH_WALL = 1.2


def find_missing_cells(found: Sequence[Region], smooth: Image) -> list[Region]:
    """Copies of a usual compartment for the empty places that look like one, within a step of the found ones."""
    centres = np.array([region.centre for region in found])
    if len(found) < _FEWEST or (places := _lattice_places(centres)) is None:
        return []
    steepness = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    usual = sorted(found, key=lambda region: region.area_px2)[len(found) // 2]
    left, top, right, bottom = usual.bounds
    size = round(_WITH_WALL * (right - left)), round(_WITH_WALL * (bottom - top))
    pattern = np.median([cv2.getRectSubPix(steepness, size, xy) for xy in centres.tolist()], axis=0).astype(np.float32)
    slack_px = round(_TOLERANCE * min(size) / 2)
    half = np.array([right - left, bottom - top]) / 2
    missing: list[Region] = []
    for xy in places:
        if (xy < half).any() or (xy + half > smooth.shape[::-1]).any():
            continue
        around = cv2.getRectSubPix(steepness, (size[0] + 2 * slack_px, size[1] + 2 * slack_px), xy.tolist())
        _, correlation, _, at = cv2.minMaxLoc(cv2.matchTemplate(around, pattern, cv2.TM_CCOEFF_NORMED))
        if correlation > _LEAST_CORRELATION:
            missing.append(usual.transformed(np.column_stack([np.eye(2), xy + at - slack_px - usual.centre])))
    return missing


def _lattice_places(centres: Points) -> Points | None:
    """The unfilled places among and around the centres, or None if these are not in rows and columns."""
    offsets = (centres[:, None] - centres).reshape(-1, 2)
    pitches = []
    for along in (0, 1):
        ahead = offsets[offsets[:, along] > 2 * np.abs(offsets[:, 1 - along])]
        if not len(ahead):
            return None
        pitches.append(np.median(ahead[ahead[:, along] < (1 + 2 * _TOLERANCE) * ahead[:, along].min()], axis=0))
    cells = np.rint((centres - centres[0]) @ np.linalg.inv(pitches))
    terms = np.column_stack([cells, np.ones(len(cells))])
    mapping = np.linalg.lstsq(terms, centres)[0]
    if np.hypot(*(terms @ mapping - centres).T).max() > _TOLERANCE * np.hypot(*np.transpose(pitches)).min():
        return None
    low = cells.min(axis=0).astype(int) - 1
    high = cells.max(axis=0).astype(int) + 2
    taken = set(map(tuple, cells.tolist()))
    empty = [(x, y, 1) for x in range(low[0], high[0]) for y in range(low[1], high[1]) if (x, y) not in taken]
    return np.asarray(np.array(empty) @ mapping)
