"""Each kind of awkward file gives a clean file's result, or a message that names the cause."""

import os
import shutil
import subprocess
import sys
import time
import zipfile
from fractions import Fraction

import av
import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile
from desktop import running, until
from support import errors_px, film, loop, shell

import arenatrack
from arenatrack import RecordingError, open_recording

PATH = loop(75)
FRAMES = film(PATH)
LENGTH_PX = np.hypot(*np.diff(PATH, axis=0).T).sum()


def encode(
    path, frames=FRAMES, codec="libx264", pixels="yuv420p", stamps=None, prepare=None, full_range=False, **options
):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options={"g": "15", "b": "2M", **options})
        encoder = stream.codec_context
        encoder.height, encoder.width, encoder.pix_fmt = *frames[0].shape, pixels
        if stamps is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if full_range:
            stream.codec_context.color_range = 2
        if prepare:
            prepare(stream)
        for number, image in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), format="gray")
            frame = frame.reformat(
                format=pixels, src_color_range="JPEG", dst_color_range="JPEG" if full_range else "MPEG"
            )
            if stamps is not None:
                frame.pts, frame.time_base = int(stamps[number]), Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def assert_clean(result, path=PATH, duration_s=2.96):
    assert errors_px(result, path).max() < 1.2
    assert result.summary["duration_s"][0] == pytest.approx(duration_s, abs=0.002)
    assert result.summary.filter(regex="^distance_(px|cm)").iloc[0, 0] * result.calibration.px_per_unit(
        (0, 0)
    ) == pytest.approx(LENGTH_PX, rel=0.015)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.MOV", {"pixels": "yuv422p10le"}),
        ("a.mp4", {"full_range": True}),
        ("a.avi", {"codec": "mjpeg", "pixels": "yuvj420p", "full_range": True}),
        ("a.avi", {"codec": "mpeg4", "prepare": lambda stream: setattr(stream.codec_context, "codec_tag", "XVID")}),
        ("a.avi", {"codec": "rawvideo", "pixels": "gray", "full_range": True}),
        ("a.3gp", {"codec": "mpeg4"}),
        ("a.wmv", {"codec": "wmv2"}),
        ("a.mpg", {"codec": "mpeg2video"}),
        ("a.MTS", {"bf": "3"}),
        ("a.mkv", {"stamps": 9000 + 40 * np.arange(75)}),
        ("odd.mkv", {"frames": FRAMES[:, :179, :237], "pixels": "yuv444p"}),
        ("año 鼠 [1] v2.final: 50%d.mp4", {}),
    ],
)
def test_containers_codecs_and_names(tmp_path, name, options):
    encode(tmp_path / f"plain{os.path.splitext(name)[1].lower()}", **options).rename(tmp_path / name)  # noqa: PTH122
    assert_clean(arenatrack.track(tmp_path / name))


def test_a_rotation_flag_and_non_square_pixels(tmp_path):
    turned = encode(
        tmp_path / "a.mp4", np.rot90(FRAMES, 1, (1, 2)), prepare=lambda stream: stream.set_display_rotation(-90)
    )
    assert_clean(arenatrack.track(turned))
    narrow = [cv2.resize(frame, (180, 180), interpolation=cv2.INTER_AREA) for frame in FRAMES]
    wide_pixels = encode(
        tmp_path / "b.mp4", narrow, prepare=lambda s: setattr(s.codec_context, "sample_aspect_ratio", Fraction(4, 3))
    )
    assert_clean(arenatrack.track(wide_pixels))


def test_interlaced_video_gives_the_first_fields_position(tmp_path):
    woven = FRAMES.copy()
    woven[:, 1::2] = film((PATH + np.vstack([PATH[1:], PATH[1:2]])) / 2)[:, 1::2]
    assert_clean(arenatrack.track(encode(tmp_path / "a.mts", woven, flags="+ilme+ildct", **{"x264-params": "tff=1"})))


def test_dropped_and_repeated_frames(tmp_path):
    kept = np.delete(np.arange(75), [10, 11, 30, 50, 51])
    assert_clean(arenatrack.track(encode(tmp_path / "a.mkv", FRAMES[kept], stamps=40 * kept)), PATH[kept])
    twice = np.repeat(np.arange(75), 2)[:-1]
    result = arenatrack.track(encode(tmp_path / "b.mkv", FRAMES[twice], stamps=20 * np.arange(149)))
    assert_clean(result, PATH[twice])
    assert result.summary["max_speed_px_s"][0] < 1.3 * 25 * np.hypot(*np.diff(PATH, axis=0).T).max()


