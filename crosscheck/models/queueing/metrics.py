"""The metrics of queues and networks, from either twin's totals."""

import functools
from typing import Any, TypeVar

import numpy as np

from crosscheck.metrics import formulas
from crosscheck.metrics.formulas import Formula, add_metrics, job_totals
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Station
from crosscheck.models.queueing.totals import (
    MAXIMA,
    ClassTally,
    StationTotals,
    Tally,
    Totals,
    VisitTally,
)

T = TypeVar("T", bound=Tally)

# What jobs, visits and periods all have.
OUTCOMES = (
    *formulas.COUNTS,
    *formulas.MEANS_PER_JOB,
    Formula("time_in_queue.max", "longest_queue_time", "one_if_any_completed"),
    Formula("service_time", "service_time", "measured_completed"),
    *formulas.TIME_AVERAGES,
    *formulas.LOSSES,
)
BALKED = Formula("balked", "balked")
QUEUE = (formulas.LONGEST_QUEUE, Formula("probability_of_wait", "delayed", "admitted"))
SAMPLES = (
    Formula("samples", "samples"),
    Formula("sampled_number_in_system", "sampled_jobs", "samples"),
)
SERVER = (
    Formula("utilization", "busy_time", "span"),
    Formula("service_time", "service_time", "completed"),
    Formula("share", "completed", "completed_by_all"),
)


class Tabulator:
    """Works out a scenario's metrics. Those of features that it does not use are left out."""

    def __init__(self, layout: Layout, run: RunKeys) -> None:
        self.layout = layout
        outcomes = list(OUTCOMES)
        if any(station.keys.balking for station in layout.stations):
            outcomes.append(BALKED)
        if any(station.keys.when_full == "block" for station in layout.stations):
            outcomes.append(formulas.TIME_BLOCKED)
        if run.warmup:
            outcomes += formulas.MEASURED_COUNTS
        of_whole_jobs = [formulas.SHARE_WAITING]
        if run.target is not None:
            of_whole_jobs.append(formulas.SERVED_WITHIN_TARGET)
        samples = SAMPLES if run.sample_every is not None else ()

        self.of_visits = [*outcomes, *QUEUE]
        self.of_station = [*self.of_visits, formulas.UTILIZATION]
        self.of_class = [*self.of_visits, *of_whole_jobs]
        self.of_system = [*self.of_class, formulas.UTILIZATION, *formulas.WHOLE_RUN, *samples]
        self.of_period = [*outcomes, *of_whole_jobs, formulas.LONGEST_QUEUE, formulas.UTILIZATION]
        # The pairs of a station and a class that have metrics of their own.
        self.visits = sorted(layout.visits()) if layout.is_network and layout.has_classes else []

    def metrics(self, totals: Totals) -> Metrics:
        layout, stations, span = self.layout, totals["stations"], totals["span"]
        metrics: Metrics = {}
        add_metrics(metrics, "", self.of_system, system_totals(totals))

        if layout.has_classes:
            for index, name in enumerate(layout.classes):
                visits = added([station["visits"][index] for station in stations])
                of_class = journey_totals(totals["jobs"][index], visits, span)
                add_metrics(metrics, f"class.{name}.", self.of_class, of_class)

        for station, sums in zip(layout.stations, stations, strict=True):
            prefix = ""
            if layout.is_network:
                prefix = f"station.{station.name}."
                add_metrics(metrics, prefix, self.of_station, station_totals(sums, span))
            add_server_metrics(metrics, prefix, station, sums, span)

        for index, job_class in self.visits:
            prefix = f"station.{layout.stations[index].name}.class.{layout.classes[job_class]}."
            visits = stations[index]["visits"][job_class]
            add_metrics(metrics, prefix, self.of_visits, tally_totals(visits, span))

        for number, period in enumerate(totals["periods"], 1):
            of_period = tally_totals(period, period["span"])
            add_metrics(metrics, f"period.{number}.", self.of_period, of_period)
        return metrics


def tally_totals(tally: Tally, span: float) -> dict[str, Any]:
    """Return what the formulas need of some jobs, some visits, or a period."""
    totals = job_totals(tally, span)
    totals["system_time"] = tally["queue_time"] + tally["service_time"] + tally["blocked_time"]
    return totals


def journey_totals(jobs: ClassTally, visits: VisitTally, span: float) -> dict[str, Any]:
    """Return what the formulas need of whole jobs, some of which is tallied only by visit."""
    totals = tally_totals(jobs, span)
    totals["present_area"] = visits["present_area"]
    totals["waiting_area"] = visits["waiting_area"]
    totals["admitted"] = visits["admitted"]
    totals["delayed"] = visits["delayed"]
    return totals


def station_totals(station: StationTotals, span: float) -> dict[str, Any]:
    totals = tally_totals(added(station["visits"]), span)
    totals["most_waiting"] = station["most_waiting"]
    totals["busy_area"] = busy_area(station)
    totals["duty_area"] = station["duty_area"]
    return totals


def system_totals(run: Totals) -> dict[str, Any]:
    stations = run["stations"]
    visits = added([tally for station in stations for tally in station["visits"]])
    totals = journey_totals(added(run["jobs"]), visits, run["span"])
    totals.update(run)  # for the end, the last arrival, the samples and the longest queue
    totals["busy_area"] = sum(map(busy_area, stations))
    totals["duty_area"] = sum([station["duty_area"] for station in stations])
    return totals


def add_server_metrics(
    metrics: Metrics, prefix: str, station: Station, sums: StationTotals, span: float
) -> None:
    """Add the metrics of each server of a station, and the share of time that K are busy."""
    busy, completed, service = sums["server_busy"], sums["server_completed"], sums["server_service"]
    if station.shares and station.servers == 1:
        # Under sharing the twins keep nothing by server, but a lone server does all the work.
        visits = added(sums["visits"])
        busy = [busy_area(sums)]
        completed = [visits["measured_completed"]]
        service = [visits["service_time"]]

    totals = {"span": span, "completed_by_all": sum(completed)}
    for index, count in enumerate(completed):
        totals["completed"] = count
        totals["busy_time"] = busy[index]
        totals["service_time"] = service[index]
        add_metrics(metrics, f"{prefix}server.{index + 1}.", SERVER, totals)
    for count, time in enumerate(sums["busy_times"]):
        metrics[f"{prefix}servers_busy.{count}"] = ratio(time, span)


def busy_area(station: StationTotals) -> float:
    """Return the integral over time of the number of busy servers."""
    return sum([count * time for count, time in enumerate(station["busy_times"])])


def added(tallies: list[T]) -> T:
    """Return the tally of several together: the sum of each sum, and the largest maximum."""
    if len(tallies) == 1:
        return tallies[0]
    parts: list[Any] = tallies
    total: Any = {}
    for key in parts[0]:
        values = [part[key] for part in parts]
        if key not in MAXIMA:
            total[key] = sum(values)
        elif isinstance(values[0], np.ndarray):  # a column, with a value for each of many runs
            total[key] = functools.reduce(np.maximum, values)
        else:
            total[key] = max(values)
    return total  # type: ignore[no-any-return]
