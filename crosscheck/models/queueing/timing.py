"""Which keys of a queue or a network are times, and the same system on a clock of ticks."""

from dataclasses import replace
from math import inf
from typing import Any, get_type_hints

import numpy as np

from crosscheck.models.base.clock import Clock, TimeKey, Timing, Unit
from crosscheck.models.base.jobs import THRESHOLDS, Stream, door_in_ticks, shifts_in_ticks
from crosscheck.models.queueing import totals
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Station, Treatment
from crosscheck.models.queueing.length import QueueingLength
from crosscheck.streams.distribution import multiply_exactly

# Every total that is not a count is a time, or a count times a time.
UNITS: dict[str, Unit] = {
    name: "time"
    for shape in (totals.Totals, totals.StationTotals, totals.VisitTally, totals.PeriodTally)
    for name, kind in get_type_hints(shape).items()
    if kind in (float, list[float])
}
UNITS |= dict.fromkeys(("arrival", "start", "departure", "resumed", "finish"), "time")
UNITS["work"] = "work"


def describe_timing(layout: Layout, run: RunKeys) -> Timing:
    timing = Timing(thresholds=[getattr(run, key) for key in THRESHOLDS], reach=reach(layout, run))
    distinct_speeds = {station.name: sorted(set(station.speeds)) for station in layout.stations}

    def add_service(service: Stream | None, station: Station) -> None:
        if service is None:
            return
        speeds = distinct_speeds[station.name]
        timing.steps.append(TimeKey(service.key, service.distribution, speeds))
        if station.shares:
            timing.divided[service.key] = "sharing divides it among any number of jobs"
        elif station.keys.preemption == "resume" and len(speeds) > 1:
            timing.divided[service.key] = "preemption divides it among servers of unequal speeds"

    def add_patience(patience: Stream | None) -> None:
        if patience is not None:
            timing.steps.append(TimeKey(patience.key, patience.distribution))

    visits = layout.visits()
    for source in layout.sources:
        timing.fixed_times.append(TimeKey(source.times.key, source.times.distribution))
        add_service(source.services, layout.stations[source.station])
        add_patience(source.patiences)
    for visit in visits:
        add_service(layout.treatment(visit).service, layout.station(visit))
        add_patience(layout.treatment(visit).patience)
    for station in layout.stations:
        for shift in station.keys.shifts:
            timing.fixed_times.append(TimeKey(station.prefix + "shifts", shift.length))
    timing.fixed_times.append(TimeKey("sample_every", run.sample_every))
    if day := layout.day(run):
        period_length, _ = day
        timing.steps.append(TimeKey("periods", period_length))

    timing.from_zero = layout.initial_jobs > 0
    may_come_together = any(source.batch or source.runs_out for source in layout.sources)
    timing.forks = may_come_together or any(layout.treatment(visit).route for visit in visits)
    # A wait is compared with the target, and one server's use with another's.
    compares_waits = timing.forks and bool(run.target)
    compares_use = any(station.keys.selection == "least_used" for station in layout.stations)
    timing.sums = compares_waits or compares_use
    return timing


def reach(layout: Layout, run: RunKeys) -> float:
    """Return roughly when the last job leaves, which can be long before `stop_at`."""
    unstopped = QueueingLength(layout, run.model_copy(update={"stop_at": None}))
    if run.stop_at is None or unstopped.expected_jobs() < inf:
        return min(unstopped.expected_time(), run.stop_at or inf)
    return run.stop_at


def run_in_ticks(layout: Layout, run: RunKeys, clock: Clock) -> dict[str, Any]:
    """Return those of the run's keys that are times, in ticks."""
    return door_in_ticks(run, layout.day(run), clock) | clock.keys(run, "sample_every")


def layout_in_ticks(layout: Layout, clock: Clock) -> Layout:
    def scale(stream: Stream | None, unit: Unit = "time") -> Any:
        if stream is None:
            return None
        return replace(stream, distribution=stream.distribution.scaled(clock.per(unit)))

    def scale_treatment(treatment: Treatment) -> Treatment:
        service = scale(treatment.service, "work")
        return replace(treatment, service=service, patience=scale(treatment.patience))

    def scale_station(station: Station) -> Station:
        shifts = shifts_in_ticks(station.keys.shifts, clock)
        return replace(
            station,
            keys=station.keys.model_copy(update={"shifts": shifts}),
            speeds=multiply_exactly(np.array(station.speeds), clock.pace).tolist(),
            treatments=list(map(scale_treatment, station.treatments)),
        )

    def scale_source(source: Source) -> Source:
        return replace(
            source,
            times=scale(source.times),
            services=scale(source.services, "work"),
            patiences=scale(source.patiences),
        )

    return replace(
        layout,
        stations=list(map(scale_station, layout.stations)),
        sources=list(map(scale_source, layout.sources)),
    )
