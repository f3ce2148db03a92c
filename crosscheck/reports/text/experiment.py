"""An experiment as rows: tidy ones for CSV and pandas, and a short summary for people."""

import csv
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from crosscheck.disk.writing import escape_formula, replacing
from crosscheck.formatting import number, some, typed
from crosscheck.reports.selection import Naming, left_out_note
from crosscheck.reports.tables import Line, Table
from crosscheck.reports.wording import cut_short_note
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.experiments.result import Point, Results

FLOAT_COLUMNS = ("mean", "low", "high", "exact", "difference", "difference_low", "difference_high")
TIDY_COLUMNS = ("metric", "replications", "count", *FLOAT_COLUMNS)
MOST_ROWS = 200  # in a notebook, or at a prompt
MOST_WARNINGS = 20


def tidy_header(experiment: Results) -> list[str]:
    keys = [f"setting.{key}" if key in TIDY_COLUMNS else key for key in experiment.varied]
    return [*keys, *TIDY_COLUMNS]


def tidy_rows(experiment: Results) -> Iterator[list[Any]]:
    """Yield a row for each metric at each design point."""
    for point in experiment.points:
        settings = [
            typed(value) if isinstance(value, list | dict) else value
            for value in point.settings.values()
        ]
        for name, estimate in point.metrics.items():
            row = [*settings, name, point.replications, estimate.count]
            row += [estimate.mean, estimate.low, estimate.high, estimate.exact]
            if difference := point.differences.get(name):
                row += [difference.mean, difference.low, difference.high]
            else:
                row += [None, None, None]
            yield row


def write_csv(experiment: Results, path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(escape_formula, tidy_header(experiment)))
        writer.writerows(map(escape_formula, row) for row in tidy_rows(experiment))


def with_margin(estimate: Estimate | None, signed: bool = False) -> str:
    """Return an estimate as one text, such as "3.92 ± 0.25"."""
    if estimate is None:
        return "-"
    mean, interval = estimate.written(signed=signed)
    return f"{mean} {interval}".strip()


def summary_table(experiment: Results, metrics: Sequence[str]) -> Table:
    """Return the table that compares the points on each of some metrics in turn."""
    naming = Naming(experiment.points[experiment.baseline].metrics)
    rows: list[list[str]] = []
    for metric in metrics:
        group = [
            ["", *summary_cells(experiment, point, metric)]
            for point in experiment.points
            if metric in point.metrics
        ]
        if not group:
            continue
        group[0][0] = naming.name(metric)
        if rows and len(experiment.points) > 1:
            rows.append([])  # a gap between two metrics
        rows += group

    estimate = f"mean ± {100 * experiment.confidence:g}%"
    headers = ["metric", *experiment.varied, "n", estimate, "exact", "difference"]
    return without_empty_columns(Table(headers, rows, left=1 + len(experiment.varied)))


def summary_cells(experiment: Results, point: Point, metric: str) -> list[str]:
    """Return a point's settings, and its count, estimate, exact value and difference."""
    estimate = point.metrics[metric]
    exact = "" if estimate.exact is None else number(estimate.exact)
    if point is not experiment.points[experiment.baseline]:
        difference = with_margin(point.differences.get(metric), signed=True)
    elif len(experiment.points) > 1:
        difference = "baseline"
    else:
        difference = ""
    settings = map(typed, point.settings.values())
    count = number(point.batches or point.replications)
    return [*settings, count, with_margin(estimate), exact, difference]


def without_empty_columns(table: Table) -> Table:
    full_rows = [row for row in table.rows if row]
    columns = zip(*full_rows, strict=True)
    kept = [index for index, cells in enumerate(columns) if any(cells)]
    headers = [table.headers[index] for index in kept]
    rows: list[Line] = [[row[index] for index in kept] if row else () for row in table.rows]
    return replace(table, headers=headers, rows=rows)


def brief_summary(experiment: Results) -> tuple[Table, list[str]]:
    """Return the summary as a notebook or a prompt shows it, and the lines that go below it."""
    table = summary_table(experiment, experiment.headline)
    notes = []
    if hidden_rows := [row for row in table.rows[MOST_ROWS:] if row]:
        notes.append(f"{len(hidden_rows):,} more rows are in to_frame().")
    notes += describe_methods(experiment)
    if note := count_left_out(experiment, "choose with metrics=, or get all with to_frame()"):
        notes.append(note)
    if experiment.note:
        notes.append(f"Note: {experiment.note}")
    notes += [f"Warning: {text}" for text in experiment.warnings[:MOST_WARNINGS]]
    if note := cut_short_note(MOST_WARNINGS, len(experiment.warnings), "warnings"):
        notes.append(note)
    return replace(table, rows=table.rows[:MOST_ROWS]), notes


def count_left_out(experiment: Results, remedy: str) -> str:
    """Return the sentence that counts the metrics that are not in the summary."""
    names = (name for point in experiment.points for name in point.metrics)
    return left_out_note(names, experiment.headline, remedy)


def describe_methods(experiment: Results) -> list[str]:
    """Return the sentences that say how the summary's figures were got, and what was checked."""
    points = experiment.points
    lines = ["n counts the batches of one run." if points[0].batches else "n counts replications."]
    if len(points) > 1:
        lines[0] += " Differences are from the baseline, paired on common random numbers."
    if experiment.precision:
        metrics = some(experiment.precision, 8, "; ")
        precision = max(experiment.precision.values())
        lines.append(f"A precision of {100 * precision:g}% was asked for on {metrics}.")
    if warmups := [point.warmup.time for point in points if point.warmup]:
        shortest = number(min(warmups))
        longest = number(max(warmups))
        chosen = shortest if shortest == longest else f"{shortest} to {longest}"
        lines.append(f"MSER-5 chose a warm-up of {chosen}.")
    if formulas := dict.fromkeys(point.formula for point in points if point.formula):
        lines.append(f"Exact values are for the long run: {some(formulas, 3, '; ')}.")
    return [*lines, experiment.checked]
