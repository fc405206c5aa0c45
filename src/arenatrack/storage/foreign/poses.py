"""Pose files, which have several points of each animal, and DeepLabCut's table of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError
from arenatrack.model.track import usual_interval_s
from arenatrack.storage.foreign.body import body_of
from arenatrack.storage.foreign.tracks import ForeignTracks, Samples, Wishes, on_one_clock, without_origin
from arenatrack.tabular.sheets import Rows, sheet_from

# DeepLabCut's own default for showing a point.
_LEAST_LIKELIHOOD = 0.6
# Its name for the points that are on none of the individuals.
_NO_ANIMAL = "single"


class Part(NamedTuple):
    xy: Points
    likelihood: Values | None = None

    @property
    def sure_xy(self) -> Points:
        if self.likelihood is None:
            return self.xy
        return np.where((self.likelihood < _LEAST_LIKELIHOOD)[:, None], np.nan, self.xy)


class Poses(NamedTuple):
    """One animal's body parts in the frames that the file has of it."""

    frames: Values
    parts: dict[str, Part]
    lines: Values


def tracks_of(
    name: str, animals: Mapping[str, Poses], wishes: Wishes, fragments: Sequence[Sequence[str]] = ()
) -> ForeignTracks:
    samples, warnings = {}, []
    likelihoods: dict[str, Values | None] = {}
    for animal, poses in animals.items():
        if animal == _NO_ANIMAL and len(animals) > 1 and wishes.animal != animal:
            warnings.append(f"The points of no individual are left out: {', '.join(poses.parts)}.")
            continue
        parts = {part: own.sure_xy for part, own in poses.parts.items()}
        if len(parts) > 1:
            parts = {part: without_origin(xy) for part, xy in parts.items()}
        time_s = wishes.times_of(poses.frames, name)
        body = body_of(name, parts, wishes.body_part, usual_interval_s(np.unique(time_s)))
        warnings += body.notes
        samples[animal] = Samples(time_s, body.xy, poses.lines, body.points)
        likelihoods |= {part: poses.parts[part].likelihood for part in body.made_of}
    if not any(len(own.time_s) for own in samples.values()):
        raise UsageError(f"{name} holds no position. Export it again.")
    if all(np.isnan(own.xy).all() for own in samples.values()):
        _explain_no_position(name, likelihoods)
    warnings = list(dict.fromkeys(warnings))
    return replace(on_one_clock(name, samples), warnings=warnings, fragments=fragments, body_parts=sorted(likelihoods))


def _explain_no_position(name: str, likelihoods: Mapping[str, Values | None]) -> None:
    for part, likelihood in likelihoods.items():
        if likelihood is not None and np.isfinite(likelihood).any() and np.nanmax(likelihood) < _LEAST_LIKELIHOOD:
            raise UsageError(
                f"In {name}, every likelihood of {part} is under {_LEAST_LIKELIHOOD}: the highest is "
                f"{np.nanmax(likelihood):.2g}. Choose another --body-part, or train the network further."
            )
    if len(likelihoods) > 1:
        raise UsageError(f"In {name}, {', '.join(likelihoods)} are never seen together. Choose one with --body-part.")


def deeplabcut_poses(columns: Mapping[tuple[str, str, str], Values], frames: Values, lines: Values) -> dict[str, Poses]:
    """From columns that are named by animal, body part, and x, y or likelihood."""
    animals: dict[str, Poses] = {}
    for (animal, part, axis), x in columns.items():
        if axis == "x":
            found = Part(np.column_stack([x, columns[animal, part, "y"]]), columns.get((animal, part, "likelihood")))
            animals.setdefault(animal, Poses(frames, {}, lines)).parts[part] = found
    return animals


def read_deeplabcut(name: str, rows: Rows, delimiter: str, wishes: Wishes) -> ForeignTracks | None:
    header = next((number for number, row in enumerate(rows[:8]) if row[:1] and row[0].lower() == "coords"), None)
    if not header:
        return None
    axes = [cell.lower() for cell in rows[header]]
    levels = {row[0].lower(): row for row in rows[:header] if row}
    parts = levels.get("bodyparts", [])
    animals = levels.get("individuals") or ["1"] * len(axes)
    if min(len(parts), len(animals)) < len(axes) or "x" not in axes or axes.count("x") != axes.count("y"):
        raise UsageError(f"The header of {name} is incomplete. Export the file from DeepLabCut again.")
    numbered = [str(place) for place in range(len(axes))]
    sheet = sheet_from(name, [*rows[:header], numbered, *rows[header + 1 :]], header, delimiter)
    columns = {
        (animals[place], parts[place], axis): sheet.numbers(str(place))
        for place, axis in enumerate(axes)
        if axis in ("x", "y", "likelihood")
    }
    frames = sheet.numbers("0") if sheet.has_numbers("0") else np.arange(len(sheet.table))  # or pictures' names
    return tracks_of(name, deeplabcut_poses(columns, frames, sheet.table.index.to_numpy()), wishes)
