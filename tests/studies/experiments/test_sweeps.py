import csv
import itertools
import json
import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import crosscheck
from crosscheck.cli import output
from crosscheck.cli.sweeps import read_vary
from crosscheck.models.queueing.model import Queueing
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.experiments.scenarios import ScenarioSubject


def test_a_grid_with_a_baseline(queue):
    vary = {"servers": np.arange(2, 4), "discipline": ["fifo", "sjf"]}
    result = crosscheck.experiment(queue, vary=vary, baseline={"servers": 3}, replications=4)
    assert [point.label for point in result.points] == [
        f"servers={servers}, discipline={rule}" for servers in (2, 3) for rule in ("fifo", "sjf")
    ]
    assert [not point.differences for point in result.points] == [False, False, True, False]

    def waits(**keys):
        runs = [crosscheck.run(queue, replication=r, **keys) for r in range(4)]
        return [run.metrics["time_in_queue"] for run in runs]

    paired = stats.ttest_rel(waits(discipline="sjf"), waits(servers=3)).confidence_interval()
    found = result.points[1].differences["time_in_queue"]
    assert (found.low, found.high) == pytest.approx(tuple(paired))
    # Common random numbers: every point sees the very same arrivals.
    same = result.points[1].differences["interarrival_time"]
    assert (same.low, same.high) == (0, 0)


def test_exact_values_stand_beside_the_estimates(queue):
    one, two, three = crosscheck.experiment(
        queue, vary={"servers": [1, 2, 3]}, baseline={"servers": 2}, replications=2
    ).points
    # Erlang C for a load of 1.5 is 9/14 with two servers and 9/38 with three.
    assert one.metrics["time_in_queue"].exact is None
    assert two.metrics["time_in_queue"].exact == pytest.approx(9 / 7)
    assert three.differences["time_in_queue"].exact == pytest.approx(3 / 19 - 9 / 7)
    # Those who wait do so for an exponential time, at the rate 1.5 with three servers.
    assert three.metrics["time_in_queue.p50"].exact == 0
    assert three.metrics["time_in_queue.p95"].exact == pytest.approx(np.log(20 * 9 / 38) / 1.5)


def test_exact_percentiles_are_of_the_jobs_that_are_served(queue):
    # With room for one to wait, 1.5 / 2.5 of those admitted do, for an exponential time of rate 1.
    (point,) = crosscheck.experiment(queue, servers=1, capacity=2, replications=1).points
    assert point.metrics["time_in_queue.p90"].exact == pytest.approx(np.log(6))
    (point,) = crosscheck.experiment(queue, discipline="lifo", replications=1).points
    assert point.metrics["time_in_queue.p90"].exact is None


def test_a_metric_that_only_some_points_have(queue):
    result = crosscheck.experiment(queue, vary={"servers": [2, 3]}, metrics="server.3.share")
    assert ["server.3.share" in point.metrics for point in result.points] == [False, True]
    assert "server.3.share" not in result.points[1].differences


