import json
import math
import tomllib

import pytest
from scipy import stats

import crosscheck
from crosscheck import InputError, optimize
from crosscheck.scenarios.loading import load_model
from crosscheck.studies.optimization import optimizing
from crosscheck.studies.optimization.goal import server_time
from crosscheck.studies.optimization.space import expand_key

# One job a minute. Nobody waits only if there are as many servers as a job takes minutes.
CLOCKWORK = {"model": "queue", "arrivals": "constant(1)", "service": "constant(4)", "close_at": 30}
LINE = {
    "model": "network",
    "close_at": 30,
    "stations": {
        "a": {"arrivals": "constant(1)", "service": "constant(3)", "routing": {"b": 1}},
        "b": {"service": "constant(7)", "routing": {"c": 1}},
        "c": {"service": "constant(2)", "routing": {"d": 1}},
        "d": {"service": "constant(5)"},
    },
}
NO_WAIT = "time_in_queue<=0"


def erlang_c(load, servers):
    lost = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return lost / (1 - load / servers * (1 - lost))


@pytest.mark.compiled
def test_twenty_erlangs_need_26_servers():
    assert erlang_c(20, 25) == pytest.approx(0.209, abs=5e-4)
    keys = {"arrivals": "exponential(rate=20)", "service": "exponential(mean=1)", "warmup": 20}
    found = optimize(
        "mmc", vary={"servers": range(1, 101)}, require="probability_of_wait<=0.2", **keys,
        close_at=1000, max_replications=32,
    )  # fmt: skip
    assert (found.ok, found.settings, found.scenario.servers) == (True, {"servers": 26}, 26)
    assert found.metrics["probability_of_wait"] == pytest.approx(erlang_c(20, 26), rel=0.1)
    assert found.formula
    assert found.tried <= 3
    assert [other.value for other in found.cheaper] == [25]


def test_every_station_gets_what_it_needs_and_no_more():
    vary = {"stations.*.servers": range(1, 21)}
    found = optimize(LINE, vary=vary, require="station.*.time_in_queue<=0", max_replications=4)
    assert list(found.settings.values()) == [3, 7, 2, 5]
    assert found.cost.mean == 17 * 30
    assert len(found.requirements) == 4


def test_a_star_takes_in_the_shifts_of_a_part_that_has_them():
    resources = {"bed": {}, "nurse": {"shifts": [{"units": 1}, {"units": 2}]}}
    assert expand_key("resources.*.units", {"resources": resources}) == [
        "resources.bed.units",
        "resources.nurse.shifts.1.units",
        "resources.nurse.shifts.2.units",
    ]


def test_a_key_named_in_full_keeps_its_own_range():
    vary = {"stations.b.servers": [9, 10], "stations.*.servers": range(1, 9)}
    found = optimize(LINE, vary=vary, require=NO_WAIT, max_replications=4)
    assert found.settings["stations.b.servers"] == 9


@pytest.mark.compiled
def test_a_roster_is_as_cheap_as_the_best_of_all():
    day = {
        "model": "queue",
        "arrivals": "timetable(rates=[1, 4, 2], every=30)",
        "service": "exponential(mean=1)",
        "shifts": [{"servers": 1, "length": 30}] * 3,
        "close_at": 90,
        "target": 0.2,
    }
    near = {f"shifts.{k}.servers": range(n, n + 3) for k, n in ((1, 1), (2, 5), (3, 3))}
    every = crosscheck.experiment(day, vary=near, replications=300, check=False, workers=1)
    passing = [p for p in every.points if p.metrics["served_within_target"].low >= 0.8]
    found = optimize(
        day,
        vary={"shifts.*.servers": range(1, 31)},
        require="served_within_target >= 80%",
        max_replications=256,
    )
    assert found.ok
    assert sum(found.settings.values()) == min(sum(p.settings.values()) for p in passing)


@pytest.mark.compiled
def test_an_inventory_policy_is_near_the_best_by_theory():
    costs = {"setup_cost": 1000, "holding_cost": 25, "shortage_cost": 700}
    vary = {"reorder_level": range(0, 81, 10), "order_up_to": range(10, 121, 10)}
    exact = {
        (s, top): crosscheck.theory("sis3", **costs, reorder_level=s, order_up_to=top).metrics[
            "cost"
        ]
        for s in vary["reorder_level"]
        for top in vary["order_up_to"]
        if s <= top
    }
    found = optimize("sis3", vary=vary, minimize="cost", max_replications=64, **costs)
    assert exact[tuple(found.settings.values())] <= 1.005 * min(exact.values())


def test_a_percentile_and_a_key_with_no_order():
    vary = {"servers": range(1, 9), "discipline": ["lifo", "fifo"]}
    found = optimize(CLOCKWORK, vary=vary, require="time_in_queue.p80<=10", max_replications=4)
    assert found.settings["servers"] == 3


