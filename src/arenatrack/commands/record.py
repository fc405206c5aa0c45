"""The `record` command."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.commands.running import resolve_values, run_command
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.errors import ArenaTrackError, CancelledError, StorageError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.progress import report_progress
from arenatrack.pipeline.setting_types import RARE, Folder, Names, NotNegative, Pairs, Positive, Role
from arenatrack.pipeline.settings import SCALE_OPTIONS, Settings
from arenatrack.pipeline.validation import unknown_name, validate
from arenatrack.recordings.file_names import natural_key
from arenatrack.recordings.growing import GrowingTiff, GrowingVideo
from arenatrack.rig import experiment
from arenatrack.rig.board import Board
from arenatrack.rig.cameras import list_cameras
from arenatrack.rig.clock import Clock
from arenatrack.rig.feed import Feed
from arenatrack.rig.lights import Lights
from arenatrack.rig.logs import Events
from arenatrack.rig.machine import kept_awake, sole_recorder
from arenatrack.rig.protocol import Protocol, read_protocol
from arenatrack.rig.recorder import Recorder, Status, try_storing
from arenatrack.rig.robot import Robot, make_pilot
from arenatrack.rig.timeline import plan_timeline
from arenatrack.storage.run_record import RUN
from arenatrack.storage.safe_writing import check_writable, nearest_existing
from arenatrack.studies.outcomes import Batch
from arenatrack.studies.workers import local_workers

_TABLES = {
    "camera": ("source", "frame_interval_s", "colour", "format", "px_per_cm"),
    "schedule": ("start", "tests", "duration_s", "rest_s", "lights", "dark_adaptation_s"),
    "lights": ("port", "channels"),
}


class RecordSettings(Settings):
    protocol: Annotated[Path | None, Role("file", positional=True)] = Field(
        None, description="A protocol file. The options here outrank it, and do without it for a simple schedule."
    )
    out: Folder = Field(None, description="The experiment's folder. Give the same one again to resume.")
    source: str | None = Field(
        None, description="A camera's number, a stream's URL, a Micro-Manager .cfg or a video. Without a protocol: 0."
    )
    frame_interval_s: Positive | None = Field(None, description="Time between frames. Without a protocol: 1.")
    start: str | None = Field(
        None, description="now, or a date and time such as 2026-03-01 08:00. Without a protocol: now."
    )
    tests: int | None = Field(None, description="How many tests. Without a protocol: 1.")
    duration_s: Positive | None = Field(None, description="The length of each test. It is needed without a protocol.")
    rest_s: NotNegative | None = Field(None, description="The pause between tests. Without a protocol: 0.")
    port: str | None = Field(None, description="The light board's port, such as COM4.")
    channels: Pairs | None = Field(None, description="The lights and their channels, such as blue=1,green=2.")
    lights: Names | None = Field(None, description="A light for each test, repeating, such as blue,green.")
    dark_adaptation_s: Annotated[NotNegative | None, RARE] = Field(None, description="Darkness before the first test.")
    colour: Annotated[bool, RARE] = Field(False, description="Record in colour.")
    format: Annotated[str | None, RARE] = Field(None, description="tiff, or video for runs of days.")
    px_per_cm: Annotated[Positive | None, RARE] = Field(None, description="The scale to store with the stacks.")
    dry_run: bool = Field(False, description="Only print the timeline and check camera, board and disk.")
    list_devices: Annotated[bool, RARE] = Field(False, description="Only list the cameras and serial ports.")


def protocol_of(settings: RecordSettings) -> Protocol:
    given = settings.model_dump(exclude_unset=True, exclude_none=True)
    tables = {table: {key: given[key] for key in keys if key in given} for table, keys in _TABLES.items()}
    return read_protocol(settings.protocol, tables)


def record(settings: RecordSettings, watch: Callable[[Status], None] | None = None) -> Notice:
    if settings.list_devices:
        from serial.tools.list_ports import comports

        ports = [f"Port {port.device}: {port.description}" for port in comports()]
        return Notice([*(list_cameras() or ["No camera was found."]), *(ports or ["No serial port was found."])])
    protocol = protocol_of(settings)
    analysis = _analysis_of(protocol, settings.protocol)
    if settings.out is None and not settings.dry_run:
        raise UsageError("Say where the recordings should go, as in --out experiment.")
    folder, clock = settings.out or Path(), Clock()
    resumed_s = experiment.earlier_start_s(folder, protocol)
    pilot = make_pilot(protocol.robot, protocol.camera.px_per_cm) if protocol.robot else None

    with ExitStack() as stack:
        board = stack.enter_context(closing(Board(protocol.lights.port))) if protocol.lights else None
        feed = stack.enter_context(
            closing(Feed(protocol.camera, protocol.camera.colour or bool(pilot and pilot.sees), clock))
        )
        warnings = [*feed.warnings, *_check_rate(feed, clock, protocol)]
        if pilot and pilot.sees and not protocol.camera.colour:
            warnings.append("The frames are stored in grey. To track the marks afterwards, set colour = true.")
        start_s = resumed_s or experiment.new_start_s(protocol, clock.now() + 0.3)
        timeline = plan_timeline(protocol, start_s, clock.now())
        disk, has_room = experiment.check_disk(folder, protocol, timeline, feed.first, clock.now())
        try_storing(feed.first, timeline.tests[0], protocol.camera)
        if settings.dry_run:
            check_writable(nearest_existing(folder))
            lines = [
                *experiment.describe_timeline(timeline, clock.now()),
                f"Camera: {feed.first.shape[1]}x{feed.first.shape[0]}, works.",
            ]
            return Notice(
                [*lines, "Board: answers." if board else "Board: none used.", disk], warnings=warnings, ok=has_room
            )
        if clock.now() >= timeline.end_s:
            return Notice(
                [f"The experiment in {folder} is over, so nothing was recorded. For a new one, give another --out."]
            )
        if not has_room:
            raise StorageError(f'{disk} Make room, or use format = "video".')
        stack.enter_context(sole_recorder(folder))
        if resumed_s is None:
            experiment.store_start(folder, protocol, start_s)
        events = stack.enter_context(closing(Events(folder, clock)))
        stack.enter_context(kept_awake(events))
        recorder = Recorder(protocol, timeline, folder, clock, feed, events, is_resumed=resumed_s is not None)
        if analysis:
            recorder.when_filed = stack.enter_context(_analysing(*analysis, folder, events))
        if protocol.lights and board:
            recorder.lights = stack.enter_context(
                closing(Lights(protocol.lights, board, timeline, folder, events, clock))
            )
            if protocol.robot and pilot:
                recorder.robot = stack.enter_context(
                    closing(Robot(protocol.robot, pilot, recorder.lights, folder, clock))
                )
        events.note("resumed" if resumed_s else "started", is_trouble=False)
        ending, ok = _run_to_the_end(recorder, watch or (lambda status: report_progress(status.text, status.done)))
    lines = [
        ending,
        f"{counted(recorder.frames, 'frame')} in {counted(len(recorder.files), 'file')}, {recorder.missed} missed: "
        f"{folder.resolve()}",
    ]
    if analysis and ok and (folder / "results").is_dir():
        lines.insert(1, f"Results: {(folder / 'results').resolve()}")
    return Notice(lines, files=recorder.files, warnings=warnings + events.troubles[:20], ok=ok and recorder.frames > 0)


def _run_to_the_end(recorder: Recorder, watch: Callable[[Status], None]) -> tuple[str, bool]:
    with _stopping_on_signal() as stopping:

        def watch_or_stop(status: Status) -> None:
            if stopping.is_set():
                raise CancelledError
            watch(status)

        recorder.watch = watch_or_stop
        try:
            recorder.run()
            event = "finished"
            ending = "The experiment is complete."
            if recorder.has_lost_camera:
                event = "failed"
                ending = "The camera was lost and did not come back, so the experiment is incomplete."
        except CancelledError:
            event = "stopped"
            ending = "Stopped. Run the same command again to resume."
        except OSError as error:
            event = "failed"
            ending = f"Writing failed ({error.strerror}). Every finished frame is safe. Make room, then run this again."
    with suppress(OSError):
        recorder.events.note(event)
    return ending, event != "failed"


@contextmanager
def _stopping_on_signal() -> Iterator[threading.Event]:
    """Ctrl-C then ends the run between two frames. A second one ends it at once, as when a user's function hangs."""
    stopping = threading.Event()

    def stop(*_: object) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt
        stopping.set()

    is_main = threading.current_thread() is threading.main_thread()
    earlier = {n: signal.signal(n, stop) for n in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield stopping
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _check_rate(feed: Feed, clock: Clock, protocol: Protocol) -> list[str]:
    """Let the camera settle, and see whether it keeps up."""
    began_s, times_s = clock.now(), []
    while clock.now() < began_s + 0.7:
        times_s += [shot.time_s] if (shot := feed.next_shot(began_s + 0.7)) else []
    period_s = (times_s[-1] - times_s[0]) / (len(times_s) - 1) if len(times_s) > 1 else 0.35
    if period_s > 1.15 * protocol.camera.frame_interval_s:
        return [
            f"The camera gives a frame only every {period_s:.3f} s. Raise frame_interval_s, or shorten the exposure."
        ]
    return []


def _analysis_of(protocol: Protocol, file: Path | None) -> tuple[str, dict[str, Any]] | None:
    """The command and its options, checked now and not after the first test."""
    if protocol.analysis is None:
        return None
    options = dict(protocol.analysis)
    name = options.pop("command", "compartments")
    if name not in ASSAYS:
        raise unknown_name(name, ASSAYS, "analysis")
    options = resolve_values(COMMANDS[name], options, file.parent if file else None)
    if protocol.camera.format == "video" and not options.keys() & {*SCALE_OPTIONS, "setup"}:  # it cannot store a scale
        options |= {"px_per_cm": protocol.camera.px_per_cm}
    validate(COMMANDS[name].load().settings, options, "analysis")
    return name, options


def _analyse(name: str, options: dict[str, Any]) -> str:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    try:
        outcome = run_command(COMMANDS[name], options)
    except ArenaTrackError as error:
        return str(error)
    return " ".join(failure.message for failure in outcome.failures) if isinstance(outcome, Batch) else ""


@contextmanager
def _analysing(name: str, options: dict[str, Any], folder: Path, events: Events) -> Iterator[Callable[[Path], None]]:
    """In another process, so that it can neither slow nor crash the recording.

    Each file is a batch, so that it gets the first one's set-up. Those that a crash has left come first.
    """
    started: dict[Path, Future[str]] = {}
    results = folder / "results"
    is_each_alone = COMMANDS[name].load().settings.joins_days or "animal_at" in options
    with ExitStack() as stack:
        pool = stack.enter_context(local_workers(1, in_background=True))

        def begin(path: Path) -> None:
            files = {"input": path if is_each_alone else [path], "out": results, "jobs": 1}
            try:
                started[path] = pool.submit(_analyse, name, options | files)
            except RuntimeError as error:
                events.note("analysis failed", f"{path.name}: {error}", is_trouble=True)

        for file in sorted(folder.glob("test-*"), key=lambda file: natural_key(file.stem)):
            is_recording = file.suffix in (GrowingTiff.suffix, GrowingVideo.suffix)
            if is_recording and not is_each_alone and not any(results.glob(f"{file.stem}*/{RUN}")):
                begin(file)
        yield begin
        for path, future in started.items():
            while not future.done():
                time.sleep(0.1)
            if problem := future.exception() or future.result():
                events.note("analysis failed", f"{path.name}: {problem}", is_trouble=True)


RECORD = Tool(RecordSettings, record)
