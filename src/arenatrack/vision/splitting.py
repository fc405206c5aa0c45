"""Sharing a patch's pixels among the touching bodies that make it up."""

import numpy as np

from arenatrack.model.arrays import Points, Values

# From the last frame's places, the fit has settled to a fraction of a pixel after so many rounds and balancings.
_ROUNDS, _BALANCINGS = 8, 3
# Without history, a patch is first cut across so many directions.
_DIRECTIONS = 4


def spread_of(points: Points) -> Points:
    """The 2x2 covariance of a body's pixels, which holds its length, width and direction."""
    centred = points - points.mean(axis=0)
    return np.asarray(centred.T @ centred / len(points) + np.eye(2) / 4)


def variances_of(*axes_px: float) -> Values:
    """Of the pixels of an ellipse along its axes, each of which is four standard deviations long."""
    return np.array([(axis_px / 4) ** 2 for axis_px in axes_px])


def split_bodies(points: Points, centres: Points, spreads: Points, areas: Values) -> tuple[Points, Points]:
    """Move and turn each body's ellipse, keeping its shape, until together they fit the pixels.

    This is expectation maximisation for a Gaussian mixture (Dempster et al. 1977) with fixed sizes.
    """
    axes = np.linalg.eigvalsh(spreads)
    centres = centres + (points.mean(axis=0) - areas @ centres / areas.sum())
    for _ in range(_ROUNDS):
        offsets = points - centres[:, None]
        distances = ((offsets @ np.linalg.inv(spreads)) * offsets).sum(axis=2)
        shares = np.exp(-0.5 * (distances - distances.min(axis=0))) + 1e-9
        for _ in range(_BALANCINGS):  # each body keeps to its own size, so that a large one cannot swallow a small one
            shares /= shares.sum(axis=0)
            shares *= np.sqrt(areas / shares.sum(axis=1))[:, None]
        shares /= shares.sum(axis=0)
        shares /= shares.sum(axis=1, keepdims=True)
        centres = shares @ points
        offsets = points - centres[:, None]
        turns = np.linalg.eigh((offsets * shares[..., None]).transpose(0, 2, 1) @ offsets)[1]
        spreads = (turns * axes[:, None]) @ turns.transpose(0, 2, 1)
    return centres, spreads


def first_guess(points: Points, count: int, length_px: float, width_px: float) -> tuple[Points, Points]:
    """With no history, try the bodies end to end and side by side, and keep what fits best."""
    best = np.inf, points[:count], np.empty(0)
    for turn in np.linspace(0, np.pi, _DIRECTIONS, endpoint=False):
        across = np.array([np.cos(turn), np.sin(turn)])
        parts = np.array_split(points[np.argsort(points @ across)], count)
        turns = np.linalg.eigh([spread_of(part) for part in parts])[1]
        spreads = (turns * variances_of(width_px, length_px)) @ turns.transpose(0, 2, 1)
        centres, spreads = split_bodies(
            points, np.array([part.mean(axis=0) for part in parts]), spreads, np.ones(count)
        )
        offsets = points - centres[:, None]
        misfit = ((offsets @ np.linalg.inv(spreads)) * offsets).sum(axis=2).min(axis=0).mean()
        best = min(best, (misfit, centres, spreads), key=lambda entry: entry[0])
    return best[1], best[2]
