"""The audit, on tracks that are right and on the same tracks made wrong."""

from dataclasses import replace

import numpy as np
import pytest
from support import draw_clock, film, loop

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.model.details import Details
from arenatrack.model.result import Correction
from arenatrack.model.track import State
from arenatrack.simulation.drawing import oval, paint, place, rodent_body
from benchmarks.labelled import WRONG_SHARE, find_hits
from benchmarks.sabotage import MOVES, WRONG_OPTIONS, measured_with_part_moved

COUNT = 400
PATH = loop(COUNT, 3)
PART = slice(150, 260)


def track(frames, **options):
    return arenatrack.track(frames, frame_interval_s=0.04, **options)


@pytest.fixture(scope="module")
def right():
    return track(film(PATH))


def measured(result, corrections=(), **changes):
    """The result again, with its one track's arrays replaced."""
    observation = replace(result.observation, tracks=[replace(result.observation.tracks[0], **changes)])
    return TRACK.result_of(observation, TRACK.settings(), corrections, None)


def kinds(result):
    return [doubt.kind for doubt in result.doubts]


def with_part(values, part, new):
    values = values.copy()
    values[part] = new
    return values


def test_a_right_track_is_sound_and_wholly_measured(right):
    assert (right.verdict, right.doubts, right.warnings) == ("sound", [], [])
    assert right.summary.loc[0, ["verdict", "measured_fraction"]].tolist() == ["sound", 1]


def test_a_track_that_drifts_off_the_animal_travels_where_nothing_changes(right):
    ramp = np.sin(np.linspace(0, np.pi, 110))[:, None] ** 0.5
    result = measured(right, xy_px=with_part(PATH, PART, PATH[PART] + 0.8 * ramp * ((120, 90) - PATH[PART])))
    assert {"no movement", "look"} & set(kinds(result)) and "jumps" not in kinds(result)
    (doubt,) = [doubt for doubt in result.doubts if doubt.kind == "untracked animal"]
    frames = np.flatnonzero(doubt.covers(COUNT))
    assert doubt.animal == "1" and PART.start - 10 < frames[0] < frames[-1] < PART.stop + 10


def test_a_track_on_bare_floor_does_not_look_like_the_animal(right):
    result = measured(right, xy_px=with_part(PATH, PART, PATH[PART.start]))
    assert "look" in kinds(result) and result.verdict == "doubtful"


def test_a_track_on_a_clock_is_doubted_and_the_remedy_describes_the_animal():
    def clock(canvas, frame):
        draw_clock(canvas, 7 * frame)

    result = measured(track(film(PATH, decorate=clock), arena_shape="frame"), xy_px=np.tile([48.0, 10], (COUNT, 1)))
    (doubt,) = [doubt for doubt in result.doubts if doubt.kind == "unexplained movement"]
    assert doubt.remedy.startswith("If that thing is the animal, give --polarity dark and --body-length-px 2")


