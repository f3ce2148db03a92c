"""Running the start of each design point on both twins, to show that they agree there."""

from math import inf
from typing import Any

from crosscheck.checks.comparison.builtin import compare_model
from crosscheck.checks.comparison.result import Comparison
from crosscheck.formatting import assignments, counted
from crosscheck.models import Model
from crosscheck.models.base.results import Row
from crosscheck.runs.event_lists import EventListLike
from crosscheck.studies.experiments.result import Point, Proof
from events.lists import new_list

SECONDS_PER_COMPARED_EVENT = 1.5e-5  # on both twins, with the comparison

# A cross-check is sized in events and not by the clock, so that it is the same in every run.
SHARED_EVENTS = 20_000  # among all the points, which takes under a second
SHARE_OF_WORK = 1 / 4000  # which costs under a tenth of the compiled twin's time
FEWEST_EVENTS = 20
MOST_EVENTS = 100_000


class TwinsDiffer(AssertionError):
    """The twins differ at the design point with these `settings`, as the `comparison` tells."""

    def __init__(self, settings: dict[str, Any], comparison: Comparison) -> None:
        super().__init__(settings, comparison)
        self.settings = settings
        self.comparison = comparison

    def __str__(self) -> str:
        where = f" at {assignments(self.settings)}" if self.settings else ""
        return f"The twins differ{where}, so no estimate can be trusted.\n\n{self.comparison}"


def events_to_compare(point_count: int, events_at_point: float) -> int:
    """Return how many events to compare at a point whose replications have so many in all."""
    equal_share = SHARED_EVENTS / point_count
    in_proportion = min(events_at_point * SHARE_OF_WORK, MOST_EVENTS)
    return int(max(equal_share, in_proportion, FEWEST_EVENTS))


def cross_check_model(
    model: Model[Any], events: int, event_list: EventListLike, settings: dict[str, Any]
) -> Proof | None:
    """Compare the twins over the start of a run. One with no records at all proves nothing."""
    shortened = model.shortened(events)
    comparison = compare_model(shortened, event_lists=(event_list,))
    has_few_records = comparison.records < events / 20
    if comparison.identical and has_few_records and shortened is not model:
        shortened = _shorten_by_trial(model, events)
        comparison = compare_model(shortened, event_lists=(event_list,))
    if not comparison.identical:
        raise TwinsDiffer(settings, comparison)
    if not comparison.records:
        return None
    return Proof(comparison.records, whole=shortened.scenario == model.scenario)


def _shorten_by_trial(model: Model[Any], events: int) -> Model[Any]:
    """Cut a run that starts slowly, as a log may, so many events after its first record."""
    records: list[Row] = []
    run = model.event_twin(model.streams(), records.append, new_list())
    while not run.over and not records:
        run.advance(inf, FEWEST_EVENTS)
    run.advance(inf, events)
    if run.over or not model.settles:
        return model
    return model.changed(stop_at=run.now)


def describe_cross_check(points: list[Point], other_twin: str | None) -> str:
    """Return the sentence that tells the user how much was cross-checked."""
    proofs = [point.proof for point in points if point.proof]
    if not proofs:
        return "Not cross-checked against a second twin."
    part = "the whole" if all(proof.whole for proof in proofs) else "the start"
    if len(points) == 1:
        where = ""
    elif len(proofs) == len(points):
        where = f" at each of the {len(points):,} points"
    else:
        where = f" at {len(proofs):,} of the {len(points):,} points"
    records = sum(proof.records for proof in proofs)
    return (
        f"Cross-checked: {other_twin} ran {part} of the first replication{where}, "
        f"and was identical over {counted(records, 'record')}."
    )
