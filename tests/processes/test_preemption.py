"""Preemption among many holders: the victims are right, and the work grows in proportion."""

import sys

import pytest

import crosscheck

LOW = "with hold(r, priority=5): delay(9 * N)"
URGENT = "delay(1)\nwith hold(r, priority=0, preempt=True): delay(1)"
ALL = "delay(0.5)\nwith hold(r, units=N + 1, priority=1, preempt=True): delay(1)"
TOP = "with hold(r, priority=0): delay(9 * N)"
# The units of the resource, and the number of jobs and the steps of each pathway.
CROWDS = {
    "too few victims": (
        "N + 1",
        [("1", TOP), ("N", "with hold(r, priority=job + 1): delay(job); delay(N)"), ("1", ALL)],
    ),
    "too few victims, while others find theirs": (
        "N + 1",
        [("1", TOP), ("N", LOW), ("1", ALL), ("N", URGENT.replace("(1)", "(2 * job)", 1))],
    ),
    "holders go in and out of delays": (
        "N + 1",
        [
            ("N + 1", "with hold(r, priority=5):\n with hold(door): delay(1)\n delay(9 * N)"),
            ("1", ALL),
        ],
    ),
    "one job preempts many": (
        "N",
        [
            ("N", LOW),
            (
                "1",
                "for i in range(N): delay(1); seize(r, preempt=True)\n"
                "for i in range(N): release(r, 1)",
            ),
        ],
    ),
    "many preempt one job": (
        "N",
        [("1", "for i in range(N): seize(r, priority=5)\ndelay(9)\nrelease(r)"), ("N", URGENT)],
    ),
    "the least urgent are in no delay": (
        "2 * N",
        [("N", LOW), ("N", "with hold(r, priority=9): wait_until(over)"), ("N", URGENT)],
    ),
}


def crowd(name, size):
    counts = {"1": 1, "N": size, "N + 1": size + 1, "2 * N": 2 * size}
    units, groups = CROWDS[name]
    pathways = {
        f"p{index}": {"initial_jobs": counts[jobs], "steps": steps.replace("N", str(size))}
        for index, (jobs, steps) in enumerate(groups)
    }
    pathways["end"] = {"initial_jobs": 1, "steps": "delay(5); over = 1"}
    resources = {"r": {"units": counts[units]}, "door": {}}
    keys = {"resources": resources, "variables": {"over": 0}, "pathways": pathways}
    return {"model": "pathways", **keys}


def lines_run(scenario):
    """Count the lines that `verify` runs where the twin and the invariants keep their holders."""
    files = ("resources.py", "preemption.py", "job.py", "state.py")
    lines = 0

    def count_line(frame, event, argument):
        nonlocal lines
        lines += 1
        return count_line

    def on_call(frame, event, argument):
        path = frame.f_code.co_filename
        is_ours = not frame.f_globals.get("__name__", "").startswith("events")
        return count_line if is_ours and path.endswith(files) else None

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        assert crosscheck.verify(scenario, theory=False)
    finally:
        sys.settrace(previous)
    return lines


@pytest.mark.parametrize("name", CROWDS)
def test_ten_times_the_holders_take_ten_times_the_work(name):
    assert 0 < lines_run(crowd(name, 120)) < 11 * lines_run(crowd(name, 12))


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_twins_choose_the_same_victims_in_a_tangle(seed):
    steps = """
for i in range(few()):
    seize(r, some(), some(), 9, unless=free(s) == job % 5, preempt=job % 3)
    delay(few() - 1)
    with hold(s, priority=few(), patience=2, preempt=True): delay(few() - 1)
release(r, 1)
delay(some() - 1)
reject()
"""
    shifts = [{"servers": 14, "length": 11}, {"servers": 8, "length": 5}]
    scenario = {
        "model": "pathways",
        "resources": {"r": {"shifts": shifts}, "s": {"units": 2}},
        "pathways": {"p": {"arrivals": "equilikely(0, 4)", "steps": steps}},
        "inputs": {"few": "equilikely(1, 3)", "some": "equilikely(1, 5)"},
        "stop_at": 500,
    }
    assert crosscheck.verify(scenario, seed=seed, theory=False)
