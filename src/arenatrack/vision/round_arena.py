"""Round arenas: a Hough transform says where to look, and rays from there find every nested ring."""

from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.regions import Ellipse, Region
from arenatrack.vision.edges import FAINTEST_SLOPE, SMOOTHING_PX, enlarge, read_along, reduce_for_search, snap_to_edge

_RAYS = 120
_ANGLES = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Cues, glare and a hand hide part of a ring, but over half of it must show.
_LEAST_SUPPORT = 0.55
# A camera 45 degrees off the vertical gives this ratio of axes.
_FLATTEST = 0.7
# Plastic tubs are this far from round. Taken as a circle, no step errs by over 1.5%, and the errors cancel.
_ROUND_ENOUGH = 0.97

# The Hough transform only says where to look, so it is lenient: a blur, a faint edge, and few votes.
_HOUGH_BLUR_PX, _HOUGH_EDGE, _HOUGH_VOTES = 1.5, 24, 20
# In shorter sides of the picture: the least and greatest radius, and how far apart two centres must be.
_HOUGH_RADII, _CENTRES_APART = (1 / 6, 3 / 4), 0.1
_MOST_CENTRES = 4
# Rays run from and to these shares of the shorter side: a little beyond the radii, as the centre may be off.
_RAY_SPAN = 1 / 8, 0.9
# The cosine of the angle, 25 degrees, within which an edge must face the centre.
_FACING = 0.9
# An edge is narrower than this along its ray. Falling light is not.
_SHARP_PX = 11
# In radii: how far a ring may be from where the rays start.
_OFF_CENTRE = 0.3
# A ring is fitted again and again to the edges within these distances.
_FIT_TOLERANCES_PX = 3, 2, 2, 1
# The picture's border excuses the rest of a ring, but no more.
_LEAST_IN_VIEW = 0.7
# Edges at these distances from a ring show how many it would meet by chance. It must have this share of the rest.
_BESIDE_PX, _ABOVE_CHANCE = np.r_[-15:-3, 4:16], 0.495
# Five points fix a conic. So many draws nearly always hold one with all five on a ring that is half hidden.
_CONIC_POINTS, _PROPOSALS = 5, 3000
# The points of a draw stray by up to this many rays, and by about this share of the radius.
_RAY_JITTER, _RADIUS_JITTER = 8, 0.04
# At full size the edge is looked for within this many reduced pixels, and must be found along this share of the ring.
_SNAP_PX, _LEAST_SNAPPED = 3, 1 / 4
# So many times, points are dropped that stray by this many times the median.
_REFITS, _STRAY_FACTOR = 4, 3
# A drawn outline is round if it has so many corners, which stray by under this share of the radius.
_FEWEST_CORNERS, _DRAWING_ERROR = 8, 0.05


@dataclass(frozen=True)
class _Ring:
    ellipse: Ellipse
    sign: int
    support: float


def find_round_arenas(image: Image) -> list[Ellipse]:
    """The nested rings of the clearest round thing in an 8-bit picture, innermost first.

    From above, a pool shows its water line inside the wall and the rim. The rim often has the
    strongest edge, but the innermost ring is the one the animal swims in.
    """
    small, scale = reduce_for_search(image)
    smooth = cv2.GaussianBlur(small.astype(np.float32), (0, 0), 1.0)
    gradient = [cv2.Sobel(smooth, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0)]
    best: list[_Ring] = []
    for centre in find_hough_circles(small)[:_MOST_CENTRES, :2]:
        rings = _rings_around(centre, gradient)
        if _evidence(rings) > _evidence(best):
            best = rings
    if not best:
        return []
    # Rays from the true centre meet the rings squarely, so look once more from there.
    clearest = max(best, key=lambda ring: ring.support)
    best = _rings_around(np.array(clearest.ellipse.centre), gradient) or best
    outermost = max(ring.ellipse.radius_px for ring in best)
    # Even a deep tank seen from close by has a floor over half as wide as its rim; less is a thing in it.
    walls = sorted((r for r in best if r.ellipse.radius_px > outermost / 2), key=lambda r: r.ellipse.radius_px)
    sharp = cv2.GaussianBlur(image.astype(np.float32), (0, 0), SMOOTHING_PX * scale)
    return [refine_ring(sharp, ring.ellipse, ring.sign, scale) for ring in walls]


