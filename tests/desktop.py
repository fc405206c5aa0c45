"""Real ImageJ on a virtual screen, with a mouse and keys."""

import json
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from PIL import ImageGrab
from support import program, require

from arenatrack.commands.catalogue import COMMANDS

IJ_JAR = Path("/usr/share/java/ij.jar")
# Java's optimising compiler and parallel collector cost more than they save in a run of seconds.
BRIEF_RUN = "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
# Those of GTK can hang when a test closes them.
_PLAIN_FILE_DIALOGS = "-Dsun.awt.disableGtkFileDialogs=true"
MENU = [command.menu_label for command in COMMANDS.values() if command.menu_label]
SUBMENUS = {}
for command in filter(lambda command: command.menu_label, COMMANDS.values()):
    SUBMENUS.setdefault(command.submenu, []).append(command.menu_label)


def until(check, timeout_s=60, every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (value := check()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every_s)
    return value


@contextmanager
def running(*command, **options):
    process = subprocess.Popen([str(part) for part in command], **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@contextmanager
def virtual_screen(size="1366x768"):
    require(IJ_JAR.is_file(), "libij-java is not installed: see scripts/system-packages.txt")
    quiet = {"stderr": subprocess.DEVNULL}
    xvfb = [program("Xvfb"), "-displayfd", "1", "-noreset", "-screen", "0", f"{size}x24"]
    with running(*xvfb, stdout=subprocess.PIPE, text=True, **quiet) as server:
        environment = os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        with running(program("openbox"), env=environment, stdout=subprocess.DEVNULL, **quiet):
            yield environment
        server.terminate()


class ImageJ:
    """An ImageJ folder with ArenaTrack installed, and a home of its own for its preferences."""

    def __init__(self, folder, environment):
        self.folder, self.environment = folder, environment
        self.clicks = 0
        self._runtime = [program("java"), *BRIEF_RUN, f"-Duser.home={folder}", _PLAIN_FILE_DIALOGS]
        self.java = [*self._runtime, "-jar", IJ_JAR, "-ijpath", folder, "-port0"]

    def write_macro(self, code):
        path = self.folder / f"test-{time.monotonic_ns()}.ijm"
        path.write_text(code, "iso-8859-1")
        return path

    def batch(self, macro, *argument):
        command = [*self.java, "-batch", macro if isinstance(macro, Path) else self.write_macro(macro), *argument]
        return subprocess.run(
            list(map(str, command)), env=self.environment, capture_output=True, text=True, timeout=200
        )

    @contextmanager
    def started(self):
        subprocess.run(
            [program("javac"), "-cp", IJ_JAR, "-d", self.folder, Path(__file__).with_name("Probe.java")], check=True
        )
        command = [*self._runtime, "-cp", f"{IJ_JAR}{os.pathsep}{self.folder}", "Probe", self.folder]
        with running(*command, env=self.environment) as process:
            self.do("windowmove", self.window("ImageJ"), 0, 0, "sleep", 0.3)
            try:
                yield process
            except AssertionError:
                self.screenshot(f"failed-{time.monotonic():.0f}")
                raise

    def screenshot(self, name):
        """For looking at, if SCREENSHOTS names a folder."""
        if folder := os.environ.get("SCREENSHOTS"):
            time.sleep(0.7)
            ImageGrab.grab(xdisplay=self.environment["DISPLAY"]).save(f"{folder}/{name}.png")

    def ask(self, code):
        """What a macro returns in the ImageJ that was started."""
        answer, draft = self.folder / "answer", self.folder / "question"
        draft.write_text(code, "utf-8")
        draft.rename(self.folder / "inbox.ijm")
        until(answer.exists, every_s=0.01)
        text = answer.read_text("utf-8")
        answer.unlink()
        return text

    def do(self, *arguments):
        command = [program("xdotool"), *map(str, arguments)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=30).stdout.strip()

    def find(self, title):
        return self.do("search", "--onlyvisible", "--name", f"^{title}$").split("\n")[0]

    def window(self, title):
        found = until(lambda: self.find(title))
        time.sleep(0.4)  # it takes keys a moment after it shows
        self.do("windowactivate", "--sync", found)
        return found

    def choose(self, label):
        """Plugins > ArenaTrack > its submenu > label."""
        self.window("ImageJ")
        self.do("mousemove", 322, 33, "click", 1, "sleep", 0.4)
        submenu, labels = next((name, labels) for name, labels in SUBMENUS.items() if label in labels)
        down = self.call("menu").splitlines().index(submenu or label)
        within = ["Right", *["Down"] * labels.index(label)] if submenu else []
        self.do("key", "--delay", 60, "Up", "Right", *["Down"] * down, *within, "Return")

    def call(self, name, *arguments):
        """A function of Probe.java."""
        return self.ask(f"return call({', '.join(map(json.dumps, [f'Probe.{name}', *map(str, arguments)]))});")

    def sees(self, words):
        """Waits until they stand in a window."""
        until(lambda: words in self.call("texts"))

    def click_at(self, place):
        self.clicks += 1
        self.do("mousemove", *place.split(), "click", 1, "sleep", 0.3)

    def windows(self):
        """By title, each one's left, top, right and bottom."""
        lines = [line.split(" ", 4) for line in self.call("windowsOnScreen").splitlines()]
        return {line[4]: list(map(int, line[:4])) for line in lines}

    def press(self, label):
        """Click the button or tick box with this label."""
        self.click_at(until(lambda: self.call("control", label)))

    def click(self, title, x_px, y_px):
        """On a pixel of an image, which must be at its own size."""
        self.window(f"{title}.*")
        left, top = map(int, self.ask(f'return call("Probe.canvasOf", "{title}");').split())
        self.do("mousemove", left + round(x_px), top + round(y_px), "click", 1, "sleep", 0.4)

    def fill(self, title, *entries):
        """Type into a dialog and press OK. A number is so many presses of Tab, and a list is keys."""
        self.window(title)
        for entry in entries:
            if not isinstance(entry, str):
                self.do("key", "--delay", 40, *(["Tab"] * entry if isinstance(entry, int) else entry))
            else:
                self.do("type", "--delay", 4, "--", entry)
        self.do("key", "Return")
