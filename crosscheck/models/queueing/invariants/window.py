"""The records of one stretch of a run, with those of the jobs present at its end."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, next_of, previous_of
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.occupancy import Occupancy
from crosscheck.models.queueing.records import PREEMPTED, UNFINISHED

JOB, CLASS, STATION, SERVER, ARRIVAL, START, DEPARTURE, OUTCOME, WORK, RESUMED, FINISH = range(11)


class Window:
    """Columns of records, by job and then in order of emission, from `since` to `until`.

    Each record covers a spell of waiting and then one of holding a server, either of which may be
    empty. A preemption so cuts a visit into two records. A job that was present at `since` is
    *old*, and its *origin* is its place among the `carried` records of the window before.
    """

    def __init__(
        self,
        facts: Facts,
        table: Floats,
        carried: Floats,
        carried_entries: Floats,
        span: tuple[float, float],
        over: bool,
    ) -> None:
        self.facts = facts
        self.since, self.until = span
        self.over = over
        self.carried = carried
        self.emitted: Ints = np.argsort(table[:, JOB], kind="stable")  # each one's place in that
        self.columns = columns = np.ascontiguousarray(table.take(self.emitted, axis=0).T)
        self.job, self.job_class, self.station = columns[:SERVER].astype(np.intp)
        self.server, self.arrival, self.start, self.departure = columns[SERVER:OUTCOME]
        self.outcome, self.work, self.resumed, self.finish = columns[OUTCOME:]
        self.desk = self.station * facts.classes + self.job_class

        self.open: Bools = self.outcome == UNFINISHED
        self.first: Bools = self.job != previous_of(self.job, 0)
        self.last: Bools = next_of(self.first, True)
        self.continues: Bools = previous_of(self.outcome == PREEMPTED, False) & ~self.first
        self.leaves: Bools = self.last & ~self.open
        self.holds: Bools = ~np.isnan(self.resumed)

        firsts = np.flatnonzero(self.first)
        places = np.searchsorted(self.job[firsts], carried[JOB].astype(np.intp))
        self.origin = np.flatnonzero(np.append(self.job[firsts], 0)[places] == carried[JOB])
        self.old = firsts[places[self.origin]]
        self.new = self.first.copy()
        self.new[self.old] = False
        entries = self.arrival.copy()
        entries[self.old] = carried_entries[self.origin]
        self.entered: Floats = entries[firsts][np.cumsum(self.first) - 1]  # the system

        # The bounds of the two spells. None is before `since`, and those yet to come are infinite.
        self.end: Floats = np.where(self.open, np.inf, self.departure)
        joined = np.where(self.continues, previous_of(self.departure, 0.0), self.arrival)
        self.queued: Floats = np.maximum(joined, self.since)
        self.began: Floats = np.maximum(np.fmin(self.resumed, self.end), self.since)
        self.served: Floats = np.maximum(np.fmin(self.finish, self.end), self.since)

    @classmethod
    def at_start(cls, facts: Facts) -> Window:
        nothing = np.empty((0, FINISH + 1))
        return cls(facts, nothing, nothing.T, np.empty(0), (0.0, 0.0), False)

    def then(self, table: Floats, census: Floats, until: float, over: bool) -> Window:
        """Return the next window."""
        carried, entries = self.columns[:, self.open], self.entered[self.open]
        records = np.concatenate((table, census))
        return Window(self.facts, records, carried, entries, (self.until, until), over)

    def name(self, place: int, time: float) -> str:
        """Return the words that point a reader to a record."""
        layout = self.facts.layout
        where = f" at {layout.stations[self.station[place]].name}" if layout.is_network else ""
        return f"job {self.job[place]}{where} at time {time}"

    def time_between(self, begin: Floats, end: Floats, warmup: float = 0.0) -> Floats:
        """Return how much of each spell lies in the window, and after `warmup`."""
        lengths: Floats = np.minimum(end, self.until) - np.maximum(begin, warmup)
        return lengths.clip(min=0.0)

    @cached_property
    def in_order(self) -> Ints:
        """The records in order of emission."""
        order = np.empty_like(self.emitted)
        order[self.emitted] = np.arange(len(order))
        return order

    @cached_property
    def occupancy(self) -> Occupancy:
        return Occupancy(self.station, self.queued, self.began, self.end)

    @cached_property
    def server_place(self) -> Ints:
        """Each record's server among those of the network; the station's first if it has none."""
        number = np.fmin(np.fmax(self.server, 1), self.facts.servers[self.station])
        places: Ints = self.facts.first_server[self.station] + number.astype(np.intp) - 1
        return places

    @cached_property
    def by_server(self) -> Ints:
        """The records that hold a server of their own, by server and then in order of time."""
        spells = self.in_order[(self.holds & ~self.facts.pooled[self.station])[self.in_order]]
        places = self.server_place[spells].astype(np.min_scalar_type(len(self.facts.speeds)))
        ordered: Ints = spells[np.argsort(places, kind="stable")]
        return ordered


class Running:
    """A sum over a job's consecutive records, which goes on from one window to the next."""

    def __init__(self) -> None:
        self.carried: Floats = np.empty(0)

    def add(self, w: Window, values: Floats, restarts: Bools) -> Floats:
        """Return the sum that each record is part of. `restarts` includes `w.first`."""
        sums = values.copy()
        sums[w.old] += self.carried[w.origin]
        if not restarts.all():
            groups = np.cumsum(restarts) - 1
            sums = np.bincount(groups, sums)[groups].astype(np.float64, copy=False)
        self.carried = sums[w.open]
        return sums
