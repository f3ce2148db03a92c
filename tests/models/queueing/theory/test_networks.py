"""Open and closed networks, and the finite source."""

import math

import numpy as np
import pytest

import crosscheck
from crosscheck.models.queueing.theory.product_form import (
    ClosedNetwork,
    convolve,
    mean_value_analysis,
)


def network(stations, **keys):
    return crosscheck.theory({"model": "network", "stations": stations, **keys})


def serving(rate, **keys):
    return {"service": f"exponential(rate={rate})", **keys}


def test_jackson(holds):
    cpu = serving(2, arrivals="exponential(rate=1)", routing={"disk": 1.0})
    solution = network({"cpu": cpu, "disk": serving(4, routing={"cpu": 0.25})})
    expected = {
        "station.cpu.number_in_system": 2.0,
        "station.disk.number_in_system": 0.5,
        "station.disk.throughput": 4 / 3,
        "time_in_system": 2.5,
        "service_time": 1.0,
        "throughput": 1.0,
    }
    holds(solution.metrics, expected, rel=1e-12)
    assert solution.formula == "Jackson network"


def test_two_entries_and_several_servers(holds, brute_force):
    def moves(state):
        a, b = state
        room = a + b < 34
        yield from [((a + 1, b), 0.5 * room), ((a, b + 1), 0.3 * room)]
        yield from [((a - 1, b + 1), min(a, 2) * 0.6), ((a - 1, b), min(a, 2) * 0.4)]
        yield from [((a + 1, b - 1), min(b, 1) * 0.6), ((a, b - 1), min(b, 1) * 2.4)]

    mean = brute_force((0, 0), moves)
    a = serving(1, arrivals="exponential(rate=0.5)", servers=2, routing={"b": 0.6})
    b = serving(3, arrivals="exponential(rate=0.3)", routing={"a": 0.2})
    expected = {
        "time_in_system": mean(sum) / 0.8,
        "station.a.number_in_queue": mean(lambda s: max(s[0] - 2, 0)),
        "station.a.servers_busy.1": mean(lambda s: s[0] == 1),
        "station.b.utilization": mean(lambda s: s[1] > 0),
    }
    holds(network({"a": a, "b": b}).metrics, expected)


def test_classes_go_their_own_ways(holds):
    classes = {
        "through": {"arrivals": "exponential(rate=1)", "routing": {"back": 1.0}},
        "brief": {"arrivals": "exponential(rate=2)"},
    }
    stations = {"front": serving(4, classes=classes), "back": serving(3), "unused": serving(1)}
    expected = {
        "class.brief.time_in_system": 1 / (4 - 3),
        "class.through.time_in_system": 1 / (4 - 3) + 1 / (3 - 1),
        "station.unused.servers_busy.0": 1,
    }
    holds(network(stations).metrics, expected)


def test_a_last_station_may_be_of_any_kind(holds):
    first = serving(1, arrivals="exponential(mean=2)", routing={"last": 1.0})
    metrics = network({"first": first, "last": {"service": "uniform(1, 2)"}}).metrics
    holds(metrics, {"station.last.time_in_queue": 7 / 3, "time_in_system": 2 + 23 / 6})
    metrics = network({"first": first, "last": serving(0.5, capacity=3)}).metrics
    holds(metrics, {"probability_of_rejection": 1 / 4, "number_in_system": 1 + 1.5})
    assert "time_in_system" not in metrics  # those lost at the last station were at the first


@pytest.mark.parametrize("think", ["exponential(mean=100)", "uniform(0, 200)"])
def test_the_machine_shop(queue, holds, think):
    expected = {
        "throughput": 0.56000280144388,
        "number_in_system": 3.9997198556119993,
        "time_in_system": 7.142321155000197,
    }
    holds(queue(population=60, think=think, service="exponential(mean=1.5)"), expected, 1e-12)


def test_three_repairers(holds, brute_force):
    mean = brute_force(0, lambda n: [(n + 1, (20 - n) / 8), (n - 1, min(n, 3))])
    expected = {
        "number_in_queue": mean(lambda n: max(n - 3, 0)),
        "probability_of_wait": mean(lambda n: (20 - n) * (n >= 3)) / mean(lambda n: 20 - n),
    }
    holds(crosscheck.theory("repair").metrics, expected)


