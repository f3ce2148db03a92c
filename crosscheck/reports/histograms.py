"""Histograms of one run or design point, or of a few laid over each other."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.errors import Halted
from crosscheck.metrics.table import label_of
from crosscheck.models.base.model import Model
from crosscheck.reports.drawing import BLUE, ORANGE, PERCENT, legend, plot
from crosscheck.reports.page import Block, Plot, Text
from crosscheck.reports.stretches import stretch
from crosscheck.reports.words import figure, sentences
from crosscheck.statistics.histograms import RELATIVE_ERROR, Histogram
from crosscheck.streams.distribution import Floats

EVENTS = 25_000  # in the stretch that is run for them
BARS = 40  # at most


def shares_between(times: Histogram, edges: Floats, with_zero: bool, rounded: bool) -> Floats:
    kept = (times.values != 0) | with_zero
    values, shares = times.values[kept], times.counts[kept] / times.total
    if rounded:
        # Spread over its bucket, a rounded value leaves no comb in the bars.
        reach = np.ldexp(RELATIVE_ERROR, np.frexp(values)[1] - 1) * (values > 0)
        spread = values[:, None] + reach[:, None] * np.linspace(-15 / 16, 15 / 16, 16)
        inside = (values <= edges[-1]).repeat(16)
        values = np.clip(spread.ravel(), edges[0], edges[-1])
        shares = shares.repeat(16) * inside / 16
    return np.histogram(values, edges, weights=shares)[0]


def from_stretches(models: Mapping[str, Model[Any]]) -> list[Block]:
    """Run each named model, or its start if it is long, and return its histograms."""
    found: dict[tuple[str, str], dict[str, Histogram]] = defaultdict(dict)
    source = "one run"
    for name, model in models.items():
        short = model.shortened(EVENTS)
        if short.scenario != model.scenario:
            source = "the start of one run"
        try:
            samples = short.views.plot_series().samples(stretch(short, "events"))
        except Halted as error:
            return [Text(f"No histogram is drawn: {error}.")]
        for sample in samples:
            if len(sample.values):
                values, counts = np.unique(np.array(sample.values, float), return_counts=True)
                found[sample.title, sample.of][name] = Histogram(values, counts)
    return [histogram(title, of, source, named) for (title, of), named in found.items()]


def from_counts(points: Mapping[str, Mapping[str, Histogram]]) -> list[Block]:
    """Return the histograms that an experiment kept for the whole system at each named point."""
    blocks: list[Block] = []
    for metric in ("time_in_queue", "time_in_system"):
        named = {name: h for name, kept in points.items() if (h := kept.get(metric)) and h.total}
        if named:
            title = label_of(metric)
            blocks.append(histogram(title, "completed jobs", "all replications", named, True))
    return blocks


def histogram(
    title: str, of: str, source: str, named: Mapping[str, Histogram], rounded: bool = False
) -> Plot:
    every = np.concatenate([one.values for one in named.values()])
    whole = bool((every == every.round()).all())
    low, high = float(every.min()), float(every.max())
    first = next(iter(named.values()))
    notes = [f"The {of} in {source} at each point."]
    if len(named) == 1:
        notes = [
            f"{first.total:,} {of} in {source}: median {figure(first.percentile(50))}, "
            f"90% at most {figure(first.percentile(90))}, largest {figure(high)}."
        ]
    # A spike at 0 or a far outlier would flatten every other bar.
    at_zero = {n: float(one.counts[one.values == 0].sum() / one.total) for n, one in named.items()}
    with_zero = whole or max(at_zero.values()) < 0.05
    if not with_zero:
        zeros = [sentences(figure(share, True), n and f"at {n}") for n, share in at_zero.items()]
        notes.append(f"Those at exactly 0 are not drawn: {'; '.join(zeros)}.")
    top = max(one.percentile(99) or 0.0 for one in named.values())
    if top > low and high - top > 0.3 * (top - low):
        high = top
        notes.append(f"At most 1% are above {figure(top)}, off the scale.")
    bars = min(BARS, 5 + math.isqrt(min(one.total for one in named.values())))
    edges = bar_edges(low, high, whole, bars)

    def draw(axes: Axes) -> None:
        names: dict[Artist, str] = {}
        for name, one in named.items():
            heights = shares_between(one, edges, with_zero, rounded)
            if len(named) > 1:
                names[axes.plot(edges.repeat(2)[1:-1], heights.repeat(2), lw=1.4)[0]] = name
            else:
                mean = float(one.values @ one.counts / one.total)
                axes.bar((edges[1:] + edges[:-1]) / 2, heights, np.diff(edges) * 0.9, color=BLUE)
                axes.axvline(mean, color=ORANGE, label=f"Mean {figure(mean)}")
        axes.set(xlabel=title, ylabel=f"Share of {of}", ylim=(0, None))
        axes.yaxis.set_major_formatter(PERCENT)
        axes.xaxis.set_major_locator(
            MaxNLocator(7, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        legend(axes, names)

    return plot(f"{title}: histogram", sentences(*notes), draw)


def bar_edges(low: float, high: float, whole: bool, bars: int) -> Floats:
    """Return edges that put equally many whole numbers in each bar, if the values are whole."""
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        reach = abs(high) / 2 or 1.0
        return np.linspace(low - reach, high + reach, BARS)
    if whole and high - low < 1e9:
        step = (high - low) // bars + 1
        return np.arange(low - 0.5, high + step, step)
    return np.linspace(low, high, bars + 1)
