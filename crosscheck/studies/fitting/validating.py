"""Judging whether a scenario is the system that a log shows."""

import functools
import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.durations import MILLISECONDS, SPELLINGS
from crosscheck.models.base.model import Model
from crosscheck.models.queueing.keys import QueueScenario
from crosscheck.models.queueing.logs import require_one_fifo_server
from crosscheck.models.queueing.model import Queueing
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import load_model
from crosscheck.studies.fitting import counts, judging
from crosscheck.studies.fitting.day import MOST_PERIODS, Day, hour_in
from crosscheck.studies.fitting.in_sample import SAME_DAYS, warn_of_shared_dates, was_fitted_to
from crosscheck.studies.fitting.jobs import (
    Jobs,
    MetricCollector,
    estimate_metrics,
    has_waits,
    means_of,
)
from crosscheck.studies.fitting.log import Log, assign_days, drop_partial_days, opening_time
from crosscheck.studies.fitting.results import Validation
from crosscheck.studies.fitting.simulating import Replay, predict, scheduled_servers
from crosscheck.studies.fitting.staffing import DEFAULT_OFF_DUTY_AFTER, BusySpells

PREDICTED_JOBS = 300_000
REPLAYED_JOBS = 100_000
MOST_REPLAYS = 10


def require_queue(model: Model[Any]) -> Queueing:
    """Return the model if it can be judged against a log, and otherwise refuse it."""
    keys = model.scenario
    if not isinstance(keys, QueueScenario):
        raise InputError(f'{keys._name}: a log shows one station, so the model must be a "queue"')
    if keys.trace is not None:
        raise InputError(
            f"{keys._name}: this replays a log, and predicts nothing; make a scenario with fit"
        )
    return cast(Queueing, model)


def validate(model: Queueing, log: Log, progress: Progress) -> Validation:
    """Measure the log, the scenario's prediction and a replay of the log, and compare them."""
    keys = cast(QueueScenario, model.scenario)
    if log.trace.assumes_one_fifo_server:
        require_one_fifo_server(keys)
    warnings = list(log.warnings)
    is_report = bool(log.trace.interval)
    unit, scale = _common_unit(keys, log)
    by_class = model.layout.has_classes and log.trace.classes is not None
    classes = model.layout.classes if by_class else []
    jobs = log.jobs(classes, scale)
    model, day = _align_with_log(model, log, jobs, unit, scale, warnings)
    jobs, partial_day_warnings = drop_partial_days(assign_days(jobs, day), log)
    days = np.unique(jobs["day"])
    in_sample = was_fitted_to(model, jobs, day)
    warnings += [SAME_DAYS] if in_sample else warn_of_shared_dates(keys, log, days)
    collector = MetricCollector(classes, day.period_count, _time_key("target", keys, log, scale))

    predicting = functools.partial(progress, "predicting")
    simulated_jobs, simulated_days = predict(model, day, PREDICTED_JOBS, predicting)
    if simulated_jobs.empty:
        raise InputError(f"{keys._name}: no job arrives in a run, so there is nothing to compare")
    if model.layout.has_classes and not by_class:
        # The log does not tell the classes apart, so its jobs get them in the scenario's shares.
        generator = np.random.default_rng(keys.seed)
        rows = generator.integers(len(simulated_jobs), size=len(jobs))
        jobs = jobs.assign(job_class=simulated_jobs["job_class"].to_numpy()[rows])
    observed = collector.by_day(jobs, days)
    predicted = collector.by_day(simulated_jobs, simulated_days)
    inputs = [
        *judging.compare_arrivals(model, day, observed, predicted),
        *judging.compare_times(model, jobs, days, by_class, means_only=is_report),
    ]

    if is_report:
        observed = counts.only_shown(observed)
        warnings += counts.limits_of_validation(log.trace)
    elif not has_waits(jobs):
        warnings.append("the log has no waits, so the scenario's are not judged")
    shows_staffing = has_waits(jobs) or log.trace.servers is not None
    if is_report or model.layout.stations[0].unlimited:
        on_duty = None
    elif shows_staffing and jobs["service"].any():
        off_duty_after = _time_key("off_duty_after", keys, log, scale)
        if off_duty_after is None:
            off_duty_after = DEFAULT_OFF_DUTY_AFTER * jobs["service"].mean()
        spells = BusySpells(jobs, day)
        on_duty = spells.on_duty(off_duty_after)
        inputs.append(judging.compare_staffing(model, jobs, spells, on_duty))
    else:
        on_duty = np.tile(scheduled_servers(model, day), (len(days), 1))
        warnings.append("the log does not show its staffing, so the replay has the scenario's")

    replayed = {}
    if not is_report:  # A report has no jobs to replay.
        runs_in_budget = REPLAYED_JOBS // len(jobs)
        runs = int(np.clip(runs_in_budget, 1, MOST_REPLAYS))
        replaying = functools.partial(progress, "replaying")
        replayed_jobs = Replay(jobs, model, day).run(on_duty, runs, replaying)
        replayed_jobs = replayed_jobs[replayed_jobs["day"].isin(days)]
        replayed = collector.by_day(replayed_jobs, days, runs)

    misses = judging.find_misses(observed, predicted)
    drifting_keys = [each.key for each in inputs if each.drifts]
    intervals = {
        "observed": estimate_metrics(observed, len(days)),
        "predicted": estimate_metrics(predicted, len(days)),
        "replayed": estimate_metrics(replayed, len(days)),
    }
    return Validation(
        scenario=keys._name,
        ok=not misses,
        misses=misses,
        drift=list(dict.fromkeys(drifting_keys)),
        log=log.summary(days) | {"jobs": len(jobs)},
        guesses=log.guesses,
        time_unit=unit,
        periods=day.period_labels(),
        observed=means_of(intervals["observed"]),
        predicted=means_of(intervals["predicted"]),
        replayed=means_of(intervals["replayed"]),
        intervals=intervals,
        inputs=inputs,
        warnings=[*warnings, *partial_day_warnings],
        in_sample=in_sample,
    )


