"""The records of one stretch of a run, with those of the jobs present at its end."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, next_of, previous_of
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.records import (
    ABANDONED,
    BALKED,
    COMPLETED,
    FIELDS,
    PREEMPTED,
    REJECTED,
    UNFINISHED,
    VisitRecord,
)


def by_field(columns: Floats) -> Any:
    """Name the rows of an array that has one for each field, so that `.arrival` is an array."""
    return VisitRecord._make(columns)


class Window:
    """The records from time `since` to `until` in columns, by job and then in order of emission.

    A job that is present at `until` has an unfinished record, and is *carried* into the next
    window. There, its first record is that same visit again. `is_final` says that the run is over.

    Each record covers three spells, any of which may be empty:

        wait_start ──waiting── service_start ──in service── service_end ──blocked── end

    None starts before `since`, and a bound that is yet to come is infinite. The job holds a server
    while it is in service or blocked. A preemption cuts a visit into two records.
    """

    def __init__(
        self,
        scenario: ScenarioArrays,
        table: Floats,
        carried: Floats,
        carried_entry_times: Floats,
        since: float,
        until: float,
        is_final: bool,
    ) -> None:
        self.scenario = scenario
        self.since = since
        self.until = until
        self.is_final = is_final
        self.carried = carried  # the columns of the last window's unfinished records

        # The fields of the records, with NaN for None.
        self.emitted_as: Ints = np.argsort(by_field(table.T).job, kind="stable")
        self.columns = np.ascontiguousarray(table.take(self.emitted_as, axis=0).T)
        fields = by_field(self.columns)
        self.job: Ints = fields.job.astype(np.intp)
        self.job_class: Ints = fields.class_.astype(np.intp)
        self.station: Ints = fields.station.astype(np.intp)
        self.station_class = self.station * scenario.class_count + self.job_class
        self.server: Floats = fields.server
        self.arrival: Floats = fields.arrival
        self.start: Floats = fields.start
        self.resumed: Floats = fields.resumed
        self.finish: Floats = fields.finish
        self.departure: Floats = fields.departure
        self.work: Floats = fields.work
        self.outcome: Floats = fields.outcome

        self.completed: Bools = self.outcome == COMPLETED
        self.rejected: Bools = self.outcome == REJECTED
        self.balked: Bools = self.outcome == BALKED
        self.abandoned: Bools = self.outcome == ABANDONED
        self.unfinished: Bools = self.outcome == UNFINISHED
        self.preempted: Bools = self.outcome == PREEMPTED
        self.turned_away = self.rejected | self.balked
        self.got_server: Bools = ~np.isnan(self.resumed)

        # Where each record stands among those of its job.
        self.is_first: Bools = self.job != previous_of(self.job, 0)
        self.is_last: Bools = next_of(self.is_first, True)
        self.after_preemption: Bools = previous_of(self.preempted, False) & ~self.is_first
        self.leaves_system = self.is_last & ~self.unfinished

        # The carried record at index `carried_from[i]` goes on as record `carried_to[i]` here.
        firsts = np.flatnonzero(self.is_first)
        jobs = self.job[firsts]
        carried_jobs = by_field(carried).job
        positions = np.searchsorted(jobs, carried_jobs.astype(np.intp))
        found = np.append(jobs, 0)[positions] == carried_jobs
        self.carried_from = np.flatnonzero(found)
        self.carried_to = firsts[positions[self.carried_from]]
        self.enters_system = self.is_first.copy()
        self.enters_system[self.carried_to] = False
        arrivals = self.arrival.copy()
        arrivals[self.carried_to] = carried_entry_times[self.carried_from]
        job_index = np.cumsum(self.is_first) - 1
        self.entry_time: Floats = arrivals[firsts][job_index]  # when its job entered the system

        preempted_at = previous_of(self.departure, 0.0)
        joined_queue = np.where(self.after_preemption, preempted_at, self.arrival)
        self.end: Floats = np.where(self.unfinished, np.inf, self.departure)
        self.wait_start: Floats = np.maximum(joined_queue, since)
        self.service_start: Floats = np.maximum(np.fmin(self.resumed, self.end), since)
        self.service_end: Floats = np.maximum(np.fmin(self.finish, self.end), since)

    @classmethod
    def at_start(cls, scenario: ScenarioArrays) -> Window:
        """Return the empty window that comes before the first."""
        table = np.empty((0, len(FIELDS)))
        return cls(scenario, table, table.T, np.empty(0), since=0.0, until=0.0, is_final=False)

    def following(self, table: Floats, snapshot: Floats, until: float, is_final: bool) -> Window:
        """Return the next window. `snapshot` has an unfinished record for each job present."""
        return Window(
            self.scenario,
            table=np.concatenate((table, snapshot)),
            carried=self.columns[:, self.unfinished],
            carried_entry_times=self.entry_time[self.unfinished],
            since=self.until,
            until=until,
            is_final=is_final,
        )

    def describe(self, index: int, time: float) -> str:
        """Return the words that point a reader to a record."""
        layout = self.scenario.layout
        where = f" at {layout.stations[self.station[index]].name}" if layout.is_network else ""
        return f"job {self.job[index]}{where} at time {time}"

    def clipped(self, times: Floats) -> Floats:
        """Return the times, with the window's end in place of any that are later."""
        return np.minimum(times, self.until)

    def time_between(self, begin: Floats, end: Floats, warmup: float = 0.0) -> Floats:
        """Return how much of each spell lies in the window, and after `warmup`."""
        lengths: Floats = self.clipped(end) - np.maximum(begin, warmup)
        return lengths.clip(min=0.0)

    @cached_property
    def emission_order(self) -> Ints:
        """The indices of the records, in the order in which the twin emitted them."""
        order = np.empty_like(self.emitted_as)
        order[self.emitted_as] = np.arange(len(order))
        return order

    def in_emission_order(self, wanted: Bools) -> Ints:
        """Return the indices of the `wanted` records, in the order of emission."""
        return self.emission_order[wanted[self.emission_order]]

    @cached_property
    def occupancy(self) -> Occupancy:
        return Occupancy(self.station, self.wait_start, self.service_start, self.end)

    @cached_property
    def server_index(self) -> Ints:
        """Each record's server among those of the network; the station's first if it has none."""
        number = np.fmin(np.fmax(self.server, 1), self.scenario.servers[self.station])
        indices: Ints = self.scenario.first_server[self.station] + number.astype(np.intp) - 1
        return indices

    @cached_property
    def server_order(self) -> Ints:
        """The indices of the records that have a server of their own, by server and then time."""
        has_own_server = self.got_server & ~self.scenario.pooled[self.station]
        records = self.in_emission_order(has_own_server)
        smallest_type = np.min_scalar_type(len(self.scenario.speeds))  # which sorts fastest
        return sorted_by(records, self.server_index[records].astype(smallest_type))


