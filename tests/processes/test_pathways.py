"""How the process twin reads Python's syntax tree, on plans that are built by hand."""

import ast
from dataclasses import replace
from itertools import count
from math import inf

import pytest

from processes.pathways import records
from processes.pathways.errors import Halt
from processes.pathways.plan import PathwayPlan, Plan, ResourcePlan, StockPlan
from processes.pathways.system import simulate

FIELDS = ("order", "time", "job", "pathway", "event", "line", "place", "request", "amount", "value")


def run(steps, grids=None, jobs=1, others=(), **changes):
    """Return the totals and the records. The input `n` gives 1, 2, 3 and so on."""
    pathway = PathwayPlan(
        steps=ast.parse(steps).body,
        grids=grids or {},
        background=False,
        initial_jobs=jobs,
        times=None,
        absolute=False,
        batch=None,
        columns={},
    )
    pathways = {"main": pathway}
    for name, text in others:
        pathways[name] = replace(pathway, steps=ast.parse(text).body, initial_jobs=0)
    plan = Plan(
        pathways=pathways,
        resources={"desk": ResourcePlan(3, []), "v": ResourcePlan(1, [])},
        stocks={"tank": StockPlan(5.0, inf, 1.0)},
        inputs={"n": count(1.0).__next__},
        variables={"v": 0.0},
        measures=["size"],
        scale=1.0,
        close_at=inf,
        close_after=None,
        run_until_close=False,
        stop_at=inf,
        warmup=0.0,
        target=inf,
        wait_until_in_queue=False,
        periods=None,
        job_limit=100,
        moment=0.0,
        turn_limit=100,
        idle_limit=100,
        late_limit=100,
    )
    rows = []
    totals = simulate(replace(plan, **changes), rows.append)
    return totals, [dict(zip(FIELDS, row, strict=False)) for row in rows]


def final_value(steps, grids=None):
    totals, _ = run(steps, grids)
    return totals["variables"][0]["final"]


def rows_of(event, steps):
    _, rows = run(steps)
    return [row for row in rows if row["event"] == event]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("True + True", 2),
        ("+3 - -2", 5),
        ("7 // 2 + 7 % 2 * 10 + 1 / 4", 13.25),
        ("min(3, 1, 2) + max(10, 30, 20)", 31),
        ("floor(-1.5) * 10 + ceil(1.5) + abs(-100)", 82),
        ("2 and 3 and 4", 4),
        ("2 and 0 and 1 / 0", 0),
        ("0 or 3 or 1 / 0", 3),
        ("1 < 2 <= 2 != 3", 1),
        ("2 < 1 < 1 / 0", 0),
        ("5 if not 2 else 6", 6),
        ("n() - n() * n()", -5),
        ("job + now + free(desk) + busy(desk) + waiting(desk) + level(tank)", 9),
    ],
)
def test_expressions_mean_what_they_do_in_python(expression, value):
    result = final_value(f"v = {expression}")
    assert result == value
    assert type(result) is float


def test_an_operation_has_the_grid_of_its_span():
    assert final_value("v = 0.1 + 0.2") == 0.1 + 0.2
    assert final_value("v = 0.1 + 0.2", {(1, 4, 1, 13): 10.0}) == 0.3
    assert final_value("v = 0.1\nv += 0.2", {(2, 0, 2, 8): 10.0}) == 0.3


@pytest.mark.parametrize(
    ("arguments", "units", "priority"),
    [
        ("desk", 1, 0),
        ("desk, n(), n()", 1, 2),
        ("desk, priority=n(), units=n()", 2, 1),
        ("priority=n(), resource=desk", 1, 1),
    ],
)
def test_arguments_are_worked_out_as_they_are_written(arguments, units, priority):
    (request,) = rows_of(records.REQUEST, f"with hold({arguments}): pass")
    assert (request["amount"], request["value"]) == (units, priority)


def test_the_position_of_a_name_decides_its_kind():
    steps = "desk = 2\nwith hold(v): v = busy(v) + desk\nmeasure(value=v, name='size')"
    (assignment,) = rows_of(records.ASSIGN, steps)
    (measurement,) = rows_of(records.MEASURE, steps)
    assert (assignment["place"], assignment["value"]) == (3, 3)
    assert (measurement["place"], measurement["value"]) == (4, 3)


