"""Models that do not do what was meant are warned of or refused, and their sound twins are not."""

from dataclasses import dataclass

import pytest

import crosscheck
from crosscheck.language.holding import held_while_waiting
from crosscheck.language.loops import steady_loops
from crosscheck.models.base.trial import Trial
from crosscheck.scenarios.loading import load_model
from events.pathways import nodes


def paths(keys, **pathways):
    return {"model": "pathways", "pathways": pathways, **keys}


def once(steps, jobs=1, **keys):
    return {"initial_jobs": jobs, "steps": steps, **keys}


def every(gap, steps, **keys):
    return {"arrivals": f"constant({gap})", "steps": steps, **keys}


def use(priority, time=1):
    return f"with hold(desk, priority={priority}): delay({time})"


DESK = {"resources": {"desk": {}}}
ROSTER = [{"servers": 1, "length": 8}, {"servers": 0, "length": 16}]
BLOCKED = paths(DESK | {"target": 1}, call=once("wait_until(free(desk))\n" + use(0, 10), 2))
WINDOW = {"model": "queue", "servers": "inf", "arrivals": "constant(1)", "service": 10}
STARVED = paths(
    DESK | {"stop_at": 1000},
    urgent=every(1, use(0), initial_jobs=2),
    routine={"arrivals": "sequence(99, 99, 99)", "steps": use(1)},
)
PORT = paths(
    {"resources": {"berth": {}, "crane": {}}},
    other=once("with hold(crane): delay(50)"),
    ship=once("with hold(berth, priority=1):\n  with hold(crane): delay(5)"),
    urgent={"arrivals": "sequence(10)", "steps": "with hold(berth, preempt=True): delay(1)"},
)
CLERK = {"model": "queue", "arrivals": "constant(24)", "close_after": 10, "shifts": ROSTER}
ROSTERED = paths({"resources": {"desk": {"shifts": ROSTER}}, "stop_at": 239}, a=every(24, use(0)))
TANK = paths(
    DESK | {"close_at": 600, "stocks": {"tank": {"level": 100, "capacity": 100}}},
    car=every(1, "with hold(desk): take(tank, 1)"),
    lorry=every(50, "put(tank, 50)", background=True),
)
CAREFUL = {"pathways.car.steps": "with hold(desk):\n  if level(tank) > 0: take(tank, 1)"}
RING = {
    "model": "network",
    "stop_at": 500,
    "stations": {
        "a": {"service": 1, "initial_jobs": 5, "routing": {"a": 0.33, "b": 0.66}},
        "b": {"service": 1, "routing": {"a": 1}},
    },
}
TOGETHER = {
    "model": "queue",
    "discipline": "priority",
    "service": 1,
    "close_at": 100,
    "arrivals": "constant(10)",
    "classes": {"routine": {"priority": 2}, "urgent": {"priority": 1}},
}
PAIRS = paths(DESK | {"close_at": 100}, first=every(10, use(2)), second=every(10, use(1)))
BASE_STOCK = {"model": "inventory", "reorder_level": 12, "order_up_to": 12, "stop_at": 100}
BASE_STOCK |= {"review": "continuous", "demand": "constant(1)", "lag": 10}
FED = paths(
    DESK | {"warmup": 20},
    feed=once("for i in range(50):\n  start(part)\n  delay(2)"),
    part={"steps": use(0)},
)

