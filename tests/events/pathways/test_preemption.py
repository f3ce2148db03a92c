"""Preemption among many holders: the work that it takes, and the victims that it finds."""

import random
import sys

import pytest

import crosscheck
from crosscheck.models.base.model import advance_to
from crosscheck.runs.running import COMPILED
from crosscheck.scenarios.loading import load_model
from events.lists import new_list

# The steps of N jobs, and those of one job, at a resource of N units.
SHAPES = {
    "too few victims yet": (
        "with hold(r, priority=1):\n delay(0)\n wait_until(job < N)\n delay(9 * N)",
        "with hold(r, units=N, preempt=True, patience=2 * N): delay(1)",
    ),
    "too few victims for any of many priorities": (
        "with hold(r, priority=job): delay(9 * N)",
        "for i in range(N):\n delay(1)\n"
        " if seize(r, units=N, priority=1 + i % 2 * N / 2, preempt=True, patience=0): release(r)",
    ),
    "one job with many requests": (
        "with hold(r, priority=1): delay(9 * N)",
        "for i in range(N):\n delay(1)\n seize(r, priority=-i, preempt=True)\nrelease(r)",
    ),
    "many victims": (
        "with hold(r, priority=job): delay(9 * N)",
        "delay(1)\nwith hold(r, units=N, preempt=True): delay(1)",
    ),
}


def scenario(many, one, size):
    pathways = {
        "many": {"initial_jobs": size, "steps": many.replace("N", str(size))},
        "one": {"initial_jobs": 1, "steps": one.replace("N", str(size))},
    }
    resources = {"r": {"units": size}}
    return {"model": "pathways", "resources": resources, "pathways": pathways, "stop_at": 20 * size}


def calls_made(keys):
    model = load_model(keys).in_floats()
    run = model.event_twin(model.streams(), None, new_list("heap"))
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += event == "call"

    sys.setprofile(count)
    try:
        advance_to(run)
    finally:
        sys.setprofile(None)
    return calls


@pytest.mark.skipif(COMPILED, reason="calls within compiled code cannot be counted")
@pytest.mark.parametrize("shape", SHAPES)
def test_ten_times_the_holders_take_far_less_than_a_hundred_times_the_work(shape):
    few, many = (calls_made(scenario(*SHAPES[shape], size)) for size in (30, 300))
    assert 5 * few < many < 20 * few  # n log n would give 17


@pytest.mark.parametrize("shape", SHAPES)
def test_the_twins_agree_on_each_shape(shape):
    assert crosscheck.verify(scenario(*SHAPES[shape], 30), theory=False).identical


def test_a_holder_whose_delay_is_due_now_is_not_counted_among_the_victims():
    steps = {
        "urgent": "delay(2)\nif seize(r, units=2, preempt=True, patience=0): release(r)",
        "due": "with hold(r, priority=1): delay(2)",
        "humble": "with hold(r, priority=2): delay(5)",
    }
    pathways = {name: {"initial_jobs": 1, "steps": text} for name, text in steps.items()}
    rows = []
    keys = {"model": "pathways", "resources": {"r": {"units": 2}}, "pathways": pathways}
    crosscheck.run(keys, records=rows.append)
    losses = [(r["time"], r["event"]) for r in rows if r["event"] in ("preempt", "give_up")]
    assert losses == [(2, "give_up")]


def hoarders(seed):
    """Jobs that gather many requests at two resources, at whole times so that ties are common."""
    choose = random.Random(seed).choice
    pathways = {}
    for name in "abc":
        lines = []
        for _ in range(12):
            resource = choose("rrs")
            request = f"units={choose([1, 1, 2, 9])}, priority=(job * {choose([1, 3])} + i) % 7"
            request += f", preempt={choose([True, True, False])}, patience={choose([0, 1, 3])}"
            lines.append(f" if seize({resource}, {request}): {resource}_held += 1")
            lines.append(f" delay({choose([0, 1, 1, 2])})" if choose([True, False]) else " pass")
            if choose([True, False, False, False]):
                lines.append(f" if {resource}_held: release({resource}, 1); {resource}_held -= 1")
        steps = "\n".join(["r_held = 0; s_held = 0", "for i in range(2):", *lines, "abandon()"])
        pathways[name] = {"arrivals": f"constant({choose([5, 7, 11])})", "steps": steps}
    resources = {"r": {"units": 60}, "s": {"units": 25}}
    return {"model": "pathways", "resources": resources, "pathways": pathways, "stop_at": 80}


@pytest.mark.parametrize("seed", range(4))
def test_the_twins_agree_on_jobs_that_hold_many_requests(seed):
    events, processes = [], []
    crosscheck.run(hoarders(seed), twin="events", records=events.append)
    crosscheck.run(hoarders(seed), twin="processes", records=processes.append)
    assert any(row["event"] == "preempt" for row in events)
    assert events == processes
