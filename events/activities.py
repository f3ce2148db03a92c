"""A stochastic activity network: the one kind of event is the end of an activity."""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import i64

from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates


@final
class Activity(Notice):
    """One activity, and the notice of its end. Afterwards its `time` is when it finished."""

    def __init__(self, number: i64, durations: Variates) -> None:
        super().__init__()
        self.number: Final = number
        self.durations: Final = durations
        self.successors: Final[list[Activity]] = []
        self.predecessors: i64 = 0
        self.unfinished_predecessors: i64 = 0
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
        self.writer: Final = writer_for(record)
        self.activities: Final = [
            Activity(number, variates) for number, variates in enumerate(durations)
        ]
        for activity in self.activities:
            for earlier in after[activity.number]:
                self.activities[earlier].successors.append(activity)
                activity.predecessors += 1
        self.finished: Final[list[Activity]] = list(self.activities)  # in order of finishing
        self.finished_count: i64 = 0  # how many have finished in the project under way
        self.now = 0.0
        self.done: i64 = 0  # projects

        # Welford's sums of the completion times. They are of each time less the first, so that
        # equal times give a variance of exactly 0.
        self.first_time = 0.0
        self.mean_offset = 0.0
        self.sum_of_squares = 0.0

    @property
    def over(self) -> bool:
        return self.done == self.projects

    def advance(self, until: float, budget: i64) -> i64:
        """Carry out whole projects, for about `budget` events. Each has a clock of its own."""
        events: i64 = 0
        while events < budget and self.done < self.projects:
            events += len(self.activities) - self.finished_count
            while not self.step():
                pass
        return events

    def open_project(self) -> None:
        """Start the next project, unless one is under way."""
        if self.events.size > 0:
            return
        self.events.rewind()
        for activity in self.activities:
            activity.unfinished_predecessors = activity.predecessors
            if activity.unfinished_predecessors == 0:
                self.begin(activity, 0.0)

    def step(self) -> bool:
        """Let one activity end, and say whether that completes its project."""
        self.open_project()
        ended = self.events.take()
        assert isinstance(ended, Activity)
        self.now = ended.time
        self.finished[self.finished_count] = ended
        self.finished_count += 1
        for successor in ended.successors:
            successor.unfinished_predecessors -= 1
            if successor.unfinished_predecessors == 0:
                self.begin(successor, ended.time)
        if self.finished_count < len(self.activities):
            return False
        self.finished_count = 0
        self.measure_project()
        return True

    def begin(self, activity: Activity, now: float) -> None:
        activity.start = now
        self.events.post(activity, now + activity.durations.draw(), activity.number)

    def measure_project(self) -> None:
        """Add the completion time of the project just ended, and find its critical activities."""
        self.done += 1
        if self.done == 1:
            self.first_time = self.now
        offset = self.now - self.first_time
        deviation = offset - self.mean_offset
        self.mean_offset += deviation / float(self.done)
        self.sum_of_squares += deviation * (offset - self.mean_offset)
        # Going backward, an activity's successors are settled before it is.
        for activity in reversed(self.finished):
            activity.critical = activity.time == self.now
            for successor in activity.successors:
                if successor.critical and successor.start == activity.time:
                    activity.critical = True
            critical: i64 = 1 if activity.critical else 0
            activity.times_critical += critical
            writer = self.writer
            if writer is not None:
                writer.write_integer(self.done)
                writer.write_integer(activity.number)
                writer.write_float(activity.start)
                writer.write_float(activity.time)
                writer.write_integer(critical)
                writer.end_record()

    def totals(self) -> dict[str, Any]:
        return {
            "projects": self.done,
            "mean": self.first_time + self.mean_offset,
            "variance": self.sum_of_squares / float(self.done) if self.done else 0.0,
            "critical": [activity.times_critical for activity in self.activities],
        }
