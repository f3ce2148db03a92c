"""The visits that a function recorded, beside those that the scenario expects."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from math import inf, ulp
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from crosscheck.checks.comparison.evidence import Sample
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import Fields, is_discrete, values_of
from crosscheck.formatting import number
from crosscheck.models.queueing.layout import Station, Treatment
from crosscheck.models.queueing.model import Queueing

TIME_FIELDS = {"arrival": "arrives", "start": "starts", "departure": "leaves"}  # with their verbs
TURNED_AWAY = ("rejected", "balked")
TOLERANCE = 1e-9  # relative, between a recorded time and one that is found by subtraction


class VisitKey(NamedTuple):
    job: int
    earlier_visits: int

    @property
    def previous(self) -> "VisitKey":
        return VisitKey(self.job, self.earlier_visits - 1)


class ExpectedVisit(NamedTuple):
    """The fields of a `VisitRecord`, with names in place of its codes, and the visit's key."""

    job: int
    class_: str
    station: str
    server: Any
    arrival: float
    start: Any
    departure: Any
    outcome: str
    work: Any
    resumed: Any
    finish: Any
    key: VisitKey

    @property
    def is_admitted(self) -> bool:
        return self.work is not None


class Event(NamedTuple):
    """An arrival, start or departure that the function recorded."""

    time: float
    verb: str
    visit: Fields


class Variate(NamedTuple):
    stream: str
    number: int  # from 1

    def __str__(self) -> str:
        return f"value number {self.number:,} of {self.stream!r}"


