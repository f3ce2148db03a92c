"""Sampling: the event that looks at the state and leaves it as it is."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.queueing.job import Engine
from events.queueing.station import Station
from events.variates import Variates

SampleObserver = Callable[[float, int, int], None]  # time, jobs in the system, busy servers

SAMPLE: Final = 4 * RANKS_PER_KIND


@final
class Sample(Notice):
    """Counts the jobs in the system at each of `times`, and tells the observer if there is one."""

    def __init__(
        self,
        engine: Engine,
        stations: list[Station],
        times: Variates,
        observer: SampleObserver | None,
    ) -> None:
        super().__init__()
        self.engine: Final = engine
        self.stations: Final = stations
        self.times: Final = times
        self.observer: Final = observer
        self.count: i64 = 0
        self.jobs_seen: i64 = 0

    def schedule(self) -> None:
        self.engine.events.post(self, self.times.draw(), SAMPLE)

    def describe(self) -> Description:
        return "sample", {}

    def happen(self) -> None:
        engine = self.engine
        if engine.has_ended_before(self.time):
            return
        if self.time >= engine.warmup:
            self.count += 1
            self.jobs_seen += engine.present
        if self.observer is not None:
            busy = sum(station.occupied() for station in self.stations)
            self.observer(self.time, engine.present, busy)
        self.schedule()
