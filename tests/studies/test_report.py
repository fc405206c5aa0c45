"""What a study makes of its sheet, and what its report says."""

import json

import numpy as np
import pandas as pd
import pytest
from support import loop, shared, store_tracks

import arenatrack
from arenatrack.assays.compartments import COMPARTMENTS
from arenatrack.assays.track import TRACK
from arenatrack.studies.template import guess_from_name

PLATFORM, OPPOSITE = np.array([25.0, 25.0]), np.array([-25.0, -25.0])


def run_study(folder, sheet, **options):
    pd.DataFrame(sheet).to_csv(folder / "sheet.csv", index=False)
    notice = arenatrack.study(folder / "r", folder / "s", sheet=folder / "sheet.csv", **options)
    tables = {path.stem: pd.read_csv(path) for path in (folder / "s").glob("*.csv")}
    return notice, tables, (folder / "s/study.html").read_text("utf-8")


def measure_swims(folder, swims):
    """Each is a path in cm at 5 frames a second, in a pool of 120 cm."""
    rows = [(name, frame / 5, *xy) for name, path in swims.items() for frame, xy in enumerate(path)]
    pd.DataFrame(rows, columns=["track", "time_s", "x_cm", "y_cm"]).to_csv(folder / "swims.csv", index=False)
    arenatrack.measure(folder / "swims.csv", folder / "r", circle="0,0,60", platform="25,25", time_limit_s=20)


def swim_to(goal, seconds):
    return np.linspace((50, -20), goal, round(5 * seconds) + 1)


def test_probes_among_training_days_stay_out_of_the_learning_curve(tmp_path):
    swims, sheet = {}, []
    for animal in range(6):
        for day in (1, 2, 3):
            swims[f"a{animal}d{day}"] = swim_to(PLATFORM, 16 - 4 * day + (animal * day % 7) / 5)
            sheet.append({"recording": f"a{animal}d{day}", "day": day, "type": ""})
        swims[f"a{animal}d4"] = loop(101, 3, PLATFORM * (0.4 + 0.01 * animal), (12, 12 + animal))
        sheet.append({"recording": f"a{animal}d4", "day": 4, "type": "Probe"})
    sheet = [row | {"animal": row["recording"][1], "group": "xy"[int(row["recording"][1]) % 2]} for row in sheet]
    measure_swims(tmp_path, swims)
    _, tables, page = run_study(tmp_path, sheet)

    latencies = tables["groups"].query("measure == 'latency_or_limit_s'")
    assert set(latencies["day"]) == {"1", "2", "3", "all"} and latencies["mean"].max() < 14
    assert tables["models"].query("measure == 'latency_or_limit_s' and effect == 'day'")["p"].item() < 0.001
    probes = tables["trials"].query("phase == 'probe'")
    assert (probes["duration_s"] == 20).all() and (probes["target_quadrant_fraction"] > 0.4).all()
    assert (probes["opposite_site_crossings"] == 0).all()
    assert page.index("Findings") < page.index("was above chance") < page.index("<img")


def test_the_sheet_gives_each_days_platform_and_the_reversal_stands_apart(tmp_path):
    goals = {1: PLATFORM, 2: PLATFORM, 3: OPPOSITE}
    swims = {f"a{animal}d{day}": swim_to(goals[day], 8 + animal + day / 5) for animal in range(4) for day in goals}
    measure_swims(tmp_path, swims)
    sheet = [
        {"recording": f"a{animal}d{day}", "animal": animal, "group": animal % 2, "day": day, "platform": f"{x};{y}"}
        for animal in range(4)
        for day, (x, y) in goals.items()
    ]
    trials = run_study(tmp_path, sheet)[1]["trials"]
    assert trials.groupby("day")["phase"].first().tolist() == ["training", "training", "reversal"]
    assert trials["latency_s"].notna().all()
    assert np.isnan(pd.read_csv(tmp_path / "r/a0d3/summary.csv")["latency_s"][0])  # the folder is left as it was


