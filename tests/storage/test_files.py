import contextlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from roifile import ROI_TYPE, ImagejRoi

from arenatrack import Ellipse, Polygon, StorageError, UsageError
from arenatrack.storage.rois import read_regions, regions_to_zip
from arenatrack.storage.safe_writing import replacing_folder
from arenatrack.storage.settings_file import read_toml
from arenatrack.storage.tables import read_csv, write_csv
from arenatrack.storage.text import read_text


def test_regions_survive_a_roi_set(tmp_path):
    square = np.array([(0, 0), (50, 0), (50, 50), (0, 50)])
    regions = [
        Ellipse.circle("pool", 100.25, 80.5, 60.75),
        Ellipse("tilted 水", 100, 80, 60, 40, 30),
        Polygon.through("ring", square, square / 5 + 10),
    ]
    (tmp_path / "a.zip").write_bytes(regions_to_zip(regions))
    for read, written in zip(read_regions(tmp_path / "a.zip"), regions, strict=True):
        assert (read.name, type(read)) == (written.name, type(written))
        assert np.vstack(read.outlines()) == pytest.approx(np.vstack(written.outlines()), abs=1e-3)
    assert regions[2].area_px2 == 2400


def test_imagejs_pixel_corners_become_pixel_centres(tmp_path):
    ImagejRoi(roitype=ROI_TYPE.RECT, left=0, top=0, right=2, bottom=1).tofile(tmp_path / "nest.roi")
    (region,) = read_regions(tmp_path / "nest.roi")
    assert (region.name, region.bounds) == ("nest", (-0.5, -0.5, 1.5, 0.5))


def test_a_file_that_is_no_roi_is_refused(tmp_path):
    (tmp_path / "a.roi").write_text("hello")
    with pytest.raises(UsageError, match="ROI Manager"):
        read_regions(tmp_path / "a.roi")


def test_names_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path):
    table = pd.DataFrame({"recording": ["=1+1", "007", "NA", "'-é"], "speed_px_s": [-1.5, 2, np.nan, 0]})
    write_csv(tmp_path / "a.csv", table)
    assert (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()[1] == "'=1+1,-1.5"
    assert read_csv(tmp_path / "a.csv")["recording"].tolist() == table["recording"].tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_settings_are_read_as_notepad_saves_them(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes(
        '# año\r\narena = "C:\\new\\tést.roi"\r\nzones = "D:\\\\z.zip"\r\n'.encode(encoding)
    )
    assert read_toml(tmp_path / "a.toml") == {"arena": "C:\\new\\tést.roi", "zones": "D:\\z.zip"}


def test_a_write_that_fails_leaves_the_old_folder_whole(tmp_path):
    (tmp_path / "rat").mkdir()
    (tmp_path / "rat/track.csv").write_text("old")
    with pytest.raises(StorageError, match="No space"), replacing_folder(tmp_path / "rat", ["track.csv"]) as draft:
        (draft / "track.csv").write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.name for path in tmp_path.iterdir()] == ["rat"]
    assert (tmp_path / "rat/track.csv").read_text() == "old"


def test_a_code_page_is_the_systems_own_and_the_guess_is_told(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("locale.getencoding", lambda: "cp936")
    (tmp_path / "a.csv").write_bytes("小鼠".encode("gbk"))
    assert read_text(tmp_path / "a.csv") == "小鼠" and "code page 936" in caplog.text


@pytest.mark.parametrize(("locks", "outcome"), [(2, "new"), (99, "old")])
def test_a_folder_that_windows_locks_is_waited_for_and_else_left_whole(tmp_path, monkeypatch, locks, outcome):
    (tmp_path / "rat").mkdir()
    (tmp_path / "rat/track.csv").write_text("old")
    tries, replace = itertools.count(), Path.replace

    def locked(source, target):
        if next(tries) < locks:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    refusal = pytest.raises(StorageError, match="another program") if outcome == "old" else contextlib.nullcontext()
    with refusal, replacing_folder(tmp_path / "rat", ["track.csv"]) as draft:
        (draft / "track.csv").write_text("new")
    assert [path.read_text() for path in tmp_path.glob("*/*")] == [outcome]
