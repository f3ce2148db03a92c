"""Fitting a scenario of one day to a log."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.errors import InputError
from crosscheck.formatting import counted, number, some
from crosscheck.logs.durations import Floats
from crosscheck.metrics.table import is_share
from crosscheck.progress import Progress
from crosscheck.statistics.estimates import estimate_of
from crosscheck.studies.fitting import arrivals, counts, judging
from crosscheck.studies.fitting.day import Integers, hour_in, round_length_below
from crosscheck.studies.fitting.distributions import (
    FittedDistribution,
    choose_distribution,
    short_text,
)
from crosscheck.studies.fitting.jobs import (
    Jobs,
    MetricCollector,
    estimate_metrics,
    means_of,
    split_by_class,
)
from crosscheck.studies.fitting.log import Log, assign_days, drop_partial_days
from crosscheck.studies.fitting.results import Fit, Period
from crosscheck.studies.fitting.shifts import ShiftFitter, Staffing
from crosscheck.studies.fitting.simulating import RULES, predict
from crosscheck.studies.fitting.writing import Draft

MOST_CLASSES = 50
FEWEST_TIMES = 30  # A class with fewer times than this takes the distribution of all classes.
TRIAL_JOBS = 60_000


class Fitter:
    """Fits one key after another. In a log with no classes, the only class is named ""."""

    def __init__(self, log: Log, period_length: float | None, progress: Progress) -> None:
        self.log = log
        self.progress = progress
        self.given_keys = log.description._keys
        self.classes = log.classes
        if len(self.classes) > MOST_CLASSES:
            raise InputError(
                f"the log has {len(self.classes):,} classes, and the limit for a fit is "
                f'{MOST_CLASSES}; set columns = {{ class = "" }} to take them as one'
            )
        jobs = log.jobs(self.classes)
        self.day = log.find_day(jobs, log.trace.unit, period_length)
        self.all_jobs = assign_days(jobs, self.day)
        # The scenario is fitted to whole days, but the log's own metrics are those of all its jobs.
        self.jobs, partial_day_warnings = drop_partial_days(self.all_jobs, log)
        self.day_count = self.jobs["day"].nunique()
        warnings = [
            *log.warnings,
            *partial_day_warnings,
            *arrivals.warn_of_daily_totals(self.jobs, log.trace.first_day),
        ]
        if log.trace.interval:
            warnings += counts.assumptions_of_fit(log.trace)
        else:
            warnings += arrivals.warn_of_interarrival_times(self.jobs, self.day)
        self.draft = Draft(warnings)
        self.guesses = dict(log.guesses)
        self.rates: dict[str, Floats] = {}
        self.service: dict[str, FittedDistribution] = {}
        self.patience: dict[str, FittedDistribution] = {}

    def fit(self) -> Fit:
        self._set_day_and_rules()
        self._set_target()
        names = self.classes or [""]
        by_class = {names[index]: jobs for index, jobs in split_by_class(self.jobs).items()}
        for done, (class_name, jobs) in enumerate(by_class.items()):
            self.progress("fitting distributions", done / len(by_class))
            self._fit_arrivals(class_name, jobs)
            self._fit_service(class_name, jobs)
            self._fit_patience(class_name, jobs)
        self._warn_of_instant_abandonment()
        self._warn_of_instant_service()
        self._fit_priorities(by_class)
        shift_fitter = ShiftFitter(self.draft, self.log, self.jobs, self.day, self.progress)
        periods = self._describe_periods(shift_fitter.fit(self.rates))

        all_days = np.unique(self.all_jobs["day"])
        observed = self._measure(self.all_jobs, all_days, self.classes)
        predicted = self._run_trial()
        self._warn_if_far_from_log(predicted)
        summary = self.log.summary(all_days)
        return Fit(
            scenario=self.draft.keys,
            text=self.draft.to_toml(periods, summary),
            log=summary,
            guesses=self.guesses,
            periods=periods,
            service=self.service,
            patience=self.patience,
            metrics=means_of(estimate_metrics(observed, len(all_days))),
            predicted=means_of(estimate_metrics(predicted, self.day_count)),
            warnings=self.draft.warnings,
        )

    def _described(self, key: str, class_name: str) -> Any:
        """Return what the log's description gives for a key of a class, or None."""
        of_class = self.given_keys.get("classes", {}).get(class_name, {})
        return of_class.get(key, self.given_keys.get(key))

    def _set_day_and_rules(self) -> None:
        day, draft = self.day, self.draft
        if self.log.trace.unit:
            draft.set("time_unit", self.log.trace.unit)
        if day.hour:
            draft.set("clock_start", day.label(0), "time 0")
        draft.set("close_at", day.span, day.label(day.span) if day.hour else "")
        draft.set("periods", {"length": day.period_length, "count": day.period_count})
        for key in RULES:
            if key in self.given_keys:
                draft.set(key, self.given_keys[key])

    def _set_target(self) -> None:
        target = self.log.description.target
        if target is not None:
            self.draft.set("target", target, "the wait that served_within_target counts up to")
            return
        service = self.jobs["service"].fillna(0).mean()
        service = max(service, self.day.period_length / 1000)
        target = round_length_below(service / 6, hour_in(self.log.trace.unit))
        self.guesses["target"] = target
        self.draft.set("target", target, "a guess: put your own goal for the wait here")

    def _fit_arrivals(self, class_name: str, jobs: Jobs) -> None:
        self.rates[class_name], text = arrivals.fit_arrivals(jobs, self.day, self.day_count)
        per_day = number(len(jobs) / self.day_count, digits=4)
        self.draft.set("arrivals", text, f"{per_day} jobs a day", class_name)

    def _fit_service(self, class_name: str, jobs: Jobs) -> None:
        if not self.jobs["service"].any():
            self._copy_described_service(class_name)
            return
        times = jobs["service"].dropna().to_numpy()
        if self.log.trace.interval:
            text = f"exponential(mean={short_text(times.mean())})"
            comment = "the report's means, weighted by its counts; the shape is assumed"
            self.draft.set("service", text, comment, class_name)
            return
        has_other_classes = len(jobs) < len(self.jobs)
        pooled = len(times) < FEWEST_TIMES and has_other_classes
        fitted = self._pooled_service if pooled else choose_distribution(times)
        self.service[class_name] = fitted
        self.draft.set("service", fitted.distribution, _describe_fit(fitted, pooled), class_name)

    def _copy_described_service(self, class_name: str) -> None:
        described = self._described("service", class_name)
        if not described:
            all_zero = "" if self.log.trace.services is None else " (as read, all are 0)"
            raise InputError(
                f"{self.log.description.trace}: no column gives the service times{all_zero}; name "
                'one with columns = { service = "NAME" }, or a start and an end. If the log has '
                'none, give their distribution, as in service = "exponential(mean=5)"'
            )
        comment = "as described: the log has no service times"
        self.draft.set("service", str(described), comment, class_name)

    @functools.cached_property
    def _pooled_service(self) -> FittedDistribution:
        return choose_distribution(self.all_jobs["service"].dropna().to_numpy())

    def _fit_patience(self, class_name: str, jobs: Jobs) -> None:
        waits, abandoned = self.jobs["wait"], self.jobs["abandoned"]
        if self.log.trace.patiences is not None:
            self._set_patience(class_name, choose_distribution(jobs["patience"].to_numpy()))
        elif not (abandoned.any() and waits.any()):
            if described := self._described("patience", class_name):
                self.draft.set("patience", str(described), "as described", class_name)
            elif waits[abandoned].notna().any():  # Nobody waits: a job is served at once, or lost.
                self._set_patience(class_name, self._pooled_patience, pooled=bool(class_name))
            elif jobs["abandoned"].any():
                self.draft.warn(
                    "the log has no waits, so the scenario has no patience and nobody abandons"
                )
        elif waits[abandoned].isna().mean() > 0.5:
            # With exponential patience, the share that abandons is the mean wait over its mean.
            mean = waits.mean() / abandoned.mean()
            text = f"exponential(mean={short_text(mean)})"
            self.draft.set("patience", text, "a rough guess", class_name)
            self.draft.warn(
                "the log does not say when jobs abandoned, so patience is taken to be exponential, "
                'with a rough mean; name their waits with columns = { wait = "NAME" }'
            )
        elif self._should_pool_patience(jobs):
            self._set_patience(class_name, self._pooled_patience, pooled=bool(class_name))
        elif jobs["wait"][jobs["abandoned"]].notna().any():
            self._set_patience(class_name, _fit_patience_to_waits(jobs))

    def _should_pool_patience(self, jobs: Jobs) -> bool:
        """Say whether few of a class abandoned, and about as many as the others' rate predicts."""
        observed = jobs["abandoned"].sum()
        class_wait, total_wait = jobs["wait"].sum(), self.jobs["wait"].sum()
        expected = self.jobs["abandoned"].sum() * class_wait / total_wait
        by_chance = 3 * math.sqrt(expected) + 1
        is_as_expected = abs(observed - expected) <= by_chance
        return bool(observed < FEWEST_TIMES and is_as_expected)

    @functools.cached_property
    def _pooled_patience(self) -> FittedDistribution:
        return _fit_patience_to_waits(self.jobs)

    def _set_patience(
        self, class_name: str, fitted: FittedDistribution, pooled: bool = False
    ) -> None:
        self.patience[class_name] = fitted
        self.draft.set("patience", fitted.distribution, _describe_fit(fitted, pooled), class_name)

    def _warn_of_instant_abandonment(self) -> None:
        waits = self.jobs["wait"][self.jobs["abandoned"]]
        instant = (waits == 0).sum()
        plausible = max(len(waits) / 10, 10)
        if instant > plausible or 1 < instant == len(waits):
            self.draft.warn(
                f"{instant:,} of the {len(waits):,} jobs that abandoned had not waited; "
                "if they never joined the queue, leave them out with skip"
            )

    def _warn_of_instant_service(self) -> None:
        times = self.jobs["service"]
        instant = (times == 0).sum()
        # Rounding makes about as many 0s as it does of the next value.
        next_value = times[times > 0].min()
        at_next_value = (times == next_value).sum()
        by_rounding = 3 * at_next_value + 3
        plausible = max(len(times) / 100, by_rounding)
        if self.service and instant > plausible:
            self.draft.warn(
                f"{instant:,} of the {len(times):,} jobs were served in no time; if they were "
                "never served, say so with abandoned, and if not, check the columns"
            )

    def _fit_priorities(self, by_class: dict[str, Jobs]) -> None:
        if "discipline" in self.given_keys:
            priorities = {name: self._described("priority", name) for name in by_class}
            comment = "as described"
        else:
            priorities = _infer_priorities(by_class)
            comment = ""
            levels = set(priorities.values())
            if len(levels) == 1:
                return
            self.draft.set("discipline", "priority", "some classes pass others in the log's queue")
        for class_name, priority in priorities.items():
            if class_name and priority is not None:
                self.draft.set("priority", priority, comment, class_name)

    def _describe_periods(self, staffing: Staffing) -> list[Period]:
        indices = range(self.day.period_count)
        daily_arrivals = self.jobs.groupby(["period", "day"]).size().unstack(fill_value=0)
        daily_arrivals = daily_arrivals.reindex(indices, fill_value=0)
        on_duty = staffing.on_duty
        return [
            Period(
                start=self.day.slot_label(index),
                rates={name: float(rates[index]) for name, rates in self.rates.items()},
                arrivals=estimate_of(daily_arrivals.iloc[index]),
                servers=staffing.servers[index],
                basis=staffing.bases[index],
                on_duty=None if on_duty is None else estimate_of(on_duty[:, index]),
                seen=staffing.seen[index] if staffing.seen else None,
            )
            for index in indices
        ]

    def _measure(self, jobs: Jobs, days: Integers, classes: list[str]) -> dict[str, Series]:
        collector = MetricCollector(classes, self.day.period_count, self.draft.keys["target"])
        metrics = collector.by_day(jobs, days)
        return counts.only_shown(metrics) if self.log.trace.interval else metrics

    def _run_trial(self) -> dict[str, Series]:
        """Return the metrics of the fitted scenario, day by day."""
        model = self.draft.model()
        progress = functools.partial(self.progress, "trying the scenario")
        jobs, days = predict(model, self.day, TRIAL_JOBS, progress)
        classes = model.layout.classes if self.classes else []
        return self._measure(jobs, days, classes)

    def _warn_if_far_from_log(self, predicted: dict[str, Series]) -> None:
        observed = self._measure(self.jobs, np.unique(self.jobs["day"]), self.classes)
        gaps = []
        for name in judging.find_far_metrics(observed, predicted):
            ours, logged = (
                number(metrics[name].mean, digits=3, share=is_share(name))
                for metrics in (predicted, observed)
            )
            gaps.append(f"its {name} is {ours} against {logged}")
        if gaps:
            self.draft.warn(
                f"the scenario is far from the log: {some(gaps, 4)}; validate shows where they part"
            )


