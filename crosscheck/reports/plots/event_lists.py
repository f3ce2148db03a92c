"""A comparison of event lists as a picture: time on the left, notices searched on the right."""

import math
import os
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from crosscheck.disk.outputs import check_outputs
from crosscheck.reports.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    save_picture,
    short_label,
)
from crosscheck.studies.event_lists.baseline import BASELINE
from crosscheck.studies.event_lists.result import Grid, Timing, Timings, grids
from events.lists import DEFAULT

MARKERS = "os^Dv<>PX*"
BAR_COLOURS = {DEFAULT: ORANGE, BASELINE: GREY}  # any other list's is blue
WITHOUT_EXPONENT = FuncFormatter(lambda value, _: f"{value:,.10g}")

Reader = Callable[[Timing], float | None]
# The title of each of the two panels, and how to read its value.
PANELS: dict[str, Reader] = {
    "nanoseconds per operation": lambda timing: timing.nanoseconds,
    "notices searched per operation": lambda timing: timing.searched,
}


def save_comparison_plot(comparison: Timings, path: str | os.PathLike[str]) -> None:
    check_outputs([], plot=path)
    scenario = comparison.scenario
    if scenario is None:
        save_picture(path, lambda: benchmark_figure(grids(comparison.timings)))
    else:
        save_picture(path, lambda: scenario_figure(scenario, comparison.timings))


def scenario_figure(scenario: str, timings: list[Timing]) -> Figure:
    """Draw a bar for each list that ran a scenario, with the fastest at the top."""
    height = 1.2 + 0.28 * len(timings)
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(short_label(scenario, 100))
    ranked = sorted(timings, key=lambda timing: timing.nanoseconds or math.inf)
    rows = range(len(ranked))
    colours = [BAR_COLOURS.get(timing.event_list, BLUE) for timing in ranked]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, read) in zip(panels, PANELS.items(), strict=True):
        lengths = [read(timing) or 0 for timing in ranked]
        bars = axes.barh(rows, lengths, color=colours)
        axes.bar_label(bars, [bar_text(timing, read) for timing in ranked], padding=3)
        axes.set(xlabel=title, xmargin=0.15)
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(rows, [short_label(timing.event_list) for timing in ranked])
    panels[0].invert_yaxis()
    return figure


def bar_text(timing: Timing, read: Reader) -> str:
    if timing.skipped:
        return "skipped"
    value = read(timing)
    return "not counted" if value is None else f"{value:,.1f}"


def benchmark_figure(tables: list[Grid]) -> Figure:
    """Draw a pair of panels for each table of a synthetic benchmark."""
    height = 0.6 + 3.2 * len(tables)
    figure = Figure(figsize=(11, height), layout="constrained")
    rows = figure.subplots(len(tables), 2, squeeze=False)
    for panels, grid in zip(rows, tables, strict=True):
        for axes, (title, read) in zip(panels, PANELS.items(), strict=True):
            if grid.by_size:
                draw_by_size(axes, grid, read)
            else:
                draw_by_distribution(axes, grid, read)
            use_log_scale(axes, grid, read)
            axes.set(title=grid.title, ylabel=title)
    names = [short_label(name) for name in tables[0].rows]
    figure.legend(figure.axes[0].lines, names, loc="outside upper center", ncols=6)
    return figure


def line_style(name: str, index: int) -> dict[str, Any]:
    """Return how to draw a list. The default and the baseline stand out from the rest."""
    style = {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4.5,
        "lw": 1.1,
    }
    if name == DEFAULT:
        style |= {"color": INK, "marker": "o", "lw": 2.2}
    elif name == BASELINE:
        style |= {"color": GREY, "marker": "x", "ls": "--"}
    return style


def draw_by_size(axes: Axes, grid: Grid, read: Reader) -> None:
    """Draw a line for each list."""
    for index, (name, timings) in enumerate(grid.rows.items()):
        sizes = [timing.size for timing in timings]
        values = [read(timing) or math.nan for timing in timings]
        axes.plot(sizes, values, **line_style(name, index))
    axes.set(xscale="log", xlabel="notices")
    axes.set_xticks(sizes, grid.columns)
    axes.set_xticks([], minor=True)


def draw_by_distribution(axes: Axes, grid: Grid, read: Reader) -> None:
    """Draw a cluster for each distribution, in which the lists' points stand side by side."""
    for index, (name, timings) in enumerate(grid.rows.items()):
        across_cluster = (index + 0.5) / len(grid.rows)  # from 0 to 1
        offset = 0.6 * (across_cluster - 0.5)
        xs = [column + offset for column, _ in enumerate(timings)]
        values = [read(timing) or math.nan for timing in timings]
        style = line_style(name, index)
        style["ls"] = ""
        axes.plot(xs, values, **style)
    axes.set_xticks(range(len(grid.columns)), grid.columns)
    axes.set_xlim(-0.5, len(grid.columns) - 0.5)
    axes.grid(axis="x", visible=False)


def use_log_scale(axes: Axes, grid: Grid, read: Reader) -> None:
    readings = [read(timing) for timings in grid.rows.values() for timing in timings]
    values = [value for value in readings if value]
    if not values:
        return
    low, high = min(values), max(values)
    axes.set(yscale="log", ylim=(low / 1.6, high * 1.6))
    marks_in_a_decade = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0)
    locator = LogLocator(subs=marks_in_a_decade)
    axes.yaxis.set(major_locator=locator, major_formatter=WITHOUT_EXPONENT)
    axes.yaxis.set_minor_formatter(NullFormatter())
