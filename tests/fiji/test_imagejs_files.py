"""Files that the real ImageJ wrote."""

import numpy as np
import pytest

from arenatrack import open_recording
from arenatrack.storage.rois import read_regions

SHAPES = {
    "rounded": "makeRectangle(20, 20, 100, 80, 60);",
    "curved-composite": 'makeRectangle(20, 20, 100, 80, 60); setKeyDown("shift"); makeOval(150, 150, 60, 40);',
    "inverse": 'makeOval(50, 50, 160, 140); run("Make Inverse");',
    "band": 'makeOval(50, 50, 100, 100); run("Make Band...", "band=20");',
    "spline": 'makePolygon(150, 20, 270, 90, 250, 200, 130, 260, 30, 150); run("Fit Spline");',
    "turned": "makeRotatedRectangle(50, 50, 200, 150, 60);",
    "ellipse": "makeEllipse(50, 50, 200, 150, 0.5);",
}


def test_every_kind_of_area_covers_the_pixels_that_it_does_in_imagej(imagej, tmp_path):
    steps = [
        f'newImage("a", "8-bit black", 300, 300, 1); {code} setKeyDown("none"); setColor(255); fill();'
        f'saveAs("Selection", "{tmp_path}/{name}.roi"); saveAs("PNG", "{tmp_path}/{name}.png"); close();'
        for name, code in SHAPES.items()
    ]
    assert imagej.batch("\n".join(steps)).returncode == 0
    pixels = np.indices((300, 300))[::-1].reshape(2, -1).T
    for name in SHAPES:
        filled = open_recording(tmp_path / f"{name}.png").image(0).ravel() > 0
        (region,) = read_regions(tmp_path / f"{name}.roi")
        assert np.sum(region.contains(pixels) != filled) < 0.015 * filled.sum(), name


def test_imagejs_own_avi_files_are_upright_and_timed(imagej, tmp_path):
    steps = [
        f'newImage("a", "{depth} black", 63, 40, 3); setColor(255, 255, 255);'
        "for (n = 1; n <= 3; n++) { setSlice(n); fillRect(5 * n, 2, 5, 5); }"
        f'run("AVI... ", "compression={way} frame=10 save={tmp_path}/{depth}-{way}.avi"); close();'
        for depth in ("8-bit", "RGB")
        for way in ("None", "PNG", "JPEG")
    ]
    imagej.batch("\n".join(steps))
    videos = list(tmp_path.glob("*.avi"))
    assert len(videos) == 6
    for video in videos:
        with open_recording(video) as recording:
            places = [np.argwhere(frame.image > 128).mean(axis=0).tolist() for frame in recording.frames()]
            assert places == [[4, 7], [4, 12], [4, 17]] and recording.times_s() == pytest.approx([0, 0.1, 0.2])
            assert np.argwhere(recording.image(2) > 128).mean(axis=0).tolist() == [4, 17]  # after a seek
