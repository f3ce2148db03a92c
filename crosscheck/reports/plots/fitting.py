"""The plots of a fit and of a validation."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from crosscheck.metrics.table import is_share, label_of
from crosscheck.reports.html.page import Plot
from crosscheck.reports.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PERCENT,
    add_legend,
    make_plot,
)
from crosscheck.statistics.estimates import Estimate
from crosscheck.streams import parse
from crosscheck.studies.fitting.distributions import FittedDistribution
from crosscheck.studies.fitting.results import Fit, Validation

MOST_FAMILIES = 4  # that are compared
PALE_RED = "#f6d5d5"


def finish_day_axes(axes: Axes, starts: Sequence[str]) -> None:
    """Mark the axis with the times at which some of the periods start, and add the legend."""
    stride = math.ceil(len(starts) / 9)
    axes.set_xticks(range(0, len(starts), stride), starts[::stride])
    axes.set_xlim(0, len(starts))
    axes.set_ylim(0)
    add_legend(axes)


def draw_logged_values(axes: Axes, estimates: Sequence[Estimate | None], label: str) -> None:
    """Draw the log's value in the middle of each period, with its interval over days."""
    rows = [(each.mean, each.low, each.high) if each else (None,) * 3 for each in estimates]
    means, lows, highs = np.array(rows, np.float64).T
    margins = [means - lows, highs - means]
    middles = np.arange(len(means)) + 0.5
    axes.errorbar(middles, means, margins, fmt="o", color=INK, ms=3, elinewidth=0.8, label=label)


def plot_arrivals(fit: Fit) -> Plot:
    """Plot the scenario's arrivals in each period, stacked by class, beside the log's."""
    edges = np.arange(len(fit.periods) + 1) * fit.scenario["periods"]["length"]
    lengths = np.diff(np.minimum(edges, fit.scenario["close_at"]))

    def draw(axes: Axes) -> None:
        bottom = np.zeros(len(lengths))
        for index, job_class in enumerate(fit.periods[0].rates):
            top = bottom + lengths * [period.rates[job_class] for period in fit.periods]
            colour = COLOURS[index % len(COLOURS)]
            label = None  # once the colours repeat, a legend would mislead
            if index < len(COLOURS):
                label = job_class.lstrip("_") or "scenario"
            axes.stairs(top, baseline=bottom, fill=True, color=colour, alpha=0.45, label=label)
            bottom = top
        draw_logged_values(axes, [period.arrivals for period in fit.periods], "log")
        finish_day_axes(axes, [period.start for period in fit.periods])

    return make_plot("Arrivals in each period", "Bars are 95% intervals over the log's days.", draw)


def plot_staffing(fit: Fit) -> Plot:
    def draw(axes: Axes) -> None:
        servers = [period.servers for period in fit.periods]
        axes.stairs(servers, fill=True, color=PALE_BLUE, label="scenario")
        if fit.periods[0].seen is not None:
            seen = [period.seen or 0 for period in fit.periods]
            axes.stairs(seen, baseline=None, color=GREY, linestyle="--", label="seen at all")
        if fit.periods[0].on_duty:
            draw_logged_values(axes, [period.on_duty for period in fit.periods], "on duty")
        finish_day_axes(axes, [period.start for period in fit.periods])

    caption = (
        "Those on duty are the ones at hand for a job. A roster must add breaks and other work."
    )
    return make_plot("Servers in each period", caption, draw)


def plot_survival(fitted: FittedDistribution, title: str, unit: str) -> list[Plot]:
    """Plot the log's survival curve beside the fitted one, and the best families' errors."""
    count = len(fitted.times)
    if fitted.censored:  # the end of such a curve rests on very few jobs
        count = max(int(count * 0.97), 1)
    times = np.array(fitted.times[:count])
    survival = np.array(fitted.above[:count])
    first_in_last_percent = np.count_nonzero(survival > 0.01)
    end = times[min(int(first_in_last_percent), count - 1)] or 1

    errors = {}
    for candidate in fitted.candidates[:MOST_FAMILIES]:
        # A time that was logged to the nearest second stands for the half second after it too.
        ended = parse(candidate.distribution).cdf(times + fitted.half)
        errors[candidate.family] = 1 - ended - survival

    def draw_survival(axes: Axes) -> None:
        label = "log (Kaplan-Meier)" if fitted.censored else "log"
        axes.step(np.append(0, times), np.append(1, survival), where="post", color=INK, label=label)
        grid = np.linspace(0, end, 400)
        fitted_survival = 1 - parse(fitted.distribution).cdf(grid)
        axes.plot(grid, fitted_survival, color=ORANGE, label=fitted.family)
        axes.set_ylim(0, 1.02)
        finish(axes)

    def draw_errors(axes: Axes) -> None:
        axes.axhline(0, color=INK, linewidth=0.8)
        for family, error in errors.items():
            axes.plot(times, error, label=family, linewidth=1.2)
        finish(axes)

    def finish(axes: Axes) -> None:
        axes.set_xlim(0, end)
        axes.set_xlabel(unit)
        axes.yaxis.set_major_formatter(PERCENT)
        add_legend(axes)

    plots = [make_plot(f"{title}: the share that lasts longer", "", draw_survival)]
    if errors:
        caption = "The family's share, less the log's."
        plots.append(make_plot("How far each family is off", caption, draw_errors))
    return plots


def plot_by_period(result: Validation, metric: str) -> Plot:
    """Plot a metric over the day as it was observed, predicted and replayed."""
    names = [f"period.{period}.{metric}" for period, _ in enumerate(result.periods, 1)]
    missed = [index for index, name in enumerate(names) if name in result.misses]
    simulated = [("predicted", result.predicted, BLUE)]
    if metric != "arrivals":  # a replay has the log's own
        simulated.append(("replayed", result.replayed, ORANGE))

    def draw(axes: Axes) -> None:
        for label, metrics, colour in simulated:
            values = np.array([metrics.get(name) for name in names], np.float64)
            axes.stairs(values, baseline=None, color=colour, linewidth=1.5, label=label)
        observed = [result.intervals["observed"].get(name) for name in names]
        draw_logged_values(axes, observed, "observed")
        for index in missed:
            axes.axvspan(index, index + 1, color=PALE_RED, zorder=0, linewidth=0)
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
            axes.set_ylim(top=min(axes.get_ylim()[1], 1.02))
        finish_day_axes(axes, result.periods)

    caption = "The prediction misses in the shaded periods." if missed else ""
    return make_plot(label_of(metric), caption, draw)
