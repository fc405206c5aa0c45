"""In an experiment, a trial keeps the options with which it was mended when the whole folder is run again."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from arenatrack.model.source import Source
from arenatrack.pipeline.settings import SCALE_OPTIONS, AssaySettings
from arenatrack.pipeline.validation import validate
from arenatrack.report.wording import listed
from arenatrack.storage.claims import Claims
from arenatrack.storage.run_record import read_record
from arenatrack.studies.earlier import is_outdated

log = logging.getLogger("arenatrack")
S = TypeVar("S", bound=AssaySettings)


def with_own_options(settings: S, assay: str, source: Source, name: str, claims: Claims) -> S:
    """The run's settings for one recording, with the options that were given to its earlier result alone."""
    setup = settings.setup
    assert setup
    results = claims.results_of(source, name)
    records = {folder: read_record(folder) for folder, one in results.items() if one.fingerprint == source.fingerprint}
    own = {folder: _own_options(record) for folder, record in records.items() if record.get("command") == assay}
    if not any(own.values()):
        return settings

    of_run = {option: getattr(settings, option) for option in settings.model_fields_set - {*setup.applied, "setup"}}
    outranked = set(of_run)
    if any(is_outdated(record, setup) for record in records.values()):
        outranked |= setup.options.keys()
    if SCALE_OPTIONS & outranked:
        outranked |= SCALE_OPTIONS
    if getattr(settings, "is_split", False):
        outranked |= {"first_s", "last_s"}
    kept = {option: value for option, value in _shared_by(list(own.values())).items() if option not in outranked}
    for folder, options in own.items():
        if lost := sorted(options.keys() - kept.keys() - of_run.keys()):
            flags = listed([f"--{option.replace('_', '-')}" for option in lost])
            log.warning("%s loses its own %s. Give that again if you want it.", folder.name, flags)
    return validate(type(settings), kept | of_run | {"setup": replace(setup, applied=())})


def _own_options(record: Mapping[str, Any]) -> dict[str, Any]:
    """A database's address is stored without its password."""
    given = (record.get("setup") or {}).get("given", ())
    return {option: value for option, value in record["settings"].items() if option in given and option != "database"}


def _shared_by(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """A divided recording is analysed as a whole, so what only one of its arenas or trials has cannot be kept."""
    return {option: value for option, value in parts[0].items() if all(one.get(option) == value for one in parts)}
