"""The curved outlines that ImageJ stores as a few points and roifile does not trace. In ImageJ's coordinates."""

import math

import numpy as np

from arenatrack.model.arrays import Points, Values

_STEPS = 16
# How many points follow each of Java's path segments: a move, a line, two kinds of curve, and a close.
_POINTS_IN_SEGMENT = (1, 1, 2, 3, 0)


def path_rings(path: Values) -> list[Points]:
    """The closed outlines of a composite ROI."""
    rings: list[list[Points]] = []
    at = 0
    while at < len(path):
        segment = int(path[at])
        points = path[at + 1 : (at := at + 1 + 2 * _POINTS_IN_SEGMENT[segment])].reshape(-1, 2).astype(float)
        if segment == 0:
            rings.append([points])
        elif len(points):
            rings[-1].append(points if segment == 1 else _bezier(np.vstack([rings[-1][-1][-1], points])))
    return [ring[:-1] if np.array_equal(ring[0], ring[-1]) else ring for ring in map(np.vstack, rings) if len(ring) > 2]


def _bezier(controls: Points) -> Points:
    t = np.linspace(0, 1, _STEPS + 1)[1:]
    degree = len(controls) - 1
    return (
        np.column_stack([math.comb(degree, n) * t**n * (1 - t) ** (degree - n) for n in range(degree + 1)]) @ controls
    )


def rounded_rectangle(left: float, top: float, right: float, bottom: float, corner_diameter: float) -> Points:
    radii = np.minimum(corner_diameter, [right - left, bottom - top]) / 2
    arcs = []
    for quarter, corner in enumerate([(right, bottom), (left, bottom), (left, top), (right, top)]):
        angles = (quarter + np.linspace(0, 1, _STEPS + 1)) * np.pi / 2
        outward = np.column_stack([np.cos(angles), np.sin(angles)])
        arcs.append(corner + radii * (outward - np.sign(outward[_STEPS // 2])))
    return np.vstack(arcs)


def closed_spline(nodes: Points) -> Points:
    """What Edit > Selection > Fit Spline draws: a periodic cubic, whose steps are the roots of the chords."""
    from scipy.interpolate import CubicSpline

    ring = np.vstack([nodes, nodes[0]])
    places = np.r_[0, np.cumsum(np.maximum(np.sqrt(np.hypot(*np.diff(ring, axis=0).T)), 1e-3))]
    along = np.linspace(0, places[-1], 2 * _STEPS * len(nodes), endpoint=False)
    return np.asarray(CubicSpline(places, ring, bc_type="periodic")(along))
