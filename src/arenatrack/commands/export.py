"""The `export` command."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from arenatrack.commands.inputs import Inputs, expand, for_each
from arenatrack.commands.rhythms import activity_of
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.plurals import counted
from arenatrack.model.track import usual_interval_s
from arenatrack.pipeline.setting_types import RARE, File, Positive, Role
from arenatrack.pipeline.settings import Settings
from arenatrack.recordings.opening import TRACKED, open_recording
from arenatrack.recordings.video_writer import write_video
from arenatrack.report.movie import draw_frames
from arenatrack.storage.exports import to_actogramj, to_deeplabcut, to_rtrack
from arenatrack.storage.naming import propose_names
from arenatrack.storage.result_folder import write_files
from arenatrack.storage.safe_writing import replacing_file


class ExportSettings(Settings):
    input: Inputs = Field(description="Result folders.")
    out: Annotated[Path, Role("folder")] = Field(description="The folder for the exported files.")
    format: Literal["deeplabcut", "rtrack", "actogramj", "video"] = Field("deeplabcut", description="What to write.")
    bin_s: Annotated[Positive, RARE] = Field(60.0, description="For ActogramJ: the length of a row.")
    recording: Annotated[File, RARE] = Field(None, description="For a video: the recording, if it has been moved.")


def _run(settings: ExportSettings) -> Notice:
    paths = expand(settings.input)
    out = settings.out
    sheet = list[dict[str, str]]()
    warnings = list[str]()
    names = dict(zip(paths, propose_names(paths), strict=True))

    def export(path: Path) -> list[Path]:
        stored, name = StoredResult(path), names[path]
        if settings.format == "actogramj":
            return write_files(out, to_actogramj(activity_of(stored, settings.bin_s), name), {})
        result = stored.measure()
        time_s = result.tracks[0].time_s
        if settings.format == "rtrack":
            files, rows = to_rtrack(result, name)
            sheet.extend(rows)
            return write_files(out, files, {})
        if (pd.Series(time_s).diff() / usual_interval_s(time_s) - 1).abs().max() > 0.5:
            warnings.append(f"The frames of {name} are uneven in time, which this format cannot hold. See track.csv.")
        if settings.format == "deeplabcut":
            return write_files(out, {f"{name}_deeplabcut.csv": to_deeplabcut(result)}, {})
        with (
            open_recording(stored.find_recording(settings.recording)) as recording,
            replacing_file(out / f"{name}{TRACKED}.mp4") as draft,
        ):
            write_video(draft, draw_frames(result, recording), max(1 / usual_interval_s(time_s), 5))
        return [out / f"{name}{TRACKED}.mp4"]

    done, failures = for_each(paths, export)
    files = [file for written in done for file in written] + write_files(
        out, {}, {"experiment": pd.DataFrame(sheet)} if sheet else {}
    )
    return Notice(
        [*failures, f"Wrote {counted(len(files), 'file')} to {out.resolve()}"],
        files=files,
        warnings=warnings,
        ok=not failures,
    )


EXPORT = Tool(ExportSettings, _run)
