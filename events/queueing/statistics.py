"""The sums from which the metrics are worked out.

An area is the integral over time of a count, such as the number of jobs waiting.
"""

from typing import Any, Final, final

from mypy_extensions import i64

from events.periods import EndOfPeriods

# The codes of a record's `outcome`.
COMPLETED: Final = 0
REJECTED: Final = 1
BALKED: Final = 2
ABANDONED: Final = 3
UNFINISHED: Final = 4
PREEMPTED: Final = 5

ALL: Final = -1  # in place of the index of a station or a class


@final
class Tally:
    """Sums over jobs or visits. One that began during the warm-up is counted, but not measured."""

    def __init__(self) -> None:
        self.completed: i64 = 0
        self.rejected: i64 = 0  # those that balked included
        self.balked: i64 = 0
        self.abandoned: i64 = 0
        self.unfinished: i64 = 0
        self.measured_completed: i64 = 0
        self.measured_rejected: i64 = 0
        self.measured_abandoned: i64 = 0
        self.measured_unfinished: i64 = 0  # counted afresh whenever the totals are wanted
        self.cut_short: i64 = 0  # measured visits that were under way when the run ended
        self.delayed: i64 = 0  # measured visits that were not served at once
        self.on_target: i64 = 0
        self.jobs_waited: i64 = 0
        self.queue_time = 0.0
        self.service_time = 0.0
        self.blocked_time = 0.0
        self.longest_queue_time = 0.0
        self.abandoned_queue_time = 0.0

        # These start afresh when the warm-up ends.
        self.output: i64 = 0  # completions
        self.present_area = 0.0
        self.waiting_area = 0.0

    def measure_completed(
        self, queue_time: float, service_time: float, blocked_time: float
    ) -> None:
        self.measured_completed += 1
        self.queue_time += queue_time
        self.service_time += service_time
        self.blocked_time += blocked_time
        if queue_time > self.longest_queue_time:
            self.longest_queue_time = queue_time

    def count_lost(self, outcome: i64, measured: bool, queue_time: float) -> None:
        """Count one that was rejected, balked or abandoned."""
        if outcome == ABANDONED:
            self.abandoned += 1
            if measured:
                self.measured_abandoned += 1
                self.delayed += 1
                self.jobs_waited += i64(queue_time > 0.0)
                self.abandoned_queue_time += queue_time
        else:
            self.rejected += 1
            self.balked += i64(outcome == BALKED)
            self.measured_rejected += i64(measured)

    def end_warmup(self) -> None:
        self.output = 0
        self.present_area = 0.0
        self.waiting_area = 0.0

    def totals(self) -> dict[str, Any]:
        """Return the sums that jobs, visits and periods all have."""
        return {
            "completed": self.completed,
            "rejected": self.rejected,
            "balked": self.balked,
            "abandoned": self.abandoned,
            "unfinished": self.unfinished,
            "measured_completed": self.measured_completed,
            "measured_rejected": self.measured_rejected,
            "measured_abandoned": self.measured_abandoned,
            "measured_unfinished": self.measured_unfinished,
            "queue_time": self.queue_time,
            "service_time": self.service_time,
            "blocked_time": self.blocked_time,
            "longest_queue_time": self.longest_queue_time,
            "abandoned_queue_time": self.abandoned_queue_time,
            "output": self.output,
        }


@final
class QueueLength:
    """How many wait in some part of the system, and the most that have for any length of time."""

    def __init__(self) -> None:
        self.current = 0.0
        self.longest = 0.0
        self.since = 0.0

    def change(self, now: float, by: float) -> None:
        if self.current > self.longest and now > self.since:
            self.longest = self.current
        self.current += by
        self.since = now


