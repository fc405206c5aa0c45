"""ImageJ inside this Python: Fiji through PyImageJ, and plain ImageJ through scyjava. Nothing is downloaded."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import Field

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.tool import Notice, Tool
from arenatrack.fiji import images
from arenatrack.fiji.installing import CLASSES, ApplicationFolder, shipped
from arenatrack.fiji.places import choose_application
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.setting_types import File
from arenatrack.pipeline.settings import Settings

DEBIAN_IJ = Path("/usr/share/java/ij.jar")
IMGLYB_JARS = ("imglib2-imglyb", "imglib2-unsafe")
# Fiji patches ImageJ as it loads, which Java 17 allows only in packages that are opened.
_OPENED = ["java.base/java.lang", "java.base/java.net", "java.base/java.nio", "java.base/java.util"]
_OPENED += ["java.desktop/java.awt", "java.desktop/javax.swing", "java.desktop/sun.awt"]
_OPENED += {"darwin": ["java.desktop/com.apple.eawt"], "linux": ["java.desktop/sun.awt.X11"]}.get(sys.platform, [])
_command_class: Any = None


class FijiSettings(Settings):
    dir: ApplicationFolder = None
    macro: File = Field(None, description="Run this macro and quit, in place of waiting for the user.")
    headless: bool = Field(False, description="Run the macro without a screen, as on a server. Only Fiji can.")


def register_commands(gateway: Any) -> None:
    global _command_class
    import jpype

    if not jpype.isJVMStarted():
        raise UsageError("ImageJ is not running in this Python. Start it first, as with ij = imagej.init(folder).")
    if gateway is not None:
        if not (gateway.legacy and gateway.legacy.isActive()):
            raise UsageError("This gateway lacks the original ImageJ. Start it from a Fiji folder, with add_legacy.")
        images.gateway = gateway
    if _command_class is not None:
        return
    java = jpype.JClass
    address = java("java.io.File")(str(CLASSES)).toURI().toURL()
    loader = java("java.net.URLClassLoader")([address], java("ij.IJ").class_.getClassLoader())
    registration = java("org.arenatrack.Registration", loader=loader)
    in_menu = [command for command in COMMANDS.values() if command.menu_label]
    columns = [[getattr(command, part) for command in in_menu] for part in ("submenu", "menu_label", "name")]
    registration.register(_own_python(), *columns, [str(macro) for macro in shipped("macros")])
    _command_class = java("org.arenatrack.Command", loader=loader)


def _own_python() -> str:
    """In Fiji's Python mode, sys.executable can be Fiji's launcher."""
    if Path(sys.executable).name.lower().startswith("python"):
        return sys.executable
    beside = (Path(sys.prefix) / name for name in ("bin/python3", "python.exe", "Scripts/python.exe"))
    return str(next((path for path in beside if path.is_file()), sys.executable))


def java_version(java: Path) -> int:
    try:
        said = subprocess.run([java, "-version"], capture_output=True, errors="replace", timeout=30).stderr
    except (OSError, subprocess.TimeoutExpired):
        return 0
    match = re.search(r'version "(?:1\.)?(\d+)', said)
    return int(match[1]) if match else 0


def find_java(application: Path | None) -> Path | None:
    """Java 11 or later, which JPype needs: the one that Fiji brings, or else the system's."""
    name = "java.exe" if os.name == "nt" else "java"
    own = (
        [path for folder in ("java", "jre") for path in sorted(application.glob(f"{folder}/**/bin/{name}"))]
        if application
        else []
    )
    system = [Path(os.environ.get("JAVA_HOME", "")) / "bin" / name, Path(shutil.which("java") or name)]
    return next((path.resolve() for path in [*own, *system] if path.is_file() and java_version(path) >= 11), None)


def has_imglyb(jars: Iterable[Path]) -> bool:
    """PyImageJ needs these to give numpy's arrays to Java, and would download them. A stock Fiji has neither."""
    names = [jar.name for jar in jars]
    return all(any(name.startswith(needed) for name in names) for needed in IMGLYB_JARS)


def jars_of(application: Path) -> list[Path]:
    return [*application.glob("jars/**/*.jar"), *application.glob("plugins/**/*.jar")]


def _launcher_options(application: Path) -> list[str]:
    """What Fiji's own launcher sets."""
    folders = [f"-D{name}.dir={application}" for name in ("plugins", "fiji", "imagej")]
    libraries = os.pathsep.join(str(folder) for folder in application.glob("lib/*") if folder.is_dir())
    native = [f"-D{name}.library.path={libraries}" for name in ("java", "jna") if libraries]
    return [*folders, *native, "-Dscijava.context.strict=false", "-XX:MaxRAMPercentage=75"]