CASES = [
    (BLOCKED, {}, "line 1: jobs spent 5 on average in wait_until, which target ignores"),
    (BLOCKED, {"wait_until_in_queue": True}, None),
    (BLOCKED, {"target": None}, None),
    # Of the 30 that come from 731 to 760, the last 10 are still there.
    (WINDOW, {"warmup": 730.5, "stop_at": 760}, "33.3% of the measured jobs were unfinished"),
    (WINDOW, {"stop_at": 760}, None),
    (WINDOW, {"stop_at": 799.5, "periods": {"length": 100, "count": 8}}, "10.0% of the jobs of pe"),
    (STARVED, {}, "100.0% of the jobs of pathway routine were unfinished"),
    (PORT, {}, "pathway urgent, line 1: in a trial run, a request with preempt=True had to wait"),
    (PORT, {"pathways.other.steps": "with hold(crane): delay(7)"}, None),
    (CLERK, {"service": 20}, "shifts: about 60% of the work was done in overtime"),
    (CLERK, {"service": 9}, None),
    (ROSTERED, {"pathways.a.steps": use(0, 16)}, "resources.desk.shifts: about 50% of the work"),
    (ROSTERED, {}, None),
    (TANK, {}, None),
    (TANK, CAREFUL | {"pathways.lorry.steps": "put(tank, 150)"}, "line 1: a put of 150 can never"),
    (TANK, CAREFUL | {"pathways.lorry.steps": "put(tank, now + 100)"}, "a put of 150 can never"),
    (TANK, {"pathways.lorry.steps": "put(tank, 100 - level(tank))"}, None),
    (TANK, {"pathways.lorry.steps": "put(tank, 25)"}, "car, line 1: the queue behind this take"),
    (TANK, {"pathways.lorry.arrivals": "constant(10)"}, "stocks.tank is emptied too slowly"),
    (  # After one take there are 40, too few for the next and too many for the put.
        TANK,
        {"pathways.car.steps": "take(tank, 60)", "pathways.lorry.steps": "put(tank, 70)"}
        | {"pathways.car.background": True, "pathways.car.initial_jobs": 1, "stop_at": 600}
        | {"close_at": None, "resources": {}},
        "neither can ever be met",
    ),
    (  # The line is long, but each delivery clears it.
        TANK,
        {"stocks.tank": {}, "pathways.lorry": every(299.5, "put(tank, 300)", background=True)}
        | {"pathways.car.steps": "take(tank, 1)", "resources": {}},
        None,
    ),
    (RING, {"stop_at": None}, "stations.a.routing: the probabilities sum to 0.99,"),
    (RING, {"stations.a.routing.b": 0.67}, None),
    (RING, {"stations.a.routing.b": 0.5, "stop_at": None}, None),
    (TOGETHER, {}, "100% of the jobs of class urgent waited while one of class routine"),
    (TOGETHER, {"classes.urgent.priority": 3}, None),
    (TOGETHER, {"preemption": "resume"}, None),
    (TOGETHER, {"servers": 2}, None),
    (PAIRS, {"close_at": 101}, "pathway second, line 1: in a trial run, 100% of these requests"),
    (PAIRS, {"pathways.second.steps": use(3)}, None),
    (PAIRS, {"resources.desk.units": 2}, None),
    # An order is out from time 1 on, and another is due for 9 of each 10: 89 in all.
    (BASE_STOCK, {}, "for 89% of a trial run an order was due but held back"),
    (BASE_STOCK, {"orders_outstanding": "inf"}, None),
    (BASE_STOCK, {"reorder_level": 1}, None),
    (BASE_STOCK, {"review": 1, "orders_outstanding": 2}, "orders_outstanding: no effect"),
    (FED, {}, None),
    (FED, {"pathways.feed.initial_jobs": 0, "pathways.feed.arrivals": "sequence(0)"}, None),
    (FED, {"pathways.feed.steps": "start(part)\ndelay(30)"}, "warmup leaves no job to measure"),
]


@pytest.mark.parametrize(("scenario", "keys", "words"), CASES)
def test_a_fault_gets_one_warning_and_its_remedy_none(scenario, keys, words):
    warnings = crosscheck.run(scenario, **keys).warnings
    assert len(warnings) == (1 if words else 0), warnings
    assert all(words in warning for warning in warnings), warnings


def test_an_experiment_has_the_warnings_that_need_a_trial():
    result = crosscheck.experiment(TOGETHER, vary={"servers": [1, 2]}, replications=2, check=False)
    assert ["order of the file" in str(point.warnings) for point in result.points] == [True, False]


