"""A user who has looked can dismiss a doubt."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import film, loop, shell, write_trials

import arenatrack
from arenatrack.model.errors import UsageError


def hiding(first, stop):
    path_px = loop(100)
    path_px[first:stop] = np.nan
    return film(path_px)


@pytest.fixture
def doubted(tmp_path):
    write_trials(tmp_path / "in", mouse=hiding(30, 55))
    result = arenatrack.track(tmp_path / "in/mouse.mp4", tmp_path / "out")
    assert [doubt.kind for doubt in result.doubts] == ["lost"]
    return result


def test_a_dismissed_doubt_becomes_a_note_survives_a_new_analysis_and_can_be_undone(doubted, tmp_path):
    assert shell("review", doubted.folder, "--dismiss", "lost").exit_code == 0
    again = arenatrack.track(tmp_path / "in/mouse.mp4", tmp_path / "out", max_gap_s=0.2)
    assert (again.verdict, again.doubts, again.dismissed) == ("sound", [], doubted.doubts)
    assert again.notes == again.warnings == [f"Dismissed in review: {doubted.doubts[0].cause}"]
    assert pd.read_csv(tmp_path / "out/summary.csv")["verdict"].tolist() == ["sound"]
    assert json.loads((again.folder / "run.json").read_text())["dismissed"][0]["kind"] == "lost"
    assert not (again.folder / "doubts.csv").exists()
    assert arenatrack.review(again.folder, undo=True).verdict == "doubtful"


def test_it_does_not_cover_a_doubt_of_its_kind_in_other_frames(doubted):
    arenatrack.review(doubted.folder, dismiss="lost")
    write_trials(doubted.folder.parent.parent / "in", other=hiding(60, 85))
    other = arenatrack.track(doubted.folder.parent.parent / "in/other.mp4", doubted.folder.parent)
    shutil.copy(doubted.folder / "corrections.csv", other.folder)
    assert arenatrack.open_result(other.folder).verdict == "doubtful"


def test_a_doubt_that_is_not_there_cannot_be_dismissed(doubted):
    with pytest.raises(UsageError, match="lost"):
        arenatrack.review(doubted.folder, dismiss="jumps")
    assert not (doubted.folder / "corrections.csv").exists()


def test_the_studys_report_names_the_recording(doubted, tmp_path):
    arenatrack.review(doubted.folder, dismiss="lost")
    write_trials(tmp_path / "more", **{f"m{number}": film(loop(60, 1 + number / 9)) for number in range(3)})
    arenatrack.track(tmp_path / "more", tmp_path / "out", jobs=1)
    (tmp_path / "sheet.csv").write_text("recording,animal,group\nmouse,1,a\nm0,2,a\nm1,3,b\nm2,4,b\n")
    arenatrack.study(tmp_path / "out", sheet=tmp_path / "sheet.csv", out=tmp_path / "study")
    (page,) = (tmp_path / "study").glob("*.html")
    assert "Doubts were dismissed in review in 1 recording: mouse (lost)." in page.read_text("utf-8")


def test_it_does_not_cover_another_cause_of_its_kind(tmp_path):
    video = write_trials(tmp_path, mouse=film(loop(60))) / "mouse.mp4"
    folder = arenatrack.track(video, tmp_path / "out", arena_size_cm="40x80").folder
    assert arenatrack.review(folder, dismiss="scale").verdict == "sound"
    assert shell("track", video, "--arena-size-cm", "40x80", "--max-gap-s", 0.2, "--out", folder.parent).exit_code == 0
    assert arenatrack.open_result(folder).verdict == "sound"
    assert arenatrack.measure(folder, arena_size_cm="40x800").verdict == "doubtful"
