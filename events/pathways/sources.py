"""Jobs from outside, and the door through which they come.

They are made one at a time, even in a batch, and the system settles in between.
"""

from __future__ import annotations

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER, RANKS_PER_KIND
from events.lists.base import Description, EventList, Notice
from events.pathways.decimals import to_ticks
from events.pathways.engine import Engine
from events.pathways.job import Job, Pathway
from events.pathways.periods import Periods
from events.pathways.plan import PathwayPlan, Plan
from events.pathways.recorder import ARRIVE
from events.variates import Variates

ARRIVAL: Final = 3 * RANKS_PER_KIND
CLOSING: Final = 4 * RANKS_PER_KIND

UNLIMITED: Final = 1 << 62


class ArrivalProcess(Notice):
    """Brings in the jobs of one instant. Its event lasts until they have all been made."""

    def admit_next(self) -> None:
        """Make the next job and run it, or end the event if there is none."""
        raise NotImplementedError


@final
class Door(Notice):
    """Counts the foreground jobs from outside, and stops them at `close_at` or `close_after`.

    It is also the notice of the closing, which keeps a run with `run_until_close` going.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.close_at: Final = plan.close_at
        self.close_after: Final[i64] = UNLIMITED if plan.close_after is None else plan.close_after
        self.sources: Final[list[Source]] = []
        self.arriving: ArrivalProcess | None = None  # whose event is under way
        self.periods: Periods | None = None
        self.admitted: i64 = 0
        self.last_arrival = 0.0
        self.pending_events: i64 = 0  # foreground arrivals, and the closing

    def describe(self) -> Description:
        return "closing", {}

    def schedule_closing(self, events: EventList) -> None:
        self.pending_events += 1
        events.post(self, self.close_at, CLOSING)

    def happen(self) -> None:
        self.pending_events -= 1

    def is_closed(self) -> bool:
        return self.pending_events == 0

    def has_admitted_all(self) -> bool:
        return self.admitted >= self.close_after

    def count_arrival(self, job: Job) -> None:
        engine = job.engine
        self.admitted += 1
        self.last_arrival = engine.now
        if engine.day is not None:
            job.period_tally = engine.day.tally_at(engine.now)
            job.period_tally.present += 1.0
        if self.has_admitted_all():
            for source in self.sources:
                source.cancel_foreground_arrival()
            if self.periods is not None:
                self.periods.shut_door(engine.now)


@final
class Source(ArrivalProcess):
    """The arrivals of one pathway. It is the notice of the next of them."""

    def __init__(self, engine: Engine, door: Door, pathway: Pathway, plan: PathwayPlan) -> None:
        super().__init__()
        self.engine: Final = engine
        self.door: Final = door
        self.pathway: Final = pathway
        self.times: Final = plan.times
        self.absolute: Final = plan.absolute  # whether those are clock times, and not gaps
        self.batch: Final = plan.batch
        self.jobs_due = float(plan.initial_jobs)  # still to be made at this instant

        # A log's columns give each job some of its local names.
        self.column_slots: Final = vec[i64](list(plan.columns))
        self.columns: Final = vec[Variates](list(plan.columns.values()))
        self.row: Final = vec[float]([0.0] * len(plan.columns))

    def describe(self) -> Description:
        return "arrival", {"pathway": self.pathway.index}

    def is_shut_out(self) -> bool:
        return self.pathway.foreground == 1 and self.door.has_admitted_all()

    def has_job_due(self) -> bool:
        return self.jobs_due > 0.0 and not self.is_shut_out()

    def schedule(self) -> None:
        """Draw the time of the next arrival, and schedule it unless the door is closed by then."""
        engine = self.engine
        if self.times is None or self.is_shut_out():
            return
        time = to_ticks(self.times.draw(), engine.scale)
        if not self.absolute:
            time += engine.now
        may_enter = time <= self.door.close_at or self.pathway.foreground == 0
        if time < NEVER and may_enter:
            self.door.pending_events += self.pathway.foreground
            engine.events.post(self, time, ARRIVAL + self.pathway.index)

    def cancel_foreground_arrival(self) -> None:
        if self.pending and self.pathway.foreground == 1:
            self.door.pending_events -= 1
            self.engine.events.cancel(self)

    def happen(self) -> None:
        self.door.pending_events -= self.pathway.foreground
        self.jobs_due = 1.0 if self.batch is None else self.batch.draw()
        self.door.arriving = self

    def admit_next(self) -> None:
        if not self.has_job_due():
            self.door.arriving = None
            self.schedule()
            return
        # The rules have the row read before the job is made, and either may end the run.
        for index in range(len(self.columns)):
            self.row[index] = self.columns[index].draw()
        job = self.make_job()
        for index in range(len(self.columns)):
            job.store(self.column_slots[index], self.row[index])
        self.engine.run(job, self.pathway.entry)

    def make_job(self) -> Job:
        engine = self.engine
        pathway = self.pathway
        self.jobs_due -= 1.0
        engine.turns = 0  # a large batch is not an endless loop
        if pathway.foreground:
            job = engine.new_job(pathway, pathway.counted)
            self.door.count_arrival(job)
        else:
            job = engine.new_job(pathway, pathway.uncounted)
        if engine.recorder is not None:
            engine.recorder.write(ARRIVE, job)
        return job


@final
class InitialJobs(ArrivalProcess):
    """Makes the initial jobs, pathway by pathway, and then lets each source draw its first time."""

    def __init__(self, door: Door) -> None:
        super().__init__()
        self.door: Final = door
        self.current: i64 = 0  # the index of the source whose jobs are being made

    def admit_next(self) -> None:
        sources = self.door.sources
        if self.current == len(sources):
            self.door.arriving = None
            for source in sources:
                source.schedule()
        elif sources[self.current].has_job_due():
            job = sources[self.current].make_job()
            job.engine.run(job, job.pathway.entry)
        else:
            self.current += 1
