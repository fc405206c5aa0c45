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
from arenatrack.recordings.growing import GrowingTiff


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
    assert not (fiji / "scripts").exists()  # Python mode is there, but off
    (fiji / "config/jaunch").mkdir(parents=True)
    (fiji / "config/jaunch/fiji.cfg").write_text("python-dir=python\nlaunch-mode=PYTHON\n")
    shell("install-fiji")
    assert '"Python (pyimagej)"' in (fiji / "scripts/Plugins/ArenaTrack/Track_Active_Image.py").read_text()

    (fiji / "macros/ArenaTrack/Self_Test.ijm").write_text("mine")
    (fiji / "plugins/ArenaTrack_.jar").write_text("older")
    assert shell("doctor").exit_code == 1
    assert "kept as Self_Test_edited" in shell("install-fiji", fiji).output
    assert shell("doctor").exit_code == 0
    assert shell("install-fiji", fiji, "--uninstall").exit_code == 0
    (fiji / "config/jaunch/fiji.cfg").unlink()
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
        # Outside the Script Editor, printing raises.
        runpy.run_path(scripts / "Track_Active_Image.py", {"image": image, "print": None})
        parameters = {"recordings": video, "results": out, "pool_diameter_cm": 126, "print": None}
        runpy.run_path(scripts / "Water_Maze_Latencies.py", parameters)
        print(scyjava.jimport("ij.IJ").getLog())
        print("distance", arenatrack.track(image).summary["distance_cm"][0], flush=True)
        os._exit(0)
    """
    environment = imagej.environment | {"JAVA_TOOL_OPTIONS": f"-Duser.home={tmp_path}"}
    said = run_python(
        code, environment, imagej.folder, tmp_path / "mouse/mouse.tif", ROOT / "fiji-scripts", maze[0], tmp_path / "out"
    )
    assert float(said.split()[-1]) == arenatrack.track(mouse_video, px_per_cm=5).summary["distance_cm"][0]
    assert "Result of mouse.tif" in said and "latency_s" in said


def test_commands_run_without_a_screen_and_a_failure_sets_the_exit_status(imagej, mouse_video, tmp_path):
    subprocess.run([program("javac"), "-cp", IJ_JAR, "-d", tmp_path, ROOT / "tests/Headless.java"], check=True)
    classes = os.pathsep.join(map(str, [IJ_JAR, imagej.folder / "plugins/ArenaTrack_.jar", tmp_path]))

    def run(*commands):
        command = [program("java"), "-Djava.awt.headless=true", f"-Duser.home={tmp_path}", "-cp", classes, "Headless"]
        return subprocess.run([*command, *commands], capture_output=True, text=True, timeout=200)

    opened = ["convert", f"input=[{mouse_video}]", "find-arena", "input=[]"]
    done = run(
        *opened, "track", f"input=[{mouse_video}] out=[{tmp_path}/out]", "review", f"input=[{tmp_path}/out] undo=false"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(arenatrack.track(mouse_video).summary["distance_px"][0])
    failed = run("track", f"input=[{tmp_path}/none.mp4]")
    assert failed.returncode == 1 and "none.mp4" in failed.stdout


def test_java_starts_after_pyimagej_is_imported_though_imglyb_is_missing(tmp_path):
    code = """if True:
        import os, sys
        from pathlib import Path
        import imagej, scyjava
        from arenatrack.fiji.hosting import DEBIAN_IJ, start_java
        start_java(Path(sys.argv[1]), [DEBIAN_IJ], headless=True)
        print(scyjava.jimport("java.awt.GraphicsEnvironment").isHeadless(), scyjava.config.endpoints, flush=True)
        os._exit(0)
    """
    assert run_python(code, os.environ, tmp_path).strip() == "True []"


def test_doctor_knows_of_imglyb(tmp_path):
    for folder in ("plugins", "jars"):
        (tmp_path / folder).mkdir()
    (tmp_path / "jars/imagej-legacy-2.0.2.jar").touch()
    assert "missing  imglib2-imglyb and imglib2-unsafe" in shell("doctor", tmp_path).output
    for name in ("imglyb-2.0.1", "unsafe-1.0.0"):
        (tmp_path / f"jars/imglib2-{name}.jar").touch()
    assert "ok       imglib2-imglyb and imglib2-unsafe" in shell("doctor", tmp_path).output


def test_a_dataset_has_its_files_interval_or_is_asked_for_one(imagej, mouse_video, tmp_path):
    """A real ImagePlus stands behind a stand-in for ImageJ2, which gives it 1 s a frame as the real one does."""
    arenatrack.convert(mouse_video, tmp_path)
    code = """if True:
        import os, sys
        from pathlib import Path
        from types import SimpleNamespace as Stub
        import scyjava, arenatrack
        from arenatrack.fiji import images
        from arenatrack.fiji.hosting import DEBIAN_IJ, start_java
        start_java(Path(sys.argv[1]), [DEBIAN_IJ], headless=True)
        image = scyjava.jimport("ij.IJ").openImage(sys.argv[2]).duplicate()
        image.getCalibration().frameInterval = 1
        images.gateway = Stub(py=Stub(to_imageplus=lambda dataset: image))
        axis = Stub(type=lambda: Stub(getLabel=lambda: "Time"), unit=lambda: None)
        for source in ("file:" + Path(sys.argv[2]).as_uri().removeprefix("file://"), None):
            try:
                dataset = Stub(numDimensions=lambda: 3, axis=lambda number: axis, getSource=lambda: source)
                print(round(arenatrack.track(dataset).summary["duration_s"][0], 2), flush=True)
            except arenatrack.RecordingError as error:
                print(error, flush=True)
        os._exit(0)
    """
    with_file, without = run_python(code, os.environ, tmp_path, tmp_path / "mouse/mouse.tif").splitlines()[-2:]
    assert with_file == "5.96" and "--frame-interval-s" in without


@pytest.mark.skipif(not os.environ.get("FIJI_HOME"), reason="FIJI_HOME does not name a Fiji; CI cannot get Fiji's jars")
def test_a_real_fiji_through_pyimagej_without_a_screen(mouse_video, tmp_path):
    arenatrack.convert(mouse_video, tmp_path)
    recorded = GrowingTiff(tmp_path / "recorded.tif", 0.04, None)
    for frame, image in enumerate(film(loop(40))):
        recorded.add(image, 0.04 * frame)
    recorded.close()
    code = """if True:
        import os, runpy, sys
        import scyjava, arenatrack
        stack, recorded, script = sys.argv[1:]
        ij = arenatrack.fiji.start(os.environ["FIJI_HOME"], headless=True)
        assert scyjava.jimport("java.awt.GraphicsEnvironment").isHeadless() and not scyjava.config.endpoints
        ij.IJ.run("Track Animals...", f"input=[{stack}]")
        runpy.run_path(script, {"image": ij.IJ.openImage(stack)})
        print(ij.ResultsTable.getResultsTable().getValue("duration_s", 0))
        for path in (stack, recorded):
            print(arenatrack.track(ij.io().open(path)).summary["duration_s"][0], flush=True)
        os._exit(0)
    """
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    files = tmp_path / "mouse/mouse.tif", tmp_path / "recorded.tif", ROOT / "fiji-scripts/Track_Active_Image.py"
    durations_s = [float(line) for line in run_python(code, environment, *files).splitlines()[-3:]]
    assert durations_s == pytest.approx([5.96, 5.96, 1.56])
    (tmp_path / "fails.ijm").write_text('run("Track Animals...", "input=none.mp4");')
    for macro, status in ((ROOT / "macros/Self_Test.ijm", 0), (tmp_path / "fails.ijm", 1)):
        command = [sys.executable, "-m", "arenatrack", "fiji", "--headless", "--macro", macro]
        assert subprocess.run(command, env=environment, timeout=250).returncode == status