def test_a_header_with_a_wrong_count_is_not_believed(tmp_path):
    data = bytearray(encode(tmp_path / "a.avi", codec="mpeg4").read_bytes())
    for mark, offset in ((b"avih", 24), (b"strh", 40)):
        data[data.index(mark) + offset : data.index(mark) + offset + 4] = (20).to_bytes(4, "little")
    (tmp_path / "a.avi").write_bytes(data)
    assert_clean(arenatrack.track(tmp_path / "a.avi"))


def test_a_stream_without_a_container_has_no_times(tmp_path):
    with pytest.raises(RecordingError, match="--frame-interval-s"):
        arenatrack.track(encode(tmp_path / "a.h264", bf="2"))
    assert_clean(arenatrack.track(tmp_path / "a.h264", frame_interval_s=0.04))


def test_black_opening_frames_and_an_exposure_step(tmp_path):
    frames = np.concatenate([0 * FRAMES[:8], FRAMES[:40], (FRAMES[40:] * 0.6).astype(np.uint8)])
    result = arenatrack.track(encode(tmp_path / "a.mp4", frames))
    assert errors_px(result, np.vstack([PATH[:8], PATH]))[8:].max() < 1.2
    assert result.track["state"].tolist() == ["lost"] * 8 + ["seen"] * 75
    assert result.summary["duration_s"][0] == pytest.approx(3.28)
    assert "dark or blank in 8 frames" in result.warnings[0] and "lost in 8 of 83" in result.warnings[1]


@pytest.mark.parametrize("command", ["track", "compartments"])
def test_a_bumped_camera_is_warned_of(command):
    frames = FRAMES.copy()
    frames[50:] = np.roll(FRAMES[50:], (3, 5), (1, 2))
    assert any(
        "camera moved" in warning for warning in getattr(arenatrack, command)(frames, frame_interval_s=0.04).warnings
    )


IMAGEJ = {"imagej": True, "metadata": {"axes": "TYX", "finterval": 0.04}}
OME = {"axes": "TYX", "TimeIncrement": 40, "TimeIncrementUnit": "ms", "PhysicalSizeX": 2, "PhysicalSizeXUnit": "mm"}


@pytest.mark.parametrize(
    ("stack", "options", "px_per_cm"),
    [
        (FRAMES.astype(np.uint16) * 16, IMAGEJ | {"byteorder": ">"}, None),
        (FRAMES.astype(np.float32) / 255, IMAGEJ, None),
        (np.stack([FRAMES] * 3, -1), {"imagej": True, "metadata": {"axes": "TYXS", "finterval": 0.04}}, None),
        (np.stack([FRAMES] * 3, 1), {"imagej": True, "metadata": {"axes": "TCYX", "finterval": 0.04}}, None),
        (255 - FRAMES, IMAGEJ | {"photometric": "miniswhite"}, None),
        (
            FRAMES,
            {
                "imagej": True,
                "resolution": (0.0005,) * 2,
                "metadata": {"axes": "ZYX", "finterval": 40, "tunit": "ms", "unit": "micron"},
            },
            5,
        ),
        (FRAMES, IMAGEJ | {"truncate": True}, None),
        (FRAMES, {"ome": True, "bigtiff": True, "compression": "zlib", "metadata": OME}, 5),
    ],
)
def test_tiff_depths_layouts_and_units(tmp_path, stack, options, px_per_cm):
    tifffile.imwrite(tmp_path / "a.TIF", stack, **options)
    assert_clean(result := arenatrack.track(tmp_path / "a.TIF"))
    assert result.observation.file_px_per_cm == (px_per_cm and pytest.approx(px_per_cm))
    assert result.tracks[0].appearance.polarity == "dark"


def test_an_lzw_stack_is_read(tmp_path):
    assert cv2.imwritemulti(str(tmp_path / "a.tif"), list(FRAMES), [cv2.IMWRITE_TIFF_COMPRESSION, 5])
    assert_clean(arenatrack.track(tmp_path / "a.tif", frame_interval_s=0.04))


def test_a_hyperstack_with_slices_and_frames_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES[:72].reshape(36, 2, 180, 240), imagej=True, metadata={"axes": "TZYX"})
    with pytest.raises(RecordingError, match="Duplicate"):
        open_recording(tmp_path / "a.tif")


def test_a_frame_beyond_4_gb_is_the_right_one(tmp_path):
    description = "ImageJ=1.53t\nimages=4400\nframes=4400\n"
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((1024, 1024), np.uint8), description=description, metadata=None)
    with (tmp_path / "a.tif").open("r+b") as file:  # a sparse file, which takes no room
        file.seek(4398 << 20, os.SEEK_END)
        file.write(bytes([7]) * (1 << 20))
    with open_recording(tmp_path / "a.tif") as recording:
        assert (len(recording), recording.image(4399).min(), recording.image(4398).max()) == (4400, 7, 0)


