"""Choosing a distribution for times of which some may be censored: only known to be longer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from crosscheck.logs.durations import Floats, denominator
from crosscheck.streams import parse

CELLS = 200  # The likelihood is that of the times' histogram, so a long log takes no longer.
CLOSE = 0.015  # A distribution function that is this near to the log's fits, however long the log.
# The shares of the times at which an empirical distribution's steps are cut. They are finest
# where it matters: in the tail of service times, and at the start of patience.
SERVICE_CUTS = np.array([*range(0, 900, 50), 900, 930, 960, 980, 990, 997, 1000]) / 1000
PATIENCE_CUTS = np.array([*range(0, 200, 20), *range(200, 1001, 40)]) / 1000


def short(value: float, digits: int = 4) -> str:
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def tick(times: Floats) -> float:
    """Return the step to which times were rounded, or 0 if they were not."""
    scale = denominator(times)
    return float(np.gcd.reduce(np.rint(times * scale).astype(np.int64)) / scale) if scale else 0.0


@dataclass(frozen=True)
class Family:
    """`arguments` gives SciPy's from the free parameters and the times' (least, mean, greatest)."""

    scipy: Any
    free: int
    arguments: Callable[[Floats, float, float, float], tuple[float, ...]]
    written: Callable[[Any, float], str]  # of the frozen distribution, with its times scaled
    narrow: bool = False  # It cannot have a long tail.


def _shaped(p: Floats, low: float, mean: float, high: float) -> tuple[float, ...]:
    return math.exp(np.clip(p[0], -2.3, 9)), 0, mean * math.exp(p[1])


def _between(p: Floats, low: float, mean: float, high: float) -> tuple[float, ...]:
    start = max(low - (high - low) * math.exp(p[0] - 4), 0)
    return start, high + (high - low) * math.exp(p[1] - 4) - start


def _by_moments(name: str) -> Callable[[Any, float], str]:
    return lambda d, k: f"{name}(mean={short(d.mean() * k)}, sd={short(d.std() * k)})"


def _ends(d: Any, k: float) -> list[str]:
    return [short(end * k) for end in d.support()]


FAMILIES = {
    "exponential": Family(
        stats.expon,
        1,
        lambda p, low, mean, high: (0, mean * math.exp(p[0])),
        lambda d, k: f"exponential(mean={short(d.mean() * k)})",
    ),
    "lognormal": Family(stats.lognorm, 2, _shaped, _by_moments("lognormal")),
    "gamma": Family(
        stats.gamma,
        2,
        lambda p, *times: _shaped(np.array([p[0], p[1] - p[0]]), *times),
        _by_moments("gamma"),
    ),
    "weibull": Family(
        stats.weibull_min,
        2,
        _shaped,
        lambda d, k: f"weibull(shape={short(d.args[0])}, mean={short(d.mean() * k)})",
    ),
    "normal": Family(
        stats.norm,
        2,
        lambda p, low, mean, high: (mean * math.exp(p[0]), mean * math.exp(p[1] - 1)),
        _by_moments("truncated_normal"),
        narrow=True,
    ),
    "uniform": Family(
        stats.uniform, 2, _between, lambda d, k: "uniform({}, {})".format(*_ends(d, k)), narrow=True
    ),
    "triangular": Family(
        stats.triang,
        3,
        lambda p, *times: (special.expit(p[2]), *_between(p, *times)),
        lambda d, k: "triangular(low={1}, mode={0}, high={2})".format(
            short((d.args[1] + d.args[0] * d.args[2]) * k), *_ends(d, k)
        ),
        narrow=True,
    ),
}


@dataclass(frozen=True)
class Candidate:
    """`distance` is the largest gap between its distribution function and the log's."""

    family: str
    distribution: str
    distance: float
    fits: bool
    bic: float


@dataclass(frozen=True)
class FittedDistribution:
    """A distribution, and the evidence: the log's share that is `above` each of some `times`."""

    distribution: str
    family: str
    count: int  # of the times that were seen to end
    censored: int
    median: float | None
    candidates: list[Candidate]  # the best first
    times: list[float]
    above: list[float]
    half: float  # of the step to which times were rounded


