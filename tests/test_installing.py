import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, program

PIP = sys.executable, "-m", "pip"


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, site):
    """The package's files, by their paths within it."""
    run(*PIP, "install", "--no-deps", "--no-build-isolation", "--no-compile", "--target", site, source)
    files = [path for path in (site / "arenatrack").rglob("*") if path.is_file()]
    return {path.relative_to(site): path.read_bytes() for path in files}


def test_a_wheel_and_a_git_address_install_the_same_files_and_they_run_the_demo(tmp_path):
    git, copy = program("git"), tmp_path / "copy"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", ".*_cache", "__pycache__", "demo", "build")
    )
    run(git, "init", cwd=copy)
    run(git, "add", ".", cwd=copy)
    run(git, "-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-m", "t", cwd=copy)
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, copy)
    from_wheel = install(next(tmp_path.glob("*.whl")), tmp_path / "site")
    assert from_wheel == install(f"git+{copy.as_uri()}", tmp_path / "other-site")

    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in run(sys.executable, "-c", "import arenatrack; print(arenatrack.__file__)", **elsewhere)
    assert "report.html" in run(sys.executable, "-m", "arenatrack", "demo", **elsewhere)
    assert (tmp_path / "demo/simulated-trial/check.png").is_file()


@pytest.mark.parametrize("platform", ["windows", "x86_64-apple-darwin", "aarch64-apple-darwin"])
def test_the_install_line_needs_no_compiler_and_neither_do_the_lowest_versions(platform):
    def resolve(*options):
        uv = sys.executable, "-m", "uv", "pip", "compile", "--no-header", "--python-platform", platform
        return run(*uv, *options, "pyproject.toml", cwd=ROOT, env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "13.0"})

    (line,) = re.findall(r"uv tool install (.*) \.$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert all(line in path.read_text() for path in ROOT.glob("Install ArenaTrack*"))
    options = line.replace("--python ", "--python-version ").replace("--no-build-package", "--only-binary").split()
    wheels = "--python-version", "3.11", "--only-binary", ":all:"
    assert resolve(*options) == resolve(*wheels)
    assert "opencv-python-headless==4.10.0.84" in resolve(*wheels, "--resolution", "lowest-direct")
