"""The Y maze: the sequence of arms that an animal enters, and its spontaneous alternation."""

from itertools import groupby

from arenatrack.measures.arms import count_alternations
from arenatrack.measures.zones import percent
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay
from arenatrack.pipeline.arm_mazes import FOUR_PAWS_BODIES, Hub, add_arms, place_arms
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.settings import Margin
from arenatrack.pipeline.site import Site
from arenatrack.pipeline.zones import called

# With fewer entries, one more or less changes the alternation by over ten points.
_FEWEST_ENTRIES = 10


class YMazeSettings(ApparatusSettings):
    hub: Hub = ()
    entry_margin_bodies: Margin = FOUR_PAWS_BODIES


def place(site: Site, settings: YMazeSettings) -> list[Region]:
    if own := called(settings.own_zones, "arm"):
        if len(own) != 3:
            raise UsageError(f"A Y maze has three arms, and {len(own)} of the zones are called arm. Rename them.")
        return [*own, *called(settings.own_zones, "centre", "center")[:1]]
    arms, hub = place_arms(site, settings.hub, 3)
    return [*(arm.named(f"arm {letter}") for letter, arm in zip("ABC", arms, strict=True)), hub]


def score(animal: Measured, zones: list[Region], site: Site, settings: YMazeSettings) -> list[Region]:
    """Alternation is the share of all runs of three entries that are into three different arms."""
    arms = add_arms(animal, zones, settings)
    entries = sorted((start, name) for name, arm in arms.items() for start, _ in arm.visits)
    sequence = [name[len("arm") :].strip(" _-.") or name for _, name in entries]
    changes = [arm for arm, _ in groupby(sequence)]
    animal.columns |= {
        "arm_sequence": " ".join(sequence),
        "arm_entries": len(sequence),
        "same_arm_returns": len(sequence) - len(changes),
        "alternations": count_alternations(sequence),
        "alternation_percent": percent(count_alternations(sequence), len(sequence) - 2),
        "alternation_without_returns_percent": percent(count_alternations(changes), len(changes) - 2),
    }
    if len(sequence) < _FEWEST_ENTRIES:
        animal.warnings.append(f"With only {len(sequence)} entries, the alternation is rough.")
    return zones


Y_MAZE = apparatus_assay("y-maze", YMazeSettings, place, score)