class Sample:
    """Times that `ended`, and `censored` ones, with Kaplan and Meier's estimate from them."""

    def __init__(self, ended: Floats, censored: Floats) -> None:
        self.ended, self.censored = np.sort(ended), np.sort(censored)
        curve = stats.ecdf(stats.CensoredData(self.ended, right=self.censored)).sf
        self.steps, self.levels = curve.quantiles, curve.probabilities
        # A time that was logged to the nearest second stands for the half second on either side.
        self.half = max(tick(self.ended), self.ended.mean() / 10_000) / 2
        self.lows, self.highs, self.counts = _cells(self.ended)

    def above(self, times: Floats) -> Floats:
        return np.asarray(np.append(1, self.levels)[self.steps.searchsorted(times, side="right")])

    def at_risk(self, times: Floats) -> NDArray[np.intp]:
        return np.asarray(sum(len(x) - x.searchsorted(times) for x in (self.ended, self.censored)))

    def quantile(self, share: float) -> float | None:
        reached = np.flatnonzero(self.levels <= 1 - share + 1e-12)
        return float(self.steps[reached[0]]) if len(reached) else None

    @property
    def exponential_mean(self) -> float:
        return float((self.ended.sum() + self.censored.sum()) / len(self.ended))

    def gaps(self, cdf: Callable[[Floats], Floats]) -> tuple[float, bool]:
        """Return the largest gap to a distribution function, and whether chance explains all."""
        seen, fitted = self.above(self.highs), 1 - cdf(self.highs + self.half)
        at_risk, middle = self.at_risk(self.highs), (seen + fitted) / 2
        error = middle * np.sqrt((1 - middle) / at_risk)  # Peto's
        gaps = abs(seen - fitted)
        trusted = (at_risk >= 10) | (not len(self.censored))
        allowed = np.maximum(3 * error, max(CLOSE, 3 / (len(self.ended) + len(self.censored))))
        return float(gaps[trusted].max(initial=0)), bool((gaps <= allowed)[trusted].all())

    def fitted(self, name: str) -> Candidate | None:
        """Fit a family by maximum likelihood. With no censoring it is scaled to the times' mean."""
        family, times = FAMILIES[name], (self.ended[0], self.exponential_mean, self.ended[-1])
        low, high, weights = _cells(self.censored)
        points = np.concatenate([self.lows - self.half, self.highs + self.half, (low + high) / 2])

        def cost(free: Floats) -> float:
            above = family.scipy.sf(points, *family.arguments(free.clip(-30, 30), *times))
            before, after, lasting = np.split(above, [len(self.lows), 2 * len(self.lows)])
            chances = np.nan_to_num(np.concatenate([before - after, lasting])).clip(1e-300)
            return float(-np.concatenate([self.counts, weights]) @ np.log(chances))

        simplex = np.vstack([np.zeros(family.free), -0.5 * np.eye(family.free)])
        with np.errstate(all="ignore"):
            options = {"initial_simplex": simplex, "xatol": 3e-3, "fatol": 0.05}
            best = optimize.minimize(cost, simplex[0], method="Nelder-Mead", options=options)  # type: ignore[call-overload]
            frozen = family.scipy(*family.arguments(best.x.clip(-30, 30), *times))
            try:
                # Cutting a normal at 0 moves its mean.
                mean = parse(family.written(frozen, 1)).mean if family.narrow else frozen.mean()
                text = family.written(frozen, 1 if len(self.censored) else self.ended.mean() / mean)
                cdf = parse(text).cdf
            except ValueError:  # The likelihood ran off to parameters that cannot be drawn from.
                return None
        bic = 2 * best.fun + family.free * math.log(len(self.ended))
        return Candidate(name, text, *self.gaps(cdf), float(bic))

    def empirical(self) -> str:
        """Return a few dozen values that stand for equal or finer slices of the times."""
        if len(self.censored):
            values, weights = self.censored_steps()
        elif len(self.highs) < len(SERVICE_CUTS):
            values, weights = self.highs, self.counts
        else:
            cuts = np.unique(np.rint(SERVICE_CUTS * len(self.ended)).astype(np.intp))
            values = np.add.reduceat(self.ended, cuts[:-1]) / np.diff(cuts)
            weights = np.diff(cuts)
        values, places = np.unique([float(short(value)) for value in values], return_inverse=True)
        weights = np.bincount(places, weights) / weights.sum() * 100
        listed = ", ".join(map(short, values)), ", ".join(short(weight, 3) for weight in weights)
        return "empirical(values=[{}], weights=[{}])".format(*listed)

    def censored_steps(self) -> tuple[Floats, Floats]:
        """Follow the estimate while ten jobs are left, and from there go on at the mean hazard."""
        last = self.steps[max(int((self.at_risk(self.steps) >= 10).sum()) - 1, 0)]
        left = float(self.above(last))
        values = [
            self.quantile(share)
            if 1 - share >= left
            else last + self.exponential_mean * math.log(left / (1 - share))
            for share in (PATIENCE_CUTS[1:] + PATIENCE_CUTS[:-1]) / 2
        ]
        return np.array(values), np.diff(PATIENCE_CUTS)


def _cells(times: Floats) -> tuple[Floats, Floats, Floats]:
    """Group sorted times, keeping equal ones together. Return each group's ends and size."""
    values, counts = np.unique(times, return_counts=True)
    if len(values) <= CELLS:
        return values, values, counts.astype(np.float64)
    before = np.cumsum(counts) - counts
    firsts = np.unique(before * CELLS // len(times), return_index=True)[1]
    lasts = np.append(firsts[1:], len(values)) - 1
    return values[firsts], values[lasts], np.add.reduceat(counts, firsts).astype(np.float64)


def choose(ended: Floats, censored: Floats | None = None) -> FittedDistribution:
    """Return the family with the best BIC among those that fit, or else the times' own steps."""
    sample = Sample(ended, np.empty(0) if censored is None else censored)
    candidates: list[Candidate] = []
    if not sample.exponential_mean or not (np.ptp(ended) or len(sample.censored)):
        family, text = "constant", f"constant({float(ended[0])!r})"
    else:
        wide = len(sample.censored) or ended.std() > 0.75 * ended.mean()
        names = [name for name, family in FAMILIES.items() if not (wide and family.narrow)]
        # A handful of times cannot show a shape.
        fits = map(sample.fitted, names if len(ended) >= 10 and np.ptp(ended) else names[:1])
        candidates = sorted(filter(None, fits), key=lambda c: (not c.fits, c.bic))
        if candidates and (candidates[0].fits or len(ended) < 10):
            family, text = candidates[0].family, candidates[0].distribution
        else:
            family, text = "empirical", sample.empirical()
    times, above = sample.highs.tolist(), sample.above(sample.highs).tolist()
    counts = len(ended), len(sample.censored)
    return FittedDistribution(
        text, family, *counts, sample.quantile(0.5), candidates, times, above, sample.half
    )
