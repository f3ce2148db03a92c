"""The sums from which the metrics are made: over jobs, over time, and by period of the day."""

from typing import Any

from processes.pathways.plan import Plan
from processes.pathways.records import ABANDONED, COMPLETED, REJECTED, UNFINISHED
from processes.queueing.periods import Day, PeriodPeaks, Spells


class TimeWeighted:
    """A number that changes in steps, with its integral and its peak since the warm-up.

    A value counts towards the peak only if it lasts for some time.
    """

    def __init__(self, value: float, warmup: float, by_period: Spells | None = None) -> None:
        self.value = value
        self.since = warmup  # `area` is the integral up to this time
        self.area = 0.0
        self.peak: float = 0
        self.by_period = by_period

    def set(self, value: float, now: float) -> None:
        if now > self.since:
            self.area += self.value * (now - self.since)
            self.peak = max(self.peak, self.value)
            if self.by_period:
                self.by_period.add(self.since, now, int(self.value))
            self.since = now
        self.value = value

    def area_at(self, end: float) -> float:
        self.set(self.value, end)
        return self.area


class Tally:
    """Sums over a group of jobs. The measured ones are those made at the warm-up or later."""

    def __init__(self, target: float) -> None:
        self.target = target
        # These four are indexed by outcome.
        self.ended = [0] * 4
        self.measured = [0] * 4
        self.queue_times = [0.0] * 4
        self.jobs_waited = [0] * 4
        # These are over the measured jobs that completed.
        self.blocked_time = 0.0
        self.system_time = 0.0
        self.longest_wait = 0.0
        self.on_target = 0
        # The jobs add to these themselves.
        self.output = 0
        self.requests = 0
        self.waited = 0
        self.present_area = 0.0
        self.waiting_area = 0.0

    def add(
        self, outcome: int, measured: bool, in_queue: float, blocked: float, in_system: float
    ) -> None:
        """Count a job that has ended."""
        self.ended[outcome] += 1
        if measured:
            self.measured[outcome] += 1
            self.queue_times[outcome] += in_queue
            self.jobs_waited[outcome] += in_queue > 0
            if outcome == COMPLETED:
                self.blocked_time += blocked
                self.system_time += in_system
                self.longest_wait = max(self.longest_wait, in_queue)
                self.on_target += in_queue <= self.target

    def totals(self) -> dict[str, Any]:
        return {
            "completed": self.ended[COMPLETED],
            "rejected": self.ended[REJECTED],
            "abandoned": self.ended[ABANDONED],
            "unfinished": self.ended[UNFINISHED],
            "measured_completed": self.measured[COMPLETED],
            "measured_rejected": self.measured[REJECTED],
            "measured_abandoned": self.measured[ABANDONED],
            "measured_unfinished": self.measured[UNFINISHED],
            "queue_time": self.queue_times[COMPLETED],
            "blocked_time": self.blocked_time,
            "system_time": self.system_time,
            "longest_wait": self.longest_wait,
            "on_target": self.on_target,
            "abandoned_queue_time": self.queue_times[ABANDONED],
            "jobs_waited": self.jobs_waited[COMPLETED] + self.jobs_waited[ABANDONED],
            "output": self.output,
            "requests": self.requests,
            "waited": self.waited,
            "present_area": self.present_area,
            "waiting_area": self.waiting_area,
        }


class Periods(Day):
    """Sums for each period of a day that repeats."""

    def __init__(self, length: float, count: int, plan: Plan) -> None:
        super().__init__(length, count, plan.warmup, plan.close_at)
        self.tallies = [Tally(plan.target) for _ in range(count)]
        self.present = Spells(self)
        self.waiting = Spells(self)
        self.busy = [Spells(self) for _ in plan.resources]
        self.duty = [Spells(self) for _ in plan.resources]
        self.peaks = PeriodPeaks(self)

    def tally_at(self, time: float) -> Tally:
        return self.tallies[self.index_at(time)]

    def totals(self, end_of_run: float) -> list[dict[str, Any]]:
        spans = self.spans(end_of_run)
        present_areas = self.present.totals()
        waiting_areas = self.waiting.totals()
        busy_areas = [spells.totals() for spells in self.busy]
        duty_areas = [spells.totals() for spells in self.duty]
        return [
            {
                **tally.totals(),
                "span": spans[period],
                "output": self.output[period],
                "most_waiting": self.peaks.most[period],
                "present_area": present_areas[period],
                "waiting_area": waiting_areas[period],
                "busy_areas": [areas[period] for areas in busy_areas],
                "duty_areas": [areas[period] for areas in duty_areas],
            }
            for period, tally in enumerate(self.tallies)
        ]
