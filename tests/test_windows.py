"""What users of Windows and macOS meet. Most of it is tested on every system."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest
from desktop import BRIEF_RUN, IJ_JAR
from support import ROOT, film, loop, program, require, shell

import arenatrack
from arenatrack.model.cores import count_threads
from arenatrack.recordings.opening import find_recordings
from arenatrack.storage.checkpoint import Checkpoint, checkpoint_path
from arenatrack.studies.workers import local_workers

pytestmark = pytest.mark.windows
on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows does this: see `make test-windows`")


@pytest.fixture(scope="module")
def analysed(mouse_video, tmp_path_factory):
    return arenatrack.track(mouse_video, tmp_path_factory.mktemp("analysed")).folder


@pytest.fixture
def result(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "résultats 1" / "mouse")


@pytest.fixture
def fiji(tmp_path):
    (tmp_path / "Fiji à moi/plugins").mkdir(parents=True)
    return tmp_path / "Fiji à moi"


def test_read_only_files_do_not_block_a_result_and_the_users_stay_so(result):
    (result / "notes.txt").write_text("mine")
    for name in ("notes.txt", "track.csv"):
        (result / name).chmod(stat.S_IREAD)
    for scale in (2, 4):
        arenatrack.measure(result, px_per_cm=scale)
    assert not list(result.parent.glob(".*.old")) and (result / "notes.txt").read_text() == "mine"
    assert not (result / "notes.txt").stat().st_mode & stat.S_IWRITE


def test_a_result_is_measured_from_within_and_the_shell_stays_in_it(result, monkeypatch):
    (result / "notes.txt").write_text("mine")
    monkeypatch.chdir(result)
    assert shell("measure", ".", "--px-per-cm", 2).exit_code == 0
    assert "distance_cm" in pd.read_csv("summary.csv") and Path("notes.txt").read_text() == "mine"


@on_windows
def test_a_table_that_is_open_in_excel_is_named_as_the_cause_and_nothing_is_lost(result):
    before = (result / "summary.csv").read_bytes()
    with (result / "summary.csv").open(), pytest.raises(arenatrack.ArenaTrackError, match="open in another program"):
        arenatrack.measure(result, px_per_cm=2)
    assert (result / "summary.csv").read_bytes() == before


def test_corrections_and_set_ups_are_on_the_disk_when_they_are_saved(result, mouse_video, tmp_path, monkeypatch):
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.fstat(handle).st_ino) or fsync(handle))
    arenatrack.review(result, frame=20, position=(100, 100))
    arenatrack.setup(mouse_video, assay="track", out=tmp_path / "setup")
    assert {file.stat().st_ino for file in [result / "corrections.csv", *(tmp_path / "setup").iterdir()]} <= synced


@pytest.mark.parametrize("kept", [0, 3, 100, -20])
def test_a_checkpoint_that_is_cut_short_is_not_used(tmp_path, kept):
    checkpoint = Checkpoint(checkpoint_path(tmp_path / "a"), "origin", {})
    checkpoint.save("key", {"values": np.arange(99)})
    assert checkpoint.load("key")["values"][-1] == 98
    checkpoint.path.write_bytes(checkpoint.path.read_bytes()[:kept])
    assert checkpoint.load("key") is None


def test_a_memory_cards_own_folders_are_left_out(tmp_path, monkeypatch, caplog):
    for folder in ("DCIM", "$RECYCLE.BIN/S-1-5", "System Volume Information", "locked"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "a.mp4").touch()
    iterdir = Path.iterdir

    def guarded(folder):
        if folder.name in ("System Volume Information", "locked"):
            raise PermissionError(13, "Access is denied")
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", guarded)
    assert find_recordings(tmp_path) == [tmp_path / "DCIM/a.mp4"]
    assert "locked may not be read" in caplog.text and "System" not in caplog.text


@on_windows
def test_a_folder_as_powershell_completes_it_is_explained():
    line = f'"{sys.executable}" -m arenatrack track ".\\lot 1\\" --out results'
    assert 'as in ".\\lot 1"' in subprocess.run(line, capture_output=True, text=True).stderr


@on_windows
def test_a_path_that_is_too_long_is_named_as_the_cause(result, tmp_path):
    with pytest.raises(arenatrack.ArenaTrackError, match="too long for Windows"):
        arenatrack.measure(result, out=tmp_path / ("a" * 130) / ("b" * 130))


def test_a_result_is_not_named_after_a_device(tmp_path):
    (tmp_path / "t.csv").write_text("track,time,x,y\ncon.1,0,60,60\ncon.1,1,70,60\n")
    assert arenatrack.measure(tmp_path / "t.csv", out=tmp_path / "out").folder.name == "con_.1"


def test_a_log_in_a_windows_code_page_has_plain_minus_signs():
    code = "from arenatrack.cli import main; main.callback(); print('\\u22122 \\u9f20')"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.stdout == "-2 \\u9f20\n"


def test_a_worker_keeps_to_its_share_of_the_cores():
    with local_workers(os.cpu_count()) as pool:
        assert pool.submit(count_threads).result() == 1


def test_a_wmv_with_b_frames_is_whole_and_in_order(tmp_path):
    frames = film(loop(60))
    with av.open(tmp_path / "a.wmv", "w") as container:
        stream = container.add_stream("libx264", 25, options={"bf": "3", "g": "20"}, width=240, height=180)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        container.mux(stream.encode())
    with arenatrack.open_recording(tmp_path / "a.wmv") as recording:
        nearest = [np.abs(frames - frame.image.astype(int)).sum(axis=(1, 2)).argmin() for frame in recording.frames()]
        assert nearest[1:-1] == list(range(1, 59)) and not recording.damage


def test_a_smrx_file_names_the_library_that_it_needs(tmp_path, monkeypatch):
    from arenatrack.storage import signals

    monkeypatch.setattr(signals, "find_spec", lambda name: None)
    (tmp_path / "a.smrx").touch()
    with pytest.raises(arenatrack.UsageError, match="sonpy"):
        signals.read_signal(tmp_path / "a.smrx", 1, 0)


@on_windows
def test_updating_while_fiji_is_open_says_to_close_it(fiji):
    arenatrack.install_fiji(fiji)
    with (fiji / "plugins/ArenaTrack_.jar").open("rb"), pytest.raises(arenatrack.ArenaTrackError, match="Close Fiji"):
        arenatrack.install_fiji(fiji)


@on_windows
def test_a_macro_in_imagej_runs_a_folder(fiji, mouse_video, analysed, tmp_path):
    require(IJ_JAR.is_file(), "ImageJ is not installed")
    arenatrack.install_fiji(fiji)
    videos = tmp_path / "vidéos du jour"
    videos.mkdir()
    for name in ("souris é", "souris 2"):
        shutil.copy(mouse_video, videos / f"{name}.mp4")
    options = f"input=[{videos}] out=[{tmp_path / 'résultats'}] jobs=2".replace("\\", "\\\\")
    label = arenatrack.commands.catalogue.COMMANDS["track"].menu_label
    (tmp_path / "a.ijm").write_text(f'run("{label}", "{options}");', "iso-8859-1")
    java = [program("java"), *BRIEF_RUN, "-jar", IJ_JAR.resolve(), "-ijpath", fiji, "-batch", tmp_path / "a.ijm"]
    done = subprocess.run(java, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done
    summary = pd.read_csv(tmp_path / "résultats/summary.csv")
    assert set(summary["recording"]) == {"souris é", "souris 2"}
    expected = pd.read_csv(analysed / "summary.csv")["distance_px"][0]
    assert summary["distance_px"].tolist() == pytest.approx([expected] * 2, rel=0.01)


def test_the_file_to_double_click_installs_the_plugin_and_checks_it(fiji, tmp_path):
    """uv is a stand-in here, as the real one would download a Python."""
    is_windows = os.name == "nt"
    programs = tmp_path / "bin"
    programs.mkdir()
    for name, line in (("uv", "echo uv"), ("arenatrack", '"%PYTHON%"' if is_windows else '"$PYTHON"')):
        line += " -m arenatrack" * (name == "arenatrack")
        path = programs / f"{name}{'.cmd' * is_windows}"
        path.write_text(f"@{line} %*\n" if is_windows else f'#!/bin/sh\n{line} "$@"\n')
        path.chmod(0o755)
    variables = {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHON": sys.executable,
        "FIJI_HOME": str(fiji),
    }
    command = ["cmd", "/c", ROOT / "Install ArenaTrack.cmd"] if is_windows else [ROOT / "Install ArenaTrack.command"]
    done = subprocess.run(command, input=b"\n", capture_output=True, env=os.environ | variables)
    assert b"uv tool install" in done.stdout and b"Done. Start Fiji" in done.stdout, done
    assert (fiji / "plugins/ArenaTrack_.jar").is_file()
