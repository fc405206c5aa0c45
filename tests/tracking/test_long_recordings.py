"""What short clips do not meet: animals that hide or rest for long, and a short trial in a long file."""

import numpy as np
import pytest
from support import film, loop
from tracking.tables import LOOK, body, table

import arenatrack
from arenatrack.model.result import Correction
from arenatrack.model.teaching import Pointer
from arenatrack.model.track import State, track_through
from arenatrack.tracking.audit.paths import check_group, check_path
from arenatrack.tracking.corrections import apply_corrections
from arenatrack.tracking.detections import FrameConditions
from arenatrack.tracking.link.jumps import find_jumps
from arenatrack.tracking.link.pinned import link_one


def unseen(count):
    return np.full((count, 2), np.nan)


def track_of(xy_px, name="1"):
    return track_through(name, np.arange(len(xy_px)) / 25, np.array(xy_px, float), LOOK.appearance())


@pytest.mark.parametrize("other_hides_at", [150, 210])
def test_a_pointed_animal_may_be_another_when_one_comes_out_of_their_shelter(other_hides_at):
    shelter = (200, 200)
    own = np.vstack([np.linspace((0, 200), shelter, 200), unseen(50), np.linspace(shelter, (0, 0), 350)])
    way_in = np.linspace((400, 200), shelter, other_hides_at)
    other = np.vstack([way_in, unseen(220 - other_hides_at), np.linspace(shelter, (400, 400), 380)])
    frames = [[body(*xy) for xy in pair if not np.isnan(xy[0])] for pair in zip(own, other, strict=True)]
    _, meetings = link_one(table(frames), Pointer(0, 200, 0), FrameConditions.calm(600), 0.04, 20)
    assert meetings and 200 < meetings[0] <= 220


def test_a_short_loss_is_a_doubt_if_much_of_the_distance_lies_in_it():
    track = track_of(np.vstack([np.tile((0, 0), (5000, 1)), unseen(20), np.tile((200, 0), (5000, 1))]))
    track.state[5000:5020] = State.LOST
    doubts, _ = check_path(track, track.span, 20, None, is_trial=False)
    assert [doubt.kind for doubt in doubts] == ["lost"]


def test_two_tracks_on_one_body_are_doubted_however_long_the_rest_of_the_file_is():
    xy_px = np.vstack([loop(100), unseen(5000)])
    assert {doubt.kind for doubt in check_group([track_of(xy_px), track_of(xy_px, "2")], 20, [])} == {"shared body"}


def test_the_rest_of_the_file_does_not_make_jumps_of_a_trials_steps():
    assert not find_jumps(np.vstack([np.linspace((0, 0), (3000, 0), 100), unseen(5000)]), 20).any()


def test_a_range_that_was_marked_before_a_swap_stays_with_its_path():
    tracks = [track_of(np.linspace((0, y), (400, y), 400), name) for name, y in (("1", 0), ("2", 100))]
    corrections = [Correction("1", "hidden", 100, last_frame=300), Correction("1", "swap", 200, partner="2")]
    first, second = apply_corrections(tracks, corrections, 1)
    assert np.flatnonzero(first.state == State.HIDDEN).tolist() == list(range(100, 200))
    assert np.flatnonzero(second.state == State.HIDDEN).tolist() == list(range(200, 301))


def test_a_time_that_the_audit_has_no_moments_of_says_so(tmp_path):
    whole = arenatrack.track(film(loop(1000, 10)), tmp_path, frame_interval_s=0.04)
    assert not any("too small a part" in note for note in whole.notes)
    brief = arenatrack.measure(whole.folder, first_s=20, last_s=21)
    assert any("too small a part" in note for note in brief.notes) and brief.verdict == "sound"
