"""A scenario as arrays, to be looked up for many records at once."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.invariants.queueing.roster import Roster
from crosscheck.models.queueing.layout import Station, Treatment

if TYPE_CHECKING:
    from crosscheck.models.queueing.model import Queueing


class Facts:
    """Arrays are by station, by *desk* (station × classes + class) or by server of the network."""

    def __init__(self, model: Queueing) -> None:
        self.model = model
        self.run = model.scenario
        self.layout = layout = model.layout
        self.classes = len(layout.classes)
        self.streams = model.streams()
        self.initial_jobs = sum(station.keys.initial_jobs for station in layout.stations)

        self.servers = self.by_station(lambda s: s.servers)
        self.first_server = np.cumsum(self.servers) - self.servers
        self.speeds = np.concatenate([s.speeds for s in layout.stations], dtype=np.float64)
        self.capacity = self.by_station(lambda s: float(s.keys.capacity or inf))
        self.blocks = self.having(when_full="block") & (self.capacity < inf)
        self.balking = ~self.having(balking=None)
        self.shares = self.by_station(lambda s: s.shares)
        self.by_class = self.having(discipline="class_sharing")
        self.preempts = ~self.having(preemption=None)
        self.has_shifts = ~self.having(shifts=[])
        self.rosters = {
            place: Roster(station.keys.shifts)
            for place, station in enumerate(layout.stations)
            if station.keys.shifts
        }
        self.duty_area = np.zeros(len(layout.stations))  # of those with shifts, so far
        self.priority = self.by_desk(lambda t: float(t.priority))
        self.routed = self.by_desk(lambda t: t.route is not None)

    def by_station(self, value: Callable[[Station], Any]) -> NDArray[Any]:
        return np.array([value(station) for station in self.layout.stations])

    def by_desk(self, value: Callable[[Treatment], Any]) -> NDArray[Any]:
        return np.array([value(t) for station in self.layout.stations for t in station.treatments])

    def having(self, **keys: Any) -> NDArray[np.bool_]:
        """Say which stations have these values of their keys."""
        return self.by_station(lambda s: all(getattr(s.keys, k) == v for k, v in keys.items()))

    def desk(self, station: int, job_class: int) -> int:
        return station * self.classes + job_class
