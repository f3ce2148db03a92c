"""Ways to meet a requirement on paper, which `optimize` must not take, or must warn of."""

import math

import pytest

from crosscheck import InputError, optimize
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.optimization import optimizing
from crosscheck.studies.optimization.requirements import Outcome, parse_requirement

# One job a minute, for three minutes: with three servers nobody waits, and with fewer most do.
QUEUE = {"model": "queue", "arrivals": "constant(1)", "service": "constant(3)", "target": 0}
SERVERS, DESKS = {"servers": range(1, 7)}, {"resources.desk.units": range(1, 7)}
SERVE = "with hold(desk):\n    delay(3)"
NO_WAIT, ON_TARGET = "time_in_queue<=0", "served_within_target>=0.9"
MACHINE = {"initial_jobs": 1, "steps": "while True:\n    delay(7)"}


def callers(steps, others=(), **keys):
    pathways = {"caller": {"arrivals": "constant(1)", "steps": steps}, **dict(others)}
    return {
        "model": "pathways",
        "target": 0,
        "resources": {"desk": {}},
        "pathways": pathways,
        **keys,
    }


def cheapest(scenario, vary, require=None, **options):
    return optimize(scenario, vary=vary, require=require, max_replications=4, **options)


def warns(found, words):
    return any(words in warning for warning in found.warnings)


@pytest.mark.parametrize("require", [ON_TARGET, NO_WAIT, "time_in_queue.p90<=0.1"])
@pytest.mark.parametrize("model", ["queue", "pathways", "with a job that never ends"])
def test_nobody_is_sent_home_to_leave_the_later_jobs_unfinished(model, require):
    shifts = [{"servers": 3, "length": 20.5}] * 2
    if model == "queue":
        scenario, key = QUEUE | {"shifts": shifts}, "shifts.2.servers"
    else:
        others = {} if model == "pathways" else {"machine": MACHINE}
        scenario = callers(SERVE, others, resources={"desk": {"shifts": shifts}})
        key = "resources.desk.shifts.2.servers"
    found = cheapest(scenario, {key: [0, 3, 4]}, require, stop_at=40)
    assert (found.ok, found.settings) == (True, {key: 3})
    assert found.to_dict()["decided_by"] == ["unfinished jobs"]
    assert "leave out is counted: unfinished jobs" in repr(found)


def test_a_class_that_is_starved_until_the_end_is_counted():
    classes = {
        "urgent": {"arrivals": "constant(1)", "service": "constant(1.001)", "priority": 1},
        "routine": {"arrivals": "constant(10.5)", "service": "constant(1)", "priority": 2},
    }
    scenario = {"model": "queue", "discipline": "priority", "classes": classes, "stop_at": 50}
    assert cheapest(scenario, SERVERS, "time_in_queue<=1").settings == {"servers": 2}


def test_a_cost_counts_the_unfinished_too():
    shifts = [{"servers": 3, "length": 20.5}] * 2
    vary = {"shifts.2.servers": [0, 3]}
    found = cheapest(QUEUE, vary, minimize="time_in_queue", shifts=shifts, stop_at=40)
    assert found.settings == {"shifts.2.servers": 3}


@pytest.mark.parametrize(("require", "papers"), [(ON_TARGET, 18), (NO_WAIT, 20)])
def test_jobs_that_are_never_served_are_misses_and_have_no_time(require, papers):
    stall = callers("take(papers, 1)", stocks={"papers": {}}, close_after=20, stop_at=30)
    found = cheapest(
        stall, {"stocks.papers.level": range(15, 23)}, require, minimize="stock.papers.level"
    )
    assert (found.ok, found.settings) == (True, {"stocks.papers.level": papers})


def test_the_last_of_a_batch_are_not_held_against_a_setting():
    steps = f"aboard += 1\nfull = ceil(aboard / 3) * 3\nwait_until(aboard >= full)\n{SERVE}"
    found = cheapest(callers(steps, variables={"aboard": 0}, stop_at=31), DESKS, "time_in_queue<=1")
    assert (found.ok, found.settings) == (True, {"resources.desk.units": 3})


def test_a_closed_network_is_not_asked_to_empty():
    stations = {
        "a": {"service": "constant(1)", "initial_jobs": 3, "routing": {"b": 1}},
        "b": {"service": "constant(1)", "servers": 3, "routing": {"a": 1}},
    }
    loop = {"model": "network", "stations": stations, "stop_at": 20}
    found = cheapest(loop, {"stations.a.servers": range(1, 5)}, f"station.a.{NO_WAIT}")
    assert (found.ok, found.settings) == (True, {"stations.a.servers": 3})


@pytest.mark.parametrize(
    "require",
    [
        ON_TARGET,
        "pathway.caller.time_in_queue.p90<=0.1",
        "period.*.time_in_queue<=0.1",
        "number_in_queue<=0.1",
        "probability_of_wait<=0.1",
        "resource.desk.time_in_queue<=0.1",
    ],
)
def test_waiting_for_a_free_desk_is_waiting(require):
    polite = callers(f"wait_until(free(desk))\n{SERVE}", periods={"length": 10, "count": 2})
    found = cheapest(polite, DESKS, require, close_at=20)
    assert (found.ok, found.settings) == (True, {"resources.desk.units": 3})
    assert found.decided_by == ["time in wait_until"]
    assert found.cheaper[0].to_dict()["counting"] == "time in wait_until"


def test_with_nothing_left_out_nothing_more_is_run():
    found = cheapest(QUEUE, SERVERS, NO_WAIT, close_at=20)
    assert (found.searched, found.decided_by) == (4 * found.tried, [])