def find_hough_circles(image: Image) -> Points:
    """Rows of x, y and radius for circles at least a third as wide as the picture, most votes first."""
    side = min(image.shape)
    blurred = cv2.GaussianBlur(image, (0, 0), _HOUGH_BLUR_PX)
    circles = cv2.HoughCircles(
        blurred,
        cv2.HOUGH_GRADIENT,
        2,
        _CENTRES_APART * side,
        param1=_HOUGH_EDGE,
        param2=_HOUGH_VOTES,
        minRadius=int(_HOUGH_RADII[0] * side),
        maxRadius=int(_HOUGH_RADII[1] * side),
    )
    return np.empty((0, 3)) if circles is None else np.asarray(circles, float).reshape(-1, 3)


def _evidence(rings: list[_Ring]) -> float:
    return max((ring.support**2 * ring.ellipse.radius_px for ring in rings), default=0.0)


def _rings_around(centre: Points, gradient: list[Image]) -> list[_Ring]:
    side = min(gradient[0].shape)
    radii = np.arange(int(side * _RAY_SPAN[1]), dtype=float)
    starts = np.tile(centre, (_RAYS, 1))
    gx, gy = (read_along(g, starts, _DIRECTIONS, radii) for g in gradient)
    visible = ~np.isnan(gx)
    outward = np.nan_to_num(gx * _DIRECTIONS[:, :1] + gy * _DIRECTIONS[:, 1:])
    faces_centre = np.abs(outward) >= _FACING * np.nan_to_num(np.hypot(gx, gy))
    rings = []
    for sign in (1, -1):
        slope = sign * outward
        is_peak = (slope >= np.roll(slope, 1, axis=1)) & (slope > np.roll(slope, -1, axis=1))
        # Light that falls off towards the wall is a slope too, but a broad one.
        sharpness = cv2.morphologyEx(np.maximum(slope, 0), cv2.MORPH_TOPHAT, np.ones((1, _SHARP_PX), np.uint8))
        edges = is_peak & faces_centre & (sharpness > FAINTEST_SLOPE) & (radii > side * _RAY_SPAN[0])
        for points, support in _fit_rings(edges, visible):
            ellipse = _fit_ellipse(points + centre)
            is_centred = np.hypot(*np.subtract(ellipse.centre, centre)) < _OFF_CENTRE * ellipse.radius_px
            if is_centred and ellipse.minor_radius_px >= _FLATTEST * ellipse.major_radius_px:
                rings.append(_Ring(ellipse, sign, support))
    return rings


def _fit_rings(edges: Image, visible: Image) -> list[tuple[Points, float]]:
    """Edge points of each ellipse among the rays' edges, by random sampling (Fischler and Bolles 1981)."""
    if edges.any(axis=1).mean() < _LEAST_SUPPORT / 2:
        return []
    rays, edges = np.arange(_RAYS), edges.copy()
    rings: list[tuple[Points, float]] = []
    trials = _radii_of(_propose_conics(edges), edges.shape[1])
    while len(trials):
        near = cv2.dilate(edges.astype(np.uint8), np.ones((1, 3), np.uint8))
        hits = near[rays, trials].sum(axis=1)
        radii = trials[np.argmax(hits)]
        trials = trials[hits > _RAYS * _LEAST_SUPPORT / 2]
        distance = _nearest_edges(edges)
        for tolerance in _FIT_TOLERANCES_PX:
            found = distance[rays, radii]
            on_ring = (np.abs(found - radii) <= tolerance) & (found > 0)
            points = _DIRECTIONS[on_ring] * found[on_ring, None]
            if len(points) < _RAYS * _LEAST_SUPPORT / 2:
                return rings
            conic = np.linalg.lstsq(_conic_terms(points), np.ones(len(points)))[0]
            radii = _radii_of(conic[None], edges.shape[1])[0]
        # The picture's border may cut off a part, which counts neither way.
        support = len(points) / max(visible[rays, radii].sum(), _LEAST_IN_VIEW * _RAYS)
        if support < _LEAST_SUPPORT:
            break
        beside = np.clip(radii + _BESIDE_PX[:, None], 0, edges.shape[1] - 1)
        by_chance = np.median(near[rays, beside].mean(axis=1))  # high on a textured floor
        if support > by_chance + _ABOVE_CHANCE * (1 - by_chance):
            rings.append((points, float(support)))
        edges &= np.abs(np.arange(edges.shape[1]) - radii[:, None]) > 2
    return rings


