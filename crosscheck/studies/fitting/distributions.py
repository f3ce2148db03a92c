"""Choosing a distribution for a sample of times.

Some of the times may be censored, which means that they are only known to be longer than what was
seen. A caller who was served after 20 seconds had a patience of at least 20 seconds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from crosscheck.logs.durations import Floats, denominator
from crosscheck.streams import parse

MOST_BINS = 200  # The likelihood is that of the times' histogram, so a long log takes no longer.
CLOSE_ENOUGH = 0.015  # A distribution function this near to the log's fits, however long the log.
FEWEST_FOR_SHAPE = 10  # Fewer times than this cannot show a shape.
FEWEST_AT_RISK = 10  # The Kaplan-Meier estimate is not trusted once fewer jobs than this are left.
# The probabilities at which an empirical distribution's steps are cut. They are finest where it
# matters: in the tail of service times, and at the start of patience.
SERVICE_CUTS = np.array([*range(0, 900, 50), 900, 930, 960, 980, 990, 997, 1000]) / 1000
PATIENCE_CUTS = np.array([*range(0, 200, 20), *range(200, 1001, 40)]) / 1000
NO_TIMES = np.empty(0)
# A fit whose mean or standard deviation is this many times that of an exponential fit has run off.
MOST_EXTRAPOLATION = 1000
NEVER = 100  # times the longest wait: the patience of those who were never seen to give up


def short_text(value: float, digits: int = 4) -> str:
    """Return a number to so many significant digits, without an exponent: 12345.6 gives 12350."""
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def resolution_of(times: Floats) -> float:
    """Return the step to which times were rounded, or 0 if they were not."""
    scale = denominator(times)
    if not scale:
        return 0.0
    ticks = np.rint(times * scale).astype(np.int64)
    return float(np.gcd.reduce(ticks) / scale)


class Extent(NamedTuple):
    """The size of a sample's times, by which a family's free parameters are scaled."""

    least: float
    mean: float
    greatest: float


@dataclass(frozen=True)
class Family:
    """A family of distributions, and how to search it.

    The search moves free parameters, which may be any real numbers and are a fair guess at 0.
    `arguments` turns them into those of the SciPy distribution. `write` turns the frozen SciPy
    distribution, with its times multiplied by a factor, into the text of a scenario.
    """

    scipy: Any
    parameter_count: int
    arguments: Callable[[Floats, Extent], tuple[float, ...]]
    write: Callable[[Any, float], str]
    short_tailed: bool = False


def _exponential_arguments(free: Floats, extent: Extent) -> tuple[float, ...]:
    return 0, extent.mean * math.exp(free[0])


def _shape_and_scale(free: Floats, extent: Extent) -> tuple[float, ...]:
    shape = math.exp(np.clip(free[0], -2.3, 9))
    return shape, 0, extent.mean * math.exp(free[1])


def _gamma_arguments(free: Floats, extent: Extent) -> tuple[float, ...]:
    # Dividing the scale by the shape lets the second free parameter alone set the mean.
    return _shape_and_scale(np.array([free[0], free[1] - free[0]]), extent)


def _normal_arguments(free: Floats, extent: Extent) -> tuple[float, ...]:
    mean = extent.mean * math.exp(free[0])
    return mean, extent.mean * math.exp(free[1] - 1)


def _start_and_width(free: Floats, extent: Extent) -> tuple[float, ...]:
    """Return a range that holds all the times, and reaches a little beyond them on each side."""
    width = extent.greatest - extent.least
    below = width * math.exp(free[0] - 4)
    above = width * math.exp(free[1] - 4)
    start = max(extent.least - below, 0)
    return start, extent.greatest + above - start


def _triangular_arguments(free: Floats, extent: Extent) -> tuple[float, ...]:
    return special.expit(free[2]), *_start_and_width(free, extent)


def _write_exponential(frozen: Any, factor: float) -> str:
    return f"exponential(mean={short_text(frozen.mean() * factor)})"


def _moments_writer(name: str) -> Callable[[Any, float], str]:
    def write(frozen: Any, factor: float) -> str:
        mean = short_text(frozen.mean() * factor)
        sd = short_text(frozen.std() * factor)
        return f"{name}(mean={mean}, sd={sd})"

    return write


def _write_weibull(frozen: Any, factor: float) -> str:
    mean = short_text(frozen.mean() * factor)
    return f"weibull(shape={short_text(frozen.args[0])}, mean={mean})"


def _write_uniform(frozen: Any, factor: float) -> str:
    low, high = (short_text(end * factor) for end in frozen.support())
    return f"uniform({low}, {high})"


def _write_triangular(frozen: Any, factor: float) -> str:
    peak, start, width = frozen.args
    low, high = frozen.support()
    mode = start + peak * width
    low, mode, high = (short_text(time * factor) for time in (low, mode, high))
    return f"triangular(low={low}, mode={mode}, high={high})"


FAMILIES = {
    "exponential": Family(stats.expon, 1, _exponential_arguments, _write_exponential),
    "lognormal": Family(stats.lognorm, 2, _shape_and_scale, _moments_writer("lognormal")),
    "gamma": Family(stats.gamma, 2, _gamma_arguments, _moments_writer("gamma")),
    "weibull": Family(stats.weibull_min, 2, _shape_and_scale, _write_weibull),
    "normal": Family(
        stats.norm, 2, _normal_arguments, _moments_writer("truncated_normal"), short_tailed=True
    ),
    "uniform": Family(stats.uniform, 2, _start_and_width, _write_uniform, short_tailed=True),
    "triangular": Family(
        stats.triang, 3, _triangular_arguments, _write_triangular, short_tailed=True
    ),
}


@dataclass(frozen=True)
class Candidate:
    """The best distribution of one family, and how well it fits."""

    family: str
    distribution: str
    distance: float  # the largest gap between its distribution function and the log's
    fits: bool
    bic: float


@dataclass(frozen=True)
class FittedDistribution:
    """The distribution that was chosen, and the evidence for it.

    `above` is the log's survival function: the share of its times that exceed each of `times`.
    """

    distribution: str
    family: str
    count: int  # of the times that were seen to end
    censored: int
    median: float | None
    candidates: list[Candidate]  # the best first
    times: list[float]
    above: list[float]
    half: float  # of the step to which times were rounded


class Bins(NamedTuple):
    """A histogram, with the least and the greatest time in each bin."""

    lows: Floats
    highs: Floats
    counts: Floats

    @classmethod
    def of(cls, times: Floats) -> "Bins":
        """Put times into bins of about equal counts, keeping equal times together."""
        values, counts = np.unique(times, return_counts=True)
        if len(values) <= MOST_BINS:
            return cls(values, values, counts.astype(np.float64))
        earlier = np.cumsum(counts) - counts
        bin_of_value = earlier * MOST_BINS // len(times)
        _, firsts = np.unique(bin_of_value, return_index=True)
        lasts = np.append(firsts[1:], len(values)) - 1
        return cls(values[firsts], values[lasts], np.add.reduceat(counts, firsts).astype(float))


class Sample:
    """Times that `ended`, and `censored` ones, with the Kaplan-Meier estimate from them."""

    def __init__(self, ended: Floats, censored: Floats = NO_TIMES) -> None:
        self.ended = np.sort(ended)
        self.censored = np.sort(censored)
        self.is_censored = len(censored) > 0
        self.size = len(ended) + len(censored)
        self.mean = self.ended.mean()  # of the times that ended
        self.bins = Bins.of(self.ended)
        curve = stats.ecdf(stats.CensoredData(self.ended, right=self.censored)).sf
        self.step_times, self.step_levels = curve.quantiles, curve.probabilities
        # A time that was logged to the nearest second stands for the half second on either side.
        finest = self.mean / 10_000
        self.half_tick = max(resolution_of(self.ended), finest) / 2
        # The maximum-likelihood mean, were the times exponential.
        total_time = self.ended.sum() + self.censored.sum()
        self.exponential_mean = float(total_time / len(self.ended))

    def survival(self, times: Floats) -> Floats:
        """Return the estimated probability of lasting longer than each of the times."""
        steps_passed = self.step_times.searchsorted(times, side="right")
        return np.asarray(np.append(1, self.step_levels)[steps_passed])

    def at_risk(self, times: Floats) -> NDArray[np.intp]:
        """Return how many of the sample are known to have lasted until each of the times."""
        gone = self.ended.searchsorted(times) + self.censored.searchsorted(times)
        return np.asarray(self.size - gone)

    def quantile(self, probability: float) -> float | None:
        """Return None if so many times are censored that the estimate does not get that far."""
        survival = 1 - probability
        reached = np.flatnonzero(self.step_levels <= survival + 1e-12)
        return float(self.step_times[reached[0]]) if len(reached) else None

    def goodness_of_fit(self, cdf: Callable[[Floats], Floats]) -> tuple[float, bool]:
        """Return the largest gap to a distribution function, and whether no gap is too wide."""
        times = self.bins.highs
        observed = self.survival(times)
        fitted = 1 - cdf(times + self.half_tick)
        gaps = abs(observed - fitted)

        at_risk = self.at_risk(times)
        middle = (observed + fitted) / 2
        standard_error = middle * np.sqrt((1 - middle) / at_risk)  # Peto's formula
        always_allowed = max(CLOSE_ENOUGH, 3 / self.size)
        allowed = np.maximum(3 * standard_error, always_allowed)
        if self.is_censored:
            trusted = at_risk >= FEWEST_AT_RISK
            gaps, allowed = gaps[trusted], allowed[trusted]
        distance = float(gaps.max(initial=0))
        return distance, bool((gaps <= allowed).all())


def choose_distribution(ended: Floats, censored: Floats = NO_TIMES) -> FittedDistribution:
    """Return the family with the best BIC among those that fit, or else an empirical one."""
    sample = Sample(ended, censored)
    all_equal = not np.ptp(ended)
    candidates: list[Candidate] = []
    if not sample.exponential_mean or (all_equal and not sample.is_censored):
        family, text = "constant", f"constant({float(ended[0])!r})"
    elif not ended.any():
        # No family has a lump at 0, and its likelihood would have no maximum.
        family, text = "empirical", _write_empirical(sample)
    else:
        too_few = len(ended) < FEWEST_FOR_SHAPE
        is_spread_out = ended.std() > 0.75 * ended.mean()
        if too_few or all_equal:
            names = ["exponential"]
        elif sample.is_censored or is_spread_out:
            names = [name for name in FAMILIES if not FAMILIES[name].short_tailed]
        else:
            names = list(FAMILIES)
        fitted = (_fit_family(name, sample) for name in names)
        candidates = [candidate for candidate in fitted if candidate]
        candidates.sort(key=lambda candidate: (not candidate.fits, candidate.bic))
        if candidates and (candidates[0].fits or too_few):
            family, text = candidates[0].family, candidates[0].distribution
        else:
            family, text = "empirical", _write_empirical(sample)
    return FittedDistribution(
        distribution=text,
        family=family,
        count=len(ended),
        censored=len(sample.censored),
        median=sample.quantile(0.5),
        candidates=candidates,
        times=sample.bins.highs.tolist(),
        above=sample.survival(sample.bins.highs).tolist(),
        half=sample.half_tick,
    )


def _fit_family(name: str, sample: Sample) -> Candidate | None:
    """Fit a family by maximum likelihood. With no censoring it is scaled to the sample's mean."""
    family = FAMILIES[name]
    with np.errstate(all="ignore"):
        frozen, log_likelihood = _maximize_likelihood(family, sample)
        try:
            mean = frozen.mean()
            if family.short_tailed:
                # Truncating a normal at 0 moves its mean, so that is read from the written form.
                mean = parse(family.write(frozen, 1)).mean
            factor = 1 if sample.is_censored else sample.mean / mean
            text = family.write(frozen, factor)
            written = parse(text)
            size = max(written.mean, math.sqrt(written.variance))
        except (ValueError, OverflowError):  # It ran off to parameters that cannot be drawn from.
            return None
    if not size < MOST_EXTRAPOLATION * sample.exponential_mean:
        return None
    distance, fits = sample.goodness_of_fit(written.cdf)
    penalty = family.parameter_count * math.log(len(sample.ended))
    bic = float(penalty - 2 * log_likelihood)
    return Candidate(name, text, distance, fits, bic)