def test_one_value_confirms_nothing():
    lone = Outcome(parse_requirement("time_in_queue<=2"), Estimate(1.0, None, None, 1))
    assert lone.verdict == "too close to tell"


def test_a_lopsided_interval_is_judged_by_the_end_that_matters():
    rare = Estimate(0.01, 0.008, 0.05, 100)
    texts = ["x>=0.005", "x<=0.02", "x<=0.005"]
    verdicts = [Outcome(parse_requirement(text), rare).verdict for text in texts]
    assert verdicts == ["met", "too close to tell", "missed"]


@pytest.mark.parametrize(
    ("keys", "loss", "words"),
    [
        (
            {"patience": "constant(0.5)"},
            "probability_of_abandonment",
            "66.7% of them end abandoned",
        ),
        ({"capacity": 1}, "probability_of_rejection", "66.7% of them end rejected"),
    ],
)
def test_a_wait_that_is_kept_low_by_losses_is_warned_of(keys, loss, words):
    desk = QUEUE | keys | {"close_at": 30}
    assert words in repr(cheapest(desk, SERVERS, NO_WAIT))
    assert not warns(cheapest(desk, SERVERS, [NO_WAIT, f"{loss}<=0.7"]), "losing")


STARTED = callers("start(task)", {"task": {"steps": SERVE}}, close_at=20)
CHORES = {"chore": {"arrivals": "constant(1)", "background": True, "steps": SERVE}}
TWO_SHIFTS = QUEUE | {"shifts": [{"servers": 3, "length": 5}] * 2, "close_after": 20}
OPEN = QUEUE | {"close_at": 20}
HALL = {"arrivals": "constant(1)", "service": 1, "servers": math.inf, "routing": {"desk": 1}}
DESK = {"service": 3, "when_full": "block"}
BLOCKING = {"model": "network", "close_at": 20, "stations": {"hall": HALL, "desk": DESK}}


@pytest.mark.parametrize(
    ("scenario", "vary", "require", "words"),
    [
        (OPEN, {"target": [0, 99]}, ON_TARGET, "target changes what is measured"),
        (OPEN, {"close_at": [1, 20]}, NO_WAIT, "close_at changes what is measured"),
        (OPEN, {"servers": [3, math.inf]}, NO_WAIT, "no server time at all"),
        (TWO_SHIFTS, {"shifts.1.length": [1, 5]}, NO_WAIT, "a shorter round"),
        (OPEN, {"discipline": ["fifo", "processor_sharing"]}, NO_WAIT, "serves jobs slowly"),
        (BLOCKING, {"stations.desk.capacity": [1, 9]}, NO_WAIT, "a full station blocks jobs"),
        (STARTED, DESKS, NO_WAIT, "requirement on pathway.task.time_in_queue"),
        (
            callers("delay(1)", CHORES, close_at=20),
            DESKS,
            "pathway.chore.time_in_queue<9",
            "remove `b",
        ),
        (
            OPEN | {"periods": {"length": 30, "count": 2}},
            SERVERS,
            f"period.2.{NO_WAIT}",
            "no job comes",
        ),
    ],
)
def test_other_ways_out_are_warned_of(scenario, vary, require, words):
    assert warns(cheapest(scenario, vary, require), words)


def test_a_step_down_is_shown_with_its_cost():
    priced = callers(f"measure('cost', 8 * (free(desk) + busy(desk)))\n{SERVE}", close_at=20)
    found = cheapest(priced, DESKS, NO_WAIT, minimize="measure.cost")
    (step,) = found.to_dict()["cheaper"]
    assert (found.cost.mean, step["value"], step["cost"], step["verdict"]) == (24, 2, 16, "missed")


def test_a_step_down_that_meets_the_requirements_is_taken(monkeypatch):
    monkeypatch.setattr(optimizing.Search, "find_best", lambda *_: (4,))
    found = cheapest(OPEN, SERVERS, NO_WAIT)
    assert (found.ok, found.settings, found.cheaper[0].value) == (True, {"servers": 3}, 2)


def test_a_start_from_theory_that_measures_no_job_is_not_the_end():
    found = cheapest("mm1", {"warmup": [0, 200, 300]}, "time_in_queue<=99", close_at=100)
    assert found.settings == {"warmup": 0}


def test_the_metric_that_has_no_value_is_named():
    with pytest.raises(InputError, match=r"a value for pathway\.machine\.time_in_queue$"):
        cheapest(callers(SERVE, {"machine": MACHINE}, stop_at=9), DESKS, f"pathway.*.{NO_WAIT}")


def test_no_loss_in_a_few_jobs_does_not_show_that_losses_are_very_rare():
    # With a load of 1/2 and room for K, a share of 1 / (2^(K + 1) - 1) is lost: 1 in 2,047 for 10.
    keys = {"arrivals": "exponential(mean=2)", "service": "exponential(mean=1)", "close_at": 20}
    found = cheapest("mm1", {"capacity": [10]}, "probability_of_rejection<=1e-6", **keys)
    assert found.metrics["probability_of_rejection"] == 0
    assert found.requirements[0].verdict == "too close to tell"


def test_never_cannot_be_confirmed_and_does_not_get_the_dearest_settings():
    keys = {"arrivals": "exponential(mean=1)", "close_at": 50}
    found = cheapest(QUEUE, {"servers": range(1, 40)}, "probability_of_wait<=0", **keys)
    assert not found.ok
    assert found.settings["servers"] < 15  # A Poisson count with mean 3 is 15 or more once in 10^6.
    assert warns(found, "no number of runs")
