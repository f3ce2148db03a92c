"""A built-in model's metrics by period, class, station, server and activity."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.formatting import clipped, counted
from crosscheck.metrics.table import is_share, label_of
from crosscheck.models import PARTS, by_part
from crosscheck.reports.clock_times import WallClock, mark_times
from crosscheck.reports.drawing import BLUE, COLOURS, PERCENT, label, legend, plot
from crosscheck.reports.page import Block, Plot
from crosscheck.reports.tables import Line, Table
from crosscheck.reports.values import Series
from crosscheck.reports.words import first_of

MOST_ROWS = 50
MOST_STEPS = 200
MOST_BARS = 15


# What a reader looks for first among the metrics of jobs, in that order.
LEADING = (
    *("served_within_target", "time_in_queue", "probability_of_abandonment"),
    *("probability_of_rejection", "utilization", "time_in_system", "time_blocked"),
    *("number_in_system", "throughput"),
)


def telling(series: Sequence[Series], prefixes: Sequence[str] = ("",)) -> list[str]:
    """Return the leading metrics that are ever anything but 0."""
    return [
        metric
        for metric in LEADING
        if any(abs(one[prefix + metric].mean) > 0 for one in series for prefix in prefixes)
    ]


def is_of_a_part(metric: str) -> bool:
    return metric.partition(".")[0] in PARTS and "." in metric


def part_names(series: Series, kind: str) -> list[str]:
    return list(by_part(series.values, kind))


def part_table(
    series: Series,
    kind: str,
    title: str,
    length: float | None = None,
    folded: bool = False,
    clock: WallClock | None = None,
) -> list[Block]:
    """Return a table with a row for each part of a kind, unless it would only repeat the whole."""
    names = part_names(series, kind)
    if len(names) < 2 - PARTS[kind].alone:
        return []
    prefixes = [f"{kind}.{name}." for name in names[:MOST_ROWS]]
    metrics = list(PARTS[kind].columns)
    if "arrivals" in metrics:
        metrics = ["arrivals", *telling([series], prefixes)[:6]]
    rows: list[Line] = []
    at = clock.text if clock else "{:.10g}".format
    for place, (name, prefix) in enumerate(zip(names, prefixes, strict=False)):
        span = [f"{at(place * length)}\xa0to\xa0{at((place + 1) * length)}"] if length else []
        cells = [series[prefix + m].cell(is_share(m)) for m in metrics]
        rows.append([clipped(name, 60), *span, *cells])
    headers = [label_of(kind), *(["Time"] if length else []), *map(label_of, metrics)]
    note = first_of(MOST_ROWS, len(names), "rows")
    return [Table(headers, rows, title=title, note=note, left=2 if length else 1, folded=folded)]


def part_blocks(series: Series, where: str = "") -> list[Block]:
    """Return plots and tables for each kind of part but periods, which have their own."""
    kinds = [kind for kind in PARTS if kind != "period" and part_names(series, kind)]
    several = [kind for kind in kinds if len(part_names(series, kind)) > 1]
    blocks: list[Block] = [ranking(series, k, m, where) for k in several for m in PARTS[k].ranked]
    for kind in kinds:
        blocks += part_table(series, kind, f"By {kind}{where}", folded=PARTS[kind].minor)
    return blocks


def ranking(series: Series, kind: str, metric: str, where: str) -> Plot:
    """Return bars for the parts at which a metric is highest."""
    values = {name: series[f"{kind}.{name}.{metric}"] for name in part_names(series, kind)}
    top = sorted(values, key=lambda name: -np.nan_to_num(values[name].mean))[:MOST_BARS]

    def draw(axes: Axes) -> None:
        reach = [values[name].margin for name in top]
        means = [values[name].mean for name in top]
        axes.barh(range(len(top)), means, 0.6, xerr=reach, color=BLUE)
        axes.set_yticks(range(len(top)), [label(name, 20) for name in top])
        axes.set(xlabel=label_of(metric), ylim=(len(top) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
        if is_share(metric):
            axes.xaxis.set_major_formatter(PERCENT)

    note = f"The highest {len(top)} of {len(values):,}." if len(values) > len(top) else ""
    return plot(f"{label_of(metric)} by {kind}{where}", note, draw, height=max(1.8, len(top) / 4))


def period_plots(
    series: Sequence[Series], length: float | None, clock: WallClock | None = None
) -> list[Block]:
    """Return a plot over the day for each leading metric, with a line for each series."""
    count = len(part_names(series[0], "period"))
    if count < 2:
        return []
    prefixes = [f"period.{place + 1}." for place in range(count)]
    metrics = [*telling(series, prefixes)[:5], "arrivals"]
    if len(metrics) % 2:
        del metrics[-2:-1]
    return [period_plot(series, metric, prefixes, length, clock) for metric in metrics]


def period_plot(
    series: Sequence[Series],
    metric: str,
    prefixes: Sequence[str],
    length: float | None,
    clock: WallClock | None,
) -> Plot:
    stride = math.ceil(len(prefixes) / MOST_STEPS)
    edges = np.array([*range(0, len(prefixes), stride), len(prefixes)]) * (length or 1)

    def draw(axes: Axes) -> None:
        names: dict[Artist, str] = {}
        for one, colour in zip(series, COLOURS, strict=False):
            values = [one[prefix + metric] for prefix in prefixes[::stride]]
            means, lows, highs = np.array([(v.mean, v.low, v.high) for v in values]).T
            xs = np.repeat(edges, 2)[1:-1]
            axes.fill_between(xs, lows.repeat(2), highs.repeat(2), color=colour, alpha=0.2, lw=0)
            names[axes.plot(xs, means.repeat(2), color=colour)[0]] = one.name
        ticks = MaxNLocator(8, integer=True).tick_values(0, len(prefixes))
        axes.set_xticks(np.array(ticks) * (length or 1))
        axes.set(xlabel="Time" if length else "Time, in periods", xlim=(0, edges[-1]))
        mark_times(axes, clock if length else None)
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
        else:
            axes.set_ylim(bottom=0)
        if len(series) > 1:
            legend(axes, names)

    thinned = f"One in every {counted(stride, 'period')} is drawn." if stride > 1 else ""
    return plot(f"{label_of(metric)} by period", thinned, draw)
