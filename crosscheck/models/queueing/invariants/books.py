"""Keeping the ledgers of a run: of jobs, of visits, of periods and of servers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crosscheck.models.base.invariants import Floats, Ints, next_of, previous_of
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.ledgers import Day, Ledger, Stays, Sums
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.records import COMPLETED


@dataclass(frozen=True)
class Part:
    """The whole system or a part of it, whose metrics are of `stays`: jobs, or else its visits."""

    prefix: str
    stays: Sums
    visits: Sums
    most_waiting: float
    of_jobs: bool


class Books:
    def __init__(self, facts: Facts) -> None:
        self.facts, self.warmup = facts, facts.run.warmup
        self.whole_jobs, self.each_visit = Stays(of_jobs=True), Stays(of_jobs=False)
        self.whole, self.classes, self.stations, self.desks, self.servers, self.levels = (
            Ledger(size, self.warmup)
            for size in (
                *(1, facts.classes, len(facts.servers), len(facts.priority), len(facts.speeds)),
                len(facts.speeds) + len(facts.servers),  # 0, 1, ... all busy, station by station
            )
        )
        self.first_level = facts.first_server + np.arange(len(facts.servers))
        self.on_duty = np.zeros(len(facts.servers))  # the area, at stations with shifts
        day = facts.layout.day(facts.run)
        self.day = day and Day(*day, self.warmup)
        self.last_arrival = 0.0

    def enter(self, w: Window) -> None:
        jobs, visits, target = self.whole_jobs, self.each_visit, self.facts.run.target
        for stays, ledger, group in (jobs, self.classes, w.job_class), (visits, self.desks, w.desk):
            stays.follow(w)
            ledger.add_stays(stays, group[stays.ends], target if stays is jobs else None)
            ledger.add_output(stays, group[stays.ends])
        self.desks.add("present", w.desk, w.time_between(w.queued, w.end, self.warmup))
        self.desks.add("queued", w.desk, w.time_between(w.queued, w.began, self.warmup))
        self.last_arrival = float(w.entered.max(initial=self.last_arrival))
        self.enter_queues(w)
        self.enter_servers(w)
        if day := self.day:
            day.add_stays(jobs, day.period(jobs.begun), target)
            day.add_output(jobs, day.period(np.minimum(jobs.end, w.until)))
            day.add_spells("present", w.queued, np.minimum(w.end, w.until))
            day.add_spells("queued", w.queued, np.minimum(w.began, w.until))
            always = np.sum(self.facts.servers * ~(self.facts.has_shifts | self.facts.unlimited))
            day.add_spells("span", np.array([w.since]), np.array([w.until]))
            day.add_spells("duty", np.array([w.since]), np.array([w.until]), always)

    def enter_queues(self, w: Window) -> None:
        begin, end = np.maximum(w.queued, self.warmup), np.minimum(w.began, w.until)
        waits = np.flatnonzero(begin < end)
        for ledger, group in (
            (self.whole, np.zeros_like(w.desk)),
            (self.classes, w.job_class),
            (self.stations, w.station),
            (self.desks, w.desk),
        ):
            if ledger is self.whole or ledger.groups > 1:
                ledger.add_queues(group[waits], begin[waits], end[waits])
            else:
                ledger.sums["most"] = self.whole.sums["most"]

    def enter_servers(self, w: Window) -> None:
        """Under sharing all goes to the station's first server."""
        facts, state, visits = self.facts, w.occupancy, self.each_visit
        self.servers.add("busy", w.server_place, w.time_between(w.began, w.end, self.warmup))
        done = (visits.outcome == COMPLETED) & (visits.begun >= self.warmup)
        self.servers.add("completed", w.server_place[visits.ends], done)
        self.servers.add("service", w.server_place[visits.ends], visits.service * done)

        busy = np.clip(state.holding, 0, (facts.servers * ~facts.unlimited)[state.station])
        is_last = state.station != next_of(state.station, -1)
        until = np.minimum(np.where(is_last, np.inf, next_of(state.time, np.inf)), w.until)
        lasting = w.time_between(state.time, until, self.warmup)
        self.levels.add("time", self.first_level[state.station] + busy, lasting)
        # A station is empty until its first change, since those present count as joining then.
        empty_until = np.full(len(facts.servers), w.until)
        is_first = state.station != previous_of(state.station, -1)
        empty_until[state.station[is_first]] = state.time[is_first]
        empty = w.time_between(np.full_like(empty_until, w.since), empty_until, self.warmup)
        self.levels.add("time", self.first_level, empty)
        if self.day:
            self.day.add_spells("busy", state.time, until, busy)

    def enter_duty(self, station: int, begin: Floats, end: Floats, servers: Ints) -> None:
        """Enter spells in which a station with shifts has so many on duty or on overtime."""
        self.on_duty[station] += (end - np.maximum(begin, self.warmup)).clip(min=0.0) @ servers
        if self.day:
            self.day.add_spells("duty", begin, end, servers)

    def parts(self) -> Iterator[Part]:
        layout, size = self.facts.layout, self.facts.classes
        most = self.whole.sums["most"][0]
        yield Part("", self.classes.over(slice(None)), self.desks.over(slice(None)), most, True)
        for place, name in enumerate(layout.classes if layout.has_classes else []):
            jobs, visits = self.classes.over(place), self.desks.over(slice(place, None, size))
            yield Part(f"class.{name}.", jobs, visits, jobs["most"], True)
        for place, station in enumerate(layout.stations if layout.is_network else []):
            visits = self.desks.over(slice(place * size, (place + 1) * size))
            most = self.stations.sums["most"][place]
            yield Part(f"station.{station.name}.", visits, visits, most, False)
        for place, job_class in layout.visits() if layout.is_network and layout.has_classes else []:
            prefix = f"station.{layout.stations[place].name}.class.{layout.classes[job_class]}."
            visits = self.desks.over(place * size + job_class)
            yield Part(prefix, visits, visits, visits["most"], False)

    def periods(self) -> Iterator[tuple[str, Sums]]:
        if day := self.day:
            yield from ((f"period.{k + 1}.", day.over(k)) for k in range(day.groups))
