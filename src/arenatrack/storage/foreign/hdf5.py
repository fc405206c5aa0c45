"""The HDF5 files of DeepLabCut, SLEAP and idtracker.ai."""

import io
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import UsageError
from arenatrack.storage.foreign.poses import Part, Poses, deeplabcut_poses, tracks_of
from arenatrack.storage.foreign.sleap import read_sleap_analysis, read_with_sleap_io
from arenatrack.storage.foreign.tracks import ForeignTracks, Wishes

SUFFIXES = (".h5", ".hdf5", ".slp")


def read_hdf5(path: Path, name: str, wishes: Wishes) -> ForeignTracks:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if "tracks" in file and "node_names" in file:
                return read_sleap_analysis(file, name, wishes)
            if "tracks_json" in file:
                return read_with_sleap_io(path, name, wishes)
            if "trajectories" in file:
                return _idtracker(file, name, wishes)
            if frames := [group for group in file.values() if "pandas_type" in group.attrs]:
                tracks = tracks_of(name, _deeplabcut(frames[0]), wishes)
                note = f"The file holds {len(frames)} tables, of which only {frames[0].name.lstrip('/')} is read."
                return replace(tracks, warnings=[*tracks.warnings, note]) if len(frames) > 1 else tracks
    except UsageError:
        raise
    except pickle.UnpicklingError as error:
        raise UsageError(f"The column names of {path.name} are not plain text. Export the tracks as CSV.") from error
    except (OSError, KeyError, ValueError, IndexError, TypeError, AttributeError, RuntimeError) as error:
        raise UsageError(
            f"{path.name} is damaged, or its tracks are not in a layout that is known. Export them as CSV."
        ) from error
    raise UsageError(f"{path.name} is HDF5, but not DeepLabCut's, idtracker.ai's or SLEAP's. Export the tracks as CSV.")


def _idtracker(file: Any, name: str, wishes: Wishes) -> ForeignTracks:
    positions = file["trajectories"][()]  # frame, animal, axis
    frames = np.arange(len(positions))
    rate = file.attrs.get("frames_per_second")
    paths = enumerate(positions.swapaxes(0, 1), 1)
    animals = {str(number): Poses(frames, {"centre": Part(xy)}, frames) for number, xy in paths}
    return tracks_of(name, animals, replace(wishes, interval_s=wishes.interval_s or (1 / rate if rate else None)))


class _PlainData(pickle.Unpickler):
    """pandas pickles its column names. Its own reader would run any code that a file holds there."""

    def find_class(self, module: str, name: str) -> Any:
        raise pickle.UnpicklingError("its column names are not plain text")


def _deeplabcut(group: Any) -> dict[str, Poses]:
    """pandas stores a table in one of two ways, which it calls table and fixed."""
    columns = {}
    for levels, values in _table_blocks(group["table"]) if "table" in group else _fixed_blocks(group):
        for place, (_scorer, *animal, part, axis) in enumerate(levels):
            columns[animal[0] if animal else "1", part, axis] = values[:, place].astype(float)
    index = _row_names(group)
    is_numbered = index.dtype.kind in "iuf" and (index % 1 == 0).all()  # or they are pictures' names, or times
    frames = index if is_numbered else np.arange(len(values))
    return deeplabcut_poses(columns, frames, np.arange(len(frames)))


def _row_names(group: Any) -> Values:
    """Of names with several levels, such as a video and a frame, the last."""
    if "table" in group:
        return np.asarray(group["table"]["index"])
    if "axis1" in group:
        return np.asarray(group["axis1"])
    level = group.attrs["axis1_nlevels"] - 1
    return np.asarray(group[f"axis1_level{level}"][()][group[f"axis1_label{level}"][()]])


# The names of some columns, each with all its levels, and their values.
_Block = tuple[Sequence[Sequence[str]], Values]


def _table_blocks(table: Any) -> Iterator[_Block]:
    for block in (field for field in table.dtype.names if field.startswith("values_block")):
        yield _PlainData(io.BytesIO(table.attrs[f"{block}_kind"])).load(), table[block]


def _fixed_blocks(group: Any) -> Iterator[_Block]:
    for block in (f"block{number}" for number in range(group.attrs["nblocks"])):
        levels = [
            np.char.decode(group[f"{block}_items_level{level}"][()][group[f"{block}_items_label{level}"][()]]).tolist()
            for level in range(group.attrs[f"{block}_items_nlevels"])
        ]
        yield list(zip(*levels, strict=True)), group[f"{block}_values"][()]
