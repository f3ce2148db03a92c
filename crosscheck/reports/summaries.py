"""An experiment as rows: tidy ones for CSV and pandas, and a short summary for people."""

import csv
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from crosscheck.disk.writing import escape_formula, replacing
from crosscheck.formatting import number, some, typed
from crosscheck.reports.tables import Line, Table
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.experiments.result import Results

MEASURES = ("mean", "low", "high", "exact", "difference", "difference_low", "difference_high")
COLUMNS = ("metric", "replications", "count", *MEASURES)
SHOWN_ROWS = 200  # in a notebook


def tidy_header(experiment: Results) -> list[str]:
    keys = [f"setting.{key}" if key in COLUMNS else key for key in experiment.varied]
    return [*keys, *COLUMNS]


def tidy_rows(experiment: Results) -> Iterator[list[Any]]:
    for point in experiment.points:
        settings = [typed(v) if isinstance(v, list | dict) else v for v in point.settings.values()]
        for name, found in point.metrics.items():
            change = point.differences.get(name)
            yield [
                *(*settings, name, point.replications, found.count),
                *(found.mean, found.low, found.high, found.exact),
                *((change.mean, change.low, change.high) if change else (None, None, None)),
            ]


def write_csv(experiment: Results, path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(escape_formula, tidy_header(experiment)))
        writer.writerows(map(escape_formula, row) for row in tidy_rows(experiment))


def with_margin(found: Estimate | None, signed: bool = False) -> str:
    return " ".join(found.written(signed=signed)).strip() if found else "-"


def summary(experiment: Results, names: Sequence[str]) -> Table:
    """Return the table that compares the points on each of some metrics in turn."""
    points = experiment.points
    rows: list[Line] = []
    for name in names:
        title = name
        for place, point in enumerate(points):
            if found := point.metrics.get(name):
                exact = "" if found.exact is None else number(found.exact)
                change = "baseline" if len(points) > 1 else ""
                if place != experiment.baseline:
                    change = with_margin(point.differences.get(name), signed=True)
                settings = map(typed, point.settings.values())
                counted = number(point.batches or point.replications)
                rows += [()] * bool(rows and title and len(points) > 1)
                rows.append([title, *settings, counted, with_margin(found), exact, change])
                title = ""
    estimate = f"mean ± {100 * experiment.confidence:g}%"
    headers = ["metric", *experiment.varied, "n", estimate, "exact", "difference"]
    kept = [place for place in range(len(headers)) if any(row and row[place] for row in rows)]
    rows = [row and [row[place] for place in kept] for row in rows]
    return Table([headers[place] for place in kept], rows, left=1 + len(experiment.varied))


def at_a_glance(experiment: Results) -> tuple[Table, list[str]]:
    """Return the summary as a notebook or a prompt shows it, and the lines that go below it."""
    table = summary(experiment, experiment.headline)
    hidden = sum(map(bool, table.rows[SHOWN_ROWS:]))
    notes = [f"{hidden:,} more rows are in to_frame()."] * bool(hidden) + methods(experiment)
    notes += [f"Note: {experiment.note}"] * bool(experiment.note)
    notes += [f"Warning: {text}" for text in experiment.warnings[:20]]
    return replace(table, rows=table.rows[:SHOWN_ROWS]), notes


def methods(experiment: Results) -> list[str]:
    """Return the sentences that say how the summary's figures were got, and what was checked."""
    points = experiment.points
    lines = ["n counts the batches of one run." if points[0].batches else "n counts replications."]
    if len(points) > 1:
        lines[0] += " Differences are from the baseline, paired on common random numbers."
    if experiment.precision:
        names, share = some(experiment.precision, 8, "; "), max(experiment.precision.values())
        lines.append(f"A precision of {100 * share:g}% was asked for on {names}.")
    if times := [point.warmup.time for point in points if point.warmup]:
        span = " to ".join(dict.fromkeys(map(number, (min(times), max(times)))))
        lines.append(f"MSER-5 chose a warm-up of {span}.")
    if formulas := list(dict.fromkeys(point.formula for point in points if point.formula)):
        lines.append(f"Exact values are for the long run: {some(formulas, 3, '; ')}.")
    return [*lines, experiment.checked]
