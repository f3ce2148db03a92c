"""Which events the keys of a queue or a network allow."""

from collections import defaultdict
from math import inf

from crosscheck.models.base.possible import Event, Possible
from crosscheck.models.queueing.layout import Layout, Station, Visit


def possible_events(layout: Layout) -> Possible:
    possible: Possible = defaultdict(lambda: Event.NONE)
    most_present = _most_present(layout)
    for visit in layout.visits():
        _, job_class = visit
        at_station = f"station.{layout.station(visit).name}."
        of_class = f"class.{layout.classes[job_class]}."
        events = _events_of_visit(layout, visit, most_present)
        for prefix in ("", at_station, of_class, at_station + of_class):
            possible[prefix] |= events
    return dict(possible)


def _events_of_visit(layout: Layout, visit: Visit, most_present: float) -> Event:
    station = layout.station(visit)
    keys = station.keys
    room = keys.capacity or inf
    servers = min((shift.servers for shift in keys.shifts), default=station.most_served)
    events = Event.NONE
    if min(most_present, room) > servers and not station.shares:
        events |= Event.WAIT
        if layout.treatment(visit).patience or any(each.patiences for each in layout.sources):
            events |= Event.ABANDONMENT
    if most_present > room and (keys.when_full == "reject" or _is_entrance(layout, visit)):
        events |= Event.REJECTION
    if most_present > servers and any(keys.balking or ()):
        events |= Event.REJECTION | Event.BALKING
    if any(_can_block(layout.station(later), most_present) for later in layout.after(visit)):
        events |= Event.BLOCKING
    if most_present == inf and room >= station.servers:
        events |= Event.ANY_NUMBER_BUSY
    return events


def _is_entrance(layout: Layout, visit: Visit) -> bool:
    index, _ = visit
    return any(source.station == index for source in layout.sources)


def _can_block(station: Station, most_present: float) -> bool:
    return station.keys.when_full == "block" and most_present > (station.keys.capacity or inf)


def _most_present(layout: Layout) -> float:
    """Return a bound on the number of jobs that are present at once."""
    station = layout.stations[0]
    if len(layout.stations) > 1 or len(layout.sources) != 1 or layout.most_jobs < inf:
        return layout.most_jobs
    (source,) = layout.sources
    treatment = layout.treatment(source.first_visit)
    comes_singly = not (source.absolute or source.batch or layout.initial_jobs)
    is_served_plainly = not (treatment.route or station.keys.shifts or station.shares)
    if not (comes_singly and is_served_plainly and treatment.service):
        return inf
    # Nobody waits if each job has left by the time that its server's turn comes round again.
    longest_service = treatment.service.distribution.high / min(station.speeds)
    shortest_turn = station.servers * source.times.distribution.low
    return station.servers if longest_service <= shortest_turn else inf
