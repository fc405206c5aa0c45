import contextlib
import itertools
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from roifile import ROI_TYPE, ImagejRoi

from arenatrack import Ellipse, Polygon, StorageError, UsageError, open_recording
from arenatrack.storage.light_log import read_light_changes
from arenatrack.storage.rois import read_regions, regions_to_zip
from arenatrack.storage.safe_writing import replacing_folder
from arenatrack.storage.settings_file import read_toml
from arenatrack.storage.signals import read_signal
from arenatrack.tabular.tables import read_csv, write_csv
from arenatrack.tabular.text import read_text

pytestmark = pytest.mark.windows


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


def test_a_table_of_frame_times_is_read_as_a_german_excel_saves_it(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((3, 8, 8), np.uint8), imagej=True, metadata={"axes": "TYX"})
    text = "Kamera 2\r\nFrame;Time (s);Clock time\r\n0;0;13.03.2026 08:00\r\n1;1,5;\r\n\r\n2;2,25;\r\n"
    (tmp_path / "a.times.csv").write_bytes(text.encode("utf-16"))
    with open_recording(tmp_path / "a.tif") as recording:
        assert (recording.times_s().tolist(), recording.start_time()) == ([0, 1.5, 2.25], datetime(2026, 3, 13, 8))


def test_a_signals_time_may_be_any_column_and_its_unit_counts(tmp_path):
    (tmp_path / "a.csv").write_text("EMG,Time (ms)\n1,0\n3,2\n")
    signal = read_signal(tmp_path / "a.csv", 1, 0)
    assert (signal.time_s.tolist(), signal.values.tolist()) == ([0, 0.002], [-1, 1])


def test_an_empty_cell_in_the_light_log_is_refused_unless_it_ends_a_cut_last_line(tmp_path):
    start, head = datetime.fromisoformat("2026-03-13T08:00Z"), "clock_time,light,level,ramp_s\n"
    (tmp_path / "lights.csv").write_text(f"{head}2026-03-13T08:00:05Z,blue,1,0\n2026-03-13T08:0")
    assert read_light_changes(tmp_path, start) == [(5, "blue", 1, 0)]
    (tmp_path / "lights.csv").write_text(f"{head}2026-03-13T08:00:05Z,blue,,0\n")
    with pytest.raises(UsageError, match="line 2 has no level"):
        read_light_changes(tmp_path, start)
