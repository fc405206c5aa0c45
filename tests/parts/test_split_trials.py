"""A camera that was left running: several trials in one file."""

import shutil
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from support import film, loop, shared, shell, write_trials

import arenatrack
from arenatrack.model.result import Correction
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import Film
from arenatrack.storage.corrections_file import read_corrections, write_corrections

EMPTY = np.full((40, 2), np.nan)
PATHS = [loop(100), loop(130, -1.2, radii=(70, 30)), loop(110, 0.9, (110, 100), (-40, 40))]


def three_swims():
    return shared("faults/maze-three-trials-in-one-recording/trials.mp4")


def summary_of(out):
    return pd.read_csv(out / "summary.csv")


def length_px(path):
    return np.hypot(*np.diff(path, axis=0).T).sum()


def with_hands(paths, dropping=None):
    """Frames in which an arm from the left brings and takes each mouse, and the frame in which each is let go."""
    xy_px, palms, releases = [], [], []
    for path in paths:
        way_in, way_out = (np.linspace((-30, end[1]), end, 15) for end in (path[0], path[-1]))
        palm = np.full_like(path, np.nan)
        palm[:15] = way_in[::-1]
        palm[-15:] = way_out
        releases.append(sum(map(len, xy_px)) + len(EMPTY) + 15)
        xy_px += [EMPTY, way_in, path, way_out[::-1]]
        palms += [EMPTY, way_in, palm, way_out[::-1]]
    palms = np.vstack([*palms, EMPTY])

    def draw(canvas, frame):
        if dropping and frame > releases[0] + 50:
            paint(canvas, oval(9, 6) + dropping, 30)
        if not np.isnan(palms[frame, 0]):
            x, y = palms[frame]
            paint(canvas, np.array([(-50, y - 12), (x + 8, y - 9), (x + 8, y + 9), (-50, y + 12)]), 115)

    return film(np.vstack([*xy_px, EMPTY]), decorate=draw), releases


@pytest.fixture(scope="module")
def unhanded(tmp_path_factory):
    """The three paths with no hand in view, and nothing in the box for 1.6 s before each."""
    path = tmp_path_factory.mktemp("session") / "session.mp4"
    write_video(path, film(np.vstack([part for path in PATHS for part in (EMPTY, path)])), 25)
    return path


TIMES = [(1.6, 5.6), (7.2, 12.4), (14, 18.4)]


def test_three_swims_are_noticed_and_each_gets_its_own_result_in_the_frames_of_the_file(tmp_path):
    options = "--pool-diameter-cm", 126, "--out", tmp_path
    said = shell("water-maze", three_swims(), *options).output
    assert "seems to hold 3 trials" in said and "--split-trials" in said
    assert summary_of(tmp_path)["verdict"].tolist() == ["failed"]

    assert shell("water-maze", three_swims(), *options, "--split-trials").exit_code == 0
    summary = summary_of(tmp_path)
    assert summary["recording"].tolist() == ["trials-trial-1", "trials-trial-2", "trials-trial-3"]
    assert summary["latency_s"].tolist() == pytest.approx([10, 10, 10], abs=0.1)
    assert summary["release_frame"].tolist() == [62, 480, 898] and set(summary["verdict"]) == {"sound"}
    rows = pd.read_csv(tmp_path / "trials-trial-2/track.csv").set_index("frame")
    assert rows.loc[480, "time_s"] == pytest.approx(19.2) and 418 < rows.index.min() < 480 and rows.index.max() < 898

    shell("study", tmp_path, "--out", tmp_path / "study")
    (template,) = (tmp_path / "study").glob("*.csv")
    assert pd.read_csv(template)["trial"].tolist() == [1, 2, 3]


