"""Ratios of totals over batches, and intervals for what is bounded or rare."""

import math

import numpy as np
import pytest
from scipy import stats

import crosscheck
from crosscheck.statistics.bounded import Range, bounded_estimate
from crosscheck.statistics.estimates import estimate_of

# About 1,500 jobs in ten replications, of which Erlang's formula rejects a share of 0.000303.
ROOMY = {
    "model": "queue",
    "arrivals": "exponential(rate=2.5)",
    "service": "exponential(mean=1)",
    "servers": 8,
    "capacity": 10,
    "close_at": 60,
}
REJECTED = "probability_of_rejection"
# Every 20, one job comes alone, and then eight at once, who wait 0 to 7.
CROWDS = {
    "model": "queue",
    "arrivals": f"sequence({', '.join(map(str, [1, *[10, *[0] * 7, 10] * 10][:-1]))})",
    "service": 1,
    "stop_at": 200,
}


def points(scenario, **keys):
    return crosscheck.experiment(scenario, workers=1, check=False, percentiles=[], **keys).points


def only(scenario, **keys):
    (point,) = points(scenario, **keys)
    return point


def ends(estimate):
    return estimate.low, estimate.high


def visits(steps, **keys):
    return {
        "model": "pathways",
        "inputs": {"work": "exponential(mean=1)"},
        "resources": {"desk": {"units": 30}},
        "pathways": {"visit": {"steps": steps, **(keys or {"arrivals": "exponential(mean=1)"})}},
        "close_at": 20,
    }


def test_batches_weigh_their_jobs():
    metrics = only(CROWDS, batches=20).metrics
    assert metrics["time_in_queue"].mean == pytest.approx(28 / 9)
    assert metrics["probability_of_wait"].mean == pytest.approx(7 / 9)


@pytest.mark.parametrize("name", ["call_centre", "blocking", "emergency", "port", "sis3", "ttr"])
def test_the_means_of_batches_are_those_of_the_run(name):
    keys = {} if name == "call_centre" else {"stop_at": 300, "close_at": None, "warmup": 20}
    if name in ("sis3", "ttr"):
        keys = {"stop_at": 40}
    whole = crosscheck.run(name, **keys).metrics
    means = {metric: each.mean for metric, each in only(name, batches=7, **keys).metrics.items()}
    for metrics in (means, whole):
        metrics.pop("interarrival_time", None)  # which in a run includes the warm-up
    assert means == pytest.approx(whole, abs=1e-9)


def test_a_difference_of_batches_is_that_of_the_runs_though_some_are_empty():
    keys = {"arrivals": "exponential(mean=4)", "service": "exponential(mean=3)", "close_at": 200}
    waits = [crosscheck.run("mmc", servers=n, **keys).metrics["time_in_queue"] for n in (1, 2)]
    _, point = points("mmc", vary={"servers": [1, 2]}, batches=40, **keys)
    assert point.metrics["time_in_queue"].count < 40
    assert point.differences["time_in_queue"].mean == pytest.approx(waits[1] - waits[0])


def test_the_mean_over_all_jobs_is_given_when_days_mislead():
    # A party of 40 waits 780 in all, so a job waits at least 78 / 4.9 = 15.9 on average.
    parties = {
        "model": "queue",
        "arrivals": "exponential(mean=100)",
        "batch": "empirical(values=[1, 40], probabilities=[0.9, 0.1])",
        "service": 1,
        "close_at": 480,
    }
    runs = [crosscheck.run(parties, replication=number).metrics for number in range(100)]
    waited = sum(run["completed"] * (run["time_in_queue"] or 0) for run in runs)
    pooled = waited / sum(run["completed"] for run in runs)
    point = only(parties, replications=100, metrics="time_in_queue")
    assert point.metrics["time_in_queue"].high < 12 < 15 < pooled
    assert any(f"time_in_queue is {pooled:.1f}" in warning for warning in point.warnings)


def test_one_event_has_the_exact_poisson_interval():
    found = bounded_estimate(estimate_of([1] + [0] * 9), Range(0, math.inf, 1, 10), 0.95)
    assert ends(found) == pytest.approx((0.00253, 0.5572), rel=1e-3)  # Garwood's table


def test_a_share_near_1_mirrors_one_near_0():
    shares = np.array([0.02, 0.01, 0, 0, 0, 0])
    near_0 = bounded_estimate(estimate_of(shares), Range(0, 1, 2, 6, 0.01), 0.95)
    near_1 = bounded_estimate(estimate_of(1 - shares), Range(0, 1, 6, 2, 0.01), 0.95)
    assert ends(near_1) == pytest.approx((1 - near_0.high, 1 - near_0.low))


