"""Exploring an object: the nose is near it and points at it, and the animal is not on top of it."""

import numpy as np

from arenatrack.measures.zones import depth_px
from arenatrack.model.arrays import Points, Values
from arenatrack.model.regions import Region


def is_exploring(thing: Region, centre_px: Points, nose_px: Points, reach_px: float, facing_deg: float) -> Values:
    """After Ennaceur and Delacour (1988). It faces the thing if its head is within `facing_deg` of any part of it."""
    exploring = (depth_px(thing, nose_px) >= -reach_px) & ~thing.contains(centre_px)
    forward = (nose_px - centre_px)[exploring] @ (1, 1j)
    to_edge = (np.vstack(thing.outlines()) @ (1, 1j)) - (centre_px[exploring] @ (1, 1j))[:, None]
    aside_deg = np.angle(to_edge * forward.conj()[:, None], deg=True)
    leftmost = aside_deg.min(axis=1)
    rightmost = aside_deg.max(axis=1)
    is_ahead = (leftmost < 0) & (rightmost > 0) & (rightmost - leftmost < 180)
    exploring[exploring] = is_ahead | (np.abs(aside_deg).min(axis=1) <= facing_deg)
    return np.asarray(exploring)


def preference_index(chosen_s: float, other_s: float) -> float:
    """The difference over the sum: 1 if only the first had any time, 0 for no preference, and -1 if only the other."""
    return (chosen_s - other_s) / (chosen_s + other_s) if chosen_s + other_s > 0 else np.nan
