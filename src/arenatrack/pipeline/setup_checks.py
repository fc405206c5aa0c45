"""What a result must say of its set-up: where it lay, and what did not fit."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import UNLIKE
from arenatrack.model.regions import bounds_of, turn_deg_of, zoom_of
from arenatrack.model.result import Observation
from arenatrack.model.setup import Placement
from arenatrack.model.track import Track
from arenatrack.pipeline.moving import SCALES, options_in_pixels
from arenatrack.pipeline.settings import SCALE_OPTIONS, AssaySettings
from arenatrack.tracking.scene.arena import innermost_holding

# A shift of this many body lengths changes which zone an animal is in.
_TELLING_SHIFT_BODIES = 0.25
# A zoom by this share changes a distance by more than its own error.
_TELLING_ZOOM = 0.02


def check_placement(
    observation: Observation, tracks: Sequence[Track], settings: AssaySettings
) -> tuple[list[Doubt], list[str]]:
    """Doubts and notes."""
    if not (placement := observation.details.placement):
        return [], []
    if placement.matrix is None:
        cause = (
            f"The apparatus does not look as in the set-up {placement.name}, or has another size. So the trial was "
            "searched afresh, and has neither the set-up's zones nor its pixels to a centimetre."
        )
        return [Doubt(UNLIKE, cause, "Make a set-up for this rig.")], []

    matrix = np.array(placement.matrix)
    left, top, right, bottom = bounds_of(observation.arenas)
    sides = np.array([(left, (top + bottom) / 2), (right, (top + bottom) / 2)])
    shift_px = float(np.hypot(*(sides @ matrix[:, :2].T + matrix[:, 2] - sides).T).max())
    zoom = zoom_of(matrix)
    body_px = float(np.median([track.size_px for track in tracks if track.located.any()] or [0]))
    doubts = []
    if placement.is_unseen:
        cause = "The apparatus does not show, so it was taken to lie as in the other trials, with their reading of it."
        doubts.append(Doubt(UNLIKE, cause, "If the outline in check.png is off, analyse it alone with --arena."))
    doubts += _doubts_about_pixels_given(observation, placement, settings, shift_px > _TELLING_SHIFT_BODIES * body_px)
    own, usual = observation.file_px_per_cm, placement.file_px_per_cm
    if own and usual and abs(own / (zoom * usual) - 1) > _TELLING_ZOOM and not SCALE_OPTIONS & settings.changed:
        cause = f"The scale that is stored with it is {own:.3g} px/cm, where its set-up makes it {zoom * usual:.3g}."
        doubts.append(Doubt(UNLIKE, cause, "Give the true one with --px-per-cm or --arena-size-cm."))
    if placement.has_its_floor and _leaves_the_floor(observation, tracks, body_px):
        cause = f"The animal goes well beyond the floor of the set-up {placement.name}."
        doubts.append(Doubt("arena", cause, "If the outline in check.png is wrong, give the set-up an --arena."))
    note = (
        f"The set-up {placement.name} was moved by up to {shift_px:.0f} px to fit this trial, with a turn of "
        f"{abs(turn_deg_of(matrix)):.1f} degrees and a zoom of {zoom:.3f}."
    )
    return doubts, [note] if shift_px >= 1 else []


def _doubts_about_pixels_given(
    observation: Observation, placement: Placement, settings: AssaySettings, has_shifted: bool
) -> list[Doubt]:
    """What was given directly belongs to `drawn_on`, or else to the first rig as its set-up shows it."""
    given = set(options_in_pixels(settings)) - set(placement.moved)
    has_places = bool(given - set(SCALES))
    has_scale = bool(given & set(SCALES))
    is_elsewhere = placement.is_of_further_rig and not settings.drawn_on
    doubts = []
    if has_places and not settings.drawn_on and (has_shifted or is_elsewhere):
        where = "is not that of the first recording" if is_elsewhere else "does not lie as in the first recording"
        cause = f"The apparatus {where}, but what you have drawn has not moved."
        remedy = "Analyse again with --drawn-on and the recording that you drew on, or put the zones into a set-up."
        doubts.append(Doubt(UNLIKE, cause, remedy))
    matrix = observation.details.apparatus_shift if settings.drawn_on else placement.matrix
    zoom = zoom_of(np.array(matrix)) if matrix else 1
    if has_scale and (abs(zoom - 1) > _TELLING_ZOOM or is_elsewhere):
        how = "is not that of the first recording" if is_elsewhere else f"looks {zoom:.2f} times as large"
        cause = f"The apparatus {how}, but the scale that you gave is the same."
        remedy = "Give --arena-size-cm, or analyse again with --drawn-on and the recording that you measured on."
        doubts.append(Doubt("scale", cause, remedy))
    return doubts


def _leaves_the_floor(observation: Observation, tracks: Sequence[Track], body_px: float) -> bool:
    if observation.arena_is_guess or len(observation.arenas) > 1:
        return False
    xy_px = np.concatenate([track.xy_px[track.located] for track in tracks])
    return not innermost_holding(observation.arenas, xy_px, body_px)