def sorted_by(indices: Ints, keys: Any) -> Ints:
    """Sort some indices by their `keys`, one for each. Those with equal keys keep their order."""
    ordered: Ints = indices[np.argsort(keys, kind="stable")]
    return ordered


class Occupancy:
    """The *state* of a station after each instant at which it changes, by station and then time.

    Records do not show the order of events within an instant, so only these states are known.
    Every record makes three changes: its job joins, starts service and leaves. Each station ends
    empty, if only at infinity, so running counts need not restart from one station to the next.
    """

    def __init__(
        self, station: Ints, wait_start: Floats, service_start: Floats, end: Floats
    ) -> None:
        count = len(station)
        times = np.concatenate((wait_start, service_start, end))
        stations = np.tile(station.astype(np.int16), 3)
        order = np.argsort(times)
        if station.any():
            order = sorted_by(order, stations[order])
        times, stations = times[order], stations[order]
        ends_instant = times != next_of(times, np.nan)
        ends_instant |= stations != next_of(stations, -1)
        last_changes = np.flatnonzero(ends_instant)

        # By state. The counts are of all changes so far, at this station and those before it.
        self.time: Floats = times[last_changes]
        self.station: Ints = stations[last_changes].astype(np.intp)
        self.changes: Ints = last_changes + 1
        self.joined: Ints = np.cumsum(order < count, dtype=np.intp)[last_changes]
        left = np.cumsum(order >= 2 * count, dtype=np.intp)[last_changes]
        started = self.changes - self.joined - left
        self.present: Ints = self.joined - left
        self.holding: Ints = started - left  # a server, or a share of one
        self.has_queue: Bools = self.present > self.holding

        # By record: the index of the state that each of its three changes leads to.
        states = np.empty_like(order)
        states[order] = np.cumsum(ends_instant) - ends_instant
        self.at_wait_start, self.at_service_start, self.at_end = states.reshape(3, count)

    def durations(self, since: float, until: float) -> Floats:
        """Return how long each state lasts between two times, or 0 if the station is empty."""
        ends = np.minimum(next_of(self.time, until), until)
        lengths = ends - np.maximum(self.time, since)
        return np.where(self.present > 0, np.maximum(lengths, 0.0), 0.0)


class RunningSum:
    """A sum over a job's consecutive records, which goes on from one window to the next."""

    def __init__(self) -> None:
        self.carried: Floats = np.empty(0)

    def add(self, window: Window, values: Floats, restarts: Bools) -> Floats:
        """Return, for each record, the whole sum that it is part of. Call it for every window.

        A new sum begins wherever `restarts` is true, which it must be at each job's first record.
        Values [1, 2, 5] with restarts [True, False, True] give [3, 3, 5].
        """
        sums = values.copy()
        sums[window.carried_to] += self.carried[window.carried_from]
        if not restarts.all():
            groups = np.cumsum(restarts) - 1
            sums = np.bincount(groups, sums)[groups].astype(np.float64, copy=False)
        self.carried = sums[window.unfinished]
        return sums