def _maximize_likelihood(family: Family, sample: Sample) -> tuple[Any, float]:
    """Return the family's likeliest frozen distribution, and its log-likelihood.

    A time that ended counts with the probability of its bin, and a censored one with that of
    outlasting the middle of its bin.
    """
    extent = Extent(sample.ended[0], sample.exponential_mean, sample.ended[-1])
    ended, censored = sample.bins, Bins.of(sample.censored)
    bin_starts = ended.lows - sample.half_tick
    bin_ends = ended.highs + sample.half_tick
    censored_middles = (censored.lows + censored.highs) / 2
    # SciPy is slow to call, so it gets all the times at once.
    times = np.concatenate([bin_starts, bin_ends, censored_middles])
    splits = [len(bin_starts), 2 * len(bin_starts)]
    counts = np.concatenate([ended.counts, censored.counts])

    def arguments(free: Floats) -> tuple[float, ...]:
        return family.arguments(free.clip(-30, 30), extent)

    def negative_log_likelihood(free: Floats) -> float:
        survival = family.scipy.sf(times, *arguments(free))
        at_starts, at_ends, at_censoring = np.split(survival, splits)
        probabilities = np.concatenate([at_starts - at_ends, at_censoring])
        probabilities = np.nan_to_num(probabilities).clip(1e-300)
        return float(-counts @ np.log(probabilities))

    start = np.zeros(family.parameter_count)
    simplex = np.vstack([start, -0.5 * np.eye(family.parameter_count)])
    options: Any = {"initial_simplex": simplex, "xatol": 3e-3, "fatol": 0.05}
    best = optimize.minimize(negative_log_likelihood, start, method="Nelder-Mead", options=options)
    return family.scipy(*arguments(best.x)), -best.fun


