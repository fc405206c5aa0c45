"""What a batch can keep of a trial's earlier result: all of it, only its tracks, or nothing."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.errors import StorageError
from arenatrack.model.result import Result
from arenatrack.model.setup import Setup
from arenatrack.model.source import Source
from arenatrack.model.version import __version__
from arenatrack.pipeline.adopting import adopt_setup, beside_first_rig
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.placing import fingerprint_of, placed_settings, placement_at
from arenatrack.pipeline.settings import TRACKING_OPTIONS, AssaySettings
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.locks import locking_result
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.result_folder import own_work_in
from arenatrack.storage.run_record import read_record, read_record_if_any

_FIRST_PARTS = "arena-1", "trial-1", "arena-1-trial-1"


def changed_settings(
    folder: Path, source: Source, assay: str, settings: AssaySettings, own_setups: Collection[str]
) -> set[str] | None:
    """Those in which the stored result differs, or None if it must be tracked again.

    `own_setups` are the fingerprints of those that the batch has saved. They count unless one is given.
    """
    record = read_record_if_any(folder)
    is_whole = record.get("is_finished") and all((folder / name).exists() for name in record["files"])
    if not is_whole or (record["version"], record["command"]) != (__version__, assay):
        return None
    if record["input"]["fingerprint"] != source.fingerprint:  # it has gained or lost a chapter
        return None
    placement = record["setup"]
    setup = settings.setup
    if setup:
        if not placement or placement["fingerprint"] != fingerprint_of(setup):
            return None
        matrix = None if placement["matrix"] is None else np.array(placement["matrix"])
        settings = placed_settings(settings, placement_at(settings, matrix))
    elif placement and (placement["moved"] or placement["fingerprint"] not in own_setups):
        return None
    wanted = json.loads(json.dumps(settings.model_dump(mode="json")))
    changed = {name for name, value in wanted.items() if record["settings"].get(name) != value}
    if setup and not changed and placement.get("state", "") != setup.state:
        return {"setup"}
    return None if changed & TRACKING_OPTIONS else changed


def is_outdated(record: Mapping[str, Any], setup: Setup) -> bool:
    """Whether the set-up has been changed since this result was made. Older versions did not store that."""
    return (record.get("setup") or {}).get("state", "") not in ("", setup.state)


def has_new_corrections(folder: Path) -> bool:
    """Or other work of the user's, such as labels, since it was measured."""
    return bool(read_record(folder)["own_work"] != own_work_in(folder))


def rig_of(folder: Path) -> str | None:
    """The name of the set-up that this result was analysed with, or else its first arena or trial."""
    for one in (folder, *(folder.with_name(f"{folder.name}-{part}") for part in _FIRST_PARTS)):
        with suppress(StorageError):
            if setup := read_record_if_any(one).get("setup"):
                return str(setup["name"])
    return None


def measure_again(assay: Assay[Any], settings: AssaySettings, folder: Path, first_rig: str | None) -> Result:
    with locking_result(folder):
        source = Source(**read_record(folder)["input"])  # it may have moved
        observation = adopt_setup(replace(read_observation(folder), source=source), settings)
        return assay.finish(beside_first_rig(observation, first_rig), settings, read_corrections(folder), folder)
