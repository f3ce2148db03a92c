"""Why the metrics of a queue or a network may mislead, and which of its keys change nothing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck.errors import Unstable
from crosscheck.formatting import number
from crosscheck.models.base.jobs import door_time
from crosscheck.models.base.model import Model
from crosscheck.models.base.overtime import Roster, warn_of_overtime
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import (
    Figures,
    IdleKeys,
    Warnings,
    as_figures,
    closed_spell_waited_through,
    door_warnings,
    is_piled_up,
    last_arrival_time,
    measured_cut,
    period_parts,
    shows_overload,
    warn_of_unfinished,
)
from crosscheck.models.queueing.keys import ROUTING_KEYS, ClassKeys, NetworkScenario, RunKeys
from crosscheck.models.queueing.layout import Layout, Route, Station
from crosscheck.models.queueing.overtaking import warn_of_overtaking
from crosscheck.models.queueing.theory.stability import refuse_overload
from crosscheck.models.queueing.theory.traffic import describe_station

DRAWN_KEYS = ("arrivals", "batch", "think", "service", "patience")
NO_QUEUE = "no job ever waits"
SMALL_LEAK = 0.045  # what probabilities can lose by being cut to two places, as in 6 times 0.16


@dataclass(frozen=True)
class QueueingWarnings(Warnings[RunKeys]):
    layout: Layout
    model: Model[Any]

    def about_metrics(self, metrics: Metrics) -> Iterator[str]:
        layout, run, figures = self.layout, self.scenario, as_figures(metrics)
        for source in layout.sources:
            yield from source.warnings
        yield from self.unusable_servers()
        if figures["arrivals"]:
            yield from self.overload(figures)
            yield from self.closed_shifts(figures)
            trial = Trial(self.model, self.trial_events)
            yield from warn_of_overtime(self.rosters(), run, figures, trial)
            yield from warn_of_overtaking(layout, trial)
        if figures["completed"]:
            yield from self.leaking_routes(figures)
        if layout.sources:
            classes = [("class", name) for name in layout.classes if layout.has_classes]
            parts = [*classes, *period_parts(layout.day(run))]
            yield from warn_of_unfinished(run, figures, measured_cut(run, figures), parts)
        arrivals_run_out = all(source.runs_out for source in layout.sources)
        yield from door_warnings(run, figures, arrivals_run_out, bool(layout.sources))
        if run.sample_every and figures["arrivals"] and not figures["samples"]:
            yield "no sample was taken before the run ended; lower sample_every"

    def unusable_servers(self) -> Iterator[str]:
        for station in self.layout.stations:
            capacity = station.keys.capacity
            if capacity and capacity < station.servers and not station.unlimited:
                yield (
                    f"{station.prefix}capacity ({capacity}) is below the number of "
                    f"servers ({station.servers}), so some can never work; it counts the jobs in "
                    "service too, so give the servers plus the places to wait"
                )

    def overload(self, figures: Figures) -> Iterator[str]:
        layout, run = self.layout, self.scenario
        last_arrival = last_arrival_time(figures)
        any_runs_out = any(source.runs_out for source in layout.sources)
        is_cut_short = run.close_after is not None or any_runs_out
        try:
            if last_arrival:
                refuse_overload(layout, last_arrival if is_cut_short else door_time(run))
        except Unstable as error:
            cause, _, remedy = str(error).partition("; ")
            yield f"{cause}; the means hold only for runs of this length; {remedy}"
            return
        if not all(source.population for source in layout.sources):
            yield from self.long_queues(figures)

    def long_queues(self, figures: Figures) -> Iterator[str]:
        """An overload that arithmetic cannot foresee, as behind a station that blocks, may show."""
        layout, initial_jobs = self.layout, self.layout.initial_jobs
        arrivals_vary = any(source.absolute for source in layout.sources)
        mean_batch = max(source.mean_batch for source in layout.sources)
        for station in layout.stations:
            prefix = self.metric_prefix(station)
            arrivals = figures[prefix + "arrivals"]
            lost = figures[prefix + "rejected"] + figures[prefix + "abandoned"]
            if not shows_overload(arrivals, lost, mean_batch):
                continue
            if station.shares:
                waiting = figures[prefix + "number_in_system"]
                excess = waiting - initial_jobs - station.servers
            else:
                waiting = figures[prefix + "number_in_queue"]
                excess = waiting - initial_jobs
            if is_piled_up(excess, arrivals, has_peaks=arrivals_vary or bool(station.keys.shifts)):
                yield (
                    f"on average {waiting / arrivals:.0%} of all the jobs of "
                    f"{describe_station(station)} were waiting at once, as under a load above 1; "
                    "the means hold only for runs of this length; add servers or shorten the "
                    "service"
                )

    def closed_shifts(self, figures: Figures) -> Iterator[str]:
        run = self.scenario
        end = run.stop_at or max(figures["end_time"], run.close_at or 0.0)
        for station in self.layout.stations:
            longest_wait = figures[self.metric_prefix(station) + "time_in_queue.max"]
            if length := closed_spell_waited_through(station.keys.shifts, end, longest_wait):
                yield (
                    "jobs were left waiting through a shift with no servers, "
                    f"{number(length)} long, which counts in their times; if they would not "
                    f"wait, keep a server on in {station.prefix}shifts, or give them a patience"
                )

    def rosters(self) -> Iterator[Roster]:
        for station in self.layout.stations:
            if station.keys.shifts:
                prefix = self.metric_prefix(station)
                servers = range(1, station.servers + 1)
                busy = [f"{prefix}server.{server}.utilization" for server in servers]
                key = f"{station.prefix}shifts"
                yield Roster(key, station.keys.shifts, f"{prefix}utilization", busy)

    def leaking_routes(self, figures: Figures) -> Iterator[str]:
        """Notice a class of initial jobs alone, whose only ways out look like slips of rounding."""
        layout = self.layout
        renewed = {job_class for source in layout.sources for job_class in source.job_classes}
        exits: defaultdict[int, list[Route | None]] = defaultdict(list)
        for visit in layout.visits():
            _, job_class = visit
            if job_class not in renewed and layout.treatment(visit).leaving:
                exits[job_class].append(layout.treatment(visit).route)
        for job_class, routes in exits.items():
            leaks = [route for route in routes if route and self.is_leak(route)]
            prefix = f"class.{layout.classes[job_class]}." if layout.has_classes else ""
            if len(leaks) < len(routes) or not figures[prefix + "completed"]:
                continue
            for route in leaks:
                yield (
                    f"{route.key}: the probabilities sum to {sum(route.probabilities):.12g}, and "
                    "the rest leave for good, so the initial jobs drain away; if they should go "
                    "round for ever, make the sum 1 and end the run with stop_at"
                )

    def is_leak(self, route: Route) -> bool:
        # With no stop_at, a lone `feedback = 0.99` is how the run is meant to end.
        may_be_closed = self.scenario.stop_at is not None or len(route.stations) > 1
        return may_be_closed and route.leaving < SMALL_LEAK

    def metric_prefix(self, station: Station) -> str:
        return f"station.{station.name}." if self.layout.is_network else ""

    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        layout, run = self.layout, self.scenario
        if run.stop_at is not None:
            if run.close_at is not None and run.close_at > run.stop_at:
                yield "close_at", "the run stops at stop_at before it"
            if run.run_until_close:
                yield "run_until_close", "stop_at ends the run"

        classes_at: dict[int, list[int]] = defaultdict(list)
        fed_by_others = set()
        for index, job_class in layout.visits():
            classes_at[index].append(job_class)
            for later, _ in layout.after((index, job_class)):
                if later != index:
                    fed_by_others.add(later)

        most_jobs = layout.most_jobs
        for index, station in enumerate(layout.stations):
            if index not in classes_at:
                table = station.prefix.removesuffix(".")
                yield table, "no job comes to it; give it arrivals, or route jobs to it"
                continue
            is_fed = index in fed_by_others
            for key, reason in idle_station_keys(station, classes_at[index], is_fed, most_jobs):
                if key in station.keys.model_fields_set:
                    yield station.prefix + key, reason
        yield from idle_class_keys(layout, run, [layout.stations[index] for index in classes_at])


def never_has_queue(station: Station, most_jobs: float) -> bool:
    """Say whether a server is always free, if the system never holds more than `most_jobs`."""
    keys = station.keys
    has_short_shift = any(shift.servers < station.servers for shift in keys.shifts)
    if has_short_shift or keys.discipline == "class_sharing":
        return False
    most_present = min(most_jobs, keys.capacity or inf)
    return station.unlimited or most_present <= station.servers


def idle_station_keys(
    station: Station, classes: list[int], is_fed: bool, most_jobs: float
) -> IdleKeys:
    """`classes` are those that visit the station. It `is_fed` if another station sends it jobs."""
    keys, no_queue = station.keys, never_has_queue(station, most_jobs)
    has_no_choice = station.servers == 1 or station.shares
    if keys.selection != "longest_idle" and has_no_choice:
        yield "selection", "there are no servers to choose among"
    if keys.discipline != "fifo":
        priorities = {station.treatments[job_class].priority for job_class in classes}
        if no_queue:
            yield "discipline", NO_QUEUE
        elif keys.discipline == "priority" and len(priorities) == 1:
            yield "discipline", "every job has the same priority; give the classes their own"
        elif keys.discipline == "class_sharing" and len(classes) == 1:
            yield "discipline", 'there is one class; use "processor_sharing" to share among jobs'
    if no_queue and keys.balking:
        yield "balking", NO_QUEUE
    if keys.capacity is not None and keys.capacity > most_jobs:
        yield "capacity", "there are never so many jobs"
    if keys.when_full == "block":
        if keys.capacity is None:
            yield "when_full", "there is no capacity, so the station is never full"
        elif not is_fed:
            yield "when_full", "only jobs from another station can be blocked, and none comes"


def idle_class_keys(layout: Layout, run: RunKeys, visited: list[Station]) -> IdleKeys:
    """Find the keys that a class can have, wherever they stand, that no job is treated by."""
    used: set[str] = set()
    patience_without_queue: set[str] = set()
    tables_with_priority: set[str] = set()  # by their prefixes
    most_jobs = layout.most_jobs
    for source in layout.sources:
        used.update(stream.key for stream in (source.times, source.batch) if stream)
    for visit in layout.visits():
        station, treatment = layout.station(visit), layout.treatment(visit)
        used.update(part.key for part in (treatment.service, treatment.route) if part)
        if treatment.patience and never_has_queue(station, most_jobs):
            patience_without_queue.add(treatment.patience.key)
        elif treatment.patience:
            used.add(treatment.patience.key)
        if station.keys.discipline == "priority":
            _, job_class = visit
            class_prefix = f"classes.{layout.classes[job_class]}."
            tables_with_priority |= {station.prefix, station.prefix + class_prefix, class_prefix}

    for prefix, keys in class_tables(run, visited):
        if keys.priority is not None and prefix not in tables_with_priority:
            yield prefix + "priority", 'priorities count only under discipline = "priority"'
        given = [prefix + key for key in DRAWN_KEYS if getattr(keys, key) is not None]
        routing = [prefix + key for key in ROUTING_KEYS if getattr(keys, key)]
        given += routing[-1:]  # A route is named after the last of its keys.
        for key in given:
            if key in used:
                continue
            if key in patience_without_queue:
                yield key, NO_QUEUE
            else:
                yield key, "each class that comes there has its own, or none comes"


def class_tables(run: RunKeys, stations: list[Station]) -> Iterator[tuple[str, ClassKeys]]:
    """Yield each table that can set a class's keys, with the prefix of those keys."""
    if isinstance(run, NetworkScenario):
        for name, keys in run.classes.items():
            yield f"classes.{name}.", keys
    for station in stations:
        yield station.prefix, station.keys
        for name, keys in station.keys.classes.items():
            yield f"{station.prefix}classes.{name}.", keys