def test_swims_with_long_pauses_between_them_are_sound():
    films = [Film(Trial(seed=seed, room_seed=1, size=(352, 288), frames_per_s=12, search_s=4)) for seed in (1, 2)]
    frames = np.array([frame for one in films for frame in one.frames(900)])
    summary = arenatrack.water_maze(frames, frame_interval_s=1 / 12, split_trials=True).summary
    latencies_s = [(one.truth().arrival_frame - one.truth().release_frame) / 12 for one in films]
    assert summary["latency_s"].tolist() == pytest.approx(latencies_s, abs=0.5) and set(summary["verdict"]) == {"sound"}


def test_mice_that_are_put_into_a_box_by_hand_are_told_apart_though_one_leaves_a_dropping():
    frames, releases = with_hands(PATHS, dropping=(60, 150))
    whole = arenatrack.track(frames, frame_interval_s=0.04)
    assert whole.verdict == "failed" and "3 trials" in whole.doubts[0].cause
    trials = [done.result for done in arenatrack.track(frames, frame_interval_s=0.04, split_trials=True).done]
    assert [trial.verdict for trial in trials] == ["sound"] * 3
    for trial, release, path in zip(trials, releases, PATHS, strict=True):
        first, last = trial.spans["1"]
        assert 0 <= first - release < 12 and 0 <= release + len(path) - last < 12
        assert trial.summary["distance_px"][0] == pytest.approx(
            length_px(path[first - release : last - release + 1]), rel=0.02
        )


def test_a_mouse_that_hides_for_long_and_comes_out_where_it_went_in_is_one_trial():
    path = loop(200)
    frames = film(np.vstack([path[:100], np.full((200, 2), np.nan), path[100:]]))
    assert len(arenatrack.track(frames, frame_interval_s=0.04, split_trials=True).done) == 1


def test_a_real_mouse_whose_reflection_in_the_wall_passes_for_an_arm_is_a_trial():
    with arenatrack.open_recording(next(shared("corpus/vulintus-open-field").glob("*.mp4"))) as recording:
        frames = np.array([frame.image.copy() for frame in islice(recording.frames(), 2200)])
    empty = np.repeat(np.median(frames[100::30], axis=0).astype(np.uint8)[None], 100, axis=0)
    session = np.concatenate([frames[100:250], empty, frames[700:850]])
    batch = arenatrack.track(session, frame_interval_s=1 / 15, split_trials=True)
    assert [done.result.track["state"].eq("seen").sum() for done in batch.done] == [150, 150]


def test_a_join_and_a_dismissal_that_are_made_again_change_nothing(unhanded, tmp_path):
    arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
    for _ in range(2):
        arenatrack.review(tmp_path / "session-trial-2", frame=180, join_previous=True)
        assert arenatrack.review(tmp_path / "session-trial-1", dismiss="lost").verdict == "sound"
        assert len(summary_of(tmp_path)) == 2
    assert sorted(one.kind for one in read_corrections(tmp_path / "session-trial-1")) == ["dismiss", "join"]


def test_a_trial_of_one_frame_is_not_sound(unhanded, tmp_path):
    arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
    arenatrack.review(tmp_path / "session-trial-1", cut_at_frame=0)
    assert arenatrack.review(tmp_path / "session-trial-1", frame=5, position="100,100").verdict == "failed"


def test_a_cut_for_which_no_hand_is_seen_is_made_and_doubted():
    frames = film(np.vstack([PATHS[0], np.full((150, 2), np.nan), PATHS[2]]))
    assert "--split-trials" in " ".join(arenatrack.track(frames, frame_interval_s=0.04).warnings)
    trials = [done.result for done in arenatrack.track(frames, frame_interval_s=0.04, split_trials=True).done]
    assert [trial.spans["1"] for trial in trials] == [(0, 99), (250, 359)]
    assert [[doubt.kind for doubt in trial.doubts] for trial in trials] == [["cut"], ["cut"]]


