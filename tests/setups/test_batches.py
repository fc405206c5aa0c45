"""A batch learns a set-up for each of its rigs, keeps it, and decodes no more than it must."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import bumped, errors_px, film, loop, round_floor, shared, write_trials

import arenatrack
from arenatrack.recordings.video import VideoRecording
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze
from benchmarks.labelled import RIGHT_SHARE, find_hits, read_corpus_folder
from benchmarks.trials import area_spread, bumped_copy, compare_bumped, cut_into_trials

BOXES = {name: film(loop(80, turns)) for name, turns in (("a", 1), ("c", -1.2), ("e", 1.4))}
SWIM = Trial(size=(256, 192), frames_per_s=15, search_s=3, float_s=0)


def setups_of(batch):
    records = [json.loads((done.folder / "run.json").read_text("utf-8")) for done in batch.done]
    return [record["setup"]["name"] for record in records], [record["arenas"] for record in records]


def test_each_rig_gets_one_setup_and_its_trials_one_arena(tmp_path):
    pools = {name: film(loop(80, turns), round_floor()) for name, turns in (("b", 1), ("d", 1.3))}
    videos = write_trials(tmp_path, **BOXES, **pools)
    batch = arenatrack.track(videos, videos / "out", jobs=2, arena_size_cm="40x30")
    (a, b, c, d, e), arenas = setups_of(batch)
    assert a == c == e != b == d and arenas[0] == arenas[2] == arenas[4] and arenas[1] == arenas[3]
    assert sorted(folder.name for folder in (videos / "out/setups").iterdir()) == ["rig-1", "rig-2"]
    # The set-ups' own pictures are no recordings.
    assert [done.was_skipped for done in arenatrack.track(videos, videos / "out", arena_size_cm="40x30").done] == [
        True
    ] * 5


def test_trials_that_are_added_later_take_the_saved_setup_and_change_no_earlier_number(tmp_path):
    videos = write_trials(tmp_path / "in", e=BOXES["e"])
    arenatrack.track(videos, tmp_path / "out", jobs=1)
    before = (tmp_path / "out/e/summary.csv").read_bytes()
    batch = arenatrack.track(write_trials(videos, a=BOXES["a"], c=BOXES["c"]), tmp_path / "out", jobs=1)
    names, arenas = setups_of(batch)
    assert names == ["rig-1"] * 3 and arenas[0] == arenas[1] == arenas[2]
    arenatrack.track(videos, tmp_path / "out", jobs=1, redo=True)
    assert (tmp_path / "out/e/summary.csv").read_bytes() == before


@pytest.mark.parametrize("is_given", [False, True])
def test_other_zones_and_another_scale_need_no_decoding(tmp_path, monkeypatch, is_given):
    videos = write_trials(tmp_path / "in", **BOXES)
    setup = tmp_path / "box" if is_given else None
    if is_given:
        arenatrack.setup(videos, setup)
    first = arenatrack.track(videos, tmp_path / "out", jobs=1, setup=setup).summary
    monkeypatch.delattr(VideoRecording, "bursts")
    monkeypatch.delattr(VideoRecording, "pictures")
    changes = {"zones": [arenatrack.Polygon.rectangle("left", 0, 0, 120, 180)], "px_per_cm": 4}
    if is_given:
        arenatrack.setup(setup, setup, **changes)
    second = arenatrack.track(videos, tmp_path / "out", jobs=1, setup=setup, **({} if is_given else changes)).summary
    assert second["distance_cm"].tolist() == pytest.approx((first["distance_px"] / 4).tolist())
    assert second["time_left_percent"][0] == pytest.approx(50, abs=3)
    if not is_given:  # the saved one is fit to be published with these results
        assert json.loads((tmp_path / "out/setups/rig-1/setup.json").read_text("utf-8"))["summary"]["zones"] == "left"


def test_another_option_of_tracking_gets_a_setup_of_its_own(tmp_path):
    videos = write_trials(tmp_path / "in", **BOXES)
    arenatrack.track(videos, tmp_path / "out", jobs=1)
    names, arenas = setups_of(arenatrack.track(videos, tmp_path / "out", jobs=1, arena_shape="frame"))
    assert names == ["rig-2"] * 3 and arenas[0][0]["shape"] == "frame"


def test_a_scale_that_is_given_is_doubted_where_the_camera_has_zoomed(tmp_path):
    videos = write_trials(tmp_path, **BOXES, z=bumped(BOXES["a"], (0, 0), 0, 0.92)[0])
    assert [[doubt.kind for doubt in done.doubts] for done in arenatrack.track(videos, px_per_cm=5, jobs=1).done] == [
        *[[]] * 3,
        ["scale"],
    ]
    by_size = arenatrack.track(videos, arena_size_cm="40x30", jobs=1).summary
    assert by_size["distance_cm"][3] == pytest.approx(by_size["distance_cm"][0], rel=0.01)


def test_two_coats_on_one_rig_are_both_expected(tmp_path):
    whites = {name: film(loop(80, turns), level=255) for name, turns in (("b", 1), ("d", -1.3))}
    batch = arenatrack.track(write_trials(tmp_path, **BOXES, **whites), tmp_path / "out", jobs=1)
    assert setups_of(batch)[0] == ["rig-1"] * 5 and set(batch.summary["verdict"]) == {"sound"}
    assert errors_px(arenatrack.open_result(tmp_path / "out/b"), loop(80, 1)).max() < 3


def test_a_shared_platform_is_part_of_a_setup_and_stays_when_trials_are_added(tmp_path):
    videos = tmp_path / "in"
    videos.mkdir()
    truth = simulate_water_maze(videos / "a.mp4", SWIM)
    simulate_water_maze(videos / "b.mp4", replace(SWIM, platform=False, search_s=6))
    options = {"platform": "shared", "pool_diameter_cm": 126}
    before = arenatrack.water_maze(videos, tmp_path / "out", jobs=1, **options).summary
    simulate_water_maze(videos / "c.mp4", replace(SWIM, search_s=5))
    after = arenatrack.water_maze(videos, tmp_path / "out", jobs=1, **options).summary
    assert after["gallagher_proximity_cm"][:2].tolist() == pytest.approx(before["gallagher_proximity_cm"], abs=1e-3)
    assert len({arenatrack.open_result(tmp_path / "out" / name).zones[-1].centre for name in "abc"}) == 1

    arenatrack.setup(videos, tmp_path / "pool", assay="water-maze", **options)
    result = arenatrack.water_maze(videos / "b.mp4", setup=tmp_path / "pool")
    assert result.zones[-1].centre == pytest.approx(truth.platform_px, abs=2) and pd.isna(
        result.summary["latency_s"][0]
    )


@pytest.mark.long
def test_a_real_open_field_in_five_trials_has_one_arena(tmp_path):
    trials = cut_into_trials(read_corpus_folder(shared("corpus/tether-led-open-field")), tmp_path / "in")
    batch = arenatrack.track(tmp_path / "in", tmp_path / "out", jobs=1)
    results = [arenatrack.open_result(done.folder) for done in batch.done]
    assert area_spread(results) < 0.03 and not results[0].observation.arena_is_guess
    hits = [find_hits(trial, result) for trial, result in zip(trials, results, strict=True) if len(trial.truth)]
    assert np.concatenate(hits).mean() >= RIGHT_SHARE


@pytest.mark.long
def test_a_real_trial_keeps_its_distance_and_zone_times_after_a_bump(tmp_path):
    trial = read_corpus_folder(shared("corpus/vulintus-open-field"))
    arenatrack.setup(trial.input, tmp_path / "box")
    still = arenatrack.track(trial.input, setup=tmp_path / "box")
    moved = arenatrack.track(bumped_copy(trial, still, tmp_path / "bumped.mp4"), setup=tmp_path / "box")
    distance_share, zone_points = compare_bumped(still, moved)
    assert distance_share < 0.02 and zone_points < 3


def test_a_trial_that_is_added_by_itself_takes_the_saved_setup_if_it_is_of_that_rig(tmp_path):
    out = tmp_path / "out"
    batch = arenatrack.track(write_trials(tmp_path / "in", a=BOXES["a"], c=BOXES["c"]), out, jobs=1)
    saved = {file: file.read_bytes() for file in (out / "setups/rig-1").iterdir()}
    later = write_trials(tmp_path / "later", e=BOXES["e"], pool=film(loop(80), round_floor()))
    result = arenatrack.track(later / "e.mp4", out, px_per_cm=4)
    assert result.arenas[0].describe() == setups_of(batch)[1][0][0]
    other = arenatrack.track(later / "pool.mp4", out)
    assert other.verdict == "sound" and other.observation.details.placement is None
    assert saved == {file: file.read_bytes() for file in saved}


def test_a_batch_says_which_settings_it_replaces_and_which_setup_it_passes_over(tmp_path, caplog):
    videos, out = write_trials(tmp_path / "in", a=BOXES["a"], c=BOXES["c"]), tmp_path / "out"
    arenatrack.track(videos, out, jobs=1)
    arenatrack.measure(out, last_s=2)
    arenatrack.track(videos, out, jobs=1)
    assert "Earlier results differ in last_s" in caplog.text

    arenatrack.setup(out / "setups/rig-1", out / "setups/rig-1", arena="30,20,210,160")
    arenatrack.track(videos, out, jobs=1)
    assert "To use rig-1, which differs in arena" in caplog.text


@pytest.mark.parametrize("is_given", [False, True])
def test_a_study_warns_of_unequal_times_and_of_two_scales_on_one_rig(tmp_path, is_given):
    def warnings():
        return " ".join(arenatrack.study(out, tmp_path / "study", sheet=tmp_path / "sheet.csv").warnings)

    videos, out = write_trials(tmp_path / "in", **BOXES, g=film(loop(80, 0.8))), tmp_path / "out"
    if is_given:
        arenatrack.setup(videos, tmp_path / "box", px_per_cm=5)
    arenatrack.track(videos, out, jobs=1, **({"setup": tmp_path / "box"} if is_given else {"px_per_cm": 5}))
    (tmp_path / "sheet.csv").write_text("recording,animal,group\na,1,x\nc,2,x\ne,3,y\ng,4,y\n")
    assert not re.search("trials last|px.per.cm", warnings())
    assert "blue ring" not in (tmp_path / "study/study.html").read_text("utf-8")

    arenatrack.measure([out / "e", out / "g"], last_s=1, px_per_cm=2)
    assert re.search("differ in --px-per-cm.* The trials last from 1 to 3 s", warnings())


def kinds_of(batch):
    return [sorted(doubt.kind for doubt in done.doubts) for done in batch.done]


def test_pixels_that_are_given_belong_to_the_first_recording_though_most_lie_otherwise(tmp_path):
    zoomed = {name: bumped(frames, (12, 0), 0, 0.92)[0] for name, frames in BOXES.items()}
    videos = write_trials(tmp_path, **zoomed, _first=BOXES["a"])
    options = {"px_per_cm": 5, "zones": [arenatrack.Polygon.rectangle("left", 0, 0, 120, 180)], "jobs": 1}
    paths = [videos / f"{name}.mp4" for name in ("_first", *zoomed)]
    assert kinds_of(arenatrack.track(paths, **options)) == [[], *[["scale", "unlike the batch"]] * 3]
    assert kinds_of(arenatrack.track(paths, drawn_on=videos / "c.mp4", **options)) == [["scale"], [], [], []]


def test_one_scale_in_pixels_is_doubted_on_a_second_rig_and_the_study_sees_two_sizes(tmp_path):
    large = {f"z{name}": BOXES[name].repeat(2, axis=1).repeat(2, axis=2) for name in "ac"}
    videos, out = write_trials(tmp_path / "in", a=BOXES["a"], c=BOXES["c"], **large), tmp_path / "out"
    assert kinds_of(arenatrack.track(videos, out, jobs=1)) == [[]] * 4
    assert kinds_of(arenatrack.measure(out, px_per_cm=5)) == [[], [], ["scale"], ["scale"]]

    def warnings():
        (tmp_path / "sheet.csv").write_text("recording,animal,group\na,1,x\nc,2,y\nza,3,x\nzc,4,y\n")
        return " ".join(arenatrack.study(out, sheet=tmp_path / "sheet.csv", out=tmp_path / "study").warnings)

    assert kinds_of(arenatrack.measure([out / "za", out / "zc"], px_per_cm=10)) == [[], []]
    assert kinds_of(arenatrack.track(videos, out, px_per_cm=5, jobs=1)) == [[], [], ["scale"], ["scale"]]
    assert kinds_of(arenatrack.track(sorted(videos.glob("z*")), out, px_per_cm=10, redo=True, jobs=1)) == [[], []]
    arenatrack.measure(out, px_per_cm=5)
    assert re.search(r"The floor is (1\.99|2\.0\d) times as wide in z", warnings())
    assert kinds_of(arenatrack.measure(out, arena_size_cm="40x30")) == [[]] * 4
    assert "times as wide" not in warnings()
    assert "floor's size of 40 x 30 cm" in (tmp_path / "study/methods.txt").read_text("utf-8")
    for name, right in (("a", 100), ("c", 140)):
        arenatrack.measure(out / name, zones=[arenatrack.Polygon.rectangle("left", 20, 15, right, 165)])
    assert "The zone left is 1.22 times as wide in c as in a" in warnings()


def test_a_recording_that_was_replaced_is_pointed_out(tmp_path, caplog):
    for frames in (BOXES["a"], BOXES["c"]):
        arenatrack.track(write_trials(tmp_path / "in", a=frames), tmp_path / "out", jobs=1)
    assert "Its new result is a-2, and a is still of the old file" in caplog.text


def test_places_that_are_given_later_belong_to_the_first_recording_too(tmp_path):
    moved = {name: bumped(frames, (12, 0), 0)[0] for name, frames in BOXES.items()}
    arenatrack.track(write_trials(tmp_path / "in", **{"1": BOXES["a"]}, **moved), tmp_path / "out", jobs=1)
    later = arenatrack.measure(tmp_path / "out", zones=[arenatrack.Polygon.rectangle("left", 0, 0, 120, 180)])
    assert kinds_of(later) == [[], *[["unlike the batch"]] * 3]


def test_trials_that_are_added_apart_take_the_shared_platform(tmp_path):
    for day in ("first", "later"):
        (tmp_path / day).mkdir()
    truth = simulate_water_maze(tmp_path / "first/a.mp4", SWIM)
    for name, search_s in (("b", 6), ("c", 5)):
        simulate_water_maze(tmp_path / f"later/{name}.mp4", replace(SWIM, platform=False, search_s=search_s))
    options = {"out": tmp_path / "out", "platform": "shared", "pool_diameter_cm": 126}
    arenatrack.water_maze(tmp_path / "first", jobs=1, **options)
    alone = arenatrack.water_maze(tmp_path / "later/b.mp4", **options)
    arenatrack.water_maze([tmp_path / "later/c.mp4"], jobs=1, **options)
    for result in (alone, arenatrack.open_result(tmp_path / "out/c")):
        assert result.zones[-1].centre == pytest.approx(truth.platform_px, abs=2)


def test_a_well_that_has_left_the_picture_is_not_called_empty(tmp_path):
    wells = "in=20,15,220,165;out=230,15,430,165"
    result = arenatrack.compartments(BOXES["a"], frame_interval_s=0.04, arena=wells)
    assert result.summary["verdict"].tolist() == ["sound", "failed"]


def test_measuring_with_a_setup_says_which_of_a_trials_own_places_it_replaces(tmp_path, caplog):
    videos = write_trials(tmp_path / "in", a=BOXES["a"])
    arenatrack.setup(videos, tmp_path / "box", zones="left=0,0,120,180")
    arenatrack.track(videos, tmp_path / "out", setup=tmp_path / "box", jobs=1)
    arenatrack.measure(tmp_path / "out", setup=tmp_path / "box")
    assert "loses" not in caplog.text
    arenatrack.measure(tmp_path / "out", zones="left=0,0,100,180")
    arenatrack.measure(tmp_path / "out", setup=tmp_path / "box")
    assert "a loses its own zones to the set-up" in caplog.text
