import gc
import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import crosscheck
from crosscheck.statistics.histograms import Histogram, buckets_of
from crosscheck.statistics.moments import Moments
from crosscheck.studies.experiments.steady_state import mser

STEADY = {"model": "queue", "arrivals": "constant(2)", "service": "constant(1)", "close_after": 20}


def only(*arguments, **keys):
    (point,) = crosscheck.experiment(*arguments, workers=1, **keys).points
    return point


def values(scenario, name, count, **keys):
    return [crosscheck.run(scenario, replication=r, **keys).metrics[name] for r in range(count)]


def test_an_interval_is_students(counting):
    # The mean of 1 to 5 is 3, its standard error is sqrt(1/2), and the table's t is 2.776.
    found = only(counting(lambda r: {"x": r + 1}), replications=5).metrics["x"]
    assert (found.mean, found.count) == (3, 5)
    assert [found.high - 3, 3 - found.low] == pytest.approx([2.776 * 0.5**0.5] * 2, rel=2e-4)
    found = only(counting(lambda r: {"x": r + 1}), replications=5, confidence="99%").metrics["x"]
    assert found.high - 3 == pytest.approx(4.604 * 0.5**0.5, rel=2e-4)


@pytest.mark.parametrize("name", list(crosscheck.builtin_scenarios()))
def test_every_metric_is_the_mean_of_single_runs(name):
    short = {
        "inventory": {"stop_at": 5},
        "timeshare": {"stop_at": 10},
        "activities": {"projects": 10},
    }.get(crosscheck.load(name).model, {"close_after": 12, "stop_at": None, "warmup": None})
    runs = [crosscheck.run(name, replication=r, **short).metrics for r in range(3)]
    point = only(name, replications=3, percentiles=[], check=False, **short)
    assert list(point.metrics) == list(runs[0])
    for metric, found in point.metrics.items():
        seen = [run[metric] for run in runs if run[metric] is not None]
        assert found.count == len(seen)
        assert found.mean == (pytest.approx(np.mean(seen), rel=1e-12) if seen else None)


def test_sums_do_not_depend_on_the_cuts_and_survive_a_large_mean():
    rows = 1e9 + np.random.default_rng(1).normal(size=(500, 1))
    rows[::7] = np.nan
    found = []
    for pieces in (1, 3, 500):
        moments = Moments()
        for block in np.array_split(rows, pieces):
            moments.add(["x"], block)
        found.append(moments.estimate("x", 0.95))
    assert found[0] == found[1] == found[2]
    seen = rows[np.isfinite(rows)]
    margin = stats.t.ppf(0.975, len(seen) - 1) * stats.sem(seen)
    assert found[0].high - found[0].mean == pytest.approx(margin, rel=1e-5)


def test_nulls_are_left_out_and_counted(counting):
    def metrics(r):
        return {"x": None if r % 2 else r, "never": None} | ({"late": 7} if r == 4 else {})

    point = only(counting(metrics), replications=6)
    assert (point.metrics["x"].mean, point.metrics["x"].count) == (2, 3)
    assert (point.metrics["late"].mean, point.metrics["late"].low) == (7, None)
    assert (point.metrics["never"].mean, point.metrics["never"].count) == (None, 0)
    assert "x: no value in 3 of 6 replications, which are left out" in point.warnings


def test_precision_stops_when_two_looks_running_meet_it(queue):
    point = only(queue, precision="5%", metrics="service_time")
    runs = values(queue, "service_time", point.replications)
    looks = [10, 13, 17, 22, 28, 35, 44, 55, 69]
    margins = {
        n: stats.t.ppf(0.975, n - 1) * stats.sem(runs[:n]) / np.mean(runs[:n])
        for n in looks
        if n <= len(runs)
    }
    assert [n for n, margin in margins.items() if margin <= 0.05] == list(margins)[-2:]
    assert point.precise
    assert point.replications == max(margins) > 13


def test_precision_on_a_percentile(queue):
    point = only(queue, precision=0.2, metrics="time_in_system.p90")
    found = point.metrics["time_in_system.p90"]
    assert point.replications > 13
    assert found.high - found.mean <= 0.2 * found.mean


def test_precision_has_a_cap(queue):
    point = only(queue, precision="0.1%", max_replications=15)
    assert (point.replications, point.precise) == (15, False)
    assert any("by the cap of 15" in warning for warning in point.warnings)


