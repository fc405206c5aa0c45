import threading
import time
import tracemalloc
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile

from arenatrack import RecordingError, open_recording, progress_to
from arenatrack.model.errors import CancelledError
from arenatrack.recordings.opening import find_recordings
from arenatrack.recordings.stretches import map_stretches
from arenatrack.recordings.video_file import VideoFile
from arenatrack.recordings.video_writer import write_video


def numbered(count, shape=(64, 96)):
    """Frames that show their own number as eight bars, and a moving dot to give the codec work."""
    for number in range(count):
        image = np.zeros(shape, np.uint8)
        for bit in range(8):
            image[:32, bit * 12 : bit * 12 + 12] = 255 * (number >> bit & 1)
        yield cv2.circle(image, (number % shape[1], 48), 8, 160, -1)


def number_of(image):
    return sum(int(image[16, bit * 12 + 6] > 128) << bit for bit in range(8))


def encode(path, codec, count=90, stamps=None, pixels="yuv420p", options=None):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options={"g": "12", **(options or {})})
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 96, 64, pixels
        if stamps is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        for number, image in enumerate(numbered(count)):
            frame = av.VideoFrame.from_ndarray(np.dstack([image] * 3), format="rgb24")
            if stamps is not None:
                frame.pts, frame.time_base = stamps[number], Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "options"),
    [
        ("a.mp4", "libx264", "yuv420p", {"bf": "3"}),
        ("a.mov", "libx264", "yuv420p10le", {}),
        ("a.mkv", "libx264", "yuv420p", {"bf": "3"}),
        ("a.mts", "libx264", "yuv420p", {"bf": "2"}),
        ("a.avi", "libx264", "yuv420p", {"bf": "3"}),
        ("a.avi", "mpeg4", "yuv420p", {"bf": "2"}),
        ("a.avi", "mjpeg", "yuvj420p", {}),
        ("a.avi", "rawvideo", "bgr24", {}),
        ("a.3gp", "mpeg4", "yuv420p", {}),
        ("a.wmv", "wmv2", "yuv420p", {}),
        ("a.mpg", "mpeg2video", "yuv420p", {"bf": "2"}),
    ],
)
def test_every_frame_comes_in_order_with_its_time_and_can_be_reached_directly(tmp_path, name, codec, pixels, options):
    with open_recording(encode(tmp_path / name, codec, pixels=pixels, options=options)) as recording:
        frames = list(recording.frames())
        assert [number_of(frame.image) for frame in frames] == list(range(90))
        assert [frame.time_s for frame in frames] == pytest.approx(np.arange(90) / 25, abs=1e-3)
        for index in [77, 3, 89, 12, 13, 11, 0, 50, 49]:
            assert np.array_equal(recording.image(index), frames[index].image)
        bursts = recording.bursts(20, 2)  # which leaves out frames that no other depends on
        assert len(bursts) in (19, 20)  # the last keyframe may have no later frame
        for burst in bursts:
            assert np.array_equal(burst.image, frames[burst.frame].image)
            assert np.array_equal(burst.later, frames[burst.frame + 2].image)
        assert len(recording) == 90
        assert recording.warnings == []
        assert frames[1].image[16, 6] > 245 and frames[1].image[16, 30] < 10


@pytest.mark.parametrize("keyframes_apart", [100, 15])
@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mts", "libx264", {"bf": "2"}),
        ("a.mkv", "libx264", {"bf": "3", "x264-params": "open-gop=1:b-adapt=0"}),
        ("a.mp4", "libx264", {"x264-params": "intra-refresh=1:bframes=0"}),
        ("a.avi", "libx264", {"bf": "3", "x264-params": "open-gop=1:b-adapt=0"}),
        ("a.avi", "mpeg4", {"bf": "2", "sc_threshold": "1000000000"}),
        ("a.mts", "mpeg2video", {"bf": "2", "sc_threshold": "1000000000"}),
    ],
)
def test_a_sample_holds_the_frames_that_it_names_also_where_frames_depend_on_those_before_a_keyframe(
    tmp_path, name, codec, options, keyframes_apart
):
    path = encode(tmp_path / name, codec, 800, options={"g": str(keyframes_apart), "sc_threshold": "0"} | options)
    with open_recording(path) as recording:
        images = [frame.image for frame in recording.frames()]
        bursts = recording.bursts(32, 2)
    assert len(bursts) == 32 and bursts[-1].frame > 700
    gaps = [(number_of(burst.later) - burst.frame) % 256 for burst in bursts]
    assert np.median(gaps) <= 3 and min(gaps) >= 2
    for burst, gap in zip(bursts, gaps, strict=True):
        assert np.array_equal(burst.image, images[burst.frame])
        assert np.array_equal(burst.later, images[burst.frame + gap])


