"""A camera that cuts one trial into several files."""

import av
import pandas as pd
import pytest
from support import film, loop, shell, write_trials

import arenatrack
from arenatrack.commands.stored import StoredResult
from arenatrack.recordings.chapters import group_chapters

FRAMES = film(loop(150))


def rows(out):
    return pd.read_csv(out / "summary.csv").set_index("recording")


def test_a_gopros_chapters_are_pointed_out_joined_on_request_and_never_counted_twice(tmp_path):
    films = {"GH010041": FRAMES[:60], "GH020041": FRAMES[60:], "GH010042": FRAMES[::-1]}
    videos, out = write_trials(tmp_path / "videos", **films), tmp_path / "r"
    assert "GH010041.mp4 and GH020041.mp4 seem to be one take" in shell("track", videos, "--out", out).output
    assert rows(out)["verdict"].to_dict() == {"GH010041": "doubtful", "GH010042": "sound", "GH020041": "doubtful"}
    arenatrack.review(out / "GH010041", frame=20, position=tuple(loop(150)[20]))

    for _ in range(2):
        shell("track", videos, "--out", out, "--join", "yes", "--jobs", 1)
        assert rows(out)["verdict"].to_dict() == {"GH010041": "sound", "GH010042": "sound"}
    assert rows(out)["distance_px"]["GH010041"] == pytest.approx(rows(out)["distance_px"]["GH010042"], rel=0.005)
    assert pd.read_csv(out / "GH010041/track.csv")["state"][20] == "corrected"
    with arenatrack.open_recording(StoredResult(out / "GH010041").find_recording()) as joined:
        assert len(joined) == 150

    shell("track", videos, "--out", out, "--join", "no", "--jobs", 1)
    assert rows(out)["duration_s"].to_dict() == pytest.approx({"GH010041": 2.36, "GH010042": 5.96, "GH020041": 3.56})
    assert set(rows(out)["verdict"]) == {"sound"}


def test_files_that_are_named_together_are_joined_whatever_they_are_called(tmp_path):
    videos = write_trials(tmp_path / "videos", a=FRAMES[:50], b=FRAMES[50:100], c=FRAMES[100:], d=FRAMES)
    whole = arenatrack.track(videos / "d.mp4").summary
    with pytest.raises(arenatrack.UsageError, match="which belong together"):
        arenatrack.track(videos, join="yes")
    joined = arenatrack.track([videos / f"{name}.mp4" for name in "abc"], tmp_path / "r", join="yes")
    assert joined.folder.name == "a" and joined.summary["duration_s"][0] == pytest.approx(5.96)
    assert joined.summary["distance_px"][0] == pytest.approx(whole["distance_px"][0], rel=0.005)


def test_chapters_are_known_by_their_names_in_the_order_of_filming(tmp_path):
    names = ["GOPR0007", "GP010007", "GP020007", "GOPR0008", "rat 3 part1", "rat 3 part2", "rat 4 part2", "t1", "t2"]
    takes = group_chapters([tmp_path / f"{name}.MP4" for name in sorted(names)])
    assert [[file.stem for file in take] for take in takes] == [
        names[:3],
        names[3:4],
        names[4:6],
        *([n] for n in names[6:]),
    ]


def test_chapters_are_known_by_their_clocks(tmp_path):
    for name, start in {"00001": "10:00:00", "00002": "10:00:12", "00003": "10:01:00"}.items():
        with av.open(str(tmp_path / f"{name}.mov"), "w") as container:
            container.metadata["creation_time"] = f"2026-03-01T{start}Z"
            stream = container.add_stream("mpeg4", 5, width=240, height=180)
            for frame in FRAMES[:60]:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
            container.mux(stream.encode())
    assert [len(take) for take in group_chapters(list(tmp_path.iterdir()))] == [2, 1]


def corrected(folder):
    return pd.read_csv(folder / "track.csv").query("state == 'corrected'")["frame"].tolist()


