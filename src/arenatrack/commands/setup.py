"""The `setup` command: learn an apparatus from some of its trials, or change a saved set-up."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field, create_model

from arenatrack.commands.assay_options import options_of_all_assays, refuse_foreign
from arenatrack.commands.catalogue import COMMANDS, assay_or
from arenatrack.commands.sharing import platform_of_rig
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.setup import SETUP_FILE, Floor, Setup
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.setting_types import Role
from arenatrack.pipeline.settings import PIXEL_OPTIONS, SCALE_OPTIONS, Settings, TrialSettings
from arenatrack.pipeline.setup_learning import MOST_TRIALS, NOT_OF_A_RIG, options_of_rig
from arenatrack.pipeline.setup_of_arenas import learn_rig
from arenatrack.pipeline.setup_saving import PICTURE, save_setup
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.base import Recording, spread
from arenatrack.recordings.opening import find_recordings, open_recording
from arenatrack.storage.safe_writing import check_writable, nearest_existing
from arenatrack.storage.setup_file import is_setup, read_setup
from arenatrack.studies.attempts import is_divided

_Choice: Any = assay_or("same")
_COMMON = ("arena", "arena_size_cm", "px_per_cm", "zones", "ignore", "animals", "animal_at")
# These change no pixel that was learnt from, so a saved set-up takes them without its recordings.
_MAY_CHANGE = {"ignore", "body_points", "split_trials", "join", "cue_lamps"}


def _to_inputs(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


class _Own(Settings):
    input: Annotated[tuple[Any, ...], BeforeValidator(_to_inputs), Role("input", positional=True)] = Field(
        description="Trials from one rig, or their folder. Or a saved set-up, to change it."
    )
    out: Annotated[Path, Role("folder")] = Field(description="The set-up's own folder.")
    assay: _Choice = Field("same", description="What the rig is for. same: as in the saved set-up, or else track.")


_OPTIONS = options_of_all_assays(_COMMON, NOT_OF_A_RIG - {"animal_at", "drawn_on"} | {"setup"})
SetupSettings = create_model("SetupSettings", __base__=_Own, __module__=__name__, **_OPTIONS)


def _run(own: Any) -> Notice:
    folder = own.out.expanduser()
    _check_place(folder)
    given = {name: getattr(own, name) for name in own.model_fields_set & _OPTIONS.keys()}
    first = own.input[0]
    saved = read_setup(Path(first).expanduser()) if _is_path(first) and is_setup(Path(first).expanduser()) else None
    name = own.assay if own.assay != "same" else saved.assay if saved else "track"
    assay: Assay[Any] = COMMANDS[name].load()
    refuse_foreign(assay, given)
    if saved and len(own.input) > 1:
        raise UsageError("Give either one saved set-up or recordings.")
    setup, warnings = (change_setup(saved, assay, given), []) if saved else _learnt(own.input, assay, given)

    if not saved and is_setup(folder):
        warnings += _what_is_lost(folder, setup)
    summary, remarks = save_setup(folder, setup, assay, is_strict=True)
    lines = [
        f"Learnt from {counted(len(setup.trials), 'trial')}.",
        *(f"{part.capitalize():<8}{text}" for part, text in summary.items()),
        f"Check it in {(folder / PICTURE).resolve()}",
        f"Then give {name} the folder {folder} as its set-up.",
    ]
    return Notice(lines, pd.DataFrame([summary]), [folder / PICTURE, folder / SETUP_FILE], warnings + remarks)


def _what_is_lost(folder: Path, setup: Setup) -> list[str]:
    with suppress(UsageError):  # a spoilt one is simply replaced
        if lost := sorted(read_setup(folder).options.keys() - setup.options.keys()):
            flags = ", ".join("--" + name.replace("_", "-") for name in lost)
            return [f"The set-up that was in this folder is replaced, and this one lacks its {flags}."]
    return []


def _is_path(input: Any) -> bool:
    return isinstance(input, str | PathLike)


def _check_place(folder: Path) -> None:
    """A folder of videos or results that became a set-up would no longer be searched for them."""
    if folder.is_file() or (folder.is_dir() and not is_setup(folder) and any(folder.glob("[!.]*"))):
        raise UsageError(f"{folder} holds other things. Give --out a new folder, as in --out {folder / 'setup'}.")
    check_writable(nearest_existing(folder))


def _learnt(inputs: Sequence[Any], assay: Assay[Any], given: dict[str, Any]) -> tuple[Setup, list[str]]:
    """What was drawn or pointed at is taken to lie in the first recording, or in the one that --drawn-on names."""
    settings = validate(assay.settings, given)
    found = [
        one for input in inputs for one in (find_recordings(Path(input).expanduser()) if _is_path(input) else [input])
    ]
    if drawn_on := [
        one
        for one in found
        if _is_path(one) and settings.drawn_on and Path(one).resolve() == settings.drawn_on.resolve()
    ]:
        found = [*drawn_on, *(one for one in found if one is not drawn_on[0])]
        settings = settings.model_copy(update={"drawn_on": None})
    if isinstance(settings, TrialSettings) and settings.is_divided:
        settings.check_dividing()
    with ExitStack() as stack:
        recordings, unread = [], []
        for input in (found[number] for number in spread(len(found), MOST_TRIALS)):
            try:
                recording = open_recording(input, settings.frame_interval_s)
                recordings.append(recording if recording is input else stack.enter_context(recording))
            except RecordingError as error:
                if input is found[0]:  # the places that were given lie in it
                    raise
                unread.append(str(error))
        setup = learn_rig(assay, recordings, settings, is_drawn_on_first=True)
        others = [recording.name for recording in recordings if recording.name not in setup.trials]
        warnings = unread + [
            f"{name} does not show the same apparatus, so nothing was learnt from it." for name in others
        ]
        if setup.animal and (unlike := len(setup.trials) - setup.animal.trials):
            warnings.append(f"In {counted(unlike, 'trial')} no such animal was found. Those will be searched afresh.")
        if setup.options.get("platform") == "shared" and not is_divided(settings):  # else each batch shares its own
            setup = _with_platform(setup, assay, [one for one in recordings if one.name in setup.trials])
    return setup, warnings


def _with_platform(setup: Setup, assay: Assay[Any], recordings: list[Recording]) -> Setup:
    own = validate(assay.settings, {"setup": setup, "platform": "auto"})
    results = [assay.result_of(assay.observe(recording, own), own, [], None) for recording in recordings]
    x, y = platform_of_rig(results, setup.floor.arena)
    return replace(setup, options={**setup.options, "platform": f"{x:.2f},{y:.2f}"})


def change_setup(setup: Setup, assay: Assay[Any], given: dict[str, Any]) -> Setup:
    """Places are those in its own picture, unless --drawn-on names a recording."""
    of_pixels = given.keys() & PIXEL_OPTIONS - _MAY_CHANGE - {"drawn_on"}
    if given.get("platform") == "shared":
        of_pixels.add("platform")
    if "arena" in given and assay.name == "compartments":
        of_pixels.add("arena")
    if of_pixels:
        flag = min(of_pixels).replace("_", "-")
        raise UsageError(f"Another --{flag} needs the recordings. Give those in place of the set-up.")
    outranked = given.keys() | (SCALE_OPTIONS if SCALE_OPTIONS & given.keys() else set())
    kept = {
        name: value for name, value in setup.options.items() if name in assay.settings.model_fields.keys() - outranked
    }
    arenas = {"arenas": kept["arenas"]} if "arenas" in kept else {}  # orientations are checked against it
    options = kept | options_of_rig(validate(assay.settings, given | arenas), setup.picture)
    floor = setup.floor
    if "arena" in given and (drawn := validate(assay.settings, options).arena):
        if len(floor.arenas) > 1 and len(drawn) != len(floor.arenas):
            raise UsageError(f"--arena must hold a ROI for each of the set-up's {len(floor.arenas)} arenas.")
        floor = Floor(drawn if len(floor.arenas) > 1 else tuple(filter(None, [given_arena(drawn)])))
    return replace(setup, assay=assay.name, options=options, floor=floor)


SETUP = Tool(SetupSettings, _run)
