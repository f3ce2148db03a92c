"""Time paths from an empty start and an overfull one."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import crosscheck


def paths(scenario, **options):
    return crosscheck.transient(scenario, **{"replications": 2, "points": 4, **options})


def test_one_server_with_no_queue_has_two_states():
    result = paths("mm1", capacity=1, until=2)
    decay, usual = np.exp(-2.25 * np.array([0, 0.5, 1, 1.5, 2])), 1 / 2.25
    assert result.times == [0, 0.5, 1, 1.5, 2]
    assert result.starts["empty"].busy_servers.exact == pytest.approx(usual * (1 - decay))
    overfull = result.starts["overfull"].number_in_system.exact
    assert overfull == pytest.approx(usual + (1 - usual) * decay)
    assert result.metrics == pytest.approx({"number_in_system": usual, "busy_servers": usual})


@pytest.mark.parametrize("jobs", [30, 900])
def test_when_every_job_leaves_at_one_rate_the_mean_decays(jobs):
    """With patience as long as service, this is M/M/∞, whose chain has no end."""
    result = paths("backlog", patience="exponential(mean=1)", initial_jobs=jobs, until=2)
    expected = 6 + (jobs - 6) * np.exp(-np.array(result.times))
    assert result.starts["overfull"].number_in_system.exact == pytest.approx(expected, rel=1e-9)


def test_an_overloaded_queue_has_a_path_but_no_long_run(generator):
    states, rates = generator(0, lambda n: [(n + 1, 6 * (n < 300)), (n - 1, min(n, 2))])
    start = np.eye(len(states))[30]
    solved = solve_ivp(lambda _, p: p @ rates, (0, 20), start, rtol=1e-9, atol=1e-12)
    result = paths("backlog", servers=2, until=20)
    last = result.starts["overfull"].number_in_system.exact[-1]
    assert last == pytest.approx(solved.y[:, -1] @ states, rel=1e-7)
    assert result.metrics == {}


@pytest.mark.parametrize("name", ["capacity", "feedback", "repair"])
def test_the_replications_follow_the_exact_path(name):
    result = paths(name, replications=400, until=4)
    for start in filter(lambda start: start.formula, result.starts.values()):
        for curve in (start.number_in_system, start.busy_servers):
            reach = np.maximum(
                np.subtract(curve.high, curve.mean), np.subtract(curve.mean, curve.low)
            )
            assert (np.abs(np.array(curve.mean) - curve.exact) <= 2 * reach).all()
            assert 0 < reach.max() < 0.5
    assert result.starts["empty"].formula


def test_a_path_worked_out_on_paper():
    keys = {"arrivals": "constant(2)", "service": "constant(1)", "initial_jobs": 3}
    start = paths("mm1", until=5, points=5, **keys).starts["overfull"]
    assert start.number_in_system.mean == start.number_in_system.high == [3, 2, 2, 1, 1, 0]
    assert (start.formula, start.busy_servers.exact) == (None, None)
    assert "exponential" in start.reason


def test_a_network_has_paths_but_no_formula():
    starts = paths("tandem", **{"stations.drill.initial_jobs": 9}).starts
    assert [start.number_in_system.mean[0] for start in starts.values()] == [0, 9]
    assert starts["overfull"].reason == "the transient solution is for one station"


def test_a_trace_has_only_its_own_start(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,service\n1,3\n2,1\n4,1\n")
    result = paths({"model": "queue", "trace": str(tmp_path / "log.csv")})
    assert list(result.starts) == ["empty"]
    assert result.starts["empty"].number_in_system.mean == [0, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("sis3", {}, "only a queue"),
        ("mm1", {"until": 0}, "until"),
        ("mm1", {"until": float("nan")}, "until"),
        ("mm1", {"until": 1e20}, "limit"),
        ("mm1", {"points": 0}, "points"),
        ("mm1", {"replications": 1}, "replications"),
        ("mm1", {"replications": 1000, "generator": "lehmer"}, "pcg64"),
        ("mm1", {"plot": "paths.txt"}, "png"),
        ("mm1", {"plot": "no/such/folder.png"}, "no folder"),
    ],
)
def test_bad_input(name, options, words):
    with pytest.raises(crosscheck.InputError, match=words):
        paths(name, **options)


def test_the_command(cli, tmp_path):
    options = ("transient", "backlog", "--replications", 5, "--points", 2, "--until", 4)
    result = json.loads(cli(*options, "--json", "--plot", "paths.png").stdout)
    assert (result["times"], result["starts"]["overfull"]["initial_jobs"]) == ([0, 2, 4], 30)
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
    table = cli(*options).stdout
    assert "overfull start, initial_jobs = 30 (exact: M/M/10)" in table
    assert f"{result['starts']['overfull']['number_in_system']['exact'][1]:.3f}" in table