def test_the_holds_of_one_with_share_its_line_and_are_left_from_the_inside():
    releases = rows_of(records.RELEASE, "pass\nwith (hold(desk),\n  hold(v)):\n  return")
    assert [(row["line"], row["place"]) for row in releases] == [(2, 1), (2, 0)]


@pytest.mark.parametrize(
    ("steps", "reason", "name"),
    [
        ("v = x", "unset", "x"),
        ("v = 1 / 0", "division", ""),
        ("seize(desk, 4)", "units", "desk"),
        ("seize(desk)", "holding", "desk"),
        ("take(tank, -1)", "amount", "tank"),
        ("v = 1e101", "variable", "v"),
        ("measure('size', 1e101)", "measure", "size"),
    ],
)
def test_a_halt_names_what_it_concerns(steps, reason, name):
    with pytest.raises(Halt) as caught:
        run(f"pass\n{steps}")
    halt = caught.value
    assert (halt.reason, halt.name, halt.line) == (reason, name, 2)


@pytest.mark.parametrize(("arrival", "system_time"), [(2, 2 + 12), (1, 12 + 11)])
def test_a_holder_whose_delay_ends_now_is_no_victim(arrival, system_time):
    steps = f"""
if job == 1:
    delay({arrival})
    with hold(v, preempt=True): delay(10)
else:
    with hold(v, priority=1): delay(2)
"""
    totals, _ = run(steps, jobs=2)
    assert totals["jobs"]["system_time"] == system_time
    assert totals["resources"][1]["users"] == [{"busy_area": 12}]


@pytest.mark.parametrize(("in_queue", "waited"), [(False, 0), (True, 1)])
def test_time_blocked_is_time_in_queue_only_if_asked(in_queue, waited):
    steps = "if job == 1:\n  wait_until(v)\nelse:\n  delay(3)\n  v = 1"
    totals, _ = run(steps, jobs=2, target=1.0, periods=(3.0, 2), wait_until_in_queue=in_queue)
    jobs = totals["jobs"]
    assert jobs["blocked_time"] == 3
    assert jobs["queue_time"] == jobs["waiting_area"] == 3 * waited
    assert (jobs["jobs_waited"], jobs["on_target"]) == (waited, 2 - waited)
    assert [period["most_waiting"] for period in totals["periods"]] == [waited, 0]


def test_a_resource_s_users_are_the_pathways_that_ask_for_it():
    others = [("idle", "pass"), ("never", "seize(desk)"), ("mend", "with hold(desk, 2): delay(9)")]
    steps = "delay(2)\nstart(mend)\nwith hold(desk): delay(1)\ndelay(9)"
    totals, _ = run(steps, others=others, warmup=1.0, stop_at=5.0)
    assert [user["busy_area"] for user in totals["resources"][0]["users"]] == [1, 0, 6]
    assert totals["resources"][1]["users"] == []
    assert [tally["measured_unfinished"] for tally in totals["pathways"]] == [0, 0, 0, 1]


@pytest.mark.parametrize("door", [{"close_after": 3}, {"close_at": 1.0}])
def test_the_periods_end_once_the_door_is_shut_and_each_has_had_a_turn(door):
    totals, _ = run("with hold(v): delay(2)", jobs=3, periods=(2.0, 2), **door)
    keys = ("span", "output", "most_waiting", "waiting_area", "busy_areas", "completed")
    found = [[period[key] for key in keys] for period in totals["periods"]]
    assert found == [[2, 1, 2, 4, [0, 2], 3], [2, 1, 1, 2, [0, 2], 0]]


def test_a_deadlock_comes_with_a_snapshot():
    with pytest.raises(Halt) as caught:
        run("with hold(v):\n  take(tank, 6)", jobs=2)
    assert caught.value.reason == "deadlock"
    assert caught.value.snapshot == [
        (1, 0, 2, "take", 0, 0, ((1, 1),)),
        (2, 0, 1, "seize", 1, 0, ()),
    ]