def _nearest_edges(edges: Image) -> Image:
    """For each ray and radius, the radius of the nearest edge on that ray; 0 if the ray has none."""
    radii = np.arange(edges.shape[1])
    far = 10 * edges.shape[1]
    before = np.maximum.accumulate(np.where(edges, radii, -far), axis=1)
    after = np.minimum.accumulate(np.where(edges, radii, far)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(radii - before <= after - radii, before, after)
    return np.where(np.abs(nearest) == far, 0, nearest)


def _propose_conics(edges: Image) -> Points:
    """Conics through five edges on well-spread rays, each the nearest to a roughly centred circle."""
    random = np.random.default_rng(0)
    ray, radius = np.nonzero(edges)
    start = random.integers(len(ray), size=_PROPOSALS)
    shape = _PROPOSALS, _CONIC_POINTS
    evenly = np.arange(_CONIC_POINTS) * _RAYS // _CONIC_POINTS
    rays = (ray[start, None] + evenly + random.integers(-_RAY_JITTER, _RAY_JITTER + 1, shape)) % _RAYS
    wanted = radius[start, None] * (1 + random.normal(0, _RADIUS_JITTER, shape))
    found = _nearest_edges(edges)[rays, np.clip(wanted, 0, edges.shape[1] - 1).astype(int)]
    usable = (np.abs(found - wanted) < _OFF_CENTRE * wanted).all(axis=1)
    terms = _conic_terms(_DIRECTIONS[rays[usable]] * found[usable, :, None])
    terms = terms[np.abs(np.linalg.det(terms)) > 1]
    return np.linalg.solve(terms, np.ones((len(terms), _CONIC_POINTS, 1)))[..., 0]


def _conic_terms(points: Points) -> Points:
    x, y = points[..., 0], points[..., 1]
    return np.stack([x * x, x * y, y * y, x, y], axis=-1)


def _radii_of(conics: Points, limit: int) -> Image:
    """Where each ray meets each conic (terms . conic = 1), in whole pixels; 0 where it does not."""
    terms = _conic_terms(_DIRECTIONS)
    square = conics[:, :3] @ terms[:, :3].T
    linear = conics[:, 3:] @ terms[:, 3:].T
    radii = 2 / np.maximum(linear + np.sqrt(np.maximum(linear**2 + 4 * square, 0)), 1e-9)
    return np.where((square > 0) & (radii < limit - 1), np.rint(radii), 0).astype(np.int32)


def _fit_ellipse(points: Points) -> Ellipse:
    (x, y), (width, height), angle = cv2.fitEllipseDirect(points.astype(np.float32))
    if width < height:
        width, height, angle = height, width, angle + 90
    return Ellipse("arena", float(x), float(y), width / 2, height / 2, angle % 180)


def fit_circle(points: Points) -> Ellipse:
    """The least-squares circle (Kasa 1976)."""
    a, b, c = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(axis=1))[0]
    return Ellipse.circle("arena", float(a), float(b), float(np.sqrt(c + a * a + b * b)))


def refine_ring(image: Image, rough: Ellipse, sign: int, scale: float) -> Ellipse:
    """Fit again to sub-pixel edges in the full-size picture, leaving out those that stray."""
    outline = enlarge(rough.edge_at(np.linspace(0, 2 * np.pi, 360, endpoint=False)), scale)
    outward = outline - outline.mean(axis=0)
    points = snap_to_edge(image, outline, outward / np.hypot(*outward.T)[:, None], _SNAP_PX * scale, sign)
    points = points[~np.isnan(points[:, 0])]
    if len(points) < _LEAST_SNAPPED * len(outline):
        points = outline
    ellipse = _fit_ellipse(outline)
    for _ in range(_REFITS):
        error: Values = np.abs(np.hypot(*ellipse.to_unit_circle(points).T) - 1)
        kept = points[error <= _STRAY_FACTOR * np.median(error)]
        ellipse = _fit_ellipse(kept)
    return fit_circle(kept) if ellipse.minor_radius_px > _ROUND_ENOUGH * ellipse.major_radius_px else ellipse


def fit_ellipse_to(region: Region) -> Ellipse | None:
    """The ellipse that a drawn outline follows closely, if there is one."""
    if isinstance(region, Ellipse):
        return region
    corners = region.outlines()[0]
    if len(corners) < _FEWEST_CORNERS:
        return None
    ellipse = _fit_ellipse(corners)
    return ellipse if np.abs(np.hypot(*ellipse.to_unit_circle(corners).T) - 1).mean() < _DRAWING_ERROR else None