@final
class QueueLengths:
    """The queue length of each class at each station, and of ALL classes and ALL stations.

    Parts that hold the very same jobs share an object. So with one station and one class there is
    only one to keep up to date.
    """

    def __init__(self, station_count: i64, class_count: i64) -> None:
        self.has_one_station: Final = station_count == 1
        self.has_one_class: Final = class_count == 1
        self.lengths: Final[dict[tuple[int, int], QueueLength]] = {}

    def of(self, station: i64, job_class: i64) -> QueueLength:
        if self.has_one_station:
            station = ALL
        if self.has_one_class:
            job_class = ALL
        return self.lengths.setdefault((station, job_class), QueueLength())

    def longest(self, station: i64, job_class: i64) -> int:
        return int(self.of(station, job_class).longest)

    def end_warmup(self) -> None:
        for length in self.lengths.values():
            length.longest = 0.0


@final
class Period:
    """The sums of one period of the day, over all stations and all the days of the run."""

    def __init__(self) -> None:
        self.jobs: Final = Tally()
        self.span = 0.0  # how much time fell in it
        self.most_waiting = 0.0
        self.busy_area = 0.0
        self.duty_area = 0.0

    def end_warmup(self) -> None:
        self.jobs.end_warmup()
        self.most_waiting = 0.0
        self.span = 0.0
        self.busy_area = 0.0
        self.duty_area = 0.0

    def totals(self) -> dict[str, Any]:
        return self.jobs.totals() | {
            "on_target": self.jobs.on_target,
            "jobs_waited": self.jobs.jobs_waited,
            "most_waiting": int(self.most_waiting),
            "span": self.span,
            "present_area": self.jobs.present_area,
            "waiting_area": self.jobs.waiting_area,
            "busy_area": self.busy_area,
            "duty_area": self.duty_area,
        }


@final
class Day:
    """The periods of the day, which repeats. The event in `periods` moves from one to the next."""

    def __init__(
        self, period_length: float, period_count: i64, end: EndOfPeriods, waiting: QueueLength
    ) -> None:
        self.end: Final = end
        self.waiting: Final = waiting  # in the whole system
        self.waiting_noted_at = 0.0
        self.period_length: Final = period_length
        self.periods: Final = [Period() for _ in range(period_count)]
        self.passed: i64 = 0  # whole periods since time 0
        self.current = self.periods[0]
        self.current_start = 0.0
        self.current_end = period_length
        self.since = 0.0  # the spans are complete up to this time

    def period_at(self, time: float) -> Period:
        # Only at a boundary could the division round to another period than the current one.
        if self.current_start < time < self.current_end:
            return self.current
        passed = int(time // self.period_length)
        return self.periods[passed % len(self.periods)]

    def begin_period(self, passed: i64) -> None:
        self.passed = passed
        self.current = self.periods[self.passed % len(self.periods)]
        self.current_start = float(self.passed) * self.period_length
        self.current_end = float(self.passed + 1) * self.period_length

    def pool_periods(self) -> None:
        """Collect the areas in a pool that stands for all the periods, until one next begins."""
        self.current = Period()
        self.current_end = self.current_start  # so that `period_at` never gives the pool

    def share_pool(self) -> None:
        """Empty the pool into the periods, in equal shares."""
        pool = self.current
        shares = float(len(self.periods))
        for period in self.periods:
            period.jobs.present_area += pool.jobs.present_area / shares
            period.jobs.waiting_area += pool.jobs.waiting_area / shares
            period.span += pool.span / shares
            period.most_waiting = max(period.most_waiting, pool.most_waiting)
            period.busy_area += pool.busy_area / shares
            period.duty_area += pool.duty_area / shares
        self.current = Period()

    def integrate(self, now: float) -> None:
        self.current.span += self.time_between(self.since, now)
        self.since = now

    def time_between(self, start: float, now: float) -> float:
        """Return how much of a stretch of time comes before the periods end."""
        return max(min(now, self.end.time) - start, 0.0)

    def note_waiting(self, now: float) -> None:
        """Note the number waiting if it has lasted, as must be done before it changes."""
        if self.time_between(self.waiting_noted_at, now) > 0.0:
            self.waiting_noted_at = now
            self.current.most_waiting = max(self.current.most_waiting, self.waiting.current)

    def count_output(self, now: float) -> None:
        if now <= self.end.time:
            self.period_at(now).jobs.output += 1
