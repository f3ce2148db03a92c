"""Testing whether a log differs from a scenario by more than chance, and by enough to matter.

A metric that differs is a *miss*, and a key of the scenario whose input differs has *drifted*.
"""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import stats

from crosscheck.checks.against_theory.intervals import SKEW_PER_SPREAD, Series
from crosscheck.formatting import some
from crosscheck.logs.durations import Floats
from crosscheck.metrics.table import is_share
from crosscheck.models.queueing.model import Queueing
from crosscheck.statistics.estimates import estimate_of, t_value
from crosscheck.streams.distribution import Distribution
from crosscheck.studies.fitting.day import Day, Integers
from crosscheck.studies.fitting.distributions import Sample
from crosscheck.studies.fitting.jobs import (
    COUNTS,
    Jobs,
    base_metric,
    estimate_over_days,
    share_waiting_by_period,
)
from crosscheck.studies.fitting.results import Input
from crosscheck.studies.fitting.simulating import scheduled_servers
from crosscheck.studies.fitting.staffing import BusySpells

RISK = 0.01  # of rejecting a right model
# The test against the scenario's own spread keeps that risk. The test against the log's spread is
# a second hurdle, so it may run this many times the risk.
SECOND_TEST_RISK_FACTOR = 10
FEWEST_JOBS = 30  # Fewer cannot judge the mean of a class or a period.

# The least differences that matter.
MEAN_TOLERANCE = 0.05  # as a share of the mean
SHARE_TOLERANCE = 0.01
SHAPE_TOLERANCE = 0.06  # between two distribution functions
ABANDONMENT_TOLERANCE = 0.15  # as a share of the abandonments that are expected

# The differences at which a fitted scenario is far from its own log.
FAR_INPUT = 0.1  # as a share of the arrivals, or of the service time
FAR_CONGESTION = 0.25  # as a share of the wait, or of the abandonment
FAR_WITHIN_TARGET = 0.1

JUDGED = (
    "arrivals",
    "time_in_queue",
    "service_time",
    "probability_of_abandonment",
    "served_within_target",
)

# The distribution that a scenario gives each of some classes, by the class's index.
Distributions = Mapping[int, Distribution]


def find_misses(observed: Mapping[str, Series], predicted: Mapping[str, Series]) -> list[str]:
    """Return the metrics that differ. Half the risk goes to the whole day, half to its parts."""
    in_both = [name for name in observed if name in predicted]
    names = [name for name in in_both if base_metric(name) in JUDGED]
    part_count = sum(name not in JUDGED for name in names)
    # Waits that are tiny beside the service time do not matter, however unlike they are.
    negligible_wait = predicted["service_time"].mean / 100 if "service_time" in predicted else 0.0
    misses = []
    for name in names:
        test_count = len(JUDGED) if name in JUDGED else part_count
        if not _differs(name, observed[name], predicted[name], RISK / 2 / test_count):
            continue
        difference = abs(observed[name].mean - predicted[name].mean)
        is_wait = base_metric(name) == "time_in_queue"
        if not is_wait or difference > negligible_wait:
            misses.append(name)
    return misses


def find_far_metrics(observed: Mapping[str, Series], predicted: Mapping[str, Series]) -> list[str]:
    """Return the metrics in which a fitted scenario is far from the days that it was fitted to.

    The day's own are named even if chance may be the cause. A class's must also be misses.
    """
    service_time = predicted["service_time"].mean if "service_time" in predicted else 0.0
    of_day = [name for name in JUDGED if name in observed and name in predicted]
    of_classes = [name for name in find_misses(observed, predicted) if name.startswith("class.")]

    def is_far(name: str) -> bool:
        logged = observed[name].mean
        two_jobs = 2 / observed[name].denominators.sum()
        tolerances = {
            "time_in_queue": max(FAR_CONGESTION * logged, service_time / 20),
            "probability_of_abandonment": max(FAR_CONGESTION * logged, SHARE_TOLERANCE, two_jobs),
            "served_within_target": max(FAR_WITHIN_TARGET, two_jobs),
        }
        tolerance = tolerances.get(base_metric(name), FAR_INPUT * logged)
        difference = abs(predicted[name].mean - logged)
        return bool(difference > tolerance)

    return [name for name in (*of_day, *of_classes) if is_far(name)]


def _differs(name: str, observed: Series, predicted: Series, risk: float) -> bool:
    metric = base_metric(name)
    days, jobs = len(observed.numerators), observed.denominators.sum()
    if metric in COUNTS:
        tolerance = max(MEAN_TOLERANCE * observed.mean, 4 / days)
    elif jobs < FEWEST_JOBS and name not in JUDGED:
        return False
    elif is_share(metric):
        tolerance = max(SHARE_TOLERANCE, 4 / jobs)
    else:
        tolerance = MEAN_TOLERANCE * observed.mean
    by_chance = _critical_difference(metric, observed, predicted, risk)
    difference = abs(observed.mean - predicted.mean)
    return bool(difference > max(by_chance, tolerance))


