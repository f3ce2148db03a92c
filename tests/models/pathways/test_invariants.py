"""Each invariant fails when the records are doctored to break it."""

from math import inf
from types import SimpleNamespace

import pytest

from crosscheck.models.pathways.records import EVENTS
from crosscheck.scenarios.loading import load_model
from events.lists import new_list

YARD = {
    "model": "pathways",
    "stop_at": 30,
    "warmup": 1,
    "target": 2,
    "periods": {"length": 8, "count": 2},
    "variables": {"done": 0},
    "resources": {"dock": {"shifts": [{"units": 2, "length": 20}, {"units": 1, "length": 20}]}},
    "stocks": {"fuel": {"level": 3, "capacity": 10}},
    "pathways": {
        "ship": {
            "arrivals": "sequence(0, 1, 1, 1, 1, 20)",
            "steps": "with hold(dock, priority=job, patience=8): delay(9)\n"
            "take(fuel, 2); done += 1; measure('left', level(fuel))",
        },
        "storm": {
            "arrivals": "sequence(5)",
            "background": True,
            "steps": "with hold(dock, preempt=True): delay(1)\ndelay(20); put(fuel, 4)",
        },
    },
}


class Audit:
    def __init__(self):
        self.model = model = load_model(YARD)
        rows = []
        self.run = model.checked_twin(model.streams(), rows.append, new_list())
        self.run.advance(inf, 10_000)
        self.metrics = model.metrics(self.run.totals())
        self.records = [dict(zip(model.records.fields, row, strict=True)) for row in rows]

    def find(self, event, **fields):
        fields["event"] = EVENTS.index(event)
        return next(record for record in self.records if fields.items() <= record.items())

    def verdicts(self):
        checker = self.model.invariant_checker()
        rows = [(order, *[*r.values()][1:]) for order, r in enumerate(self.records, 1)]
        checker.check(rows, SimpleNamespace(over=True, snapshot=self.run.snapshot))
        return checker.verdicts(self.metrics)

    def broken(self):
        return " | ".join(verdict.name for verdict in self.verdicts() if not verdict.holds)


def test_a_true_run_exercises_and_keeps_every_invariant():
    assert all(verdict.holds and verdict.exercised for verdict in Audit().verdicts())


@pytest.mark.parametrize(
    ("event", "which", "change", "law"),
    [
        ("arrive", {"job": 2}, {"job": 3}, "made once"),
        ("wake", {"job": 1}, {"job": 77}, "made once"),
        ("delay", {"job": 1}, {"due": 8.0}, "a delay lasts"),
        ("grant", {"job": 1}, {"amount": 2.0}, "units are conserved"),
        ("release", {"job": 1}, {"amount": 2.0}, "units are conserved"),
        ("request", {"job": 3}, {"due": 4.0}, "gives up when it must"),
        ("request", {"job": 5}, {"due": 50.0}, "gives up when it must"),
        ("preempt", {}, {"amount": 2.0}, "least urgent"),
        ("shift", {}, {"amount": 2.0}, "shifts follow"),
        ("taken", {}, {"value": 2.0}, "stock is conserved"),
        ("completed", {}, {"time_in_queue": 0.5}, "sum of its waits"),
        ("measure", {}, {"value": 9.0}, "every metric"),
        ("assign", {}, {"value": 9.0}, "every metric"),
    ],
)
def test_a_changed_record_is_caught(event, which, change, law):
    audit = Audit()
    audit.find(event, **which).update(change)
    assert law in audit.broken()


def test_overtaking_is_caught():
    audit = Audit()
    for record in audit.records:
        if record["job"] == 5 and record["request"]:
            record["value"] = 2.5  # which would have put it ahead of job 3
    assert "overtakes" in audit.broken()


@pytest.mark.parametrize(
    ("event", "job", "law"), [("grant", 3, "no unit idles"), ("taken", 1, "served in order")]
)
def test_a_job_left_waiting_in_vain_is_caught(event, job, law):
    audit = Audit()
    left = audit.find(event, job=job)
    audit.records = [r for r in audit.records if r["job"] != job or r["order"] < left["order"]]
    assert law in audit.broken()


def test_an_arrival_at_the_wrong_time_is_caught():
    audit = Audit()
    audit.model = load_model(YARD, {"pathways.storm.arrivals": "sequence(6)"})
    assert "when their streams say" in audit.broken()


def test_every_metric_is_checked():
    audit = Audit()
    for name, value in dict(audit.metrics).items():
        audit.metrics[name] = (value or 0) * 1.001 + 0.001
        assert "every metric" in audit.broken(), name
        audit.metrics[name] = value