def _fit_patience_to_waits(jobs: Jobs) -> FittedDistribution:
    """Fit patience, given that a served job was patient for at least as long as it waited."""
    waits = jobs["wait"]
    ended = waits[jobs["abandoned"]].dropna()
    censored = waits[jobs["served"] & (waits > 0)]
    return choose_distribution(ended.to_numpy(), censored.to_numpy())


def _infer_priorities(by_class: dict[str, Jobs]) -> dict[str, int]:
    """Put a class behind each one that often overtakes it, and that it seldom overtakes."""
    pairs = list(itertools.permutations(by_class, 2))
    overtakes = {}
    for first, second in pairs:
        overtakes[first, second] = _count_overtaking(by_class[first], by_class[second])
    priorities = dict.fromkeys(by_class, 1)
    for first, second in pairs:
        if overtakes[first, second] >= 10 + 5 * overtakes[second, first]:
            priorities[second] += 1
    return priorities


def _count_overtaking(jobs: Jobs, others: Jobs) -> int:
    """Count the `jobs` that started while one of the `others`, who had come first, still waited."""
    served = jobs[jobs["served"]]
    starts = served["arrival"] + served["wait"] * (1 + 1e-9)
    ends_of_waits = (others["arrival"] + others["wait"]).to_numpy()
    # Entry K is the time by which the first K of the others had all left the queue.
    all_left_by = np.append(-np.inf, np.fmax.accumulate(ends_of_waits))
    came_earlier = others["arrival"].to_numpy().searchsorted(served["arrival"])
    overtook = starts < all_left_by[came_earlier] - 1e-9
    return int(np.count_nonzero(overtook))


def _describe_fit(fitted: FittedDistribution, pooled: bool) -> str:
    """Return the comment on a distribution, such as "the best fit to 480 times"."""
    text = "no usual family fits these" if fitted.family == "empirical" else "the best fit to"
    text += f" {fitted.count:,} times"
    if fitted.censored and not any(fitted.times):
        text = f"a job gives up at once or never, as in {counted(fitted.count, 'wait')} of 0"
    if pooled:
        text += " of all classes"
    if fitted.censored:
        text += f", and {fitted.censored:,} waits that service cut short"
    if fitted.median is not None:
        text += f"; their median is {number(fitted.median, digits=3)}"
    return text
