"""The state machine: short slices, reuse, few tests of conditions, and its rarest turns."""

import math
import tracemalloc
from itertools import pairwise
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

import crosscheck
from crosscheck.models.base.model import advance_to
from crosscheck.scenarios.loading import load_model
from events.lists import new_list
from events.pathways.decimals import OFF_GRID, floor, numerator_on


def system(record=None, **keys):
    model = load_model({"model": "pathways", **keys}).in_floats()
    return model.event_twin(model.streams(), record, new_list()).twin


def once(steps, jobs=1, **keys):
    return {"initial_jobs": jobs, "steps": steps, **keys}


LONG_EVENTS = {
    "a loop": once("for i in range(3000): v += 1"),
    "initial jobs": once("v += 1", 3000),
    "a batch": {"arrivals": "sequence(0)", "batch": 3000, "steps": "v += 1"},
    "a chain of jobs": once("v += 1\nif v < 3000: start(p)"),
}


@pytest.mark.parametrize("name", LONG_EVENTS)
def test_one_long_event_is_done_in_slices_that_change_nothing(name):
    keys = {"variables": {"v": 0}, "pathways": {"p": LONG_EVENTS[name]}}
    whole, sliced, seen = [], [], [0.0]
    advance_to(system(whole.append, **keys))
    run = system(sliced.append, **keys)
    while not run.over:
        assert run.advance(inf, 1) == 1
        seen.append(run.totals()["variables"][0]["final"])
    assert seen[-1] == 3000
    assert max(after - before for before, after in pairwise(seen)) <= 500
    assert sliced == whole


def test_a_paused_run_says_what_is_pending_and_where_each_job_stands():
    run = system(
        resources={"desk": {"shifts": [{"units": 1, "length": 9}]}},
        pathways={
            "p": {
                "arrivals": "constant(1)",
                "steps": "x = 1\nwith hold(desk, patience=3):\n delay(5)",
            }
        },
        close_at=7.5,
        run_until_close=True,
    )
    advance_to(run, 2.5)
    assert [(notice.time, *notice.describe()) for notice in run.events] == [
        (3, "arrival", {"pathway": 0}),
        (5, "end of patience", {"job": 2, "pathway": 0, "line": 2}),
        (6, "end of delay", {"job": 1, "pathway": 0, "line": 3}),
        (7.5, "closing", {}),
        (9, "shift change", {"resource": 0}),
    ]
    assert run.snapshot() == [(1, 0, 3, "delay", -1, 1, ((0, 1),)), (2, 0, 2, "seize", 0, 1, ())]


def effort_of_ten_events(condition, waiters):
    """Return how many operations were spent on conditions while a clock ticked ten times."""
    run = system(
        variables={"ticks": 0, "gate": 0},
        resources={"desk": {}},
        pathways={
            "clock": once("while True:\n with hold(desk): delay(1)\n ticks += 1\n gate = 0", 2),
            "waiter": once(f"wait_until({condition})", waiters),
        },
        stop_at=100,
    )
    advance_to(run, 1.5)
    assert len(run.snapshot()) == waiters + 2
    return sum(run.advance(inf, 1) * run.effort for _ in range(10))


@pytest.mark.parametrize(
    "condition",
    [
        "gate == job",  # assigned, but never changed
        "free(desk) * job > 0",  # changed, and changed back within the event
        "ticks < 0",  # changed, but the same for all
    ],
)
def test_an_event_costs_the_same_however_many_conditions_wait(condition):
    assert effort_of_ten_events(condition, 300) == effort_of_ten_events(condition, 3)


def test_conditions_that_may_differ_are_each_tested_when_their_input_changes():
    few, many = (effort_of_ten_events("ticks + job < 0", waiters) for waiters in (3, 30))
    assert many - few == 10 * 27 * 5  # the condition has five parts


@pytest.mark.compiled
@pytest.mark.parametrize("scenario", ["job_shop", "fuel_station", "overflow", "port", "fork_join"])
def test_a_warm_run_keeps_no_more_memory_as_it_goes_on(scenario):
    model = load_model(scenario).endless()
    run = model.event_twin(model.streams(), None, new_list("heap"))
    tracemalloc.start()
    try:
        run.advance(inf, 300_000)
        warm = tracemalloc.get_traced_memory()[0]
        run.advance(inf, 300_000)
        grown = tracemalloc.get_traced_memory()[0] - warm
    finally:
        tracemalloc.stop()
    assert grown < 300_000  # one byte an event, which blocks of variates may still take up


def test_periods_that_pass_without_an_event_are_not_walked_through():
    metrics = crosscheck.run(
        {"model": "pathways", "resources": {"r": {}}, "periods": {"length": 1, "count": 3}},
        pathways={"p": once("delay(0.5)\nwith hold(r): delay(3e11)\ndelay(3e11)")},
    ).metrics
    for period in 1, 2, 3:
        assert metrics[f"period.{period}.utilization"] == pytest.approx(0.5, rel=1e-9)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floor_is_pythons(x):
    assert repr(floor(x)) == repr(float(math.floor(x)))


@given(
    st.integers(-(10**15), 10**15), st.sampled_from([10.0, 1e3, 1e9]), st.sampled_from([1, 2, 7])
)
def test_the_grid_is_that_of_the_rules(whole, grid, parts):
    x = whole / grid / parts
    nearest = math.floor(x * grid + 0.5)
    lies_on_it = abs(x * grid) < 1e15 and nearest / grid == x
    assert numerator_on(x, grid) == (nearest if lies_on_it else OFF_GRID)


def ends(twin, units, **steps):
    """Return when each job ended and how, where each pathway has one job at time 0."""
    rows = []
    pathways = {name: once(text) for name, text in steps.items()}
    keys = {"variables": {"v": 0}, "resources": {"r": {"units": units}}, "pathways": pathways}
    crosscheck.run({"model": "pathways", **keys}, twin=twin, records=rows.append)
    return {r["pathway"]: (r["time"], r["event"]) for r in rows if r["arrival"] is not None}


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_victim_does_not_preempt_in_its_turn(twin):
    assert ends(
        twin,
        2,
        victim="with hold(r, priority=1, preempt=True): delay(10)",
        humble="with hold(r, priority=2):\n wait_until(v)\n delay(10)",
        urgent="delay(1)\nwith hold(r, preempt=True):\n v = 1\n delay(3)",
    ) == {"urgent": (4, "completed"), "humble": (11, "completed"), "victim": (13, "completed")}


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_holder_that_an_unless_has_spared_can_be_preempted_later(twin):
    assert ends(
        twin,
        1,
        holder="with hold(r, priority=1):\n wait_until(v)\n v = 2\n delay(5)",
        fickle="with hold(r, preempt=True, unless=v == 2): delay(9)",
        urgent="delay(1)\nv = 1\ndelay(1)\nwith hold(r, preempt=True): delay(1)",
    ) == {"fickle": (1, "abandoned"), "urgent": (3, "completed"), "holder": (7, "completed")}
