"""Time, shared out among the periods of a day that repeats."""

from collections.abc import Sequence
from itertools import accumulate


class Day:
    """`count` periods of `length`, which repeat until `end`, and the completions in each."""

    def __init__(self, length: float, count: int, warmup: float, close_at: float) -> None:
        self.length = length
        self.count = count
        self.warmup = warmup
        self.earliest_end = (warmup // length + count) * length  # Each period has had a turn.
        self.end = max(close_at, self.earliest_end)
        self.output = [0] * count

    def index_at(self, time: float) -> int:
        return int(time // self.length) % self.count

    def count_output(self, now: float) -> None:
        if now <= self.end:
            self.output[self.index_at(now)] += 1

    def shut_door(self, now: float) -> None:
        """Bring the end forward, as the last job that the door allows has arrived."""
        self.end = max(now, self.earliest_end)

    def spans(self, end_of_run: float) -> list[float]:
        """Return the time that has counted in each period."""
        measured_time = Spells(self)
        measured_time.add(self.warmup, end_of_run)
        return measured_time.totals()


class Spells:
    """The total length of some spells of time within each period of a day.

    With three periods of 2, the spell from 1 to 9 gives them 3, 3 and 2. A spell of any length is
    added in O(1), because the periods that it covers whole are counted as a running difference.
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        self.partial = [0.0] * day.count  # time from the spells that begin or end within the period
        self.whole_differences = [0] * day.count  # times covered whole, less the previous period's

    def add(self, start: float, end: float, weight: int = 1) -> None:
        """Add a spell `weight` times, as for so many servers that were busy throughout it."""
        day = self.day
        if end > day.end:
            end = day.end
        if end <= start:
            return
        length, count = day.length, day.count
        first = int(start // length)  # These two count periods from time 0, through all the days.
        last = int(end // length)
        if first == last:
            self.partial[first % count] += weight * (end - start)
            return
        end_of_first = (first + 1) * length
        start_of_last = last * length
        self.partial[first % count] += weight * (end_of_first - start)
        self.partial[last % count] += weight * (end - start_of_last)
        # The periods covered whole are all those before `last`, less all those up to `first`.
        self._cover_periods_before(last, weight)
        self._cover_periods_before(first + 1, -weight)

    def _cover_periods_before(self, bound: int, weight: int) -> None:
        # The first `extra` periods of the day are covered once more than the others.
        days, extra = divmod(bound, self.day.count)
        self.whole_differences[0] += weight * (days + 1)
        self.whole_differences[extra] -= weight

    def totals(self) -> list[float]:
        times_covered = accumulate(self.whole_differences)
        return [
            partial + times * self.day.length
            for partial, times in zip(self.partial, times_covered, strict=True)
        ]


class PeriodPeaks:
    """The most jobs that have waited together for some length of time in each period."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.waiting = 0
        self.since = day.warmup
        self.most = [0] * day.count

    def change(self, now: float, by: int) -> None:
        if now > self.since:
            if self.waiting and self.since < self.day.end:
                self._raise_peaks(self.since, min(now, self.day.end))
            self.since = now
        self.waiting += by

    def _raise_peaks(self, start: float, end: float) -> None:
        length, count = self.day.length, self.day.count
        first = int(start // length)
        last = int(end // length)
        # A spell that only touches a period spends no time in it.
        if (first + 1) * length <= start:
            first += 1
        if last * length >= end:
            last -= 1
        for turn in range(first, min(last + 1, first + count)):
            period = turn % count
            if self.waiting > self.most[period]:
                self.most[period] = self.waiting


class Periods(Day):
    """A network's sums over time, for each period."""

    def __init__(self, length: float, count: int, warmup: float, close_at: float) -> None:
        super().__init__(length, count, warmup, close_at)
        self.present = Spells(self)
        self.waiting = Spells(self)
        self.busy = Spells(self)
        self.duty = Spells(self)
        self.peaks = PeriodPeaks(self)

    def totals(self, end_of_run: float) -> list[dict[str, float]]:
        """Return what happened in each period, whenever the jobs concerned had arrived."""
        columns: dict[str, Sequence[float]] = {
            "span": self.spans(end_of_run),
            "output": self.output,
            "most_waiting": self.peaks.most,
            "present_area": self.present.totals(),
            "waiting_area": self.waiting.totals(),
            "busy_area": self.busy.totals(),
            "duty_area": self.duty.totals(),
        }
        return [
            {name: column[period] for name, column in columns.items()}
            for period in range(self.count)
        ]
