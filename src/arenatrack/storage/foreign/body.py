"""Which of a pose file's points stands for the animal. The choice goes by names, so a batch is treated alike."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError
from arenatrack.model.track import NOSE, TAIL
from arenatrack.tabular.sheets import tidy_name

Parts = Mapping[str, Points]

# Whole names of the body's middle, the plainest first. A head's centre is none of them.
_MIDDLES = (
    r"body(cent(er|re)|mid(dle)?)|(cent(er|re)|mid(dle)?)(of)?(body|mass|back|spine)|spinemid(dle)?|centroid",
    r"body|thorax|torso|trunk",
)
# These may as well be the middle of a maze.
_VAGUE_MIDDLE = r"cent(er|re)|mid(dle|point)?"
_ENDS = {
    NOSE: (r"(nose|snout)(tip)?", r"head"),
    TAIL: (r"tail(base|root|start)|(base|root)(of)?tail|tti", r"tail[01]?"),
}
# A landmark wanders by under this share of what the liveliest point does.
_STILL_SHARE = 0.05
# A point has leapt off the body if it is this many of the body's widest spans farther out than usual.
_LEAP_SPANS = 1
# A point's own path is its median over so long before and after.
_PATH_S = 1.0


class Body(NamedTuple):
    """`made_of` names the parts that give `xy`. `points` has all that are on the animal, by their tidied names."""

    xy: Points
    made_of: list[str]
    points: dict[str, Points]
    notes: list[str]


def body_of(file: str, parts: Parts, wanted: str | None, interval_s: float) -> Body:
    chosen = [_wanted_part(file, parts, wanted)] if wanted else []
    landmarks = [name for name in _landmarks(parts) if name not in chosen]
    notes = [f"These points never move, and are taken for landmarks: {', '.join(landmarks)}."] if landmarks else []
    on_body = _without_leaps({name: xy for name, xy in parts.items() if name not in landmarks}, interval_s)
    ends = {end: name for end, patterns in _ENDS.items() if (name := _first_called(on_body, *patterns))}
    if not chosen:
        chosen, what = _middle(on_body, ends)
        notes += [f"{what} stands for the animal. Choose one point with --body-part."] if what else []
    points = {tidy_name(name): xy for name, xy in on_body.items()} | {end: on_body[name] for end, name in ends.items()}
    return Body(_mean_of(np.array([on_body[name] for name in chosen])), chosen, points, notes)


def spread_of(xy: Points) -> float:
    """How far a point wanders, without its rare leaps."""
    seen = xy[~np.isnan(xy).any(axis=1)]
    return float(np.hypot(*np.ptp(np.quantile(seen, [0.05, 0.95], axis=0), axis=0))) if len(seen) else np.nan


def _plain(part: str) -> str:
    return tidy_name(part).replace("_", "")


def _first_called(parts: Parts, *patterns: str) -> str | None:
    return next((name for pattern in patterns for name in parts if re.fullmatch(pattern, _plain(name))), None)


def _wanted_part(file: str, parts: Parts, wanted: str) -> str:
    if found := wanted if wanted in parts else _first_called(parts, re.escape(_plain(wanted))):
        return found
    raise UsageError(f"{file} has no body part {wanted}. Choose from: {', '.join(parts)}.")


def _middle(parts: Parts, ends: Mapping[str, str]) -> tuple[list[str], str]:
    """The parts whose mean is the body's middle, and what to call that if the file has no point there."""
    if named := _first_called(parts, *_MIDDLES, _VAGUE_MIDDLE):
        return [named], ""
    if len(ends) == 2:
        return list(ends.values()), f"The midpoint of {ends[NOSE]} and {ends[TAIL]}"
    seen = [name for name, xy in parts.items() if np.isfinite(xy).any()] or list(parts)
    chosen = [name for name in seen if name == ends.get(TAIL) or "tail" not in _plain(name)] or seen
    if len(chosen) > 1:
        return chosen, f"The mean of {', '.join(chosen)}"
    return chosen, f"The body part {chosen[0]}" if len(parts) > 1 else ""


def _landmarks(parts: Parts) -> list[str]:
    """Points that stay put while another travels farther than it is from them, as no part of one body can."""
    spreads = pd.Series({name: spread_of(xy) for name, xy in parts.items()}).dropna()
    if spreads.empty:
        return []
    still = list(spreads.index[spreads < _STILL_SHARE * spreads.max()])
    liveliest = parts[spreads.idxmax()]
    distances = [pd.Series(np.hypot(*(parts[name] - liveliest).T)).median() for name in still]
    if not spreads.max() > pd.Series(distances, dtype=float).min():
        return []
    of_body = (*_MIDDLES, *_ENDS[NOSE], *_ENDS[TAIL])
    return [name for name in still if not _first_called({name: parts[name]}, *of_body)]


def _without_leaps(parts: Parts, interval_s: float) -> dict[str, Points]:
    """A pose network may put points on something else. Such a one is far from the others and from its own path."""
    if len(parts) < 2:
        return dict(parts)
    stack = np.array(list(parts.values()))  # part, frame, axis
    middle = np.column_stack([pd.DataFrame(stack[..., axis]).median() for axis in (0, 1)])
    reaches = pd.DataFrame(np.linalg.norm(stack - middle, axis=2).T)
    usual = reaches.where(reaches.count(axis=1) > 1, axis=0).median()
    span = 2 * usual.max()
    is_off = (reaches > usual + _LEAP_SPANS * span).to_numpy() & (span > 0)
    path_rows = 2 * math.ceil(_PATH_S / interval_s) + 1
    return {
        name: _without_leapt(xy, own, span, path_rows) if own.any() else xy
        for (name, xy), own in zip(parts.items(), is_off.T, strict=True)
    }


def _without_leapt(xy: Points, is_off: Values, span: float, path_rows: int) -> Points:
    """A point that is on its own path stays: then it is the others that are off the body."""
    path = pd.DataFrame(xy).rolling(path_rows, center=True, min_periods=1).median().to_numpy()
    has_leapt = is_off & (np.hypot(*(xy - path).T) > _LEAP_SPANS * span)
    return np.where(has_leapt[:, None], np.nan, xy)


def _mean_of(stack: Points) -> Points:
    """Where most of the points are seen. The mean does not jump when one is lost: each keeps its way to the mean."""
    mean = stack.mean(axis=0)
    is_seen = ~np.isnan(stack).any(axis=2)
    is_whole = is_seen.all(axis=0)
    partial = np.flatnonzero(~is_whole & (is_seen.mean(axis=0) > 0.5))
    if is_whole.any() and len(partial):
        whole = np.flatnonzero(is_whole)
        ways = [[np.interp(partial, whole, axis) for axis in (mean - xy)[whole].T] for xy in stack]
        mean[partial] = np.nanmean(stack[:, partial] + np.swapaxes(ways, 1, 2), axis=0)
    return np.asarray(mean)