def test_the_baseline_goes_on_until_every_point_is_precise(counting):
    twin = counting(lambda r, spread: {"x": 10 + spread * (-1) ** r})
    result = crosscheck.experiment(twin, vary={"spread": [0, 0.1, 2]}, precision="5%", workers=1)
    # 2 × 1.995 / sqrt(68) is the first margin below 0.5 at a look, and 87 is the next look.
    assert [point.replications for point in result.points] == [87, 13, 87]
    assert [point.differences["x"].count for point in result.points[1:]] == [13, 87]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"servers": [2, 0]}}, "at servers=0: .*servers"),
        ({"vary": {"sevrers": [2]}}, "did you mean 'servers'"),
        ({"vary": {"servers": []}}, "no values"),
        ({"vary": {"discipline": "fifo"}}, "give a list"),
        ({"vary": ["servers"]}, "write it as"),
        ({"vary": {"servers": itertools.count(1)}}, "10,000 design points"),
        ({"vary": {"servers": range(1, 102), "seed": range(100)}}, "10,000 design points"),
        ({"vary": {"servers": [2]}, "baseline": {"servers": 3}}, "never 3"),
        ({"baseline": {"servers": 3}}, "not varied"),
        ({"vary": {"generator": ["pcg64", "lehmer"]}, "replications": 99}, "64 replications"),
        ({"replications": 0}, "whole number from 1"),
        ({"replications": 2.5}, "whole number"),
        ({"replications": True}, "whole number"),
        ({"precision": 1}, "such as 1%"),
        ({"precision": "nan"}, "such as 1%"),
        ({"precision": "1%", "replications": 5}, "not both"),
        ({"max_replications": 5}, "caps a precision"),
        ({"batches": 5, "replications": 5}, "one long run"),
        ({"confidence": 95}, "such as 95%"),
        ({"percentiles": [0.95]}, "from 1 to below 100"),
        ({"metrics": ["time_in_que"]}, "did you mean 'time_in_queue'"),
        ({"metrics": ["served_within_target"]}, "needs the key"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
        ({"event_list": "hepa"}, "heap"),
        ({"inputs": {}}, "function of your own"),
        ({"csv": "nowhere/table.csv"}, "no folder"),
        ({"report": "."}, "is a folder"),
        ({"csv": "a", "report": "a"}, "one path"),
        ({"out": "a", "csv": "a/chunks.log"}, "saved in that file"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(queue, monkeypatch, tmp_path, keys, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ScenarioSubject, "prepare", lambda *_: pytest.fail("it ran"))
    with pytest.raises(crosscheck.InputError, match=message):
        crosscheck.experiment(queue, **keys)
    assert not list(tmp_path.iterdir())


def test_a_run_that_halts_is_named(queue):
    with pytest.raises(crosscheck.Halted, match="at job_limit=2: in replication 0"):
        crosscheck.experiment(queue, vary={"job_limit": [100, 2]}, check=False)


def test_every_point_is_cross_checked(queue):
    result = crosscheck.experiment(queue, vary={"servers": [2, 3]}, replications=2)
    assert [(point.proof.records, point.proof.whole) for point in result.points] == [(60, True)] * 2
    assert "120 records" in result.checked
    unchecked = crosscheck.experiment(queue, replications=2, check=False)
    assert unchecked.points[0].proof is unchecked.to_dict()["identical"] is None


@pytest.mark.compiled
def test_only_the_start_of_a_long_run_is_cross_checked(queue):
    proof = crosscheck.experiment(queue, close_after=500_000, replications=2).points[0].proof
    assert not proof.whole
    assert 5000 < proof.records < 20_000


def test_a_difference_at_one_point_fails_the_experiment(queue, monkeypatch, capsys):
    honest = Queueing.process_twin

    def faulty(model, streams, record):
        if model.scenario.servers == 3:
            streams["service"].draw()
        return honest(model, streams, record)

    monkeypatch.setattr(Queueing, "process_twin", faulty)
    with pytest.raises(crosscheck.TwinsDiffer, match="at servers=3") as failure:
        crosscheck.experiment(queue, vary={"servers": [2, 3]})
    assert failure.value.comparison.divergence is not None

    from crosscheck.cli.app import app

    arguments = ["experiment", "mmc", "--set", "close_at=9", "--vary", "servers=4,3", "--json"]
    assert app(arguments, standalone_mode=False) == 1
    printed = json.loads(capsys.readouterr().out)
    assert (printed["identical"], printed["settings"]) == (False, {"servers": 3})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3, 4,5", [3, 4, 5]),
        ("uniform(1, 2),erlang(stages=2, mean=1)", ["uniform(1, 2)", "erlang(stages=2, mean=1)"]),
        ("[1,2],[3]", [[1, 2], [3]]),
        ("{a=0.5,b=0.5},none", [{"a": 0.5, "b": 0.5}, None]),
        ("\"a,(b\",'c,d'", ["a,(b", "c,d"]),
        ("o'neil.csv,o'hara.csv", ["o'neil.csv", "o'hara.csv"]),
        ("1,3..5,10..30:10", [1, 3, 4, 5, 10, 20, 30]),
        ("0..0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("../a.csv", ["../a.csv"]),
    ],
)
def test_the_values_of_vary(text, values):
    assert repr(read_vary([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize("given", ["k", "k=", "=1", "k=1,,2", "k=f(1,2", "k=5..3", "k=1 k=2"])
def test_bad_values_of_vary(given):
    with pytest.raises(crosscheck.InputError, match="--vary"):
        read_vary(given.split())


@pytest.mark.parametrize("values", ["3-6", "2,3:6", "3 to 6", "3...6"])
def test_another_way_to_write_a_range_points_to_ours(values, cli):
    assert (
        "a range is written 3..6" in cli("experiment", "mmc", "--vary", f"servers={values}").stderr
    )


@pytest.mark.parametrize("columns", [42, 80])
def test_a_narrow_terminal_splits_no_name_or_number(columns, cli, monkeypatch):
    arguments = ["experiment", "call_centre", "--set", "close_at=200", "--replications", 3]
    arguments += ["--vary", "patience=exponential(mean=5),constant(1)", "--no-check"]
    wide = cli(*arguments).stdout
    monkeypatch.setattr(output, "FILE_WIDTH", columns)
    narrow = cli(*arguments).stdout
    table = narrow.partition("n counts")[0]
    assert max(map(len, table.splitlines())) <= columns < max(map(len, wide.splitlines()[:5]))
    for entry in re.split(r" {2,}|\n", wide.replace("─", "")):
        assert entry in narrow


@pytest.mark.parametrize(
    ("interval", "text"), [((80, 0, 380), ("80", "(0 to 380)")), ((80, 55, 105), ("80", "± 25"))]
)
def test_a_lopsided_interval_is_written_by_its_ends(interval, text):
    assert Estimate(*interval, 10).written() == text


def test_names_stay_text(queue, tmp_path):
    classes = {"<script>": {"arrivals": "exponential(rate=1)"}}
    result = crosscheck.experiment(
        queue,
        arrivals=None,
        classes=classes,
        vary={"about": ["=1+1", "<b>"]},
        metrics="class.<script>.time_in_queue",
        csv=tmp_path / "table.csv",
    )
    with open(tmp_path / "table.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["about"] for row in rows} == {"'=1+1", "<b>"}
    page = result._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page
    frame = result.to_frame()
    assert list(frame.columns) == list(rows[0])
    assert len(frame) == len(rows) == 2 * len(result.points[0].metrics)
    found = frame.set_index(["about", "metric"]).loc["<b>", "time_in_queue"]
    assert found["high"] == result.points[1].metrics["time_in_queue"].high
    assert found["difference"] == 0


def test_the_command_prints_what_the_call_returns(cli, tmp_path):
    arguments = ["mmc", "--set", "close_at=20", "--vary", "servers=3..4", "--replications", 3]
    done = cli("experiment", *arguments, "--json", "--csv", "t.csv")
    result = crosscheck.experiment("mmc", close_at=20, vary={"servers": [3, 4]}, replications=3)
    printed = json.loads(done.stdout)
    assert printed == result.to_dict()
    point = printed["points"][1]
    assert (point["settings"], point["replications"]) == ({"servers": 4}, 3)
    assert {"mean", "low", "high"} <= set(point["metrics"]["time_in_queue"])
    assert "at servers=3: unstable" in done.stderr
    assert (tmp_path / "t.csv").read_text().startswith("servers,metric,replications,")

    table = cli("experiment", *arguments, "--metric", "utilization").stdout
    assert "0.75" in table
    assert "baseline" in table
    assert "Cross-checked" in table
    assert "time_in_queue" not in table


def test_the_command_refuses_an_option_given_as_a_key(cli):
    done = cli("experiment", "mmc", "--set", "replications=3")
    assert done.returncode == 2
    assert "belongs to the command" in done.stderr


def test_the_points_share_one_copy_of_a_trace(tmp_path):
    rows = "".join(f"{job},0.5\n" for job in range(20_000))
    (tmp_path / "log.csv").write_text("arrival,service\n" + rows)
    scenario = {"model": "queue", "trace": str(tmp_path / "log.csv"), "close_after": 2}
    peaks = []
    crosscheck.experiment(scenario, check=False)
    for points in (2, 22):
        tracemalloc.start()
        crosscheck.experiment(scenario, vary={"seed": range(points)}, replications=1, check=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 20 * 100_000  # a copy has 320,000 bytes
