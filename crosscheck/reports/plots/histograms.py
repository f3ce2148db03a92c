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
from crosscheck.reports.html.page import Block, Plot, Text
from crosscheck.reports.plots.sample_paths import collect_records
from crosscheck.reports.plots.style import BLUE, ORANGE, PERCENT, ROUND_STEPS, add_legend, make_plot
from crosscheck.reports.wording import format_number, join_sentences
from crosscheck.statistics.histograms import RELATIVE_ERROR, Histogram
from crosscheck.streams.distribution import Floats

EVENTS = 25_000  # in the short run that is made for them
MOST_BARS = 40
PIECES = 16  # into which a rounded value is divided


def histograms_of_short_runs(models: Mapping[str, Model[Any]]) -> list[Block]:
    """Run each named model, or its start if it is long, and return its histograms."""
    by_subject: dict[tuple[str, str], dict[str, Histogram]] = defaultdict(dict)
    source = "one run"
    for name, model in models.items():
        short = model.shortened(EVENTS)
        if short.scenario != model.scenario:
            source = "the start of one run"
        try:
            records = collect_records(short, "events")
            samples = short.views.plot_series().samples(records)
        except Halted as error:
            return [Text(f"No histogram is drawn: {error}.")]
        for sample in samples:
            if len(sample.values):
                values, counts = np.unique(np.array(sample.values, float), return_counts=True)
                by_subject[sample.title, sample.of][name] = Histogram(values, counts)
    return [
        plot_histograms(title, counted, source, by_point)
        for (title, counted), by_point in by_subject.items()
    ]


def histograms_of_experiment(
    points: Mapping[str, Mapping[str, Histogram]], prefix: str = ""
) -> list[Block]:
    """Return the histograms that an experiment kept at each named point.

    They are of the whole system, or of the part that a `prefix` such as "pathway.part." names.
    """
    blocks: list[Block] = []
    for metric in (f"{prefix}time_in_queue", f"{prefix}time_in_system"):
        by_point = {
            name: kept[metric]
            for name, kept in points.items()
            if metric in kept and kept[metric].total
        }
        if by_point:
            title = label_of(metric)
            blocks.append(
                plot_histograms(title, "completed jobs", "all replications", by_point, rounded=True)
            )
    return blocks


def plot_histograms(
    title: str, counted: str, source: str, by_point: Mapping[str, Histogram], rounded: bool = False
) -> Plot:
    """Plot one histogram as bars, or several as lines.

    `counted` and `source` are for the caption, as in "The completed jobs in one run".
    """
    histograms = list(by_point.values())
    values = np.concatenate([histogram.values for histogram in histograms])
    are_whole = np.array_equal(values, values.round())
    low = float(values.min())
    high = float(values.max())
    if len(histograms) == 1:
        (only,) = histograms
        median = format_number(only.percentile(50))
        most = format_number(only.percentile(90))
        notes = [
            f"{only.total:,} {counted} in {source}: median {median}, "
            f"90% at most {most}, largest {format_number(high)}."
        ]
    else:
        notes = [f"The {counted} in {source} at each point."]

    # A spike at 0 or a far outlier would flatten every other bar.
    with_zero = are_whole or max(map(share_at_zero, histograms)) < 0.05
    if not with_zero:
        notes.append(describe_zeros(by_point))
    top = max(histogram.percentile(99) or 0.0 for histogram in histograms)
    tail = high - top
    if top > low and tail > 0.3 * (top - low):
        high = top
        notes.append(f"At most 1% are above {format_number(top)}, off the scale.")

    fewest = min(histogram.total for histogram in histograms)
    edges = bar_edges(low, high, are_whole, min(MOST_BARS, 5 + math.isqrt(fewest)))

    def draw(axes: Axes) -> None:
        names: dict[Artist, str] = {}
        for name, histogram in by_point.items():
            heights = shares_between(histogram, edges, with_zero, rounded)
            if len(by_point) > 1:
                (line,) = axes.plot(edges.repeat(2)[1:-1], heights.repeat(2), lw=1.4)
                names[line] = name
            else:
                centres = (edges[1:] + edges[:-1]) / 2
                axes.bar(centres, heights, np.diff(edges) * 0.9, color=BLUE)
                mean = float(histogram.values @ histogram.counts / histogram.total)
                axes.axvline(mean, color=ORANGE, label=f"Mean {format_number(mean)}")
        axes.set(xlabel=title, ylabel=f"Share of {counted}", ylim=(0, None))
        axes.yaxis.set_major_formatter(PERCENT)
        marks = MaxNLocator(7, integer=are_whole, steps=ROUND_STEPS, min_n_ticks=1)
        axes.xaxis.set_major_locator(marks)
        add_legend(axes, names)

    return make_plot(f"{title}: histogram", join_sentences(*notes), draw)


def share_at_zero(histogram: Histogram) -> float:
    zeros = histogram.counts[histogram.values == 0].sum()
    return float(zeros / histogram.total)


def describe_zeros(by_point: Mapping[str, Histogram]) -> str:
    shares = []
    for name, histogram in by_point.items():
        share = format_number(share_at_zero(histogram), share=True)
        shares.append(f"{share} at {name}" if name else share)
    return f"Those at exactly 0 are not drawn: {'; '.join(shares)}."


def bar_edges(low: float, high: float, are_whole: bool, bars: int) -> Floats:
    """Return the edges of about so many bars. Each holds equally many of any whole numbers."""
    size = max(abs(low), abs(high))
    if high - low <= 1e-9 * size:  # all the values are the same, so make room around them
        room = abs(high) / 2 or 1.0
        return np.linspace(low - room, high + room, MOST_BARS)
    if are_whole and high - low < 1e9:
        step = (high - low) // bars + 1
        return np.arange(low - 0.5, high + step, step)
    return np.linspace(low, high, bars + 1)


def shares_between(histogram: Histogram, edges: Floats, with_zero: bool, rounded: bool) -> Floats:
    """Return the share of all the values that lies between each two edges.

    `rounded` values stand for buckets. Each is spread over its bucket, or else a bar that happened
    to hold one bucket more than its neighbour would stand out.
    """
    kept = (histogram.values != 0) | with_zero
    values = histogram.values[kept]
    shares = histogram.counts[kept] / histogram.total
    if rounded:
        _, exponents = np.frexp(values)
        half_widths = np.ldexp(RELATIVE_ERROR, exponents - 1)
        half_widths[values <= 0] = 0.0
        outermost = (PIECES - 1) / PIECES
        offsets = np.linspace(-outermost, outermost, PIECES)
        pieces = values[:, None] + half_widths[:, None] * offsets
        on_scale = (values <= edges[-1]).repeat(PIECES)
        values = np.clip(pieces.ravel(), edges[0], edges[-1])
        shares = shares.repeat(PIECES) * on_scale / PIECES
    return np.histogram(values, edges, weights=shares)[0]
