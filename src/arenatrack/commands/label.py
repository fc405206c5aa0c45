"""Labels for encounters by command. In Fiji the same is done with one key each."""

import logging
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field

from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Tool
from arenatrack.model.errors import UsageError
from arenatrack.model.result import Result
from arenatrack.pipeline.setting_types import SCRIPTED, Names, Role
from arenatrack.pipeline.settings import Settings
from arenatrack.storage.labels_file import Label, read_labels, write_labels


class LabelSettings(Settings):
    input: Annotated[Path, Role("folder", positional=True)] = Field(description="A result folder of encounters.")
    labels: Annotated[Names, Field(min_length=1, max_length=9)] = Field(
        "chirping,biting,antennal fencing,other",
        validate_default=True,
        description="In Fiji, the labels for the keys 1 to 9.",
    )
    encounter: Annotated[int | None, SCRIPTED] = Field(None, description="An encounter's number in encounters.csv.")
    label: Annotated[str | None, SCRIPTED] = Field(None, description="The label to give it.")
    undo: Annotated[bool, SCRIPTED] = Field(False, description="Take back the last label.")


def encounters_of(stored: StoredResult) -> pd.DataFrame:
    """One row an encounter, by its number."""
    table = stored.measure().tables.get("encounters")
    if table is None or table.empty:
        raise UsageError(f"{stored.folder.name} has no encounters to label. Run encounters first, or raise --near-cm.")
    return table.drop_duplicates("encounter").set_index("encounter", drop=False)


def give_label(folder: Path, encounter: pd.Series, text: str) -> None:
    label = Label(encounter["animal"], encounter["partner"], encounter["start_s"], encounter["end_s"], text)
    write_labels(folder, [*read_labels(folder), label])


def undo_label(folder: Path) -> None:
    write_labels(folder, read_labels(folder)[:-1])


def label_stored(stored: StoredResult, settings: LabelSettings) -> Result:
    encounters = encounters_of(stored)
    if (settings.encounter is None) != (not settings.label):
        raise UsageError("Give both --encounter and --label.")
    if settings.encounter is not None and settings.encounter not in encounters.index:
        raise UsageError(f"There is no encounter {settings.encounter}. They are numbered 1 to {len(encounters)}.")
    if settings.undo and not read_labels(stored.folder):
        raise UsageError(f"{stored.folder.name} has no label to undo.")
    if settings.undo:
        undo_label(stored.folder)
    if settings.label:
        give_label(stored.folder, encounters.loc[settings.encounter], settings.label)
        logging.getLogger("arenatrack").info("Encounter %s is labelled %s.", settings.encounter, settings.label)
    return stored.save()


LABEL = Tool(LabelSettings, lambda settings: label_stored(StoredResult(settings.input), settings), "Result")