def _critical_difference(metric: str, observed: Series, predicted: Series, risk: float) -> float:
    """Return the largest difference in a metric that chance explains.

    It allows for the spread of the scenario's own days, so that a single logged day can be judged.
    It also allows for that of the log's days, if it is wider, so that a real system's good and bad
    days are not held against the scenario.
    """
    logged_days, simulated_days = len(observed.numerators), len(predicted.numerators)
    spread = float(predicted.deviations.std(ddof=1))
    # Waits and losses have a long tail of bad days, which the Cornish-Fisher term allows for.
    skew = _skew_toward_log(metric, observed, predicted, spread)
    quantile = t_value(1 - risk, simulated_days)
    quantile += skew * (min(quantile, 6) ** 2 - 1) / (6 * logged_days**0.5)
    error_per_spread = (1 / logged_days + 1 / simulated_days) ** 0.5  # of a difference of means
    critical = quantile * spread * error_per_spread
    if logged_days >= 5:
        observed_variance = observed.deviations.var(ddof=1) / logged_days
        predicted_variance = spread**2 / simulated_days
        standard_error = (observed_variance + predicted_variance) ** 0.5
        confidence = 1 - SECOND_TEST_RISK_FACTOR * risk
        critical = max(critical, t_value(confidence, logged_days) * standard_error)
    return float(critical)


def _skew_toward_log(metric: str, observed: Series, predicted: Series, spread: float) -> float:
    """Return the skewness of the scenario's days, if their long tail is on the log's side."""
    difference = observed.mean - predicted.mean
    skew = 0.0
    if spread:
        third_moment = float(np.mean(predicted.deviations**3))
        skew = third_moment / spread**3 * np.sign(difference)
    if metric == "served_within_target":
        distance_from_ideal, log_is_worse = 1 - predicted.mean, difference <= 0
    else:
        distance_from_ideal, log_is_worse = predicted.mean, difference > 0
    # A sample may miss the tail, but what is bounded on one side must be skewed to the other.
    if metric not in COUNTS and log_is_worse and distance_from_ideal > 0:
        least_skew = SKEW_PER_SPREAD / 2 * spread / distance_from_ideal
        skew = max(skew, least_skew)
    return max(skew, 0)


def compare_arrivals(
    model: Queueing, day: Day, observed: Mapping[str, Series], predicted: Mapping[str, Series]
) -> Iterator[Input]:
    """Test the arrivals as a whole and by period, and then those of each class that has its own."""
    sources = model.layout.sources

    def differs(name: str, test_count: int) -> bool:
        return _differs(name, observed[name], predicted[name], RISK / test_count)

    def compare(key: str, name: str, detail: str = "") -> Input:
        drifts = differs(name, len(sources)) or bool(detail)
        logged = estimate_over_days(observed[name])
        return Input(key, "jobs a day", predicted[name].mean, logged, drifts, detail)

    # Periods that begin at the same time of day are named once, and judged by the last of them.
    periods = {start: period for period, start in enumerate(day.period_labels(), 1)}
    different = []
    for start, period in periods.items():
        if differs(f"period.{period}.arrivals", day.period_count):
            different.append(start)
    detail = f"the rate differs at {some(different, 6)}" if different else ""
    yield compare("arrivals", "arrivals", detail)

    keys = {source.times.key for source in sources}
    log_has_classes = any(name.startswith("class.") for name in observed)
    if len(keys) > 1 and log_has_classes:
        for source in sources:
            class_name = model.layout.classes[source.job_class]
            yield compare(source.times.key, f"class.{class_name}.arrivals")


def compare_times(
    model: Queueing, jobs: Jobs, days: Integers, by_class: bool, means_only: bool = False
) -> Iterator[Input]:
    """Test each `service` and `patience` key on the jobs of the classes that it applies to."""
    treatments = model.layout.stations[0].treatments
    compare_service = functools.partial(_compare_service, means_only=means_only)
    for role, compare in (("service", compare_service), ("patience", _compare_patience)):
        streams = [getattr(treatment, role) for treatment in treatments]
        classes_by_key: dict[str, list[int]] = {}
        for index, stream in enumerate(streams):
            key = stream.key if stream and by_class else role
            classes_by_key.setdefault(key, []).append(index)
        risk = RISK / len(classes_by_key)
        for key, classes in classes_by_key.items():
            given = {index: streams[index].distribution for index in classes if streams[index]}
            of_classes = jobs[jobs["job_class"].isin(classes)]
            if result := compare(key, of_classes, given, days, risk):
                yield result


