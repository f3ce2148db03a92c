"""A job and its visits to stations, which add up their own times.

Nothing here integrates the state of the system. Each spell of waiting, service or blocking is added
to the tallies as it ends. The process that takes a job through its visits is in `network`.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any

import simpy

from processes.clock import Environment, rank
from processes.queueing.periods import Periods
from processes.queueing.plan import NetworkPlan, Treatment
from processes.queueing.selection import Server
from processes.queueing.statistics import (
    COMPLETED,
    PREEMPTED,
    UNFINISHED,
    JobTally,
    Peaks,
    Stay,
    VisitTally,
)

Record = Callable[[tuple[Any, ...]], object]


class Ranks:
    """The order of simultaneous events: the lowest rank of each kind.

    A process adds its own number to these. Kind 0 is kept for the stages within one event, which
    therefore come before any other event.
    """

    def __init__(self, arrivals_first: bool) -> None:
        self.shift = rank(1, 0)
        self.completion = rank(3, 0)
        self.abandonment = rank(4, 0)
        self.arrival = rank(2 if arrivals_first else 5, 0)
        self.sample = rank(6, 0)
        self.end = rank(7, 0)


class Run:
    """The clock, the records and the sums that all the jobs and stations share."""

    def __init__(self, plan: NetworkPlan, record: Record | None) -> None:
        self.plan = plan
        self.env = Environment()
        self.ranks = Ranks(plan.arrivals_first)
        self.record = record
        self.present: dict[int, Visit] = {}  # where each job in the system is, by its number

        self.warmup = float(plan.warmup)
        # With no warm-up, even a completion at time 0 counts as output.
        self.output_after = self.warmup if self.warmup else -inf
        classes = len(plan.stations[0].treatments)
        self.by_class = [JobTally(plan.target) for _ in range(classes)]
        self.peaks = Peaks(len(plan.stations), classes, self.warmup)
        self.periods: Periods | None = None
        self.by_period: list[JobTally] = []
        if plan.periods is not None:
            self.periods = Periods(*plan.periods, self.warmup, plan.close_at)
            self.by_period = [JobTally(plan.target) for _ in range(self.periods.count)]


class Job(Stay):
    """One job in the network. Its times are sums over its visits."""

    __slots__ = ("arrival", "job_class", "number", "process", "run")

    process: simpy.Process  # for a station to interrupt

    def __init__(self, run: Run, number: int, job_class: int, arrival: float) -> None:
        self.run = run
        self.number = number
        self.job_class = job_class
        self.arrival = arrival
        self.queue_time = self.service_time = self.blocked_time = 0.0

    def report(self, outcome: int, now: float) -> None:
        """Add the job's times to the tallies of its class and of the period in which it came."""
        run = self.run
        measured = self.arrival >= run.warmup
        is_output = outcome == COMPLETED and now > run.output_after
        tally = run.by_class[self.job_class]
        tally.add(self, outcome, measured)
        tally.output += is_output
        if run.periods is not None:
            run.by_period[run.periods.index_at(self.arrival)].add(self, outcome, measured)
            if is_output:
                run.periods.count_output(now)


class Visit(Stay):
    """One job's stay at one station."""

    __slots__ = (
        "arrival",
        "finish",
        "holding_since",
        "job",
        "order",
        "outcome",
        "remaining",
        "server",
        "start",
        "station",
        "tally",
        "treatment",
        "turn",
        "waiting_since",
        "work",
    )

    # These are set as the visit goes on.
    order: int  # of admission to the station
    remaining: float  # the work that the next spell of service has to do
    server: Server  # the one that it held last
    turn: simpy.Event  # succeeds when the station gives it a server
    outcome: int

    def __init__(
        self, job: Job, station: int, treatment: Treatment, tally: VisitTally, now: float
    ) -> None:
        self.job = job
        self.station = station  # its index
        self.treatment = treatment
        self.tally = tally
        self.arrival = now
        self.work: float | None = None  # the service time as drawn, once it is admitted
        self.start: float | None = None  # of its first spell of service
        self.finish: float | None = None  # of its service, after which it may be blocked
        self.waiting_since: float | None = None
        self.holding_since: float | None = None
        self.queue_time = self.service_time = self.blocked_time = 0.0

    def begin_waiting(self) -> simpy.Event:
        """Begin a spell of waiting, and return the event that will end it."""
        env = self.job.run.env
        self.waiting_since = now = env.now
        for peak in self.tally.peaks:
            peak.change(now, 1)
        self.turn = simpy.Event(env)
        return self.turn

    def begin_service(self, now: float) -> None:
        self.holding_since = now
        if self.start is None:
            self.start = now
        if self.waiting_since is not None:
            self._end_waiting(self.waiting_since, now)

    def lose_server(self, now: float) -> None:
        """End a spell of service that preemption has cut short."""
        assert self.holding_since is not None
        self._record(PREEMPTED, now)
        self._end_holding(self.holding_since, now)

    def end(self, outcome: int, now: float) -> None:
        """End the open spell, and add the visit to the sums of the station and of the job."""
        job, tally = self.job, self.tally
        run = job.run
        self.outcome = outcome
        if run.record is not None:
            self._record(outcome, None if outcome == UNFINISHED else now)
        if self.holding_since is not None:
            self._end_holding(self.holding_since, now)
        elif self.waiting_since is not None:
            self._end_waiting(self.waiting_since, now)

        measured = self.arrival >= run.warmup
        tally.add(self, outcome, measured)
        if now > run.warmup:
            measured_from = self.arrival if measured else run.warmup
            tally.present_area += now - measured_from
            if run.periods is not None:
                run.periods.present.add(measured_from, now)
        was_admitted = self.work is not None
        if measured and was_admitted and self.start != self.arrival:
            tally.delayed += 1

        job.queue_time += self.queue_time
        if outcome == COMPLETED:
            job.service_time += self.service_time
            job.blocked_time += self.blocked_time
            tally.output += now > run.output_after
            if measured:
                self.server.completed += 1
                self.server.service_time += self.service_time

    # The next two run for every visit, and a conditional expression is quicker than `max`.

    def _end_waiting(self, since: float, now: float) -> None:
        run = self.job.run
        self.waiting_since = None
        self.queue_time += now - since
        for peak in self.tally.peaks:
            peak.change(now, -1)
        if now > run.warmup:
            measured_from = since if since > run.warmup else run.warmup
            self.tally.waiting_area += now - measured_from
            if run.periods is not None:
                run.periods.waiting.add(measured_from, now)

    def _end_holding(self, since: float, now: float) -> None:
        server, warmup = self.server, self.job.run.warmup
        self.holding_since = None
        finish = now if self.finish is None else self.finish
        self.service_time += finish - since
        self.blocked_time = now - finish
        server.idle_since = now
        server.total_busy_time += now - since
        if now > warmup:
            measured_from = since if since > warmup else warmup
            server.busy_time += now - measured_from

    def _record(self, outcome: int, departure: float | None) -> None:
        job = self.job
        if job.run.record is not None:
            job.run.record(
                (
                    job.number,
                    job.job_class,
                    self.station,
                    None if self.start is None else self.server.number,
                    self.arrival,
                    self.start,
                    departure,
                    outcome,
                    self.work,
                    self.holding_since,
                    self.finish,
                )
            )
