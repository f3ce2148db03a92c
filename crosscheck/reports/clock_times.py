"""Times of day, for a scenario that says its `time_unit` and its `clock_start`."""

from collections.abc import Iterator
from dataclasses import dataclass

from crosscheck.logs.durations import MILLISECONDS
from crosscheck.logs.keys import parse_clock_start, unit_named
from crosscheck.models.base.keys import Scenario

DAY = 86_400  # seconds


@dataclass(frozen=True)
class WallClock:
    """Turns a scenario's times into times of day."""

    start: float  # the time of day at time 0, in seconds
    unit: float  # the scenario's unit of time, in seconds

    def text(self, time: float) -> str:
        """Return a time as "09:30" or "09:30:15", with its day if that is not the first."""
        day, seconds = divmod(round(self.start + time * self.unit), DAY)
        minutes, second = divmod(seconds, 60)
        hour, minute = divmod(minutes, 60)
        reading = f"{hour:02}:{minute:02}:{second:02}".removesuffix(":00")
        return f"day\xa0{day + 1},\xa0{reading}" if day else reading

    def first_at(self, reading: str) -> float:
        """Return the first time at which the clock has a reading, such as "09:30"."""
        _, seconds = parse_clock_start(reading)
        return (seconds - self.start) % DAY / self.unit


def stated_time_units(scenario: Scenario) -> Iterator[tuple[str, str | None]]:
    """Yield each `time_unit` with its `clock_start`. A station or a pathway may have its own."""
    stations = getattr(scenario, "stations", {})
    pathways = getattr(scenario, "pathways", {})
    for keys in scenario, *stations.values(), *pathways.values():
        if unit := getattr(keys, "time_unit", None):
            yield unit_named(unit), getattr(keys, "clock_start", None)


def wall_clock(scenario: Scenario) -> WallClock | None:
    """Return the scenario's clock, if it says at what time of day it starts."""
    for unit, clock_start in stated_time_units(scenario):
        if clock_start:
            _, seconds = parse_clock_start(clock_start)
            return WallClock(seconds, MILLISECONDS[unit] / 1000)
    return None
