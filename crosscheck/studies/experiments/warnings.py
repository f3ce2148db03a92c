"""The warnings about a design point: the model's own, and those about its estimates."""

from collections.abc import Iterator

import numpy as np

from crosscheck.formatting import number
from crosscheck.metrics.table import is_share
from crosscheck.models.base.results import Metrics
from crosscheck.statistics.estimates import Estimate
from crosscheck.statistics.histograms import Floats
from crosscheck.studies.experiments.design import margin_ratio
from crosscheck.studies.experiments.result import Point
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.sums import Chunk, PointSums
from crosscheck.studies.experiments.weighing import WeightedSums

# An estimate is far from theory if the gap is over so many half-widths plus a share of its mean.
# That share allows for a gap that many replications show, and that does not matter.
FAR_HALF_WIDTHS = 2.5
NEGLIGIBLE_SHARE = 0.01
NORMAL_99TH_PERCENTILE = 2.326
FEWEST_BATCHES_TO_TEST = 8


def keys_idle_everywhere(subjects: list[Subject]) -> dict[str, str]:
    """Return the keys with no effect at any point. One that acts at some is part of the design."""
    idle = subjects[0].idle_keys()
    for subject in subjects[1:]:
        if not idle:
            break
        idle_here = subject.idle_keys()
        idle = {key: reason for key, reason in idle.items() if key in idle_here}
    return idle


def point_warnings(
    point: Point,
    subject: Subject,
    sums: PointSums,
    headline: list[str],
    targets: list[str],
    idle_keys: dict[str, str],
    points: int,
) -> Iterator[str]:
    """Yield a point's warnings. `targets` are the metrics that a precision applies to."""
    metrics = _typical_metrics(point, sums)
    yield from subject.run_warnings(metrics, idle_keys, points)
    if point.warmup and not point.warmup.settled:
        yield (
            "MSER-5 found no end to the warm-up in the first half of the run, which was all "
            "dropped; the run is too short, or the system never settles"
        )
    main_estimates = {name: point.metrics[name] for name in headline if name in point.metrics}
    yield from _warn_of_missing_values(point, main_estimates)
    if not subject.is_random():
        yield "nothing in it is random, so all replications are alike and no interval shows chance"
    elif point.replications == 1 and not point.batches:
        yield "one replication gives no interval; ask for more replications, or for batches"
    else:
        yield from subject.repetition_warnings(point.metrics)
        yield from _warn_of_gaps_to_theory(main_estimates)
        if sums.weighted and not point.batches:
            yield from _warn_of_unequal_weights(main_estimates, sums.weighted)
    if sums.batch_means:
        yield from _warn_of_correlation(sums.batch_means, headline)
    if sums.plan.precision:
        yield from _warn_of_imprecision(point, subject, targets, sums.plan.precision)


def _typical_metrics(point: Point, sums: PointSums) -> Metrics:
    """Return metrics that stand for a single run, so that the model can warn about them.

    They are the means. A maximum gets E[X²] / E[X] instead, which some replication has reached.
    """
    metrics = {}
    for name, estimate in point.metrics.items():
        metrics[name] = estimate.mean
        if name.endswith(".max") and estimate.mean and estimate.margin:
            metrics[name] = estimate.mean + sums.moments.variance(name) / estimate.mean
    return metrics


def _warn_of_missing_values(point: Point, estimates: dict[str, Estimate]) -> Iterator[str]:
    rows = point.batches or point.replications
    unit = "batches" if point.batches else "replications"
    names_by_missing: dict[int, list[str]] = {}
    for name, estimate in estimates.items():
        # A batch with no jobs rightly has no weight, and only the last has the run's counts.
        if estimate.count < (1 if point.batches else rows):
            names_by_missing.setdefault(rows - estimate.count, []).append(name)
    for missing, names in names_by_missing.items():
        ending = ", which are left out" if missing < rows else ""
        yield f"{', '.join(names)}: no value in {missing:,} of {rows:,} {unit}{ending}"


def _warn_of_unequal_weights(estimates: dict[str, Estimate], sums: WeightedSums) -> Iterator[str]:
    figures = []
    for name, estimate in estimates.items():
        pooled = sums.over_all_jobs(name)
        if pooled is not None and estimate.margin and not estimate.holds(pooled):
            figures.append(f"{name} is {number(pooled, estimate.margin, share=is_share(name))}")
    if figures:
        yield (
            f"over all jobs {', '.join(figures)}, outside the interval; the mean shown weighs each "
            "replication alike, however many jobs it had, so it describes a run and not a job"
        )


def _warn_of_gaps_to_theory(estimates: dict[str, Estimate]) -> Iterator[str]:
    names = [name for name, estimate in estimates.items() if _is_far_from_theory(estimate)]
    if names:
        yield (
            f"{', '.join(names)}: far from the exact value, which is for the long run; "
            "if that is what you want, use longer runs or a warm-up"
        )


def _is_far_from_theory(estimate: Estimate) -> bool:
    if estimate.exact is None or estimate.mean is None or not estimate.margin:
        return False
    gap = abs(estimate.mean - estimate.exact)
    allowed = FAR_HALF_WIDTHS * estimate.margin + NEGLIGIBLE_SHARE * abs(estimate.mean)
    return gap > allowed


def _warn_of_correlation(batch_means: Chunk, headline: list[str]) -> Iterator[str]:
    columns = dict(zip(batch_means.names, batch_means.rows.T, strict=True))
    tested = [name for name in headline if name in columns]
    names = [name for name in tested if _is_correlated(columns[name])]
    if names:
        yield (
            f"{', '.join(names)}: neighbouring batches are correlated, so the interval is too "
            "narrow; use fewer batches or a longer run"
        )


def _is_correlated(batch_means: Floats) -> bool:
    """Test neighbouring batch means for correlation, by von Neumann's ratio at the 1% level."""
    means = batch_means[np.isfinite(batch_means)]
    count = len(means)
    if count < FEWEST_BATCHES_TO_TEST:
        return False
    rounding = 1e-9 * abs(means.mean())
    if not means.std() > rounding:
        return False
    squared_steps = np.sum(np.diff(means) ** 2)
    correlation = 1 - squared_steps / (2 * count * means.var())
    standard_error = np.sqrt((count - 2) / (count**2 - 1))
    return bool(correlation > NORMAL_99TH_PERCENTILE * standard_error)


def _warn_of_imprecision(
    point: Point, subject: Subject, targets: list[str], precision: float
) -> Iterator[str]:
    wanted = f"a precision of {100 * precision:g}%"
    remedy = "raise max_replications, or run longer"
    if subject.streams().most_replications == point.replications:
        remedy = 'use generator = "pcg64"'
    for name in targets:
        estimate = point.metrics.get(name)
        if estimate is None:
            continue
        ratio = margin_ratio(estimate, precision)
        if ratio is None:
            yield f"{name} was never other than 0 or null, so {wanted} has no meaning for it"
        elif ratio > 1:
            may_be_zero = estimate.low is not None and estimate.low <= 0 <= (estimate.high or 0)
            advice = f"its mean may be 0, or else {remedy}" if may_be_zero else remedy
            yield (
                f"{name} did not reach {wanted} by the cap of {point.replications:,} "
                f"replications; {advice}"
            )
