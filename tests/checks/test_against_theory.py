"""The test against theory: what it catches, and what it must not call wrong."""

import json

import numpy as np
import pytest
from scipy import stats

import crosscheck
from crosscheck.checks.against_theory import Agreement, Judged, check_theory, judge
from crosscheck.checks.against_theory.long_runs import reach_verdict
from crosscheck.checks.against_theory.trial import unseen_share
from crosscheck.scenarios.loading import load_model
from crosscheck.streams import parse

SHORT = (60_000,)


def with_fault(name, fault, **options):
    """Test a run that has `fault` against the theory of the scenario without it."""
    return check_theory(load_model(name, fault), solution=crosscheck.theory(name), **options)


@pytest.mark.compiled
@pytest.mark.parametrize("mean", [0.98, 1.02])
def test_a_service_mean_two_per_cent_off_is_caught(mean):
    found = with_fault("mmc", {"service": f"exponential(mean={mean})"})
    assert found.verdict == "disagrees"
    assert "service_time" in found.reason


@pytest.mark.parametrize(
    ("name", "fault", "metric"),
    [
        ("capacity", {"capacity": 4}, "probability_of_rejection"),
        ("priority", {"preemption": None}, "class.urgent.time_in_system"),
        ("mmc", {"selection": "in_order"}, "server.1.utilization"),
        ("sis3", {"reorder_level": 30, "order_up_to": 90}, "holding"),
        ("ttr", {"character_time": 1 / 60}, "receiving"),
        ("mm1", {"service": "exponential(mean=90)"}, "number_in_system"),
    ],
)
def test_other_faults_are_caught(name, fault, metric):
    found = with_fault(name, fault, budgets=(150_000,) if name in ("mm1", "ttr") else SHORT)
    assert found.verdict == "disagrees", found
    assert metric in [e.metric for e in found.estimates if not e.low <= e.exact <= e.high]


def test_a_right_run_agrees_and_is_the_same_on_any_list():
    model, shares = load_model("capacity"), []
    found = check_theory(model, budgets=SHORT, progress=lambda _, share: shares.append(share))
    assert (found.verdict, found.formula, found.false_alarm_rate) == ("agrees", "M/M/2/5", 0.001)
    assert found == check_theory(model, budgets=SHORT, event_list="heap")
    assert shares == sorted(shares)
    assert shares[-1] == 1
    estimates = json.loads(json.dumps(found.to_dict()))["estimates"]
    assert {e["metric"]: e["exact"] for e in estimates}["throughput"] == pytest.approx(18 / 11)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [("sjf", {}, "sjf"), ("mmc", {"servers": 2}, "unstable")],
)
def test_no_formula(name, keys, words):
    found = check_theory(load_model(name, keys))
    assert (found.verdict, found.estimates) == ("no formula applies", [])
    assert words in found.reason


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"service": "exponential(mean=0.999)"}, "too slowly"),
        ({"initial_jobs": 20_000}, "too slowly"),
        ({"service": "exponential(mean=2)", "capacity": 10**9}, "too slowly"),
        ({"service": "lognormal(mean=0.1, sd=1)"}, "tail"),
        ({"service": "empirical(values=[0.1, 1e5], weights=[1e9, 1])"}, "tail"),
        ({"service": "constant(1e-13)"}, "digits"),
        ({"service": "constant(1e4)", "servers": 10_000, "capacity": 10_000}, "settle"),
    ],
)
def test_what_a_run_cannot_show_is_inconclusive(keys, words):
    found = check_theory(load_model("mm1", keys), budgets=SHORT)
    assert found.verdict == "inconclusive"
    assert words in found.reason


def test_a_rare_event_raises_no_alarm():
    keys = {"arrivals": "exponential(rate=1)", "servers": 12, "capacity": 14}
    found = check_theory(load_model("mmc", keys), budgets=SHORT)
    assert found.verdict == "agrees"
    assert "too rare to test: time_in_queue" in found.reason


def test_lehmer_streams_are_not_overrun():
    keys = {"generator": "lehmer", "service": "erlang(stages=1000, mean=1.5)"}
    found = check_theory(load_model("ssq4", keys))
    assert found.verdict == "inconclusive"
    assert "used up" not in found.reason


def run(verdict, mean=1.0, metric="x"):
    return Agreement(verdict, "", "f", [Judged(mean, mean - 0.1, mean + 0.1, 9, 1.0, metric)])


@pytest.mark.parametrize(
    ("runs", "verdict"),
    [
        ([run("disagrees", 2), run("disagrees", 3)], "disagrees"),
        ([run("disagrees", 2), run("inconclusive"), run("disagrees", 3)], "disagrees"),
        ([run("disagrees", 2), run("agrees")], "agrees"),
        ([run("disagrees", 2), run("disagrees", 0)], "inconclusive"),
        ([run("disagrees", 2), run("disagrees", 2, "y")], "inconclusive"),
        ([run("inconclusive"), run("disagrees", 2)], "inconclusive"),
    ],
)
def test_a_miss_needs_a_second_run(runs, verdict):
    assert reach_verdict(iter(runs)).verdict == verdict


def test_the_unseen_share_of_an_exponential():
    """Beyond q = ln(n / 3), E (X² − q²)⁺ is 2 (q + 1) exp(−q), of a second moment of 2."""
    expected = (np.log(1e4 / 3) + 1) * 3e-4
    assert unseen_share(parse("exponential(mean=7)"), 10_000) == pytest.approx(expected, rel=0.05)
    assert unseen_share(parse("uniform(1, 2)"), 10_000) < 1e-3


@pytest.mark.parametrize(
    ("exact", "values", "verdict"),
    [
        (10.0, [9.9, 10.1] * 10, "agrees"),
        (10.5, [9.9, 10.1] * 10, "disagrees"),
        (10.5, [5, 15, None] * 10, "inconclusive"),
        (0.1 + 0.2, [0.3] * 5, "agrees"),
        (1.02, [1.0] * 5, "disagrees"),
        (1e-6, [0.0] * 30, "inconclusive"),
        (10.0, [10.0], "inconclusive"),
        (10.0, [], "inconclusive"),
    ],
)
def test_judge(exact, values, verdict):
    assert judge({"x": exact, "unobserved": 1.0}, {"x": values}).verdict == verdict


def test_a_probability_that_is_never_seen():
    name = "probability_of_wait"
    found = judge({name: 0.5}, {name: [0.0] * 30})
    assert found.verdict == "disagrees"
    assert found.estimates[0].high == pytest.approx(1 - 0.001 ** (1 / 30))
    assert judge({name: 1e-9}, {name: [0.0] * 30}).verdict == "inconclusive"


def test_judge_refuses_what_is_not_a_number():
    with pytest.raises(crosscheck.InputError, match="x: an observation"):
        judge({"x": 1.0}, {"x": [1.0, float("nan")]})


def test_skewed_observations_keep_to_the_false_alarm_rate():
    samples = np.random.default_rng(1).exponential(size=(3000, 30))
    verdicts = [judge({"x": 1.0}, {"x": row}, false_alarm_rate=0.01).verdict for row in samples]
    students = stats.ttest_1samp(samples, 1.0, axis=1).pvalue < 0.01
    assert 0 < verdicts.count("disagrees") <= 0.01 * len(samples) < students.sum()