def _common_unit(keys: QueueScenario, log: Log) -> tuple[str | None, float]:
    """Return the scenario's unit, or else the log's, and what converts the log's times to it."""
    log_unit = log.trace.unit
    unit = SPELLINGS.get((keys.time_unit or "").lower(), log_unit)
    if unit and log_unit:
        return unit, MILLISECONDS[log_unit] / MILLISECONDS[unit]
    return unit, 1.0


def _time_key(key: str, keys: QueueScenario, log: Log, scale: float) -> float | None:
    """Return a length of time from the scenario, or else from the log's description."""
    in_scenario: float | None = getattr(keys, key)
    in_description: float | None = getattr(log.description, key)
    if in_scenario is None and in_description is not None:
        return in_description * scale
    return in_scenario


def _align_with_log(
    model: Queueing, log: Log, jobs: Jobs, unit: str | None, scale: float, warnings: list[str]
) -> tuple[Queueing, Day]:
    """Lay the scenario's run on the log's clock. A run that is no day gets the log's length."""
    keys = cast(QueueScenario, model.scenario)
    period_length, period_count = model.layout.day(keys) or (None, None)
    if period_count and period_count > MOST_PERIODS:
        raise InputError(f"{keys._name}: periods: the limit for validation is {MOST_PERIODS}")
    interval = log.trace.interval
    if interval and period_length and not counts.suits_period(interval * scale, period_length):
        period_length = period_count = None  # The report's own intervals are judged instead.
    day = log.find_day(jobs, unit, period_length, scale)
    if day.hour:
        start = opening_time(keys.clock_start, hour_in(unit))
        if start is not None:
            day = replace(day, start=start)
        elif not log.description.clock_start:
            warnings.append(f"clock_start is not set, so time 0 is taken to be {day.label(0)}")

    horizon = min(keys.close_at or math.inf, keys.stop_at or math.inf)
    if not _suits_day(horizon, day):
        # Where the door never shuts, a day does not start empty, so a week is run at a time.
        horizon = day.span * 7 if day.span == day.cycle else day.span
        changes = {"close_at": horizon, "stop_at": None, "close_after": None, "warmup": None}
        model = cast(Queueing, load_model(keys, changes))
        warnings.append(
            f"the scenario's run is not a day of the log, so close_at is set to {horizon:g}"
        )
    day = replace(day, span=min(horizon, day.cycle))
    period_count = min(period_count or day.slot_count, day.slot_count)
    return model, replace(day, period_count=period_count)


def _suits_day(horizon: float, day: Day) -> bool:
    """Say whether a run of this length can stand for the log's day, or for a few such days."""
    if day.cycle == math.inf:
        return abs(horizon / day.span - 1) < 0.1
    is_always_open = day.span == day.cycle
    most_days = 10 if is_always_open else 1
    return horizon <= most_days * day.cycle
