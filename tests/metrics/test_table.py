"""The table of metrics, held against the models and the manual."""

import math
import re
from pathlib import Path

import pytest

import crosscheck
from crosscheck.metrics.table import METRICS, find_metric, is_share, label_of
from crosscheck.models import MODELS

DOCS = Path(__file__).parents[2] / "docs"
ROUNDING = 1e-9


@pytest.mark.parametrize(
    ("name", "entry"),
    [
        ("utilization", "utilization"),
        ("period.3.resource.nurse.utilization", "utilization"),
        ("class.a.time_in_queue.abandoned", "time_in_queue.abandoned"),
        ("class.a.abandoned", "abandoned"),
        ("class.time_in_queue.abandoned", "abandoned"),
        ("class.v1.2.time_in_system.p99.9", "time_in_system.pP"),
        ("time_in_queue.p1e-05", "time_in_queue.pP"),
        ("station.a.servers_busy.12", "servers_busy.K"),
        ("station.a.server.1.share", "share"),
        ("event_share.typing", "event_share.typing"),
        ("variable.utilization", "variable.NAME"),
        ("variable.final", "variable.NAME"),
        ("variable.p5.final", "variable.NAME.final"),
        ("measure.door to doctor.count", "measure.NAME.count"),
    ],
)
def test_a_full_name_leads_to_its_entry(name, entry):
    assert find_metric(name) is METRICS[entry]


@pytest.mark.parametrize(
    "name",
    ["", "profit", "my.utilization", "probability_of_rain", "class.a", "variable", "measures.x"],
)
def test_a_users_own_metric_has_no_entry(name):
    assert find_metric(name) is None
    assert not is_share(name)


@pytest.mark.parametrize(
    ("metric", "text"),
    [
        ("time_in_queue", "Time in queue"),
        ("class._a.b.time_in_queue", "Time in queue, class _a.b"),
        ("time_in_queue.p95", "Time in queue, 95th percentile"),
        ("time_in_system.p1", "Time in system, 1st percentile"),
        ("time_in_system.p12", "Time in system, 12th percentile"),
        ("period.3.utilization", "Utilization, period 3"),
        ("class.a.time_in_queue.max", "Time in queue, class a, maximum"),
        ("period.3.resource.nurse.utilization", "Utilization, period 3, resource nurse"),
        ("resource.saw.pathway.cut.utilization", "Utilization, resource saw, due to pathway cut"),
        ("station.lab.arrivals.measured", "Measured arrivals, station lab"),
        ("station.lab.servers_busy.2", "Servers busy: 2, station lab"),
        ("measure.abandoned", "Measure: abandoned"),
        ("measure.Door to CT.count", "Measure: Door to CT: count"),
        ("Net profit", "Net profit"),
    ],
)
def test_labels(metric, text):
    assert label_of(metric) == text


@pytest.mark.parametrize("name", crosscheck.builtin_scenarios())
def test_every_metric_of_a_built_in_scenario_has_an_entry_and_lies_in_its_range(name):
    scenario = crosscheck.load(name)
    short = MODELS[scenario.model](scenario).shortened(3000).scenario
    metrics = crosscheck.run(short).metrics
    assert metrics
    for metric, value in metrics.items():
        entry = find_metric(metric)
        assert entry, metric
        low, high = entry.bounds
        assert value is None or low - ROUNDING <= value <= high + ROUNDING, metric


def test_the_manual_lists_the_table():
    ranges = {(0, 1): "0 to 1", (0, math.inf): "0 or more", (-math.inf, math.inf): "any"}
    rows = []
    for metric in METRICS.values():
        label = ", ".join(filter(None, [metric.label, metric.qualifier]))
        kind = "whole run" if metric.of_whole_run else ""
        rows.append(
            f"| `{metric.name}` | {label} | {metric.unit} | {ranges[metric.bounds]} | {kind} |"
        )
    lines = (DOCS / "metrics.md").read_text("utf-8").splitlines()
    assert [line for line in lines if line.startswith("| `")] == rows


def names_that_the_reference_defines():
    """Yield the first column of its tables of metrics, and the names in its "Metrics:" lines."""
    pages = ("scenarios.md", "pathway-reference.md")
    text = "\n".join((DOCS / page).read_text("utf-8") for page in pages)
    for table in re.findall(r"^\| Metric \| Meaning \|\n((?:\|.*\n)+)", text, re.M):
        for row in table.splitlines():
            yield from re.findall(r"`(.*?)`", row.split("|")[1])
    for paragraph in re.findall(r"^Metrics[:,].*?\n\n", text, re.M | re.S):
        yield from re.findall(r"`(.*?)`", paragraph)


def test_the_reference_defines_the_metrics_of_the_table_and_no_others():
    names = [name for name in names_that_the_reference_defines() if not name.endswith("…")]
    assert [name for name in names if not find_metric(name)] == []
    undefined = METRICS.keys() - {find_metric(name).name for name in names}
    assert undefined == {"time_in_queue.pP", "time_in_system.pP"}  # which only experiments give
