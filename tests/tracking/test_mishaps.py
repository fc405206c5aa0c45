"""What happens to a camera and its lamps, laid over a real recording whose unaltered result is the truth."""

from itertools import islice

import cv2
import numpy as np
import pytest
from support import shared

import arenatrack
from arenatrack.model.track import Appearance
from arenatrack.pipeline.placing import locate
from arenatrack.recordings.video_writer import write_video
from arenatrack.tracking.comings import find_trials
from arenatrack.tracking.detections import FrameConditions
from arenatrack.tracking.doubts import check_camera
from arenatrack.tracking.presence import Path, mark_presence
from arenatrack.tracking.sample import take_sample

pytestmark = pytest.mark.long
FRAMES_PER_S = 15


@pytest.fixture(scope="module")
def frames():
    """A dark mouse walks for 30 s in a box from about 80,90 to 215,230."""
    with arenatrack.open_recording(
        shared("corpus/vulintus-objects") / "DK_745_TEST_1_20130719T163515_ACTIVITY.mp4"
    ) as recording:
        return np.array([frame.image for frame in recording.frames() if frame.index < 450])


def run(frames, tmp_path, assay=arenatrack.track, **options):
    write_video(tmp_path / "trial.mp4", frames, FRAMES_PER_S, crf=18)
    return assay(tmp_path / "trial.mp4", **options)


def causes(result):
    return " ".join(doubt.cause for doubt in result.doubts)


def test_the_unaltered_recording_is_sound(frames, tmp_path):
    assert run(frames, tmp_path).verdict == "sound"


@pytest.mark.parametrize("stall", [slice(150, 210), slice(330, None)], ids=["for a while", "to the end"])
def test_a_stalled_camera_is_no_rest(frames, tmp_path, stall):
    stalled = frames.copy()
    stalled[stall] = frames[stall.start]
    assert "The whole picture stands still" in causes(run(stalled, tmp_path))
    assert arenatrack.track(tmp_path / "trial.mp4", last_s=9).verdict == "sound"


def test_a_still_animal_in_a_compressed_video_is_no_stall(frames, tmp_path):
    resting = (frames[-1] + np.random.default_rng(0).normal(0, 1, (400, *frames.shape[1:]))).clip(0, 255)
    write_video(tmp_path / "trial.mp4", [*frames, *resting.astype(np.uint8)], FRAMES_PER_S)
    assert "stands still" not in causes(arenatrack.track(tmp_path / "trial.mp4"))


def moved(frames, turn_deg=0, zoom=1):
    matrix = cv2.getRotationMatrix2D((150, 160), turn_deg, zoom)
    return np.array([cv2.warpAffine(one, matrix, one.shape[::-1], borderMode=cv2.BORDER_REPLICATE) for one in frames])


@pytest.mark.parametrize(("turn_deg", "zoom"), [(0, 0.93), (0, 0.83), (6, 1)])
def test_a_zoom_or_a_turn_during_the_trial_is_doubted(frames, tmp_path, turn_deg, zoom):
    assert "elsewhere at the end" in causes(run([*frames[:270], *moved(frames[270:], turn_deg, zoom)], tmp_path))


@pytest.mark.parametrize(
    ("zooms", "are_doubted"),
    [((1, 1, 1), [0, 0, 0]), ((1, 0.92, 1), [0, 1, 0]), ((1, 1, 0.83), [0, 0, 1]), ((1, 0.9), [1, 1])],
)
def test_a_zoom_between_the_trials_of_one_recording_is_doubted_where_it_matters(frames, tmp_path, zooms, are_doubted):
    trials = np.concatenate([moved(frames[:150], zoom=zoom) for zoom in zooms])
    batch = run(trials, tmp_path, out=tmp_path / "out", trial_times=[(10 * n, 10 * n + 10) for n in range(len(zooms))])
    assert ["seems not to lie here" in text for text in batch.summary["warnings"].fillna("")] == are_doubted


@pytest.mark.parametrize(("followed", "is_doubted"), [(slice(50, None), False), (slice(50, None, 2), True)])
def test_a_shift_that_is_followed_only_in_some_frames_is_doubted(frames, followed, is_doubted):
    conditions = FrameConditions.calm(100)
    conditions.shift_px[followed] = 14, 0
    in_picture_px = np.column_stack([np.arange(100.0), np.full(100, 50)])
    in_picture_px[50:, 0] += 14
    look = Appearance("dark", 40, 100, 50, 26, 12, 240)
    track = mark_presence("1", Path.through(in_picture_px - conditions.shift_px), conditions, np.arange(100), look, 0)
    with arenatrack.open_recording(frames[:100], 0.1) as recording:
        doubts, _ = check_camera(conditions, take_sample(recording), [track])
    assert ["in some frames and not in others" in doubt.cause for doubt in doubts] == [True] * is_doubted


def tilted(picture):
    """Seen from 7 degrees further to the side."""
    corners = np.float32([(80, 90), (215, 90), (215, 230), (80, 230)])
    matrix = cv2.getPerspectiveTransform(corners, corners + np.float32([(0, 4), (0, -4), (0, 4), (0, -4)]))
    return cv2.warpPerspective(picture, matrix, picture.shape[::-1], borderMode=cv2.BORDER_REPLICATE)


