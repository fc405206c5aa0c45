"""The options of all assays together, for the commands that can stand for any of them."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field

from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.setting_types import RARE


def options_of_all_assays(common: Collection[str], left_out: Collection[str]) -> dict[str, Any]:
    """As `create_model` takes them. All but the `common` ones are marked as rarely needed."""
    options: dict[str, Any] = {}
    for assay in ASSAYS:
        for name, field in COMMANDS[assay].load().settings.model_fields.items():
            marks = [*field.metadata, *([] if name in common else [RARE])]
            kind = Annotated[(field.annotation, *marks)] if marks else field.annotation
            options.setdefault(name, (kind, Field(field.default, description=field.description)))
    return {name: option for name, option in options.items() if name not in left_out}


def refuse_foreign(assay: Assay[Any], given: Mapping[str, Any]) -> None:
    if foreign := given.keys() - assay.settings.model_fields.keys():
        flag = min(foreign).replace("_", "-")
        raise UsageError(f"--{flag} is no option of {assay.name}. Leave it out, or give --assay.")