@pytest.mark.long
def test_both_groups_of_the_40_real_probes_are_above_chance(tmp_path):
    folder = shared("tracks/anymaze")
    options = {"circle": "216,224.5,209", "platform": "287.5,301", "pool_diameter_cm": 150, "time_limit_s": 100}
    arenatrack.measure(sorted(folder.glob("*.csv")), tmp_path / "r", **options)
    notice, tables, _ = run_study(tmp_path, pd.read_csv(folder / "sheet.txt").assign(type="probe"))
    chance = tables["chance"].query("measure == 'target_quadrant_fraction'")
    assert chance["mean"].tolist() == pytest.approx([0.406, 0.477], abs=0.003) and (chance["p_holm"] < 0.001).all()
    assert notice.lines[0].count("was above chance") == 2
    assert "latency_or_limit_s" not in set(tables["models"]["measure"])


@pytest.mark.long
def test_the_flies_genotypes_are_compared(tmp_path):
    arenatrack.rhythms(shared("tracks/fly-activity/dams_sample.txt"), tmp_path / "r")
    groups = ["long"] * 10 + ["short"] * 11 + ["wild"] * 11
    _, tables, page = run_study(tmp_path, {"recording": "dams_sample", "animal": range(1, 33), "group": groups})
    assert tables["groups"].query("measure == 'period_h'")["mean"].tolist() == pytest.approx(
        [27.7, 19.1, 24.3], abs=0.4
    )
    assert tables["models"].query("measure == 'period_h'")["p"].item() < 0.001
    assert "Fisher" in page and (tmp_path / "s/figures/mean_day.svg").is_file()


def store_loops(folder, turns, verdicts=()):
    for number, own in enumerate(turns):
        store_tracks(TRACK, folder / f"r/rat{number}", {"1": loop(50, own)}, 0.1, px_per_cm=5)
    for number, verdict in dict(verdicts).items():
        path = folder / f"r/rat{number}/summary.csv"
        pd.read_csv(path).assign(verdict=verdict).to_csv(path, index=False)
    count = len(turns)
    return {"recording": [f"rat{n}" for n in range(count)], "animal": range(count), "group": ["a", "b"] * (count // 2)}


def test_failed_trials_are_left_out_and_the_sheet_overrules(tmp_path):
    sheet = store_loops(tmp_path, np.linspace(1, 2, 8), {0: "failed", 1: "failed"})
    _, tables, page = run_study(tmp_path, sheet | {"include": ["", "yes", "no", "", "", "", "", ""]})
    assert tables["left_out"]["recording"].tolist() == ["rat0", "rat2"] and len(tables["trials"]) == 6
    assert "Trials that are left out" in page
    run_study(tmp_path, sheet | {"include": "yes"})
    assert not (tmp_path / "s/left_out.csv").exists()


def test_a_conclusion_that_rests_on_doubtful_trials_is_named(tmp_path):
    turns = [1.0, 1.1, 1.1, 1.0, 1.05, 3.0, 1.0, 3.1, 1.1, 3.2, 1.0, 3.0]
    sheet = store_loops(tmp_path, turns, dict.fromkeys([5, 7, 9, 11], "doubtful"))
    notice, _, page = run_study(tmp_path, sheet, measures=["distance_cm"])
    assert any("a conclusion changes: Distance" in warning for warning in notice.warnings) and "open dot" in page


def test_a_labs_own_scores_give_bias_and_limits_of_agreement(tmp_path):
    sheet = store_loops(tmp_path, np.linspace(1, 2, 6))
    ours = [pd.read_csv(tmp_path / f"r/rat{n}/summary.csv")["distance_cm"][0] for n in range(6)]
    errors = np.array([1.0, 3, 1, 3, 1, 3])
    row = run_study(tmp_path, sheet | {"own_distance_cm": ours - errors})[1]["agreement"].iloc[0]
    assert row[["bias", "upper_limit"]].tolist() == pytest.approx([2, 2 + 1.96 * errors.std(ddof=1)], abs=0.001)
    assert (tmp_path / "s/figures/agreement_distance_cm.png").is_file()


def test_the_first_minute_is_tested_against_the_last(tmp_path):
    for number in range(8):
        steps = np.where(np.arange(181) <= 90, 0.2, 0.05) * (1 + number / 20) + 0.01 * (number % 3)
        path = np.column_stack([300 + 100 * np.cos(np.cumsum(steps)), 200 + 100 * np.sin(np.cumsum(steps))])
        store_tracks(COMPARTMENTS, tmp_path / f"r/box{number}", {"1": path}, 1, px_per_cm=10)
    sheet = {"recording": [f"box{n}" for n in range(8)], "animal": range(8), "group": ["blue", "green"] * 4}
    _, tables, page = run_study(tmp_path, sheet)
    assert tables["trials"]["first_minute_speed_cm_s"][0] == pytest.approx(2, rel=0.01)
    assert tables["models"].query("measure == 'minute_speed_cm_s' and effect == 'minute'")["p"].item() < 0.001
    assert "Typical paths" in page and "Mann-Whitney U" in page
    assert json.loads((tmp_path / "r/box0/run.json").read_text())["version"] in page


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/data/day2/rat07_t3.mp4", ("rat07", "2", "3", "")),
        ("C:\\Session 4\\Mouse-12 trial 1 probe.avi", ("Mouse-12", "4", "1", "probe")),
        ("/home/d2/m5_d03_t2.mp4", ("m5", "3", "2", "")),
        ("/home/t1/concentration10.mp4", ("", "", "", "")),
        ("rat1_rat2_day3.mp4", ("", "3", "", "")),
        ("rat1_and_more-arena-2", ("", "", "", "")),
    ],
)
def test_the_template_reads_animal_day_and_trial_from_a_name(path, expected):
    guessed = guess_from_name(path)
    assert (guessed["animal"], guessed["day"], guessed["trial"], guessed["type"]) == expected


