import os
import pickle

import pytest
from desktop import ImageJ, virtual_screen
from filelock import FileLock
from hardware import Firmware
from support import film, loop, shared

import arenatrack
from arenatrack.model.threads import use_one_blas_thread
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze
from benchmarks.labelled import read_corpus_folder, score

use_one_blas_thread()  # for the workers of pytest-xdist, which start after this
if os.name == "nt":
    import windows_rules

    windows_rules.enforce()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests that share the corpus's analyses must be in one run, or each run would make them."""
    for item in items:
        if "corpus" in item.fixturenames:
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="session")
def mouse_video(tmp_path_factory):
    """Six seconds of a mouse that runs one loop in a box."""
    path = tmp_path_factory.mktemp("mouse") / "mouse.mp4"
    write_video(path, film(loop(150)), 25)
    return path


@pytest.fixture(scope="session")
def maze(tmp_path_factory):
    """A small water-maze trial with a one-second float, and its truth."""
    path = tmp_path_factory.mktemp("maze") / "maze.mp4"
    return path, simulate_water_maze(path, Trial(seed=1, size=(352, 288), frames_per_s=24, search_s=6, rest_s=5))


@pytest.fixture(scope="session")
def corpus(tmp_path_factory, worker_id):
    """Gives a clip's labels, the share of them that is hit, and its result. All workers share one analysis of each."""
    own = tmp_path_factory.getbasetemp()
    folder = own if worker_id == "master" else own.parent

    def scored(name):
        labelled = read_corpus_folder(shared(f"corpus/{name}"))
        kept = folder / f"{name}.pickle"
        with FileLock(kept.with_suffix(".lock")):
            if not kept.exists():
                kept.write_bytes(pickle.dumps(score(labelled)))
        return labelled, *pickle.loads(kept.read_bytes())

    return scored


@pytest.fixture(scope="session")
def screen():
    with virtual_screen() as environment:
        yield environment


@pytest.fixture
def imagej(tmp_path, screen):
    (tmp_path / "ImageJ/plugins").mkdir(parents=True)
    arenatrack.install_fiji(tmp_path / "ImageJ")
    return ImageJ(tmp_path / "ImageJ", screen)


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    return Firmware(tmp_path_factory.mktemp("firmware"))
