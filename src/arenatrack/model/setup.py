"""An apparatus that is learnt once, for all trials that are filmed on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from arenatrack.model.arrays import Image
from arenatrack.model.calibration import Matrix
from arenatrack.model.doubt import Doubt
from arenatrack.model.look import Look
from arenatrack.model.parts import Box
from arenatrack.model.regions import Region
from arenatrack.model.teaching import Teaching

# The file that makes a folder a set-up.
SETUP_FILE = "setup.json"


@dataclass(frozen=True)
class Floor:
    """One arena, or the compartments. A guess was neither given by the user nor found for certain."""

    arenas: tuple[Region, ...]
    is_guess: bool = False
    doubts: tuple[Doubt, ...] = ()

    @property
    def arena(self) -> Region:
        return self.arenas[0]


@dataclass(frozen=True)
class ExpectedAnimal:
    """What the animals of a rig look like, and how well that usually accounts for a trial.

    `found` and `explaining` are the merits of those names. `trials` counts the trials that showed such an animal.
    `is_confirmed` says that the user has pointed at it. `rival` is something else that came close to being taken.
    """

    teaching: Teaching
    found: float
    explaining: float
    trials: int = 1
    is_confirmed: bool = False
    rival: Look | None = None


@dataclass(frozen=True)
class Known:
    """What a set-up tells the tracker, in the pixels of the trial. Whatever is None is learnt from the trial."""

    floor: Floor | None = None
    animal: ExpectedAnimal | None = None


@dataclass(frozen=True)
class Setup:
    """All places are in the pixels of `picture`, which shows the apparatus without an animal.

    `options` are those that the user gave for `assay`, as run.json would hold them. The rest was learnt from the
    recordings that `trials` names.
    """

    name: str
    assay: str
    picture: Image = field(repr=False, compare=False)
    floor: Floor
    animal: ExpectedAnimal | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    trials: tuple[str, ...] = ()
    # The scale that was stored with them.
    file_px_per_cm: float | None = None
    # Not stored: the options that are in force in this run, since none that was given directly outranks them.
    applied: tuple[str, ...] = ()
    # Not stored: the share of the picture to which it is narrowed down, for one apparatus of several.
    box: Box | None = None
    # Not stored: a trial from another rig is handed back, as the batch will learn a set-up for it.
    must_fit: bool = False
    # Not stored: what the batch has against the trials of this rig.
    doubts: tuple[Doubt, ...] = ()
    # Not stored: the run's first recording is of another rig, to which all that was given in pixels is taken to belong.
    is_further: bool = False
    # Not stored: a checksum of all that was saved, its options too.
    state: str = ""


@dataclass(frozen=True)
class Placement:
    """Where a set-up lies in one trial, as its result stores it.

    `matrix` is the 2x3 map from the set-up's picture to the trial's, or None if that shows another rig.
    `moved` names the options that came from the set-up and were moved with it.
    `fingerprint` is of all in the set-up that affects tracking, and `state` is the set-up's own.
    `given` names the options that the user gave this trial beside it.
    """

    name: str
    fingerprint: str
    matrix: Matrix | None
    moved: Sequence[str] = ()
    has_its_floor: bool = False
    # The trial shows nothing to go by, so the set-up was left where it is.
    is_unseen: bool = False
    file_px_per_cm: float | None = None
    is_of_further_rig: bool = False
    state: str = ""
    given: Sequence[str] = ()