def test_never_seen_is_not_impossible():
    result = crosscheck.experiment(ROOMY, seed=3, target=5, check=False)
    metrics = result.points[0].metrics
    assert metrics[REJECTED].mean == metrics[REJECTED].low == 0
    assert 0.000303 < metrics[REJECTED].high < 0.02
    assert 0.98 < metrics["served_within_target"].low < 1 - 0.000303
    assert metrics["rejected"].high > 0
    assert REJECTED in result.headline
    assert "probability_of_abandonment" not in result.headline


def test_no_negative_share():
    share = only(ROOMY, seed=4).metrics[REJECTED]
    assert 0 < share.low <= 0.000303 < share.high


def test_a_wait_that_was_never_seen():
    metrics = only(ROOMY, servers=20, capacity=None).metrics
    for name in ("time_in_queue", "time_in_queue.max", "number_in_queue", "probability_of_wait"):
        assert metrics[name].low == metrics[name].mean == 0 < metrics[name].high


@pytest.mark.parametrize(
    ("keys", "metric"),
    [
        ({"capacity": None}, REJECTED),
        ({}, "probability_of_abandonment"),
        ({"capacity": 8, "patience": 1}, "probability_of_abandonment"),
        ({"capacity": 8}, "time_in_queue"),
        ({"capacity": None, "servers": "inf"}, "probability_of_wait"),
        ({"arrivals": None, "population": 8, "think": 1}, "time_in_queue"),
        ({"arrivals": "uniform(1, 2)", "service": "uniform(0, 7)"}, "time_in_queue"),
        ({"arrivals": "constant(1)", "service": 7}, REJECTED),
    ],
)
def test_what_cannot_happen_is_exactly_0(keys, metric):
    assert ends(only(ROOMY, **keys).metrics[metric]) == (0, 0)


def test_each_station_has_its_own_possible_events():
    first = {"arrivals": "exponential(mean=1)", "service": 0.1, "routing": {"b": 1}}
    stations = {"a": first, "b": {"service": "exponential(mean=0.1)", "capacity": 50}}
    metrics = only({"model": "network", "stations": stations, "close_at": 20}).metrics
    assert metrics[f"station.a.{REJECTED}"].high == 0 < metrics[f"station.b.{REJECTED}"].high


@pytest.mark.parametrize(
    ("scenario", "possible"),
    [
        (visits("delay(work())"), []),
        (visits("if work() > 99:\n    reject()"), ["rejection"]),
        (visits("with hold(desk, patience=1):\n    delay(work())"), ["wait", "abandonment"]),
        (visits("if seize(desk, patience=1):\n    delay(work())\n    release(desk)"), ["wait"]),
        (visits("with hold(desk):\n    delay(work())", initial_jobs=30), []),
    ],
)
def test_the_steps_say_what_can_happen(scenario, possible):
    metrics = only(scenario).metrics
    events = ("wait", "rejection", "abandonment")
    assert [event for event in events if metrics[f"probability_of_{event}"].high] == possible


def test_common_events_keep_students_interval():
    shares = [crosscheck.run(ROOMY, servers=3, replication=r).metrics[REJECTED] for r in range(10)]
    expected = stats.t.interval(0.95, 9, np.mean(shares), stats.sem(shares))
    assert ends(only(ROOMY, servers=3).metrics[REJECTED]) == pytest.approx(expected, rel=1e-12)


def test_two_replications_stay_in_range():
    _, point = points(ROOMY, vary={"servers": [1, 3]}, replications=2, close_at=5)
    assert all(estimate.low >= 0 for estimate in point.metrics.values() if estimate.count == 2)
    assert ends(point.metrics["probability_of_wait"]) == (0, 1)
    assert ends(point.differences["probability_of_wait"]) == (-1, 1)


def test_a_difference_between_events_never_seen_is_not_exactly_0():
    baseline, point = points(ROOMY, seed=3, vary={"capacity": [10, None]})
    assert ends(point.differences[REJECTED]) == (-baseline.metrics[REJECTED].high, 0)


def test_a_share_that_was_always_1_is_not_yet_precise():
    keys = {"seed": 3, "target": 5, "capacity": 30, "metrics": "served_within_target"}
    point = only(ROOMY, precision="0.1%", **keys)
    assert point.replications > 100
    assert 0.999 <= point.metrics["served_within_target"].low < 1


def test_an_unfinished_folder_has_the_same_intervals(tmp_path, rows_run):
    point = only(ROOMY, seed=3, out=tmp_path)
    (tmp_path / "result.json").unlink()
    (loaded,) = crosscheck.load_experiment(tmp_path).points
    assert ends(loaded.metrics[REJECTED]) == ends(point.metrics[REJECTED])
    assert only(ROOMY, seed=3, out=tmp_path) == point


def test_transients_stay_in_range():
    result = crosscheck.transient(ROOMY, servers=2, capacity=3, replications=3, points=10)
    for start in result.starts.values():
        assert max(start.busy_servers.high) == 2
        assert max(start.number_in_system.high) == 3
