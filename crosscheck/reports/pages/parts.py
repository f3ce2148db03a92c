"""Tables and plots of a built-in model's metrics by part: by period, class, station and so on."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.formatting import clipped, counted
from crosscheck.metrics.table import is_share, label_of
from crosscheck.models import PARTS, Model, by_part
from crosscheck.models.base.views import Views
from crosscheck.reports.clock_times import WallClock, wall_clock
from crosscheck.reports.html.page import Block, Plot, Text
from crosscheck.reports.plots.estimates import EstimateArrays
from crosscheck.reports.plots.style import (
    BLUE,
    COLOURS,
    PERCENT,
    add_legend,
    make_plot,
    mark_times_of_day,
    short_label,
)
from crosscheck.reports.selection import (
    MainMetrics,
    left_out_note,
    main_metrics,
    measured_if_known,
    shared_resources,
)
from crosscheck.reports.tables import Cell, Line, Table
from crosscheck.reports.values import MetricSet
from crosscheck.reports.wording import cut_short_note

MOST_ROWS = 50
MOST_PERIODS_DRAWN = 200
MOST_BARS = 15

# What a reader looks for among the metrics of jobs, the most important first.
LEADING_METRICS = (
    "served_within_target",
    "time_in_queue",
    "time_blocked",
    "probability_of_abandonment",
    "probability_of_rejection",
    "utilization",
    "time_in_system",
    "number_in_system",
    "throughput",
)
MOST_LEADING_COLUMNS = 6
# A table of parts has these too, if its kind of part lists them and they are other than 0.
FURTHER_COLUMNS = ("share_of_jobs_waiting", "number_in_queue.max")


def nonzero_leading_metrics(points: Sequence[MetricSet], prefixes: Sequence[str]) -> list[str]:
    """Return the leading metrics that are other than 0 for some part, at some point."""
    return [
        metric
        for metric in LEADING_METRICS
        if any(point[prefix + metric].is_nonzero for point in points for prefix in prefixes)
    ]


def main_rows(points: Sequence[MetricSet], views: Views | None) -> MainMetrics:
    """Choose the rows of a table of the whole system. One that any point needs is shown for all."""
    largest: dict[str, float | None] = {}
    for point in points:
        for name, estimate in point.every.items():
            if estimate.is_nonzero or name not in largest:
                largest[name] = None if math.isnan(estimate.mean) else estimate.mean
    main = main_metrics(largest, views)
    if count := len(main.parameters):
        main.notes.append(f"The scenario's keys give its {counted(count, 'parameter')}.")
    return main


def left_out_blocks(metrics: MetricSet, shown: Iterable[str], remedy: str) -> list[Block]:
    """Count the metrics that are neither among those `shown` nor in a table of parts."""
    shown = [*shown, *list(shared_resources(metrics.every))[:MOST_ROWS]]
    for kind in PARTS:
        names, columns = rows_and_columns(metrics, kind)
        shown += [f"{kind}.{name}.{column}" for name in names for column in columns]
    note = left_out_note(metrics.every, shown, remedy)
    return [Text(note)] if note else []


def part_names(metrics: MetricSet, kind: str) -> list[str]:
    return list(by_part(metrics.values, kind))


def part_blocks(metrics: MetricSet, where: str = "") -> list[Block]:
    """Return plots and tables for each kind of part but periods, which have their own section."""
    kinds = [kind for kind in PARTS if kind != "period"]
    blocks: list[Block] = []
    for kind in kinds:
        if len(part_names(metrics, kind)) > 1:
            blocks += [plot_ranking(metrics, kind, metric, where) for metric in PARTS[kind].ranked]
    for kind in kinds:
        blocks += part_table(metrics, kind, f"By {kind}{where}", folded=PARTS[kind].minor)
    return blocks + shared_resource_table(metrics, where)


def shared_resource_table(metrics: MetricSet, where: str) -> list[Block]:
    """Return the table that divides each resource's utilization among the pathways that use it."""
    uses = shared_resources(metrics.every)
    rows: list[Line] = []
    for name, (resource, pathway) in list(uses.items())[:MOST_ROWS]:
        rows.append([clipped(resource, 60), clipped(pathway, 60), metrics[name].cell(share=True)])
    headers = ["Resource", "Used by pathway", "Utilization"]
    title = f"Who uses each shared resource{where}"
    note = cut_short_note(MOST_ROWS, len(uses), "rows")
    return [Table(headers, rows, title=title, note=note, left=2)] if rows else []


def period_blocks(model: Model[Any], metrics: MetricSet) -> list[Block]:
    """Return the plots and the table of the periods of one run or one setting."""
    length = model.views.period_length()
    clock = wall_clock(model.scenario)
    plots = period_plots([metrics], length, clock)
    return plots + part_table(metrics, "period", "Each period", length, clock=clock)


def rows_and_columns(metrics: MetricSet, kind: str) -> tuple[list[str], list[str]]:
    """Return the parts and the metrics of a table, or none if it would only repeat the whole."""
    part = PARTS[kind]
    names = part_names(metrics, kind)[:MOST_ROWS]
    if len(names) < (1 if part.alone else 2):
        return [], []
    if "arrivals" not in part.columns:
        return names, list(part.columns)

    prefixes = [f"{kind}.{name}." for name in names]
    columns = [arrivals_metric([metrics])]
    columns += nonzero_leading_metrics([metrics], prefixes)[:MOST_LEADING_COLUMNS]
    for column in FURTHER_COLUMNS:
        if column in part.columns and any(metrics[each + column].is_nonzero for each in prefixes):
            columns.append(column)
    return names, columns


