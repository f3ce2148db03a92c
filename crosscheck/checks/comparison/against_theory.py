"""Testing a user's function against a scenario's exact long-run values."""

import dataclasses
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from crosscheck.checks.against_theory import Agreement, Judged, judge
from crosscheck.checks.against_theory.judging import PRECISION, miss_direction, relative_half_width
from crosscheck.checks.comparison.means import is_number
from crosscheck.checks.comparison.twin import Fields
from crosscheck.checks.comparison.user_twin import (
    TwinFunction,
    check_function,
    measure,
    name_of,
    run_function,
)
from crosscheck.errors import InputError, NoFormula
from crosscheck.models.base.model import Model, advance_to
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.theory import Solution
from crosscheck.models.pathways.model import Pathways
from crosscheck.models.queueing.model import Queueing
from crosscheck.scenarios.loading import ScenarioLike, load_model
from events.lists import new_list
from events.pathways.nodes import Seize

FEWEST_REPLICATIONS = 10
LOOKS = (30, 60, 120, 240, 480, 960)  # the replications after which it tries to decide
MOST_NEEDED = 4 * LOOKS[-1]  # it gives up if even so many would be too few
WARMUP_SHARE = 0.2


def check_theory(
    twin: TwinFunction, scenario: ScenarioLike, /, *, replications: int | None = None, **keys: Any
) -> Agreement:
    """Test whether replications of `twin(streams, record)` have a scenario's exact averages.

    The function draws from the scenario's streams, and decides how long a run is. The metrics
    tested are those that it returns under their standard names, and those that follow from the
    `arrival`, `start`, `departure` and `outcome` that it records. The latter leave out the
    scenario's `warmup`, or else the first fifth of a run. `keys` are as in `load`. The result is
    true only if its verdict is "agrees".

    Unless `replications` is given, they are added until it can decide, up to 960. The false-alarm
    rate is shared among the looks that it may take.
    """
    check_function(twin)
    is_enough = isinstance(replications, int) and replications >= FEWEST_REPLICATIONS
    if replications is not None and not is_enough:
        raise InputError(
            f"replications: found {replications!r}; "
            f"it must be a whole number from {FEWEST_REPLICATIONS}"
        )
    model = load_model(scenario, keys, to_run=False)
    try:
        solution = model.theory.solve()
    except NoFormula as error:
        return Agreement("no formula applies", str(error))
    most = model.streams().most_replications or LOOKS[-1]
    looks = sorted({min(look, most) for look in LOOKS})
    if replications:
        looks = [replications]
    length, returned = pilot_run(twin, model, min(looks[0], most - 1))
    warmup = getattr(model.scenario, "warmup", 0.0) or WARMUP_SHARE * length
    runs: list[Metrics] = []
    for count in looks:
        for replication in range(len(runs), count):
            runs.append(measure(twin, model.streams(replication), warmup))
        exact = testable_values(twin, model, solution, runs, returned)
        samples = {name: [run.get(name) for run in runs] for name in exact}
        agreement = judge(exact, samples, formula=solution.formula, looks=len(looks))
        widest = max(map(relative_half_width, agreement.estimates), default=0.0)
        needed = count * (widest / PRECISION) ** 2
        is_hopeless = count > looks[0] and needed > MOST_NEEDED
        if agreement.verdict != "inconclusive" or is_hopeless:
            break
    advice = "; make the runs longer" if agreement.verdict == "inconclusive" else ""
    if agreement.verdict == "disagrees":
        agreement = allow_for_bias(agreement, control_models(model, length, warmup), count)
    reason = f"{agreement.reason}{advice}; {count:,} replications"
    return dataclasses.replace(agreement, reason=reason)


def testable_values(
    twin: TwinFunction,
    model: Model[Any],
    solution: Solution,
    runs: list[Metrics],
    returned: Metrics,
) -> dict[str, float]:
    """Return the exact values of the metrics that the runs give."""
    names = {name for run in runs for name in run}
    underivable = set(misleading(model, names))
    names -= underivable.difference(returned)
    exact = {name: value for name, value in solution.metrics.items() if name in names}
    if not exact:
        raise InputError(
            f"{name_of(twin) or 'the function'} gives nothing that theory knows; record each job's "
            "arrival, start and departure, or return a dict with any of "
            + ", ".join(list(solution.metrics)[:12])
        )
    return exact


def allow_for_bias(agreement: Agreement, controls: Iterator[Model[Any]], count: int) -> Agreement:
    """Withdraw a disagreement that the built-in twin shares, in runs that are as short."""
    missed = [estimate for estimate in agreement.estimates if miss_direction(estimate)]
    for control in controls:
        runs = [run_event_twin(control, replication) for replication in range(count)]
        missed = [estimate for estimate in missed if not covers_mean(estimate, runs)]
        if not missed:
            reason = (
                "the runs miss the long-run values, but so do runs of the built-in twin that are "
                "as short; make them longer"
            )
            return dataclasses.replace(agreement, verdict="inconclusive", reason=reason)
    return agreement


def pilot_run(twin: TwinFunction, model: Model[Any], replication: int) -> tuple[float, Metrics]:
    """Return the time that a run covers, if its records tell, and what it returns."""
    length = 0.0

    def note(record: Fields) -> None:
        nonlocal length
        time: Any = record.get("arrival", record.get("time"))
        if is_number(time):
            length = max(length, time)

    returned = run_function(twin, model.streams(replication), note)
    return length, returned


def misleading(model: Model[Any], names: set[str]) -> Iterator[str]:
    """Yield the metrics that this scenario's records are not enough to derive."""
    if isinstance(model, Queueing):
        stations = model.layout.stations
        if any(
            station.keys.preemption or station.keys.when_full == "block" for station in stations
        ):
            yield from ("time_in_queue", "service_time")
        impatient = any(each.patience for station in stations for each in station.treatments)
        if impatient and "probability_of_abandonment" not in names:
            yield "probability_of_wait"
    elif isinstance(model, Pathways):
        requests = model.layout.program.find(Seize)
        if any(request.preempt for request in requests):
            yield "time_in_queue"
        impatient = any(request.patience for request in requests)
        if impatient and "probability_of_abandonment" not in names:
            yield "probability_of_wait"


def control_models(model: Model[Any], length: float, warmup: float) -> Iterator[Model[Any]]:
    """Yield the scenario cut to the function's length, whose bias a right function would share."""
    has_arrivals = isinstance(model, Pathways) and model.layout.sources
    if length and (isinstance(model, Queueing) or has_arrivals):
        for dropped in (warmup, 0.0):
            yield model.changed(close_at=length, close_after=None, stop_at=None, warmup=dropped)
        return
    try:
        model.check()
    except InputError:
        return  # Theory needs no run length, so the scenario may give none.
    yield model


def run_event_twin(model: Model[Any], replication: int) -> Metrics:
    run = model.event_twin(model.streams(replication), None, new_list())
    advance_to(run)
    return model.metrics(run.totals())


def covers_mean(estimate: Judged, runs: list[Metrics]) -> bool:
    measured = [run.get(estimate.metric) for run in runs]
    values = [value for value in measured if value is not None]
    return bool(values) and estimate.low <= fmean(values) <= estimate.high
