"""The event twin's totals, in small cases that were worked out on paper."""

from math import inf

import pytest

from crosscheck.models.base.model import advance_to
from crosscheck.scenarios.loading import load_model
from events.lists import new_list


def totals(model, until=inf, **keys):
    loaded = load_model({"model": model, **keys}).in_floats()
    run = loaded.event_twin(loaded.streams(), None, new_list())
    advance_to(run, until)
    return (run if model == "inventory" else run.twin).totals()


def desk(model, service, **keys):
    """Return the totals of one server to which a job comes at 1, 2, 3 and so on."""
    if model == "queue":
        return totals(model, arrivals="constant(1)", service=f"constant({service})", **keys)
    pathway = {"arrivals": "constant(1)", "steps": f"with hold(desk): delay({service})"}
    return totals(model, resources={"desk": {}}, pathways={"p": pathway}, **keys)


def once(**steps):
    return {name: {"initial_jobs": 1, "steps": text} for name, text in steps.items()}


def column(rows, key):
    return [row[key] for row in rows]


@pytest.mark.parametrize("model", ["queue", "pathways"])
@pytest.mark.parametrize(
    ("door", "spans", "outputs", "most_waiting"),
    [
        ({"close_at": 5.5}, [3.5, 2], [1, 0], [3, 2]),
        ({"close_after": 7}, [4, 3], [1, 1], [3, 4]),  # the completion at 7 is just in time
        ({"close_after": 2}, [2, 2], [1, 0], [0, 1]),  # each period has its turn
        ({"close_after": 3, "warmup": 3}, [2, 1], [1, 0], [1, 2]),
    ],
)
def test_the_periods_end(model, door, spans, outputs, most_waiting):
    periods = desk(model, 3, periods={"length": 2, "count": 2}, **door)["periods"]
    assert column(periods, "span") == spans
    assert column(periods, "output") == outputs
    assert column(periods, "most_waiting") == most_waiting


@pytest.mark.parametrize("model", ["queue", "pathways"])
def test_the_measured_that_are_present_and_those_that_waited(model):
    found = desk(model, 2, until=5.5, stop_at=9, warmup=2, periods={"length": 3, "count": 2})
    jobs = found["jobs"][0] if model == "queue" else found["jobs"]
    assert (jobs["measured_unfinished"], jobs["jobs_waited"]) == (3, 1)
    assert column(found["periods"], "measured_unfinished") == [0, 3]
    assert column(found["periods"], "jobs_waited") == [1, 0]


def test_a_job_that_is_due_is_no_victim_at_a_station():
    found = totals(
        "queue",
        discipline="priority",
        preemption="restart",
        ties="arrivals_first",
        classes={
            "low": {"arrivals": "sequence(1)", "service": "constant(2)", "priority": 2},
            "high": {"arrivals": "sequence(3)", "service": "constant(5)", "priority": 1},
        },
        close_at=3,
    )
    assert found["end_time"] == 8


@pytest.mark.parametrize(("until", "areas"), [(2.5, [2, 2.5, 0.5]), (inf, [2, 9, 1])])
def test_a_holder_that_is_due_is_passed_over_and_each_user_has_its_area(until, areas):
    pathways = once(
        urgent="delay(2)\nwith hold(r, preempt=True): delay(1)",
        due="with hold(r, priority=2): delay(2)",
        other="with hold(r, priority=1): delay(9)",
    )
    found = totals("pathways", until, resources={"r": {"units": 2}}, pathways=pathways)
    urgent, due, other = column(found["resources"][0]["users"], "busy_area")
    assert [due, other, urgent] == areas
    assert found["pathways"][1]["system_time"] == 2


@pytest.mark.parametrize(("in_queue", "queue_time"), [(False, 0), (True, 4)])
def test_time_blocked_is_time_in_queue_only_if_asked(in_queue, queue_time):
    pathways = once(waiter="wait_until(v)", opener="delay(4)\nv = 1")
    keys = {"variables": {"v": 0}, "pathways": pathways, "wait_until_in_queue": in_queue}
    jobs = totals("pathways", **keys)["jobs"]
    assert jobs["blocked_time"] == 4
    assert jobs["queue_time"] == jobs["waiting_area"] == queue_time


@pytest.mark.parametrize(("outstanding", "lags"), [(1, 1), (2, 2), (inf, 5)])
def test_continuous_review_keeps_to_the_orders_outstanding(outstanding, lags):
    keys = {"demand": "constant(1)", "lag": "constant(9)", "review": "continuous", "stop_at": 5}
    levels = {"reorder_level": 3, "order_up_to": 3}
    assert totals("inventory", orders_outstanding=outstanding, **keys, **levels)["lags"] == lags
