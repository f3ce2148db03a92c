"""How a checker behaves as a whole: in slices, in flat memory, and on records that are nonsense."""

import random
import tracemalloc
from math import inf, nan
from types import SimpleNamespace

import numpy as np
import pytest

from crosscheck.models.queueing.invariants.check import any_above
from crosscheck.scenarios.loading import builtin_scenarios, load_model
from events.lists import new_list


def violations(model, events, doctor=lambda rows, run: run):
    """Check a run in slices of so many events, and return the details of what fails."""
    checker, rows = model.invariant_checker(), []
    run = model.checked_twin(model.streams(), rows.append, new_list())
    while not run.over:
        run.advance(inf, events)
        checker.check(rows, doctor(rows, run))
        rows.clear()
    verdicts = checker.verdicts(model.metrics(run.totals()))
    return [verdict.detail for verdict in verdicts if not verdict.holds]


@pytest.mark.parametrize("name", builtin_scenarios())
def test_built_in_scenarios_pass_in_slices(name):
    assert violations(load_model(name).shortened(1500), 200) == []


def test_a_job_that_vanishes_between_slices_is_missed():
    def lose_job_2(rows, run):
        rows[:] = [row for row in rows if row[0] != 2]
        return run

    keys = {"model": "queue", "arrivals": "sequence(1, 1, 1)", "service": "constant(5)"}
    assert "job 2, present at time 6.0, vanishes" in violations(load_model(keys), 1, lose_job_2)


def test_a_visit_cannot_change_between_slices():
    def halve_work(rows, run):
        rows[:] = [(*row[:8], 2.5, *row[9:]) if row[0] == 1 else row for row in rows]
        return run

    keys = {"model": "queue", "arrivals": "sequence(1, 1)", "service": "sequence(5, 1)"}
    failures = violations(load_model(keys | {"servers": 2}), 1, halve_work)
    assert "job 1 at time 3.0 is not on the visit that it was on" in failures


@pytest.mark.parametrize(
    "name", ["call_centre", "blocking", "priority", "closed", "class_sharing", "sis3", "ttr", "san"]
)
def test_nonsense_in_any_field_fails_an_invariant_and_raises_nothing(name):
    model, chance = load_model(name).shortened(60), random.Random(name)
    for field in range(len(model.records.fields)):
        for value in -7, 1e18, inf, nan:
            spoiled = []

            def spoil(rows, run, field=field, value=value, spoiled=spoiled):
                index = chance.choice([k for k, row in enumerate(rows) if row[field] is not None])
                spoiled.append(rows[index])
                rows[index] = (*rows[index][:field], value, *rows[index][field + 1 :])
                return run

            failures = violations(model, 10**6, spoil)
            # The work of a job that was never served to its end leaves no other trace.
            assert failures or model.records.fields[field] == "work", (
                model.records.fields[field],
                value,
                spoiled,
            )


def peak_memory(model, slices):
    checker = model.invariant_checker()
    tracemalloc.start()
    try:
        for rows, run in slices:
            checker.check(rows, run)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_is_flat_though_one_job_stays_throughout():
    """The first job has server 1 for ever, and job k has server 2 from time k − 1 to k − 0.5."""
    keys = {"model": "queue", "arrivals": "constant(1)", "service": "constant(0.5)"}
    model = load_model(keys | {"servers": 2, "initial_jobs": 1, "stop_at": 1e6})
    twin = SimpleNamespace(snapshot=lambda: [(1, 0, 0, 1, 0.0, 0.0, None, 4, 1e7, 0.0, None)])

    def slices(count):
        for first in range(1, 2000 * count, 2000):
            times = range(first, first + 2000)
            rows = [(t + 1, 0, 0, 2, t, t, t + 0.5, 0, 0.5, t, t + 0.5) for t in times]
            yield rows, SimpleNamespace(now=times[-1] + 0.5, over=False, twin=twin)

    assert peak_memory(model, slices(16)) < 1.2 * peak_memory(model, slices(4))


def test_any_number_of_shifts_may_pass_between_two_records():
    shifts = [{"servers": 1, "length": 0.1}, {"servers": 0, "length": 0.2}]
    keys = {"model": "queue", "arrivals": "sequence(1, 1)", "service": "constant(6000)"}
    assert violations(load_model(keys | {"shifts": shifts}), 10**6) == []


def test_a_shift_too_short_for_the_clock_may_start_a_job():
    shifts = [{"servers": 0, "length": 5}, {"servers": 1, "length": 1e-20}]
    keys = {"model": "queue", "arrivals": "sequence(1, 1)", "service": "constant(1)"}
    for events in 1, 100:
        assert violations(load_model(keys | {"shifts": shifts}), events) == []


def test_ranges_are_searched_as_a_plain_loop_would():
    generator = np.random.default_rng(1)
    values, limits = generator.random(70), 1 - generator.random(2000) ** 3
    low, high = generator.integers(0, 71, (2, 2000))
    plain = [any(values[a:b] > limit) for a, b, limit in zip(low, high, limits, strict=True)]
    assert any_above(values, low, high, limits).tolist() == plain
