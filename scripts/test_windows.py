"""Runs tests under Windows Python and Windows Java, in Wine. What it installs goes into build/windows.

With no arguments it collects the whole suite, and runs the tests that are marked `windows`. Any go to pytest instead.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build" / "windows"
PYTHON = HOME / "Python é"
JAVA = PYTHON / "Library" / "lib" / "jvm"
# Later versions of pydantic need a library that Wine 8 lacks.
FOR_TESTS = ["pydantic==2.7.1", "pytest", "pytest-timeout", "pytest-xdist", "hypothesis", "joblib", "neo"]
ENVIRONMENT = os.environ | {
    "WINEPREFIX": str(HOME / "wine"),
    "WINEDEBUG": "-all",
    # The first two would be downloaded. NumPy needs functions of Microsoft's own C library that Wine's lacks.
    "WINEDLLOVERRIDES": "mscoree=;mshtml=;ucrtbase=n,b",
}


def as_windows(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def run(*command: str | Path, **variables: str) -> None:
    """Through a pipe, since Windows Python cannot write to a file of Linux."""
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=ENVIRONMENT | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdout
        for line in process.stdout:
            print(line.decode(errors="replace").rstrip(), flush=True)
    if process.returncode:
        sys.exit(process.returncode)


def install() -> None:
    done = HOME / "installed"
    if done.exists() and done.stat().st_mtime > (ROOT / "pyproject.toml").stat().st_mtime:
        return
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir(parents=True)
    run("sh", "scripts/install-system-packages.sh", "wine", "wine64")
    for program in ("wine", "micromamba"):
        if not shutil.which(program):
            sys.exit(f"The tests for Windows need {program}. Install it, and run this again.")
    plain = HOME / "python"
    programs = "python=3.11", "ucrt", "openjdk=21"
    run("micromamba", "create", "-yq", "-p", plain, "--platform", "win-64", "-c", "conda-forge", *programs)
    shutil.rmtree(plain / "lib", ignore_errors=True)  # Windows would take it for Lib
    plain.rename(PYTHON)
    libraries = PYTHON / "Lib" / "site-packages"
    for_windows = "--python-platform", "windows", "--python-version", "3.11", "--only-binary", ":all:"
    uv = sys.executable, "-m", "uv", "pip", "install", "--quiet", "--target", libraries
    run(*uv, *for_windows, "-r", "pyproject.toml", *FOR_TESTS)
    (libraries / "arenatrack.pth").write_text(as_windows(ROOT / "src"), encoding="cp1252")
    run("wineboot", "-i")
    run("wine", "winecfg", "-v", "win10")
    run("wineserver", "--wait")
    done.touch()


def pytest(*arguments: str) -> None:
    temporary = HOME / "Expériences 2026"
    options = "-p", "no:cacheprovider", "--basetemp", as_windows(temporary)
    run(
        *("xvfb-run", "--auto-servernum", "wine", PYTHON / "python.exe", "-m", "pytest", *options, *arguments),
        WINEPATH=as_windows(JAVA / "bin"),
        JAVA_HOME=as_windows(JAVA),
    )


if __name__ == "__main__":
    install()
    if sys.argv[1:]:
        pytest(*sys.argv[1:])
    else:
        pytest("-m", "windows", "-n", "2", "--dist", "worksteal")
