"""TIFFs whose planes are not simply one frame after another."""

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

import arenatrack
from arenatrack import RecordingError, open_recording
from arenatrack.recordings.growing import GrowingTiff

STACK = np.arange(10, 60, 10, dtype=np.uint8)[:, None, None] + np.zeros((40, 60), np.uint8)


def levels(path):
    with open_recording(path) as recording:
        return [frame.image[0, 0] for frame in recording.frames()], recording.warnings


@pytest.mark.parametrize(("axes", "channel_axis"), [("CTYX", 0), ("TCYX", 1)])
def test_ome_channels_may_stand_before_or_after_time(tmp_path, axes, channel_axis):
    stack = np.stack([STACK] * 3, channel_axis)
    tifffile.imwrite(tmp_path / "a.ome.tif", stack, metadata={"axes": axes}, photometric="minisblack")
    assert levels(tmp_path / "a.ome.tif") == ([10, 20, 30, 40, 50], [])


def test_omes_own_time_for_each_plane_outranks_its_interval(tmp_path):
    planes = {"DeltaT": [500, 1500, 3000, 3500, 7500], "DeltaTUnit": ["ms"] * 5}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata={"axes": "TYX", "TimeIncrement": 1, "Plane": planes})
    with open_recording(tmp_path / "a.ome.tif") as recording:
        assert recording.times_s() == pytest.approx([0, 1, 2.5, 3, 7])


def test_several_series_and_pixels_that_are_not_square_are_refused(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for _ in range(2):
            writer.write(STACK, metadata={"axes": "TYX"})
    with pytest.raises(RecordingError, match="several series"):
        open_recording(tmp_path / "a.ome.tif")
    tifffile.imwrite(tmp_path / "b.tif", STACK, imagej=True, resolution=(10, 20), metadata={"unit": "cm"})
    with pytest.raises(RecordingError, match="not square"):
        open_recording(tmp_path / "b.tif")


@pytest.mark.parametrize("writer", ["tifffile", "libtiff"])
def test_a_stack_that_states_no_count_is_known_to_be_cut_off_wherever_the_cut_is(tmp_path, writer):
    if writer == "libtiff":  # it describes each page after its pixels
        cv2.imwritemulti(str(tmp_path / "a.tif"), list(STACK), [cv2.IMWRITE_TIFF_COMPRESSION, 1])
    else:
        with tifffile.TiffWriter(tmp_path / "a.tif") as file:
            for image in STACK:
                file.write(image, metadata=None)
    assert levels(tmp_path / "a.tif") == ([10, 20, 30, 40, 50], [])
    data = (tmp_path / "a.tif").read_bytes()
    for size in range(len(data) // 3, len(data) - 300, 97):
        (tmp_path / "cut.tif").write_bytes(data[:size])
        found, warnings = levels(tmp_path / "cut.tif")
        assert found == [10, 20, 30, 40][: len(found)] and f"after image {len(found)}" in warnings[0]


def test_numbered_tiffs_bring_their_scale(tmp_path):
    for number, image in enumerate(STACK):
        tifffile.imwrite(tmp_path / f"{number}.tif", image, imagej=True, resolution=(2, 2), metadata={"unit": "mm"})
    assert open_recording(tmp_path).px_per_cm == pytest.approx(20)


def test_one_page_may_stand_for_all_of_tifffiles_own_stack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK, truncate=True)
    assert levels(tmp_path / "a.tif") == ([10, 20, 30, 40, 50], [])


@pytest.mark.parametrize(
    ("shape", "dtype"), [((5, 7, 9), "u1"), ((5, 7, 9, 3), "u1"), ((5, 8, 9), "u2"), ((1, 8, 9), "u1")]
)
def test_a_finished_recording_has_a_page_for_each_frame(tmp_path, shape, dtype):
    frames = np.random.default_rng(0).integers(0, 250, shape).astype(dtype)
    growing = GrowingTiff(tmp_path / "a.tif", 0.5, 8)
    for number, frame in enumerate(frames):
        growing.add(frame, number / 2)
    growing.close()
    with Image.open(tmp_path / "a.tif") as pages:
        assert np.array_equal([np.array(page) for page in ImageSequence.Iterator(pages)], frames)
    with arenatrack.open_recording(tmp_path / "a.tif") as recording:
        assert (len(recording), recording.warnings, recording.px_per_cm) == (len(frames), [], 8)
