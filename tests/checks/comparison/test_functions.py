import dataclasses
import enum
import json
import math
import random
import signal
import traceback
import tracemalloc
from collections import deque

import greenlet
import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import crosscheck
from crosscheck import InputError, compare
from crosscheck.checks.comparison import runners
from crosscheck.checks.comparison.user_twin import UserTwin

UNIFORM = {"u": "uniform(0, 1)"}


def counting(count, change=None):
    def twin(streams, record):
        for number in range(count):
            record(number=-1 if number == change else number)

    return twin


def test_two_world_views_are_identical(processes, recursion, inputs):
    report = compare(processes(), recursion(), inputs=inputs, seed=1)
    assert report
    assert report.divergence is None
    assert (report.records, report.draws) == (300, {"arrivals": 300, "service": 300})
    assert str(report) == "simpy_queue and lindley are identical: 300 records, 600 draws."


def test_the_seed_chooses_the_numbers():
    def twin(streams, record):
        record(x=1)
        return {"u": streams["u"].draw()}

    one, again, two = (compare(twin, twin, UNIFORM, seed).metrics for seed in (1, np.int64(1), 2))
    assert one == again != two
    assert compare(twin, twin, UNIFORM, 1, generator="lehmer").metrics == {"u": 48271 / (2**31 - 1)}


def test_assert_identical_raises_the_report(processes, recursion, inputs):
    twins = processes(), recursion(bug="slow")
    report = compare(*twins, inputs=inputs, seed=3)
    with pytest.raises(AssertionError) as error:
        crosscheck.assert_identical(*twins, inputs=inputs, seed=3)
    assert str(error.value) == str(report)
    assert str(report.divergence) in str(report)


def test_the_report_has_the_record_its_past_the_draws_and_the_line(processes, recursion, inputs):
    found = compare(processes(), recursion(bug="slow"), inputs=inputs, seed=3).divergence
    assert (found.kind, found.index, found.fields) == ("record", 39, ["departure"])
    assert found.first.record["job"] == found.second.record["job"] == 40
    assert [record["job"] for record in found.before] == [37, 38, 39]
    assert found.second.draws == {"arrivals": 40, "service": 40}
    assert "conftest.py:" in found.first.location[0]
    assert "departure=env.now" in found.first.location[0]
    assert "departure=departure" in str(found)


@pytest.mark.parametrize("place", [0, 2047, 2048, 4999])
def test_a_difference_is_found_wherever_it_is(place):
    assert compare(counting(5000), counting(5000, place)).divergence.index == place


@pytest.mark.parametrize(
    ("ours", "theirs", "same"),
    [
        (0.0, -0.0, False),
        (1, 1.0, True),
        ([0, 2], [0.0, 2.0], True),
        (0, -0.0, False),
        (2**53 + 1, 2.0**53, False),
        (1, True, False),
        (None, math.nan, False),
        ([0.0], [-0.0], False),
        (np.float32(0.1), 0.1, False),
        (np.arange(5000), np.arange(5000) * (np.arange(5000) != 2500), False),
        (math.nan, -math.nan, True),
        (np.float64(0.1), 0.1, True),
        (np.int32(3), 3, True),
        (np.bool_(True), True, True),
        (np.str_("a"), "a", True),
        (np.array([1.0, math.nan]), deque([1.0, math.nan]), True),
        ({"a": 1, "b": {8, 0}}, {"b": {0, 8}, "a": 1}, True),
        (enum.Enum("A", "IDLE").IDLE, enum.Enum("B", "BUSY IDLE").IDLE, True),
        (dataclasses.make_dataclass("Job", ["size"])(2), {"size": 2}, True),
    ],
)
def test_values_are_compared_bit_for_bit(emitting, ours, theirs, same):
    report = compare(emitting({"x": ours}), emitting({"x": theirs}))
    assert report.identical == same
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["identical"] == same


def test_a_list_is_compared_as_it_was_when_recorded():
    def grows(items):
        def twin(streams, record):
            queue = []
            for item in items:
                queue.append(item)
                record(queue=queue)
            queue.clear()

        return twin

    assert compare(grows([1, 2]), grows([1, 3])).divergence.second.record == {"queue": [1, 3]}


def test_fields_may_come_in_any_order_or_as_a_dict(emitting):
    assert compare(emitting({"a": 1, "class": 2}), lambda _, record: record({"class": 2}, a=1))


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(st.data(), st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=7), min_size=1))
def test_only_records_of_one_instant_may_change_places(data, instants):
    ours = [(time, x) for time, values in enumerate(instants) for x in values]
    theirs = [(t, x) for t, xs in enumerate(instants) for x in data.draw(st.permutations(xs))]
    place = st.integers(0, len(ours) - 1)
    one, other = data.draw(place), data.draw(place)
    harm = data.draw(st.sampled_from(["none", "swap", "drop", "repeat", "change"]))
    if harm == "swap":
        theirs[one], theirs[other] = theirs[other], theirs[one]
    elif harm != "none":
        time, x = theirs[one]
        theirs[one : one + 1] = {"drop": [], "repeat": [(time, x)] * 2, "change": [(time, 9)]}[harm]
    same = sorted(ours) == sorted(theirs) and [t for t, _ in ours] == [t for t, _ in theirs]
    twins = [
        lambda _, record, rows=rows: [record(time=t, x=x) for t, x in rows]
        for rows in data.draw(st.permutations([ours, theirs]))
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runners, "SLICE", data.draw(st.integers(1, 9)))
        found = compare(*twins).divergence
    assert (found is None) == same
    assert same or found.first.record != found.second.record


