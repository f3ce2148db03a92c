import itertools
import math
import random

import numpy as np
import pytest

from crosscheck import compare

UNIFORM = {"u": "uniform(0, 1)"}
WHOLE = {"arrivals": "equilikely(1, 3)", "service": "equilikely(1, 3)"}
SEEDS = (1, 3, 6)


def causes(first, second, inputs=None, seed=1):
    found = compare(first, second, inputs, seed).divergence
    assert all(cause.text.split()[0] in str(found) for cause in found.causes)
    return {cause.kind: cause.text for cause in found.causes}


def drawing(value, count=20):
    def twin(streams, record):
        for number in range(count):
            record(number=number, x=value(streams["u"].draw))

    return twin


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tie_broken_differently(recursion, seed):
    twins = recursion(capacity=2), recursion(capacity=2, bug="tie")
    assert list(causes(*twins, WHOLE, seed)) == ["tie"]


def test_ranked_timeouts_mend_the_tie(processes, recursion):
    assert list(causes(processes(capacity=2), recursion(capacity=2), WHOLE)) == ["tie"]
    assert compare(processes(capacity=2, ranked=True), recursion(capacity=2), WHOLE, 1)


def test_a_tie_in_records_without_a_time_field(emitting):
    one, two = {"job": 1, "departure": 5.0}, {"job": 2, "departure": 5.0}
    assert "departure = 5.0" in causes(emitting(one, two), emitting(two, one))["tie"]


@pytest.mark.parametrize("seed", SEEDS)
def test_ties_are_not_blamed_for_other_bugs(recursion, seed):
    right = recursion(capacity=2)
    roomier = compare(right, recursion(capacity=3), WHOLE, seed).divergence
    assert roomier.second.record["job"] < roomier.first.record["job"]  # It lets one more in.
    slower = compare(right, recursion(capacity=2, bug="slow"), WHOLE, seed).divergence
    assert slower.fields == ["departure"]
    assert slower.second.record["departure"] > slower.first.record["departure"]
    for found in (roomier, slower):
        assert found.causes == []
        assert "No cause is confirmed." in str(found)


def test_a_test_for_a_whole_value_is_not_taken_for_a_tie():
    twins = drawing(lambda draw: draw() == 2), drawing(lambda draw: draw() == 7)
    assert causes(*twins, {"u": "equilikely(1, 3)"}) == {}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("stream", ["arrivals", "service"])
def test_a_stream_out_of_step(processes, recursion, inputs, stream, seed):
    found = causes(processes(), recursion(bug=stream), inputs, seed)
    assert list(found) == ["stream"]
    assert f"{stream!r} is out of step" in found["stream"]
    assert "draws 300 values and lindley 301" in found["stream"]  # Job 40 wastes a value.


def test_a_stream_out_of_step_whose_values_are_not_added():
    twins = drawing(lambda draw: draw() ** 2), drawing(lambda draw: (draw(), draw())[1] ** 2)
    assert "20 values and twin (second) 40" in causes(*twins, UNIFORM)["stream"]


def test_a_stream_of_whole_numbers_out_of_step(recursion, processes):
    for right in (recursion(), processes()):
        assert "'service'" in causes(right, recursion(bug="service"), WHOLE)["stream"]


