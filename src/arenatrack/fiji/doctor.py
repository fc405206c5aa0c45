"""What is installed, what is missing, and what to do."""

import platform
import sys
from importlib import import_module, metadata
from pathlib import Path

from arenatrack.commands.tool import Notice, Tool
from arenatrack.fiji.hosting import IMGLYB_JARS, find_java, has_imglyb, jars_of, java_version
from arenatrack.fiji.installing import JAR, ApplicationFolder, build_jar
from arenatrack.fiji.places import choose_application, find_applications
from arenatrack.model.version import __version__
from arenatrack.pipeline.settings import Settings

_NEEDED = {"av": "av", "cv2": "opencv-python-headless", "matplotlib": "matplotlib", "numpy": "numpy"}
_NEEDED |= {
    "pandas": "pandas",
    "scipy": "scipy",
    "skimage": "scikit-image",
    "tifffile": "tifffile",
    "scyjava": "scyjava",
}
_OPTIONAL = {"pyimagej": "PyImageJ", "pymmcore-plus": "Micro-Manager cameras", "pymysql": "MySQL and MariaDB"}
_OPTIONAL |= {"distributed": "--scheduler", "neo": "Spike2 files"}


class DoctorSettings(Settings):
    dir: ApplicationFolder = None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _check_package(module: str, package: str) -> str:
    try:
        import_module(module)
    except Exception as error:  # a broken binary raises anything
        return f"BROKEN   {package} ({error}). Run: pip install --force-reinstall {package}"
    return f"ok       {package} {_version(package) or ''}"


def _check_application(application: Path) -> str:
    jar = application / JAR
    remedy = f'Run: arenatrack install-fiji "{application}"'
    if not jar.is_file():
        return f"missing  the plugin in {application}. {remedy}"
    if jar.read_bytes() != build_jar():
        return f"BROKEN   the plugin in {application} is of another version or another Python. {remedy}"
    return f"ok       the plugin in {application}"


def _check_imglyb(application: Path) -> str:
    jars = " and ".join(IMGLYB_JARS)
    if has_imglyb(jars_of(application)):
        return f"ok       {jars} in {application}"
    return f"missing  {jars} in {application}, only for giving numpy arrays to Fiji. ArenaTrack does without them"


def _examine(settings: DoctorSettings) -> Notice:
    lines = [f"ok       ArenaTrack {__version__} on Python {platform.python_version()} at {sys.executable}"]
    lines += [_check_package(module, package) for module, package in _NEEDED.items()]
    for package, purpose in _OPTIONAL.items():
        version = _version(package)
        lines.append(
            f"ok       {package} {version}"
            if version
            else f"missing  {package}, only for {purpose}. Run: pip install {package}"
        )
    applications = [choose_application(settings.dir)] if settings.dir else find_applications()
    lines += [_check_application(application) for application in applications]
    lines += [_check_imglyb(one) for one in applications if any(one.glob("jars/imagej-legacy*.jar"))]
    if not applications:
        lines.append("missing  Fiji or ImageJ in the usual places. Unpack it, then run: arenatrack install-fiji FOLDER")
    java = find_java(applications[0] if applications else None)
    lines.append(
        f"ok       Java {java_version(java)} at {java}"
        if java
        else "missing  Java 11 or later, only for 'arenatrack fiji'"
    )
    return Notice(lines, ok=not any(line.startswith("BROKEN") for line in lines))


DOCTOR = Tool(DoctorSettings, _examine)
