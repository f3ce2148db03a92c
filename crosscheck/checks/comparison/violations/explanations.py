"""For each way in which a visit can differ, the rule that is violated and the evidence in words."""

from itertools import accumulate

import numpy as np

from crosscheck.checks.comparison.evidence import Durations, Sample, Violation
from crosscheck.checks.comparison.twin import Fields
from crosscheck.checks.comparison.violations.visits import (
    TURNED_AWAY,
    ExpectedVisit,
    Variate,
    VisitKey,
    Visits,
    or_never,
)
from crosscheck.formatting import counted, number
from crosscheck.models.queueing.invariants import admission, order, paths, servers, sources, work
from crosscheck.models.queueing.layout import Route


def missing_visit(visits: Visits, expected: ExpectedVisit) -> Violation:
    job, arrival = visits.name(expected), number(expected.arrival)
    if expected.key.earlier_visits:
        text = f"{job} should arrive at {arrival}, by its route, and has no such visit"
        return wrong_route(visits, expected.key, text)
    waits = expected.start != expected.arrival
    if waits and (violation := wrong_draw_rate(visits, "patience")):
        return violation
    text = f"{job} has no record. It comes at {arrival} to find {jobs_found(visits, expected)}, "
    text += f"and should be {expected.outcome} at {number(expected.departure)}. "
    text += why_missing(visits, expected)
    return wrong_draw_rate(visits, "balking") or Violation(paths.Conservation.title, text)


def why_missing(visits: Visits, expected: ExpectedVisit) -> str:
    if expected.start is not None:
        deadline = visits.end_of_patience(expected)
        if expected.start < deadline < expected.finish:
            return (
                f"Its patience runs out at {number(deadline)}{visits.coincidence(deadline)}, "
                "during its service, so it may be giving up after that has begun"
            )
    for preemption in visits.preemptions:
        if preemption["job"] == expected.job:
            return f"It is preempted at {number(preemption['departure'])}, so it may be lost then"
    if visits.sample.complete:
        for source in visits.layout.sources:
            stream = source.times.name
            draws = visits.sample.draws[stream]
            if 0 < draws < visits.reference.draws[stream] / 4:
                return (
                    f"Only {counted(draws, 'value')} of {stream!r} are ever drawn, so the process "
                    "that brings jobs ends or is stuck"
                )
    return "It never comes, leaves unserved, or is not recorded"


def jobs_found(visits: Visits, expected: ExpectedVisit) -> str:
    count = visits.jobs_found(expected.job, expected.station, expected.arrival)
    return f"{counted(count, 'job')} there"


def extra_visit(visits: Visits, key: VisitKey) -> Violation:
    actual = visits.actual[key]
    job = visits.name(actual)
    if actual == visits.actual.get(key.previous):
        return Violation(paths.Conservation.title, f"{job} is recorded twice")
    if previous := visits.expected.get(key.previous):
        text = f"{job} makes a visit after it should have left the system, at "
        return wrong_route(visits, key, text + number(previous.departure))
    arrival, close_at = actual.get("arrival"), visits.twin.model.scenario.close_at
    if or_never(close_at) < (arrival or 0):
        text = f"{job} comes at {number(arrival)}, after the door has closed at {number(close_at)}"
    else:
        text = f"{job} comes, and the scenario has no such job"
    return Violation(sources.Door.title, text)


def overlapping_visits(visits: Visits, earlier: Fields, later: Fields) -> Violation:
    both = " and ".join(
        f"{visits.name(visit)} from {number(visit['arrival'])} to {number(visit['departure'])}"
        for visit in (earlier, later)
    )
    if any(each.route for station in visits.layout.stations for each in station.treatments):
        text = f"two visits overlap: {both}. One is started and not waited for, or an arrival is "
        return Violation(paths.Routes.title, text + "recorded wrongly")
    if earlier["arrival"] == later["arrival"]:
        return Violation(paths.Conservation.title, f"one visit is recorded twice: {both}")
    text = f"two jobs have one number: {both}. Two sources count apart, or one is started twice"
    return Violation(sources.Arrivals.title, text)