def test_a_track_that_stands_on_a_blinking_lamp_flickers():
    def lamp(canvas, frame):
        paint(canvas, oval(16, 16) + np.array([120, 90]), 190 if frame // 10 % 2 else 90)

    assert "flicker" in kinds(measured(track(film(PATH, decorate=lamp)), xy_px=np.tile([120.0, 90], (COUNT, 1))))


def test_a_track_that_always_jumps_is_judged_in_body_lengths(right):
    result = measured(right, xy_px=with_part(PATH, slice(0, None, 2), (120, 90)))
    assert "jumps" in kinds(result) and "another object" in result.doubts[kinds(result).index("jumps")].cause


def test_a_film_that_plays_too_fast_names_the_frame_interval(right):
    (doubt,) = track(film(loop(120, 11))).doubts
    assert (doubt.kind, doubt.remedy) == ("jumps", "Give the true time between frames with `frame_interval_s`.")


@pytest.mark.parametrize(("frames", "verdict"), [(8, "sound"), (40, "doubtful"), (220, "failed")])
def test_the_verdict_follows_how_long_the_animal_is_lost(right, frames, verdict):
    gap = slice(COUNT - frames, None)
    state = with_part(right.tracks[0].state, gap, State.LOST)
    result = measured(right, xy_px=with_part(PATH, gap, np.nan), state=state)
    assert result.summary.loc[0, ["verdict", "measured_fraction"]].tolist() == [verdict, (COUNT - frames) / COUNT]
    assert f"lost in {frames} of" in result.summary["warnings"][0]


@pytest.mark.parametrize(("frames", "words"), [(120, "something like the animal moves"), (300, "75% of the recording")])
def test_time_that_is_left_out_as_absent_is_doubted(right, frames, words):
    state = with_part(right.tracks[0].state, slice(frames), State.ABSENT)
    result = measured(right, xy_px=with_part(PATH, slice(frames), np.nan), state=state)
    assert result.summary.loc[0, ["seen_fraction", "measured_fraction"]].tolist() == [1, 1 - frames / COUNT]
    assert set(kinds(result)) == {"absent"} and any(words in doubt.cause for doubt in result.doubts)


def test_corrections_that_mend_the_track_lift_the_doubt(right):
    wrong = with_part(PATH, PART, (120, 90))
    clicks = [Correction("1", "position", frame, *PATH[frame]) for frame in range(PART.start, PART.stop)]
    assert (measured(right, xy_px=wrong).verdict, measured(right, clicks, xy_px=wrong).verdict) == ("doubtful", "sound")


@pytest.fixture(scope="module")
def pair():
    second = loop(COUNT, 2, (175, 90), (25, 45))
    return film(
        loop(COUNT, 3, (65, 90), (25, 45)), decorate=lambda c, f: paint(c, place(rodent_body(22), second[f], 1), 30)
    )


def test_an_animal_too_few_is_an_untracked_one(pair):
    assert track(pair, animals=2).verdict == "sound"
    assert "untracked animal" in kinds(track(pair))


def test_two_tracks_on_one_body_fail(pair):
    observation = track(pair, animals=2).observation
    first, second = observation.tracks
    observation = replace(observation, tracks=[first, replace(second, xy_px=first.xy_px + 1)])
    result = TRACK.result_of(observation, TRACK.settings(animals=2), [], None)
    assert result.summary["verdict"].tolist() == ["failed"] * 2 and "shared body" in kinds(result)


def test_a_close_call_casts_doubt_until_the_user_has_decided_it(pair):
    observation = track(pair, animals=2).observation
    tracks = [replace(one, doubtful=np.arange(COUNT) == 0) for one in observation.tracks]
    observation = replace(observation, tracks=tracks, details=replace(observation.details, close_calls=[0]))
    settings, swap = TRACK.settings(animals=2), Correction("1", "swap", 0, partner="2")
    assert kinds(TRACK.result_of(observation, settings, [], None)) == ["identity"] * 2
    assert kinds(TRACK.result_of(observation, settings, [swap], None)) == []


@pytest.mark.parametrize(
    ("score_share", "own", "expected"), [(0.9, 0.5, ["rival reading"]), (0.5, 0.5, []), (0.5, 0.05, ["weak reading"])]
)
def test_a_rival_or_a_weak_reading_of_the_scene_casts_doubt(right, score_share, own, expected):
    chosen = right.observation.facts["scene"]["chosen"] | {"score": own}
    scene = {"chosen": chosen, "runner_up": chosen | {"score": score_share * own, "polarity": "light"}}
    result = TRACK.result_of(replace(right.observation, details=Details(scene=scene)), TRACK.settings(), [], None)
    assert kinds(result) == expected


def test_an_imported_track_gets_the_checks_that_need_no_pixels(tmp_path):
    def imported(xy_px):
        np.savetxt(
            tmp_path / "t.csv",
            np.column_stack([np.arange(COUNT) / 25, xy_px]),
            "%.3f",
            ",",
            header="time,x,y",
            comments="",
        )
        return arenatrack.measure(tmp_path / "t.csv")

    assert imported(PATH).verdict == "sound"
    assert kinds(imported(with_part(PATH, slice(0, None, 20), (120, 90)))) == ["jumps"]


def test_a_stored_result_is_audited_as_it_was(tmp_path, pair):
    first = track(pair, out=tmp_path)
    again = arenatrack.measure(first.folder)
    assert again.doubts == first.doubts != []
    assert np.array_equal(again.observation.evidence.contrast, first.observation.evidence.contrast)
    assert len(again.observation.close_ups) == 12


@pytest.mark.parametrize("name", ["deepof-round-bedding", "vulintus-objects", "ant-dish-tracktorlive"])
def test_sabotage_of_a_real_recording_is_flagged(corpus, name):
    labelled, _, right = corpus(name)
    assert right.verdict == "sound"
    results = [measured_with_part_moved(labelled, right, kind) for kind in MOVES]
    results.append(replace(labelled, options=WRONG_OPTIONS["arena"](labelled, right)).analyse())
    wrong = [result for result in results if find_hits(labelled, result).mean() < WRONG_SHARE]
    assert len(wrong) >= 3 and all(result.verdict != "sound" for result in wrong)


def test_a_lone_thing_that_never_stirs_is_doubted():
    assert kinds(track(film(np.tile([100.0, 80], (60, 1))))) == ["lifeless"]
