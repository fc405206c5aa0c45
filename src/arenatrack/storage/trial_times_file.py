"""The user's table of when each trial begins and ends."""

from pathlib import Path

from arenatrack.model.errors import UsageError
from arenatrack.model.parts import TrialTime
from arenatrack.tabular.sheets import read_sheet


def read_trial_times(path: Path) -> list[TrialTime]:
    sheet = read_sheet(path, required=["start_s", "end_s"])
    if sheet.table.empty:
        raise UsageError(f"{path.name} has no trial under its header. Give each a line with its start_s and end_s.")
    names = [sheet.table.get(column, [""] * len(sheet.table)) for column in ("recording", "arena")]
    rows = zip(sheet.filled("start_s").tolist(), sheet.filled("end_s").tolist(), *names, strict=True)
    times = [TrialTime(*row) for row in rows]
    for line, time in zip(sheet.table.index, times, strict=True):
        if not 0 <= time.start_s < time.end_s:
            raise UsageError(f"{path.name}, line {line}: end_s must be after start_s, and neither before 0. Mend it.")
    return times
