"""Totals by period of the day."""

from itertools import accumulate
from typing import Any

from processes.queueing.statistics import JobTally


class Spells:
    """Spells of time, shared out among the periods. A spell of any length is added in O(1)."""

    def __init__(self, length: float, count: int) -> None:
        self.length = length
        self.count = count
        self.parts = [0.0] * count  # of spells that begin or end within the period
        self.steps = [0] * count  # how many more times it is covered whole than the one before

    def add(self, start: float, end: float, weight: int = 1) -> None:
        length, count = self.length, self.count
        first, last = int(start // length), int(end // length)
        if first == last:
            self.parts[first % count] += weight * (end - start)
            return
        self.parts[first % count] += weight * ((first + 1) * length - start)
        self.parts[last % count] += weight * (end - last * length)
        # The periods covered whole are all those before `last`, less all those up to `first`.
        for bound, signed in (last, weight), (first + 1, -weight):
            days, rest = divmod(bound, count)
            self.steps[0] += signed * (days + 1)
            self.steps[rest] -= signed

    def totals(self) -> list[float]:
        wholes = accumulate(self.steps)
        return [part + whole * self.length for part, whole in zip(self.parts, wholes, strict=True)]


class Periods:
    """A day of `count` periods, each of `length`, that repeats."""

    def __init__(self, length: float, count: int, target: float) -> None:
        self.length = length
        self.jobs = [JobTally(target) for _ in range(count)]
        self.present = Spells(length, count)
        self.waiting = Spells(length, count)
        self.busy = Spells(length, count)
        self.duty = Spells(length, count)

    def at(self, time: float) -> JobTally:
        return self.jobs[int(time // self.length) % len(self.jobs)]

    def totals(self, warmup: float, end: float) -> list[dict[str, Any]]:
        span = Spells(self.length, len(self.jobs))
        if end > warmup:
            span.add(warmup, end)
        areas = {
            "span": span.totals(),
            "present_area": self.present.totals(),
            "waiting_area": self.waiting.totals(),
            "busy_area": self.busy.totals(),
            "duty_area": self.duty.totals(),
        }
        return [
            tally.totals() | {name: values[period] for name, values in areas.items()}
            for period, tally in enumerate(self.jobs)
        ]
