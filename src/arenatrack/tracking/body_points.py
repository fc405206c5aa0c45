"""Nose and tail base for a whole track: each frame's shape, its motion and its neighbours decide which end is which."""

from dataclasses import dataclass, replace
from math import atanh, tanh

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import NOSE, TAIL, State, Track
from arenatrack.tracking.detections import Detections
from arenatrack.vision.body_ends import Ends


@dataclass(frozen=True)
class _Weights:
    """Log odds that one unit of a cue gives. These are a rodent's, for as long as the track shows nothing else."""

    tail: float = 5.0
    taper: float = 12.0
    # For each body length that it moves. Animals back up or step aside for less than one.
    travel: float = 12.0
    # Against changing ends between two frames in which the body has hardly turned.
    keeping: float = 12.0


_WEIGHTS = _Weights()
# Frames within this time and this many body lengths show one posture, so together they count as one picture.
_POSTURE_S, _POSTURE_BODIES = 2.0, 0.5
# Over a longer step or a longer time, an animal may have turned round.
_LONGEST_STEP_BODIES, _LONGEST_STEP_S = 0.75, 0.5
# What the shape says is checked against frames in which the animal moves this many body lengths a second along its
# axis, once it has covered so many body lengths in that way.
_BRISK_BODIES_PER_S, _ENOUGH_BODIES = 0.5, 5
# A detection is this animal alone if its centre is within this many body lengths, and its area within these factors.
_SAME_CENTRE_BODIES, _AREAS = 0.15, (0.4, 1.7)
# The head is at that end with a probability of 80%.
_SURE_LOG_ODDS = 1.4
_COLUMN = {name: number for number, name in enumerate(Ends._fields)}


def with_body_points(track: Track, detections: Detections) -> Track:
    nose, tail = np.full((2, len(track.state), 2), np.nan, np.float32)
    elongation = np.full(len(track.state), np.nan, np.float32)
    if track.appearance and detections.ends.size and len(rows := _own_rows(track, detections)):
        frames = detections.frame[rows]
        ends = detections.ends[rows]
        one_way, other_way = (ends[:, _COLUMN[name] :][:, :4] for name in ("nose_x", "other_nose_x"))
        forward = (one_way[:, :2] - one_way[:, 2:]) - (other_way[:, :2] - other_way[:, 2:])
        cues = ends[:, [_COLUMN["tail_cue"], _COLUMN["taper_cue"]]]
        log_odds = decide_head(track.time_s[frames], track.xy_px[frames] / track.body_length_px, forward, cues)
        chosen = np.where(log_odds[:, None] > 0, one_way, other_way)
        chosen[np.abs(log_odds) < _SURE_LOG_ODDS] = np.nan
        nose[frames] = chosen[:, :2] - track.xy_px[frames]
        tail[frames] = chosen[:, 2:] - track.xy_px[frames]
        elongation[frames] = ends[:, _COLUMN["elongation"]]
    return replace(track, offsets_px={NOSE: nose, TAIL: tail}, elongation=elongation)


def _own_rows(track: Track, detections: Detections) -> Values:
    """At most one for each frame. Animals that touch are one patch, whose ends are those of neither."""
    assert track.appearance
    frames = detections.frame
    sizes = detections.area_px2 / track.appearance.body_area_px2
    is_own = np.hypot(*(detections.xy_px - track.xy_px[frames]).T) < _SAME_CENTRE_BODIES * track.body_length_px
    is_one_body = (sizes > _AREAS[0]) & (sizes < _AREAS[1]) & ~np.isnan(detections.ends[:, 0])
    rows = np.flatnonzero(is_own & is_one_body & (track.state[frames] == State.SEEN))
    return np.asarray(rows[np.unique(frames[rows], return_index=True)[1]])


def decide_head(time_s: Values, xy_bodies: Points, forward: Points, cues: Values) -> Values:
    """For each sighting, the log odds that the head is where `forward` points. `cues` are those of tail and taper."""
    forward = forward / np.maximum(np.hypot(*forward.T), 1e-9)[:, None]
    steps = np.diff(xy_bodies, axis=0, prepend=np.nan)
    intervals_s = np.diff(time_s, prepend=-np.inf)
    follows_on = (np.hypot(*steps.T) < _LONGEST_STEP_BODIES) & (intervals_s <= _LONGEST_STEP_S)
    alignment = np.r_[0, (forward[1:] * forward[:-1]).sum(axis=1)]
    # Pictures from different moments may be in any order, and then their axes have nothing in common.
    if not follows_on.any() or np.mean(follows_on[1:] & (np.abs(alignment[1:]) > np.cos(np.pi / 4))) < 1 / 2:
        follows_on[:] = False
    # A centre that leaps for one step, as when the outline gains a part, shows neither travel nor a new posture.
    steps = np.median(sliding_window_view(np.pad(np.nan_to_num(steps), [(1, 1), (0, 0)], "edge"), 3, axis=0), axis=2)
    travel = np.where(follows_on, (steps * forward).sum(axis=1), 0)

    is_brisk = np.abs(travel) > _BRISK_BODIES_PER_S * intervals_s
    weights = np.array([_WEIGHTS.tail, _WEIGHTS.taper]) * _trust_in(cues[is_brisk], travel[is_brisk])
    novelty = intervals_s / _POSTURE_S + np.hypot(*steps.T) / _POSTURE_BODIES
    share_of_picture = np.where(follows_on, np.minimum(novelty, 1), 1)
    evidence = share_of_picture * (cues @ weights) + _WEIGHTS.travel * travel
    return _along_chain(evidence, np.where(follows_on, _WEIGHTS.keeping * alignment, 0))


def _trust_in(cues: Values, travel: Values) -> Values:
    """From 1 for a cue that holds as in a rodent to -1 for its opposite: a fish, for one, tapers to its tail."""
    agreement = travel @ np.sign(cues)
    return np.asarray((agreement + _ENOUGH_BODIES) / (np.abs(travel).sum() + _ENOUGH_BODIES))


def _along_chain(evidence: Values, bonds: Values) -> Values:
    """Log odds given all frames, by the forward-backward algorithm. `bonds` tie each frame to the one before it."""
    before = _passed_on(evidence, bonds)
    after = _passed_on(evidence[::-1], np.r_[0, bonds[:0:-1]])[::-1]
    return np.asarray(before + evidence + after)


def _passed_on(evidence: Values, bonds: Values) -> Values:
    """What the earlier frames say of each. It is never more than the bond between two frames can carry."""
    said, belief = [], 0.0
    for own, bond in zip(evidence.tolist(), np.tanh(bonds / 2).tolist(), strict=True):
        said.append(2 * atanh(bond * tanh(belief / 2)))
        belief = said[-1] + own
    return np.array(said)


def without_stray_points(track: Track) -> Track:
    """A pose network may put a point on something else. One that is a body length farther out than usual is dropped."""
    reaches_px = {name: np.hypot(*offsets.T) for name, offsets in track.offsets_px.items()}
    usual_px = {name: float(np.nanmedian(own)) for name, own in reaches_px.items() if np.isfinite(own).any()}
    body_px = track.size_px or 2 * max(usual_px.values(), default=0)
    kept = {
        name: np.where((reaches_px[name] > usual + body_px)[:, None], np.nan, track.offsets_px[name])
        for name, usual in usual_px.items()
    }
    return replace(track, offsets_px={**track.offsets_px, **kept}) if body_px else track