def start_java(application: Path, jars: list[Path], *, headless: bool = False) -> None:
    """PyImageJ 1.8 cannot start Java itself when downloads are forbidden, so it is started for it."""
    import scyjava

    java = find_java(application)
    if java is None:
        raise UsageError("This needs Java 11 or later. Install it, or use install-fiji, which works with any Java.")
    os.environ["JAVA_HOME"] = str(java.parent.parent)
    os.environ["PATH"] = os.pathsep.join([str(java.parent), os.environ.get("PATH", "")])
    scyjava.config.set_java_constraints(fetch="never", version="11+")
    scyjava.config.endpoints.clear()  # importing PyImageJ adds one
    scyjava.config.add_classpath(*map(str, jars))
    scyjava.config.add_options([*_launcher_options(application), *(f"--add-opens={p}=ALL-UNNAMED" for p in _OPENED)])
    if headless:
        scyjava.config.add_option("-Djava.awt.headless=true")
    if not has_imglyb(jars):
        # Importing PyImageJ has asked for imglyb's classes to be loaded at the start, and only this list can undo that.
        waiting = getattr(import_module("scyjava._jvm"), "_startup_callbacks", [])
        waiting[:] = [call for call in waiting if not call.__module__.startswith("imglyb")]
    scyjava.start_jvm()


def start_gateway(folder: str | Path | None, *, headless: bool) -> Any:
    import imagej

    application = choose_application(Path(folder) if folder else None)
    if not _is_fiji(application):
        raise UsageError(f"{application} is plain ImageJ, which has no gateway and needs a screen. Give a Fiji.")
    start_java(application, jars_of(application), headless=headless)
    gateway = imagej.init(str(application), mode="headless" if headless else "interactive")
    register_commands(gateway)
    return gateway


def _is_fiji(application: Path) -> bool:
    return any(application.glob("jars/imagej-legacy*.jar"))


def _find_ij_jar(application: Path) -> Path:
    places = [
        *application.glob("ij.jar"),
        *application.glob("jars/ij*.jar"),
        *application.glob("**/Java/ij.jar"),
        DEBIAN_IJ,
    ]
    if not (jar := next((path for path in places if path.is_file()), None)):
        raise UsageError(f"{application} holds no ij.jar. Give the folder of Fiji or ImageJ.")
    return jar


def show_imagej() -> None:
    """Plain ImageJ in the Java that has been started, with the commands registered."""
    import scyjava

    if scyjava.jimport("java.awt.GraphicsEnvironment").isHeadless():
        raise UsageError("ImageJ needs a display. On a server, use the arenatrack commands in the shell.")
    imagej = scyjava.jimport("ij.ImageJ")
    imagej(imagej.EMBEDDED)
    register_commands(None)


def _run(settings: FijiSettings) -> Notice:
    application = choose_application(settings.dir)
    if settings.macro and not settings.macro.is_file():
        raise UsageError(f"{settings.macro} does not exist. Check the name and the folder.")
    if settings.headless and not settings.macro:
        raise UsageError("Without a screen there is nobody to wait for. Give --macro with --headless.")
    if settings.headless:
        start_gateway(application, headless=True)
        _run_macro(settings.macro)
    elif _is_fiji(application):
        _run_fiji(application, settings.macro)
    else:
        import jpype

        start_java(application, [_find_ij_jar(application)])
        # On macOS this gives the main thread to the windows, and runs the rest in a thread of the started Java.
        jpype.setupGuiEnvironment(lambda: _run_imagej(settings.macro))
    return Notice([])


def _run_imagej(macro: Path | None) -> None:
    import scyjava

    show_imagej()
    _run_macro(macro)
    while scyjava.jimport("ij.IJ").getInstance() is not None:
        time.sleep(0.3)
    os._exit(0)


def _run_fiji(application: Path, macro: Path | None) -> None:
    import imagej

    def when_started(gateway: Any) -> None:
        register_commands(gateway)
        _run_macro(macro)

    start_java(application, jars_of(application))
    imagej.when_imagej_starts(when_started)
    imagej.init(str(application), mode="gui")


def _run_macro(macro: Path | None) -> None:
    if macro:
        import scyjava

        scyjava.jimport("java.lang.System").setProperty("arenatrack.unattended", "true")
        ij = scyjava.jimport("ij.IJ")
        ij.redirectErrorMessages(True)
        ended = ij.runMacroFile(str(macro.resolve()))
        print(ij.getLog() or "", end="", flush=True)
        os._exit(int(ended == "[aborted]" or str(_command_class.failures()) != "0"))  # Java's threads would linger


FIJI = Tool(FijiSettings, _run)
