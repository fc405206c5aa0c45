"""The `arenatrack` command, generated from the declarations."""

import codecs
import difflib
import gc
import glob
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arenatrack.commands.catalogue import COMMANDS, Command
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.model.progress import progress_to
from arenatrack.model.threads import use_one_blas_thread
from arenatrack.model.version import __version__

if TYPE_CHECKING:
    from arenatrack.commands.options import Option

_SHOWN_AS = {"integer": "N", "number": "NUMBER", "file": "FILE", "folder": "DIR", "regions": "ROI_FILE"}


class _Commands(click.Group):
    """Builds a command only when it is asked for, which keeps `--help` quick."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # a job scheduler's stop is as Ctrl-C
        # On Windows, Click would take `rat [2].mp4` for a pattern and analyse `rat 2.mp4`. See `_with_patterns`.
        return super().main(*arguments, **options, windows_expand_args=False)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            nearest = difflib.get_close_matches(cmd_name, COMMANDS, 1)
            if nearest and not ctx.resilient_parsing:
                ctx.fail(f"There is no command {cmd_name}. Did you mean {nearest[0]}?")
            return None
        use_one_blas_thread()
        gc.disable()  # imports make many lasting objects, and looking through them is a tenth of the start-up
        try:
            return _build(COMMANDS[cmd_name])
        finally:
            gc.freeze()
            gc.enable()

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(command.name, command.summary) for command in COMMANDS.values()])


def _build(command: Command) -> click.Command:
    from arenatrack.commands.options import options_of

    options = sorted(options_of(command), key=lambda option: option.rare)
    about = [
        command.summary,
        *(f"{option.name.upper()}: {option.help}" for option in options if option.positional),
    ]
    parameters = [_to_parameter(option) for option in options]
    return click.Command(
        command.name,
        params=parameters,
        help="\n\n".join(about),
        callback=lambda **values: _run(command, values),
    )


def _to_parameter(option: "Option") -> click.Parameter:
    """Values stay text and defaults stay unset here, so that all front ends check them in one place."""
    if option.positional:
        return click.Argument(
            [option.name], nargs=-1 if option.kind in ("input", "results") else 1, required=option.required
        )
    if option.kind == "flag":
        return click.Option([f"{option.flag}/--no-{option.flag[2:]}"], default=None, help=option.help)
    default = "" if option.default in (None, "") else f" Default: {option.default}."
    shown_as = "|".join(option.choices) or _SHOWN_AS.get(option.kind, "TEXT")
    return click.Option([option.flag], metavar=shown_as, help=option.help + default)


def _with_patterns(names: tuple[str, ...]) -> tuple[str, ...]:
    """Windows' shells leave * and ? to the program. Brackets are never a pattern."""
    found: list[str] = []
    for name in names:
        is_pattern = ("*" in name or "?" in name) and not Path(name).exists()
        found += (sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) if is_pattern else []) or [name]  # noqa: PTH207
    return tuple(found)


def _check_quotes(values: dict[str, Any]) -> None:
    """Windows takes a backslash before a closing quote to mean the quote itself, and the path swallows what follows."""
    names = values.get("input") or ()
    for name in (*([names] if isinstance(names, str) else names), values.get("out"), values.get("dir")):
        if os.name == "nt" and name and '"' in name:
            folder = name.partition('"')[0]
            raise UsageError(f'Windows misreads a \\ before a closing quote. Leave it out, as in "{folder}".')


def _run(command: Command, values: dict[str, Any]) -> None:
    from arenatrack.commands.running import resolve_values, run_command
    from arenatrack.commands.telling import has_failed, tell
    from arenatrack.commands.tool import Tool

    if isinstance(values.get("input"), tuple):
        values["input"] = _with_patterns(values["input"])
    try:
        _check_quotes(values)
        if not isinstance(command.load(), Tool) and "out" not in resolve_values(command, values):
            raise UsageError("Say where the results should go, as in --out results.")
        with _showing_progress():
            outcome = run_command(command, values)
    except ArenaTrackError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    for line in tell(outcome):
        click.echo(line)
    sys.exit(int(has_failed(outcome)))


class _Log(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno < logging.WARNING else f"{record.levelname.capitalize()}: "
        print(prefix + self.format(record), file=sys.stderr)


@contextmanager
def _showing_progress() -> Iterator[None]:
    log, handler = logging.getLogger("arenatrack"), _Log()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        if not sys.stderr.isatty():
            yield
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        with Progress(*columns, console=Console(stderr=True, soft_wrap=True), transient=True) as bar:
            task = bar.add_task("Starting", total=1)
            with progress_to(lambda label, done: bar.update(task, description=label, completed=done)):
                yield
    finally:
        log.removeHandler(handler)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end].replace("\N{MINUS SIGN}", "-")
    return letters.encode("ascii", "backslashreplace").decode(), error.end


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="arenatrack")
def main() -> None:
    """From overhead videos of animals to results. Start with: arenatrack demo"""
    codecs.register_error("arenatrack", _spell_out)
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack the letters of a file's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="arenatrack")
