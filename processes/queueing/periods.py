"""Time, shared out among the periods of a day that repeats."""

from itertools import accumulate


class Spells:
    """The total length of some spells of time within each of `count` periods of `length`.

    With three periods of 2, the spell from 1 to 9 gives them 3, 3 and 2. A spell of any length is
    added in O(1), because the periods that it covers whole are counted as a running difference.
    """

    def __init__(self, length: float, count: int) -> None:
        self.length = length
        self.count = count
        self.partial = [0.0] * count  # time from the spells that begin or end within the period
        self.whole_differences = [0] * count  # times covered whole, less those of the period before

    def add(self, start: float, end: float, weight: int = 1) -> None:
        """Add a spell `weight` times, as for so many servers that were busy throughout it."""
        length, count = self.length, self.count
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
        days, extra = divmod(bound, self.count)
        self.whole_differences[0] += weight * (days + 1)
        self.whole_differences[extra] -= weight

    def totals(self) -> list[float]:
        times_covered = accumulate(self.whole_differences)
        return [
            partial + times * self.length
            for partial, times in zip(self.partial, times_covered, strict=True)
        ]


class Periods:
    """A network's integrals over time, for each of `count` periods of `length`."""

    def __init__(self, length: float, count: int) -> None:
        self.length = length
        self.count = count
        self.present = Spells(length, count)
        self.waiting = Spells(length, count)
        self.busy = Spells(length, count)
        self.duty = Spells(length, count)

    def index_at(self, time: float) -> int:
        return int(time // self.length) % self.count

    def areas(self, warmup: float, end: float) -> list[dict[str, float]]:
        """Return each period's integrals, and the time that they are over."""
        measured_time = Spells(self.length, self.count)
        if end > warmup:
            measured_time.add(warmup, end)
        columns = {
            "span": measured_time.totals(),
            "present_area": self.present.totals(),
            "waiting_area": self.waiting.totals(),
            "busy_area": self.busy.totals(),
            "duty_area": self.duty.totals(),
        }
        return [
            {name: column[period] for name, column in columns.items()}
            for period in range(self.count)
        ]
