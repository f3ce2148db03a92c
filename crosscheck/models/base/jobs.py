"""What stations and pathways share: the keys of a run through which jobs come and go.

"The door" lets in the jobs that arrive from outside. It shuts at the time `close_at`, or after
`close_after` jobs, and the run goes on until those inside have left or `stop_at` comes.
"""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from math import inf
from typing import Annotated, Any, TypeVar

from pydantic import Field, StrictBool

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.models.base.clock import Clock
from crosscheck.models.base.keys import Keys, Scenario
from crosscheck.models.base.length import gaps_in
from crosscheck.models.base.values import Count, NonNegative, Positive, Whole
from crosscheck.streams import Distribution, Sequence, Timetable

THRESHOLDS = ("close_at", "stop_at", "warmup", "target")  # times that others are compared with
NO_END = {"close_at": None, "close_after": None, "stop_at": 1e280, "warmup": 0.0}
PERIODS_KEY = "periods (or a timetable's `every`)"  # as a message names it

Day = tuple[float, int]  # the length of a period, and the number of periods


class Shift(Keys):
    servers: Annotated[Whole, Field(ge=0, le=limits.SERVERS)]
    length: Positive


class Periods(Keys):
    length: Positive
    count: Annotated[Whole, Field(ge=1, le=limits.PERIODS)]


class DoorKeys(Scenario):
    """What holds for a run as a whole, in any model through which jobs come and go."""

    close_at: NonNegative | None = None
    close_after: Count | None = None
    stop_at: NonNegative | None = None
    run_until_close: StrictBool = False
    warmup: NonNegative = 0.0
    target: NonNegative | None = None
    periods: Periods | None = None
    job_limit: Annotated[Count, Field(ge=1)] = limits.JOBS_PRESENT


@dataclass(frozen=True)
class Stream:
    """A random input, or a column of a log."""

    name: str
    distribution: Distribution
    key: str  # where the scenario sets it


@functools.lru_cache(maxsize=16)
def intern_column(column: Sequence) -> Sequence:
    """Return the first of equal columns, so that the points of a sweep hold one copy of a log."""
    return column


# The door.


def or_infinite(limit: float | None) -> float:
    """Return a limit that may be unset as a number."""
    return inf if limit is None else limit


def door_time(run: DoorKeys) -> float:
    """Return the time after which no job comes in. It is infinite if no time is set."""
    return min(or_infinite(run.close_at), or_infinite(run.stop_at))


def earliest_end(run: DoorKeys) -> float:
    """Return the time until which the run goes on even if the system is empty."""
    return (run.close_at or 0.0) if run.run_until_close else 0.0


def expected_at_door(run: DoorKeys, times: Stream, mean_gap: float) -> float:
    """Return roughly how many arrivals, or batches, of one source get in before the door shuts."""
    in_time = gaps_in(door_time(run), mean_gap)
    listed = times.distribution.length or inf
    return min(in_time, or_infinite(run.close_after), listed)


def check_door(run: DoorKeys) -> None:
    """Refuse keys of the run that contradict each other."""
    if run.run_until_close and run.close_at is None:
        raise InputError("run_until_close: there is no closing time; give close_at")
    if run.stop_at is not None and run.warmup and run.warmup >= run.stop_at:
        raise InputError(f"warmup: found {run.warmup:g}, but it must be below stop_at")


def require_closing(run: DoorKeys, times: Stream) -> None:
    """Refuse a source that never runs out, unless something shuts the door on it."""
    if door_time(run) == inf and run.close_after is None:
        raise InputError(
            f"{times.key}: jobs never stop coming, so the run would never end; "
            "give close_at, close_after or stop_at"
        )


def refuse_crowd(key: str, jobs: float, close_after: int | None = None) -> None:
    """Refuse more jobs in one event than can be got through while someone waits on Ctrl-C."""
    if min(jobs, or_infinite(close_after)) > limits.AT_ONCE:
        raise InputError(f"{key}: {jobs:.0e} come at once, and the limit is {limits.AT_ONCE:.0e}")


def largest_batch(batch: Stream) -> float:
    """Return the size of the largest batch, or the mean size if there is no largest."""
    sizes = batch.distribution
    return sizes.high if sizes.high < inf else sizes.mean


# The periods of a day, and shifts.


def day_periods(run: DoorKeys, arrivals: Iterable[Stream]) -> Day | None:
    """Return the day's periods: as given, or else the steps of the first timetable."""
    if run.periods is not None:
        return run.periods.length, run.periods.count
    for times in arrivals:
        if isinstance(timetable := times.distribution, Timetable):
            return timetable.every, len(timetable.rates)
    return None


def door_in_ticks(run: DoorKeys, day: Day | None, clock: Clock) -> dict[str, Any]:
    """Return those of the door's keys that are times, in ticks."""
    keys = clock.keys(run, *THRESHOLDS)
    if day is not None:
        length, count = day
        keys["periods"] = Periods.model_construct(length=clock.ticks(length), count=count)
    return keys


AnyShift = TypeVar("AnyShift", bound=Shift)


def shifts_in_ticks(shifts: list[AnyShift], clock: Clock) -> list[AnyShift]:
    return [shift.model_copy(update=clock.keys(shift, "length")) for shift in shifts]


def mean_shift_length(shifts: list[AnyShift]) -> float:
    return sum(shift.length for shift in shifts) / len(shifts)


def closed_spells(shifts: list[AnyShift]) -> Iterator[tuple[float, float]]:
    """Yield the start and the length of each spell with no servers that follows some work.

    The shifts are gone through twice, since such a spell may run on into the next round.
    """
    time, has_worked = 0.0, False
    for is_open, alike in groupby([*shifts, *shifts], key=lambda shift: shift.servers > 0):
        length = sum(shift.length for shift in alike)
        if has_worked and not is_open:
            yield time, length
        time += length
        has_worked = has_worked or is_open
