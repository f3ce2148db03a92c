"""Cutting one long run into batches of equal time."""

from math import inf
from typing import Any

from crosscheck.metrics.table import is_of_whole_run
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE, Metrics, advance_to
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.studies.experiments.sojourns import SECTIONS
from crosscheck.studies.experiments.subject import Watch
from events.sojourns import Sojourns


def horizon(model: Model[Any]) -> float:
    """Return the time at which work stops coming. If no key fixes that, a run finds it."""
    if (fixed := model.length.fixed_horizon()) is not None:
        return float(fixed)
    trial = model.event_twin(model.streams(), None, event_list_maker(None)())
    advance_to(trial)
    totals = trial.totals()
    return float(totals.get("last_arrival") or totals["end_time"])


def difference(later: Any, earlier: Any) -> Any:
    """Return the totals of the stretch between two readings."""
    if isinstance(later, dict):
        return {key: difference(value, earlier[key]) for key, value in later.items()}
    if isinstance(later, list):
        return [difference(*pair) for pair in zip(later, earlier, strict=True)]
    return later - earlier


def batch_rows(
    model: Model[Any], run: Any, edges: list[float], sojourns: Sojourns | None, watch: Watch
) -> list[Metrics]:
    """Return the metrics between each two edges. The last batch goes on to the run's end.

    The counts and maxima of the whole run stand in the last row, and are None in the others.
    """
    rows = []
    earlier = None
    if edges[0] > 0:
        advance_to(run, edges[0])
        earlier = run.totals()
    if sojourns:
        run.keep_times(sojourns)
    for batch, edge in enumerate([*edges[1:-1], inf]):
        if sojourns:
            sojourns.section = batch % SECTIONS
        done = SLICE
        while done >= SLICE:
            done = run.advance(edge, SLICE)
            if watch:
                watch(min(run.now / edges[-1], 1.0))
        totals = run.totals()
        rows.append(model.metrics(totals if earlier is None else difference(totals, earlier)))
        earlier = totals
    for name, value in model.metrics(earlier).items():
        if is_of_whole_run(name):
            for row in rows:
                row[name] = None
            rows[-1][name] = value
    return rows
