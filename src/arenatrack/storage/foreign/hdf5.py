"""The HDF5 files of DeepLabCut, SLEAP (its analysis export) and idtracker.ai."""

import io
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.errors import UsageError
from arenatrack.storage.foreign.poses import Part, Poses, deeplabcut_poses, tracks_of
from arenatrack.storage.foreign.tracks import ForeignTracks, Wishes

SUFFIXES = (".h5", ".hdf5", ".slp")


def read_hdf5(path: Path, name: str, wishes: Wishes) -> ForeignTracks:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if "tracks" in file and "node_names" in file:
                return tracks_of(name, _sleap(file), wishes)
            if "trajectories" in file:
                return _idtracker(file, name, wishes)
            if tables := [group["table"] for group in file.values() if "pandas_type" in group.attrs]:
                return tracks_of(name, _deeplabcut(tables[0]), wishes)
    except (OSError, KeyError, ValueError, IndexError, TypeError, pickle.UnpicklingError) as error:
        raise UsageError(f"{path.name} cannot be read as HDF5 tracks ({error}). Export the tracks as CSV.") from error
    raise UsageError(
        f"{path.name} is HDF5, but not DeepLabCut's, idtracker.ai's or SLEAP's analysis file. Export the tracks as CSV."
    )


def _sleap(file: Any) -> dict[str, Poses]:
    tracks, parts = file["tracks"][()], [part.decode() for part in file["node_names"][()]]  # animal, axis, part, frame
    names = [name.decode() for name in file["track_names"][()]] or ["1"]
    if tracks.shape[:3] != (len(names), 2, len(parts)):
        raise ValueError("its axes are not in SLEAP's usual order")
    frames = np.arange(tracks.shape[-1])
    return {
        name: Poses(frames, {part: Part(own[:, number].T) for number, part in enumerate(parts)}, frames)
        for name, own in zip(names, tracks, strict=True)
    }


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


def _deeplabcut(table: Any) -> dict[str, Poses]:
    rows, columns = table[()], {}
    for block in (field for field in rows.dtype.names if field.startswith("values_block")):
        for place, levels in enumerate(_PlainData(io.BytesIO(table.attrs[f"{block}_kind"])).load()):
            _scorer, *animal, part, axis = levels
            columns[animal[0] if animal else "1", part, axis] = rows[block][:, place].astype(float)
    frames = rows["index"] if rows["index"].dtype.kind in "iu" else np.arange(len(rows))
    return deeplabcut_poses(columns, frames, frames)
