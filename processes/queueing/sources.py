"""The processes that bring jobs in, and the door that they come through."""

from collections.abc import Callable
from math import inf

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.errors import Overcrowded
from processes.queueing.job import Job, Run
from processes.queueing.plan import SourcePlan

# The process of a job, given its first station, whether it may balk, and a log's work and patience.
Life = Callable[[Job, int, bool, float | None, float | None], Steps]


class Door:
    """Numbers the jobs that arrive, and triggers `drained` when none is present or to come."""

    def __init__(self, run: Run, life: Life) -> None:
        plan = run.plan
        self.run = run
        self.env = run.env
        self.life = life
        self.close_at = plan.close_at
        self.close_after = inf if plan.close_after is None else plan.close_after
        self.job_limit = plan.job_limit
        self.arrivals = 0
        self.last_arrival = 0.0
        self.suppliers = 1  # processes that may yet bring a job: `open`, and those that it starts
        self.drained = self.env.event()

    def open(self) -> Steps:
        """Bring in the initial jobs, and then set the sources going."""
        plan = self.run.plan
        for index, station in enumerate(plan.stations):
            for _ in range(station.initial_jobs):
                if self.arrivals < self.close_after:
                    number = self.count_arrival()
                    job = Job(self.run, number, station.initial_class, self.last_arrival)
                    job.process = self.env.process(self.life(job, index, False, None, None))
                    yield job.process.target  # as in `stream`
        for index, source in enumerate(plan.sources):
            rank = self.run.ranks.arrival + index
            if source.population:
                suppliers = [self.user(source, rank) for _ in range(source.population)]
            else:
                suppliers = [self.stream(source, rank)]
            for supplier in suppliers:
                self.suppliers += 1
                self.env.process(supplier)
        self.end_supply()

    def stream(self, source: SourcePlan, rank: int) -> Steps:
        """Jobs that come from outside, whatever happens to those before them."""
        while arrival := self.next_arrival(source, rank):
            yield arrival
            jobs_left = 1
            if source.batch is not None and self.arrivals < self.close_after:
                jobs_left = int(source.batch())
            while jobs_left and self.arrivals < self.close_after:
                jobs_left -= 1
                # A new process's target is its start, so each job is admitted before the next.
                yield self.submit(source).target
        self.end_supply()

    def user(self, source: SourcePlan, rank: int) -> Steps:
        """One of a population, who thinks, submits a job, and waits until it has left."""
        while end_of_thinking := self.next_arrival(source, rank):
            yield end_of_thinking
            if self.arrivals < self.close_after:
                yield self.submit(source)
        self.end_supply()

    def next_arrival(self, source: SourcePlan, rank: int) -> Alarm | None:
        """Draw when a source's next job comes. None if the door is closed, or by then will be."""
        now = self.env.now
        if now > self.close_at or self.arrivals >= self.close_after:
            return None
        drawn = source.times()
        time = drawn if source.absolute else now + drawn
        if time > self.close_at or time == inf:
            return None
        return Alarm(self.env, time, rank)

    def submit(self, source: SourcePlan) -> simpy.Process:
        """Start the process of a job, with whatever its row of a log gives it."""
        number = self.count_arrival()
        job_class = source.job_class if source.classes is None else int(source.classes())
        work = None if source.services is None else source.services()
        patience = None if source.patiences is None else source.patiences()
        job = Job(self.run, number, job_class, self.last_arrival)
        job.process = simpy.Process(self.env, self.life(job, source.station, True, work, patience))
        return job.process

    def count_arrival(self) -> int:
        """Count a job that arrives now, and return its number."""
        if len(self.run.present) >= self.job_limit:
            raise Overcrowded(self.env.now)
        self.last_arrival = self.env.now
        self.arrivals += 1
        if self.arrivals == self.close_after and self.run.periods is not None:
            self.run.periods.shut_door(self.last_arrival)
        return self.arrivals

    def end_supply(self) -> None:
        self.suppliers -= 1
        self.check_drained()

    def check_drained(self) -> None:
        more_may_come = self.suppliers > 0 and self.arrivals < self.close_after
        if not (more_may_come or self.run.present or self.drained.triggered):
            self.drained.succeed()