@pytest.mark.parametrize("alter", [np.fliplr, np.flipud, tilted])
def test_a_mirrored_or_tilted_picture_is_not_of_the_same_rig(frames, alter):
    first, second = (np.median(half[::10], axis=0).astype(np.uint8) for half in np.split(frames, 2))
    box = [arenatrack.Polygon.rectangle("arena", 80, 90, 215, 230)]
    assert locate(first, box, second) == pytest.approx(np.eye(2, 3))
    assert locate(first, box, np.ascontiguousarray(alter(second))) is None


def test_a_pushed_round_wall_is_followed_though_its_rim_moves_further_than_its_foot():
    def draw(right_px):
        picture = np.full((480, 640), 70, np.uint8)
        for radius_px, height, grey in ((155, 1.11, 220), (150, 1.11, 140), (135, 1, 190)):
            cv2.circle(picture, (320 + round(right_px * height), 240), radius_px, grey, cv2.FILLED, cv2.LINE_AA)
        return picture

    matrix = locate(draw(0), [arenatrack.Ellipse.circle("arena", 320, 240, 135)], draw(27))
    assert matrix @ (320, 240, 1) == pytest.approx((347, 240), abs=3)


def test_the_writing_on_a_card_does_not_soundly_start_the_trial(frames, tmp_path):
    card = np.median(frames[::20], axis=0).astype(np.uint8)
    cv2.rectangle(card, (88, 122), (208, 198), 225, cv2.FILLED)
    cv2.putText(card, "M12 d3", (97, 168), 0, 0.9, 25, 3, cv2.LINE_AA)
    held = [np.roll(card, number % 3, axis=1) for number in range(3 * FRAMES_PER_S)]
    assert "covers" in causes(run([*held, *frames], tmp_path))
    assert "covers" not in causes(arenatrack.track(tmp_path / "trial.mp4", first_s=3))


def test_rolling_bands_of_light_change_neither_rest_nor_freezing(frames, tmp_path):
    noise = np.random.default_rng(0).normal(0, 2, (150, *frames.shape[1:]))
    resting = np.concatenate([frames[:200], (frames[200] + noise).clip(0, 255), frames[200:]]).astype(np.uint8)
    rows, times_s = np.linspace(0, 4, frames.shape[1]), np.arange(len(resting)) / FRAMES_PER_S
    gains = 1 + 0.12 * np.sin(2 * np.pi * (rows + 1.3 * times_s[:, None]))
    banded = (resting * gains[..., None]).clip(0, 255).astype(np.uint8)
    plain, row = (run(own, tmp_path, arenatrack.freezing).summary.iloc[0] for own in (resting, banded))
    assert plain["freezing_s"] > 9
    assert row[["freezing_s", "immobile_s"]].tolist() == pytest.approx(plain[["freezing_s", "immobile_s"]], abs=1)
    assert row["distance_px"] == pytest.approx(plain["distance_px"], rel=0.02)


def test_bands_that_roll_slowly_are_found_and_a_lamp_at_one_side_is_none(frames):
    def is_banded(gains):
        with arenatrack.open_recording((frames * gains[..., None]).clip(0, 255).astype(np.uint8), 0.1) as recording:
            return take_sample(recording).is_banded

    rows, elapsed = np.linspace(0, 1, frames.shape[1]), np.linspace(0, 1, len(frames))[:, None]
    assert is_banded(1 + 0.08 * np.sin(2 * np.pi * (4 * rows + elapsed)))
    assert not is_banded(1 - 0.6 * (rows - np.floor(2.99 * elapsed) / 2) ** 2)


def test_an_animal_that_is_followed_past_a_seeming_hand_is_no_second_trial():
    count = 300
    path = Path.through(np.column_stack([np.linspace(20, 620, count), np.full(count, 50)]))
    path.size[120:160] = 3  # as when it merges with its reflection
    conditions = FrameConditions.calm(count)
    conditions.hand_box_px[158:162] = 330, 0, 380, 45
    time_s = np.arange(count) / FRAMES_PER_S
    assert len(find_trials(path, conditions, time_s, 20, in_water=False)) == 1
    path.xy_px[120:160] = np.nan
    assert len(find_trials(path, conditions, time_s, 20, in_water=False)) == 2


def test_a_lid_on_a_plate_hides_neither_a_motionless_fly_nor_that_time_is_left_out(tmp_path):
    video = shared("recordings/wells-48-flies") / "singletrack_48arena_high_contrast.mp4"
    with arenatrack.open_recording(video) as recording:
        every_third = islice(recording.frames(), 0, 900, 3)
        plate = [cv2.resize(frame.image, (640, 480), interpolation=cv2.INTER_AREA) for frame in every_third]
    rows, columns = np.indices((480, 640))
    glare = 25 * cv2.GaussianBlur(np.float32(abs(columns - rows / 2 - 192) < 25), (0, 0), 4) + 12
    shift = np.array([(1, 0, 1.5), (0, 1, 0.5)])
    for number in range(91, 300):
        pushed = cv2.warpAffine(plate[number], shift, (640, 480), borderMode=cv2.BORDER_REPLICATE)
        plate[number] = (0.85 * pushed + glare).clip(0, 255).astype(np.uint8)
    write_video(tmp_path / "plate.mp4", plate, 10, crf=20)
    summary = arenatrack.compartments(tmp_path / "plate.mp4").summary
    sound = summary[summary["verdict"] == "sound"]
    assert "a motionless animal lies in it" in summary.set_index("animal").at["28", "warnings"]
    shortened = sound[sound["duration_s"] < 27]
    assert len(shortened) and shortened["warnings"].str.contains("Only the time from").all()
