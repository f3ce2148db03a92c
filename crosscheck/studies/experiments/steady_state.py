"""Estimating the steady state: choosing a warm-up by MSER-5, and cutting a run into batches."""

from math import inf
from typing import Any

import numpy as np

from crosscheck.errors import InputError
from crosscheck.metrics.table import is_of_whole_run
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE, advance_to
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.statistics.histograms import Floats
from crosscheck.studies.experiments.columns import WeightedTable, by_columns
from crosscheck.studies.experiments.percentiles import SECTIONS
from crosscheck.studies.experiments.result import Warmup
from crosscheck.studies.experiments.subject import OnProgress
from events.sojourns import Sojourns

NO_WARMUP_TO_CHOOSE = "warmup: only a model in which jobs come and go has a warm-up to choose"
PILOT_RUNS = 5
MSER_BATCHES = 200  # each the mean of five observations


def start_run(model: Model[Any], replication: int = 0, event_list: EventListLike = None) -> Any:
    """Return a run of the event twin that keeps no records."""
    new_list = event_list_maker(event_list)
    return model.event_twin(model.streams(replication), None, new_list())


def find_horizon(model: Model[Any]) -> float:
    """Return the time at which work stops coming. If no key fixes that, a trial run finds it."""
    fixed = model.length.fixed_horizon()
    if fixed is not None:
        return float(fixed)
    trial = start_run(model)
    advance_to(trial)
    totals = trial.totals()
    return float(totals.get("last_arrival") or totals["end_time"])


def mser(batch_means: Floats) -> int:
    """Return how many batches to drop, at most half, by the marginal standard error rule.

    The rule keeps the last n batches, for the n with the least (sum of squared deviations) / n².
    """
    from_the_end = (batch_means - batch_means[-1])[::-1]
    kept = np.arange(1, len(from_the_end) + 1)
    sums = np.cumsum(from_the_end)
    sums_of_squares = np.cumsum(from_the_end**2)
    squared_deviations = np.maximum(sums_of_squares - sums**2 / kept, 0.0)
    error_by_dropped = (squared_deviations / kept**2)[::-1]
    most_dropped = len(batch_means) // 2
    return int(error_by_dropped[: most_dropped + 1].argmin())


def choose_warmup(model: Model[Any], replications: int) -> Warmup:
    """Apply MSER-5 to the number in the system, averaged over the first few replications.

    An observation is its time average over a thousandth of the run. The mean of five of them is
    the time average over all five, so only that is read.
    """
    times = np.linspace(0.0, find_horizon(model), MSER_BATCHES + 1)
    pilot_runs = min(PILOT_RUNS, replications)
    areas = np.zeros(len(times))  # under the number in the system, up to each time
    spans = np.zeros(len(times))
    for replication in range(pilot_runs):
        run = start_run(model, replication)
        for index, time in enumerate(times.tolist()):
            advance_to(run, time)
            presence = model.presence(run.totals())
            if presence is None:
                raise InputError(NO_WARMUP_TO_CHOOSE)
            area, span = presence
            areas[index] += area
            spans[index] += span
    lengths = np.diff(spans)
    path = np.zeros(MSER_BATCHES)
    np.divide(np.diff(areas), lengths, out=path, where=lengths > 0)
    # Rounding in the differences must not pass for a trend in a path that is level.
    dropped = mser(path.astype(np.float32).astype(np.float64))
    return Warmup(
        time=float(times[dropped]),
        settled=dropped < MSER_BATCHES // 2,
        replications=pilot_runs,
        times=times[1:].tolist(),
        path=path.tolist(),
    )


def run_batches(
    model: Model[Any],
    count: int,
    event_list: EventListLike,
    sojourns: Sojourns | None,
    on_progress: OnProgress,
) -> WeightedTable:
    """Return the metrics of `count` batches of equal time, from the warm-up to the horizon.

    The last batch goes on to the run's end. It also holds the counts and maxima of the whole run,
    which are null in the other batches.
    """
    start = getattr(model.scenario, "warmup", 0.0)
    horizon = find_horizon(model)
    if horizon <= start:
        raise InputError(
            f"batches: nothing lies between the warm-up ({start:g}) and the end ({horizon:g})"
        )
    edges = np.linspace(start, horizon, count + 1).tolist()
    run = start_run(model, event_list=event_list)
    previous_totals = None
    if start > 0:
        advance_to(run, edges[0])
        previous_totals = run.totals()
    if sojourns:
        run.keep_times(sojourns)

    batches = []
    for batch, end in enumerate([*edges[1:-1], inf]):
        if sojourns:
            sojourns.section = batch % SECTIONS
        executed = SLICE
        while executed >= SLICE:
            executed = run.advance(end, SLICE)
            if on_progress:
                on_progress(min(run.now / horizon, 1.0))
        totals = run.totals()
        batches.append(totals if previous_totals is None else _subtract(totals, previous_totals))
        previous_totals = totals

    of_whole_run = model.metrics(previous_totals)
    table = by_columns(model, batches)
    for column, name in enumerate(table.names):
        if is_of_whole_run(name):
            table.rows[:, column] = np.nan
            table.rows[-1, column] = of_whole_run[name]
            table.weights[:, column] = 1.0
    return table


def _subtract(later: Any, earlier: Any) -> Any:
    """Return the totals of the time between two readings of a run's totals."""
    if isinstance(later, dict):
        return {key: _subtract(value, earlier[key]) for key, value in later.items()}
    if isinstance(later, list):
        return [_subtract(*pair) for pair in zip(later, earlier, strict=True)]
    return later - earlier
