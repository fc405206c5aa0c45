import os
import re
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from desktop import running, until
from support import film, loop, shell, store_tracks

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze
from arenatrack.studies.statistics import compare_groups, holm, per_animal

SMALL = Trial(size=(256, 192), frames_per_s=10, search_s=3, float_s=0, rest_s=4, lifted_out=False)


def made_up_trials(random, effect):
    """Animals differ more than their trials do, which is what counting trials as samples gets wrong."""
    rows = [
        (group, animal, level + effect * (group == "b"))
        for group in "ab"
        for animal, level in enumerate(random.normal(0, 1, 10))
    ]
    return pd.DataFrame(
        [(g, a, level + random.normal(0, 0.3)) for g, a, level in rows for _ in range(8)],
        columns=["group", "animal", "x"],
    )


def test_a_planted_effect_is_found_and_without_one_about_5_percent_of_studies_see_one():
    random = np.random.default_rng(0)

    def share_significant(effect, studies):
        tests = [compare_groups(per_animal(made_up_trials(random, effect), ["x"])) for _ in range(studies)]
        return np.mean([test["mann_whitney_p_holm"][0] < 0.05 for test in tests])

    assert 0.02 <= share_significant(0, 300) <= 0.075
    assert share_significant(2, 30) >= 0.9


def test_holms_steps():
    assert holm(pd.Series([0.04, 0.01, 0.03, 0.5])) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_a_template_is_written_and_rows_that_match_nothing_are_named(tmp_path):
    for number in range(9):
        store_tracks(TRACK, tmp_path / f"r/rat{number}", {"1": loop(50, 1 + number / 4)}, 0.1, px_per_cm=5)
    assert "Fill in" in shell("study", tmp_path / "r", "--out", tmp_path / "s").output
    sheet = pd.read_csv(tmp_path / "s/sheet.csv").assign(
        animal=range(9), group=["<b>$a$"] * 4 + ["Treated", "treated"] * 2 + ["x"]
    )
    sheet.loc[[0, 8], "recording"] = ["C:\\videos\\RAT0.mp4", "rat99"]
    sheet.rename(columns=str.title).to_excel(tmp_path / "sheet.xlsx", index=False, startrow=2)
    notice = arenatrack.study(tmp_path / "r", tmp_path / "s", sheet=tmp_path / "sheet.xlsx")
    assert "Line 12" in notice.warnings[0] and "rat8" in notice.warnings[1]
    test = notice.summary.query("measure == 'distance_cm'").iloc[0]
    assert test[["animals", "other_animals", "rank_biserial", "mann_whitney_p"]].tolist() == pytest.approx(
        [4, 4, -1, 2 / 70]
    )
    assert "<b>" not in (tmp_path / "s/study.html").read_text("utf-8")
    assert "&lt;b&gt;$a$</text>" in (tmp_path / "s/figures/distance_cm.svg").read_text("utf-8")
    assert "The scale was 5 pixels per cm." in (tmp_path / "s/methods.txt").read_text("utf-8")


