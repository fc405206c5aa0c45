import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import xarray
from desktop import IJ_JAR
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, film, loop, program, require, shell

import arenatrack
from arenatrack.fiji.installing import CLASSES
from arenatrack.fiji.macro_options import format_options, parse_options


def test_the_jar_matches_its_source(tmp_path):
    program("javac")
    require(IJ_JAR.is_file(), "libij-java is not installed")
    subprocess.run([sys.executable, ROOT / "scripts/build_plugin.py", tmp_path / "fresh.jar"], check=True)
    with zipfile.ZipFile(CLASSES) as shipped, zipfile.ZipFile(tmp_path / "fresh.jar") as fresh:
        (source, compiler), (fresh_source, fresh_compiler) = (
            j.read("built-from.txt").splitlines() for j in (shipped, fresh)
        )
        assert source == fresh_source, "run: make plugin"
        if compiler == fresh_compiler:  # another compiler writes other bytes
            assert {n: shipped.read(n) for n in shipped.namelist()} == {n: fresh.read(n) for n in fresh.namelist()}


def test_fiji_is_found_installed_into_updated_and_cleaned(tmp_path, monkeypatch):
    fiji = tmp_path / "Desktop/Fiji.app"
    (fiji / "plugins").mkdir(parents=True)
    (fiji / "jars").mkdir()
    (fiji / "jars/scripting-python-0.4.1.jar").touch()
    monkeypatch.delenv("FIJI_HOME", raising=False)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("arenatrack.fiji.places._SYSTEM_PARENTS", [])
    assert "install-fiji" in shell("doctor").output
    assert shell("install-fiji").exit_code == 0
    assert f"ok       the plugin in {fiji}" in shell("doctor").output
    assert '"Python (pyimagej)"' in (fiji / "scripts/Plugins/ArenaTrack/Track_Active_Image.py").read_text()

    (fiji / "macros/ArenaTrack/Self_Test.ijm").write_text("mine")
    (fiji / "plugins/ArenaTrack_.jar").write_text("older")
    assert shell("doctor").exit_code == 1
    assert "kept as Self_Test_edited" in shell("install-fiji", fiji).output
    assert shell("doctor").exit_code == 0
    assert shell("install-fiji", fiji, "--uninstall").exit_code == 0
    assert sorted(path.read_text() for path in fiji.rglob("*.*")) == ["", "mine"]


def test_a_folder_without_plugins_is_refused(tmp_path):
    run = shell("install-fiji", tmp_path)
    assert run.exit_code == 2 and "no plugins folder" in run.output


@given(st.dictionaries(st.sampled_from(["input", "out", "zones"]), st.text(min_size=1)))
def test_any_text_survives_macro_options(values):
    assert parse_options(format_options(values)) == values


def test_options_that_a_macro_joins_by_itself_may_hold_brackets():
    assert parse_options("input=[C:\\a [2] b\\c [3].mp4] colour out=x") == {
        "input": "C:\\a [2] b\\c [3].mp4",
        "colour": "true",
        "out": "x",
    }


def test_an_xarray_as_pyimagej_gives_it_is_an_input():
    array = xarray.DataArray(np.moveaxis(film(loop(40)), 0, -1), dims=("row", "col", "t"))
    assert np.abs(arenatrack.track(array, frame_interval_s=0.1).tracks[0].xy_px - loop(40)).max() < 1


def run_python(code, environment, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], env=environment, capture_output=True, text=True, timeout=250
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_python_api_and_the_shipped_scripts_take_imagejs_images(imagej, mouse_video, maze, tmp_path):
    arenatrack.convert(mouse_video, tmp_path, px_per_cm=5)
    code = """if True:
        import os, runpy, sys
        from pathlib import Path
        import scyjava, arenatrack
        from arenatrack.fiji.hosting import DEBIAN_IJ, show_imagej, start_java
        folder, stack, scripts, video, out = map(Path, sys.argv[1:])
        start_java(folder, [DEBIAN_IJ])
        show_imagej()
        image = scyjava.jimport("ij.IJ").openImage(str(stack))
        runpy.run_path(scripts / "Track_Active_Image.py", {"image": image})
        parameters = {"recordings": video, "results": out, "pool_diameter_cm": 126}
        runpy.run_path(scripts / "Water_Maze_Latencies.py", parameters)
        print("distance", arenatrack.track(image).summary["distance_cm"][0], flush=True)
        os._exit(0)
    """
    environment = imagej.environment | {"JAVA_TOOL_OPTIONS": f"-Duser.home={tmp_path}"}
    said = run_python(
        code, environment, imagej.folder, tmp_path / "mouse/mouse.tif", ROOT / "fiji-scripts", maze[0], tmp_path / "out"
    )
    assert float(said.split()[-1]) == arenatrack.track(mouse_video, px_per_cm=5).summary["distance_cm"][0]
    assert "Result of mouse.tif" in said and "latency_s" in said


@pytest.mark.skipif(not os.environ.get("FIJI_HOME"), reason="FIJI_HOME does not name a Fiji; CI cannot get Fiji's jars")
def test_a_real_fiji_through_pyimagej(screen, mouse_video, tmp_path):
    arenatrack.convert(mouse_video, tmp_path)
    code = """if True:
        import os, sys
        from pathlib import Path
        import imagej, arenatrack
        from arenatrack.fiji.hosting import start_java
        home = Path(os.environ["FIJI_HOME"])
        start_java(home, [*home.glob("jars/**/*.jar"), *home.glob("plugins/**/*.jar")])
        ij = imagej.init(str(home), mode="headless")
        arenatrack.fiji.register(ij)
        ij.IJ.run("Track Animals...", f"input=[{sys.argv[1]}] table_only")
        print(ij.ResultsTable.getResultsTable().getValue("distance_px", 0))
        print(arenatrack.track(ij.io().open(sys.argv[1]), frame_interval_s=0.04).summary["distance_px"][0], flush=True)
        os._exit(0)
    """
    numbers = [float(line) for line in run_python(code, screen, tmp_path / "mouse/mouse.tif").splitlines()[-2:]]
    assert numbers == pytest.approx([arenatrack.track(mouse_video).summary["distance_px"][0]] * 2)
    run = subprocess.run(
        [sys.executable, "-m", "arenatrack", "fiji", "--macro", ROOT / "macros/Self_Test.ijm"], env=screen, timeout=250
    )
    assert run.returncode == 0
