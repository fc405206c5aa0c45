"""Any recording as a TIFF stack that Fiji opens."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import Field

from arenatrack.model.arrays import Image
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.result import Finding
from arenatrack.pipeline.settings import RecordingSettings
from arenatrack.recordings.base import Recording, mean_interval_s
from arenatrack.recordings.frame_times import format_frame_times, times_path
from arenatrack.recordings.tiff_writer import write_tiff
from arenatrack.storage.event_log import EVENTS
from arenatrack.storage.findings import write_finding
from arenatrack.storage.light_log import LIGHT_LOG
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.tabular.text import read_bytes


class ConvertSettings(RecordingSettings):
    colour: bool = Field(False, description="Keep the colours, at three times the size.")


@dataclass(frozen=True)
class Convert:
    settings: type[ConvertSettings] = ConvertSettings

    def process(self, recording: Recording, settings: ConvertSettings, folder: Path | None) -> Finding:
        if folder is None:
            raise UsageError("convert needs a folder to write to. Give one with --out.")
        stack = folder / f"{folder.name}.tif"
        times_s = recording.times_s()
        interval_s = mean_interval_s(times_s)
        source = recording.source()
        with replacing_file(stack) as draft:
            scale = settings.px_per_cm or recording.px_per_cm
            write_tiff(draft, _all_frames(recording, settings.colour), len(recording), interval_s, scale)
        values = {"stack": stack.name, "frames": len(recording), "frame_interval_s": interval_s}
        finding = Finding(source, values, warnings=recording.warnings, folder=folder)
        start = recording.start_time()
        files = {} if times_s is None else {times_path(stack).name: format_frame_times(times_s, start)}
        if start and recording.beside:
            logs = [recording.beside / name for name in (LIGHT_LOG, EVENTS)]
            files |= {log.name: read_bytes(log) for log in logs if log.is_file()}
        write_finding(folder, finding, "convert", settings.model_dump(mode="json"), files)
        return finding


def _all_frames(recording: Recording, colour: bool) -> Iterator[Image]:
    """A frame that cannot be decoded is black, so that frame numbers stay right and it is plain to see."""
    expected, image = 0, None
    for frame in recording.frames("rgb" if colour else "luma", "Converting"):
        image = frame.image
        if colour and image.dtype != np.uint8:
            raise RecordingError("ImageJ has colour stacks of 8 bits only. Convert without --colour.")
        yield from (np.zeros_like(image) for _ in range(expected, frame.index))
        yield image
        expected = frame.index + 1
    yield from (np.zeros_like(image) for _ in range(expected, len(recording)))


CONVERT = Convert()