@pytest.mark.parametrize("users", [2, 9, 200])
@pytest.mark.parametrize(
    ("service", "starts", "stages"),
    [
        ("erlang(stages=2, mean=1)", {0: 1.0}, {0: (2, 1), 1: (2, None)}),
        (
            "hyperexponential(probabilities=[0.75, 0.25], rates=[3, 0.5])",
            {0: 0.75, 1: 0.25},
            {0: (3, None), 1: (0.5, None)},
        ),
    ],
)
def test_one_repairer_with_general_service(
    queue, holds, brute_force, users, service, starts, stages
):
    def begin(n, rate):
        return [((n, stage if n else None), rate * chance) for stage, chance in starts.items()]

    def moves(state):
        n, stage = state
        if not n:
            return begin(1, users / 10)
        rate, following = stages[stage]
        ending = begin(n - 1, rate) if following is None else [((n, following), rate)]
        return [((n + 1, stage), (users - n) / 10), *ending]

    mean = brute_force((0, None), moves)
    thinking = users - mean(lambda s: s[0])
    expected = {
        "number_in_system": users - thinking,
        "throughput": thinking / 10,
        "probability_of_wait": 1 - users * mean(lambda s: s[0] == 0) / thinking,
    }
    holds(queue(population=users, think="exponential(mean=10)", service=service), expected)


@pytest.mark.parametrize("servers", [1, 2, 9])
def test_two_populations(holds, brute_force, servers):
    """The state is how many of x and of y share the cpu, and how many of x are at the disk."""

    def moves(state):
        x, y, disk = state
        share = min(1, servers / max(x + y, 1))
        yield from [((x + 1, y, disk), (3 - x - disk) / 2), ((x, y + 1, disk), (2 - y) / 5)]
        yield from [((x - 1, y, disk + 1), x * share * 1.2), ((x - 1, y, disk), x * share * 0.8)]
        yield from [((x, y - 1, disk), y * share / 2), ((x + 1, y, disk - 1), min(disk, servers))]

    mean = brute_force((0, 0, 0), moves)
    classes = {
        "x": serving(2, population=3, think="exponential(mean=2)", routing={"disk": 0.6}),
        "y": {"population": 2, "think": "uniform(0, 10)", "service": "constant(2)"},
    }
    cpu = {"discipline": "processor_sharing", "classes": classes, "servers": servers}
    solution = network({"cpu": cpu, "disk": serving(1, routing={"cpu": 1.0}, servers=servers)})

    def to_disk(state):
        return state[0] * min(1, servers / max(state[0] + state[1], 1))

    expected = {
        "class.x.throughput": mean(lambda s: 3 - s[0] - s[2]) / 2,
        "class.y.time_in_system": 5 * mean(lambda s: s[1]) / mean(lambda s: 2 - s[1]),
        "station.cpu.number_in_system": mean(lambda s: s[0] + s[1]),
        "station.cpu.servers_busy.0": mean(lambda s: s[0] + s[1] == 0),
        "station.disk.number_in_queue": mean(lambda s: max(s[2] - servers, 0)),
        "station.disk.probability_of_wait": (
            mean(lambda s: to_disk(s) * (s[2] >= servers)) / mean(to_disk)
        ),
    }
    holds(solution.metrics, expected)
    assert ("mean value analysis" in solution.formula) == (servers == 1)


def test_jobs_that_circulate_for_ever(holds):
    """In a balanced ring every placing of the jobs is as likely as any other."""
    stations = {
        "a": serving(1, initial_jobs=4, routing={"b": 1.0}),
        "b": serving(1, initial_jobs=1, routing={"c": 1.0}),
        "c": serving(1, routing={"a": 1.0}),
    }
    expected = {"station.c.throughput": 5 / 7, "station.b.number_in_system": 5 / 3, "throughput": 0}
    holds(network(stations, stop_at=10).metrics, expected)


