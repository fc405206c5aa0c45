"""Label Encounters: each one plays in a loop until a key labels it."""

from typing import Any

import numpy as np

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.label import LabelSettings, encounters_of, give_label, label_stored, undo_label
from arenatrack.commands.running import resolve_values
from arenatrack.commands.stored import StoredResult
from arenatrack.fiji.context import Context
from arenatrack.fiji.panel import describe_buttons, folder_to_work_on, show_recording
from arenatrack.fiji.showing import show_rows, show_tracks
from arenatrack.model.track import usual_interval_s
from arenatrack.pipeline.validation import validate
from arenatrack.report.encounter_pictures import MARGIN_S
from arenatrack.storage.labels_file import match_labels, read_labels

_MOVES = {"back": ("b", "Back"), "skip": ("n", "Next"), "undo": ("u", "Undo"), "close": ("q", "Done")}


def label_in_fiji(context: Context, values: dict[str, Any]) -> None:
    settings = validate(LabelSettings, resolve_values(COMMANDS["label"], folder_to_work_on(context, values)))
    stored = StoredResult(settings.input)
    if context.is_unattended or settings.model_fields_set - {"input", "labels"}:
        result = label_stored(stored, settings)
    else:
        try:
            _label_by_keys(context, stored, settings.labels)
        finally:
            result = stored.save()
    show_rows(context.link, "Results", result, replaces=True)


def _label_by_keys(context: Context, stored: StoredResult, names: tuple[str, ...]) -> None:
    link = context.link
    folder = stored.folder
    encounters = encounters_of(stored)
    image = show_recording(context, stored)
    time_s = stored.observation.tracks[0].time_s
    show_tracks(link, image, stored.measure())
    link.send("front", on=image, folder=str(folder))
    buttons = {f"={name}": (str(key), name) for key, name in enumerate(names, 1)} | _MOVES
    given = match_labels(encounters, read_labels(folder))[0]
    number = next((n for n in encounters.index if n not in given), 1)
    while True:
        row = encounters.loc[number]
        given = match_labels(encounters, read_labels(folder))[0]
        first, last = np.searchsorted(time_s, [row["start_s"] - MARGIN_S, row["end_s"] + MARGIN_S]).tolist()
        lines = [
            f"Encounter {number} of {len(encounters)}: {row['animal']} and {row['partner']}",
            f"{row['start_s']:.1f} to {row['end_s']:.1f} s",
            f"Label: {given.get(number, 'none yet')}",
            "",
            "All are labelled." if len(given) == len(encounters) else f"{len(encounters) - len(given)} are left.",
        ]
        loop = {
            "first": first,
            "last": min(last, len(time_s) - 1),
            "delay_ms": 1000 * min(usual_interval_s(time_s), 0.2),
        }
        link.send("go", on=image, frame=first)
        link.send(
            "panel",
            on=image,
            title="Label Encounters",
            text="\n".join(lines),
            buttons=describe_buttons(buttons),
            loop=loop,
        )
        pressed = link.wait_for("event").fields["name"]
        if pressed == "close":
            return
        if pressed.startswith("="):
            give_label(folder, row, pressed[1:])
            context.record("label", {"input": folder, "encounter": number, "label": pressed[1:]})
            number = next((n for n in encounters.index if n > number and n not in given), number)
        elif pressed == "undo" and (labels := read_labels(folder)):
            number = next(iter(match_labels(encounters, labels[-1:])[0]), number)
            undo_label(folder)
            context.record("label", {"input": folder, "undo": True})
        else:
            number = min(max(number + {"back": -1, "skip": 1}.get(pressed, 0), 1), len(encounters))