@pytest.mark.parametrize("others", [{}, {"GH010042": FRAMES}])
def test_corrections_go_with_their_frames_when_files_are_joined_and_taken_apart(tmp_path, others):
    videos, out = write_trials(tmp_path / "v", GH010041=FRAMES[:60], GH020041=FRAMES[60:], **others), tmp_path / "r"
    first, second = out / "GH010041", out / "GH020041"
    arenatrack.track(videos, out, jobs=1)
    arenatrack.review(first, frame=20, position=tuple(loop(150)[20]))
    arenatrack.review(second, frame=10, position=tuple(loop(150)[70]))

    for _ in range(2):
        arenatrack.track(videos, out, join="yes", jobs=1)
        assert corrected(first) == [20, 70]
    arenatrack.review(first, frame=100, position=tuple(loop(150)[100]))

    assert not arenatrack.track(videos, out, join="no", jobs=1).failures
    assert (corrected(first), corrected(second)) == ([20], [10, 40])
    assert pd.read_csv(second / "corrections.csv")["frame"].tolist() == [10, 40]


def test_unjoining_a_take_with_a_correction_across_its_files_counts_no_frame_twice(tmp_path):
    videos, out = write_trials(tmp_path / "videos", GH010041=FRAMES[:60], GH020041=FRAMES[60:]), tmp_path / "r"
    arenatrack.track(videos, out, join="yes", jobs=1)
    (out / "GH010041/corrections.csv").write_text("animal,kind,frame,last_frame\n1,bridge,20,100\n")
    (failure,) = arenatrack.track(videos, out, join="no", jobs=1).failures
    assert "names frame 100" in failure.message
    assert rows(out).index.tolist() == ["GH020041"]
    assert pd.read_csv(out / "GH010041/corrections.csv")["frame"].tolist() == [20]


def test_a_correction_that_is_undone_in_the_take_does_not_come_back(tmp_path, caplog):
    videos, out = write_trials(tmp_path / "videos", GH010041=FRAMES[:60], GH020041=FRAMES[60:]), tmp_path / "r"
    arenatrack.track(videos, out, jobs=1)
    arenatrack.review(out / "GH020041", frame=10, position=tuple(loop(150)[70]))
    arenatrack.track(videos, out, join="yes", jobs=1)
    assert "make them again" not in caplog.text
    arenatrack.review(out / "GH010041", undo=True)
    arenatrack.track(videos, out, join="no", jobs=1)
    assert corrected(out / "GH020041") == []


def test_a_take_that_would_be_joined_wrongly_is_refused(tmp_path):
    videos = write_trials(tmp_path / "gap", rat_part1=FRAMES[:50], rat_part3=FRAMES[100:])
    assert set(arenatrack.track(videos, jobs=1).summary["verdict"]) == {"doubtful"}
    with pytest.raises(arenatrack.UsageError, match="missing between rat_part1"):
        arenatrack.track(videos, join="yes")

    write_trials(videos, rat_part2=FRAMES[50:100])
    (tmp_path / "times.csv").write_text("recording,start_s,end_s\nrat_part1,0,1\nrat_part2,0,1\n")
    with pytest.raises(arenatrack.UsageError, match=r"names rat_part2\.mp4, which is joined"):
        arenatrack.track(videos, join="yes", trial_times=tmp_path / "times.csv")


def test_files_that_lie_apart_and_are_joined_do_not_count_twice(tmp_path):
    others = write_trials(tmp_path / "apart", a=FRAMES[:50], b=FRAMES[100:], c=FRAMES[50:])
    arenatrack.track(others, tmp_path / "r", jobs=1)
    arenatrack.track([others / "a.mp4", others / "c.mp4"], tmp_path / "r", join="yes")
    assert sorted(rows(tmp_path / "r")["duration_s"]) == pytest.approx([1.96, 5.96])