def test_times_from_a_table_give_each_trial_its_own_distance_with_one_decoding(unhanded, tmp_path, monkeypatch):
    decoded = []
    pictures = VideoRecording.pictures
    monkeypatch.setattr(VideoRecording, "pictures", lambda *given: decoded.extend(given[2]) or pictures(*given))
    lines = [f"SESSION;{start};{end}".replace(".", ",") for start, end in TIMES]
    (tmp_path / "times.csv").write_text("\n".join(["Recording;Start (s);End (s)", *lines, "other.mp4;0;3"]))
    said = shell("track", unhanded, "--trial-times", tmp_path / "times.csv", "--out", tmp_path / "r").output
    summary = summary_of(tmp_path / "r")
    assert summary["distance_px"].tolist() == pytest.approx(list(map(length_px, PATHS)), rel=0.02)
    assert set(summary["verdict"]) == {"sound"} and "not among the inputs: other.mp4" in said
    assert sorted(decoded) == list(range(460))

    shell("track", unhanded, "--trial-times", tmp_path / "times.csv", "--px-per-cm", 2, "--out", tmp_path / "r")
    assert summary_of(tmp_path / "r")["distance_cm"].tolist() == pytest.approx(summary["distance_px"] / 2, rel=1e-3)
    assert len(decoded) == 460


def test_a_first_split_gives_each_trial_the_corrections_that_lie_within_it(unhanded, tmp_path):
    whole = arenatrack.track(unhanded, tmp_path).folder
    in_second, across = Correction("1", "position", 200, 50, 60), Correction("1", "absent", 100, last_frame=400)
    write_corrections(whole, [in_second, across])
    folders = [tmp_path / f"session-trial-{number}" for number in (1, 2, 3)]
    for _ in range(2):
        arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
        assert list(map(read_corrections, folders)) == [[], [in_second], []]
    assert pd.read_csv(folders[1] / "track.csv").set_index("frame").loc[200, "x_px"] == 50
    assert read_corrections(whole) == [in_second, across]

    write_corrections(folders[1], [])
    arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
    assert read_corrections(folders[1]) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trial_times": "5-2"}, "a later end"),
        ({"trial_times": "1-6;5-9"}, "within another"),
        ({"trial_times": "100-200"}, "has no frames from 100"),
        ({"split_trials": True, "first_s": 3}, "--trial-times"),
        ({"split_trials": True, "animals": 2}, "one animal at a time"),
    ],
)
def test_times_that_cannot_be_are_refused(unhanded, options, words):
    with pytest.raises(arenatrack.ArenaTrackError, match=words.replace("--trial-times", "trial.times")):
        arenatrack.track(unhanded, **options)


def test_corrections_stay_with_their_frames_through_cuts_joins_and_new_runs(unhanded, tmp_path):
    def run():
        return arenatrack.track(unhanded, tmp_path, trial_times=[(1.6, 12.4), TIMES[2]])

    def corrected_frames():
        tracks = [pd.read_csv(folder / "track.csv") for folder in sorted(tmp_path.glob("session*"))]
        return [track["frame"][track["state"] == "corrected"].tolist() for track in tracks]

    run()
    arenatrack.review(tmp_path / "session-trial-1", frame=200, position=tuple(PATHS[1][20]))
    arenatrack.review(tmp_path / "session-trial-2", frame=400, position=tuple(PATHS[2][50]))
    later = arenatrack.review(tmp_path / "session-trial-1", cut_at_frame=180)
    assert later.folder.name == "session-trial-2" and corrected_frames() == [[], [200], [400]]
    cut = summary_of(tmp_path)
    assert cut["distance_px"].tolist() == pytest.approx(list(map(length_px, PATHS)), rel=0.02)

    run()
    assert summary_of(tmp_path).equals(cut) and corrected_frames() == [[], [200], [400]]
    arenatrack.review(tmp_path / "session-trial-3", join_previous=True)
    assert corrected_frames() == [[], [200, 400]] and len(summary_of(tmp_path)) == 2
    arenatrack.review(tmp_path / "session-trial-2", undo=True)
    assert corrected_frames() == [[], [200], [400]]

    # A move that was cut short has left a correction in two folders.
    shutil.copy(tmp_path / "session-trial-3/corrections.csv", tmp_path / "session-trial-1")
    shutil.rmtree(tmp_path / ".arenatrack")
    run()
    assert summary_of(tmp_path).equals(cut) and len(read_corrections(tmp_path / "session-trial-3")) == 1

    arenatrack.track(unhanded, tmp_path)
    assert summary_of(tmp_path)["recording"].tolist() == ["session"]
    run()
    assert summary_of(tmp_path).equals(cut) and corrected_frames() == [[], [200], [400]]


