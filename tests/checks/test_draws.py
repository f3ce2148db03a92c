"""The audit of drawn values passes every kind of distribution, and fails wrong ones."""

import numpy as np
import pytest

import crosscheck
from crosscheck.checks.draws import check_draws
from crosscheck.scenarios.loading import load_model
from crosscheck.streams import Exponential, Timetable
from crosscheck.streams.feeds import SequenceFeed

DAY = "timetable(rates=[0.5, 2, 0], every=0.7)"


def audited(**keys):
    model = load_model("mm1", keys)
    return check_draws(model, dict.fromkeys(model.inputs(), 500))


@pytest.mark.parametrize("generator", ["pcg64", "lehmer"])
@pytest.mark.parametrize(
    "text",
    [
        *("constant(0.1)", "sequence(0.1, 3, 0.2)", "uniform(1, 1)", "equilikely(0, 1)"),
        *("empirical(0.1, 0.1, 0.7)", "geometric(mean=1.5)", "erlang(stages=1000, mean=1)"),
        *("gamma(shape=0.001, mean=1)", "weibull(shape=0.05, mean=1)", "scipy.poisson(mu=2)"),
        *(
            "lognormal(mean=1, sd=1e-12)",
            "truncated_normal(mean=-20, sd=1)",
            "exponential(rate=1e6)",
        ),
        *("triangular(0, 0, 1)", "hyperexponential(probabilities=[0.9, 0.1], means=[1e-9, 1e6])"),
    ],
)
def test_right_values_pass_alone_and_as_running_totals(text, generator):
    verdict = audited(service=text, sample_every=text, arrivals=DAY, generator=generator)
    assert (verdict.detail, verdict.exercised) == ("", True)


def test_a_mean_that_is_a_tenth_off_fails_verify(monkeypatch):
    monkeypatch.setattr(Exponential, "invert", lambda self, u: -1.1 * self.mean * np.log1p(-u))
    result = crosscheck.verify("mm1", theory=False, close_at=20)
    assert result.identical
    assert not result.ok
    assert "of 16,384 values up to" in result.invariants[-1].detail


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (lambda right, expected: right(expected * 1.1), "does not keep to its rates"),
        (lambda right, expected: right(expected) + 0.01, "when the rate is 0"),
    ],
)
def test_a_wrong_timetable_fails(monkeypatch, times, words):
    right = Timetable.times
    monkeypatch.setattr(Timetable, "times", lambda t, sums: times(lambda x: right(t, x), sums))
    assert words in audited(arrivals=DAY).detail


def test_a_sequence_out_of_order_fails(monkeypatch):
    monkeypatch.setattr(SequenceFeed, "block", lambda self, size: self.values[::-1].copy())
    assert "gives 3.0 as value 1" in audited(service="sequence(1, 2, 3)").detail
