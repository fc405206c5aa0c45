"""A command's options in the plain form from which every front end is generated."""

from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from arenatrack.commands.catalogue import Command
from arenatrack.commands.tool import Tool
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.setting_types import Role

Kind = Literal["flag", "integer", "number", "choice", "text", "file", "folder", "regions", "points", "input", "results"]
_KINDS: dict[Any, Kind] = {bool: "flag", int: "integer", float: "number"}


@dataclass(frozen=True)
class Option:
    """`name` is the key in Python, settings files and macros. The shell writes it with dashes."""

    name: str
    kind: Kind
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    required: bool = False
    rare: bool = False
    positional: bool = False
    scripted: bool = False
    from_manager: bool = False
    clicks: str = ""
    # Whether Python may give it as numbers, a list, a dictionary or an object, in place of text or a file.
    is_structured: bool = False

    @property
    def is_remembered(self) -> bool:
        """Whether a dialog offers the last value again. One recording's own facts would be wrong for the next."""
        return not self.clicks and self.name not in (
            "input",
            "start_time",
            "frame_interval_s",
            "arena",
            "light_on_s",
            "start",
            "dry_run",
            "list_devices",
            "redo",
            "probe",
            "animal_at",
            "ignore",
            "level_grey",
            "first_s",
            "last_s",
            "drawn_on",
            "trial_times",
        )

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def is_path(self) -> bool:
        return self.kind in ("file", "folder", "regions", "input", "results")


_INPUT = Option(
    "input",
    "input",
    "A video, a TIFF stack, a folder of numbered pictures or a folder of recordings.",
    required=True,
    positional=True,
)
_OUT = Option("out", "folder", "The folder for the results. Each recording gets its own folder in it.")
_SETTINGS = Option("settings", "file", "A TOML file of these options. Options given directly outrank it.", rare=True)
_JOBS = Option("jobs", "integer", "How many recordings to work on at once. Default: one for each core.", rare=True)
_FOR_ASSAYS = [
    Option(
        "redo",
        "flag",
        "In a batch, also analyse what is already done with the same input and settings.",
        False,
        rare=True,
    ),
    Option("scheduler", "text", "The address of a dask.distributed scheduler, to run a batch on a cluster.", rare=True),
]


def options_of(command: Command) -> list[Option]:
    """The command's own options first, then those that it shares with others."""
    target = command.load()
    names: list[str] = []
    for model in target.settings.__mro__[:: -1 if isinstance(target, Tool) else 1]:
        names += [name for name in vars(model).get("__annotations__", {}) if name not in names]
    fields = target.settings.model_fields
    own = [_to_option(name, fields[name]) for name in names if name in fields]
    if isinstance(target, Tool):
        return [*sorted(own, key=lambda option: (not option.positional, option.name != "out")), _SETTINGS]
    return [_INPUT, _OUT, *own, _SETTINGS, _JOBS, *_FOR_ASSAYS * isinstance(target, Assay)]


def _to_option(name: str, field: FieldInfo) -> Option:
    kind_of_value = field.annotation
    while get_origin(kind_of_value) in (Union, UnionType, Annotated):
        kind_of_value = get_args(kind_of_value)[0]
    choices = get_args(kind_of_value) if get_origin(kind_of_value) is Literal else ()
    roles = [role for role in field.metadata if isinstance(role, Role)]
    plain: Kind = "choice" if choices else _KINDS.get(kind_of_value, "text")
    return Option(
        name,
        next((role.kind for role in roles if role.kind), plain),
        field.description or "",
        None if field.is_required() or field.default in ((), {}) else field.default,
        choices,
        field.is_required(),
        any(role.rare for role in roles),
        any(role.positional for role in roles),
        any(role.scripted for role in roles),
        any(role.from_manager for role in roles),
        next((role.clicks for role in roles if role.clicks), ""),
        kind_of_value not in (*_KINDS, str, Path) or any(isinstance(one, BeforeValidator) for one in field.metadata),
    )
