import json

import cv2
import numpy as np
import pandas as pd
import pytest
from support import shared

import arenatrack
from arenatrack.simulation.identity import score_identities

pytestmark = pytest.mark.long


def distances(result, table):
    return np.hypot(*(result.tracks[0].xy_px[table["frame"]] - table[["x", "y"]].to_numpy()).T)


def test_the_hand_release_trial_matches_its_labels():
    folder = shared("recordings/mwm-hand-release")
    about, truth = json.loads((folder / "about.json").read_text()), pd.read_csv(folder / "truth.csv")
    result = arenatrack.water_maze(folder / about["media"])
    pool, label = result.arenas[0], about["pool"]
    assert np.hypot(pool.x_px - label["cx"], pool.y_px - label["cy"]) <= 6
    assert abs(pool.radius_px - label["radius"]) <= 6
    assert abs(result.summary["release_frame"][0] - about["release_frame"]) <= 2
    assert distances(result, truth[truth["frame"] >= about["release_frame"]]).max() <= about["body_length_px"] / 4
    assert result.summary["arrival_frame"].isna().all()


@pytest.mark.parametrize(("scale", "invert"), [(0.45, False), (1.5, True)])
def test_that_trial_gives_the_same_swim_at_another_size_and_polarity(scale, invert):
    path = shared("recordings/mwm-hand-release/tracking_output.mp4")
    frames = np.array(
        [
            cv2.resize(f.image.T, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            for f in arenatrack.open_recording(path).frames()
        ]
    )
    original = arenatrack.water_maze(path, pool_diameter_cm=120).summary
    changed = arenatrack.water_maze(
        255 - frames if invert else frames, frame_interval_s=0.2, pool_diameter_cm=120
    ).summary
    assert changed["release_frame"][0] <= 3
    assert changed["distance_cm"][0] == pytest.approx(original["distance_cm"][0], rel=0.015)


def test_the_open_field_mouse_agrees_with_two_other_trackers():
    folder = shared("recordings/openfield-mouse-round")
    result = arenatrack.track(folder / "mouse_video.mp4")
    for name in ("truth.csv", "peer_idtracker.csv"):
        assert np.mean(distances(result, pd.read_csv(folder / name)) <= 55 / 4) >= 0.99
    assert result.warnings == []


def test_all_48_wells_are_found_and_each_holds_a_fly():
    result = arenatrack.compartments(shared("recordings/wells-48-flies/singletrack_48arena_high_contrast.mp4"))
    centres = np.array([arena.centre for arena in result.arenas]).reshape(6, 8, 2)
    assert (np.diff(centres[..., 0], axis=1) > 100).all() and (np.diff(centres[..., 1], axis=0) > 100).all()
    assert not result.summary["empty"].any()
    assert result.summary["seen_fraction"].min() > 0.85 and result.summary["seen_fraction"].mean() > 0.98


def test_flies_in_tubes_are_told_from_pupal_cases_even_when_still():
    folder = shared("recordings/tubes-20-flies")
    tubes = [
        arenatrack.Polygon.rectangle(f"{left} {row}", left, 148 + 63.6 * row, left + 605, 202 + 63.6 * row)
        for left in (20, 650)
        for row in range(10)
    ]
    result = arenatrack.compartments(folder / "arena_10x2_sortTubes.mp4", arena=tubes)
    errors = [
        np.hypot(*(result.tracks[a].xy_px[f] - (x, y))) for f, a, x, y in pd.read_csv(folder / "truth.csv").values
    ]
    assert (np.reshape(errors, (2, 20)) <= 28 / 2).all(axis=0).sum() >= 18


@pytest.mark.parametrize(
    ("still", "bodies"),
    [
        (0, [(1480, 360)]),
        (1, [(1000, 700)]),
        (2, [(130, 240), (450, 850), (1030, 930)]),
        (3, [(850, 140), (940, 820), (1100, 980)]),
        (4, [(1680, 160)]),
        (5, [(950, 780)]),
    ],
)
def test_every_crayfish_is_segmented_in_a_still(still, bodies):
    """The places are model-labelled, to about 50 px."""
    path = sorted(shared("recordings/crayfish-stills").glob("frames/*"))[still]
    result = arenatrack.compartments(path) if len(bodies) == 1 else arenatrack.track(path, animals=len(bodies))
    found = np.array([track.xy_px[0] for track in result.tracks])
    assert np.hypot(*(found - bodies).T).max() < 650 / 4
    assert any("recognised by" in warning for warning in result.warnings)


def test_each_robot_keeps_its_colours_identity():
    folder = shared("recordings/colour-robots-3")
    result = arenatrack.encounters(folder / "training068.mp4", marks="a=pink,b=purple,c=green")
    shares = [
        [
            np.mean(np.hypot(*(track.xy_px[labels["frame"]] - labels[["x", "y"]].to_numpy()).T) <= 0.7 * 170)
            for track in result.tracks
        ]
        for _, labels in pd.read_csv(folder / "truth.csv").groupby("animal")
    ]
    assert sorted(np.argmax(shares, axis=1)) == [0, 1, 2] and np.max(shares, axis=1).min() >= 0.97


@pytest.mark.parametrize(
    ("name", "animals"), [("flies-2-courting/clip.mp4", 2), ("flies-3-touching/three_flies.mp4", 3)]
)
def test_touching_flies_keep_their_identities(name, animals):
    path = shared(f"recordings/{name}")
    score = score_identities(arenatrack.track(path, animals=animals), pd.read_csv(path.with_name("truth.csv")), 75 / 2)
    assert score["switches"] == 0 and score["identity"] >= 0.98


def test_the_bees_readable_tags_keep_steady_names():
    result = arenatrack.tags(shared("recordings/tags-aruco-bumblebees/example-naps-annotated.mp4"), family="aruco")
    assert (result.summary["seen_fraction"] > 0.8).sum() >= 2 and len(result.tracks) >= 5
    for track in result.tracks:  # no name leaps to another bee, which is a body length of 250 px away
        seen = np.flatnonzero(track.state == 0)
        assert (np.hypot(*np.diff(track.xy_px[seen], axis=0).T) / np.diff(seen)).max() < 60
