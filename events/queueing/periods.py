"""The event that cuts the statistics at the boundary between two periods of the day."""

from typing import Final, final

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.queueing.job import Engine
from events.queueing.station import Station
from events.queueing.statistics import Day

NEW_PERIOD: Final = 5 * RANKS_PER_KIND


@final
class NewPeriod(Notice):
    def __init__(self, engine: Engine, stations: list[Station], day: Day) -> None:
        super().__init__()
        self.engine: Final = engine
        self.stations: Final = stations
        self.day: Final = day

    def schedule(self) -> None:
        if self.day.current_end < self.day.end.time:
            self.engine.events.post(self, self.day.current_end, NEW_PERIOD)

    def describe(self) -> Description:
        return "new period", {}

    def happen(self) -> None:
        if self.engine.has_ended_before(self.time):
            return
        for station in self.stations:
            station.integrate(self.time)  # which adds to the period that is ending
        self.day.begin_next_period()
        self.schedule()
