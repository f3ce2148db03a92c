"""A scenario as arrays, to be looked up for many records at once."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import Floats
from crosscheck.models.base.jobs import Stream
from crosscheck.models.queueing.invariants.roster import Roster
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Station, Treatment
from crosscheck.streams import Streams


class Facts:
    """Arrays are by station, by *desk* (station × classes + class) or by server of the network."""

    def __init__(self, layout: Layout, run: RunKeys, streams: Streams) -> None:
        self.layout, self.run, self.streams = layout, run, streams
        self.classes = len(layout.classes)
        self.initial_jobs = sum(station.keys.initial_jobs for station in layout.stations)

        self.servers = self.by_station(lambda s: s.servers)
        self.first_server = np.cumsum(self.servers) - self.servers
        self.speeds = np.concatenate([s.speeds for s in layout.stations], dtype=np.float64)
        self.capacity = self.by_station(lambda s: float(s.keys.capacity or inf))
        self.blocks = self.having(when_full="block") & (self.capacity < inf)
        self.balking = ~self.having(balking=None)
        self.shares = self.by_station(lambda s: s.shares)
        self.unlimited = self.by_station(lambda s: s.unlimited)
        self.pooled = self.shares | self.unlimited  # no job has a server of its own
        self.by_class = self.having(discipline="class_sharing")
        self.preempts = ~self.having(preemption=None) & ~self.unlimited
        self.has_shifts = ~self.having(shifts=[])
        self.rosters = {
            place: Roster(station.keys.shifts)
            for place, station in enumerate(layout.stations)
            if station.keys.shifts
        }
        self.priority = self.by_desk(lambda t: float(t.priority))
        self.routed = self.by_desk(lambda t: t.route is not None)
        self.may_block = self.by_desk(
            lambda t: t.route is not None and self.blocks[t.route.stations].any()
        )
        self.work = self.bounds(lambda t: t.service, lambda source: source.services)
        self.patience = self.bounds(lambda t: t.patience, lambda source: source.patiences)

    def by_station(self, value: Callable[[Station], Any]) -> NDArray[Any]:
        return np.array([value(station) for station in self.layout.stations])

    def by_desk(self, value: Callable[[Treatment], Any]) -> NDArray[Any]:
        return np.array([value(t) for station in self.layout.stations for t in station.treatments])

    def having(self, **keys: Any) -> NDArray[np.bool_]:
        """Say which stations have these values of their keys."""
        return self.by_station(lambda s: all(getattr(s.keys, k) == v for k, v in keys.items()))

    def bounds(
        self,
        drawn: Callable[[Treatment], Stream | None],
        logged: Callable[[Source], Stream | None],
    ) -> tuple[Floats, Floats]:
        """Return the least and greatest value at each desk, infinite where there is none."""
        low, high = self.by_desk(lambda t: extremes(drawn(t))).T
        for source in self.layout.sources:
            if column := logged(source):
                least, greatest = extremes(column)
                desks = [self.desk(source.station, job_class) for job_class in source.job_classes]
                low[desks] = np.minimum(low[desks], least)
                high[desks] = np.maximum(high[desks], greatest)
        return low, high

    def desk(self, station: int, job_class: int) -> int:
        return station * self.classes + job_class


def extremes(stream: Stream | None) -> tuple[float, float]:
    if stream is None:
        return inf, inf
    return float(stream.distribution.low), float(stream.distribution.high)