@pytest.mark.parametrize("name", ["job_shop", "emergency", "fuel_station", "ferry", "priority"])
def test_no_trial_is_run_where_the_steps_rule_the_faults_out(name, monkeypatch):
    monkeypatch.setattr(Trial, "records", property(lambda _: pytest.fail("records were read")))
    monkeypatch.setattr(Trial, "stages", lambda *_, **__: pytest.fail("a trial was run"))
    assert crosscheck.run(name).warnings == []


@pytest.mark.parametrize(
    ("steps", "keys"),
    [
        ("while True:\n  delay(1e-12)", {"stop_at": 1}),
        ("delay(5); x = 1e-9\nwhile now < 1e5: delay(x)", {"stop_at": 1e6}),
        ("end = now + 50\nwhile now < end: delay(2 * gap())", {"stop_at": 100}),
        ("while True:\n  delay(1e-12)\n  if now > 50: break", {"stop_at": 100}),
        ("while not done:\n  delay(1e-12)", {"close_at": 100}),
        ("while True:\n  with hold(desk): delay(1e-12)", {"close_after": 50}),
    ],
)
def test_a_loop_that_crawls_is_refused(steps, keys):
    keys = DESK | {"variables": {"done": 0}, "inputs": {"gap": "exponential(mean=1e-12)"}} | keys
    with pytest.raises(crosscheck.InputError, match="crawl, line 2: time barely passes"):
        crosscheck.load(paths(keys, crawl=once(steps), other=every(10, "done = 1")))


@pytest.mark.parametrize(
    "steps",
    [
        "for i in range(30000): delay(1e-12)",
        "while now < 3e-8: delay(1e-12)",
        "while not done: delay(1e-12)",
        "x = 0\nwhile True:\n  x += 1\n  delay(1e-12)\n  if x > 30000: break",
        "if done:\n  while True: delay(1e-12)",
    ],
)
def test_a_quick_loop_that_ends_is_run(steps):
    keys = {"variables": {"done": 0}, "stop_at": 100}
    scenario = paths(keys, crawl=once(steps), other=once("delay(3e-8); done = 1"))
    assert crosscheck.run(scenario).metrics["completed"] == 2


def test_a_huge_service_with_tiny_periods_is_run(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,service\n1,1\n2,1e12\n")
    keys = {"model": "queue", "periods": {"length": 0.5, "count": 2}}
    assert crosscheck.run(keys, trace=str(tmp_path / "log.csv")).metrics["end_time"] == 1e12 + 2
    assert crosscheck.run(keys, initial_jobs=9, service=1e10).metrics["end_time"] == 9e10
    closing = keys | {"arrivals": "constant(1)", "service": 1e10, "close_after": 2}
    assert crosscheck.run(closing).metrics["end_time"] == 2e10 + 1


def test_a_column_of_text_that_steps_read_is_called_text(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,kind\n1,urgent\n")
    scenario = paths({}, call={"trace": str(tmp_path / "log.csv"), "steps": "delay(kind)"})
    with pytest.raises(crosscheck.InputError, match="'urgent' is text, but the steps read this"):
        crosscheck.load(scenario)


def test_the_analyses_claim_nothing_of_a_step_that_they_do_not_know():
    @dataclass(frozen=True, eq=False)
    class Novel(nodes.Step):
        pass

    layout = load_model(paths({"stop_at": 1}, a=once("while True: delay(1)"))).layout
    (loop,) = layout.program.pathways[0].steps
    assert held_while_waiting(layout.program) == set()
    assert [found.turn for found in steady_loops(layout.program, layout.bounds)] == [1]
    object.__setattr__(loop, "body", (*loop.body, Novel(loop.position)))
    assert held_while_waiting(layout.program) is None
    assert not list(steady_loops(layout.program, layout.bounds))
