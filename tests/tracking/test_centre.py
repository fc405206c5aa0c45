import numpy as np
import pytest
from support import shared

import arenatrack
from arenatrack.model.look import Look
from arenatrack.recordings.video_writer import write_video
from arenatrack.tracking.detect.centre import CentreFinder
from arenatrack.tracking.detect.contrast import ContrastDetector
from arenatrack.vision.blobs import EVERYWHERE
from benchmarks.labelled import TUBES, read_corpus_folder
from benchmarks.parts import clip_of


@pytest.mark.long
@pytest.mark.parametrize("name", ["brown-mouse-from-below", "fear-grid-tethered"])
def test_a_real_mouse_whose_outline_keeps_changing_goes_as_far_in_a_copy_that_is_played_backwards(name, tmp_path):
    frames, rate = clip_of(read_corpus_folder(shared(f"corpus/{name}")))
    distances_px = []
    for order in (1, -1):
        write_video(path := tmp_path / f"{order}.mp4", np.array(frames[::order]), rate, 18)
        distances_px.append(arenatrack.track(path).summary["distance_px"][0])
    assert distances_px[1] == pytest.approx(distances_px[0], rel=0.05)


def test_a_fly_that_creeps_up_to_the_food_in_its_tube_gains_no_distance_from_its_changing_outline():
    with arenatrack.open_recording(shared("recordings/tubes-20-flies/arena_10x2_sortTubes.mp4")) as recording:
        frames = np.array([frame.image[:, 640:] for frame in recording.frames("luma", start=960)])
    tubes = [tube.transformed(np.array([(1, 0, -640), (0, 1, 0)])) for tube in TUBES[10:]]
    result = arenatrack.compartments(frames, arena=tubes, frame_interval_s=0.05)
    # It goes one way, by about 18 px.
    assert result.summary["distance_px"][6] == pytest.approx(18, abs=5)


def test_an_animal_behind_the_partition_does_not_draw_the_centre_to_itself():
    contrast = np.zeros((80, 120), np.uint8)
    contrast[30:50, 30:58] = contrast[30:50, 62:90] = 100
    arena_numbers = np.zeros(contrast.shape, np.int16)
    arena_numbers[:, 60:] = 1
    look = Look("dark", 100, 100, 0, 32, 20, 560, 4)
    detector = ContrastDetector(look, 1, np.full_like(contrast, 200), np.full_like(contrast, 50), arena_numbers, 1)
    centres = CentreFinder(look, 1, detector.threshold, arena_numbers)
    found = [centres.centred(body, contrast, EVERYWHERE) for body in detector.find(200 - contrast, contrast)]
    assert sorted(body.x_px for body in found) == pytest.approx([43.5, 75.5], abs=0.2)