def test_within_an_instant_the_report_pairs_like_with_like(emitting):
    ours = emitting(*({"time": 1.0, "job": job, "size": job * 10} for job in (1, 2, 3)))
    theirs = emitting(*({"time": 1.0, "job": job, "size": 20} for job in (3, 2, 1)))
    found = compare(ours, theirs).divergence
    assert (found.second.record["job"], found.fields) == (1, ["size"])


def test_without_a_time_field_order_counts(emitting):
    assert not compare(emitting({"job": 1}, {"job": 2}), emitting({"job": 2}, {"job": 1}))


@pytest.mark.parametrize(
    ("ours", "theirs", "same"),
    [
        ({"mean": 1.0}, {"mean": 1 + 5e-10}, True),
        ({"mean": 1.0}, {"mean": 1 + 2e-9}, False),
        ({"mean": 0.0}, {"mean": 1e-300}, False),
        ({"mean": None}, {"mean": 0.0}, False),
        ({"mean": math.nan}, {"mean": math.nan}, True),
        ({"count": 10**12}, {"count": np.int64(10**12 + 1)}, False),
        ({"a": {"b": 1.0}}, {"a": {"b": 2.0}}, False),
        ((1.0, 2.0), (1.0, 3.0), False),
        (1.0, 2.0, False),
        (simpy.Environment(), None, True),
    ],
)
def test_returned_statistics_are_compared(emitting, ours, theirs, same):
    report = compare(emitting({"x": 1}, result=ours), emitting({"x": 1}, result=theirs))
    assert report.identical == same
    assert same or "statistic" in str(report)


def test_a_statistic_of_one_twin_alone_is_not_passed_over_in_silence(emitting):
    report = compare(emitting({"x": 1}, result={"mean": 1.0}), emitting({"x": 1}))
    assert "Not compared, as only one twin returns them: mean." in str(report)


def test_functions_that_share_global_state_do_not_disturb_each_other():
    def twin(streams, record):
        random.seed(1)
        for _ in range(10_000):
            record(x=random.random())

    assert compare(twin, twin)


def test_a_twin_may_record_from_greenlets_of_its_own():
    def nested(streams, record):
        greenlet.greenlet(counting(5000)).switch(streams, record)

    assert compare(nested, counting(5000))


def test_memory_stays_flat(monkeypatch):
    monkeypatch.setattr(runners, "SLICE", 500)

    def peak(count):
        tracemalloc.start()
        assert compare(counting(count), counting(count)).records == count
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(30_000) < 1.5 * peak(3_000)


@pytest.mark.parametrize("order", [1, -1])
def test_a_twin_that_records_for_ever_is_stopped_and_unwound(monkeypatch, order):
    monkeypatch.setattr(UserTwin, "head_start", 2)
    running = []

    def endless(streams, record):
        def clock():
            while True:
                record(number=env.now)
                yield env.timeout(1)

        env = simpy.Environment()
        env.process(clock())
        running.append(env)
        try:
            env.run()
        finally:
            running.remove(env)

    found = compare(*[counting(5), endless][::order]).divergence
    assert (found.kind, found.index) == ("length", 5)
    assert running == []


def test_an_exception_comes_through_with_the_name_and_the_traceback():
    def careless(streams, record):
        record(number=1 / 0)

    with pytest.raises(ZeroDivisionError, match="second twin 'careless'") as error:
        compare(counting(3), careless)
    assert "record(number=1 / 0)" in "".join(traceback.format_exception(error.value))


def test_ctrl_c_comes_through(ctrl_c):
    def interrupted(streams, record):
        record(number=0)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt, match="interrupted"):
        compare(counting(5000), interrupted)


def process(streams, record):
    yield


@pytest.mark.parametrize(
    ("twin", "keys", "message"),
    [
        (lambda streams, record: None, {}, "neither twin recorded anything"),
        (process, {}, "process gives a generator"),
        (lambda streams, record: process(streams, record), {}, "gives a generator"),
        (lambda env: None, {}, r"takes \(env\)"),
        (lambda s, r: s["servce"], {"inputs": {"service": "constant(1)"}}, "mean 'service'"),
        (lambda s, r: r(3, 7.5), {}, "named fields"),
        (lambda s, r: r(), {}, "needs a field"),
        (lambda s, r: r(job=object()), {}, r"record\(job=...\): found a"),
        (lambda s, r: [s["u"].draw() for _ in "ab"], {"inputs": {"u": "sequence(1)"}}, "ran out"),
        (counting(1), {"inputs": {"u": 2}}, r"inputs\['u'\]: a bare number"),
        (counting(1), {"inputs": ["u"]}, "by name"),
        (counting(1), {"seed": 1.5}, "seed: found 1.5"),
        (counting(1), {"seed": -1}, "seed must be 0 or more"),
        (counting(1), {"input": {}}, "input: two functions take only"),
        (None, {}, "without calling it"),
    ],
)
def test_mistakes_are_explained(twin, keys, message):
    with pytest.raises(InputError, match=message):
        compare(twin, twin, **keys)
