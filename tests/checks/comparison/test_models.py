"""The comparison of a built-in model's twins, with faults planted in one of them."""

import tracemalloc

import pytest

import crosscheck
from crosscheck import Halted
from crosscheck.checks.comparison import builtin, runners
from crosscheck.checks.comparison.builtin import compare_model
from crosscheck.scenarios.loading import load_model
from events.lists import LISTS

DEADLOCK = {
    "model": "network",
    "stop_at": 100,
    "stations": {
        name: {
            "arrivals": "exponential(mean=1)",
            "service": "uniform(1, 2)",
            "capacity": 1,
            "when_full": "block",
            "routing": {other: 0.9},
        }
        for name, other in ("ab", "ba")
    },
}


def queue(jobs=200, **keys):
    return load_model("ssq3", {"close_after": jobs, "close_at": None, **keys})


def with_process_twin_of(model, other):
    model.process_twin = other.process_twin
    return model


def test_rows_reach_the_checker_in_slices_with_the_twin_paused_at_their_end(monkeypatch):
    monkeypatch.setattr(builtin, "SLICE", 100)
    model = queue(1500, service="uniform(2, 4)")
    checked, recorded, overs, shares = [], [], [], []

    def check(rows, run):
        checked.extend(rows)
        overs.append(run.over)
        assert run.totals()["jobs"][0]["completed"] == len(checked)
        assert run.over or len(rows) >= max(100, run.backlog)

    result = compare_model(
        model,
        event_lists=["heap", "ladder"],
        check_invariants=check,
        record=recorded.append,
        progress=lambda task, share: shares.append(share),
    )
    assert (result.identical, result.records) == (True, 1500)
    assert checked == recorded
    assert [row[0] for row in checked] == list(range(1, 1501))
    assert overs == [False] * (len(overs) - 1) + [True]
    assert len(overs) > 3
    assert shares[-1] == 1
    assert result.metrics == crosscheck.run(model.scenario).metrics


def test_a_run_with_no_records_is_still_checked():
    calls = []
    model = load_model("ssq3", {"close_at": 1e-9})
    assert compare_model(model, check_invariants=lambda rows, run: calls.append((rows, run.over)))
    assert calls == [([], True)]


@pytest.mark.parametrize("value", [-0.0, 0, False, 5e-324])
def test_a_record_must_be_equal_bit_for_bit(value):
    model = queue(initial_jobs=1)
    real = model.process_twin

    def altered(streams, record):
        return real(streams, lambda r: record((*r[:4], value, *r[5:]) if r[0] == 1 else r))

    model.process_twin = altered
    assert compare_model(model).divergence.fields == ["arrival"]


@pytest.mark.parametrize(("error", "same"), [(5e-10, True), (2e-9, False)])
def test_statistics_must_agree_to_a_billionth(error, same):
    model = queue()
    real = model.process_twin

    def altered(streams, record):
        totals = real(streams, record)
        return totals | {"last_arrival": totals["last_arrival"] * (1 + error)}

    model.process_twin = altered
    found = compare_model(model).divergence
    assert found is None if same else found.fields == ["interarrival_time"]


def test_a_statistic_that_one_twin_lacks_is_a_divergence():
    model = queue()
    real = model.process_twin

    def altered(streams, record):
        totals = real(streams, record)
        totals["stations"][0]["busy_times"].append(0.0)
        return totals

    model.process_twin = altered
    found = compare_model(model).divergence
    assert found.fields == ["servers_busy.2"]
    assert "servers_busy.2" in str(found)


def test_the_wrong_tie_rule_is_diagnosed_as_in_a_users_function():
    keys = {"arrivals": "equilikely(1, 3)", "service": "equilikely(1, 3)", "capacity": 2}
    model = with_process_twin_of(queue(**keys), queue(**keys, ties="arrivals_first"))
    found = compare_model(model).divergence
    assert [cause.kind for cause in found.causes] == ["tie"]
    assert "job.py:" in found.first.location[0]


def test_the_list_that_differs_is_named():
    model = queue()
    real, other = model.event_twin, queue(discipline="lifo").event_twin
    model.event_twin = lambda s, r, events: (other if events.name == "splay" else real)(
        s, r, events
    )
    assert compare_model(model, event_lists=list(LISTS)).divergence.second.name == "events (splay)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: load_model(DEADLOCK), "deadlock at time"),
        (lambda: queue(service="uniform(3, 4)", job_limit=20), "20 jobs are in the system"),
        (lambda: queue(service="sequence(1, 2, 3)"), "ran out"),
    ],
)
def test_twins_that_halt_alike_raise_the_halt(make, message):
    with pytest.raises(Halted, match=message):
        compare_model(make(), event_lists=["heap", "ladder"])


@pytest.mark.parametrize("limits", [(20, 21), (21, 20), (20, 1000), (1000, 20)])
def test_halting_alone_or_at_another_time_is_a_divergence(limits):
    models = (queue(service="uniform(3, 4)", job_limit=limit) for limit in limits)
    found = compare_model(with_process_twin_of(*models)).divergence
    assert "halted" in [cause.kind for cause in found.causes]


@pytest.mark.compiled
def test_memory_stays_flat(monkeypatch):
    for module in (builtin, runners):
        monkeypatch.setattr(module, "SLICE", 200)
    monkeypatch.setattr("crosscheck.streams.streams.VALUES_IN_MEMORY", 256)

    def peak(jobs):
        model = queue(jobs)
        tracemalloc.start()
        assert compare_model(model).records == jobs
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(5000) < 1.5 * peak(500)
