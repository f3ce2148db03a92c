"""Times of day, for a scenario that says its `time_unit` and its `clock_start`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from crosscheck.logs.durations import MILLISECONDS
from crosscheck.logs.keys import parse_clock_start, unit_named
from crosscheck.models.base.keys import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DAY = 86_400
TICKS = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY)  # in seconds


@dataclass(frozen=True)
class WallClock:
    """Both are in seconds: the time of day at time 0, and the scenario's unit of time."""

    start: float
    unit: float

    def text(self, time: float) -> str:
        day, rest = divmod(round(self.start + time * self.unit), DAY)
        clock = f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}".removesuffix(":00")
        return f"day\xa0{day + 1},\xa0{clock}" if day else clock

    def first_at(self, clock: str) -> float:
        """Return the first time at which the clock reads so, as in "09:30"."""
        return (parse_clock_start(clock)[1] - self.start) % DAY / self.unit


def labels(scenario: Scenario) -> Iterator[tuple[str, str | None]]:
    """Yield each unit of time with its `clock_start`. A station or a pathway has its own."""
    named = (getattr(scenario, parts, {}).values() for parts in ("stations", "pathways"))
    for keys in scenario, *(part for parts in named for part in parts):
        if unit := getattr(keys, "time_unit", None):
            yield unit_named(unit), getattr(keys, "clock_start", None)


def wall_clock(scenario: Scenario) -> WallClock | None:
    for unit, start in labels(scenario):
        if start:
            return WallClock(parse_clock_start(start)[1], MILLISECONDS[unit] / 1000)
    return None


def mark_times(axes: "Axes", clock: WallClock | None) -> None:
    """Put times of day along the bottom, unless it spans a few seconds or many days."""
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    low, high = axes.get_xlim()
    if clock is None or not 5 < (span := (high - low) * clock.unit) <= 6 * DAY:
        return
    step = next(size for size in TICKS if size >= span / (8 if span < DAY else 4) or size == DAY)
    axes.xaxis.set_major_locator(MultipleLocator(step / clock.unit, -clock.start / clock.unit))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock.text(time)))
    axes.set_xlabel("Time of day")
