"""Each command as a Python function. `scripts/write_python_stub.py` writes the same signatures into the stub."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, Literal

from arenatrack.commands import python_types
from arenatrack.commands.catalogue import Command
from arenatrack.commands.options import Option, options_of
from arenatrack.commands.running import run_command
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.front_end import in_python_words, speaking
from arenatrack.model.result import Finding, Result
from arenatrack.studies.outcomes import Batch

_TYPES = {"flag": "bool", "integer": "int", "number": "float", "text": "str", "file": "File", "folder": "File"}
_TYPES |= {"input": "Recordings", "results": "Results", "regions": "Regions"}
_NAMES = vars(python_types) | {one.__name__: one for one in (Batch, Finding, Notice, Result)} | {"Literal": Literal}
_COMES_BACK = {
    "Result": "A Result, with `verdict`, `summary`, `track`, `tables` and `warnings`.",
    "Finding": "A Finding, with `values`, `image`, `arenas` and `warnings`.",
    "Batch": "For a folder or a list, a Batch, with `summary`, `done` and `failures`.",
    "Notice": "A Notice, with `lines` of text, its main table as `summary`, the `files` written, and `warnings`.",
}


def type_of(option: Option) -> str:
    """None leaves any option unset."""
    if option.choices:
        name = f"Literal[{', '.join(map(repr, option.choices))}]"
    elif option.is_structured and option.kind in ("text", "file", "points"):
        name = "Structured"
    else:
        name = _TYPES[option.kind]
    return name if option.required and option.positional else f"{name} | None"


def return_type_of(command: Command) -> str:
    if isinstance(target := command.load(), Tool):
        return target.returns
    return "Result | Batch" if command.is_assay else "Finding | Batch"


def describe(command: Command) -> str:
    """The function's docstring."""
    options = [f"{option.name}: {in_python_words(option.help)}" for option in options_of(command)]
    comes_back = [_COMES_BACK[name] for name in return_type_of(command).split(" | ")]
    sections = {"Args": options, "Returns": comes_back, "Raises": ["ArenaTrackError: With the cause and the remedy."]}
    lines = [command.summary]
    for heading, entries in sections.items():
        lines += ["", f"{heading}:"]
        lines += [textwrap.fill(entry, 112, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries]
    return "\n".join(lines)


def signature_of(command: Command, read_type: Callable[[str], Any] = str) -> inspect.Signature:
    options = options_of(command)
    parameter = inspect.Parameter
    by_position = [option for option in options if option.positional or option.name == "out"]
    parameters = [
        parameter(
            option.name,
            parameter.POSITIONAL_OR_KEYWORD if option in by_position else parameter.KEYWORD_ONLY,
            default=parameter.empty if option.required and option.positional else option.default,
            annotation=read_type(type_of(option)),
        )
        for option in [*by_position, *(option for option in options if option not in by_position)]
    ]
    return inspect.Signature(parameters, return_annotation=read_type(return_type_of(command)))


def as_function(command: Command, adapt: Callable[[Any], Any] = lambda input: input) -> Callable[..., Any]:
    """`adapt` turns an input of another library into one of ours."""
    signature = signature_of(command, lambda name: eval(name, _NAMES))  # only our own type names, from `type_of`

    def function(*arguments: Any, **values: Any) -> Any:
        values |= signature.bind_partial(*arguments).arguments
        if "input" in values:
            values["input"] = adapt(values["input"])
        with speaking(in_python_words):
            return run_command(command, values)

    function.__signature__ = signature  # type: ignore[attr-defined]
    function.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    function.__annotations__["return"] = signature.return_annotation
    function.__name__ = function.__qualname__ = command.python_name
    function.__module__ = "arenatrack"
    function.__doc__ = describe(command)
    return function
