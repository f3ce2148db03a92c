"""A record under check, and what the records so far say of jobs, requests and groups of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import isnan, nan

from crosscheck.models.pathways.records import EVENTS, OUTCOMES, PathwayRecord


class Record(PathwayRecord):
    """A record as the checker sees it: every field is a float, and NaN stands for None."""

    __slots__ = ()

    def __str__(self) -> str:
        """Return the words with which a message points to this record."""
        is_known = 0 <= self.event < len(EVENTS)
        event = EVENTS[int(self.event)] if is_known else "?"
        whose = "" if isnan(self.job) else f" of job {self.job:.0f}"
        return f"record {self.order:.0f} ({event}{whose} at time {self.time:.10g})"


class StepFunction:
    """A value that changes in steps, such as a queue's length, and its area since the warm-up."""

    def __init__(self, value: float, warmup: float) -> None:
        self.value = value
        self.since = warmup  # the area is summed up to here
        self.area = 0.0
        self.area_by_period: defaultdict[int, float] = defaultdict(float)
        self.peak = 0.0  # the greatest value that lasted any time
        self.peak_by_period: defaultdict[int, float] = defaultdict(float)

    def set(self, value: float, now: float, period: int = 0) -> None:
        """Take a new value. The time since the last call must lie within the one `period`."""
        if now > self.since:
            area = self.value * (now - self.since)
            self.area += area
            self.area_by_period[period] += area
            self.since = now
            if self.value > self.peak:
                self.peak = self.value
            if self.value > self.peak_by_period[period]:
                self.peak_by_period[period] = self.value
        self.value = value

    def keep_for_whole_days(self, until: float, periods: int) -> None:
        """Keep the value up to `until`, and give each period an equal share of that time."""
        length = until - self.since
        for period in range(periods):
            share_left = 1 - (period + 1) / periods
            self.set(self.value, until - length * share_left, period)


class JobGroup:
    """Sums over some jobs: all foreground arrivals, those of a pathway, or those of a period.

    A job is *measured* if it was made at or after the warm-up.
    """

    def __init__(self, warmup: float) -> None:
        self.present = StepFunction(0.0, warmup)
        self.waiting = StepFunction(0.0, warmup)
        self.output = 0  # completions after the warm-up
        self.requests = 0  # made after the warm-up
        self.granted_at_once = 0  # of those
        self.waited = 0  # measured jobs that completed or abandoned after some time in queue

        # These three are by outcome.
        self.ended = [0] * len(OUTCOMES)
        self.measured = [0] * len(OUTCOMES)
        self.queue_time = [0.0] * len(OUTCOMES)  # of the measured

        # These are of the measured jobs that completed.
        self.blocked_time = 0.0
        self.time_in_system = 0.0
        self.longest_queue_time = 0.0
        self.on_target = 0


@dataclass(slots=True, eq=False)
class Job:
    pathway: int
    made_at: float
    waiting_in: str = ""  # a step's name; "" if it runs, is ready, or waits for a condition
    due: float = nan  # the end of its delay or patience; in an interrupted delay, the time left
    requests: dict[float, "Request"] = field(default_factory=dict)  # those granted, by number
    preempted: int = 0  # how many of them have lost their units, and wait to get them back
    passed_over: set["Request"] = field(default_factory=set)  # as victims, since its last delay
    parent: "Job | None" = None  # the job that waits for it in `together`
    children: int = 0  # how many jobs it waits for in `together`
    queue_time: float = 0.0
    queued_since: float | None = None
    blocked_time: float = 0.0
    blocked_since: float | None = None
    present_in: list[JobGroup] = field(default_factory=list)  # its pathway, and perhaps the system
    counted_in: list[JobGroup] = field(default_factory=list)  # those, and its period of arrival


@dataclass(slots=True, eq=False)
class Request:
    """A request for units of a resource, from when it is made until the last is released."""

    job: Job
    resource: int
    priority: float
    number: float
    units: float
    made_at: float
    line: float
    is_held: bool = False
