import numpy as np
import pytest

from crosscheck.streams import parse
from crosscheck.studies.fitting.distributions import Sample, choose_distribution

DRAWS = {
    "exponential": lambda random, n: random.exponential(30, n),
    "lognormal": lambda random, n: random.lognormal(3, 0.8, n),
    "gamma": lambda random, n: random.gamma(4, 5, n),
    "weibull": lambda random, n: 40 * random.weibull(3, n),
    "uniform": lambda random, n: random.uniform(10, 50, n),
    "triangular": lambda random, n: random.triangular(5, 10, 60, n),
    "constant": lambda random, n: np.full(n, 7.5),
    "empirical": lambda random, n: random.gamma(9, np.where(random.random(n) < 0.7, 1, 10)),
}


@pytest.mark.parametrize("family", DRAWS)
def test_the_family_is_found_though_times_are_rounded(family):
    times = np.round(DRAWS[family](np.random.default_rng(1), 5000) * 2) / 2
    chosen = choose_distribution(times)
    assert chosen.family == family
    found = parse(chosen.distribution)
    assert found.mean == pytest.approx(times.mean(), rel=0.01)
    assert found.variance == pytest.approx(times.var(), rel=0.15)


def test_every_family_keeps_the_mean_of_a_few_lopsided_times():
    times = np.array([2, 30, 45, 50, 60, 70, 75, 80, 85, 90, 95, 100.0])
    means = [
        parse(candidate.distribution).mean for candidate in choose_distribution(times).candidates
    ]
    assert means == pytest.approx([times.mean()] * 7, rel=0.001)


@pytest.mark.parametrize("family", ["exponential", "weibull", "empirical"])
def test_patience_is_found_though_most_waits_are_cut_short(family):
    random = np.random.default_rng(1)
    patience, offered = DRAWS[family](random, 20_000), random.exponential(12, 20_000)
    chosen = choose_distribution(patience[patience < offered], offered[patience >= offered])
    assert chosen.family == family
    assert chosen.median == pytest.approx(np.median(patience), rel=0.05)
    times = np.array([5, 10, 20, 30])
    shares = [(patience <= time).mean() for time in times]
    assert parse(chosen.distribution).cdf(times) == pytest.approx(shares, abs=0.03)


def test_kaplan_meier_by_hand():
    # 5 are at risk at time 1, 3 at time 3 (one of them censored then), and 1 at time 4.
    sample = Sample(np.array([1.0, 3, 4]), np.array([2.0, 3]))
    assert sample.survival(np.array([0.5, 1, 3, 4])) == pytest.approx([1, 4 / 5, 4 / 5 * 2 / 3, 0])
