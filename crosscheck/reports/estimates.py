"""Plots of estimates with their intervals, over the exact values where there are any."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.formatting import assignments
from crosscheck.metrics.table import label_of
from crosscheck.reports.drawing import BLUE, COLOURS, INK, ORANGE, PERCENT, label, legend, plot
from crosscheck.reports.page import Block, Plot
from crosscheck.reports.values import Series
from crosscheck.reports.words import first_of, sentences

MOST_ROWS = 16
MOST_CURVES = 100  # With more, the few that can be drawn would say little.
MOST_MARKS = 100  # With more points than this, the intervals are drawn as a band.


@dataclass(frozen=True)
class Measure:
    """A metric as the page calls it. A `share` is written as a percentage."""

    name: str
    title: str
    share: bool


@dataclass(frozen=True)
class Sweep:
    """Where the design points lie along a `key`: each curve lists its (x, place in the grid)."""

    key: str
    curves: dict[str, list[tuple[float, int]]]
    note: str = ""


def spread(count: int, most: int) -> list[int]:
    """Return at most so many of `count` places, evenly from the first to the last."""
    return [round(place) for place in np.linspace(0, count - 1, min(most, count))]


def sweep_of(settings: Sequence[Mapping[str, Any]]) -> Sweep | None:
    """Choose the numeric key with the most values. With none, a few points are best listed."""
    levels = {
        key: len({point[key] for point in settings})
        for key in settings[0]
        if all(type(point[key]) in (int, float) and abs(point[key]) < 1e300 for point in settings)
    }
    if max(levels.values(), default=0) > 1:
        key = max(levels, key=lambda name: levels[name])
        curves = defaultdict(list)
        for place, point in enumerate(settings):
            others = assignments({k: value for k, value in point.items() if k != key})
            curves[others].append((float(point[key]), place))
        if len(curves) <= MOST_CURVES:
            names = list(curves)
            kept = [names[place] for place in spread(len(names), len(COLOURS))]
            note = f"{len(kept)} of the {len(names)} curves are drawn." * (kept != names)
            return Sweep(key, {name: sorted(curves[name]) for name in kept}, note)
    if len(settings) <= MOST_ROWS:
        return None
    return Sweep("Point", {"": [(place + 1, place) for place in range(len(settings))]})


def estimate_plot(
    points: Sequence[Series], sweep: Sweep | None, measure: Measure, differences: bool = False
) -> Plot:
    columns = np.array(
        [(v.mean, v.low, v.high, v.exact) for v in (p[measure.name] for p in points)]
    )
    what = "Difference from the baseline" if differences else label(measure.title)

    def draw(axes: Axes) -> None:
        if sweep is None:
            names = listed(axes, [point.name for point in points], columns)
        else:
            names = curves(axes, sweep, columns)
        axis = axes.xaxis if sweep is None else axes.yaxis
        axis.set_label_text(what)
        if measure.share:
            axis.set_major_formatter(PERCENT)
        if differences:
            (axes.axvline if sweep is None else axes.axhline)(0, color=INK, lw=0.8, zorder=1)
        if names:
            legend(axes, names)

    height = 2.9 if sweep else max(1.8, 0.9 + 0.27 * len(points))
    caption = sentences(
        "" if differences else extremes(points, measure), sweep.note if sweep else ""
    )
    return plot(measure.title, caption, draw, height=height)


def extremes(points: Sequence[Series], measure: Measure) -> str:
    known = [point for point in points if not math.isnan(point[measure.name].mean)]
    known.sort(key=lambda point: point[measure.name].mean)
    if len(known) < 2 or math.isclose(known[0][measure.name].mean, known[-1][measure.name].mean):
        return ""
    low, high = (
        f"{p[measure.name].cell(measure.share).text} at {p.name}" for p in (known[0], known[-1])
    )
    return f"The estimates run from {low} to {high}."


def listed(axes: Axes, names: Sequence[str], columns: np.ndarray) -> dict[Artist, str]:
    """Draw a row for each point, and return the legend."""
    means, lows, highs, exact = columns.T
    places = np.arange(len(names))
    axes.hlines(places, lows, highs, color=BLUE, linewidth=2)
    dots = axes.plot(means, places, "o", color=BLUE, markersize=5)[0]
    axes.set_yticks(places, [label(name, 28) for name in names])
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_ylim(len(names) - 0.5, -0.5)
    if np.isnan(exact).all():
        return {}
    ticks = axes.plot(exact, places, "|", color=ORANGE, markersize=14, mew=1.5, zorder=1.9)[0]
    return {dots: "Simulated", ticks: "Exact"}


def curves(axes: Axes, sweep: Sweep, columns: np.ndarray) -> dict[Artist, str]:
    """Draw a curve for each value of the other keys, and return the legend."""
    count = len(sweep.curves)
    names: dict[Artist, str] = {}
    for (name, curve), colour in zip(sweep.curves.items(), COLOURS, strict=False):
        xs, places = zip(*curve, strict=True)
        means, lows, highs, exact = columns[list(places)].T
        if count * len(curve) > MOST_MARKS:
            axes.fill_between(xs, lows, highs, color=colour, alpha=0.25, linewidth=0)
            marks = axes.plot(xs, means, color=colour, linewidth=0.8)[0]
        else:
            axes.vlines(xs, lows, highs, color=colour, linewidth=1.6, zorder=3)
            style = "o:" if np.isnan(exact).all() and sweep.key != "Point" else "o"
            marks = axes.plot(xs, means, style, color=colour, markersize=4, lw=1, zorder=3)[0]
        axes.plot(xs, exact, "_-", color=colour if count > 1 else ORANGE, linewidth=1.1, ms=4)
        names[marks] = name or "Simulated"
    whole = all(float(x).is_integer() for curve in sweep.curves.values() for x, _ in curve)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=whole, steps=[1, 2, 5, 10]))
    axes.set_xlabel(label(sweep.key, 60))
    if not np.isnan(columns[:, 3]).all():
        names[axes.plot([], [], color=INK if count > 1 else ORANGE, linewidth=1.1)[0]] = "Exact"
    return names if len(names) > 1 else {}


def against_theory(found: Series, caption: str) -> list[Block]:
    """Plot how far each estimate is from its exact value, as a share of that value."""
    metrics = [name for name, value in found.values.items() if abs(value.exact) > 0]
    drawn = metrics[:MOST_ROWS]

    def draw(axes: Axes) -> None:
        for place, name in enumerate(drawn):
            value, exact = found[name], found[name].exact
            mean, low, high = (
                (x - exact) / abs(exact) for x in (value.mean, value.low, value.high)
            )
            colour = ORANGE if value.is_judged and not value.holds(exact) else BLUE
            axes.plot([low, high], [place, place], color=colour, linewidth=2)
            axes.plot(mean, place, "o", color=colour, markersize=5)
        axes.axvline(0, color=INK, linewidth=1)
        axes.set_yticks(range(len(drawn)), [label(label_of(name), 48) for name in drawn])
        axes.set(xlabel="Distance from the exact value", ylim=(len(drawn) - 0.4, -0.6))
        axes.xaxis.set_major_formatter(PERCENT)

    caption = sentences(caption, first_of(len(drawn), len(metrics), "metrics"))
    height = 0.8 + 0.22 * len(drawn)
    return [plot("Simulation against theory", caption, draw, True, height)] if drawn else []