def test_many_servers_under_load_lose_no_digits(queue, holds):
    """With a second station that takes no time, this is the finite source."""
    keys = {"population": 3000, "think": "exponential(mean=10)", "servers": 270}
    stations = {"a": serving(1, routing={"b": 1.0}, **keys), "b": {"service": "constant(0)"}}
    stations["b"]["discipline"] = "processor_sharing"
    alone = queue(**keys)
    names = ("throughput", "number_in_queue", "probability_of_wait", "servers_busy.260")
    holds(network(stations).metrics, {f"station.a.{name}": alone[name] for name in names})


def test_the_two_methods_agree():
    demands = np.array([[1.0, 0.0, 0.3], [0.2, 2.0, 0.0], [0.5, 0.5, 0.5], [0.0, 0.1, 0.9]])
    closed = ClosedNetwork([2, 3, 7], np.array([0.0, 4.0, 1.0]), demands, [1, 1, 1, 1])
    first, second = mean_value_analysis(closed), convolve(closed)
    for name, value in vars(first).items():
        np.testing.assert_allclose(getattr(second, name), value, rtol=1e-11)


@pytest.mark.parametrize("length", [400, 700])
@pytest.mark.parametrize("first", [{"arrivals": "exponential(rate=1)"}, {"population": 1}])
def test_a_flow_may_dwindle_to_nothing_along_a_chain(length, first):
    """A tenth goes on from each station, so a job makes 10/9 visits."""
    stations = {
        f"s{k}": {"service": "exponential(mean=0.5)", "routing": {f"s{k + 1}": 0.1}}
        for k in range(length)
    }
    stations[f"s{length}"] = {"service": "exponential(mean=0.5)"}
    stations["s0"] |= first | ({"think": "exponential(mean=1)"} if "population" in first else {})
    metrics = crosscheck.theory({"model": "network", "stations": stations}).metrics
    assert metrics["service_time"] == pytest.approx(5 / 9)
    assert metrics[f"station.s{length}.utilization"] == 0


def test_unlimited_servers_hold_the_load_whatever_the_service(queue, holds):
    keys = {"arrivals": "exponential(rate=3)", "service": "lognormal(mean=7, sd=9)", "target": 0}
    metrics = queue(servers=math.inf, discipline="sjf", patience="constant(1)", **keys)
    expected = {"number_in_system": 21, "time_in_queue": 0, "served_within_target": 1}
    holds(metrics, expected | {"time_in_system": 7, "probability_of_wait": 0})
    assert not [name for name in metrics if "utilization" in name or "server" in name]


def test_unlimited_servers_with_a_capacity_are_erlang_b(queue, holds):
    metrics = queue(servers=math.inf, capacity=2, arrivals="exponential(rate=2)")
    holds(metrics, {"probability_of_rejection": 2 / 5, "number_in_system": 6 / 5})


def test_a_delay_in_an_open_network_passes_poisson_arrivals_on(holds):
    delay = {"stations.drill.servers": math.inf, "stations.drill.service": "constant(40)"}
    expected = {"station.drill.number_in_system": 40, "station.pack.time_in_system": 1}
    holds(crosscheck.theory("tandem", **delay).metrics, expected | {"utilization": 1.9 / 3})


@pytest.mark.parametrize("repairers", [1, 3, math.inf])
def test_a_delay_in_a_closed_network_is_like_thinking(holds, repairers):
    stations = {
        "work": {"initial_jobs": 20, "servers": math.inf, "service": "uniform(0, 16)"},
        "mend": {"servers": repairers, "service": "exponential(mean=1)", "routing": {"work": 1}},
    }
    stations["work"]["routing"] = {"mend": 1}
    metrics = crosscheck.theory({"model": "network", "stations": stations}, stop_at=1).metrics
    weights = np.cumprod([1] + [(20 - n) / 8 / min(n + 1, repairers) for n in range(20)])
    broken = weights @ np.arange(21) / weights.sum()
    holds(metrics, {"station.mend.number_in_system": broken, "number_in_system": 20})
    holds(metrics, {"station.work.throughput": (20 - broken) / 8})


def test_unlimited_servers_fill_up_exponentially():
    curve = crosscheck.transient("mmc", servers=math.inf, until=2, points=2, replications=2)
    exact = curve.starts["empty"].number_in_system.exact
    assert exact == pytest.approx([3 * (1 - math.exp(-time)) for time in (0, 1, 2)])