@pytest.mark.long
def test_a_study_runs_from_one_fiji_dialog_to_its_report(imagej, tmp_path):
    """Set STUDY_VIDEOS=117 and --timeout=0 for a study of the water-maze paper's size."""
    (tmp_path / "videos").mkdir()
    rows = [(f"trial{n}", n // 3, "ab"[n // 3 % 2], 1 + n % 3) for n in range(int(os.environ.get("STUDY_VIDEOS", 12)))]
    for seed, (name, _, group, day) in enumerate(rows):
        simulate_water_maze(
            tmp_path / f"videos/{name}.mp4", replace(SMALL, seed=seed, search_s=4 - day + 5 * (group == "b"))
        )
    pd.DataFrame(rows, columns=["recording", "animal", "group", "day"]).to_csv(tmp_path / "sheet.csv", index=False)
    with imagej.started():
        imagej.choose("Analyze Study...")
        imagej.fill(
            "Analyze Study",
            str(tmp_path / "videos"),
            3,
            str(tmp_path / "study"),
            2,
            str(tmp_path / "sheet.csv"),
            2,
            ["Down", "Down"],
            1,
            "126",
        )
        until((tmp_path / "study/tests.csv").exists, 250 + 5 * len(rows))
        imagej.window("Results")
    trials, tests = pd.read_csv(tmp_path / "study/trials.csv"), pd.read_csv(tmp_path / "study/tests.csv")
    assert len(trials) == len(rows) and trials["latency_s"].notna().all()
    assert tests.query("measure == 'latency_or_limit_s' and day == 'all'")["rank_biserial"].tolist() == [-1]


def test_a_batch_skips_what_is_done_and_shows_doubtful_trials_first(mouse_video, tmp_path):
    for name in "abc":
        shutil.copy(mouse_video, tmp_path / f"{name}.mp4")

    def skipped(**options):
        return [done.was_skipped for done in arenatrack.track(tmp_path, tmp_path / "out", jobs=1, **options).done]

    assert skipped() == [False] * 3
    shutil.rmtree(tmp_path / "out/a")  # as if the run had been stopped
    (tmp_path / "out/c/corrections.csv").write_text("animal,kind,frame,x_px,y_px\n1,position,50,30,30\n")
    assert skipped() == [False, True, False]
    assert skipped(px_per_cm=5) == skipped(px_per_cm=5, redo=True) == [False] * 3
    write_video(tmp_path / "d.mp4", film(np.vstack([loop(60), np.full((40, 2), np.nan)])), 25)
    assert skipped(px_per_cm=5) == [True, True, True, False]
    assert re.findall(r'src="./(.)/check.png"', (tmp_path / "out/index.html").read_text("utf-8"))[0] == "d"


def test_failed_trials_share_the_platform_that_the_others_reveal(tmp_path):
    trials = {"a": SMALL, "b": replace(SMALL, search_s=5), "c": replace(SMALL, platform=False, search_s=6)}
    platform_px, _, _ = (
        simulate_water_maze(tmp_path / f"{name}.mp4", trial).platform_px for name, trial in trials.items()
    )
    summary = arenatrack.water_maze(tmp_path, tmp_path / "out", platform="shared", pool_diameter_cm=126, jobs=1).summary
    assert (
        summary["latency_s"].notna().tolist() == [True, True, False] and summary["gallagher_proximity_cm"].notna().all()
    )
    assert arenatrack.open_result(tmp_path / "out/c").zones[-1].centre == pytest.approx(platform_px, abs=2)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(mouse_video, tmp_path):
    for number in range(8):
        shutil.copy(mouse_video, tmp_path / f"{number}.mp4")
    dask, quiet = Path(sys.executable).with_name("dask"), {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    listen = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    worker = [dask, "worker", *listen, "--nthreads", 1, "--no-nanny"]
    with (
        running(dask, "scheduler", "--port", 0, *listen, **quiet),
        running(*worker, **quiet) as doomed,
        running(*worker, **quiet),
    ):
        address = until(
            lambda: (
                (tmp_path / "s.json").exists()
                and (tmp_path / "s.json").read_text().partition('"address": "')[2].split('"')[0]
            )
        )
        killer = threading.Thread(
            target=lambda: until(lambda: len(list(tmp_path.glob("cluster/[0-9]"))) >= 2) and doomed.kill()
        )
        killer.start()
        batch = arenatrack.track(tmp_path, tmp_path / "cluster", scheduler=address)
        killer.join()
    assert (len(batch.done), batch.failures) == (8, [])
    arenatrack.track(tmp_path / "0.mp4", tmp_path / "local", setup=tmp_path / "cluster/setups/rig-1")
    assert {(done.folder / "track.csv").read_text() for done in batch.done} == {
        (tmp_path / "local/0/track.csv").read_text()
    }


def test_a_lines_folder_counts(tmp_path):
    for day, turns in (("day1", 1), ("day2", 2)):
        (tmp_path / day).mkdir()
        for name in "ab":
            write_video(tmp_path / day / f"{name}.mp4", film(loop(40, turns + (name == "b") / 4)), 25)

    def study(*lines):
        (tmp_path / "sheet.csv").write_text("\n".join(["recording,animal,group,type", *lines]))
        return " ".join(arenatrack.study(tmp_path / "r", sheet=tmp_path / "sheet.csv", out=tmp_path / "s").warnings)

    arenatrack.track(tmp_path / "day1", tmp_path / "r", jobs=1)
    assert "from another folder: day2/b.mp4 in day1" in study("day1/a.mp4,1,x,test", "day2/b.mp4,2,y,test")
    arenatrack.track(tmp_path / "day2", tmp_path / "r", jobs=1)
    warnings = study("day1/a.mp4,1,x,test", "day2/a.mp4,1,x,test", "day2/b.mp4,2,y,test")
    assert pd.read_csv(tmp_path / "s/trials.csv")["recording"].tolist() == ["a", "a-2", "b-2"]
    assert "another folder" not in warnings
