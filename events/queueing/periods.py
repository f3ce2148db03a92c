"""Statistics by period of the day, with an event at each boundary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, final

from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.queueing.statistics import Tally

if TYPE_CHECKING:
    from events.queueing.network import Network
    from events.queueing.station import Station

BOUNDARY: Final = 5 * RANKS_PER_KIND


@final
class Period:
    def __init__(self) -> None:
        self.jobs: Final = Tally()
        self.span = 0.0
        self.busy_area = 0.0
        self.duty_area = 0.0

    def add(self, elapsed: float, station: Station) -> None:
        self.jobs.present_area += elapsed * float(station.present)
        self.jobs.waiting_area += elapsed * float(station.waiting)
        self.busy_area += elapsed * float(station.busy)
        self.duty_area += elapsed * float(station.at_work())

    def warm_up(self) -> None:
        self.jobs.warm_up()
        self.span = 0.0
        self.busy_area = 0.0
        self.duty_area = 0.0

    def totals(self) -> dict[str, Any]:
        totals = self.jobs.totals()
        totals["on_target"] = self.jobs.on_target
        totals["span"] = self.span
        totals["present_area"] = self.jobs.present_area
        totals["waiting_area"] = self.jobs.waiting_area
        totals["busy_area"] = self.busy_area
        totals["duty_area"] = self.duty_area
        return totals


@final
class Periods(Notice):
    def __init__(self, network: Network, length: float, count: i64) -> None:
        super().__init__()
        self.network: Final = network
        self.length: Final = length
        self.day: Final = [Period() for _ in range(count)]
        self.current = self.day[0]
        self.passed: i64 = 0
        self.began = 0.0
        self.since = 0.0

    def at(self, time: float) -> Period:
        if self.began < time < self.time:  # only at a boundary could rounding matter
            return self.current
        return self.day[int(time // self.length) % len(self.day)]

    def schedule(self) -> None:
        self.network.events.post(self, float(self.passed + 1) * self.length, BOUNDARY)

    def describe(self) -> Description:
        return "new period", {}

    def happen(self) -> None:
        if self.network.has_ended_before(self.time):
            return
        for station in self.network.stations:
            station.integrate(self.time)
        self.integrate(self.time)
        self.passed += 1
        self.began = self.time
        self.current = self.day[self.passed % len(self.day)]
        self.schedule()

    def integrate(self, now: float) -> None:
        self.current.span += now - self.since
        self.since = now
