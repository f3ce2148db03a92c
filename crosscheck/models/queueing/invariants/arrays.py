"""A scenario as arrays, to be looked up for many records at once."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import Bools, Floats, Ints
from crosscheck.models.base.jobs import Stream
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Station, Treatment
from crosscheck.streams import Streams


class Bounds(NamedTuple):
    """The least and greatest value by station class. Both are infinite where there is none."""

    low: Floats
    high: Floats


class ScenarioArrays:
    """The keys of a scenario in arrays: by station, by server, or by station class.

    Servers are numbered through the whole network, from 0. A *station class* is one class at one
    station. With 3 classes, those of station 0 are numbered 0 to 2, and those of station 1, 3 to 5.
    So `scenario.capacity[window.station]` gives the capacity that each record met.
    """

    def __init__(self, layout: Layout, run: RunKeys, streams: Streams) -> None:
        self.layout = layout
        self.run = run
        self.streams = streams
        self.initial_jobs = layout.initial_jobs
        self.station_count = len(layout.stations)
        self.class_count = len(layout.classes)
        self.station_class_count = self.station_count * self.class_count

        # By station.
        self.servers = self.by_station(lambda station: station.servers)
        self.first_server = np.cumsum(self.servers) - self.servers
        self.unlimited = self.by_station(lambda station: station.unlimited)
        self.counted_servers = self.servers * ~self.unlimited  # those that count in utilization
        self.shares = self.by_station(lambda station: station.shares)
        self.shares_by_class = self.having("discipline", "class_sharing")
        self.pooled = self.shares | self.unlimited  # no job has a server of its own
        self.capacity = self.by_station(lambda station: float(station.keys.capacity or inf))
        self.blocks = self.having("when_full", "block") & (self.capacity < inf)
        self.has_balking = ~self.having("balking", None)
        self.has_shifts = ~self.having("shifts", [])
        self.preempts = ~self.having("preemption", None) & ~self.unlimited

        # By server.
        speeds = [station.speeds for station in layout.stations]
        self.speeds = np.concatenate(speeds, dtype=np.float64)

        # By station class.
        self.treatments = [each for station in layout.stations for each in station.treatments]
        self.priority = self.by_station_class(lambda treatment: float(treatment.priority))
        self.has_route = self.by_station_class(lambda treatment: treatment.route is not None)
        self.may_be_blocked = self.by_station_class(self.leads_to_blocking)
        self.work = self.bounds(lambda each: each.service, lambda source: source.services)
        self.patience = self.bounds(lambda each: each.patience, lambda source: source.patiences)

    def station_class(self, station: int, job_class: int) -> int:
        return station * self.class_count + job_class

    def station_classes_of(self, source: Source) -> list[int]:
        return [self.station_class(source.station, each) for each in source.job_classes]

    def by_station(self, value: Callable[[Station], Any]) -> NDArray[Any]:
        return np.array([value(station) for station in self.layout.stations])

    def by_station_class(self, value: Callable[[Treatment], Any]) -> NDArray[Any]:
        return np.array([value(treatment) for treatment in self.treatments])

    def for_each_class(self, by_station: Bools | Ints) -> NDArray[Any]:
        """Turn an array by station into one by station class."""
        return np.repeat(by_station, self.class_count)

    def having(self, key: str, value: Any) -> Bools:
        """Say which stations have this value for a key."""
        return self.by_station(lambda station: getattr(station.keys, key) == value)

    def leads_to_blocking(self, treatment: Treatment) -> bool:
        route = treatment.route
        return route is not None and bool(self.blocks[route.stations].any())

    def bounds(
        self,
        drawn: Callable[[Treatment], Stream | None],
        logged: Callable[[Source], Stream | None],
    ) -> Bounds:
        """Return the bounds of a time that a job either draws, or brings with it from a log."""
        low, high = self.by_station_class(lambda treatment: extremes(drawn(treatment))).T
        for source in self.layout.sources:
            if column := logged(source):
                least, greatest = extremes(column)
                entries = self.station_classes_of(source)
                low[entries] = np.minimum(low[entries], least)
                high[entries] = np.maximum(high[entries], greatest)
        return Bounds(low, high)


def extremes(stream: Stream | None) -> tuple[float, float]:
    if stream is None:
        return inf, inf
    return float(stream.distribution.low), float(stream.distribution.high)
