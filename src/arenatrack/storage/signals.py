"""A physiological signal such as an EMG: a table, a WAV file, or Spike2's file through neo."""

import io
import logging
import struct
import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import UsageError
from arenatrack.model.units import SECONDS_PER
from arenatrack.tabular.caching import while_unchanged
from arenatrack.tabular.sheets import is_number, read_rows, sheet_from, tidy_name
from arenatrack.tabular.text import read_bytes

_SECONDS_PER = {"time": 1.0} | {tidy_name(f"time {unit}"): seconds for unit, seconds in SECONDS_PER.items()}


@dataclass(frozen=True)
class Signal:
    """`values` have their mean taken off, as an amplifier's offset is no activity."""

    time_s: Values
    values: Values

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.values).max()) or 1.0

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(*np.searchsorted(self.time_s, [start_s, end_s]).tolist())


def read_signal(path: Path, channel: int, offset_s: float) -> Signal:
    """`channel` counts from 1. `offset_s` is the video's time at the signal's time 0."""
    channels = _channels_of(path)
    if not channels:
        raise UsageError(f"{path.name} holds no signal. Export it again with its values.")
    if channel > len(channels):
        raise UsageError(f"{path.name} has {len(channels)} channels. Give a lower --signal-channel.")
    time_s, values = channels[channel - 1]
    known = np.isfinite(values)
    if known.sum() < 2 or not (np.diff(time_s) > 0).all():
        raise UsageError(f"{path.name} needs values at rising times. Export it again with more decimals.")
    return Signal(time_s[known] + offset_s, values[known] - values[known].mean())


def _read_channels(path: Path) -> list[tuple[Values, Values]]:
    readers = {".wav": _read_wav, ".smr": _read_spike2, ".smrx": _read_spike2}
    return readers.get(path.suffix.lower(), _read_table)(path)


_channels_of = while_unchanged(_read_channels, 1)


def _read_wav(path: Path) -> list[tuple[Values, Values]]:
    """In shares of full scale, since the format has no units."""
    from scipy.io import wavfile

    content = read_bytes(path)
    try:
        with warnings.catch_warnings(record=True, action="always") as remarks:
            rate, samples = wavfile.read(io.BytesIO(content))
    except (ValueError, EOFError, struct.error) as error:
        raise UsageError(f"{path.name} is damaged, or is no WAV file of plain samples. Export it as PCM.") from error
    if not samples.size:
        return []
    if any("EOF" in str(remark.message) for remark in remarks):
        logging.getLogger("arenatrack").warning(
            f"{path.name} breaks off after {len(samples) / rate:g} s. Copy it again if it was longer."
        )
    full_scale = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.dtype.itemsize - 1)
    return [(np.arange(len(samples)) / rate, column / full_scale) for column in samples.reshape(len(samples), -1).T]


def _read_spike2(path: Path) -> list[tuple[Values, Values]]:
    try:
        import neo
    except ImportError as error:
        raise UsageError("Spike2 files need an extra. Run: pip install neo") from error
    if path.suffix.lower() == ".smrx" and not find_spec("sonpy"):
        raise UsageError(
            f"{path.name} needs CED's own library. Run: pip install sonpy. Or save it from Spike2 as .smr."
        )
    try:
        reader = neo.io.CedIO(str(path)) if path.suffix.lower() == ".smrx" else neo.io.Spike2IO(str(path))
        segments = reader.read_block(signal_group_mode="split-all").segments
    except Exception as error:  # neo raises whatever the damage leads to
        raise UsageError(f"{path.name} is damaged, or neo cannot read it. Export it from Spike2 as text.") from error
    # neo sorts the channels by their rate, and begins a new segment after each pause.
    pieces: dict[int, list[Any]] = {}
    for signal in (signal for segment in segments for signal in segment.analogsignals):
        pieces.setdefault(int(signal.array_annotations["channel_ids"][0]), []).append(signal)
    return [
        (
            np.concatenate([piece.times.rescale("s").magnitude for piece in pieces[number]]),
            np.concatenate([piece.magnitude[:, 0].astype(float) for piece in pieces[number]]),
        )
        for number in sorted(pieces)
    ]


def _read_table(path: Path) -> list[tuple[Values, Values]]:
    rows, delimiter = read_rows(path)
    named = ((n, name) for n, row in enumerate(rows[:100]) if len(row) > 1 for name in map(tidy_name, row))
    header, time = next(((n, name) for n, name in named if name in _SECONDS_PER), (0, ""))
    if not time:
        raise UsageError(f"{path.name} needs a header with time_s or time_ms, and a column for each channel. Add one.")
    sheet = sheet_from(path.name, rows, header, delimiter)
    time_s = sheet.filled(time) * _SECONDS_PER[time]
    others = sheet.table.columns.drop(time)
    return [(time_s, sheet.numbers(column)) for column in others if sheet.table[column].head(50).map(is_number).any()]
