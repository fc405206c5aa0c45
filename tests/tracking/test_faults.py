"""Each case in shared/faults about tracking or decoding gives what its case.json expects."""

import json

import numpy as np
import pytest
from support import shared

import arenatrack
from benchmarks.labelled import parse_options


def run(name, out=None, **more):
    folder = shared(f"faults/{name}")
    command, file, *words = json.loads((folder / "case.json").read_text())["command"]
    return getattr(arenatrack, command.replace("-", "_"))(folder / file, out, **parse_options(words), **more)


@pytest.fixture(scope="module")
def mouse_px():
    """Where the mouse is in the clips that were made from the open field, at half its size and frame rate."""
    truth = np.loadtxt(shared("recordings/openfield-mouse-round/truth.csv"), delimiter=",", skiprows=1)
    return (truth[:1200:2, 2:] - 0.5) / 2


@pytest.mark.parametrize(
    "name",
    [
        "infrared-switch-no-animal",
        "moved-bedding-tracked-silently",
        "passing-shadow-no-animal",
        "shadow-at-start-learnt-as-animal",
        "thick-tether-tracked-silently",
    ],
)
def test_light_shadows_bedding_and_a_cable_leave_the_mouses_track_as_it_was(name, mouse_px):
    result = run(name)
    row = result.summary.iloc[0]
    assert np.hypot(*(result.tracks[0].xy_px - mouse_px).T).max() < 7
    assert (row["seen_fraction"], row["immobile_s"], result.warnings) == (1, 0, [])
    assert row["duration_s"] == pytest.approx(39.93, abs=0.01)
    assert row["distance_px"] == pytest.approx(719, rel=0.03)


def test_a_bumped_camera_is_followed_and_its_shift_is_no_distance(tmp_path, mouse_px):
    result = run("camera-bump-is-absent", tmp_path)
    row = result.summary.iloc[0]
    assert (row["seen_fraction"], round(row["duration_s"], 2)) == (1, 39.93)
    assert row["distance_px"] == pytest.approx(719, rel=0.01)
    assert len(result.warnings) == 1 and "The camera moved" in result.warnings[0]
    # Positions lie on the animal in each frame, so they move with the picture.
    offsets = result.tracks[0].xy_px - mouse_px
    assert np.hypot(*(np.median(offsets[400:], axis=0) - np.median(offsets[:400], axis=0))) > 10
    assert arenatrack.measure(result.folder).summary["distance_px"][0] == pytest.approx(row["distance_px"])


def test_a_blank_picture_loses_the_animal_and_says_so():
    result = run("blank-picture-is-absent-silently")
    assert result.track["state"].tolist() == ["seen"] * 300 + ["lost"] * 150
    assert result.summary.loc[0, ["duration_s", "seen_fraction"]].tolist() == pytest.approx([29.93, 0.67], abs=0.01)
    assert "dark or blank in 150 frames" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "frames", "duration_s", "distance_px"),
    [("old-x264-444-called-damaged", 720, 47.93, 997), ("field-coded-mts-called-damaged", 200, 7.96, 292)],
)
def test_a_sound_file_is_tracked_whole(name, frames, duration_s, distance_px):
    result = run(name)
    assert (result.track["state"].tolist(), result.warnings) == (["seen"] * frames, [])
    assert result.summary["duration_s"][0] == pytest.approx(duration_s, abs=0.01)
    assert result.summary["distance_px"][0] == pytest.approx(distance_px, rel=0.01)


@pytest.mark.parametrize(
    ("name", "distance_cm", "is_lost"),
    [
        ("maze-dive-after-release-shortens-latency", 281, True),  # of the 335, as the way under water is not seen
        ("maze-visible-platform-no-arrival", 335, False),
        ("maze-waving-flag-no-animal", 335, False),
    ],
)
def test_a_dive_a_visible_platform_and_a_flag_leave_release_and_latency_right(name, distance_cm, is_lost):
    row = run(name).summary.iloc[0]
    assert row["release_frame"] == 16
    assert row["latency_s"] == pytest.approx(16.6, abs=0.3)
    assert row["distance_cm"] == pytest.approx(distance_cm, rel=0.03)
    assert ("lost" in row["warnings"]) == is_lost


@pytest.mark.parametrize("options", [{}, {"platform": "215,215"}])
def test_an_animal_that_is_lifted_to_the_platform_has_not_arrived(options):
    result = run("maze-lifted-to-platform-scored-as-arrival", **options)
    assert result.summary["latency_s"].isna().all()
    assert result.spans["1"][1] == pytest.approx(614, abs=3)
    assert any("hand" in warning for warning in result.warnings)


def test_a_swaying_cable_does_not_hide_freezing():
    result = run("swaying-cable-hides-freezing")
    assert result.summary["freezing_percent"][0] == pytest.approx(52, abs=2) and result.verdict == "sound"


def test_an_animal_in_a_dim_chamber_is_not_taken_for_bare_floor():
    result = run("dim-chamber-right-but-failed")
    row = result.summary.iloc[0]
    assert (row["time_light_s"], row["time_dark_s"]) == pytest.approx((7.4, 11.6), abs=0.1)
    assert (row["transitions"], result.verdict) == (2, "sound")


def test_a_nose_that_leaps_off_the_body_visits_no_hole():
    row = run("nose-jumps-become-hole-visits").summary.iloc[0]
    assert (row["primary_errors"], row["hole_sequence"], row["search_strategy"]) == (0, "T", "direct")


def test_a_hand_whose_sleeve_has_the_rooms_shade_still_holds_the_animal():
    result = run("maze-release-while-still-held")
    assert (result.summary["release_frame"][0], result.verdict) == (62, "sound")


def test_an_animal_that_is_lifted_from_the_platform_has_arrived():
    row = run("maze-lifted-from-platform-no-arrival").summary.iloc[0]
    assert (row["release_frame"], row["verdict"]) == (75, "sound")
    assert (row["arrival_frame"], row["distance_cm"]) == pytest.approx((508, 316), abs=3)
