"""The sums from which the jobs' metrics are worked out.

An area is the integral over time of a count, such as the number of jobs present. Its `since`
starts at the end of the warm-up, so nothing is added before then and the warm-up needs no event.
"""

from typing import Any, Final, final

from mypy_extensions import i64

from events.periods import EndOfPeriods

# How a job ends. These are also the codes of its last record.
COMPLETED: Final = 0
REJECTED: Final = 1
ABANDONED: Final = 2
UNFINISHED: Final = 3


@final
class Tally:
    """Sums over a group of jobs. A job made during the warm-up is counted, but not measured."""

    def __init__(self, warmup: float) -> None:
        self.completed: i64 = 0
        self.rejected: i64 = 0
        self.abandoned: i64 = 0
        self.measured_completed: i64 = 0
        self.measured_rejected: i64 = 0
        self.measured_abandoned: i64 = 0
        self.measured_unfinished: i64 = 0  # counted afresh whenever the totals are wanted
        self.jobs_waited: i64 = 0
        self.on_target: i64 = 0
        self.output: i64 = 0  # completions after the warm-up
        self.requests: i64 = 0
        self.waited: i64 = 0  # requests that were not granted at once
        self.queue_time = 0.0
        self.system_time = 0.0
        self.blocked_time = 0.0
        self.longest_wait = 0.0
        self.abandoned_queue_time = 0.0

        # The counts are floats because the areas multiply them, and converting is slow.
        self.present = 0.0
        self.waiting = 0.0
        self.since = warmup
        self.present_area = 0.0
        self.waiting_area = 0.0

        # The areas of the periods of the day that are over.
        self.earlier_present_area = 0.0
        self.earlier_waiting_area = 0.0

    def integrate(self, now: float) -> None:
        """Bring the areas up to date, as must be done before `present` or `waiting` changes."""
        elapsed = now - self.since
        if elapsed > 0.0:
            self.since = now
            self.present_area += elapsed * self.present
            self.waiting_area += elapsed * self.waiting

    def close_period(self) -> None:
        self.earlier_present_area += self.present_area
        self.earlier_waiting_area += self.waiting_area
        self.present_area = 0.0
        self.waiting_area = 0.0

    def count_departure(self, outcome: i64) -> None:
        self.present -= 1.0
        if outcome == COMPLETED:
            self.completed += 1
        elif outcome == REJECTED:
            self.rejected += 1
        else:
            self.abandoned += 1

    def measure(
        self,
        outcome: i64,
        queue_time: float,
        blocked_time: float,
        system_time: float,
        target: float,
    ) -> None:
        """Add the times of a job that was made after the warm-up, and has ended."""
        if outcome == COMPLETED:
            self.measured_completed += 1
            self.queue_time += queue_time
            self.system_time += system_time
            self.blocked_time += blocked_time
            self.jobs_waited += i64(queue_time > 0.0)
            self.longest_wait = max(self.longest_wait, queue_time)
            self.on_target += i64(queue_time <= target)
        elif outcome == REJECTED:
            self.measured_rejected += 1
        else:
            self.measured_abandoned += 1
            self.abandoned_queue_time += queue_time
            self.jobs_waited += i64(queue_time > 0.0)

    def count_request(self, waits: bool) -> None:
        self.requests += 1
        self.waited += i64(waits)


@final
class Day:
    """A tally for each period of the day. The day repeats until the periods `end`."""

    def __init__(
        self, period_length: float, period_count: i64, end: EndOfPeriods, warmup: float
    ) -> None:
        self.period_length: Final = period_length
        self.period_count: Final = float(period_count)
        self.tallies: Final = [Tally(0.0) for _ in range(period_count)]
        self.end: Final = end
        self.waiting = 0.0  # of the jobs that the door counted
        self.since = warmup
        self.most_waiting = 0.0  # since a period was last credited

    def change_waiting(self, now: float, by: float) -> None:
        if now > self.since:
            self.since = now
            self.most_waiting = max(self.most_waiting, self.waiting)
        self.waiting += by

    def count_output(self, now: float) -> None:
        if now <= self.end.time:
            self.tally_at(now).output += 1

    def tally_at(self, time: float) -> Tally:
        periods_passed = time // self.period_length
        return self.tallies[int(periods_passed % self.period_count)]


def totals_of(tallies: list[Tally]) -> dict[str, Any]:
    """Return the totals of several tallies' jobs together."""
    present_areas = [tally.earlier_present_area + tally.present_area for tally in tallies]
    waiting_areas = [tally.earlier_waiting_area + tally.waiting_area for tally in tallies]
    return {
        "completed": sum(tally.completed for tally in tallies),
        "rejected": sum(tally.rejected for tally in tallies),
        "abandoned": sum(tally.abandoned for tally in tallies),
        "unfinished": sum(int(tally.present) for tally in tallies),
        "measured_completed": sum(tally.measured_completed for tally in tallies),
        "measured_rejected": sum(tally.measured_rejected for tally in tallies),
        "measured_abandoned": sum(tally.measured_abandoned for tally in tallies),
        "measured_unfinished": sum(tally.measured_unfinished for tally in tallies),
        "jobs_waited": sum(tally.jobs_waited for tally in tallies),
        "on_target": sum(tally.on_target for tally in tallies),
        "output": sum(tally.output for tally in tallies),
        "requests": sum(tally.requests for tally in tallies),
        "waited": sum(tally.waited for tally in tallies),
        "queue_time": sum([tally.queue_time for tally in tallies]),
        "blocked_time": sum([tally.blocked_time for tally in tallies]),
        "system_time": sum([tally.system_time for tally in tallies]),
        "longest_wait": max([tally.longest_wait for tally in tallies]),
        "abandoned_queue_time": sum([tally.abandoned_queue_time for tally in tallies]),
        "present_area": sum(present_areas),
        "waiting_area": sum(waiting_areas),
    }
