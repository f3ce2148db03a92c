"""Finding the first rule of queues that a function's own records violate.

The function's visits are paired with the scenario's, and the earliest event that differs is found.
Until then both systems are in one state, which the scenario's records give in full. So the rule can
be named even if the function records only a few fields.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum, auto
from functools import lru_cache, partial
from itertools import chain, count
from math import inf
from operator import attrgetter
from typing import Any, NamedTuple

from crosscheck.checks.comparison.evidence import Mismatch, Sample, Violation, take_sample
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import EventTwin, Fields
from crosscheck.checks.comparison.violations import explanations as explain
from crosscheck.checks.comparison.violations.visits import (
    TIME_FIELDS,
    TURNED_AWAY,
    ExpectedVisit,
    VisitKey,
    Visits,
    or_never,
)
from crosscheck.models.queueing.model import Queueing


class Rank(IntEnum):
    """The order in which the differences of one instant are blamed."""

    SERVICE_END = auto()
    LEAVING = auto()
    ARRIVAL = auto()
    ADMISSION = auto()
    EXISTENCE = auto()
    EARLY_START = auto()  # To start in another's place says more than that the other did not start.
    LATE_START = auto()
    SERVER = auto()


class Difference(NamedTuple):
    time: float
    rank: Rank
    explain: Callable[..., Violation | None]  # It takes the `Visits`. Only the first is called.


def first_violation(mismatch: Mismatch) -> Violation | None:
    twin = mismatch.second.twin
    if not (isinstance(twin, ReferenceTwin) and isinstance(twin.model, Queueing)):
        return None
    sample = mismatch.first.sample
    return violation_in(sample, twin) if sample else None


@lru_cache(maxsize=1)
def violation_in(sample: Sample, twin: ReferenceTwin) -> Violation | None:
    records = [twin.candidate.with_standard_names(record) for record in sample.records]
    if not all(map(is_usable, records)):
        return None
    with_all_fields = EventTwin("", twin.model, 0, None)
    plenty = 4 * len(records) + 1000  # The function may record only some of the visits.
    reference = take_sample(with_all_fields, plenty, 4 * sample.blocks)
    if reference is None:
        return None
    records = with_job_numbers(records, reference.records, twin)
    if not records:
        return None
    visits = Visits(twin, records, sample, reference)
    first = min(find_differences(visits), key=attrgetter("time", "rank"), default=None)
    return first.explain(visits) if first else None


def is_usable(record: Fields) -> bool:
    if type(record.get("job", 0)) is not int:
        return False
    times = [record.get(field) for field in TIME_FIELDS]
    return all(isinstance(time, int | float | None) for time in times)


def with_job_numbers(
    records: list[Fields], reference: list[Fields], twin: ReferenceTwin
) -> list[Fields]:
    """Return the records with a job each, told by the arrival time if need be; or else none."""
    if all("job" in record for record in records):
        return records
    visits = [record for record in reference if record["outcome"] != "preempted"]
    job_by_arrival = {visit["arrival"]: visit["job"] for visit in visits}
    jobs = set(job_by_arrival.values())
    arrivals: set[Any] = {record.get("arrival") for record in records}
    is_ambiguous = len(jobs) < len(visits)  # Some jobs come together, or make several visits.
    if None in arrivals or is_ambiguous:
        return []
    # Those that come when none is due stand, in order, for those that are due and do not come.
    due = {visit["arrival"] for visit in visits if twin.compares_outcome(visit["outcome"])}
    absent_jobs = [job_by_arrival[time] for time in sorted(due - arrivals)]
    new_jobs = count(len(reference) + 1)
    unexpected = sorted(arrivals - job_by_arrival.keys())
    job_by_arrival |= zip(unexpected, chain(absent_jobs, new_jobs), strict=False)
    return [record | {"job": job_by_arrival[record["arrival"]]} for record in records]


def find_differences(visits: Visits) -> Iterator[Difference]:
    for key, expected in visits.expected.items():
        is_over = or_never(expected.departure) < visits.complete_until
        if actual := visits.actual.get(key):
            yield from compare_visit(visits, actual, expected)
        elif is_over and visits.twin.compares_outcome(expected.outcome):
            missing = partial(explain.missing_visit, expected=expected)
            yield Difference(expected.arrival, Rank.EXISTENCE, missing)
    for key, actual in visits.actual.items():
        yield from find_overlap(visits.actual.get(key.previous, actual), actual)
        if key not in visits.expected:
            yield from find_extra_visit(visits, key, actual)


def find_overlap(earlier: Fields, later: Fields) -> Iterator[Difference]:
    """Find that a job begins a visit before it has ended the one before."""
    times = [visit.get(field) for visit in (earlier, later) for field in ("arrival", "departure")]
    if earlier == later or None in times:
        return
    if later["arrival"] < earlier["departure"]:
        overlap = partial(explain.overlapping_visits, earlier=earlier, later=later)
        yield Difference(min(earlier["arrival"], later["arrival"]), Rank.LEAVING, overlap)


def find_extra_visit(visits: Visits, key: VisitKey, actual: Fields) -> Iterator[Difference]:
    time = actual.get("arrival", actual.get("departure"))
    if time is not None and time < visits.complete_until:
        if previous := visits.expected.get(key.previous):
            time = max(time, previous.departure or inf)
        yield Difference(time, Rank.EXISTENCE, partial(explain.extra_visit, key=key))


def compare_visit(visits: Visits, actual: Fields, expected: ExpectedVisit) -> Iterator[Difference]:
    """Yield the differences in one visit. A field that is not recorded is taken to be right."""

    def difference(time: float, rank: Rank, explanation: Callable[..., Any]) -> Difference:
        return Difference(time, rank, partial(explanation, actual=actual, expected=expected))

    arrival = actual.get("arrival")
    if arrival not in (None, expected.arrival):
        time = min(actual["arrival"], expected.arrival)
        yield difference(time, Rank.ARRIVAL, explain.wrong_arrival)
        return
    station = actual.get("station", expected.station)
    job_class = actual.get("class", expected.class_)
    if station != expected.station or job_class != expected.class_:
        yield difference(expected.arrival, Rank.ARRIVAL, explain.wrong_station_or_class)
        return
    outcome = actual.get("outcome", "completed")
    if outcome in TURNED_AWAY or expected.outcome in TURNED_AWAY:
        if outcome != expected.outcome:
            yield difference(expected.arrival, Rank.ADMISSION, explain.wrong_admission)
        return
    if "unfinished" in (outcome, expected.outcome):
        return

    start = visits.start_of(actual, expected)
    if or_never(start) < or_never(expected.start):
        yield difference(start, Rank.EARLY_START, explain.early_start)
    elif start != expected.start:
        time = min(or_never(start), or_never(expected.start))
        yield difference(time, Rank.LATE_START, partial(explain.late_start, time=time))
    elif actual.get("server", expected.server) != expected.server:
        yield difference(or_never(start), Rank.SERVER, explain.wrong_server)

    departure = actual.get("departure", expected.departure)
    endings = [(departure, outcome), (expected.departure, expected.outcome)]
    abandonments = [or_never(time) for time, how in endings if how == "abandoned"]
    if abandonments:
        if departure != expected.departure or outcome != expected.outcome:
            yield difference(min(abandonments), Rank.LEAVING, explain.wrong_abandonment)
    elif departure not in (None, expected.departure) and start == expected.start:
        time = min(departure, expected.departure)
        yield difference(time, Rank.SERVICE_END, explain.wrong_service)
