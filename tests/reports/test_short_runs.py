"""What the plots are drawn from, on runs small enough to follow on paper."""

import numpy as np
import pytest

from crosscheck.errors import Halted
from crosscheck.reports.plots import sample_paths
from crosscheck.reports.plots.histograms import shares_between
from crosscheck.reports.plots.sample_paths import collect_records, shorten_to_some_events
from crosscheck.scenarios.loading import load_model
from crosscheck.statistics.histograms import Histogram, buckets_of

# Arrivals at 1, 2 and 3. The first is served until 4, the second until 5, and the third is lost.
QUEUE = {
    "model": "queue",
    "arrivals": "sequence(1, 1, 1)",
    "service": "sequence(3, 1)",
    "capacity": 2,
}
# The slow job runs from 1 to 2, gives way until 4, and ends at 7.
PREEMPTED = {
    "model": "queue",
    "discipline": "priority",
    "preemption": "resume",
    "classes": {
        "slow": {"priority": 2, "arrivals": "sequence(1)", "service": "constant(4)"},
        "urgent": {"priority": 1, "arrivals": "sequence(2)", "service": "constant(2)"},
    },
}
# The review at 1 finds one item and orders two, which come at 1.5.
INVENTORY = {
    "model": "inventory",
    "reorder_level": 2,
    "order_up_to": 3,
    "demand": "sequence(0.25, 0.5)",
    "lag": "constant(0.5)",
    "stop_at": 2,
}
TIMESHARE = {
    "model": "timeshare",
    "users": 1,
    "think": "constant(2)",
    "keystrokes": 2,
    "keystroke_time": "constant(1)",
    "characters": 2,
    "character_time": 0.5,
    "stop_at": 7,
}
PROJECTS = {
    "model": "activities",
    "projects": 2,
    "activities": {"a": {"duration": "sequence(1, 2)"}, "b": {"duration": "sequence(3, 1)"}},
}


@pytest.mark.parametrize("twin", ["events", "processes"])
@pytest.mark.parametrize(
    ("scenario", "path", "samples"),
    [
        (QUEUE, {0: 0, 1: 1, 2: 2, 3: 2, 4: 1, 5: 0}, [[0, 2], [3, 3]]),
        (QUEUE | {"stop_at": 4.5}, {0: 0, 1: 1, 2: 2, 3: 2, 4: 1, 4.5: 1}, [[0], [3]]),
        (QUEUE | {"warmup": 1.5}, {0: 0, 1: 1, 2: 2, 3: 2, 4: 1, 5: 0}, [[2], [3]]),
        (PREEMPTED, {0: 0, 1: 1, 2: 2, 4: 1, 7: 0}, [[0, 2], [2, 6]]),
        (INVENTORY, {0: 3, 0.25: 2, 0.75: 1, 1: 1, 1.5: 3, 2: 3}, [[2], [1]]),
        (TIMESHARE, {0: 0, 2: 1, 5: 0, 7: 1}, [[2, 2], [3]]),
        (PROJECTS, {0: 2, 1: 1, 3: 2, 4: 1, 5: 0}, [[3, 2]]),
    ],
)
def test_paths_and_samples(scenario, path, samples, twin):
    model = load_model(scenario)
    rows = collect_records(model, twin)
    found = model.views.plot_series().path(rows)
    assert dict(zip(found.times, found.values, strict=True)) == path
    assert [sample.values for sample in model.views.plot_series().samples(rows)] == samples


def test_the_area_under_a_path():
    model = load_model(QUEUE)
    path = model.views.plot_series().path(collect_records(model, "events"))
    assert list(path.area(np.array([1, 2.5, 5]))) == [0, 2, 6]


def test_a_path_ends_where_a_short_run_closes_its_door():
    model = load_model(QUEUE, {"close_after": 2, "stop_at": 10})
    assert list(model.views.plot_series().path(collect_records(model, "events")).values) == [
        0,
        1,
        2,
    ]


def test_a_short_run_reaches_past_a_quiet_night():
    night = {"arrivals": "timetable(rates=[0, 100], every=10)", "close_at": 20, "servers": 200}
    assert len(collect_records(shorten_to_some_events(load_model("mmc", night)), "events")) >= 50


def test_a_short_run_that_turns_out_long_is_given_up(monkeypatch):
    monkeypatch.setattr(sample_paths, "MOST_RECORDS", 2)
    with pytest.raises(Halted, match="more than 2 records"):
        collect_records(load_model(QUEUE), "events")


def test_rounded_values_leave_no_comb_in_a_flat_histogram():
    times = np.linspace(1, 2, 100_001)
    kept = Histogram.of_buckets(buckets_of(times), np.ones(len(times), dtype=np.int64))
    shares = shares_between(kept, np.linspace(1, 2, 41), with_zero=True, rounded=True)
    assert shares == pytest.approx([1 / 40] * 40, rel=0.05)