def test_a_batch_and_a_set_up_split_each_recording(tmp_path):
    videos = write_trials(tmp_path / "videos", a=with_hands(PATHS[:2])[0], b=with_hands(PATHS[::-1])[0])
    names = ["a-trial-1", "a-trial-2", "b-trial-1", "b-trial-2", "b-trial-3"]
    first = arenatrack.track(videos, tmp_path / "batch", split_trials=True, jobs=2).summary
    again = arenatrack.track(videos, tmp_path / "batch", split_trials=True, jobs=1).summary
    assert summary_of(tmp_path / "batch")["recording"].tolist() == names
    assert again["distance_px"].tolist() == first["distance_px"].tolist()

    arenatrack.setup(videos, tmp_path / "box", split_trials=True, arena_size_cm="40x30")
    summary = arenatrack.track(videos, tmp_path / "set-up", setup=tmp_path / "box", jobs=1).summary
    assert summary["recording"].tolist() == names and set(summary["verdict"]) == {"sound"}
    assert summary["distance_cm"].tolist() == pytest.approx(first["distance_px"] / 5, rel=0.02)


def test_settings_and_lines_of_the_sheet_stay_with_their_trials_also_in_a_copied_folder(unhanded, tmp_path):
    def run(place):
        arenatrack.track(place / "session.mp4", place / "r", trial_times=[(1.6, 12.4), TIMES[2]])

    def sheet(place):
        return pd.read_csv(place / "r/sheet.csv").to_numpy().tolist()

    here, copy = tmp_path / "here", tmp_path / "copy"
    here.mkdir()
    shutil.copy(unhanded, here)
    run(here)
    (here / "r/sheet.csv").write_text("recording,animal\nsession-trial-1,m1\nsession-trial-2,m3\n")
    arenatrack.measure(here / "r/session-trial-2", px_per_cm=2, last_s=16)
    arenatrack.review(here / "r/session-trial-1", cut_at_frame=180)
    assert summary_of(here / "r")["distance_cm"].notna().tolist() == [False, False, True]
    assert sheet(here) == [["session-trial-1", "m1"], ["session-trial-3", "m3"]]

    shutil.copytree(here, copy)
    run(copy)
    assert summary_of(copy / "r")["distance_px"].tolist() == pytest.approx(list(map(length_px, PATHS)), rel=0.02)

    (copy / "session.mp4").rename(copy / "monday.mp4")
    arenatrack.track(copy / "monday.mp4", copy / "r", trial_times=[(1.6, 12.4), TIMES[2]])
    assert sheet(copy) == [["monday-trial-1", "m1"], ["monday-trial-3", "m3"]]

    (here / "r/sheet.csv").write_text("recording,animal\n" + "".join(f"session-trial-{n},m{n}\n" for n in (1, 2, 3)))
    arenatrack.review(here / "r/session-trial-2", join_previous=True)
    (first, _), (aside, _), (last, _) = sheet(here)
    assert (first, last) == ("session-trial-1", "session-trial-2") and aside.startswith("formerly session from frame")
    arenatrack.review(here / "r/session-trial-1", cut_at_frame=int(aside.split()[-1]))
    assert sheet(here) == [[f"session-trial-{number}", f"m{number}"] for number in (1, 2, 3)]


