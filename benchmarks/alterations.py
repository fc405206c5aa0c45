"""Copies of a labelled recording that show the same animals. An answer that changes under these fits one clip."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

import arenatrack
from benchmarks.labelled import Labelled

# H.264 at the first of these is hard to tell from its source. At the second its blocks are plain to see.
_FAITHFUL_CRF, _COARSE_CRF = 14, 32
_BORDER_SHARE = 0.25


def _same_points(xy: np.ndarray, width: int, height: int) -> np.ndarray:
    return xy


@dataclass(frozen=True)
class Alteration:
    """`points` moves labels as `picture` moves pixels. `unfit` names the commands whose marks it would destroy."""

    picture: Callable[[np.ndarray], np.ndarray] = lambda image: image
    points: Callable[[np.ndarray, int, int], np.ndarray] = _same_points
    scale: float = 1.0
    frame_step: int = 1
    crf: int = _FAITHFUL_CRF
    unfit: tuple[str, ...] = ()


def _halve(image: np.ndarray) -> np.ndarray:
    return cv2.resize(_even(image), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _grey(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)


def _add_borders(image: np.ndarray) -> np.ndarray:
    rows, columns = (int(_BORDER_SHARE * size) for size in image.shape[:2])
    return cv2.copyMakeBorder(image, rows, rows, columns, columns, cv2.BORDER_CONSTANT)


def _even(image: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2])


ALTERATIONS = {
    "mirrored": Alteration(
        lambda image: cv2.flip(image, 1),
        lambda xy, width, height: np.column_stack([width - 1 - xy[:, 0], xy[:, 1]]),
        unfit=("tags",),
    ),
    "turned": Alteration(
        lambda image: cv2.rotate(image, cv2.ROTATE_90_CLOCKWISE),
        lambda xy, width, height: np.column_stack([height - 1 - xy[:, 1], xy[:, 0]]),
    ),
    "inverted": Alteration(cv2.bitwise_not, unfit=("tags", "encounters")),
    "halved": Alteration(_halve, lambda xy, width, height: (xy - 0.5) / 2, scale=0.5),
    "thinned": Alteration(frame_step=3),
    "bordered": Alteration(
        _add_borders, lambda xy, width, height: xy + np.array([int(_BORDER_SHARE * width), int(_BORDER_SHARE * height)])
    ),
    "dimmed": Alteration(lambda image: cv2.convertScaleAbs(image, alpha=0.5)),
    "recompressed": Alteration(crf=_COARSE_CRF),
    # This one also takes the colour out of the marks that other trackers have burnt into some recordings.
    "greyed": Alteration(_grey, unfit=("encounters",)),
}


def altered_copy(labelled: Labelled, kind: str, folder: Path) -> Labelled:
    """The copy with its labels. Its video is kept in `folder`, and is made only if it is not there yet."""
    alteration = ALTERATIONS[kind]
    path = folder / f"{labelled.name}-{kind}.mp4"
    with arenatrack.open_recording(labelled.input) as recording:
        recording.frame_interval_s = float(labelled.options.get("frame_interval_s", 0)) or None
        height, width = recording.image(0).shape
        kept = _kept_frames(len(recording), labelled.truth["frame"].to_numpy(), alteration.frame_step)
        if not path.exists():
            write_copy(recording, kept, alteration, path)

    truth = labelled.truth[labelled.truth["frame"].isin(kept)].reset_index(drop=True)
    truth["frame"] = np.searchsorted(kept, truth["frame"])
    truth[["x", "y"]] = alteration.points(truth[["x", "y"]].to_numpy(), width, height)
    options = {name: value for name, value in labelled.options.items() if name != "frame_interval_s"}
    if "arena" in options:
        options["arena"] = [
            arenatrack.Polygon.through(region.name, alteration.points(region.outlines()[0], width, height))
            for region in options["arena"]
        ]
    tolerance_px = labelled.tolerance_px * alteration.scale
    arena_px = None if labelled.arena_px is None else alteration.points(labelled.arena_px, width, height)
    return replace(labelled, input=path, options=options, truth=truth, tolerance_px=tolerance_px, arena_px=arena_px)


def _kept_frames(count: int, labelled_frames: np.ndarray, step: int) -> np.ndarray:
    """One frame of every `step`: a labelled one where there is one, so that sparse labels are not lost."""
    kept = np.arange(0, count, step)
    for frame in np.unique(labelled_frames)[::-1]:
        kept[frame // step] = frame
    return kept


def write_copy(recording, kept: np.ndarray, alteration: Alteration, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft, wanted = path.with_suffix(".draft.mp4"), set(kept.tolist())
    interval_s = float(np.median(np.diff(recording.require_times_s()))) * alteration.frame_step
    with av.open(str(draft.resolve()), "w") as container:
        rate = Fraction(1 / interval_s).limit_denominator(1001)
        options = {"crf": str(alteration.crf), "preset": "superfast", "threads": "1"}
        stream = container.add_stream("libx264", rate, options)
        for frame in recording.frames("rgb", start=int(kept[0])):
            if frame.index > kept[-1]:
                break
            if frame.index not in wanted:
                continue
            image = _even(alteration.picture(frame.image))
            if frame.index == kept[0]:
                stream.codec_context.height, stream.codec_context.width = image.shape[:2]
            planes = cv2.cvtColor(image, cv2.COLOR_RGB2YUV_I420)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode())
    draft.replace(path)
