"""Why the metrics of a queue or network may not mean what they seem to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from crosscheck.errors import Unstable
from crosscheck.formatting import number
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.warnings import IdleKeys, Warnings
from crosscheck.models.queueing import ending
from crosscheck.models.queueing.idle_keys import idle_keys
from crosscheck.models.queueing.keys import DoorKeys, RunKeys, Shift
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.stability import refuse_overload
from crosscheck.models.queueing.theory.traffic import describe_station

UNFINISHED = 0.02  # of the arrivals
IDLE = 0.2  # of the time that averages cover, with the door shut and nobody there
EARLY = 0.1  # of the time to close_at
MANY = 500  # arrivals, from which on a long queue is unlikely to be chance
PILED_UP = 0.05  # of them, waiting at once on average
PILED_UP_BY_A_PEAK = 0.15  # the same, where arrivals or servers vary over the day

Figures = defaultdict[str, float]  # in which a metric that is missing or null is 0


@dataclass(frozen=True)
class QueueingWarnings(Warnings[RunKeys]):
    layout: Layout

    def about_metrics(self, metrics: Metrics) -> Iterator[str]:
        return doubts(self.layout, self.scenario, metrics)

    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        yield from idle_keys(self.layout, self.scenario)


def doubts(layout: Layout, run: RunKeys, metrics: Metrics) -> Iterator[str]:
    found: Figures = defaultdict(float, {name: value or 0.0 for name, value in metrics.items()})
    for source in layout.sources:
        yield from source.warnings
    for station in layout.stations:
        if not station.unlimited and (station.keys.capacity or station.servers) < station.servers:
            yield (
                f"{station.prefix}capacity ({station.keys.capacity}) is below the number of "
                f"servers ({station.servers}), so some can never work; it counts the jobs in "
                "service too, so give the servers plus the places to wait"
            )
    if found["arrivals"]:
        yield from overload(layout, run, found, found["interarrival_time"] * found["arrivals"])
        yield from closed_shifts(layout, run, found)
    is_finite = all(source.times.distribution.length for source in layout.sources)
    yield from of_the_run(run, found, is_finite, bool(layout.sources))
    if run.sample_every is not None and found["arrivals"] and not found["samples"]:
        yield "no sample was taken before the run ended; lower sample_every"


def of_the_run(
    run: DoorKeys, found: Figures, is_finite: bool, is_fed: bool = True
) -> Iterator[str]:
    """Doubt the keys that begin and end a run. It `is_fed` if jobs come after the initial ones."""
    if not found["arrivals"]:
        yield "no job arrived before the run ended; raise close_at, close_after or stop_at"
        return
    last_arrival = found["interarrival_time"] * found["arrivals"]
    if is_fed and found["unfinished"] > UNFINISHED * found["arrivals"]:
        yield (
            f"{found['unfinished'] / found['arrivals']:.1%} of the jobs were unfinished at stop_at "
            "and are in no mean of times, which therefore look too short; use close_at in its "
            "place, or run for longer"
        )
    if run.warmup > last_arrival * (1 + 1e-9) and (is_fed or not found["unfinished"]):
        yield (
            f"warmup ({number(run.warmup)}) leaves no job to measure, as the last arrived at "
            f"{number(last_arrival)}; lower warmup, or run for longer"
        )
    else:
        yield from wrong_span(run, found, last_arrival, is_finite)


def overload(layout: Layout, run: RunKeys, found: Figures, last_arrival: float) -> Iterator[str]:
    try:
        if last_arrival:
            is_cut_short = run.close_after is not None or any(
                source.times.distribution.length for source in layout.sources
            )
            refuse_overload(layout, last_arrival if is_cut_short else ending.door_time(run))
    except Unstable as error:
        cause, _, remedy = str(error).partition("; ")
        yield f"{cause}; the means hold only for runs of this length; {remedy}"
        return
    # What arithmetic cannot foresee, as behind a station that blocks, may still show.
    varies = any(source.absolute for source in layout.sources)
    batch = max(map(ending.mean_batch, layout.sources), default=1.0)
    initial = sum(station.keys.initial_jobs for station in layout.stations)
    if all(source.population for source in layout.sources):
        return
    for station in layout.stations:
        part = f"station.{station.name}." if layout.is_network else ""
        arrivals, lost = found[part + "arrivals"], found[part + "rejected"]
        waiting = found[part + ("number_in_system" if station.shares else "number_in_queue")]
        limit = PILED_UP_BY_A_PEAK if varies or station.keys.shifts else PILED_UP
        if (
            arrivals >= MANY * batch
            and waiting - initial - station.servers * station.shares > limit * arrivals
            and lost + found[part + "abandoned"] < 0.01 * arrivals
        ):
            yield (
                f"on average {waiting / arrivals:.0%} of all the jobs of "
                f"{describe_station(station)} were waiting at once, as under a load above 1; the "
                "means hold only for runs of this length; add servers or shorten the service"
            )


def closed_shifts(layout: Layout, run: RunKeys, found: Figures) -> Iterator[str]:
    end = run.stop_at or max(found["end_time"], run.close_at or 0.0)
    for station in layout.stations:
        if station.keys.shifts:
            part = f"station.{station.name}." if layout.is_network else ""
            longest = found[part + "time_in_queue.max"]
            for begin, length in breaks(station.keys.shifts):
                if begin <= end and longest > length / 2:
                    yield (
                        "jobs were left waiting through a shift with no servers, "
                        f"{number(length)} long, which counts in their times; if they would not "
                        f"wait, keep a server on in {station.prefix}shifts, or give them a patience"
                    )
                    break


def breaks(shifts: Sequence[Shift]) -> Iterator[tuple[float, float]]:
    """Yield when each stretch with no servers first begins after work, and its length."""
    time, worked = 0.0, False
    for is_open, alike in groupby([*shifts, *shifts], key=lambda shift: shift.servers > 0):
        length = sum(shift.length for shift in alike)
        if worked and not is_open:
            yield time, length
        time, worked = time + length, worked or is_open


def wrong_span(
    run: DoorKeys, found: Figures, last_arrival: float, is_finite: bool
) -> Iterator[str]:
    """Notice time averages that cover much more than the time with jobs, or less than the day."""
    end = found["end_time"]
    if run.stop_at is not None:
        door, cause = last_arrival, "the arrivals end"
        if run.close_after is not None and found["arrivals"] >= run.close_after:
            cause = "close_after shuts the door"
        elif run.close_at is not None:
            door, cause = run.close_at, "close_at shuts the door"
        elif not is_finite:
            return
        idle = end - door - found["time_in_system"]
        if found["unfinished"] < 0.5 and idle > IDLE * (end - run.warmup):
            yield (
                f"{cause} at {number(door)}, long before stop_at ({number(end)}), so an empty "
                "system dilutes utilization and the other time averages; remove stop_at"
            )
    elif run.close_at is not None and not run.run_until_close and end < (1 - EARLY) * run.close_at:
        yield (
            f"the run ended at {number(end)}, when the last job left, so utilization and the other "
            f"time averages do not cover the time to close_at ({number(run.close_at)}); "
            "set run_until_close = true if they should"
        )
