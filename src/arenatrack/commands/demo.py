"""A first result that needs no recording."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from arenatrack.assays.water_maze import WATER_MAZE, WaterMazeSettings
from arenatrack.commands.tool import Outcome, Tool
from arenatrack.pipeline.setting_types import Role
from arenatrack.pipeline.settings import Settings
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.studies.batch import process_one


class DemoSettings(Settings):
    out: Annotated[Path, Role("folder")] = Field(Path("demo"), description="The folder for the video and its results.")


def _demo(settings: DemoSettings) -> Outcome:
    trial = Trial(seed=3, search_s=14)
    video = settings.out / "simulated-trial.mp4"
    with replacing_file(video) as draft:
        simulate_water_maze(draft, trial)
    result = process_one(WATER_MAZE, video, WaterMazeSettings(pool_diameter_cm=trial.pool_diameter_cm), settings.out)
    assert not isinstance(result, list)
    return result


DEMO = Tool(DemoSettings, _demo, "Result")