def _compare_service(
    key: str,
    jobs: Jobs,
    distributions: Distributions,
    days: Integers,
    risk: float,
    means_only: bool = False,
) -> Input | None:
    """Test the mean and the shape against the mixture of the classes, in their logged shares."""
    jobs = jobs[jobs["service"].notna()]
    if jobs.empty or not distributions:
        return None
    mixture = []
    for index, distribution in distributions.items():
        mixture.append((np.mean(jobs["job_class"] == index), distribution))
    mean = float(sum(share * part.mean for share, part in mixture))
    variance = sum(share * part.variance for share, part in mixture)

    def cdf(times: Floats) -> Floats:
        parts = [share * part.cdf(times) for share, part in mixture]
        return np.asarray(np.sum(parts, axis=0))

    times = jobs["service"].to_numpy()
    count = len(times)
    jobs_by_day = _sum_by_day(jobs, np.ones(count), days)
    logged = Series(_sum_by_day(jobs, times, days), jobs_by_day)
    variance = max(times.var(), variance)
    standard_error = (variance / count) ** 0.5
    mean_differs = _ratio_differs(logged, mean, standard_error, MEAN_TOLERANCE, risk)

    distance, _ = Sample(times).goodness_of_fit(cdf)
    by_chance = stats.kstwobign.isf(risk) / count**0.5  # by the Kolmogorov-Smirnov test
    shape_differs = not means_only and bool(distance > max(SHAPE_TOLERANCE, by_chance))

    detail = ""
    if mean_differs and mean:
        detail = f"the log's mean is {logged.mean / mean - 1:+.0%}"
    elif shape_differs:
        detail = f"the shapes are {distance:.0%} apart"
    drifts = mean_differs or shape_differs
    return Input(key, "mean", mean, estimate_over_days(logged), drifts, detail)


def _compare_patience(
    key: str, jobs: Jobs, distributions: Distributions, days: Integers, risk: float
) -> Input | None:
    """Apply the one-sample log-rank test, which compares abandonments with those expected.

    Each wait adds its cumulative hazard to the number that is expected.
    """
    if jobs["wait"].isna().mean() > 0.01:
        return None
    abandoned_after_known_wait = jobs["abandoned"] & jobs["wait"].notna()
    jobs = jobs[(jobs["wait"] > 0) | abandoned_after_known_wait]
    hazards = np.zeros(len(jobs))
    for index, distribution in distributions.items():
        of_class = (jobs["job_class"] == index).to_numpy()
        probabilities = distribution.cdf(jobs["wait"][of_class]).clip(0, 0.999)
        # The hazard of a lump at 0 is its probability, and not a logarithm.
        at_once = distribution.cdf(np.zeros(1)).clip(0, 0.999)
        log_survival = np.log1p(-probabilities)
        log_survival_at_0 = np.log1p(-at_once)
        hazards[of_class] = at_once + log_survival_at_0 - log_survival
    observed = _sum_by_day(jobs, jobs["abandoned"].to_numpy(), days)
    expected = _sum_by_day(jobs, hazards, days)

    if expected.any():
        poisson_variance = max(observed.sum(), expected.sum(), 1)
        standard_error = poisson_variance**0.5 / expected.sum()
        ratio = Series(observed, expected)
        drifts = _ratio_differs(ratio, 1, standard_error, ABANDONMENT_TOLERANCE, risk)
        detail = ""
    elif observed.any():
        drifts = bool(observed.sum() > 3)
        detail = "the scenario has none"
    else:
        return None
    measure = "abandon a day, at the log's waits"
    return Input(key, measure, float(expected.mean()), estimate_of(observed), drifts, detail)


def _sum_by_day(jobs: Jobs, values: Floats, days: Integers) -> Floats:
    day_indices = days.searchsorted(jobs["day"])
    return np.bincount(day_indices, values, len(days)).astype(np.float64)


def _ratio_differs(
    ratio: Series, expected: float, standard_error: float, tolerance: float, risk: float
) -> bool:
    """Test a ratio against its `standard_error` over jobs, and against the spread of its days."""
    by_chance = stats.norm.isf(risk / 2) * standard_error
    day_count = len(ratio.numerators)
    if day_count >= 3:
        quantile = t_value(1 - risk, day_count)
        over_days = quantile * ratio.deviations.std(ddof=1) / day_count**0.5
        by_chance = max(by_chance, over_days)
    allowed = max(by_chance, tolerance * expected)
    difference = abs(ratio.mean - expected)
    return bool(difference > allowed)


def compare_staffing(model: Queueing, jobs: Jobs, spells: BusySpells, on_duty: Floats) -> Input:
    """Test the scenario's servers against those `on_duty` in the log, by day and slot."""
    day = spells.day
    scheduled = scheduled_servers(model, day)
    share_waiting = share_waiting_by_period(jobs, day)
    confidence = 1 - RISK / day.slot_count
    different = []
    for slot, is_certain in enumerate(spells.shown_by_queue):
        tolerance = 0.5
        if not is_certain:
            margin = estimate_of(on_duty[:, slot], confidence).margin or 0
            tolerance = max(0.5 + margin, 0.75, scheduled[slot] / 10)
        surplus = on_duty[:, slot].mean() - scheduled[slot]
        # A quiet period hides its idle servers, so too few count only where jobs waited.
        had_queue = share_waiting[slot % day.period_count] > 0.1
        too_few = had_queue and surplus < -tolerance
        if surplus > tolerance or too_few:
            different.append(f"{day.slot_label(slot)} ({surplus:+.1f})")
    weights = day.slot_lengths / day.span
    return Input(
        key="shifts" if model.layout.stations[0].keys.shifts else "servers",
        measure="servers on duty",
        scenario=float(scheduled @ weights),
        log=estimate_of(on_duty @ weights),
        drifts=bool(different),
        detail=f"the log differs at {some(different, 6)}" if different else "",
    )