class Visits:
    """Both sides' visits by job, and what can be looked up in them.

    Throughout this package, `actual` is a visit as the function recorded it, which may lack any
    field but the job. `expected` is the same visit in the scenario.
    """

    def __init__(
        self, twin: ReferenceTwin, records: list[Fields], sample: Sample, reference: Sample
    ) -> None:
        """`records` are those of the function's `sample`, under the scenario's names for fields."""
        assert isinstance(twin.model, Queueing)
        self.twin, self.layout = twin, twin.model.layout
        self.sample, self.reference = sample, reference
        self.actual = dict(with_keys(records))
        self.preemptions = [each for each in reference.records if each["outcome"] == "preempted"]
        ended = [each for each in reference.records if each["outcome"] != "preempted"]
        self.expected = {
            key: ExpectedVisit._make([*record.values(), key]) for key, record in with_keys(ended)
        }
        self.complete_until = min(horizon(sample, records), horizon(reference, reference.records))

    def start_of(self, actual: Fields, expected: ExpectedVisit) -> Any:
        """Return when service started.

        If that is not recorded, it may show as another event one service time before the departure.
        """
        departure = actual.get("departure")
        abandons = actual.get("outcome") == "abandoned"
        if abandons and actual.get("start") is None:
            # Whether it gave up in service or beside an idle server, it did so after its turn.
            had_turn = or_never(expected.start) < or_never(departure)
            return expected.start if had_turn else None
        if "start" in actual:
            return actual["start"]
        if departure not in (None, expected.departure) and expected.is_admitted:
            event = self.event_at(departure - expected.work)
            if event:
                return event.time
        return expected.start

    def station_of(self, visit: ExpectedVisit) -> Station:
        return next(each for each in self.layout.stations if each.name == visit.station)

    def treatment_of(self, visit: ExpectedVisit) -> Treatment:
        return self.station_of(visit).treatments[self.layout.classes.index(visit.class_)]

    def expected_at(self, station: str) -> list[ExpectedVisit]:
        return [visit for visit in self.expected.values() if visit.station == station]

    def jobs_found(self, job: int, station: str, time: float) -> int:
        """Return how many other jobs a job finds if it comes to a station at that time."""
        return sum(
            other.job != job
            and (other.arrival, other.job) < (time, job)
            and time < or_never(other.departure)
            for other in self.expected_at(station)
        )

    def end_of_patience(self, visit: ExpectedVisit) -> float:
        stream = self.treatment_of(visit).patience
        if stream is None:
            return inf
        draws = sum(
            other.is_admitted
            and (other.arrival, other.job) <= (visit.arrival, visit.job)
            and self.treatment_of(other).patience == stream
            for other in self.expected.values()
        )
        patience = self.value_of(Variate(stream.name, draws))
        return float(visit.arrival + patience)

    def value_of(self, variate: Variate) -> float:
        values = values_of(self.twin.streams(), variate.stream)
        return next(islice(values, variate.number - 1, None))

    def find_variate(self, duration: float, clock: float) -> Variate | None:
        """Return the only variate that equals a duration, up to the rounding of the clock."""
        found: list[Variate] = []
        tolerance = 8 * ulp(clock)
        for stream, values in self.continuous_variates.items():
            errors = abs(values - duration)
            numbers = np.flatnonzero(errors <= tolerance) + 1
            found += [Variate(stream, each) for each in numbers.tolist()]
        return found[0] if len(found) == 1 else None

    @cached_property
    def continuous_variates(self) -> dict[str, Any]:
        """The values that the function drew, from each stream whose values do not repeat."""
        streams = self.twin.streams()
        return {
            name: np.fromiter(values_of(streams, name), float, self.sample.draws[name])
            for name, given in self.twin.inputs.items()
            if not is_discrete(given)
        }

    @cached_property
    def events(self) -> list[Event]:
        """The function's events by time. In one instant, departures lead and arrivals come last."""
        events = [
            Event(visit[field], verb, visit)
            for field, verb in reversed(TIME_FIELDS.items())
            for visit in self.actual.values()
            if visit.get(field) is not None
        ]
        return sorted(events, key=attrgetter("time"))

    def event_at(self, time: float, excluding: Fields | None = None) -> Event | None:
        earliest = time * (1 - TOLERANCE)
        latest = time * (1 + TOLERANCE)
        index = bisect_left(self.events, earliest, key=attrgetter("time"))
        for event in self.events[index : index + 4]:
            if event.time <= latest and event.visit is not excluding:
                return event
        return None

    def name(self, visit: Fields | ExpectedVisit) -> str:
        """Return "job 7", or in a network "job 7 at lathe"."""
        if isinstance(visit, ExpectedVisit):
            visit = visit._asdict()
        if self.layout.is_network and visit.get("station"):
            return f"job {visit['job']} at {visit['station']}"
        return f"job {visit['job']}"

    def describe_event(self, event: Event) -> str:
        return f"{self.name(event.visit)} {event.verb}"

    def describe_priority(self, visit: ExpectedVisit) -> str:
        """Return the facts by which a discipline may order a visit."""
        text = f"arrival {number(visit.arrival)}, work {number(visit.work)}"
        return f"{visit.class_}, {text}" if self.layout.has_classes else text

    def coincidence(self, time: float, excluding: Fields | None = None) -> str:
        """Return a clause such as ", just as job 7 leaves", if something happens at that time."""
        event = self.event_at(time, excluding)
        return f", just as {self.describe_event(event)}" if event else ""

    def origin_of(self, time: float, actual: Fields, expected: ExpectedVisit) -> str:
        """Return a clause that traces an unexpected time to another event or to a variate."""
        if clause := self.coincidence(time, actual):
            return clause
        for field, verb in TIME_FIELDS.items():
            since = actual.get(field, getattr(expected, field))
            if since is None or not since < time:
                continue
            if variate := self.find_variate(time - since, time):
                return f", which is {variate} after it {verb}"
        return ""


def with_keys(records: list[Fields]) -> Iterator[tuple[VisitKey, Fields]]:
    visits_so_far: Counter[int] = Counter()
    for record in records:
        job = record["job"]
        yield VisitKey(job, visits_so_far[job]), record
        visits_so_far[job] += 1


def horizon(sample: Sample, records: list[Fields]) -> float:
    """Return the time up to which a sample lacks no record."""
    if sample.complete:
        return inf
    return max(records[-1].get(field) or 0.0 for field in TIME_FIELDS)


def or_never(time: float | None) -> float:
    """Return a time that can be compared: what never happens comes after all else."""
    return inf if time is None else time
