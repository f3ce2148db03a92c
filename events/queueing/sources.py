"""Arrivals: from outside, after gaps or at given times, or from users who have been thinking."""

from __future__ import annotations

from typing import Final, final

from mypy_extensions import i64

from events.lists.base import Description, Notice
from events.queueing.job import Engine, Population
from events.queueing.plan import SourcePlan
from events.queueing.station import StationClass


class Source(Notice):
    """The notice of an arrival. Of simultaneous ones, that with the lower `index` is first."""

    def __init__(self, index: i64, plan: SourcePlan, entry: StationClass) -> None:
        super().__init__()
        self.engine: Final[Engine] = entry.station.engine
        self.index: Final = index
        self.times: Final = plan.times
        self.absolute: Final = plan.absolute  # whether those are clock times, and not gaps
        self.entry: Final = entry

    def describe(self) -> Description:
        return "arrival", {"class": self.entry.job_class, "station": self.entry.station.index}

    def schedule(self, now: float) -> None:
        """Schedule the next arrival, unless the door is closed or will be by then."""
        engine = self.engine
        if engine.admits_more() and now <= engine.close_at:
            time = self.times.draw() if self.absolute else now + self.times.draw()
            if time <= engine.close_at:
                engine.pending_arrivals += 1
                engine.events.post(self, time, engine.arrival_rank + self.index)


@final
class ArrivalProcess(Source):
    """Brings jobs from outside, singly or in batches, whatever the state of the system."""

    def __init__(self, index: i64, plan: SourcePlan, entry: StationClass) -> None:
        super().__init__(index, plan, entry)
        self.batch: Final = plan.batch
        # The columns of a log.
        self.classes: Final = plan.classes
        self.services: Final = plan.services
        self.patiences: Final = plan.patiences

    def describe(self) -> Description:
        name, about = super().describe()
        if self.classes is not None:
            del about["class"]  # the log has yet to say
        return name, about

    def happen(self) -> None:
        engine = self.engine
        now = self.time
        engine.pending_arrivals -= 1
        if not engine.admits_more():
            return
        self.bring_job(now)
        if self.batch is not None:
            others = i64(self.batch.draw()) - 1
            while others > 0 and engine.admits_more():
                self.bring_job(now)
                others -= 1
        self.schedule(now)

    def bring_job(self, now: float) -> None:
        entry = self.entry
        job = self.engine.new_job(entry, now)
        if self.classes is not None:
            entry = entry.station.classes[i64(self.classes.draw())]
        if self.services is not None:
            job.work = self.services.draw()
        if self.patiences is not None:
            job.patience = self.patiences.draw()
        entry.station.arrive(job, entry, now, may_balk=True)


@final
class User(Source):
    """The notice of the end of a think time, at which a user submits a job."""

    def __init__(self, index: i64, plan: SourcePlan, entry: StationClass, users: Users) -> None:
        super().__init__(index, plan, entry)
        self.users: Final = users

    def happen(self) -> None:
        engine = self.engine
        engine.pending_arrivals -= 1
        if engine.admits_more():
            job = engine.new_job(self.entry, self.time)
            job.population = self.users
            self.users.waiting.append(self)
            self.entry.station.arrive(job, self.entry, self.time, may_balk=True)


@final
class Users(Population):
    """Holds the users whose jobs are in the system.

    Users are all alike, so a job that leaves need not wake its own. It wakes the latest to have
    submitted a job, who is still in the processor's cache however long this job has waited.
    """

    def __init__(self) -> None:
        self.waiting: Final[list[User]] = []

    def begin_thinking(self, now: float) -> None:
        self.waiting.pop().schedule(now)


def start_source(index: i64, plan: SourcePlan, entry: StationClass) -> None:
    """Schedule a source's first arrival, or the end of each of its users' first think time."""
    if plan.population == 0:
        ArrivalProcess(index, plan, entry).schedule(0.0)
        return
    users = Users()
    for _ in range(plan.population):
        User(index, plan, entry, users).schedule(0.0)
