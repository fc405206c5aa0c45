"""Real recordings with labels: what a user would type for each, and how right the result is."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import arenatrack
from arenatrack.assays.track import TRACK, TrackSettings
from benchmarks.common import SHARED

# A recording is right when this share of its labels has a track within the tolerance.
RIGHT_SHARE = 0.95
# Under this share it is wrong, and must not be called sound.
WRONG_SHARE = 0.85
# An arena is right when it overlaps the labelled one by this much.
RIGHT_OVERLAP = 0.75
# A zone's share of the time is right to within so many points.
RIGHT_ZONE_POINTS = 10
# A group's identities are right if this share of its tracked labels has the animal's own track.
RIGHT_IDENTITIES = 0.9
TUBES = [
    arenatrack.Polygon.rectangle(f"{left} {row}", left, 148 + 63.6 * row, left + 605, 202 + 63.6 * row)
    for left in (20, 650)
    for row in range(10)
]
# The folders in recordings/ state no command. It is `track`, unless a user would have to say more.
_COMMANDS: dict[str, tuple[str, dict[str, Any]]] = {
    "mwm-hand-release": ("water-maze", {}),
    "colour-robots-3": ("encounters", {"marks": "a=pink,b=purple,c=green"}),
    "tubes-20-flies": ("compartments", {"arena": TUBES}),
}

_FAULTS = [
    "infrared-switch-no-animal",
    "moved-bedding-tracked-silently",
    "passing-shadow-no-animal",
    "shadow-at-start-learnt-as-animal",
    "thick-tether-tracked-silently",
]
_FAULT_TOLERANCE_PX = 10


@dataclass(frozen=True)
class Labelled:
    """`truth` has the columns frame, animal, x and y. It is empty if the right answer is that there is no animal."""

    name: str
    input: Path
    command: str
    options: dict[str, Any]
    truth: pd.DataFrame
    tolerance_px: float
    # Whether a label's name stays with one animal, so that one track must cover it throughout.
    has_identities: bool
    compartments: int | None = None
    # The labelled floor's outline.
    arena_px: np.ndarray | None = None

    def taught(self) -> "Labelled":
        """With one point on each animal: its first label."""
        firsts = self.truth.groupby("animal", sort=False).head(1) if self.has_identities else self._fullest_frame()
        points = ";".join(f"{row.x:.1f},{row.y:.1f}@{row.frame}" for row in firsts.itertuples())
        return replace(self, options=self.options | {"animal_at": points})

    def _fullest_frame(self) -> pd.DataFrame:
        return self.truth[self.truth["frame"] == self.truth["frame"].mode()[0]]

    def analyse(self) -> arenatrack.Result:
        return getattr(arenatrack, self.command.replace("-", "_"))(self.input, **self.options)


def all_labelled() -> list[Labelled]:
    corpus = [read_corpus_folder(about.parent) for about in sorted(SHARED.glob("corpus/*/about.json"))]
    others = [_read_recordings_folder(truth.parent) for truth in sorted(SHARED.glob("recordings/*/truth.csv"))]
    return corpus + [recording for recording in others if recording]


def labelled_faults() -> list[Labelled]:
    """The faults about tracking that were made from the open field, at half its size and frame rate."""
    truth = pd.read_csv(SHARED / "recordings/openfield-mouse-round/truth.csv").iloc[:1200:2].reset_index(drop=True)
    truth = truth.assign(frame=truth.index, x=(truth["x"] - 0.5) / 2, y=(truth["y"] - 0.5) / 2)
    faults = []
    for name in _FAULTS:
        command, file = json.loads((SHARED / "faults" / name / "case.json").read_text(encoding="utf-8"))["command"]
        faults.append(Labelled(name, SHARED / "faults" / name / file, command, {}, truth, _FAULT_TOLERANCE_PX, False))
    return faults


def parse_options(words: list[str]) -> dict[str, Any]:
    """From the shell's `--name value` pairs to Python's keywords."""
    return {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def read_corpus_folder(folder: Path) -> Labelled:
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    command, *words = about["command"]
    return Labelled(
        folder.name,
        folder / about["input"],
        command,
        parse_options(words),
        _read_truth(folder, folder / about["input"]),
        about["body_length_px"] / 2,
        about.get("identities", False),
        about.get("compartments"),
        _read_arena(about.get("arena"), folder / about["input"]),
    )


def _read_arena(label: dict | list | None, media: Path) -> np.ndarray | None:
    if isinstance(label, dict):
        label = arenatrack.Ellipse.circle("", label["x"], label["y"], label["r"]).outlines()[0]
    return None if label is None else np.array(label, float) * (_pixel_aspect(media), 1)


def _read_recordings_folder(folder: Path) -> Labelled | None:
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    if about["media_kind"].startswith("stills"):  # separate pictures, which the `real` benchmark scores
        return None
    command, options = _COMMANDS.get(folder.name, ("track", {"animals": about["n_animals"]}))
    if not about["fps"]:
        options = options | {"frame_interval_s": 0.04}
    truth = _read_truth(folder, folder / about["media"])
    truth = truth[truth["frame"] >= about.get("release_frame", 0)]
    # A label on the head is up to half a body from the centre to begin with.
    tolerance_bodies = 0.7 if about.get("truth_point") == "head" else 0.5
    tolerance_px = tolerance_bodies * about["body_length_px"]
    has_identities = not about["truth_kind"].startswith("output of tracker")
    return Labelled(folder.name, folder / about["media"], command, options, truth, tolerance_px, has_identities)


def _read_truth(folder: Path, media: Path) -> pd.DataFrame:
    """Labels are in stored pixels, and tracks in square ones."""
    truth = pd.read_csv(folder / "truth.csv").dropna(subset=["x", "y"])
    truth["x"] *= _pixel_aspect(media)
    return truth.reset_index(drop=True)


def _pixel_aspect(media: Path) -> float:
    if not media.is_file() or media.suffix.lower() in (".tif", ".tiff"):
        return 1.0
    with av.open(str(media)) as container:
        return float(container.streams.video[0].sample_aspect_ratio or 1)


def arena_overlap(labelled: Labelled, result: arenatrack.Result) -> float:
    """Intersection over union of the found arena and the labelled one."""
    shape = result.observation.pictures["trail"].shape
    found, label = result.arenas[0].mask(shape), arenatrack.Polygon.through("", labelled.arena_px).mask(shape)
    return np.count_nonzero(found & label) / np.count_nonzero(found | label)


def zone_error(labelled: Labelled, result: arenatrack.Result) -> float:
    """By how many points the time in the centre or at the wall differs at most from that on the labelled floor.

    Both are of the same track. NaN if the result gives no such times.
    """
    columns = ["time_centre_percent", "time_wall_percent"]
    if labelled.arena_px is None or result.summary.reindex(columns=columns).isna().all(axis=None):
        return np.nan
    floor = arenatrack.Polygon.through("arena", labelled.arena_px)
    on_floor = replace(result.observation, arenas=[floor], arena_is_guess=False)
    true = TRACK.result_of(on_floor, TrackSettings(), [], None)
    return float((result.summary[columns] - true.summary[columns]).abs().round(6).max(axis=None))


def identity_share(labelled: Labelled, result: arenatrack.Result) -> float:
    """Of the labels that have any track, the share that have their animal's own. NaN without a labelled group."""
    if not labelled.has_identities or len(result.tracks) == len(result.arenas):
        return np.nan
    return find_hits(labelled, result).sum() / max(find_hits(replace(labelled, has_identities=False), result).sum(), 1)


