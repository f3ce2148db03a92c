"""The processes that bring jobs in, and the door that they come through."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.errors import Overcrowded
from processes.queueing.job import Job
from processes.queueing.plan import SourcePlan

if TYPE_CHECKING:
    from processes.queueing.network import Network


class Door:
    """Numbers the jobs that arrive, and knows whether any more can."""

    def __init__(self, network: Network) -> None:
        plan = network.plan
        self.network = network
        self.env = network.env
        self.close_at = plan.close_at
        self.close_after = inf if plan.close_after is None else plan.close_after
        self.job_limit = plan.job_limit
        self.arrivals = 0
        self.last_arrival = 0.0
        self.suppliers = 1 + sum(source.population or 1 for source in plan.sources)

    def expects_more(self) -> bool:
        return self.suppliers > 0 and self.arrivals < self.close_after

    def opening(self) -> Steps:
        """Bring in the initial jobs, and then set the sources going."""
        plan = self.network.plan
        for number, station in enumerate(plan.stations):
            for _ in range(station.initial_jobs):
                if self.arrivals < self.close_after:
                    job = Job(self.network, self.count_in(), station.initial_class)
                    yield job.enter(number, may_balk=False).target
        for number, source in enumerate(plan.sources):
            rank = self.network.ranks.arrival + number
            for _ in range(source.population):
                self.env.process(self.user(source, rank))
            if not source.population:
                self.env.process(self.stream(source, rank))
        self.retire()

    def stream(self, source: SourcePlan, rank: int) -> Steps:
        """Jobs that come from outside, whatever happens to those before them."""
        while arrival := self.next_arrival(source, rank):
            yield arrival
            wanted = 1
            if source.batch is not None and self.arrivals < self.close_after:
                wanted = int(source.batch())
            while wanted and self.arrivals < self.close_after:
                wanted -= 1
                # The target of a new process is its start: the job is admitted before we go on.
                yield self.submit(source).target
        self.retire()

    def user(self, source: SourcePlan, rank: int) -> Steps:
        """One of a population, who thinks, submits a job, and waits until it has left."""
        while thought := self.next_arrival(source, rank):
            yield thought
            if self.arrivals < self.close_after:
                yield self.submit(source)
        self.retire()

    def next_arrival(self, source: SourcePlan, rank: int) -> Alarm | None:
        """Draw when a source's next job comes. None if the door is closed, or by then will be."""
        now = self.env.now
        if now > self.close_at or self.arrivals >= self.close_after:
            return None
        time = source.times() if source.absolute else now + source.times()
        if time > self.close_at or time == inf:
            return None
        return Alarm(self.env, time, rank)

    def submit(self, source: SourcePlan) -> simpy.Process:
        number = self.count_in()
        job_class = source.job_class if source.classes is None else int(source.classes())
        work = None if source.services is None else source.services()
        patience = None if source.patiences is None else source.patiences()
        return Job(self.network, number, job_class).enter(source.station, True, work, patience)

    def count_in(self) -> int:
        """The number of a job that arrives now."""
        if len(self.network.present) >= self.job_limit:
            raise Overcrowded(self.env.now)
        self.last_arrival = self.env.now
        self.arrivals += 1
        return self.arrivals

    def retire(self) -> None:
        self.suppliers -= 1
        self.network.end_if_drained()
