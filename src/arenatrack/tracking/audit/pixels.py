"""The checks of tracks against the pixels: what is at them, and what moves where there is none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Values
from arenatrack.model.doubt import REVIEW, Doubt, Spells
from arenatrack.model.evidence import Evidence
from arenatrack.model.regions import Region
from arenatrack.model.track import State, Track, runs_of
from arenatrack.tracking.audit.moments import Signs, changed_shares, describe_things, read_moments
from arenatrack.tracking.audit.paths import MEND, MOST
from arenatrack.tracking.constraints import LONGEST_HELD_S

# A fault in this share of the moments, and in so many, is more than a passing hand or shadow.
_OFTEN, _FEWEST_MOMENTS = 0.12, 3
# An animal that grooms or turns on the spot changes its pixels too, so that must be seen in this share of them.
_OFTEN_FLICKERING = 0.3
# A mean of this many grey levels over a body is more than what noise leaves.
_LEAST_GREY = 2
# What is usual for an animal is this far up its moments, as it often rests.
_USUAL_QUANTILE = 0.75
# Something else is as much of a mover as the animal if it has these shares of its movement and its presence.
_MOVER_MOVEMENT, _MOVER_PRESENCE = 0.5, 0.7
# Something is another animal if it has this share of the tracked one's movement.
_TWIN_MOVEMENT = 0.35
# Its body must also be within this factor of the tracked one's.
_TWIN_FACTOR = 1.35
# A step of this many body lengths bares floor, and so changes at least this share of what the body's presence does.
_TRAVEL_BODIES, _TRAVEL_CHANGE = 0.5, 0.2
# A step of under this many is standing, in which a body changes by less than this share of itself.
_STANDING_BODIES, _STANDING_CHANGE = 0.1, 0.9
# With under these shares of its usual presence and body, the animal is not what lies under the track.
_GONE_PRESENCE, _GONE_BODY = 0.3, 0.4
# Animals huddle if their centres are within this many body lengths.
_HUDDLE_BODIES = 0.7
# What covers this much more of the arena than the animals usually do is no animal, and no edge of a shadow.
_COVERED_SHARE = 0.15


@dataclass(frozen=True)
class _Usual:
    """What the tracked animals show."""

    movement: float
    presence: float
    body: float

    def has_mover(self, signs: Signs) -> Values:
        moves = signs.movement > max(_MOVER_MOVEMENT * self.movement, _LEAST_GREY)
        return np.asarray(moves & (signs.presence > max(_MOVER_PRESENCE * self.presence, _LEAST_GREY)))

    def is_like(self, body: float) -> bool:
        return _GONE_BODY < body / max(self.body, _LEAST_GREY) < 1 / _GONE_BODY

    def has_twin(self, signs: Signs) -> Values:
        moves = signs.movement > max(_TWIN_MOVEMENT * self.movement, _LEAST_GREY)
        return np.asarray(moves & (signs.body > self.body / _TWIN_FACTOR) & (signs.body < self.body * _TWIN_FACTOR))


def check_pixels(
    evidence: Evidence,
    arenas: Sequence[Region],
    tracks: Sequence[Track],
    spans: Mapping[str, tuple[int, int]],
    body_length_px: float,
    *,
    is_by_label: bool,
    is_arena_given: bool,
) -> list[Doubt]:
    readings = read_moments(evidence, tracks, [] if is_by_label else arenas, body_length_px)
    firsts = evidence.frames[:, 0]
    is_measured = np.array([_moments_within(evidence, spans[track.animal]) for track in tracks])
    is_placed = is_measured & ~np.isnan([signs.body for signs in readings.at_tracks])
    if not is_placed.any():
        return []
    doubts = list[Doubt]()
    for number, (track, signs) in enumerate(zip(tracks, readings.at_tracks, strict=True)):
        if is_placed[number].any():
            is_alone = _is_alone(number, tracks, firsts, body_length_px)
            doubts += _at_track(track, signs, evidence, is_placed[number], is_alone, body_length_px)

    movement, presence, body = (
        np.array([getattr(signs, name) for signs in readings.at_tracks])[is_placed]
        for name in ("movement", "presence", "body")
    )
    usual = _Usual(_usual(movement), _usual(presence), float(np.median(body)))
    for track, signs, own_moments in zip(tracks, readings.at_tracks, is_placed, strict=True):
        # Among others of its look, an animal that never stirs is asleep.
        is_vouched_for = (
            len(tracks) > 1 and own_moments.any() and usual.is_like(float(np.median(signs.body[own_moments])))
        )
        if own_moments.any() and not (is_vouched_for or is_by_label):
            doubts += _if_lifeless(track, signs, own_moments, body_length_px)
    for number, (movers, twins) in enumerate(zip(readings.movers, readings.twins, strict=True)):
        own = [number] if len(arenas) > 1 else list(range(len(tracks)))
        own_tracks = [tracks[n] for n in own]
        doubts += _in_arena(own_tracks, movers, twins, usual, evidence, is_placed[own].all(axis=0))
        doubts += _while_absent(own_tracks, usual.has_twin(twins), evidence)
    if len(arenas) == 1 and not is_by_label and is_placed[:, 0].any():
        doubts += _if_covered_at_start(evidence, arenas[0], tracks)
    if len(arenas) == 1 and not is_arena_given:
        doubts += _outside_arena(usual.has_twin(readings.outsiders), is_placed.all(axis=0), evidence)
    return doubts


def _moments_within(evidence: Evidence, span: tuple[int, int]) -> Values:
    return np.asarray((evidence.frames[:, 0] >= span[0]) & (evidence.frames[:, 1] <= span[1]))


def is_too_brief_to_check(evidence: Evidence, span: tuple[int, int]) -> bool:
    """The moments are spread over the whole recording, so a small part of it has too few to show a fault."""
    return bool(_moments_within(evidence, span).sum() < _FEWEST_MOMENTS <= len(evidence.frames))


def options_for(polarity: str, body_length_px: float) -> str:
    """Those that make the tracker follow such a thing."""
    return (f"--polarity {polarity} and " if polarity != "mixed" else "") + f"--body-length-px {body_length_px:.0f}"


def is_motionless(evidence: Evidence, body_length_px: float) -> bool:
    """Whether, in most moments, all that changes in the picture is less than one body's stirring."""
    least = _LEAST_GREY * (body_length_px / evidence.step) ** 2
    return bool(np.median(evidence.movement.sum(axis=(1, 2), dtype=np.uint32)) < least)


