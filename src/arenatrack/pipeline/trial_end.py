"""When a water-maze trial ends: on the platform, at the time limit, or with the swim."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from arenatrack.measures.maze import (
    find_arrival_at,
    find_arrival_published,
    find_earlier_rest,
    find_final_rest,
    is_at_wall,
    is_short_of_limit,
    longest_float_s,
    platform_in,
)
from arenatrack.model.doubt import REVIEW, Doubt
from arenatrack.model.errors import StorageError, UsageError
from arenatrack.model.regions import Ellipse
from arenatrack.model.result import Correction
from arenatrack.model.track import Track
from arenatrack.tracking.corrections import last_correction

# Guiding an animal to the platform after the limit takes less than this.
_GUIDING_S = 15
# A trial that is timed by hand may run over by this much.
_STOPWATCH_S = 1
# A rest this many times the least, and the animal's own longest float, is beyond doubt.
_CLEAR_REST = 1.5
# An animal that is on the platform this soon after a hand has let go of it was put or led there.
_LET_GO_S = 2
_SHORT = "short swim"
_SET_LIMIT = "Set --time-limit-s if that was the whole trial."
_GIVE_PLATFORM = "Give --platform X,Y, with --probe if it was taken out, or --platform none."


@dataclass(frozen=True)
class TrialRules:
    platform: str
    platform_share_of_pool: float
    least_rest_s: float
    time_limit_s: float
    is_published: bool
    is_probe: bool
    # Another tool has already cut the track at the release and at the trial's end.
    is_trimmed: bool
    # The first and last frame of each time that a hand moves the animal.
    handled: Sequence[Sequence[int]] = ()
    # The centre of a visible thing at which the animal is last seen.
    cover_px: Sequence[float] | None = None


@dataclass(frozen=True)
class TrialEnd:
    frame: int
    has_arrived: bool
    platform: Ellipse | None
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_trial_end(track: Track, pool: Ellipse, rules: TrialRules, corrections: Sequence[Correction]) -> TrialEnd:
    first, last = _swim(track)
    since_s = track.time_s[first : last + 1] - track.time_s[first]
    limit = first + int(np.searchsorted(since_s, rules.time_limit_s + 1e-6, "right")) - 1
    arrival, platform, doubts = _find_arrival(track, pool, rules)

    decision = last_correction(corrections, "arrival", "no-arrival")
    if decision and decision.kind == "arrival" and rules.is_probe:
        return TrialEnd(limit, False, platform, notes=["A probe has no arrival, so the one that you set is not used."])
    if decision:
        if decision.kind == "no-arrival":
            return TrialEnd(limit, False, None if rules.platform == "auto" else platform)
        if decision.frame < first:
            raise StorageError(f"The corrected arrival, frame {decision.frame}, is before the release. Set it again.")
        return _corrected_arrival(decision.frame, track, pool, platform, rules)
    if arrival is not None and (taken := _taken_to(arrival, track, rules)) is not None:
        helped = _doubt_at(
            taken,
            f"A hand takes the animal in frame {taken} and brings it to the platform, which is no arrival.",
            f"If it got there by itself, set the arrival with {REVIEW}.",
        )
        return TrialEnd(min(taken - 1, limit), False, platform, ([helped] if taken <= limit else []))
    if arrival is not None and arrival <= limit:
        return TrialEnd(arrival, True, platform, doubts)
    if limit == last < track.span[1]:
        cause = f"The animal vanishes after frame {last} with no hand seen, so the trial was ended there."
        doubts.append(_doubt_at(last, cause, f"If it was not lifted out, check with {REVIEW}."))
    swim_s = since_s[-1] if arrival is None else since_s[arrival - first]
    # If the recording stops while the animal swims, nothing was misjudged: there is no more to measure.
    notes = [doubt.text for doubt in doubts if doubt.kind == _SHORT and last == len(track.time_s) - 1]
    if swim_s > rules.time_limit_s + _STOPWATCH_S:
        cause = f"The animal swims for {swim_s:.0f} s, but only the first {rules.time_limit_s:g} s are measured."
        cut = _doubt_at(limit, cause, "Set --time-limit-s if your trials are longer.")
        # Another tool's track ends with the trial, so its extra seconds are no guiding or lifting out.
        if rules.is_trimmed or swim_s > rules.time_limit_s + _GUIDING_S:
            doubts.append(cut)
        else:
            notes.append(cut.text)
    return TrialEnd(limit, False, platform, [doubt for doubt in doubts if doubt.text not in notes], notes)


def _corrected_arrival(
    frame: int, track: Track, pool: Ellipse, platform: Ellipse | None, rules: TrialRules
) -> TrialEnd:
    if not platform and rules.platform == "auto" and track.located[frame]:
        x, y = track.xy_px[frame].tolist()
        platform = platform_in(pool, x, y, rules.platform_share_of_pool)
    latency_s = track.time_s[frame] - track.time_s[track.span[0]]
    if frame > track.span[1]:
        cause = f"The arrival that you set is at {latency_s:.1f} s, after the last frame that is measured."
        return TrialEnd(frame, True, platform, [_doubt_at(frame, cause, "Set no arrival, or a later --last-s.")])
    if latency_s <= rules.time_limit_s + _STOPWATCH_S:
        return TrialEnd(frame, True, platform)
    cause = f"The arrival that you set is at {latency_s:.1f} s, after the time limit of {rules.time_limit_s:g} s."
    return TrialEnd(frame, True, platform, [_doubt_at(frame, cause, "Set no arrival, or another --time-limit-s.")])


def _doubt_at(frame: int, cause: str, remedy: str) -> Doubt:
    return Doubt("arrival", cause, remedy, frames=((frame, frame),))


def _taken_to(arrival: int, track: Track, rules: TrialRules) -> int | None:
    """The frame in which a hand takes the animal, if it lets go only at the platform."""
    for first, last in rules.handled:
        if track.span[0] < first <= arrival and track.time_s[arrival] - track.time_s[last] < _LET_GO_S:
            return first
    return None


def _platform_under_cover(track: Track, pool: Ellipse, given: Ellipse | None, rules: TrialRules) -> Ellipse | None:
    """The platform, if the animal goes out of sight on a visible one or under its flag, and stays there."""
    last = _swim(track)[1]
    share = rules.platform_share_of_pool
    if rules.cover_px is None or track.time_s[track.span[1]] - track.time_s[last] < rules.least_rest_s:
        return None
    platform = given or platform_in(pool, rules.cover_px[0], rules.cover_px[1], share)
    is_there = np.hypot(*(track.xy_px[last] - platform.centre)) < platform.radius_px + track.body_length_px
    return platform if is_there and not is_at_wall(pool, np.array(rules.cover_px), share) else None


def _swim(track: Track) -> tuple[int, int]:
    """From the release to the last frame with a position."""
    return track.span[0], int(np.flatnonzero(track.located).max(initial=track.span[0]))


def _find_arrival(track: Track, pool: Ellipse, rules: TrialRules) -> tuple[int | None, Ellipse | None, list[Doubt]]:
    first, last = _swim(track)
    time_s = track.time_s[first : last + 1]
    xy_px = track.xy_px[first : last + 1]
    share = rules.platform_share_of_pool
    if rules.platform == "none" or (rules.is_probe and rules.platform == "auto"):
        return None, None, []
    if rules.platform != "auto":
        x, y = map(float, rules.platform.split(","))
        if not pool.contains(np.array([[x, y]]))[0]:
            raise UsageError(f"The platform at {rules.platform} is outside the pool. Give its centre in pixels.")
        platform = platform_in(pool, x, y, share)
        if rules.is_probe:
            return None, platform, []
        if not rules.is_published:
            frame, doubts = _at_known_platform(track, pool, platform, rules)
            return frame, platform, doubts + _rests_beside(track, platform, rules, frame)
    if rules.is_published:
        index = find_arrival_published(xy_px)
        return (
            (None, None, [])
            if index is None
            else (first + index, platform_in(pool, xy_px[index, 0], xy_px[index, 1], share), [])
        )

    if covered := _platform_under_cover(track, pool, None, rules):
        return last, covered, []
    rest = find_final_rest(pool, share, time_s, xy_px)
    # A start as the hand comes is excused after a long rest. After a short one, it shows that the animal was afloat.
    if rest is None or rest.rest_s < rules.least_rest_s * (_CLEAR_REST if rest.sets_off else 1):
        short = _ends_early(track, rules, f"{_SET_LIMIT} {_GIVE_PLATFORM}")
        return None, None, _rests_and_swims_on(track, pool, rules) + short
    # Now that the platform is known, an earlier rest on it counts too.
    arrival = find_arrival_at(rest.platform, time_s, xy_px, rules.least_rest_s) or rest
    doubts = []
    float_s = longest_float_s(rest.platform, time_s[: arrival.index], xy_px[: arrival.index])
    if rest.rest_s < _CLEAR_REST * max(float_s, rules.least_rest_s):
        cause = f"The arrival is doubtful: the last rest of {rest.rest_s:.1f} s could be floating."
        doubts.append(_doubt_at(first + arrival.index, cause, _GIVE_PLATFORM))
    return first + arrival.index, rest.platform, doubts


def _ends_early(track: Track, rules: TrialRules, remedy: str) -> list[Doubt]:
    """For a swim without arrival, whose short duration could pass for a quick one."""
    first, last = _swim(track)
    if not is_short_of_limit(swim_s := track.time_s[last] - track.time_s[first], rules.time_limit_s):
        return []
    cause = (
        f"No arrival: the swim ends after {swim_s:.1f} s, before the time limit, without a rest of "
        f"{rules.least_rest_s:g} s on a platform."
    )
    return [Doubt(_SHORT, cause, remedy, frames=((last, last),))]


def _rests_and_swims_on(track: Track, pool: Ellipse, rules: TrialRules) -> list[Doubt]:
    """Early in training an animal jumps off again. Without the platform's place, that looks like floating."""
    first, last = _swim(track)
    swim = slice(first, last + 1)
    least_s = _CLEAR_REST * rules.least_rest_s
    rest = find_earlier_rest(pool, rules.platform_share_of_pool, track.time_s[swim], track.xy_px[swim], least_s)
    if rest is None or (after_s := track.time_s[first + rest.index] - track.time_s[first]) > rules.time_limit_s:
        return []
    cause = (
        f"No arrival, but after {after_s:.1f} s the animal rests for {rest.rest_s:.1f} s and swims on. "
        "It has floated, or jumped off the platform."
    )
    return [_doubt_at(first + rest.index, cause, _GIVE_PLATFORM)]


