"""Properties that hold for any input. The examples are drawn from a fixed seed."""

import io
import json
import struct
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arenatrack import ArenaTrackError, Ellipse, Polygon
from arenatrack.assays.water_maze import WATER_MAZE
from arenatrack.fiji.wire import read_message
from arenatrack.fiji.worker import serve
from arenatrack.model.result import Correction, Observation, Source
from arenatrack.model.track import Appearance, track_through
from arenatrack.storage.corrections_file import read_corrections, write_corrections
from arenatrack.storage.other_tracks import read_other_tracks
from arenatrack.storage.rois import read_regions, regions_to_zip
from arenatrack.tabular.tables import read_csv, write_csv

quickly = settings(derandomize=True, database=None, deadline=None, max_examples=40)
seeds = st.integers(0, 10_000)
names = st.text(st.characters(exclude_categories=["Cc", "Cs", "Z"]), min_size=1, max_size=12)


def swim(seed):
    random = np.random.default_rng(seed)
    angle, radius = (
        np.cumsum(random.normal(0, 0.05, 300)),
        80 * np.abs(np.sin(1 + np.cumsum(random.normal(0, 0.03, 300)))),
    )
    return np.cumsum(random.uniform(0.02, 0.06, 300)), radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def measured(time_s, xy, turn=((1, 0), (0, 1)), shift=(200, 200), zones=()):
    track = track_through("1", time_s, xy @ np.array(turn) + shift, Appearance("dark", 0, 0, 0, 20, 8, 130))
    observation = Observation(
        Source("a", "", 0, ""), [Ellipse.circle("arena", *shift, 100)], [track], {"trail": np.zeros((9, 9))}
    )
    platform = tuple(np.array([30, 40]) @ np.array(turn) + shift)
    options = WATER_MAZE.settings(pool_diameter_cm=120, platform=platform, probe=True, zones=zones)
    return WATER_MAZE.measure(observation, options, []).summary.iloc[0]


@quickly
@given(seeds, st.floats(0, 7), st.booleans(), st.floats(100, 2000), st.floats(100, 2000))
def test_measures_do_not_change_under_shift_rotation_or_mirroring(seed, angle, mirrored, x, y):
    turn = np.array([(np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))]) * (1, -1 if mirrored else 1)
    plain, moved = (
        row.filter(regex="^(?!.*_(ne|nw|se|sw)_)")
        for row in (measured(*swim(seed)), measured(*swim(seed), turn, (x, y)))
    )
    if mirrored:  # which turns clockwise into anticlockwise
        moved = moved.rename(lambda name: name.replace("clockwise", "anticlockwise").replace("antianti", ""))
    assert moved.to_dict() == {
        name: pytest.approx(value, rel=1e-6, abs=1e-6, nan_ok=True) if isinstance(value, float) else value
        for name, value in plain.to_dict().items()
    }


@quickly
@given(seeds, st.floats(120, 280))
def test_the_times_in_zones_that_tile_the_arena_add_up_to_the_duration(seed, border):
    row = measured(
        *swim(seed), zones=[Polygon.rectangle("a", 0, 0, border, 400), Polygon.rectangle("b", border, 0, 400, 400)]
    )
    for zones in (["a", "b"], ["ne", "nw", "se", "sw"]):
        assert sum(row[f"time_{zone}_s"] for zone in zones) == pytest.approx(row["duration_s"])
        assert sum(row[f"distance_{zone}_cm"] for zone in zones) == pytest.approx(row["distance_cm"])


@quickly
@given(
    st.lists(
        st.tuples(names, st.floats(-1e12, 1e12) | st.just(np.nan), st.integers(-(10**9), 10**9), st.booleans()),
        min_size=1,
    )
)
def test_tables_round_trip(rows):
    table = pd.DataFrame(rows, columns=["animal", "x_px", "count", "follow"])
    with tempfile.TemporaryDirectory() as folder:
        write_csv(Path(folder) / "a.csv", table)
        back = read_csv(Path(folder) / "a.csv")
    assert back.drop(columns="x_px").to_dict() == table.drop(columns="x_px").to_dict()
    assert back["x_px"].tolist() == pytest.approx(table["x_px"].tolist(), abs=5.1e-5, rel=1e-14, nan_ok=True)


@quickly
@given(names, st.integers(0, 10**7), st.floats(-100, 4000), st.floats(3, 900))
def test_corrections_and_regions_round_trip(name, frame, x, radius):
    corrections = [
        Correction(name, "position", frame, round(x, 2), 0.0),
        Correction("007", "swap", frame, partner=name),
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_corrections(Path(folder), corrections)
        assert read_corrections(Path(folder)) == corrections
        (Path(folder) / "a.zip").write_bytes(regions_to_zip([circle := Ellipse.circle(name, x, 500, radius)]))
        (back,) = read_regions(Path(folder) / "a.zip")
    assert (back.name, back.bounds) == (name, pytest.approx(circle.bounds, abs=1e-3))


@quickly
@given(
    st.sampled_from([b"", b"Iout", b"PK\x03\x04", b"time,x,y\n", b"scorer\nbodyparts\ncoords,x,y\n"]),
    st.binary(max_size=200),
)
def test_readers_meet_any_bytes_with_a_plain_error(start, rest):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "a.csv").write_bytes(start + rest)
        for read in (
            read_regions,
            lambda path: read_other_tracks(path, None, None),
            lambda path: read_other_tracks(path, 1, None),
        ):
            try:
                assert isinstance(read(path), list)
            except ArenaTrackError as error:
                assert str(error).endswith(".")


values = st.recursive(
    st.none() | st.integers() | st.text(max_size=5), lambda inner: st.lists(inner, max_size=2), max_leaves=3
)
messages = st.fixed_dictionaries(
    {"kind": st.sampled_from(["command", "open", "frame", "close", "event", "cancel", "?"])},
    optional={
        "name": st.just("track") | values,
        "options": values,
        "rois": values,
        "frame": values,
        "unattended": st.just(True),
    },
)


@quickly
@given(st.lists(messages, max_size=4), st.binary(max_size=60))
def test_the_worker_answers_every_request_and_survives_any_bytes(requests, noise):
    texts = [json.dumps(request).encode() for request in requests]
    answers = io.BytesIO()
    serve(io.BytesIO(b"".join(struct.pack(">ii", len(text), 0) + text for text in texts) + noise), answers)
    answers.seek(0)
    endings = [message for message in iter(lambda: read_message(answers), None) if message.fields.get("last")]
    assert len(endings) == sum(request["kind"] in ("command", "open", "frame", "close") for request in requests)