@pytest.mark.long
def test_a_misspelt_type_is_asked_about_and_a_phase_of_the_labs_own_is_not(tmp_path):
    types = ["training", "pretraining", "cued", "prove"]
    measure_swims(tmp_path, {f"a{n}": swim_to(PLATFORM, 8 + n) for n in range(4)})
    sheet = {"recording": [f"a{n}" for n in range(4)], "animal": range(4), "group": "x", "type": types}
    (warning,) = [warning for warning in run_study(tmp_path, sheet)[0].warnings if "phase of its own" in warning]
    assert '"prove"' in warning and "meant probe" in warning


def test_the_users_zones_and_the_centre_are_compared_and_one_name_for_two_animals_is_told(tmp_path):
    for number in range(4):
        paths = {"1": loop(100, 1 + number, (150, 200)), "2": loop(100, 2 + number, (300, 200))}
        store_tracks(TRACK, tmp_path / f"results/v{number}", paths, 0.1, animals=2, zones="Food cup=0,0,160,400")
    columns = ["recording", "track", "animal", "group"]
    sheet = pd.DataFrame([(f"v{n // 2}", n % 2 + 1, f"m{n}", "ab"[n // 4]) for n in range(8)], columns=columns)
    sheet.loc[1, "animal"] = "m0"
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    study = arenatrack.study(tmp_path / "results", out=tmp_path / "study", sheet=tmp_path / "sheet.csv")
    assert {"time_food_cup_s", "time_centre_s"} <= set(study.summary["measure"])
    assert sum("Lines 2 and 3 of the sheet were filmed at the same time" in text for text in study.warnings) == 1


@pytest.mark.parametrize(
    ("second", "probe", "share"),
    [
        ({"day": 2, "type": "reversal"}, {"day": 3}, 0),
        ({"day": 2, "type": "reversal", "trial": 2}, {"day": 2, "trial": 1}, 1),
        ({"day": 2, "type": "shift"}, {"day": 3}, 0),
        ({"day": 2, "type": "visible"}, {"day": 3}, 1),
    ],
)
@pytest.mark.long
def test_a_probe_is_scored_for_the_hidden_platform_that_came_before_it(tmp_path, second, probe, share):
    swims, sheet = {}, []
    for animal in range(4):
        swims |= {f"{animal}a": swim_to(PLATFORM, 8 + animal), f"{animal}b": swim_to(OPPOSITE, 9 + animal)}
        swims[f"{animal}p"] = loop(101, 3, PLATFORM, (5, 5 + animal))
        lines = {"a": {"day": 1}, "b": second | {"platform": "-25;-25"}, "p": probe | {"type": "probe"}}
        sheet += [
            {"recording": f"{animal}{n}", "animal": animal, "group": animal % 2} | own for n, own in lines.items()
        ]
    measure_swims(tmp_path, swims)
    probes = run_study(tmp_path, sheet)[1]["trials"].query("phase == 'probe'")
    assert probes["target_quadrant_fraction"].tolist() == [share] * 4


@pytest.mark.long
def test_a_reversal_is_told_by_places_and_not_by_how_they_are_written(tmp_path):
    cells = {1: "", 2: "25.5;25", 3: "25;24.5", 4: "-25;-25"}
    goals = {day: OPPOSITE if day == 4 else PLATFORM for day in cells}
    measure_swims(tmp_path, {f"{a}d{day}": swim_to(goals[day], 8 + a + day / 5) for a in range(4) for day in cells})
    sheet = [
        {"recording": f"{animal}d{day}", "animal": animal, "group": animal % 2, "day": day, "platform": cell}
        for animal in range(4)
        for day, cell in cells.items()
    ]
    notice, tables, _ = run_study(tmp_path, sheet)
    assert tables["trials"].groupby("day")["phase"].first().tolist() == ["training"] * 3 + ["reversal"]
    assert "elsewhere from day 4 on" in " ".join(notice.warnings)
    sheet[5]["platform"] = "59;59"
    with pytest.raises(arenatrack.UsageError, match=r"Line 7 of sheet\.csv \(1d2\)"):
        run_study(tmp_path, sheet)


def test_one_name_in_two_tanks_is_pointed_out(tmp_path):
    for number in range(8):
        store_tracks(TRACK, tmp_path / f"r/{number}", {"1": loop(50, 1 + number / 4)}, 0.1)
    sheet = [{"recording": n, "animal": n % 2, "group": n // 4, "tank": n // 2} for n in range(8)]
    assert "more than one tank" in " ".join(run_study(tmp_path, sheet, pairing="unpaired")[0].warnings)


def test_a_barnes_trial_that_is_stopped_before_others_find_the_target_is_pointed_out(tmp_path):
    for number in range(4):
        store_tracks(TRACK, folder := tmp_path / f"r/{number}", {"1": loop(50 + 20 * number, 1 + number / 4)}, 0.1)
        summary = pd.read_csv(folder / "summary.csv").assign(primary_latency_s=[np.nan, 6, 7, np.nan][number])
        summary.to_csv(folder / "summary.csv", index=False)
    sheet = [{"recording": number, "animal": number, "group": number % 2} for number in range(4)]
    assert "No target is visited in 0, which" in " ".join(run_study(tmp_path, sheet)[0].warnings)


def test_an_animal_of_a_group_that_was_never_found_has_failed(tmp_path):
    result = store_tracks(TRACK, tmp_path / "pair", {"1": loop(50), "2": np.full((50, 2), np.nan)}, 0.1)
    assert result.summary["verdict"].tolist() == ["sound", "failed"] and "never found" in result.summary["warnings"][1]


def test_a_probe_keeps_a_platform_that_was_given_for_it_alone(tmp_path):
    swims = {f"{animal}a": swim_to(PLATFORM, 8 + animal) for animal in range(4)}
    measure_swims(tmp_path, swims | {f"{animal}p": loop(101, 3, OPPOSITE, (5, 5 + animal)) for animal in range(4)})
    arenatrack.measure(sorted((tmp_path / "r").glob("?p")), platform="-25,-25")
    sheet = [
        {"recording": f"{animal}{name}", "animal": animal, "group": animal % 2, "type": kind}
        for animal in range(4)
        for name, kind in (("a", ""), ("p", "probe"))
    ]
    assert run_study(tmp_path, sheet)[1]["trials"].query("phase == 'probe'")["target_quadrant_fraction"].eq(1).all()


def test_types_that_days_or_groups_tell_apart_make_no_phases_on_land(tmp_path):
    for number in range(16):
        store_tracks(TRACK, tmp_path / f"r/{number}", {"1": loop(50, 1 + number * 7 % 16 / 4)}, 0.1)
    sheet = [{"recording": n, "animal": n % 8, "group": n % 2, "day": n // 8, "type": "ab"[n // 8]} for n in range(16)]
    sheet[0]["type"] = ""
    assert "day" in set(run_study(tmp_path, sheet)[1]["models"]["effect"])
