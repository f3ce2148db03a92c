"""The working day: where it lies on the clock, and how it is cut into periods."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError
from crosscheck.logs.durations import MILLISECONDS, Floats

Integers = NDArray[np.int64]

ROUND_SECONDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)
MOST_PERIODS = 500
CLOSED_SHARE = 0.03  # A half hour with less than this share of the usual arrivals counts as closed.


@dataclass(frozen=True)
class Day:
    """Opening hours that begin at `start`, last for a `span`, and repeat after each `cycle`.

    A log that is one stretch of time, and not a run of days, has an infinite cycle. `hour` is the
    length of an hour, if times are on the clock.

    The span is cut into *slots* of one period's length. Usually each slot is a period. If a
    scenario's periods repeat within the span, there are more slots: with 3 periods and 6 slots,
    slots 0 and 3 both belong to period 0.
    """

    start: float
    span: float
    period_length: float
    period_count: int
    cycle: float = math.inf
    hour: float | None = None

    @property
    def margin(self) -> float:
        """Half of the closed time, since a job that arrives then belongs to the nearer day."""
        return max(self.cycle - self.span, 0) / 2

    @property
    def slot_count(self) -> int:
        return max(_periods_in(self.span, self.period_length), 1)

    @property
    def slot_edges(self) -> Floats:
        """The time after opening at which each slot begins, and at which the last one ends."""
        edges = np.arange(self.slot_count + 1) * self.period_length
        return np.asarray(np.minimum(edges, self.span))

    @property
    def slot_lengths(self) -> Floats:
        return np.diff(self.slot_edges)

    def locate(self, times: Floats) -> tuple[Integers, Floats]:
        """Return the number of each time's day, and its offset from that day's opening."""
        since_start = times - self.start
        if self.cycle == math.inf:
            return np.zeros(len(times), np.int64), since_start
        cycles = (since_start + self.margin) / self.cycle
        days = np.floor(cycles + 1e-12)
        return days.astype(np.int64), since_start - days * self.cycle

    def opening_times(self, days: Integers) -> Floats:
        cycle = 0.0 if self.cycle == math.inf else self.cycle
        return np.asarray(self.start + days * cycle)

    def slot_at(self, offsets: Floats) -> Integers:
        """Return the slot of each offset, which is out of range outside the opening hours."""
        slots = np.floor(offsets / self.period_length + 1e-9)
        return slots.astype(np.int64)

    def period_at(self, offsets: Floats) -> Integers:
        """Return the period of each offset. One outside the opening hours gets the nearest."""
        slots = self.slot_at(offsets).clip(0, self.slot_count - 1)
        return np.asarray(slots % self.period_count)

    def label(self, offset: float) -> str:
        """Return a time after opening as text: "08:30" on the clock, or else a plain number."""
        if self.hour is None:
            return f"{offset:,.6g}"
        hours = (self.start + offset) / self.hour
        second_of_day = round(hours * 3600) % 86_400
        minutes, seconds = divmod(second_of_day, 60)
        text = f"{minutes // 60:02}:{minutes % 60:02}"
        return f"{text}:{seconds:02}" if seconds else text

    def slot_label(self, slot: int) -> str:
        """Return the time at which a slot begins, as text."""
        return self.label(slot * self.period_length)

    def period_labels(self) -> list[str]:
        return [self.slot_label(period) for period in range(self.period_count)]


def hour_in(unit: str | None) -> float | None:
    """Return the length of an hour in a unit of time, such as 60 for minutes."""
    return MILLISECONDS["hours"] / MILLISECONDS[unit] if unit else None


def round_length_below(value: float, hour: float | None) -> float:
    """Return the longest round length of time that is no longer than `value`.

    From a second to an hour, round means on the clock, so 17 minutes gives 15. Otherwise it means
    1, 2 or 5 times a power of ten, so 17 gives 10.
    """
    if hour and hour / 3600 <= value < 2 * hour:
        lengths = [seconds * hour / 3600 for seconds in ROUND_SECONDS]
        limit = value * 1.000001
    else:
        power = math.floor(math.log10(value))
        lengths = [float(f"{digit}e{power}") for digit in (1, 2, 5)]
        limit = value * 1.001
    return max(length for length in lengths if length <= limit)


def single_stretch(arrivals: Floats, hour: float | None, period_length: float | None) -> Day:
    """Return one day that covers all the arrivals, by default in about six periods."""
    extent = float(np.ptp(arrivals))
    if not extent:
        raise InputError("every job arrives at one moment, so there is no rate to find")
    start = float(arrivals[0]) if arrivals[0] > extent else 0.0
    span = float(arrivals[-1]) - start
    resolution = round_length_below(span / 1000, None)
    span = math.ceil(span / resolution) * resolution
    span = round(span, 12)
    period_length = period_length or round_length_below(span / 6, hour)
    return cut_into_periods(start, span, period_length, math.inf, None)


def find_opening_hours(
    arrivals: Floats, hour: float, start: float | None, period_length: float | None
) -> Day:
    """Find the day from arrivals on the clock. A given `start` or `period_length` is kept."""
    cycle = 24 * hour
    times_of_day = np.sort(arrivals % cycle)
    gaps = np.diff(times_of_day, append=times_of_day[0] + cycle)
    extent = cycle - gaps.max()
    if period_length is None and extent < 2 * hour:
        half_extent = max(extent / 2, hour / 3600)
        period_length = round_length_below(half_extent, hour)

    longest_bin = min(period_length or hour, hour / 2)
    bin_width = round_length_below(longest_bin, hour)
    bin_count = round(cycle / bin_width)
    bins = (times_of_day / bin_width + 1e-9).astype(np.intp)
    counts = np.bincount(bins % bin_count, minlength=bin_count)
    usual_count = counts[counts > 0].mean()
    open_bins = np.flatnonzero(counts > CLOSED_SHARE * usual_count)

    # The day begins where the longest stretch with next to no arrivals ends.
    closed_before = np.diff(open_bins, prepend=open_bins[-1] - bin_count) - 1
    longest = closed_before.argmax()
    first_bin, last_bin = open_bins[longest], open_bins[longest - 1]
    closed_bins = closed_before[longest]

    if period_length is None:  # The bins are half hours here.
        is_busy = counts >= 10
        opens_at_half_past = first_bin % 2 == 1 and is_busy[first_bin]
        closes_at_half_past = last_bin % 2 == 0 and is_busy[last_bin]
        keeps_half_hours = closed_bins > 0 and (opens_at_half_past or closes_at_half_past)
        period_length = hour / 2 if keeps_half_hours else hour
    if closed_bins * bin_width < hour:
        return cut_into_periods(start or 0.0, cycle, period_length, cycle, hour)

    if start is None:
        resolution = hour if period_length >= hour else bin_width
        opening = first_bin * bin_width
        whole_steps = math.floor(opening / resolution + 1e-9)
        start = whole_steps * resolution
    closing = (last_bin + 1) * bin_width
    open_for = (closing - start) % cycle or cycle
    span = min(_periods_in(open_for, period_length) * period_length, cycle)
    return cut_into_periods(float(start), float(span), period_length, cycle, hour)


def cut_into_periods(
    start: float, span: float, period_length: float, cycle: float, hour: float | None
) -> Day:
    count = _periods_in(span, period_length)
    if count > MOST_PERIODS:
        raise InputError(
            f"period: {period_length:g} cuts the day into {count:,} periods, and the limit is "
            f"{MOST_PERIODS:,}; give a longer one, in the log's time_unit"
        )
    return Day(start, span, period_length, count, cycle, hour)


def _periods_in(span: float, period_length: float) -> int:
    """Count a part of a period as one, unless it is only a rounding error."""
    return math.ceil(span / period_length - 1e-9)