def test_a_draw_too_many_that_changes_no_record():
    once, twice = drawing(lambda draw: draw() < 2), drawing(lambda draw: draw() + draw() < 2)
    assert "drew 20 values and twin (second) 40" in causes(once, twice, UNIFORM)["stream"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bug", ["slow", "no queue"])
def test_unequal_draws_alone_are_no_evidence(processes, recursion, inputs, bug, seed):
    assert causes(processes(), recursion(bug=bug), inputs, seed) == {}


def test_rounding_is_counted_in_ulps(emitting):
    assert "1 ulp " in causes(emitting({"x": 0.1 + 0.2}), emitting({"x": 0.3}))["rounding"]
    assert "3 ulps" in causes(emitting({"x": 1.0}), emitting({"x": 1 + 3 * 2**-52}))["rounding"]


def test_rounding_in_a_queue(processes, recursion, inputs):
    found = compare(processes(jobs=3000), recursion(jobs=3000, bug="rounding"), inputs, 2)
    assert [cause.kind for cause in found.divergence.causes] == ["rounding"]


def test_a_duration_inherits_the_rounding_of_the_clock(emitting):
    twins = (emitting({"time": 1e6, "wait": wait}) for wait in (0.1, (1e6 + 0.1) - 1e6))
    assert "1 ulp of a number like 1e+06" in causes(*twins)["rounding"]


@pytest.mark.parametrize("value", [1 + 1e-9, math.inf, math.nan])
def test_a_small_error_is_not_rounding(emitting, value):
    assert causes(emitting({"x": 1.0}), emitting({"x": value})) == {}


@pytest.mark.parametrize("order", [1, -1])
def test_one_side_stops_early(recursion, processes, inputs, order):
    text = causes(*[processes(jobs=297), recursion()][::order], inputs)["stopped early"]
    assert text.startswith("simpy_queue stopped early, after 297 records")
    assert text.endswith("3 more records.")


def test_events_at_the_stopping_time(emitting):
    found = causes(emitting({"time": 9.0}), emitting({"time": 9.0}, {"time": 10.0}))
    assert "run(until=t)" in found["stopped early"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_twin_that_draws_for_ever(order):
    def endless(streams, record):
        drawing(lambda draw: draw())(streams, record)
        while True:
            streams["u"].draw()

    twins = [drawing(lambda draw: draw()), endless][::order]
    assert causes(*twins, UNIFORM)["endless"].startswith("endless does not end")


@pytest.mark.compiled
def test_a_twin_that_draws_all_its_numbers_first_is_not_endless():
    def thrifty(streams, record):
        record(total=sum(streams["u"].draw() for _ in range(1_300_000)))

    assert compare(thrifty, thrifty, UNIFORM)


def test_one_twin_uses_up_a_sequence():
    twins = (drawing(lambda draw: draw(), count) for count in (2, 3))
    assert "ran out" in causes(*twins, {"u": "sequence(1, 2)"})["halted"]


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (random.random, "from random."),
        (np.random.random, "from numpy.random."),
        (lambda: np.random.default_rng().random(), "may use a generator of its own"),
        (itertools.count().__next__, "keep state"),
    ],
)
def test_a_twin_that_is_not_repeatable(own, words):
    found = causes(drawing(lambda draw: draw()), drawing(lambda draw: own()), UNIFORM)
    assert list(found) == ["not repeatable"]
    assert found["not repeatable"].startswith("twin (second) is not repeatable")
    assert words in found["not repeatable"]


def test_a_seeded_generator_of_its_own():
    def against(value):
        def seeded(streams, record):
            random.seed(4)
            drawing(value)(streams, record)

        return list(causes(drawing(lambda draw: draw()), seeded, UNIFORM))

    assert against(lambda draw: random.random()) == ["own generator"]
    assert against(lambda draw: draw() + 1) == []


def test_the_diagnosis_leaves_the_global_generators_alone(emitting):
    state = random.getstate()
    causes(emitting({"x": 1}), emitting({"x": 2}))
    assert random.getstate() == state


def test_different_fields(emitting):
    found = compare(emitting({"job": 1, "wait": 2.0}), emitting({"job": 1, "delay": 2.0}))
    assert found.divergence.fields == ["wait", "delay"]
    assert "only twin (second) has delay" in str(found)


def test_a_number_against_a_truth_value(emitting):
    assert (
        "1 and True" in causes(emitting({"n": 0, "x": 1}), emitting({"n": 0.0, "x": True}))["type"]
    )


def test_records_out_of_time_order(emitting):
    one, two = {"time": 1.0, "job": 1}, {"time": 2.0, "job": 2}
    assert list(causes(emitting(one, two), emitting(two, one))) == ["order"]


def test_a_record_left_out(emitting):
    jobs = [{"job": job} for job in range(5)]
    found = causes(emitting(*jobs), emitting(*jobs[:2], *jobs[3:]))
    assert found["omitted"].startswith("twin (second) leaves out")


def test_a_record_is_not_called_left_out_if_others_differ_later(emitting):
    jobs = [{"job": job} for job in range(30)]
    assert causes(emitting(*jobs), emitting(*jobs[:2], *jobs[3:20], {"job": 99})) == {}
