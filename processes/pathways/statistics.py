"""The sums from which the metrics are made: over jobs, over time, and by period of the day."""

from typing import Any

from processes.pathways.records import ABANDONED, COMPLETED, REJECTED, UNFINISHED
from processes.queueing.periods import Spells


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
        # These three are indexed by outcome.
        self.ended = [0] * 4
        self.measured = [0] * 4
        self.queue_times = [0.0] * 4
        # These are over the measured jobs that completed.
        self.system_time = 0.0
        self.longest_wait = 0.0
        self.on_target = 0
        # The jobs add to these themselves.
        self.output = 0
        self.requests = 0
        self.waited = 0
        self.present_area = 0.0
        self.waiting_area = 0.0

    def add(self, outcome: int, measured: bool, in_queue: float, in_system: float) -> None:
        """Count a job that has ended."""
        self.ended[outcome] += 1
        if measured:
            self.measured[outcome] += 1
            self.queue_times[outcome] += in_queue
            if outcome == COMPLETED:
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
            "queue_time": self.queue_times[COMPLETED],
            "system_time": self.system_time,
            "longest_wait": self.longest_wait,
            "on_target": self.on_target,
            "abandoned_queue_time": self.queue_times[ABANDONED],
            "output": self.output,
            "requests": self.requests,
            "waited": self.waited,
            "present_area": self.present_area,
            "waiting_area": self.waiting_area,
        }


class Periods:
    """Sums for each period of a day that repeats. The day has `count` periods of `length`."""

    def __init__(self, length: float, count: int, target: float, resources: int) -> None:
        self.length = length
        self.tallies = [Tally(target) for _ in range(count)]
        self.present = Spells(length, count)
        self.waiting = Spells(length, count)
        self.busy = [Spells(length, count) for _ in range(resources)]
        self.duty = [Spells(length, count) for _ in range(resources)]

    def tally_at(self, time: float) -> Tally:
        period = int(time // self.length) % len(self.tallies)
        return self.tallies[period]

    def totals(self, warmup: float, end: float) -> list[dict[str, Any]]:
        measured_time = Spells(self.length, len(self.tallies))
        if end > warmup:
            measured_time.add(warmup, end)
        spans = measured_time.totals()
        present_areas = self.present.totals()
        waiting_areas = self.waiting.totals()
        busy_areas = [spells.totals() for spells in self.busy]
        duty_areas = [spells.totals() for spells in self.duty]
        return [
            {
                **tally.totals(),
                "span": spans[period],
                "present_area": present_areas[period],
                "waiting_area": waiting_areas[period],
                "busy_areas": [areas[period] for areas in busy_areas],
                "duty_areas": [areas[period] for areas in duty_areas],
            }
            for period, tally in enumerate(self.tallies)
        ]