def test_settings_that_halt_or_are_refused_are_passed_over():
    vary = {"servers": range(30)}
    found = optimize(CLOCKWORK, vary=vary, require="time_in_queue<99", job_limit=5)
    assert found.settings == {"servers": 4}


def test_a_period_with_no_arrivals_asks_nothing():
    periods = {"length": 20, "count": 3}
    wanted = {"vary": {"servers": [3, 4, 5]}, "require": "period.*.time_in_queue<=0"}
    found = optimize(CLOCKWORK, **wanted, periods=periods, max_replications=4)
    assert (found.settings, len(found.requirements)) == ({"servers": 4}, 2)


def test_what_passes_only_on_the_searchs_own_numbers_is_not_the_answer(monkeypatch):
    real, seeds = optimizing.run_confirmation, []

    def on_harder_days(subject, plan, progress):
        seeds.append(subject.seed)
        keys = {"service": "constant(6)"}
        return real(
            optimizing.ScenarioSubject(CLOCKWORK, keys, subject.settings, plan, None), plan, None
        )

    monkeypatch.setattr(optimizing, "run_confirmation", on_harder_days)
    found = optimize(CLOCKWORK, vary={"servers": range(1, 6)}, require=NO_WAIT, max_replications=4)
    assert not found
    assert len({*seeds, found.scenario.seed}) == len(seeds) + 1


@pytest.mark.parametrize(
    ("keys", "time"),
    [
        ({"servers": 3}, 90),
        ({"shifts": [{"servers": 2, "length": 8}, {"servers": 1, "length": 4}]}, 20 + 20 + 12),
        ({"shifts": [{"servers": 2, "length": 20}, {"servers": 1, "length": 99}]}, 40 + 10),
        ({"shifts": [{"servers": 2, "length": 30}, {"servers": 1, "length": 5}]}, 60 + 5),
        ({"servers": 3, "close_at": None, "close_after": 9}, 3),
        ({"servers": math.inf}, 0),
    ],
)
def test_server_time(keys, time):
    assert server_time(load_model(CLOCKWORK, keys)) == time


@pytest.fixture
def desk(tmp_path):
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in CLOCKWORK.items())
    (tmp_path / "desk.toml").write_text(text + "periods = { length = 16, count = 2 }\n")
    return ["optimize", "desk.toml", "--max-replications", 4]


def test_the_command_gives_what_the_call_does(cli, desk, tmp_path):
    wanted = ["--vary", "servers=1..9", "--require", "period.*.time_in_queue<=0"]
    report = json.loads(cli(*desk, *wanted, "--json", "--report", "page.html").stdout)
    assert (report["settings"], report["metrics"]["time_in_system"]) == ({"servers": 4}, 4)
    keys = tomllib.loads((tmp_path / "desk.toml").read_text())
    again = crosscheck.experiment(keys, servers=4, seed=report["seed"], replications=4)
    assert again.points[0].metrics["utilization"].mean == report["metrics"]["utilization"]
    assert "3 gives period.2.time_in_queue" in (tmp_path / "page.html").read_text("utf-8")


def test_nothing_in_range_exits_with_1(cli, desk):
    done = cli(*desk, "--vary", "servers=1..3", "--require", NO_WAIT)
    assert done.returncode == 1
    assert all(words in done.stdout for words in ("Nothing", "missed"))


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (CLOCKWORK, {"require": "time_in_queue"}, "shell needs the quotes"),
        (CLOCKWORK, {"require": "time_in_queue=<3"}, "a metric, >= or <="),
        (CLOCKWORK, {"require": "time_in_queue<nan"}, "a metric, >= or <="),
        (CLOCKWORK, {"require": "time_in_que<3"}, "did you mean 'time_in_queue'"),
        (CLOCKWORK, {"require": "served_within_target>0.8"}, "the key `target`"),
        (CLOCKWORK, {"require": "period.*.utilization<1"}, "the key `periods`"),
        (CLOCKWORK, {"require": None}, "something to require"),
        (CLOCKWORK, {"minimize": "costs"}, "minimize: there is no metric"),
        (CLOCKWORK, {"vary": {}}, "the keys to choose"),
        (CLOCKWORK, {"vary": {"sever": [1, 2]}}, "did you mean 'servers'"),
        (CLOCKWORK, {"vary": {"seed": [1, 2]}}, "luck"),
        (CLOCKWORK, {"vary": {"shifts.*.servers": [1, 2]}}, "no 'shifts'"),
        (CLOCKWORK, {"job_limit": 1}, "job_limit"),
        ("sis3", {"vary": {"order_up_to": [50, 60]}, "require": "holding<9"}, "to minimize"),
    ],
)
def test_bad_input(scenario, options, message):
    with pytest.raises(InputError, match=message):
        optimize(scenario, **{"vary": {"servers": [1, 2]}, "require": NO_WAIT, **options})