def test_precision_on_a_mean_of_zero(counting):
    always = only(counting(lambda r: {"x": 0}), precision="1%")
    assert (always.replications, always.precise) == (137, False)  # the second look past 100
    assert "has no meaning" in always.warnings[0]
    around = only(counting(lambda r: {"x": (-1) ** r}), precision="1%", max_replications=40)
    assert around.replications == 40
    assert "its mean may be 0" in around.warnings[0]


def test_a_rare_event_is_not_taken_for_precisely_zero(counting):
    twin = counting(lambda r: {"x": float(r % 30 == 29)})
    assert only(twin, precision="50%").metrics["x"].low > 0


def test_lehmer_has_streams_for_64_replications(queue):
    with pytest.raises(crosscheck.InputError, match="allows 64 replications"):
        only(queue, generator="lehmer", replications=65)
    point = only(queue, generator="lehmer", precision="0.1%", close_after=5)
    assert point.replications == 64
    assert any("pcg64" in warning for warning in point.warnings)


def test_a_trace_has_nothing_to_replicate(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,service\n0,3\n1,3\n2,3\n")
    point = only({"model": "queue", "trace": str(tmp_path / "log.csv")}, precision="1%")
    found = point.metrics["time_in_queue"]  # they wait 0, 2 and 4
    assert (found.low, found.mean, found.high) == (2, 2, 2)
    assert point.metrics["time_in_queue.p50"].mean == 2
    assert any("nothing in it is random" in warning for warning in point.warnings)


def test_one_replication_has_no_interval(queue):
    point = only(queue, replications=1)
    assert point.metrics["time_in_queue"].low is point.metrics["time_in_queue.p90"].low is None
    assert "no interval" in point.warnings[0]


def test_warnings_of_overload_and_unfinished_jobs(queue):
    point = only(queue, servers=1, close_after=None, stop_at=50)
    assert "unstable" in point.warnings[0]
    assert "unfinished" in point.warnings[1]
    assert only(queue, servers=5).warnings == []


def test_an_overload_that_theory_cannot_tell_of(queue):
    stations = {
        "a": {key: queue[key] for key in ("arrivals", "service", "servers")}
        | {"routing": {"b": 1}},
        "b": {"service": "exponential(mean=1)", "capacity": 1, "when_full": "block"},
    }
    point = only({"model": "network", "stations": stations}, close_after=600, check=False)
    assert "the means hold only for runs of this length" in point.warnings[0]


def test_percentiles_are_those_of_the_records(queue):
    classes = {"a": {"arrivals": "exponential(rate=1)"}, "b": {"arrivals": "exponential(rate=0.7)"}}
    keys = {"arrivals": None, "classes": classes, "warmup": 5, "target": 0.5}
    jobs = []
    for replication in range(12):
        crosscheck.run(queue, replication=replication, records=jobs.append, **keys)
    point = only(queue, replications=12, percentiles=[10, 50, 99.5], **keys)
    for prefix, names in (("", "ab"), ("class.a.", "a"), ("class.b.", "b")):
        for name, end in (("time_in_queue", "start"), ("time_in_system", "departure")):
            times = [
                j[end] - j["arrival"] for j in jobs if j["arrival"] >= 5 and j["class"] in names
            ]
            histogram = point.histograms[prefix + name]
            assert histogram.total == len(times)
            assert histogram.share_within(0) == times.count(0) / len(times)
            for percent in (10, 50, 99.5):
                true = np.percentile(times, percent, method="inverted_cdf")
                found = point.metrics[f"{prefix}{name}.p{percent}"]
                assert found.mean == pytest.approx(true, rel=1 / 256, abs=0)
                assert found.low <= true <= found.high
    within = point.histograms["time_in_queue"].share_within(0.5)
    assert point.metrics["served_within_target"].mean == pytest.approx(within, abs=0.02)


def test_percentiles_of_many_classes():
    classes = {
        f"c{k}": {"arrivals": "sequence(1)", "service": f"constant({k})"} for k in range(300)
    }
    point = only(
        {"model": "queue", "servers": 300, "classes": classes}, replications=1, check=False
    )
    for k in (0, 255, 256, 298):
        assert point.metrics[f"class.c{k}.time_in_system.p50"].mean == k


def test_buckets_keep_small_whole_numbers_and_bound_the_error():
    whole = np.arange(257.0)
    assert (Histogram.of_buckets(buckets_of(whole), np.ones(257, int)).values == whole).all()
    times = np.geomspace(1e-30, 1e30, 5000)
    found = Histogram.of_buckets(buckets_of(times), np.ones(5000, int))
    assert 0.9 / 256 < np.abs(found.values / times - 1).max() <= 1 / 256


@pytest.mark.compiled
def test_percentiles_of_mm1_are_exponential():
    point = only("mm1", close_at=200_000)
    for percent in (50, 90, 99):
        found = point.metrics[f"time_in_system.p{percent}"]
        assert found.low < -4 * math.log(1 - percent / 100) < found.high < 1.1 * found.low


@pytest.mark.compiled
@pytest.mark.parametrize(("key", "size"), [("replications", 300), ("close_after", 150_000)])
def test_memory_does_not_grow_with_the_work(queue, monkeypatch, key, size):
    monkeypatch.setattr("crosscheck.studies.experiments.scheduling.ROWS_PER_ROUND", 20)
    keys = {"replications": 1, "close_after": 2, "check": False, "workers": 1}
    peaks = []
    for times in (0, 1, 4):
        gc.collect()  # so that a finished run is freed at the same moment in each measurement
        tracemalloc.start()
        crosscheck.experiment(queue, vary={"servers": [2, 3]}, **keys | {key: times * size or 2})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_batches_are_stretches_of_one_run(queue):
    keys = {"close_after": None, "stop_at": 420, "warmup": 20}
    jobs = []
    whole = crosscheck.run(queue, records=jobs.append, **keys).metrics
    point = only(queue, batches=4, **keys)
    done = [job for job in jobs if job["outcome"] == "completed" and job["arrival"] >= 20]
    batches = [
        [j["start"] - j["arrival"] for j in done if edge < j["departure"] <= edge + 100]
        for edge in (20, 120, 220, 320)
    ]
    waits, counts = np.array([[sum(batch), len(batch)] for batch in batches]).T
    # The standard error of a ratio estimator, as in Cochran's Sampling Techniques.
    error = stats.sem(waits - whole["time_in_queue"] * counts) / counts.mean()
    found = point.metrics["time_in_queue"]
    assert (point.replications, point.batches, found.count) == (1, 4, 4)
    assert found.mean == pytest.approx(whole["time_in_queue"])
    assert found.high - found.mean == pytest.approx(3.182 * error, rel=2e-4)
    assert point.metrics["number_in_system"].mean == pytest.approx(whole["number_in_system"])
    assert point.metrics["arrivals"].mean == whole["arrivals"]
    assert point.histograms["time_in_queue"].total == len(done)


@pytest.mark.parametrize(("name", "metric"), [("sis3", "holding"), ("ttr", "thinking")])
def test_batches_of_other_models(name, metric):
    whole = crosscheck.run(name, stop_at=40).metrics[metric]
    assert only(name, batches=5, stop_at=40).metrics[metric].mean == pytest.approx(whole, rel=0.01)


def test_correlated_batches_are_pointed_out(queue):
    point = only(queue, batches=30, initial_jobs=300, close_after=None, stop_at=300)
    assert any("correlated" in warning for warning in point.warnings)


def test_mser_is_its_definition():
    path = np.random.default_rng(2).normal(size=100) + 20 * 0.8 ** np.arange(100)
    errors = [np.var(path[d:]) / (100 - d) for d in range(51)]
    assert mser(path) == np.argmin(errors) > 5


def test_the_warmup_ends_when_a_backlog_has_drained():
    # 100 jobs wait at 0, and the backlog shrinks by one every 2, so it is gone at 200.
    keys = {"initial_jobs": 100, "close_after": None, "stop_at": 2000}
    point = only(STEADY, warmup="auto", replications=2, **keys)
    assert (point.warmup.time, point.warmup.settled) == (200, True)
    assert point.metrics["number_in_system"].mean == pytest.approx(0.5)
    assert crosscheck.load(point.scenario).warmup == point.keys["warmup"] == 200
    assert point.warmup.path[0] > 90


def test_a_warmup_that_never_ends():
    keys = {"initial_jobs": 100, "close_after": None, "stop_at": 150}
    point = only(STEADY, warmup="auto", replications=2, **keys)
    assert (point.warmup.time, point.warmup.settled) == (75, False)
    assert "MSER-5" in point.warnings[1]