def _usual(values: Values) -> float:
    return float(np.quantile(values, _USUAL_QUANTILE))


def _is_alone(number: int, tracks: Sequence[Track], frames: Values, body_length_px: float) -> Values:
    """In a huddle no animal has a body of its own to see."""
    positions = np.array([track.xy_px[frames] for track in tracks])
    return np.asarray(
        (np.linalg.norm(positions - positions[number], axis=2) < _HUDDLE_BODIES * body_length_px).sum(axis=0) < 2
    )


def _at_track(
    track: Track, signs: Signs, evidence: Evidence, is_placed: Values, is_alone: Values, body_length_px: float
) -> Iterator[Doubt]:
    first_px, second_px = track.xy_px[evidence.frames.T]
    step_bodies = np.hypot(*(second_px - first_px).T) / body_length_px
    presence = _usual(signs.presence[is_placed])
    body = _usual(signs.body[is_placed])
    # In a dim chamber every contrast is smaller, by as much as the floor is darker.
    floor = evidence.median[np.nan_to_num(signs.y).astype(int), np.nan_to_num(signs.x).astype(int)] + 1.0
    light = np.minimum(floor / _usual(floor[is_placed]), 1)

    least_change = np.maximum(_TRAVEL_CHANGE * presence * light, _LEAST_GREY)
    travels_unseen = (step_bodies > _TRAVEL_BODIES) & (signs.movement < least_change)
    least_presence = _GONE_PRESENCE * max(presence, body) * light
    is_gone = (signs.presence < least_presence) & (signs.body < _GONE_BODY * body * light) & is_alone
    # A thin or faint body fills so little of the square that a bend can empty it.
    is_gone &= _GONE_PRESENCE * max(presence, body) > _LEAST_GREY
    change = _STANDING_CHANGE * np.maximum(signs.presence, signs.body) + _LEAST_GREY
    flickers = (step_bodies < _STANDING_BODIES) & (signs.movement > change)
    checks = [
        (kinds.NO_MOVEMENT, travels_unseen, _OFTEN, "travels where the picture does not change"),
        (kinds.FLICKER, flickers, _OFTEN_FLICKERING, "stands where the picture keeps changing, as on a clock"),
        (kinds.LOOK, is_gone, _OFTEN, "lies on bare floor, or on something that does not look like the animal"),
    ]
    for kind, is_faulty, often, what in checks:
        if share := _share_if_often(is_faulty, is_placed, often):
            cause = f"In {share:.0%} of the moments checked, the track {what}."
            is_fatal = share > MOST and kind != kinds.FLICKER  # a worm that wriggles on the spot flickers too
            yield Doubt(kind, cause, MEND, track.animal, _spells(is_faulty & is_placed, evidence), is_fatal)
            return


