"""When each test and each change of light falls. All of it follows from the start, so nothing drifts."""

import math
from dataclasses import dataclass
from datetime import datetime

from arenatrack.rig.clock import local_time
from arenatrack.rig.protocol import Photoperiod, Protocol
from arenatrack.storage.light_log import INFRARED


@dataclass(frozen=True)
class Test:
    __test__ = False

    number: int
    start_s: float
    end_s: float
    light: str | None


@dataclass(frozen=True, order=True)
class Change:
    at_s: float
    level: float
    light: str
    ramp_s: float = 0.0


@dataclass(frozen=True)
class Timeline:
    """Times are seconds since 1970. Of two changes at one moment, the one that turns a light off is first."""

    start_s: float
    tests: list[Test]
    changes: list[Change]

    @property
    def end_s(self) -> float:
        return self.tests[-1].end_s

    def state_at(self, light: str, now_s: float) -> list[Change]:
        """What brings a light to where it should be: its level now, and the rest of any ramp."""
        past = [Change(-math.inf, 0, light), *(c for c in self.changes if c.light == light and c.at_s <= now_s)]
        last = past[-1]
        left_s = past[-1].at_s + past[-1].ramp_s - now_s
        if left_s <= 0:
            return [Change(now_s, last.level, light)]
        level = last.level + (past[-2].level - last.level) * left_s / last.ramp_s
        return [Change(now_s, level, light), Change(now_s, last.level, light, left_s)]


def plan_timeline(protocol: Protocol, start_s: float, launched_s: float) -> Timeline:
    plan, lights = protocol.schedule, protocol.lights
    tests, changes = [], []
    for index in range(plan.tests):
        begin_s = start_s + plan.dark_adaptation_s + index * (plan.duration_s + plan.rest_s)
        light = plan.lights[index % len(plan.lights)] if plan.lights else "none"
        tests.append(Test(index + 1, begin_s, begin_s + plan.duration_s, None if light == "none" else light))
        if lights and light != "none":
            on = Change(round(begin_s + plan.light_delay_s, 3), lights.levels.get(light, 1), light)
            changes += [on, Change(round(begin_s + plan.duration_s, 3), 0, light)]
    if lights and lights.infrared:
        changes.append(Change(-math.inf, 1, INFRARED))
    if lights and (day := protocol.photoperiod):
        daily = _photoperiod(day, lights.levels.get(day.light, 1), start_s, min(launched_s, start_s), tests[-1].end_s)
        if plan.dark_adaptation_s:
            resume = Timeline(start_s, tests, daily).state_at(day.light, tests[0].start_s)
            daily = [c for c in daily if not start_s <= c.at_s <= tests[0].start_s] + [Change(start_s, 0, day.light)]
            daily += [Change(c.at_s + n * 1e-3, c.level, c.light, c.ramp_s) for n, c in enumerate(resume)]
        changes += daily
    return Timeline(start_s, tests, sorted(changes))


def _photoperiod(day: Photoperiod, level: float, start_s: float, from_s: float, to_s: float) -> list[Change]:
    """Dawn is at the clock time on the first day, and every cycle after. Daylight saving does not shift it."""
    start = local_time(start_s)
    dawn_s = datetime.combine(start.date(), day.on, start.tzinfo).timestamp()
    light_s = day.light_h * 3600
    cycle_s = light_s + day.dark_h * 3600
    cycles = range(math.floor((from_s - dawn_s) / cycle_s) - 1, math.ceil((to_s - dawn_s) / cycle_s))
    return [
        Change(dawn_s + cycle * cycle_s + after_s, value, day.light, day.ramp_s)
        for cycle in cycles
        for after_s, value in ((0, level), (light_s, 0))
    ]
