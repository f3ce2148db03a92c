"""The picture of a scenario's transient paths."""

import os

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crosscheck.models.base.keys import Scenario
from crosscheck.reports.clock_times import WallClock, wall_clock
from crosscheck.reports.plots.style import (
    COLOURS,
    GREY,
    INK,
    mark_times_of_day,
    save_picture,
    short_label,
)
from crosscheck.studies.transients import METRICS, Transient


def save_transient_plot(
    scenario: Scenario, result: Transient, path: str | os.PathLike[str]
) -> None:
    save_picture(path, lambda: paths_figure(result, wall_clock(scenario)))


def paths_figure(result: Transient, clock: WallClock | None) -> Figure:
    """Draw each metric's mean and interval from each start, and the exact means as dots."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(
        f"{short_label(result.scenario, 70)}: means of {result.replications:,} replications, "
        f"with {result.confidence:.0%} intervals"
    )
    for column, metric in enumerate(METRICS, 1):
        axes = figure.add_subplot(1, len(METRICS), column)
        draw_metric(axes, result, metric)
        mark_times_of_day(axes, clock)
    figure.axes[0].legend()
    return figure


def draw_metric(axes: Axes, result: Transient, metric: str) -> None:
    for (name, start), colour in zip(result.starts.items(), COLOURS, strict=False):
        curve = getattr(start, metric)
        axes.fill_between(result.times, curve.low, curve.high, color=colour, alpha=0.25, lw=0)
        axes.plot(result.times, curve.mean, color=colour, label=f"{name} ({start.initial_jobs:,})")
    curves = [getattr(start, metric) for start in result.starts.values()]
    exact_paths = [curve.exact for curve in curves if curve.exact]
    for index, exact in enumerate(exact_paths):
        label = "exact" if index == 0 else None  # once is enough for the legend
        axes.plot(result.times, exact, ".", color=INK, ms=3, label=label)
    if metric in result.metrics:
        axes.axhline(result.metrics[metric], color=GREY, lw=0.8, ls="--", label="long run")
    axes.set(xlabel="time", ylabel=metric.replace("_", " "), ylim=(0, None))
