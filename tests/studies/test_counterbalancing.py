"""Objects and chambers that change sides between animals, and phases outside the water maze."""

import shutil

import numpy as np
import pandas as pd
import pytest

import arenatrack
from arenatrack.simulation.apparatus import CENTRE, FRAMES_PER_S, box_floor, film_walk, walk

LEFT, RIGHT = (110, 170), (290, 170)
OPTIONS = {"frame_interval_s": 1 / FRAMES_PER_S, "px_per_cm": 4}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Mice 0 and 2 stay longer on the right, and 1 and 3 on the left. The novel object was clicked on the right."""
    out = tmp_path_factory.mktemp("objects")
    for mouse in range(4):
        left_s, right_s = (1, 3 + mouse / 4) if mouse % 2 == 0 else (3 + mouse / 4, 1)
        path = walk([CENTRE, (142, 170), left_s, CENTRE, (258, 170), right_s, CENTRE, (260, 100), (60, 100)])
        frames = np.array(film_walk(box_floor([LEFT, RIGHT]), path))
        result = arenatrack.objects(frames, out / "new", objects=[LEFT], novel=[RIGHT], **OPTIONS)
        shutil.move(result.folder, out / f"m{mouse}")
    shutil.rmtree(out / "new")
    return out


def study(results, folder, sheet, **options):
    pd.DataFrame({"recording": ["m0", "m1", "m2", "m3"], "group": "all"} | sheet).to_csv(folder / "s.csv", index=False)
    notice = arenatrack.study(results, folder / "s", sheet=folder / "s.csv", **options)
    return " ".join(notice.warnings), {path.stem: pd.read_csv(path) for path in (folder / "s").glob("*.csv")}


def test_the_sheet_says_which_object_is_novel(results, tmp_path):
    _, tables = study(results, tmp_path, {"animal": range(4), "novel": ["novel", "Object 1"] * 2})
    assert tables["trials"]["discrimination_index"].between(0.4, 0.6).all()
    with pytest.raises(arenatrack.UsageError, match="Choose: object 1, novel"):
        study(results, tmp_path, {"animal": range(4), "novel": "left"})


def test_a_lone_novel_object_is_doubted(results, tmp_path):
    assert "is the only one" in arenatrack.measure(results / "m1", tmp_path, novel=[LEFT]).doubts[0].cause


def test_the_sheet_says_which_chamber_is_preferred_and_renamed_chambers_are_pointed_out(results, tmp_path):
    for mouse in range(4):
        names = "social,empty" if mouse % 2 else "empty,social"
        arenatrack.measure(results / f"m{mouse}", tmp_path / "r", assay="chambers", chambers=names)
    assert "empty and social in different trials" in study(tmp_path / "r", tmp_path, {"animal": range(4)})[0]
    warnings, tables = study(tmp_path / "r", tmp_path, {"animal": range(4), "preferred": "social"})
    trials = tables["trials"]
    assert (np.sign(trials["preference_index"]) == np.sign(trials["time_social_s"] - trials["time_empty_s"])).all()
    assert "different trials" not in warnings


@pytest.mark.parametrize("second_factor", ["auto", "phase"])
def test_two_phases_are_not_averaged(results, tmp_path, second_factor):
    sheet = {"animal": [1, 1, 2, 2], "phase": ["test", "probe"] * 2}
    _, tables = study(results, tmp_path, sheet, second_factor=second_factor)
    assert sorted(tables["chance"]["mean"]) == pytest.approx([-0.5, 0.5], abs=0.1)