def arrivals_metric(points: Sequence[MetricSet]) -> str:
    """Return the name of the count of arrivals that covers the same jobs as the means."""
    return measured_if_known("arrivals", {name for point in points for name in point.every})


def part_table(
    metrics: MetricSet,
    kind: str,
    title: str,
    period_length: float | None = None,
    folded: bool = False,
    clock: WallClock | None = None,
) -> list[Block]:
    """Return a table with a row for each part of a kind, unless it would only repeat the whole."""
    shown, columns = rows_and_columns(metrics, kind)
    if not shown:
        return []

    rows: list[Line] = []
    for index, name in enumerate(shown):
        row: list[str | Cell] = [clipped(name, 60)]
        if period_length:
            row.append(describe_period(index, period_length, clock))
        row += [metrics[f"{kind}.{name}.{column}"].cell(is_share(column)) for column in columns]
        rows.append(row)

    leading = [kind.capitalize(), "Time"] if period_length else [kind.capitalize()]
    headers = [*leading, *map(label_of, columns)]
    note = cut_short_note(MOST_ROWS, len(part_names(metrics, kind)), "rows")
    return [Table(headers, rows, title=title, note=note, left=len(leading), folded=folded)]


def describe_period(index: int, length: float, clock: WallClock | None) -> str:
    """Return when a period starts and ends, with spaces at which a line cannot break."""
    start = index * length
    end = (index + 1) * length
    if clock:
        return f"{clock.text(start)}\xa0to\xa0{clock.text(end)}"
    return f"{start:.10g}\xa0to\xa0{end:.10g}"


def plot_ranking(metrics: MetricSet, kind: str, metric: str, where: str) -> Plot:
    """Plot bars for the parts at which a metric is highest."""
    estimates = {name: metrics[f"{kind}.{name}.{metric}"] for name in part_names(metrics, kind)}
    top = sorted(estimates, key=lambda name: -np.nan_to_num(estimates[name].mean))[:MOST_BARS]

    def draw(axes: Axes) -> None:
        rows = range(len(top))
        means = [estimates[name].mean for name in top]
        margins = [estimates[name].margin for name in top]
        axes.barh(rows, means, 0.6, xerr=margins, color=BLUE)
        axes.set_yticks(rows, [short_label(name, 20) for name in top])
        axes.set(xlabel=label_of(metric), ylim=(len(top) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
        if is_share(metric):
            axes.xaxis.set_major_formatter(PERCENT)

    caption = ""
    if len(estimates) > MOST_BARS:
        caption = f"The highest {MOST_BARS} of {len(estimates):,}."
    height = max(1.8, len(top) / 4)
    return make_plot(f"{label_of(metric)} by {kind}{where}", caption, draw, height=height)


def period_plots(
    points: Sequence[MetricSet], length: float | None, clock: WallClock | None = None
) -> list[Block]:
    """Return a plot over the day for each leading metric, with a line for each design point."""
    count = len(part_names(points[0], "period"))
    if count < 2:
        return []
    prefixes = [f"period.{index + 1}." for index in range(count)]
    leading = nonzero_leading_metrics(points, prefixes)[:5]
    if len(leading) % 2 == 0:  # with that of arrivals, the plots must fill rows of two
        leading = leading[:-1]
    drawn = [*leading, arrivals_metric(points)]
    return [plot_over_day(points, metric, prefixes, length, clock) for metric in drawn]


def plot_over_day(
    points: Sequence[MetricSet],
    metric: str,
    prefixes: Sequence[str],
    length: float | None,
    clock: WallClock | None,
) -> Plot:
    """Plot a metric as a step for each period. If their `length` is unknown, it is taken as 1."""
    count = len(prefixes)
    scale = length or 1
    stride = math.ceil(count / MOST_PERIODS_DRAWN)
    edges = np.array([*range(0, count, stride), count]) * scale
    xs = np.repeat(edges, 2)[1:-1]  # both ends of each step

    def draw(axes: Axes) -> None:
        names: dict[Artist, str] = {}
        for point, colour in zip(points, COLOURS, strict=False):
            arrays = EstimateArrays.of([point[prefix + metric] for prefix in prefixes[::stride]])
            lows, highs = arrays.lows.repeat(2), arrays.highs.repeat(2)
            axes.fill_between(xs, lows, highs, color=colour, alpha=0.2, lw=0)
            (line,) = axes.plot(xs, arrays.means.repeat(2), color=colour)
            names[line] = point.name
        marks = MaxNLocator(8, integer=True).tick_values(0, count)
        axes.set_xticks(np.array(marks) * scale)
        axes.set(xlabel="Time" if length else "Time, in periods", xlim=(0, edges[-1]))
        mark_times_of_day(axes, clock if length else None)
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
        else:
            axes.set_ylim(bottom=0)
        if len(points) > 1:
            add_legend(axes, names)

    caption = f"One in every {counted(stride, 'period')} is drawn." if stride > 1 else ""
    return make_plot(f"{label_of(metric)} by period", caption, draw)
