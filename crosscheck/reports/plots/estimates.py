"""Plots of estimates with their intervals, over the exact values where there are any."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.formatting import assignments
from crosscheck.metrics.table import label_of
from crosscheck.reports.html.page import Block, Plot
from crosscheck.reports.plots.style import (
    BLUE,
    COLOURS,
    INK,
    ORANGE,
    PERCENT,
    ROUND_STEPS,
    add_legend,
    make_plot,
    short_label,
)
from crosscheck.reports.values import LARGEST_DRAWN, MetricSet, PageEstimate
from crosscheck.reports.wording import cut_short_note, join_sentences
from crosscheck.streams.distribution import Floats

MOST_ROWS = 16
MOST_CURVES = 100  # With more, the few that can be drawn would say little.
MOST_MARKS = 100  # With more points than this, the intervals are drawn as a band.
BY_NUMBER = "Point"  # stands for a sweep's key, if the points can only be numbered


@dataclass(frozen=True)
class ShownMetric:
    """A metric with its title on the page. A `share` is written as a percentage."""

    name: str
    title: str
    share: bool


@dataclass(frozen=True)
class Sweep:
    """How the design points are laid out along one `key`, with a curve for the other keys' values.

    A curve lists the key's value and the index of each of its points, from left to right.
    """

    key: str
    curves: dict[str, list[tuple[float, int]]]
    note: str = ""


class EstimateArrays(NamedTuple):
    """Several estimates, as Matplotlib takes them."""

    means: Floats
    lows: Floats
    highs: Floats
    exact: Floats

    @classmethod
    def of(cls, estimates: Sequence[PageEstimate]) -> "EstimateArrays":
        rows = [(each.mean, each.low, each.high, each.exact) for each in estimates]
        return cls(*np.array(rows).T)

    @property
    def has_exact(self) -> bool:
        return not np.isnan(self.exact).all()


def evenly_spaced(count: int, most: int) -> list[int]:
    """Return at most so many of `count` indexes, from the first to the last."""
    indexes = np.linspace(0, count - 1, min(most, count))
    return [round(index) for index in indexes]


def choose_sweep(settings: Sequence[Mapping[str, Any]]) -> Sweep | None:
    """Lay the points out along the numeric key that has the most values.

    Failing that, number the points. If they are few enough to list by name, return None.
    """
    value_counts = {}
    for key in settings[0]:
        values = [point[key] for point in settings]
        if all(map(is_drawable_number, values)):
            value_counts[key] = len(set(values))
    if max(value_counts.values(), default=0) > 1:
        key = max(value_counts, key=lambda key: value_counts[key])
        if sweep := sweep_along(key, settings):
            return sweep
    if len(settings) <= MOST_ROWS:
        return None
    indexes = range(len(settings))
    return Sweep(BY_NUMBER, {"": [(index + 1, index) for index in indexes]})


def is_drawable_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < LARGEST_DRAWN


def sweep_along(key: str, settings: Sequence[Mapping[str, Any]]) -> Sweep | None:
    """Return as many curves as there are colours, or None if that would be too few of them."""
    curves = defaultdict(list)
    for index, point in enumerate(settings):
        others = {other: value for other, value in point.items() if other != key}
        curves[assignments(others)].append((float(point[key]), index))
    if len(curves) > MOST_CURVES:
        return None
    names = list(curves)
    drawn = evenly_spaced(len(names), len(COLOURS))
    kept = [names[index] for index in drawn]
    note = f"{len(kept)} of the {len(names)} curves are drawn." if kept != names else ""
    return Sweep(key, {name: sorted(curves[name]) for name in kept}, note)


def plot_estimates(
    points: Sequence[MetricSet], sweep: Sweep | None, metric: ShownMetric, differences: bool = False
) -> Plot:
    """Plot one metric at every design point, or its `differences` from the baseline."""
    estimates = [point[metric.name] for point in points]
    axis_title = "Difference from the baseline" if differences else short_label(metric.title)

    def draw(axes: Axes) -> None:
        if sweep is None:
            names = draw_rows(axes, [point.name for point in points], estimates)
        else:
            names = draw_curves(axes, sweep, estimates)
        value_axis = axes.xaxis if sweep is None else axes.yaxis
        value_axis.set_label_text(axis_title)
        if metric.share:
            value_axis.set_major_formatter(PERCENT)
        if differences:
            draw_line = axes.axvline if sweep is None else axes.axhline
            draw_line(0, color=INK, lw=0.8, zorder=1)
        if names:
            add_legend(axes, names)

    caption = "" if differences else describe_range(points, metric)
    if sweep:
        return make_plot(metric.title, join_sentences(caption, sweep.note), draw)
    height = max(1.8, 0.9 + 0.27 * len(points))
    return make_plot(metric.title, caption, draw, height=height)


def describe_range(points: Sequence[MetricSet], metric: ShownMetric) -> str:
    """Say where a metric is lowest and highest, unless it is the same everywhere."""

    def mean_at(point: MetricSet) -> float:
        return point[metric.name].mean

    def describe(point: MetricSet) -> str:
        return f"{point[metric.name].cell(metric.share).text} at {point.name}"

    known = [point for point in points if not math.isnan(mean_at(point))]
    if len(known) < 2:
        return ""
    lowest, *_, highest = sorted(known, key=mean_at)
    if math.isclose(mean_at(lowest), mean_at(highest)):
        return ""
    return f"The estimates run from {describe(lowest)} to {describe(highest)}."


def draw_rows(
    axes: Axes, names: Sequence[str], estimates: Sequence[PageEstimate]
) -> dict[Artist, str]:
    """Draw a row for each point, and return what the legend should name."""
    arrays = EstimateArrays.of(estimates)
    rows = np.arange(len(names))
    axes.hlines(rows, arrays.lows, arrays.highs, color=BLUE, linewidth=2)
    (dots,) = axes.plot(arrays.means, rows, "o", color=BLUE, markersize=5)
    axes.set_yticks(rows, [short_label(name, 28) for name in names])
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=ROUND_STEPS))
    axes.set_ylim(len(names) - 0.5, -0.5)
    if not arrays.has_exact:
        return {}
    (bars,) = axes.plot(arrays.exact, rows, "|", color=ORANGE, markersize=14, mew=1.5, zorder=1.9)
    return {dots: "Simulated", bars: "Exact"}


def draw_curves(axes: Axes, sweep: Sweep, estimates: Sequence[PageEstimate]) -> dict[Artist, str]:
    """Draw each curve of a sweep, and return what the legend should name."""
    are_several = len(sweep.curves) > 1
    names: dict[Artist, str] = {}
    for (name, curve), colour in zip(sweep.curves.items(), COLOURS, strict=False):
        xs, indexes = zip(*curve, strict=True)
        arrays = EstimateArrays.of([estimates[index] for index in indexes])
        mark_count = len(sweep.curves) * len(curve)
        if mark_count > MOST_MARKS:
            axes.fill_between(xs, arrays.lows, arrays.highs, color=colour, alpha=0.25, linewidth=0)
            (line,) = axes.plot(xs, arrays.means, color=colour, linewidth=0.8)
        else:
            axes.vlines(xs, arrays.lows, arrays.highs, color=colour, linewidth=1.6, zorder=3)
            # Dots are joined, unless the exact curve joins them or their order means nothing.
            style = "o" if arrays.has_exact or sweep.key == BY_NUMBER else "o:"
            (line,) = axes.plot(xs, arrays.means, style, color=colour, markersize=4, lw=1, zorder=3)
        exact_colour = colour if are_several else ORANGE
        axes.plot(xs, arrays.exact, "_-", color=exact_colour, linewidth=1.1, ms=4)
        names[line] = name or "Simulated"

    every_x = [float(x) for curve in sweep.curves.values() for x, _ in curve]
    are_whole = all(x.is_integer() for x in every_x)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=are_whole, steps=ROUND_STEPS))
    axes.set_xlabel(short_label(sweep.key, 60))
    if EstimateArrays.of(estimates).has_exact:
        (sample,) = axes.plot([], [], color=INK if are_several else ORANGE, linewidth=1.1)
        names[sample] = "Exact"
    return names if len(names) > 1 else {}


def plot_against_theory(estimates: MetricSet, caption: str) -> list[Block]:
    """Plot how far each estimate is from its exact value, as a share of that value."""
    metrics = [name for name, value in estimates.values.items() if abs(value.exact) > 0]
    drawn = metrics[:MOST_ROWS]
    if not drawn:
        return []

    def draw(axes: Axes) -> None:
        for row, name in enumerate(drawn):
            estimate = estimates[name]
            exact = estimate.exact
            values = estimate.mean, estimate.low, estimate.high
            mean, low, high = [(value - exact) / abs(exact) for value in values]
            misses = estimate.can_be_tested and not estimate.holds(exact)
            colour = ORANGE if misses else BLUE
            axes.plot([low, high], [row, row], color=colour, linewidth=2)
            axes.plot(mean, row, "o", color=colour, markersize=5)
        axes.axvline(0, color=INK, linewidth=1)
        labels = [short_label(label_of(name), 48) for name in drawn]
        axes.set_yticks(range(len(drawn)), labels)
        axes.set(xlabel="Distance from the exact value", ylim=(len(drawn) - 0.4, -0.6))
        axes.xaxis.set_major_formatter(PERCENT)

    note = cut_short_note(len(drawn), len(metrics), "metrics")
    caption = join_sentences(caption, note)
    height = 0.8 + 0.22 * len(drawn)
    return [make_plot("Simulation against theory", caption, draw, wide=True, height=height)]
