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

log = logging.getLogger("arenatrack")
S = TypeVar("S", bound=AssaySettings)


def with_own_options(settings: S, assay: str, source: Source, name: str, claims: Claims) -> S:
    """This run's options outrank their own, and so does a changed set-up."""
    setup = settings.setup
    assert setup
    results = claims.results_of(source, name)
    folders = [folder for folder, stored in results.items() if stored.fingerprint == source.fingerprint]
    records = [record for record in map(read_record, folders) if record.get("command") == assay]
    each = [_own_options(record) for record in records]
    if not any(each):
        return settings
    direct = {option: getattr(settings, option) for option in settings.model_fields_set - {*setup.applied, "setup"}}
    is_changed = any(record["setup"] and record["setup"].get("state") != setup.state for record in records)
    outranked = direct.keys() | (setup.options.keys() if is_changed else set())
    outranked |= SCALE_OPTIONS if SCALE_OPTIONS & outranked else set()
    # A divided recording is analysed as a whole, so what only one of its trials has cannot be kept.
    outranked |= {"first_s", "last_s"} if getattr(settings, "is_split", False) else set()
    shared = {option: value for option, value in each[0].items() if all(own.get(option) == value for own in each)}
    kept = {option: value for option, value in shared.items() if option not in outranked}
    if lost := sorted(set().union(*each) - kept.keys() - direct.keys()):
        log.warning("%s loses its own %s. Give that again if you want it.", name, listed(lost))
    return validate(type(settings), kept | direct | {"setup": replace(setup, applied=())})


def _own_options(record: Mapping[str, Any]) -> dict[str, Any]:
    """A database's address is stored without its password."""
    given = (record["setup"] or {}).get("given", ())
    return {option: value for option, value in record["settings"].items() if option in given and option != "database"}