def wrong_arrival(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    arrival = actual["arrival"]
    coincidence = visits.coincidence(arrival, actual)
    text = f"{visits.name(expected)} arrives at {number(arrival)}, "
    text += f"and is due at {number(expected.arrival)}"
    if expected.key.earlier_visits:
        text += ", when its last visit ends"
        if arrival > expected.arrival and coincidence:
            text += ". It waits for something between the two, and goes on"
            text += coincidence.lstrip(",")
        return Violation(paths.Routes.title, text)

    job_before = VisitKey(expected.job - 1, 0)
    visit_before = visits.expected.get(job_before)
    gap_start = visit_before.arrival if visit_before else 0.0
    gap = expected.arrival - gap_start
    comes_with_job_before = arrival == visits.actual.get(job_before, {}).get("arrival")
    all_sources = visits.layout.sources
    has_batches = any(source.batch for source in all_sources)
    if has_batches and (not gap or comes_with_job_before):
        text += f", so a batch is too {'large' if gap else 'small'}, or does not come all at once"
    elif len(all_sources) == 1 and not all_sources[0].population:
        event = visits.event_at(arrival - gap)
        if gap and event:
            text += f". That is one gap after {visits.describe_event(event)}, "
            text += "so the source waits for that"
    else:
        text += coincidence
    return Violation(sources.Arrivals.title, text, Durations(arrival - gap_start, gap))


def wrong_station_or_class(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    if actual.get("station", expected.station) != expected.station:
        field, right = "station", expected.station
    else:
        field, right = "class", expected.class_
    text = f"at {number(expected.arrival)}, job {expected.job} has the {field} {actual[field]!r}, "
    return wrong_route(visits, expected.key, text + f"where the rules give {right!r}")


def wrong_admission(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    outcome = actual.get("outcome", "completed")
    someone_balks = "balked" in (outcome, expected.outcome)
    if someone_balks and (violation := wrong_draw_rate(visits, "balking")):
        return violation
    text = f"{visits.name(expected)} comes at {number(expected.arrival)} "
    text += f"to find {jobs_found(visits, expected)}, and is "
    if outcome in TURNED_AWAY:
        right = expected.outcome if expected.outcome in TURNED_AWAY else "admitted"
        return Violation(admission.Refusals.title, f"{text}{outcome}, not {right}")
    if actual.get("departure") == expected.arrival:
        text += f"{expected.outcome}, but is recorded as completed. Record its outcome, or nothing"
        return Violation(paths.Conservation.title, text)
    invariant = admission.Capacity if expected.outcome == "rejected" else admission.Refusals
    return Violation(invariant.title, f"{text}let in, when it should be {expected.outcome}")


def early_start(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    start = visits.start_of(actual, expected)
    text = f"{visits.name(expected)} starts at {number(start)}"
    for other in visits.expected_at(expected.station):
        if start in (other.start, other.resumed):
            text += f", when it is the turn of job {other.job}"
            if other.start != start:
                text += ", which was preempted"
            priorities = map(visits.describe_priority, (expected, other))
            return Violation(order.Discipline.title, f"{text} ({' against '.join(priorities)})")
    if visits.station_of(expected).keys.shifts:
        rule, which = servers.Shifts.title, "every server on duty"
    else:
        rule, which = servers.OneJobEach.title, "every server"
    text += f", when {which} is taken{visits.coincidence(start, actual)}"
    text += ". A server is released too soon or not waited for, or there are too many"
    return Violation(rule, text)


def late_start(visits: Visits, actual: Fields, expected: ExpectedVisit, time: float) -> Violation:
    """`time` is when service should have started."""
    start = visits.start_of(actual, expected)
    text = f"{visits.name(expected)} should start at {number(time)}, and "
    hint = "A server is kept, or not called on"
    if start is None:
        text += "never does"
    else:
        origin = visits.origin_of(start, actual, expected)
        text += f"waits until {number(start)}{origin}"
        if event := visits.event_at(start, actual):
            if event.visit.get("station", expected.station) != expected.station:
                hint = "A server is kept when its job moves on, "
                hint += "or the two stations share a resource"
        elif origin:
            hint = "It waits for that timeout to run out first"
        elif is_whole(start) and not is_whole(time):
            hint = "That is a round time, as when the queue is looked at only at fixed steps"
    if any(each["departure"] == time == expected.arrival for each in visits.preemptions):
        return Violation(order.Preemption.title, f"{text}. It should preempt a less urgent job")
    return Violation(servers.NoIdling.title, f"{text}. {hint}")


def is_whole(time: float) -> bool:
    return time % 1 == 0


def wrong_server(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    text = f"{visits.name(expected)} gets server {actual['server']}, and not {expected.server}"
    return Violation(order.Selection.title, text)


def wrong_abandonment(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation:
    abandons, departure = actual.get("outcome") == "abandoned", actual.get("departure")
    text = f"{visits.name(expected)} arrives at {number(expected.arrival)} and "
    text += f"abandons at {number(departure)}" if abandons else "waits on"
    is_after_start = or_never(expected.start) < or_never(departure)
    if abandons and is_after_start:
        text += f", though by the rules its service began at {number(expected.start)}"
        return Violation(admission.Patience.title, text)
    waits = None
    if expected.outcome == "abandoned":
        text += f", though its patience runs out at {number(expected.departure)}"
        if abandons and departure:
            waits = Durations(departure - expected.arrival, expected.departure - expected.arrival)
    else:
        text += ", before its patience has run out"
    return wrong_draw_rate(visits, "patience") or Violation(admission.Patience.title, text, waits)


def wrong_service(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Violation | None:
    job, departure = visits.name(expected), actual["departure"]
    leaves = f"leaves at {number(departure)}{visits.origin_of(departure, actual, expected)}, "
    leaves += f"and not at {number(expected.departure)}"
    if expected.finish != expected.departure:
        return Violation(admission.Blocking.title, f"{job} is to be blocked, and {leaves}")
    if expected.resumed != expected.start:
        text = f"{job} is preempted, is due to go on at {number(expected.resumed)}, and {leaves}"
        return Violation(work.Work.title, text)

    service = Durations(departure - expected.start, expected.finish - expected.start)
    used = visits.find_variate(service.actual, departure)
    right = visits.find_variate(expected.work, departure)
    if used and right and used != right:
        text = f"{job} is served for {used}, and should be for number {right.number:,}"
        if used.stream != right.stream:
            text += f" of {right.stream!r}. "
            text += "It takes the wrong stream, or that timeout ends its service"
            return Violation(work.Work.title, text, service)
        reason = why_that_variate(visits, expected, service.actual, used)
        return Violation(None, f"{text}. {reason}", service)
    arrived = [each for each in visits.expected.values() if each.arrival <= expected.arrival]
    some_turned_away = not all(each.is_admitted for each in arrived)
    if some_turned_away and not right and (violation := wrong_draw_rate(visits, "service")):
        return violation
    if "start" not in actual:
        return None  # Its wait may be what is wrong.
    text = f"{job} starts at {number(expected.start)} with {number(expected.work)} of work, and "
    return Violation(work.Work.title, text + leaves, service)


def why_that_variate(
    visits: Visits, expected: ExpectedVisit, service_time: float, used: Variate
) -> str:
    """Name the habit of drawing that would give a visit this other value of its own stream."""
    previous = visits.expected.get(expected.key.previous)
    if previous and np.isclose(previous.work, service_time):
        return "That is the time of its last visit, and each visit draws its own"
    at_station = visits.expected_at(expected.station)
    of_class = [visit for visit in at_station if visit.class_ == expected.class_]
    admissions = [visit.is_admitted for visit in at_station if visit.arrival <= expected.arrival]
    for group in at_station, of_class:
        arrivals = sum(visit.arrival <= expected.arrival for visit in group)
        if used.number == arrivals and not all(admissions):
            return "That fits a draw for those who are turned away too, who should draw nothing"
        started = [visit for visit in group if or_never(visit.start) <= expected.start]
        if used.number == len(started):
            return "That fits a draw when service starts, and the rules draw on admission"
    if used.number == 2 * sum(admissions):
        return "That fits two draws for each job"
    return "Look for a draw too many or too few, or a value that jobs share"


def wrong_draw_rate(visits: Visits, kind: str) -> Violation | None:
    """Find that a kind of stream is drawn from at a rate that no other fault would explain."""
    arrival_streams = [source.times.name for source in visits.layout.sources]

    def draws_per_arrival(sample: Sample) -> float:
        arrivals = sample.total_draws(*arrival_streams)
        return sample.total_draws(kind) / max(arrivals, 1)

    actual, expected = draws_per_arrival(visits.sample), draws_per_arrival(visits.reference)
    if kind == "patience":
        error = abs(actual - expected)
        if not actual or error <= 0.1 * expected:
            return None
    else:
        # The rate depends on the queue, unless everyone draws.
        everyone_draws = abs(actual - 1) < 0.005
        if not everyone_draws or expected >= 0.97:
            return None
    text = f"{kind!r} is drawn {actual:.2f} times for each arrival, and by the rules "
    text += f"{expected:.2f} times, so jobs get each other's values. See who draws, and when"
    return Violation(None, text)


def wrong_route(visits: Visits, key: VisitKey, text: str) -> Violation:
    """Add to the `text` of a routing fault how the job's route should have been chosen."""
    previous = visits.expected.get(key.previous)
    if previous and (route := visits.treatment_of(previous).route):
        if route.uniforms is None:
            text += describe_shortest_queue(visits, previous, route)
        elif not visits.layout.has_classes:
            text += describe_random_route(visits, previous, route, route.uniforms.name)
            text += describe_surplus_draws(visits, previous, route.uniforms.name)
    return Violation(paths.Routes.title, text)


def describe_shortest_queue(visits: Visits, ended: ExpectedVisit, route: Route) -> str:
    names = [visits.layout.stations[index].name for index in route.stations]
    lengths = [f"{name} has {visits.jobs_found(ended.job, name, ended.finish)}" for name in names]
    text = ". It should join the shortest queue as it leaves, those in service included: "
    return text + ", ".join(lengths)


def describe_random_route(visits: Visits, ended: ExpectedVisit, route: Route, stream: str) -> str:
    stations = visits.layout.stations
    routed_so_far = sum(
        other.outcome == "completed" and (other.finish, other.job) <= (ended.finish, ended.job)
        for other in visits.expected_at(ended.station)
    )
    uniform = visits.value_of(Variate(stream, routed_so_far))
    choices = []
    for index, threshold in zip(route.stations, accumulate(route.probabilities), strict=True):
        destination = stations[index].name if len(stations) > 1 else "another visit"
        choices.append(f"{destination} if below {number(threshold)}")
    text = f". Its number from {stream!r} is {number(uniform, digits=3)}, "
    return text + f"and the rules send it to {', '.join(choices)}"


def describe_surplus_draws(visits: Visits, ended: ExpectedVisit, stream: str) -> str:
    """Say so if the function draws clearly more than one routing number for each visit."""
    draws = visits.sample.draws
    if visits.sample.complete:
        default = visits.layout.stations[0].name
        stations = [visit.get("station", default) for visit in visits.actual.values()]
        count = stations.count(ended.station)
    else:  # Its draws go further than the records that were kept.
        service = visits.treatment_of(ended).service
        count = draws[service.name] if service else 0
    plausible = 1.1 * count + 1
    if count <= 100 or draws[stream] <= plausible:
        return ""
    text = f". It draws {draws[stream]:,} of these for {count:,} visits, "
    return text + "and each visit should draw one"