def _write_empirical(sample: Sample) -> str:
    """Return a distribution of a few dozen values, each of which stands for a slice of times."""
    if sample.is_censored:
        values, weights = _slice_censored(sample)
    elif len(sample.bins.highs) < len(SERVICE_CUTS):
        values, weights = sample.bins.highs, sample.bins.counts
    else:
        ranks = np.rint(SERVICE_CUTS * len(sample.ended))
        cuts = np.unique(ranks.astype(np.intp))
        weights = np.diff(cuts)
        values = np.add.reduceat(sample.ended, cuts[:-1]) / weights
    # Values that are written alike are merged.
    rounded = [float(short_text(value)) for value in values]
    distinct, indices = np.unique(rounded, return_inverse=True)
    merged_weights = np.bincount(indices, weights)
    percentages = merged_weights / weights.sum() * 100
    values_text = ", ".join(short_text(value) for value in distinct)
    weights_text = ", ".join(short_text(percentage, 3) for percentage in percentages)
    return f"empirical(values=[{values_text}], weights=[{weights_text}])"


def _slice_censored(sample: Sample) -> tuple[Floats, Floats]:
    """Return the quantile in the middle of each slice, and the slices' probabilities.

    The quantiles follow the estimate as far as it is trusted, and go on at the mean hazard rate.
    If times end at 0 or not at all, there are just those two slices.
    """
    if not sample.ended.any():
        share = len(sample.ended) / sample.size
        never = NEVER * sample.censored[-1]
        return np.array([0, never]), np.array([share, 1 - share])
    trusted_steps = np.count_nonzero(sample.at_risk(sample.step_times) >= FEWEST_AT_RISK)
    last_time = sample.step_times[max(int(trusted_steps) - 1, 0)]
    last_survival = float(sample.survival(last_time))
    quantiles = []
    for probability in (PATIENCE_CUTS[1:] + PATIENCE_CUTS[:-1]) / 2:
        survival = 1 - probability
        if survival >= last_survival:
            quantiles.append(sample.quantile(probability))
        else:
            further = sample.exponential_mean * math.log(last_survival / survival)
            quantiles.append(last_time + further)
    return np.array(quantiles), np.diff(PATIENCE_CUTS)
