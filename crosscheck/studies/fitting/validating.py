"""Whether a scenario is the system that a log shows."""

import functools
import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.durations import MILLISECONDS, SPELLINGS
from crosscheck.models.base.model import Model
from crosscheck.models.queueing.keys import QueueScenario
from crosscheck.models.queueing.model import Queueing
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import load_model
from crosscheck.studies.fitting import drift
from crosscheck.studies.fitting.day import MOST_PERIODS, Day, hour_in
from crosscheck.studies.fitting.jobs import Jobs, Tally, estimates, means
from crosscheck.studies.fitting.judging import misses
from crosscheck.studies.fitting.log import Logged, on_days, opening, whole_days
from crosscheck.studies.fitting.results import Validation
from crosscheck.studies.fitting.simulating import Replay, predicted, rostered
from crosscheck.studies.fitting.staffing import USUAL_GAP, Spells

PREDICTED_JOBS = 300_000
REPLAYED_JOBS = 100_000


def require_queue(model: Model[Any]) -> Queueing:
    keys = model.scenario
    if not isinstance(keys, QueueScenario):
        raise InputError(f'{keys._name}: a log shows one station, so the model must be a "queue"')
    if keys.trace is not None:
        raise InputError(
            f"{keys._name}: this replays a log, and predicts nothing; make a scenario with fit"
        )
    return cast(Queueing, model)


def validate(model: Queueing, log: Logged, progress: Progress) -> Validation:
    keys, warnings = cast(QueueScenario, model.scenario), log.warnings
    unit = SPELLINGS.get((keys.time_unit or "").lower(), log.trace.unit)
    scale = MILLISECONDS[log.trace.unit] / MILLISECONDS[unit] if unit and log.trace.unit else 1.0
    by_class = model.layout.has_classes and log.trace.classes is not None
    classes = model.layout.classes if by_class else []
    jobs = log.jobs(classes, scale)
    model, day = _aligned(model, log, jobs, unit, scale, warnings)
    jobs, cut = whole_days(on_days(jobs, day), log)
    days = np.unique(jobs["day"])
    target, gap = (
        own
        if (own := getattr(keys, key)) is not None
        or (theirs := getattr(log.description, key)) is None
        else theirs * scale
        for key in ("target", "off_duty_after")
    )
    tally = Tally(classes, day.count, target)

    made, made_days = predicted(
        model, day, PREDICTED_JOBS, functools.partial(progress, "predicting")
    )
    if made.empty:
        raise InputError(f"{keys._name}: no job arrives in a run, so there is nothing to compare")
    if model.layout.has_classes and not by_class:
        # The log does not tell the classes apart, so its jobs get them in the scenario's shares.
        kinds = np.random.default_rng(keys.seed).integers(len(made), size=len(jobs))
        jobs = jobs.assign(kind=made["kind"].to_numpy()[kinds])
    series = {"observed": tally.by_day(jobs, days), "predicted": tally.by_day(made, made_days)}
    inputs = [
        *drift.of_arrivals(model, day, series["observed"], series["predicted"]),
        *drift.of_times(model, jobs, days, by_class),
    ]

    timed = jobs["wait"][jobs["served"]].notna().any()
    if not timed:
        warnings.append("the log has no waits, so the scenario's are not judged")
    if model.layout.stations[0].unlimited:
        duty = None
    elif jobs["service"].any() and (timed or log.trace.servers is not None):
        spells = Spells(jobs, day)
        gap = USUAL_GAP * jobs["service"].mean() if gap is None else gap
        duty = spells.on_duty(gap)
        inputs.append(drift.of_staffing(model, jobs, spells, duty))
    else:
        duty = np.tile(rostered(model, day), (len(days), 1))
        warnings.append("the log does not show its staffing, so the replay has the scenario's")
    runs = int(np.clip(REPLAYED_JOBS // len(jobs), 1, 10))
    replayed = Replay(jobs, model, day).jobs(duty, runs, functools.partial(progress, "replaying"))
    series["replayed"] = tally.by_day(replayed[replayed["day"].isin(days)], days, runs)

    missed = misses(series["observed"], series["predicted"])
    intervals = {name: estimates(table, len(days)) for name, table in series.items()}
    return Validation(
        scenario=keys._name,
        ok=not missed,
        misses=missed,
        drift=list(dict.fromkeys(found.key for found in inputs if found.drifts)),
        log=log.summary(days) | {"jobs": len(jobs)},
        guesses=log.guesses,
        time_unit=unit,
        periods=[day.clock(k * day.length) for k in range(day.count)],
        observed=means(intervals["observed"]),
        predicted=means(intervals["predicted"]),
        replayed=means(intervals["replayed"]),
        intervals=intervals,
        inputs=inputs,
        warnings=[*warnings, *cut],
    )


def _aligned(
    model: Queueing, log: Logged, jobs: Jobs, unit: str | None, scale: float, warnings: list[str]
) -> tuple[Queueing, Day]:
    """Lay the scenario's run on the log's clock. One that is no day is given the log's length."""
    keys = cast(QueueScenario, model.scenario)
    periods = model.layout.day(keys)
    if periods and periods[1] > MOST_PERIODS:
        raise InputError(f"{keys._name}: periods: the limit for validation is {MOST_PERIODS}")
    day = log.day(jobs, unit, periods and periods[0], scale)
    if day.hour and (start := opening(keys.clock_start, hour_in(unit))) is not None:
        day = replace(day, start=start)
    elif day.hour and not log.description.clock_start:
        warnings.append(f"clock_start is not set, so time 0 is taken to be {day.clock(0)}")
    horizon = min((end for end in (keys.close_at, keys.stop_at) if end), default=math.inf)
    if day.cycle == math.inf or horizon == math.inf:
        fits = abs(horizon / day.span - 1) < 0.1
    else:
        fits = horizon <= 10 * day.cycle and (horizon <= day.cycle or day.span == day.cycle)
    if not fits:
        # Where the door never shuts, a day does not start empty, so a week is run at a time.
        horizon = day.span * (7 if day.span == day.cycle else 1)
        ends = {"close_at": horizon, "stop_at": None, "close_after": None, "warmup": None}
        model = cast(Queueing, load_model(keys, ends))
        warnings.append(
            f"the scenario's run is not a day of the log, so close_at is set to {horizon:g}"
        )
    day = replace(day, span=min(horizon, day.cycle))
    return model, replace(day, count=min(periods[1] if periods else day.steps, day.steps))
