"""A long analysis is not thrown away by a stop, a locked file or a worker that lacks the program."""

import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from desktop import running

import arenatrack
from arenatrack.assays.track import TRACK, TrackSettings
from arenatrack.studies.workers import cluster_workers

pytestmark = pytest.mark.windows


def lock_against_renaming(monkeypatch, locked):
    """As Windows does with a file that is open in Excel, and with the folder that holds it."""
    rename = Path.replace

    def refusing(source, target):
        if locked in (source, target):
            raise PermissionError(13, "The process cannot access the file")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_tracking_that_cannot_be_saved_is_kept_for_the_next_run(tmp_path, mouse_video, monkeypatch):
    earlier = arenatrack.track(mouse_video, tmp_path)
    with monkeypatch.context() as excel:
        lock_against_renaming(excel, earlier.folder)
        with pytest.raises(arenatrack.StorageError, match=r"open in another program.*tracking is kept"):
            arenatrack.track(mouse_video, tmp_path, px_per_cm=4)
    assert "distance_px" in arenatrack.open_result(earlier.folder).summary

    blind = replace(TRACK, method=lambda *_: pytest.fail("It was tracked again."))
    with arenatrack.open_recording(mouse_video) as recording:
        result = blind.process(recording, TrackSettings(px_per_cm=4), earlier.folder)
    assert result.summary["distance_cm"][0] == pytest.approx(earlier.summary["distance_px"][0] / 4)
    assert (earlier.folder / "close-ups.png").is_file()
    assert not list(tmp_path.glob(".arenatrack/unsaved-*"))


def test_a_locked_overall_summary_costs_no_result(tmp_path, mouse_video, monkeypatch):
    lock_against_renaming(monkeypatch, tmp_path / "summary.csv")
    with pytest.raises(arenatrack.StorageError, match="own result is saved"):
        arenatrack.track(mouse_video, tmp_path)
    assert arenatrack.open_result(tmp_path / "mouse").summary["seen_fraction"][0] == 1


_TERMINATED_WHILE_TRACKING = """
import os, signal
from arenatrack.cli import main
from arenatrack.tracking.evidence import EvidenceRecorder

see = EvidenceRecorder.see

def see_and_stop(recorder, frame):
    if frame.index == 100:
        os.kill(os.getpid(), signal.SIGTERM)
    see(recorder, frame)

EvidenceRecorder.see = see_and_stop
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_analysis_leaves_its_checkpoint(tmp_path, mouse_video):
    command = [sys.executable, "-c", _TERMINATED_WHILE_TRACKING, "track", mouse_video, "--out", tmp_path]
    assert subprocess.run(command, capture_output=True).returncode not in (0, -signal.SIGTERM)
    assert (tmp_path / ".mouse.checkpoint.npz").is_file()
    assert arenatrack.track(mouse_video, tmp_path).summary["seen_fraction"][0] == 1


def test_a_cluster_worker_without_arenatrack_is_named(tmp_path):
    distributed = pytest.importorskip("distributed")

    without_it = "import sys; sys.modules['arenatrack'] = None; from distributed.cli.dask_worker import main; main()"
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, protocol="tcp://", **local) as cluster:
        options = ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker = [sys.executable, "-c", without_it, cluster.scheduler_address, *options]
        with running(*worker, stderr=subprocess.DEVNULL, cwd=tmp_path):
            cluster.wait_for_workers(1, 60)
            with (
                pytest.raises(arenatrack.UsageError, match="not installed on the worker"),
                cluster_workers(cluster.scheduler_address),
            ):
                pass
