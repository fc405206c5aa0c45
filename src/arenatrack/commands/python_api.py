"""Each command as a Python function, with its real signature and help."""

import inspect
from collections.abc import Callable
from typing import Any

from arenatrack.commands.catalogue import Command
from arenatrack.commands.options import options_of
from arenatrack.commands.running import run_command
from arenatrack.model.front_end import in_python_words, speaking


def as_function(command: Command, adapt: Callable[[Any], Any] = lambda input: input) -> Callable[..., Any]:
    """`adapt` turns an input of another library into one of ours."""
    options = options_of(command)
    by_position = [option for option in options if option.positional or option.name == "out"]

    def function(*arguments: Any, **values: Any) -> Any:
        values |= inspect.signature(function).bind_partial(*arguments).arguments
        if "input" in values:
            values["input"] = adapt(values["input"])
        with speaking(in_python_words):
            return run_command(command, values)

    parameter = inspect.Parameter
    parameters = [
        parameter(
            option.name,
            parameter.POSITIONAL_OR_KEYWORD if option in by_position else parameter.KEYWORD_ONLY,
            default=parameter.empty if option.required and option.positional else option.default,
        )
        for option in [*by_position, *(option for option in options if option not in by_position)]
    ]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__name__ = function.__qualname__ = command.python_name
    function.__module__ = "arenatrack"
    function.__doc__ = "\n".join([command.summary, "", *(f"{option.name}: {option.help}" for option in options)])
    return function
