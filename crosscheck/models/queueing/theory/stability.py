"""Finding a station that is certain to be overloaded, whether or not a formula applies.

The test errs on the safe side. It counts only the work that is sure to come, and sets it against
the most work that the servers could do.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from crosscheck.errors import Unstable
from crosscheck.models.base.length import gaps_in
from crosscheck.models.queueing.layout import Layout, Source, Station, Visit
from crosscheck.models.queueing.length import mean_gap
from crosscheck.models.queueing.theory.traffic import (
    Moves,
    Rates,
    describe_station,
    reached,
    routing,
    visit_rates,
)
from crosscheck.streams import Distribution, Timetable
from crosscheck.streams.properties import second_moment

NEARLY_ONE = 1 - 1e-12  # what a load or a probability of 1 may come to, after rounding
FEWEST_GIVEN_ARRIVALS = 30  # a shorter list of arrivals says little about the load


def overload_error(station: Station, load: float) -> Unstable:
    return Unstable(
        f"unstable: the load on {describe_station(station)} is {load:.6g}, and at 1 or more its "
        "queue grows without end, so there is no steady state; add servers or shorten the service"
    )


def refuse_overload(layout: Layout, horizon: float = math.inf) -> None:
    """Raise Unstable if the jobs that cannot be lost are alone too many for some station.

    Timetables and shifts count up to the `horizon`, when jobs stop coming.
    """
    logged_services = {
        (source.station, job_class): source.services
        for source in layout.sources
        for job_class in source.job_classes
    }
    # For each station, the service time of each class, and the work that it brings in unit time.
    services: dict[int, list[Distribution]] = defaultdict(list)
    work: dict[int, list[float]] = defaultdict(list)
    for visit, rate in certain_rates(layout, horizon).items():
        index, _ = visit
        service = logged_services.get(visit) or layout.treatment(visit).service
        if service and not layout.stations[index].unlimited:
            services[index].append(service.distribution)
            work[index].append(rate * service.distribution.mean)

    random_arrivals = all(is_random(source.times.distribution) for source in layout.sources)
    for index in sorted(work):
        station = layout.stations[index]
        most_work = most_work_done(station, services[index], horizon)
        load = gaps_in(math.fsum(work[index]), most_work)
        if station.keys.discipline == "class_sharing":  # a class never has more than one server
            load = max(load, max(work[index]) / station.speeds[0])
        # Without randomness, a station can keep up with a load of exactly 1.
        has_randomness = random_arrivals or any(map(is_random, services[index]))
        limit = NEARLY_ONE if has_randomness else 1 / NEARLY_ONE
        if load >= limit:
            raise overload_error(station, load)


def is_random(times: Distribution) -> bool:
    """Say whether times are drawn, as opposed to constant or given in a list."""
    return times.variance != 0 and times.length is None


def certain_rates(layout: Layout, horizon: float) -> Rates:
    """Return the rates of visits by jobs that cannot have been lost on the way, or there."""
    entry_stations = {source.station for source in layout.sources}
    with_logged_patience = {source.station for source in layout.sources if source.patiences}
    moves_after = routing(layout)

    def loses_none(visit: Visit) -> bool:
        index, _ = visit
        if layout.treatment(visit).patience or index in with_logged_patience:
            return False
        keys = layout.stations[index].keys
        # A full station can block only the jobs that come from another station.
        blocks = keys.when_full == "block" and index not in entry_stations
        return keys.capacity is None or blocks

    def certain_moves(visit: Visit) -> Moves:
        return [(later, chance) for later, chance in moves_after(visit) if loses_none(later)]

    def is_way_out(visit: Visit) -> bool:
        staying = sum(chance for _, chance in certain_moves(visit))
        return staying < NEARLY_ONE

    entering: Rates = defaultdict(float)
    for source in layout.sources:
        visit = (source.station, source.job_class)
        rate = arrival_rate(layout, source, horizon)
        balking = layout.stations[source.station].keys.balking or [0.0]
        least_joining = 1 - max(balking)
        if loses_none(visit) and least_joining and rate and not source.classes:
            entering[visit] += least_joining * source.mean_batch * rate

    trapped = set(layout.never_reaching(is_way_out))
    trapped.intersection_update(reached(entering, certain_moves))
    if trapped:
        index, _ = min(trapped)
        station = describe_station(layout.stations[index])
        raise Unstable(f"unstable: jobs that reach {station} never leave, and more keep coming")
    return visit_rates(entering, certain_moves)


def arrival_rate(layout: Layout, source: Source, horizon: float) -> float:
    """Return a source's mean rate up to the horizon, or 0 if it has none of its own."""
    times = source.times.distribution
    is_short_list = times.length and times.length < FEWEST_GIVEN_ARRIVALS
    if source.population or not times.mean or is_short_list:
        return 0.0
    if isinstance(times, Timetable):
        return mean_level(times.rates, [times.every] * len(times.rates), horizon)
    if times.length:
        last_arrival = times.length * mean_gap(layout, source)
        return (times.length - 1) / max(last_arrival, horizon)
    return 1 / times.mean


def mean_level(levels: Sequence[float], lengths: Sequence[float], horizon: float) -> float:
    """Return the mean, up to the horizon, of levels that hold for these lengths and repeat."""
    ends = np.cumsum([0.0, *lengths])
    areas = np.cumsum([0.0, *np.multiply(levels, lengths)])
    if horizon == math.inf:
        return float(areas[-1] / ends[-1])
    cycles, rest = divmod(horizon, ends[-1])
    area = cycles * areas[-1] + np.interp(rest, ends, areas)
    return float(area) / horizon


def most_work_done(station: Station, services: list[Distribution], horizon: float) -> float:
    """Return a bound on the work that a station can do in a unit of time."""
    all_on_duty = math.fsum(station.speeds)
    shifts = station.keys.shifts
    if not shifts:
        return all_on_duty
    servers = [shift.servers for shift in shifts]
    lengths = [shift.length for shift in shifts]
    on_shift = max(station.speeds) * mean_level(servers, lengths, horizon)

    # A server that goes off duty finishes its job. Lorden's inequality bounds what is left of it.
    work_left = sum(second_moment(service) / service.mean for service in services if service.mean)
    changes = zip(servers, servers[1:] + servers[:1], strict=True)
    going_off_duty = sum(before - after for before, after in changes if before > after)
    cycle = sum(lengths)
    overtime = going_off_duty * work_left / cycle if going_off_duty else 0.0
    return min(all_on_duty, on_shift + overtime)
