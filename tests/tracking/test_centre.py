import numpy as np
import pytest
from support import shared

import arenatrack
from arenatrack.recordings.video_writer import write_video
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