def _if_lifeless(track: Track, signs: Signs, is_placed: Values, body_length_px: float) -> Iterator[Doubt]:
    goes_anywhere = np.ptp(track.xy_px[track.located], axis=0).max() > _TRAVEL_BODIES * body_length_px
    if not goes_anywhere and np.count_nonzero(signs.movement[is_placed] >= _LEAST_GREY) < _FEWEST_MOMENTS:
        cause = "What was followed never stirs. It may be a dead animal, a dropping or a part of the apparatus."
        yield Doubt(kinds.LIFELESS, cause, "Look at the close-ups, and leave it out if it is no animal.", track.animal)


def _in_arena(
    tracks: Sequence[Track], movers: Signs, twins: Signs, usual: _Usual, evidence: Evidence, is_placed: Values
) -> Iterator[Doubt]:
    """Only while every track has a position, as a lost animal has its own doubt."""
    animal = tracks[0].animal if len(tracks) == 1 else None
    has_mover = usual.has_mover(movers) & is_placed
    has_twin = usual.has_twin(twins) & is_placed
    if share := _share_if_often(has_twin, is_placed, _OFTEN):
        cause = (
            f"In {share:.0%} of the moments checked, something like the animal moves where there is no track. "
            "There may be one more animal, or the track may be on a reflection."
        )
        remedy = "Point at each animal that you mean with --animal-at."
        yield Doubt(kinds.UNTRACKED, cause, remedy, animal, _spells(has_twin, evidence))
    elif share := _share_if_often(has_mover, is_placed, _OFTEN):
        polarity, length_px = describe_things(evidence, movers, np.flatnonzero(has_mover))
        cause = (
            f"In {share:.0%} of the moments checked, a {polarity} thing of about {length_px:.0f} px moves where there "
            "is no track. What was followed may be a cable, a shadow or a mark."
        )
        remedy = f"If that thing is the animal, give {options_for(polarity, length_px)}."
        yield Doubt(kinds.UNEXPLAINED, cause, remedy, animal, _spells(has_mover, evidence))


def _if_covered_at_start(evidence: Evidence, arena: Region, tracks: Sequence[Track]) -> Iterator[Doubt]:
    """The writing on a card passes for the animal. That is soon over, but every latency counts from there."""
    shares = changed_shares(evidence, arena)
    # An animal that rests for most of the time differs from the median where it is, and where it is not.
    animals_px2 = 2 * sum(track.appearance.body_area_px2 for track in tracks if track.appearance)
    if shares[0] - max(np.median(shares), animals_px2 / arena.area_px2) > _COVERED_SHARE:
        cause = (
            f"At the start, something such as a card or an arm covers {shares[0]:.0%} of the arena. "
            "The track may be on it, and the latencies count from there."
        )
        remedy = "Give the trial's true start with --first-s."
        yield Doubt("release", cause, remedy, frames=((int(evidence.frames[0, 0]), int(evidence.frames[0, 1])),))


def _outside_arena(has_twin: Values, is_placed: Values, evidence: Evidence) -> Iterator[Doubt]:
    if share := _share_if_often(has_twin, is_placed, _OFTEN):
        cause = f"In {share:.0%} of the moments checked, something like the animal moves outside its arena."
        remedy = "If the picture has several apparatus, give their number with --arenas. For one alone, give --arena."
        yield Doubt(kinds.UNTRACKED, cause, remedy, frames=_spells(has_twin & is_placed, evidence))


def _while_absent(tracks: Sequence[Track], has_twin: Values, evidence: Evidence) -> Iterator[Doubt]:
    for track in tracks:
        is_there = has_twin & (track.state[evidence.frames] == State.ABSENT).all(axis=1)
        there_s = is_there.mean() * np.ptp(track.time_s[evidence.frames])
        if track.located.any() and is_there.sum() >= _FEWEST_MOMENTS and there_s > LONGEST_HELD_S:
            cause = (
                f"For about {there_s:.0f} s of the time that is left out as absent, something like the animal moves."
            )
            remedy = f"If it is the animal, set its release or click it with {REVIEW}."
            yield Doubt(kinds.ABSENT, cause, remedy, track.animal, _spells(is_there, evidence))
        elif not track.located.any() and _share_if_often(is_there, np.ones_like(is_there), _OFTEN):
            cause = "The compartment was taken to be empty, but something like an animal moves in it."
            yield Doubt(kinds.EMPTY, cause, "Give a lower --threshold-grey.", track.animal, _spells(is_there, evidence))


def _share_if_often(is_faulty: Values, is_checked: Values, often: float) -> float:
    count = np.count_nonzero(is_faulty & is_checked)
    return float(count / is_checked.sum()) if count >= max(often * is_checked.sum(), _FEWEST_MOMENTS) else 0.0


def _spells(is_faulty: Values, evidence: Evidence) -> Spells:
    return tuple(
        (int(evidence.frames[start, 0]), int(evidence.frames[stop - 1, 1])) for start, stop in runs_of(is_faulty)
    )