def test_a_missing_number_among_pictures_is_a_gap_in_time(tmp_path):
    kept = np.delete(np.arange(75), [20, 21])
    for number in kept:
        cv2.imwrite(str(tmp_path / f"img{number + 1}.png"), FRAMES[number])
    result = arenatrack.track(tmp_path, frame_interval_s=0.04)
    assert result.summary["duration_s"][0] == pytest.approx(2.96) and "2 numbers are missing" in result.warnings[0]


def test_one_name_with_two_extensions_among_strays_and_earlier_results(mouse_video, tmp_path):
    for name in ("rat.mp4", "rat.mov", "._rat.mp4"):
        shutil.copy(mouse_video, tmp_path / name)
    (tmp_path / "Thumbs.db").write_bytes(b"junk")
    for _ in range(2):
        assert shell("track", tmp_path, "--out", tmp_path, "--jobs", 1).exit_code == 0
    assert pd.read_csv(tmp_path / "summary.csv")["recording"].tolist() == ["rat_mov", "rat_mp4"]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.mts", "a.tif"])
@pytest.mark.parametrize("damage", ["cut", "scrambled"])
def test_a_damaged_file_never_passes_in_silence(tmp_path, name, damage):
    if name == "a.tif":
        tifffile.imwrite(tmp_path / name, FRAMES, compression="zlib" if damage == "scrambled" else None, **IMAGEJ)
    data = bytearray((tmp_path / name if name == "a.tif" else encode(tmp_path / name)).read_bytes())
    middle, length = len(data) // 2, len(data) // 6
    data[middle:] = b"" if damage == "cut" else np.random.default_rng(0).bytes(length) + data[middle + length :]
    (tmp_path / name).write_bytes(data)
    run = shell("track", tmp_path / name, "--out", tmp_path / "out")
    assert any(words in run.output for words in ("cut off", "damaged", "cannot be read", "not a video")), run.output


def test_a_full_disk_a_kill_and_a_folder_that_cannot_be_written_leave_results_whole(mouse_video, tmp_path):
    resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")

    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "mouse").iterdir()}

    arenatrack.track(mouse_video, tmp_path)
    before, command = (
        contents(),
        [sys.executable, "-m", "arenatrack", "track", mouse_video, "--out", tmp_path, "--px-per-cm", "3"],
    )
    full = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000,) * 2),
    )
    assert full.returncode == 1 and "disk has room" in full.stderr and contents() == before
    with running(*command, stdout=subprocess.DEVNULL) as process:
        while not (tmp_path / ".mouse.partial").exists() and process.poll() is None:
            time.sleep(0.001)
    until(lambda: process.poll() is not None)
    assert len(arenatrack.open_result(tmp_path / "mouse").track) == 150
    run = shell("track", mouse_video, "--out", tmp_path / "mouse/track.csv/out")
    assert run.exit_code == 1 and "cannot be written" in run.output


def test_what_is_past_the_limits_is_refused_at_once(mouse_video, tmp_path):
    tifffile.imwrite(tmp_path / "huge.tif", shape=(20_000, 20_000), dtype=np.uint8)
    assert "megapixels" in shell("project", tmp_path / "huge.tif", "--out", tmp_path / "out").output
    assert "200" in shell("track", mouse_video, "--out", tmp_path / "out", "--animals", 5000).output
    assert "2000" in shell("compartments", mouse_video, "--out", tmp_path / "out", "--grid", "100x100").output
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.roi", bytes(70_000_000))
    assert "64 MB" in shell("track", mouse_video, "--out", tmp_path / "out", "--zones", tmp_path / "bomb.zip").output


def test_a_name_that_is_markup_or_a_formula_stays_text(mouse_video, tmp_path):
    shutil.copy(mouse_video, tmp_path / ("=x.mp4" if os.name == "nt" else "=<script>x.mp4"))
    arenatrack.track([tmp_path], tmp_path / "out", zones=[arenatrack.Polygon.rectangle("<b>z", 0, 0, 99, 99)])
    assert not any(mark in page.read_text("utf-8") for page in tmp_path.rglob("*.html") for mark in ("<script", "<b>z"))
    assert (tmp_path / "out/summary.csv").read_text().splitlines()[1].startswith("'=")


def test_a_console_without_the_letters_of_a_name_still_gets_its_message(tmp_path):
    command = [sys.executable, "-m", "arenatrack", "track", tmp_path / "鼠.mp4", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 1 and "does not exist" in done.stderr


def test_tags_in_a_windows_code_page_do_not_stop_the_reading(tmp_path):
    path = encode(tmp_path / "a.avi", codec="mpeg4")
    data = path.read_bytes()
    assert b"Lavf" in data
    path.write_bytes(data.replace(b"Lavf", b"\xe9\xe8\xff\xf1"))
    assert_clean(arenatrack.track(path))
