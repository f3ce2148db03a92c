"""A stochastic activity network: the one kind of event is the end of an activity."""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import i64

from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates


@final
class Activity(Notice):
    def __init__(self, number: i64, durations: Variates) -> None:
        super().__init__()
        self.number: Final = number
        self.durations: Final = durations
        self.successors: Final[list[Activity]] = []
        self.predecessors: i64 = 0
        self.awaited: i64 = 0  # predecessors that have yet to finish
        self.start = 0.0
        self.critical = False
        self.times_critical: i64 = 0

    def describe(self) -> Description:
        return "finish", {"activity": self.number}


@final
class Projects:
    """Carries out one network many times. `after` lists each activity's predecessors."""

    def __init__(
        self,
        events: EventList,
        durations: list[Variates],
        after: list[list[int]],
        projects: i64,
        record: Record | None = None,
    ) -> None:
        self.events: Final = events
        self.projects: Final = projects
        self.records: Final = writer_for(record)
        self.activities: Final = [Activity(k, variates) for k, variates in enumerate(durations)]
        for activity in self.activities:
            for earlier in after[activity.number]:
                self.activities[earlier].successors.append(activity)
                activity.predecessors += 1
        self.finished: Final[list[Activity]] = list(self.activities)  # in order of finishing
        self.ended: i64 = 0  # how many have finished in the project under way
        self.now = 0.0
        self.done: i64 = 0
        self.mean = 0.0
        # Deviations are from the first completion time, so that equal times give exactly 0.
        self.first = 0.0
        self.squares = 0.0

    @property
    def over(self) -> bool:
        return self.done == self.projects

    def advance(self, until: float, budget: i64) -> i64:
        """Carry out whole projects, for about `budget` events. Each has a clock of its own."""
        events: i64 = 0
        while events < budget and self.done < self.projects:
            events += len(self.activities) - self.ended
            while not self.step():
                pass
        return events

    def open_project(self) -> None:
        """Start the next project, unless one is under way."""
        if self.events.size > 0:
            return
        self.events.rewind()
        for activity in self.activities:
            activity.awaited = activity.predecessors
            if activity.awaited == 0:
                self.begin(activity, 0.0)

    def step(self) -> bool:
        """Let one activity end, and say whether that completes its project."""
        self.open_project()
        ended = self.events.take()
        assert isinstance(ended, Activity)
        self.now = ended.time
        self.finished[self.ended] = ended
        self.ended += 1
        for successor in ended.successors:
            successor.awaited -= 1
            if successor.awaited == 0:
                self.begin(successor, ended.time)
        if self.ended < len(self.activities):
            return False
        self.ended = 0
        self.account()
        return True

    def begin(self, activity: Activity, now: float) -> None:
        activity.start = now
        self.events.post(activity, now + activity.durations.draw(), activity.number)

    def account(self) -> None:
        self.done += 1
        if self.done == 1:
            self.first = self.now
        deviation = (self.now - self.first) - self.mean
        self.mean += deviation / float(self.done)
        self.squares += deviation * ((self.now - self.first) - self.mean)
        for activity in reversed(self.finished):
            activity.critical = activity.time == self.now
            for successor in activity.successors:
                if successor.critical and successor.start == activity.time:
                    activity.critical = True
            critical: i64 = 1 if activity.critical else 0
            activity.times_critical += critical
            records = self.records
            if records is not None:
                records.write_integer(self.done)
                records.write_integer(activity.number)
                records.write_float(activity.start)
                records.write_float(activity.time)
                records.write_integer(critical)
                records.end_record()

    def totals(self) -> dict[str, Any]:
        return {
            "projects": self.done,
            "mean": self.first + self.mean,
            "variance": self.squares / float(self.done) if self.done else 0.0,
            "critical": [activity.times_critical for activity in self.activities],
        }