def _at_known_platform(
    track: Track, pool: Ellipse, platform: Ellipse, rules: TrialRules
) -> tuple[int | None, list[Doubt]]:
    first, last = _swim(track)
    time_s = track.time_s[first : last + 1]
    xy_px = track.xy_px[first : last + 1]
    # A track that was stopped before the time limit was stopped by the arrival, often at the platform's very edge.
    end_radii = 2 if is_short_of_limit(time_s[-1] - time_s[0], rules.time_limit_s) and rules.is_trimmed else 1
    if arrival := find_arrival_at(platform, time_s, xy_px, rules.least_rest_s, end_radii):
        return first + arrival.index, []
    if _platform_under_cover(track, pool, platform, rules):
        return last, []
    rest = find_final_rest(pool, rules.platform_share_of_pool, time_s, xy_px)
    if rest is None or rest.rest_s < rules.least_rest_s:
        return None, _ends_early(track, rules, _SET_LIMIT)
    cause = (
        f"No arrival, but the animal ends with a rest of {rest.rest_s:.1f} s at {rest.platform.x_px:.0f},"
        f"{rest.platform.y_px:.0f}, away from the given platform."
    )
    return None, [_doubt_at(first + rest.index, cause, "Check --platform.")]


def _rests_beside(track: Track, platform: Ellipse, rules: TrialRules, arrival: int | None) -> list[Doubt]:
    """A track cannot tell floating there from holding on to the platform's edge."""
    first, last = _swim(track)
    swim = slice(first, last + 1)
    rest = find_arrival_at(platform, track.time_s[swim], track.xy_px[swim], rules.least_rest_s, must_touch=False)
    if rest is None or (arrival is not None and first + rest.index >= arrival):
        return []
    cause = f"The animal rests for {rest.rest_s:.1f} s just beside the platform and swims on, which is no arrival."
    return [_doubt_at(first + rest.index, cause, f"If it holds on to the platform, set the arrival with {REVIEW}.")]