def test_a_real_swim_three_times_in_a_row_is_cut_at_each_hand_though_the_pool_is_never_empty(tmp_path):
    video = shared("recordings/mwm-hand-release/tracking_output.mp4")
    with arenatrack.open_recording(video) as recording:
        write_video(tmp_path / "day.mp4", [frame.image for frame in recording.frames()] * 3, 5, 18)
    trials = arenatrack.water_maze(tmp_path / "day.mp4", split_trials=True).summary
    assert trials["release_frame"].tolist() == [1, 151, 301]
    alone_px = arenatrack.water_maze(video).summary["distance_px"][0]
    assert trials["distance_px"].tolist() == pytest.approx([alone_px] * 3, rel=0.02)


def test_a_correction_in_another_trials_frames_is_refused(unhanded, tmp_path):
    arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
    first = tmp_path / "session-trial-1"
    with pytest.raises(arenatrack.ArenaTrackError, match="has frames 40 to 139"):
        arenatrack.review(first, frame=200, position=(50, 60))
    with pytest.raises(arenatrack.ArenaTrackError, match="from 0 to 459"):
        arenatrack.review(first, release_frame=5000)
    assert read_corrections(first) == []


def test_corrections_do_not_stretch_a_trial_that_is_cut_anew(unhanded, tmp_path):
    arenatrack.track(unhanded, tmp_path, trial_times=[(1.6, 12.4)])
    arenatrack.review(tmp_path / "session-trial-1", frame=45, position=tuple(PATHS[0][5]))
    arenatrack.review(tmp_path / "session-trial-1", frame=120, last_frame=229, mark="hidden")
    summary = arenatrack.track(unhanded, tmp_path, trial_times="0:02-0:05.6;7.2-12.4").summary
    assert summary["duration_s"].tolist() == pytest.approx([3.6, 5.2], abs=0.05)
    assert "not used: position at frame 45" in summary["warnings"][0]
    states = [pd.read_csv(tmp_path / f"session-trial-{number}/track.csv")["state"] for number in (1, 2)]
    assert [own.eq("hidden").sum() for own in states] == [20, 50]


def test_a_trial_that_was_found_can_be_extended_into_the_pause_before_it(tmp_path):
    frames = film(np.vstack([PATHS[0], np.full((150, 2), np.nan), PATHS[2]]))
    first, second = arenatrack.track(frames, tmp_path, frame_interval_s=0.04, split_trials=True).done
    assert arenatrack.review(second.folder, frame=180, position=(70, 100)).spans["1"] == (180, 359)
    with pytest.raises(arenatrack.ArenaTrackError, match="not of this trial"):
        arenatrack.review(first.folder, frame=300, position=(70, 100))


def test_a_trial_that_outlasts_the_recording_is_doubted(unhanded):
    summary = arenatrack.track(unhanded, trial_times="1.6-5.6;14-30").summary
    assert summary["verdict"].tolist() == ["sound", "doubtful"] and "ends at 18.4 s" in summary["warnings"][1]


def test_new_numbers_and_corrections_that_stay_behind_are_named(unhanded, tmp_path, caplog):
    arenatrack.track(unhanded, tmp_path, trial_times=[(1.6, 12.4), TIMES[2]])
    arenatrack.review(tmp_path / "session-trial-2", frame=400, last_frame=410, mark="hidden")
    arenatrack.review(tmp_path / "session-trial-1", cut_at_frame=180)
    assert 'session-trial-2 is now "session-trial-3"' in caplog.text
    arenatrack.track(unhanded, tmp_path)
    assert "make them again: hidden at frame 400" in caplog.text


def test_a_first_and_a_last_time_can_only_shorten_a_trial(unhanded, tmp_path):
    arenatrack.track(unhanded, tmp_path, trial_times=TIMES)
    batch = arenatrack.measure(tmp_path, first_s=0, last_s=10)
    assert batch.summary["duration_s"].tolist() == pytest.approx([4, 2.8], abs=0.05)
    assert ["lasts from 14.0 to 18.4 s" in failure.message for failure in batch.failures] == [True]
    assert set(summary_of(tmp_path)["verdict"]) == {"sound"}