def find_hits(labelled: Labelled, result: arenatrack.Result) -> np.ndarray:
    """For each label, whether a track is near it. No track serves two labels of one frame."""
    truth = labelled.truth
    positions = np.array([track.xy_px[truth["frame"]] for track in result.tracks])
    is_near = np.linalg.norm(positions - truth[["x", "y"]].to_numpy(), axis=2) <= labelled.tolerance_px
    hits = np.zeros(len(truth), bool)
    if labelled.has_identities:
        animals = list(truth.groupby("animal").indices.values())
        counts = np.array([is_near[:, rows].sum(axis=1) for rows in animals])
        for animal, track in zip(*linear_sum_assignment(counts, maximize=True), strict=True):
            hits[animals[animal]] = is_near[track, animals[animal]]
        return hits
    for rows in truth.groupby("frame").indices.values():
        tracks, labels = linear_sum_assignment(is_near[:, rows], maximize=True)
        hits[rows[labels]] = is_near[tracks, rows[labels]]
    return hits


def score(labelled: Labelled) -> tuple[float, arenatrack.Result | str]:
    """The share of labels that are hit, and the result or else the message with which it was refused."""
    try:
        result = labelled.analyse()
    except arenatrack.NothingFoundError as error:
        return float(labelled.truth.empty), str(error)
    return (0.0 if labelled.truth.empty else float(find_hits(labelled, result).mean())), result
