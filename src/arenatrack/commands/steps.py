"""The steps of the method one at a time, for looking at and for building on."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import tifffile
from pydantic import Field

from arenatrack.measures.pool import Pool
from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Ellipse, Region, is_whole_frame
from arenatrack.model.result import Finding
from arenatrack.model.setup import Floor, Known
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.settings import AnimalSettings, ArenaSettings, RecordingSettings, Shape
from arenatrack.pipeline.steadying import in_frames
from arenatrack.recordings.base import Recording
from arenatrack.report.check import draw_regions, encode_png
from arenatrack.storage.findings import write_finding
from arenatrack.storage.rois import regions_to_zip
from arenatrack.tracking.methods.arena import InArena
from arenatrack.tracking.methods.water import InWater
from arenatrack.tracking.sample import take_sample
from arenatrack.tracking.scene.learn import choose_arena
from arenatrack.vision.projection import project_extreme, project_median
from arenatrack.vision.threshold import threshold_first_minimum, threshold_otsu

S = TypeVar("S", bound=RecordingSettings)
Kind = Literal["min", "max", "median"]
# A median needs its frames all at once. Longer recordings are sampled evenly to fit in this.
_MEDIAN_BYTES = 200_000_000


@dataclass(frozen=True)
class Step(Generic[S]):
    name: str
    settings: type[S]
    find: Callable[[Recording, S], Finding]
    files: Callable[[Finding], dict[str, bytes]]

    def process(self, recording: Recording, settings: S, folder: Path | None) -> Finding:
        finding = self.find(recording, settings)
        finding = replace(finding, warnings=[*recording.warnings, *finding.warnings], folder=folder)
        if folder:
            write_finding(folder, finding, self.name, settings.model_dump(mode="json"), self.files(finding))
        return finding


class ProjectSettings(RecordingSettings):
    kind: Literal["min", "max", "median", "trail"] = Field(
        "median", description="min shows a dark animal's trail, max a light one's, median none. trail chooses for you."
    )


class ThresholdSettings(ArenaSettings):
    method: Literal["minimum", "otsu"] = Field("minimum", description="The histogram's first local minimum, or Otsu's.")
    kind: Literal["min", "max", "median", "trail"] = Field(
        "min", description="Which projection of a recording to threshold. trail: the one that shows the animal's trail."
    )


class FindArenaSettings(ArenaSettings):
    arena_shape: Shape = "auto"


class FindReleaseSettings(AnimalSettings):
    arena_shape: Shape = "auto"


def _projection(recording: Recording, kind: Kind) -> Image:
    if kind == "median":
        return project_median(recording.sample(min(max(_MEDIAN_BYTES // recording.image(0).nbytes, 15), 501)))
    return project_extreme((frame.image for frame in recording.frames(label="Projecting")), kind)


def _project(recording: Recording, settings: ProjectSettings) -> Finding:
    kind = _kind_of_trail(recording, None) if settings.kind == "trail" else settings.kind
    values = {
        "kind": kind,
        "frames": len(recording),
        "px_per_cm": settings.px_per_cm or recording.px_per_cm,
    }
    return Finding(recording.source(), values, _projection(recording, kind))


def _kind_of_trail(recording: Recording, arena: Region | None) -> Kind:
    scene = InArena(given=arena).learn(recording, take_sample(recording), Known()).detector.scene
    return "max" if scene.look.polarity == "light" else "min"


def _threshold(recording: Recording, settings: ThresholdSettings) -> Finding:
    arena = given_arena(settings.arena)
    kind = _kind_of_trail(recording, arena) if settings.kind == "trail" else settings.kind
    image = _projection(recording, kind)
    pixels = image[arena.mask(image.shape) > 0] if arena else image
    if not pixels.size:
        raise NothingFoundError("The arena lies outside the picture. Draw it on this recording.")
    level = threshold_otsu(pixels) if settings.method == "otsu" else threshold_first_minimum(pixels)
    if level is None:
        raise NothingFoundError("The histogram has one peak, so it has no local minimum. Try --method otsu.")
    return Finding(recording.source(), {"threshold_grey": level, "kind": kind, "frames": len(recording)}, image)


def _find_arena(recording: Recording, settings: FindArenaSettings) -> Finding:
    sample = take_sample(recording)
    given = given_arena(settings.arena)
    floor = Floor((given,)) if given else choose_arena(recording, sample, settings.arena_shape)
    arena = floor.arena
    values: dict[str, Any] = {
        "shape": arena.describe()["shape"],
        "x_px": arena.centre[0],
        "y_px": arena.centre[1],
    }
    values["area_px2"] = arena.area_px2
    if isinstance(arena, Ellipse):
        values["radius_px"] = arena.radius_px
    if px_per_cm := settings.px_per_cm or recording.px_per_cm:
        values["area_cm2"] = arena.area_px2 / px_per_cm**2
    warnings = []
    if floor.is_guess:
        what = (
            "No arena was found, so it is the whole frame." if is_whole_frame(arena) else "The arena is only a guess."
        )
        warnings.append(f"{what} Draw it in Fiji, and give it with --arena.")
    zones = Pool(arena).quadrants() if isinstance(arena, Ellipse) else []
    return Finding(recording.source(), values, sample.median, [arena], zones, warnings)


def _find_release(recording: Recording, settings: FindReleaseSettings) -> Finding:
    sample = take_sample(recording)
    arena = given_arena(settings.arena) or choose_arena(recording, sample, settings.arena_shape).arena
    method = InWater if isinstance(arena, Ellipse) else InArena
    followed = method(given=arena, hints=settings.hints).follow(recording, sample, Known())
    (track,) = in_frames(followed.tracks, followed.camera_shift_px)
    frame = int(np.argmax(track.located))
    x, y = track.xy_px[frame].tolist()
    values = {"release_frame": frame, "release_s": float(track.time_s[frame]), "x_px": x, "y_px": y}
    warnings = [] if track.release_seen else ["No release was seen: this is the first frame that shows the animal."]
    ring = Ellipse.circle("animal", x, y, 0.75 * track.body_length_px)
    return Finding(
        recording.source(), values, sample.levels.to_bytes(recording.image(frame)), [arena], [ring], warnings
    )


def _as_tiff(image: Image | None, px_per_cm: float | None = None) -> bytes:
    file = io.BytesIO()
    scale: dict[str, Any] = {"resolution": (px_per_cm, px_per_cm), "metadata": {"unit": "cm"}} if px_per_cm else {}
    tifffile.imwrite(file, image, imagej=True, **scale)
    return file.getvalue()


def _as_picture(finding: Finding) -> bytes:
    assert finding.image is not None
    return encode_png(draw_regions(finding.image, finding.arenas, finding.zones))


def _mask_file(finding: Finding) -> dict[str, bytes]:
    return {"threshold.tif": _as_tiff((finding.image > finding.values["threshold_grey"]).astype(np.uint8) * 255)}


PROJECT = Step(
    "project",
    ProjectSettings,
    _project,
    lambda found: {f"projection_{found.values['kind']}.tif": _as_tiff(found.image, found.values["px_per_cm"])},
)
THRESHOLD = Step("threshold", ThresholdSettings, _threshold, _mask_file)
FIND_ARENA = Step(
    "find-arena",
    FindArenaSettings,
    _find_arena,
    lambda found: {
        "arena.png": _as_picture(found),
        "arena.zip": regions_to_zip([*found.arenas, *found.zones]),
    },
)
FIND_RELEASE = Step(
    "find-release", FindReleaseSettings, _find_release, lambda found: {"release.png": _as_picture(found)}
)
