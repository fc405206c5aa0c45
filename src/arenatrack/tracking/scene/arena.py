"""Which of the outlines in the picture is the arena: the innermost that the animals keep within."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import cv2
import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.regions import Polygon, Region, is_whole_frame
from arenatrack.model.setup import Floor, Known
from arenatrack.tracking.constraints import LEAN_BODIES, Constraints, Hints
from arenatrack.tracking.sample import Sample
from arenatrack.vision.round_arena import find_round_arenas
from arenatrack.vision.square_arena import find_square_arenas

ArenaShape = Literal["auto", "circle", "rectangle", "frame"]
# It has left an outline if it is farther out than it can lean in the first share of the places that it visits,
# or outside at all for the second share of the time.
FAR_OUT_SHARE, _OUT_SHARE = 0.03, 0.4
# In a sample, what is taken for the animal before it is put in may be a glove.
FAR_OUT_SHARE_OF_SAMPLE = 0.15
# An arena is at least this many bodies across. Less is the animal itself, or a thing beside it.
_LEAST_BODIES_ACROSS = 1.5
# So many positions are enough to judge by.
_MOST_POSITIONS = 2000


def constrain_to_arena(
    sample: Sample,
    given: Region | None,
    shape: ArenaShape,
    animals: int,
    hints: Hints,
    known: Known,
    *,
    in_water: bool = False,
) -> Constraints:
    """If the arena's shape is certain, what is outside every outline of that shape is not the animal.

    An animal `in_water` cannot lean out of the arena, and cannot lie dead still.
    """
    floor = Floor((given,)) if given else known.floor
    if floor and len(floor.arenas) > 1:
        raise UsageError("The set-up has several arenas. Use compartments, or give their number with --arenas.")
    guesses = [floor.arena] if floor else guess_arenas(sample, shape)
    guessed = [] if given else [guess for guess in guesses if not is_whole_frame(guess)]
    frame = Polygon.whole_frame(sample.median.shape)
    anywhere = Constraints([frame], animals, hints, guessed, floor=floor, expected=known.animal)
    if not given and shape in ("auto", "frame"):
        return replace(anywhere, is_arena_open=shape == "auto")
    return replace(anywhere, arenas=guesses[-1:], leans_out=not in_water, in_water=in_water)


def guess_arenas(sample: Sample, shape: ArenaShape) -> list[Region]:
    """Rings and four-sided areas, smallest first."""
    picture = sample.median[sample.content]
    found: list[Region] = [*find_round_arenas(picture)] if shape in ("auto", "circle") else []
    if shape in ("auto", "rectangle"):
        found += find_square_arenas(picture)
    has_bars = picture.shape != sample.median.shape
    if not found and has_bars and shape in ("auto", "rectangle") and (boxes := find_square_arenas(sample.median)):
        return [*boxes]  # what was taken for bars is the black or white around a box
    if not found and shape in ("circle", "rectangle"):
        raise NothingFoundError(
            f"No {'round' if shape == 'circle' else 'four-sided'} arena was found. More than half of its edge must "
            "be in view and stand out. Draw it in Fiji, save it as a ROI and give it with --arena."
        )
    return sorted((in_whole_picture(region, sample) for region in found), key=lambda region: region.area_px2)


def in_whole_picture(region: Region, sample: Sample) -> Region:
    """For a region that was found in the picture without its bars."""
    rows, columns = sample.content
    return region.transformed(np.array([(1, 0, columns.start), (0, 1, rows.start)]))


def thinned(xy_px: Points) -> Points:
    return xy_px[:: len(xy_px) // _MOST_POSITIONS + 1]


def innermost_holding(
    guesses: Sequence[Region], xy_px: Points, body_length_px: float, far_out_share: float = FAR_OUT_SHARE
) -> Region | None:
    xy_px = thinned(xy_px)
    # Each place counts once, or a long rest would outweigh a walk through the supposed wall.
    cells = xy_px // max(LEAN_BODIES * body_length_px, 1)
    places = np.unique(cells, axis=0, return_index=True)[1]
    for guess in guesses:
        if np.sqrt(guess.area_px2) < _LEAST_BODIES_ACROSS * body_length_px:
            continue
        left, top, right, bottom = guess.bounds
        is_beyond_bounds = ((xy_px < (left, top)) | (xy_px > (right, bottom))).any(axis=1)
        if is_beyond_bounds.sum() > _OUT_SHARE * len(xy_px):  # which is quicker to tell than the rest
            continue
        outline = guess.outlines()[0].astype(np.float32)
        inside_px = np.array([cv2.pointPolygonTest(outline, xy, True) for xy in xy_px.tolist()])
        far_out = inside_px[places] < -LEAN_BODIES * body_length_px
        out = inside_px < 0
        if far_out.sum() <= far_out_share * len(places) and out.sum() <= _OUT_SHARE * len(xy_px):
            return guess
    return None
