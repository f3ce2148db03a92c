"""Stations whose periods pass in great numbers without an event."""

import pytest

import crosscheck
from crosscheck.models.base.model import advance_to
from crosscheck.scenarios.loading import load_model
from events.lists import new_list

DAY = {"model": "queue", "periods": {"length": 1, "count": 3}}


@pytest.mark.parametrize("service", [3e5, 3e12, 3e29])
def test_the_events_of_a_run_do_not_grow_with_its_idle_periods(service, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(f"arrival,service\n0,{service}\n0,{service}\n")
    keys = DAY | {"trace": str(log)}
    model = load_model(keys)
    events = new_list()
    run = model.event_twin(model.streams(), None, events)
    run.advance(float("inf"), 5_000)
    assert run.over
    metrics = crosscheck.run(keys).metrics
    for period in 1, 2, 3:  # The second job waits for half of the run.
        assert metrics[f"period.{period}.number_in_queue"] == pytest.approx(0.5, rel=1e-12)
        assert metrics[f"period.{period}.utilization"] == pytest.approx(1, rel=1e-12)


def test_a_run_may_pause_among_the_periods_that_it_skips():
    model = load_model(DAY | {"initial_jobs": 2, "service": 1e6}).in_floats()
    run = model.event_twin(model.streams(), None, new_list()).twin
    for time, spans in (
        (30_001.5, [10_001, 10_000.5, 10_000]),
        (30_002.25, [10_001, 10_001, 10_000.25]),
        (900_000, [300_000] * 3),
    ):
        advance_to(run, time)
        periods = run.totals()["periods"]
        assert [period["span"] for period in periods] == spans
        assert [period["present_area"] for period in periods] == [2 * span for span in spans]


@pytest.mark.parametrize(
    "ending",
    [
        {"stop_at": 250_000.5},
        {"close_at": 250_000.5},
        {"close_at": 290_000.5, "run_until_close": True},
        {"close_after": 4, "warmup": 100_000.25},
    ],
)
def test_the_twins_agree_wherever_the_skipping_must_stop(ending):
    keys = DAY | {"arrivals": "constant(60000.25)", "service": "uniform(20000, 30000)"}
    assert crosscheck.verify(keys | ending, theory=False).identical
