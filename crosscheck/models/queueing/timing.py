"""Which keys of a queue or a network are times, and the same system on a clock of ticks."""

from dataclasses import replace
from math import inf
from typing import Any, get_type_hints

import numpy as np

from crosscheck.models.base.clock import Clock, TimeKey, Timing, Unit
from crosscheck.models.queueing import ending, totals
from crosscheck.models.queueing.keys import Periods, RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Station, Stream
from crosscheck.streams.distribution import multiply_exactly

MARKS = ("close_at", "stop_at", "warmup", "target")

# Every total that is not a count is a time, or a count times a time.
UNITS: dict[str, Unit] = {
    name: "time"
    for shape in (totals.Totals, totals.StationTotals, totals.VisitTally, totals.PeriodTally)
    for name, kind in get_type_hints(shape).items()
    if kind in (float, list[float])
}
UNITS |= dict.fromkeys(("arrival", "start", "departure", "resumed", "finish"), "time")
UNITS["work"] = "work"


def timing(layout: Layout, run: RunKeys) -> Timing:
    found = Timing(thresholds=[getattr(run, key) for key in MARKS], reach=reach(layout, run))
    speeds = {station.name: sorted(set(station.speeds)) for station in layout.stations}

    def add_step(stream: Stream | None, station: Station | None = None) -> None:
        """Add a length of time, or work that is done at a `station`."""
        if stream is None:
            return
        rates = speeds[station.name] if station else [1.0]
        found.steps.append(TimeKey(stream.key, stream.distribution, rates))
        if station and station.shares:
            found.divided[stream.key] = "sharing divides it among any number of jobs"
        elif station and station.keys.preemption == "resume" and len(rates) > 1:
            found.divided[stream.key] = "preemption divides it among servers of unequal speeds"

    for source in layout.sources:
        found.fixed_times.append(TimeKey(source.times.key, source.times.distribution))
        add_step(source.services, layout.stations[source.station])
        add_step(source.patiences)
    for visit in layout.visits():
        add_step(layout.treatment(visit).service, layout.stations[visit[0]])
        add_step(layout.treatment(visit).patience)
    for station in layout.stations:
        found.fixed_times += [
            TimeKey(station.prefix + "shifts", s.length) for s in station.keys.shifts
        ]
        found.from_zero |= bool(station.keys.initial_jobs)
    found.fixed_times.append(TimeKey("sample_every", run.sample_every))
    if day := ending.periods(layout, run):
        found.steps.append(TimeKey("periods", day[0]))
    found.forks = any(s.batch or s.times.distribution.length for s in layout.sources) or any(
        layout.treatment(visit).route for visit in layout.visits()
    )
    # A wait is compared with the target, and one server's use with another's.
    found.sums = found.forks and bool(run.target)
    found.sums |= any(station.keys.selection == "least_used" for station in layout.stations)
    return found


def reach(layout: Layout, run: RunKeys) -> float:
    """Return roughly when the last job leaves, which can be long before `stop_at`."""
    unstopped = run.model_copy(update={"stop_at": None})
    if run.stop_at is None or ending.expected_jobs(layout, unstopped) < inf:
        return min(ending.expected_length(layout, unstopped), run.stop_at or inf)
    return run.stop_at


def run_in_ticks(layout: Layout, run: RunKeys, clock: Clock) -> dict[str, Any]:
    """Return the run's keys that change."""
    keys = clock.keys(run, *MARKS, "sample_every")
    if day := ending.periods(layout, run):
        keys["periods"] = Periods.model_construct(length=clock.ticks(day[0]), count=day[1])
    return keys


def layout_in_ticks(layout: Layout, clock: Clock) -> Layout:
    def scaled(stream: Stream | None, unit: Unit = "time") -> Any:
        return stream and replace(stream, distribution=stream.distribution.scaled(clock.per(unit)))

    def station(given: Station) -> Station:
        shifts = [s.model_copy(update=clock.keys(s, "length")) for s in given.keys.shifts]
        return replace(
            given,
            keys=given.keys.model_copy(update={"shifts": shifts}),
            speeds=multiply_exactly(np.array(given.speeds), clock.pace).tolist(),
            treatments=[
                replace(t, service=scaled(t.service, "work"), patience=scaled(t.patience))
                for t in given.treatments
            ],
        )

    def source(given: Source) -> Source:
        return replace(
            given,
            times=scaled(given.times),
            services=scaled(given.services, "work"),
            patiences=scaled(given.patiences),
        )

    return replace(
        layout,
        stations=list(map(station, layout.stations)),
        sources=list(map(source, layout.sources)),
    )
