"""Print what programs and macros may rely on, as JSON: `python scripts/describe_interface.py`.

Run it with a release's own code, into a new file of tests/fixtures. The files already there never change.
"""

import dataclasses
import inspect
import json

import arenatrack
from arenatrack import stages
from arenatrack.commands.catalogue import COMMANDS


def public_attributes(kind: type) -> list[str]:
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in [*fields, *dir(kind)] if not name.startswith("_")} - set(dir(Exception)))


def describe() -> dict:
    commands = {}
    for command in COMMANDS.values():
        parameters = inspect.signature(getattr(arenatrack, command.python_name)).parameters.values()
        commands[command.name] = {
            "menu": command.menu_label,
            "python": command.python_name,
            "positional": " ".join(one.name for one in parameters if one.kind == one.POSITIONAL_OR_KEYWORD),
            "options": " ".join(one.name for one in parameters),
        }
    things = {name: getattr(arenatrack, name) for name in arenatrack.__all__}
    staged = {f"stages.{name}": getattr(stages, name) for name in stages.__all__}
    return {
        "names": " ".join(things),
        "commands": commands,
        "attributes": {
            name: " ".join(public_attributes(thing))
            for name, thing in (things | staged).items()
            if inspect.isclass(thing)
        },
        "parameters": {
            name: " ".join(inspect.signature(thing).parameters)
            for name, thing in staged.items()
            if inspect.isfunction(thing)
        },
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
