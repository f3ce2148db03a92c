"""From a layout to the plan that a twin runs. The twins' plans are alike, so one builder serves."""

import itertools
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from crosscheck.models.base.jobs import Stream, earliest_end, or_infinite
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Route, Source, Station, Treatment
from crosscheck.streams import Input

SAMPLE_TIMES = "sample_times"


def inputs(layout: Layout, run: RunKeys) -> dict[str, Input]:
    """Return the streams. The first of each kind has the Lehmer number that the book gives it."""
    treatments = [treatment for station in layout.stations for treatment in station.treatments]
    arrivals = [source.times for source in layout.sources]
    services = [treatment.service for treatment in treatments if treatment.service]
    routes = [treatment.route for treatment in treatments if treatment.route]
    routings = [route.uniforms for route in routes if route.uniforms]
    lehmer_numbers = {}
    for number, streams in enumerate((arrivals, services, routings)):
        if streams:
            lehmer_numbers[streams[0].name] = number
    may_end = {source.times.name for source in layout.sources if not source.population}

    found = {}
    for stream in (*arrivals, *services, *routings, *other_streams(layout)):
        if stream is not None:
            name = stream.name
            found[name] = Input(stream.distribution, lehmer_numbers.get(name), ends=name in may_end)
    if run.sample_every is not None:
        found[SAMPLE_TIMES] = Input(run.sample_every, running=True)
    return found


def other_streams(layout: Layout) -> Iterator[Stream | None]:
    for station in layout.stations:
        yield from station.uniforms.values()
        yield from (treatment.patience for treatment in station.treatments)
    for source in layout.sources:
        yield from (source.batch, source.classes, source.services, source.patiences)


def thresholds(route: Route) -> list[float]:
    """Return the running totals of a route's probabilities, which a uniform is compared with."""
    totals = list(itertools.accumulate(route.probabilities))
    if route.leaving:
        return totals
    # Rounding must not open a way out that the scenario does not have.
    return [1.0 if total == totals[-1] else total for total in totals]


def build(layout: Layout, run: RunKeys, plan: ModuleType, variates: Callable[[str], Any]) -> Any:
    """Return a NetworkPlan from a twin's `plan` module, drawing on `variates(stream name)`."""

    def drawn(stream: Stream | None) -> Any:
        return variates(stream.name) if stream else None

    def route(given: Route | None) -> Any:
        if given is None:
            return None
        return plan.Route(given.stations, thresholds(given), drawn(given.uniforms))

    def treatment(given: Treatment) -> Any:
        service, patience = drawn(given.service), drawn(given.patience)
        return plan.Treatment(service, patience, route(given.route), given.priority)

    def station(given: Station) -> Any:
        keys = given.keys
        return plan.StationPlan(
            treatments=[treatment(each) for each in given.treatments],
            speeds=given.speeds,
            selection=keys.selection if not given.unlimited else "longest_idle",
            selection_uniforms=drawn(given.uniforms.get("selection")),
            discipline=keys.discipline,
            discipline_uniforms=drawn(given.uniforms.get("discipline")),
            preemption=None if given.unlimited else keys.preemption,
            capacity=keys.capacity,
            blocks=keys.when_full == "block" and keys.capacity is not None,
            shifts=[(shift.servers, shift.length) for shift in keys.shifts] or None,
            balking=keys.balking,
            balking_uniforms=drawn(given.uniforms.get("balking")),
            initial_jobs=keys.initial_jobs,
            initial_class=given.initial_class,
            unlimited=given.unlimited,
        )

    def source(given: Source) -> Any:
        return plan.SourcePlan(
            station=given.station,
            job_class=given.job_class,
            times=drawn(given.times),
            absolute=given.absolute,
            population=given.population,
            batch=drawn(given.batch),
            classes=drawn(given.classes),
            services=drawn(given.services),
            patiences=drawn(given.patiences),
        )

    return plan.NetworkPlan(
        stations=[station(given) for given in layout.stations],
        sources=[source(given) for given in layout.sources],
        arrivals_first=run.ties == "arrivals_first",
        close_at=or_infinite(run.close_at),
        close_after=run.close_after,
        stop_at=or_infinite(run.stop_at),
        run_until=earliest_end(run),
        warmup=run.warmup,
        target=or_infinite(run.target),
        sample_times=None if run.sample_every is None else variates(SAMPLE_TIMES),
        periods=layout.day(run),
        job_limit=run.job_limit,
    )