def test_times_are_the_frames_own_when_the_rate_varies_and_the_start_is_late(tmp_path):
    stamps = 5000 + np.cumsum(np.random.default_rng(0).integers(20, 200, 60))
    recording = open_recording(encode(tmp_path / "a.mkv", "libx264", 60, stamps.tolist()))
    assert recording.times_s() == pytest.approx((stamps - stamps[0]) / 1000)


def test_a_given_interval_overrides_the_files_times(mouse_video):
    assert open_recording(mouse_video, frame_interval_s=2).times_s()[:3].tolist() == [0, 2, 4]


def test_a_cut_off_video_says_how_much_was_read(tmp_path):
    path = encode(tmp_path / "a.avi", "mjpeg", pixels="yuvj420p")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = open_recording(path)
    count = len(list(recording.frames()))
    assert 30 < count < 50
    assert "its header says 3.6 s" in recording.warnings[0]


def test_memory_does_not_grow_with_length(tmp_path):
    peaks = []
    for count in (100, 1000):
        write_video(tmp_path / f"{count}.mp4", numbered(count, (240, 320)), 25)
        tracemalloc.start()
        for frame in open_recording(tmp_path / f"{count}.mp4").frames():
            time.sleep(0.5 * (frame.index == 0))  # so that the decoder gets as far ahead as it may, both times
        assert frame.index == count - 1
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2 * 240 * 320


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_imagej_stack_brings_its_interval_and_scale(tmp_path, dtype, compression):
    stack = np.array(list(numbered(5))).astype(dtype)
    metadata = {"axes": "TYX", "finterval": 0.5, "unit": "mm"}
    tifffile.imwrite(
        tmp_path / "a.tif", stack, imagej=True, resolution=(2, 2), metadata=metadata, compression=compression
    )
    with open_recording(tmp_path / "a.tif") as recording:
        assert np.array_equal([frame.image for frame in recording.frames()], stack)
        assert recording.times_s().tolist() == [0, 0.5, 1, 1.5, 2]
        assert recording.px_per_cm == pytest.approx(20)


def test_numbered_pictures_are_in_numeric_order_and_need_an_interval(tmp_path):
    for number, image in enumerate(numbered(12)):
        cv2.imwrite(str(tmp_path / f"0_0_{number}_0.png"), image)
    (tmp_path / "._0_0_3_0.png").write_bytes(b"junk")
    (tmp_path / "Thumbs.db").write_bytes(b"junk")
    recording = open_recording(tmp_path)
    assert [number_of(frame.image) for frame in recording.frames()] == list(range(12))
    with pytest.raises(RecordingError, match="--frame-interval-s"):
        recording.require_times_s()


def test_a_folder_of_numbered_stacks_is_a_batch_without_earlier_results(tmp_path):
    for name in ("rat10.tif", "rat2.tif", "out/rat2/projection_min.tif"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(tmp_path / name, np.zeros((5, 8, 8), np.uint8), imagej=True)
    (tmp_path / "out/rat2/run.json").write_text("{}")
    assert [path.name for path in find_recordings(tmp_path)] == ["rat2.tif", "rat10.tif"]


def test_video_of_more_than_eight_bits_of_grey_keeps_its_low_bits(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", 10)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 96, 64, "gray16le"
        frames = [image.astype(np.uint16) * 4 for image in numbered(3)]
        for image in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="gray16le")))
        container.mux(stream.encode())
    with open_recording(tmp_path / "a.mkv") as recording:
        assert np.array_equal([frame.image for frame in recording.frames()], frames)


