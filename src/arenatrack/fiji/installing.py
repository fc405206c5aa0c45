"""Putting the plugin, macros and scripts into a Fiji, and taking them out."""

import hashlib
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from pydantic import Field

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.tool import Notice, Tool
from arenatrack.fiji.places import choose_application
from arenatrack.model.errors import StorageError
from arenatrack.model.version import __version__
from arenatrack.pipeline.setting_types import Role
from arenatrack.pipeline.settings import Settings
from arenatrack.storage.safe_writing import explaining_failure, replacing_file

CLASSES = Path(__file__).parent / "plugin.jar"
JAR = "plugins/ArenaTrack_.jar"
_LIST = "macros/ArenaTrack/installed.json"

ApplicationFolder = Annotated[
    Path | None,
    Role("folder", positional=True),
    Field(description="The folder of Fiji or ImageJ, which holds plugins. Default: looked for in the usual places."),
]


class InstallSettings(Settings):
    dir: ApplicationFolder = None
    uninstall: bool = Field(False, description="Remove what was installed. Results and edited macros stay.")


def build_jar() -> bytes:
    """The compiled classes, with the menu and the path of this very Python, so that no activation is needed."""
    menu = [
        f'{f"Plugins>ArenaTrack>{c.submenu}".rstrip(">")}, "{c.menu_label}", org.arenatrack.Command("{c.name}")'
        for c in COMMANDS.values()
        if c.menu_label
    ]
    menu += [
        f'Plugins>ArenaTrack>Macros, "{macro.stem.replace("_", " ")}", '
        f'ij.plugin.Macro_Runner("../macros/ArenaTrack/{macro.name}")'
        for macro in shipped("macros")
    ]
    units = memoryview(sys.executable.encode("utf-16-le")).cast("H")
    file = io.BytesIO(CLASSES.read_bytes())
    with zipfile.ZipFile(file, "a") as jar:
        jar.writestr(zipfile.ZipInfo("plugins.config"), "\n".join(menu) + "\n")
        jar.writestr(zipfile.ZipInfo("arenatrack.properties"), "python=" + "".join(f"\\u{u:04x}" for u in units) + "\n")
    return file.getvalue()


def shipped(name: str) -> list[Path]:
    """Inside the package when installed from a wheel, and at the top of a checkout."""
    folder = Path(__file__).parent / name
    return sorted((folder if folder.is_dir() else Path(__file__).parents[3] / name).glob("*.*"))


def _files_for(application: Path) -> dict[str, bytes]:
    files = {JAR: build_jar()} | {f"macros/ArenaTrack/{macro.name}": macro.read_bytes() for macro in shipped("macros")}
    python_mode = next(application.glob("jars/scripting-python-*.jar"), None)
    # Without Python mode, Jython would claim the scripts, so they stay out of the menu.
    folder = (
        "scripts/Plugins/ArenaTrack" if python_mode and _is_in_python_mode(application) else "ArenaTrack-python-scripts"
    )
    version = [int(n) for n in re.findall(r"\d+", python_mode.name)] if python_mode else [1]
    language = "Python (scyjava)" if version <= [0, 4, 0] else "Python (pyimagej)" if version <= [0, 4, 1] else "Python"
    for script in shipped("fiji-scripts"):
        files[f"{folder}/{script.name}"] = script.read_bytes().replace(b'"Python"', f'"{language}"'.encode(), 1)
    return files


def _is_in_python_mode(application: Path) -> bool:
    """Edit > Options > Python writes that into the launcher's settings."""
    is_on = re.compile(r"^\s*(launch-mode\s*=\s*python|python-mode\s*=\s*true)\s*$", re.IGNORECASE | re.MULTILINE)
    return any(is_on.search(file.read_text("utf-8", "replace")) for file in application.glob("config/jaunch/*.cfg"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _remove(application: Path, keep: set[str]) -> list[str]:
    """Delete the installed files other than `keep`. One that the user has edited is renamed instead."""
    try:
        listed: dict[str, str] = json.loads((application / _LIST).read_bytes())["files"]
    except (OSError, ValueError, KeyError):
        listed = {JAR: ""}
    notes = []
    for name, digest in listed.items():
        path = application / name
        if not path.is_file() or not path.resolve().is_relative_to(application):
            continue
        if name != JAR and (found := _digest(path.read_bytes())) != digest:
            kept = path.replace(path.with_stem(f"{path.stem}_edited_{found[:4]}"))
            notes.append(f"Your edited {path.name} is kept as {kept.name}.")
        elif name not in keep:
            path.unlink()
            with suppress(OSError):
                path.parent.rmdir()
    return notes


def _check_closed(application: Path) -> None:
    """Windows lets nobody replace, or even rename, the plugin that a running Java has open."""
    if (jar := application / JAR).is_file():
        try:
            jar.rename(jar.with_suffix(".checked")).rename(jar)
        except PermissionError as error:
            raise StorageError(
                f"The plugin in {application} cannot be replaced. Close Fiji, and run this again. "
                "If it is closed, check that you may write there."
            ) from error


def _install(settings: InstallSettings) -> Notice:
    application = choose_application(settings.dir)
    _check_closed(application)
    files = {} if settings.uninstall else _files_for(application)
    with explaining_failure(application):
        notes = _remove(application, set(files))
        if settings.uninstall:
            (application / _LIST).unlink(missing_ok=True)
            with suppress(OSError):
                (application / _LIST).parent.rmdir()
            return Notice([f"ArenaTrack is removed from {application}.", *notes])
    listing = {"version": __version__, "python": sys.executable, "files": {n: _digest(c) for n, c in files.items()}}
    for name, content in (files | {_LIST: json.dumps(listing, indent=1).encode()}).items():
        with replacing_file(application / name) as draft:
            draft.write_bytes(content)
    return Notice(
        [f"ArenaTrack is installed in {application}.", *notes, "Start Fiji and look under Plugins > ArenaTrack."]
    )


INSTALL = Tool(InstallSettings, _install)
