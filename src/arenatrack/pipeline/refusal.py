"""A recording that is refused leaves a picture of what was seen in it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from arenatrack.model.errors import ArenaTrackError, NothingFoundError
from arenatrack.recordings.base import Recording
from arenatrack.report.check import encode_png
from arenatrack.report.refusal import draw_refusal
from arenatrack.storage.result_folder import write_files
from arenatrack.tracking.sample import take_sample


def refusal_path(folder: Path) -> Path:
    """Beside the result folder, which appears whole or not at all."""
    return folder.with_name(f"{folder.name}.refused.png")


@contextmanager
def showing_refusal(recording: Recording, folder: Path | None) -> Iterator[None]:
    """Gives a NothingFoundError its picture, and saves that. An earlier refusal's picture goes once there is none."""
    try:
        yield
    except NothingFoundError as error:
        with suppress(ArenaTrackError):  # the refusal itself is what the user must hear of
            sample = take_sample(recording)
            error.picture = draw_refusal(sample.images, sample.median, error.arenas, error.rejected)
            if folder:
                path = refusal_path(folder)
                (error.picture_path,) = write_files(path.parent, {path.name: encode_png(error.picture)}, {})
                error.args = (f"{error} What was seen is in {error.picture_path}.",)
        raise
    if folder:
        refusal_path(folder).unlink(missing_ok=True)