def test_a_video_is_written_into_a_folder_named_by_a_clock_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t12:30").mkdir()
    write_video(Path("t12:30/a.mp4"), numbered(3), 25)
    assert len(open_recording("t12:30/a.mp4")) == 3


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"bf": "3"}),
        ("open-gop.mkv", "libx264", {"bf": "3", "x264-params": "open-gop=1"}),
        ("refresh.mts", "libx264", {"x264-params": "intra-refresh=1"}),
        ("a.mpg", "mpeg2video", {"bf": "2"}),
        ("a.avi", "mpeg4", {}),
        ("a.mov", "libx265", {"x265-params": "log-level=none:keyint=12"}),
    ],
)
def test_stretches_read_side_by_side_are_the_frames_read_in_order(tmp_path, name, codec, options):
    with open_recording(encode(tmp_path / name, codec, 400, options=options)) as recording:
        parts = list(
            map_stretches(recording, "luma", "", lambda frames: [(f.index, f.image) for f in frames], stride=7)
        )
        assert len(parts) > 2 and all(part[0][0] % 7 == 0 and part[-1][0] == end - 1 for end, part in parts)
        indices, images = zip(*(frame for _, part in parts for frame in part), strict=True)
        assert indices == tuple(range(400)) and recording.warnings == []
        assert np.array_equal(images, [frame.image for frame in recording.frames()])


def test_cancelling_stops_every_stretch(tmp_path):
    read, has_cancelled = [], threading.Event()

    def cancel(label, done):
        has_cancelled.set()
        raise CancelledError

    def work(frames):
        for frame in frames:
            has_cancelled.wait(10)
            time.sleep(0.02)
            read.append(frame.index)

    recording, threads = open_recording(encode(tmp_path / "a.mp4", "libx264", 400)), threading.active_count()
    with progress_to(cancel), pytest.raises(CancelledError):
        list(map_stretches(recording, "luma", "", work))
    assert len(read) < 100 and threading.active_count() == threads


def test_a_preview_that_stands_before_the_film_is_passed_over(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        streams = [container.add_stream("mpeg4", 25) for _ in range(2)]
        for stream, count in zip(streams, (1, 30), strict=True):
            stream.codec_context.width, stream.codec_context.height = 96, 64
            stream.disposition = av.stream.Disposition.default.value if count > 1 else 0
        for stream, count in zip(streams, (1, 30), strict=True):
            for image in numbered(count):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="gray")))
            container.mux(stream.encode())
    assert len(open_recording(tmp_path / "a.mkv")) == 30


def in_stretches(recording, **options):
    parts = map_stretches(recording, "luma", "", lambda frames: [number_of(f.image) for f in frames], **options)
    return [number for _, part in parts for number in part]


def test_parts_whose_times_overlap_are_never_mixed(tmp_path):
    first = encode(tmp_path / "a.ts", "libx264", 250, stamps=range(0, 10_000, 40))
    second = encode(tmp_path / "b.ts", "libx264", 250, stamps=range(4000, 14_000, 40))
    (tmp_path / "both.ts").write_bytes(first.read_bytes() + second.read_bytes())
    with open_recording(tmp_path / "both.ts") as recording:
        assert in_stretches(recording) == [number_of(frame.image) for frame in recording.frames()]
        assert "repeat the time" in recording.warnings[0]


def test_neither_a_lost_keyframe_nor_a_start_at_the_end_decodes_the_file_again(tmp_path, monkeypatch):
    path = encode(tmp_path / "a.mov", "mjpeg", 400, pixels="yuvj420p")
    with av.open(str(path)) as container:
        packet = list(container.demux())[300]
    with path.open("r+b") as file:
        file.seek(packet.pos)
        file.write(bytes(packet.size))
    decoded, decode = [], VideoFile.decode
    monkeypatch.setattr(VideoFile, "decode", lambda *given: (decoded.append(1) or item for item in decode(*given)))
    with open_recording(path) as recording:
        assert len(in_stretches(recording)) == 399 and "399 of its 400" in recording.warnings[0]
        assert in_stretches(recording, start=400) == [] and len(decoded) < 420
