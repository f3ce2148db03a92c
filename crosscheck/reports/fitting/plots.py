"""The plots of a fit and of a validation."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from crosscheck.metrics.table import is_share, label_of
from crosscheck.reports.drawing import BLUE, COLOURS, INK, ORANGE, PALE, PERCENT, SOFT, legend, plot
from crosscheck.reports.page import Plot
from crosscheck.statistics.estimates import Estimate
from crosscheck.streams import parse
from crosscheck.studies.fitting.distributions import FittedDistribution
from crosscheck.studies.fitting.results import Fit, Validation


def _day_axis(axes: Axes, starts: Sequence[str]) -> None:
    every = math.ceil(len(starts) / 9)
    axes.set_xticks(range(0, len(starts), every), starts[::every])
    axes.set_xlim(0, len(starts))
    axes.set_ylim(0)
    legend(axes)


def _points(axes: Axes, estimates: Sequence[Estimate | None], label: str) -> None:
    """Draw the log's value in the middle of each period, with its interval over days."""
    means = np.array([e and e.mean for e in estimates], np.float64)
    margins = np.array([e and e.margin for e in estimates], np.float64)
    places = np.arange(len(means)) + 0.5
    axes.errorbar(places, means, margins, fmt="o", color=INK, ms=3, elinewidth=0.8, label=label)


def arrivals(fit: Fit) -> Plot:
    length, span = fit.scenario["periods"]["length"], fit.scenario["close_at"]
    lengths = np.diff(np.minimum(np.arange(len(fit.periods) + 1) * length, span))

    def draw(axes: Axes) -> None:
        below = np.zeros(len(lengths))
        for place, name in enumerate(fit.periods[0].rates):
            above = below + lengths * [period.rates[name] for period in fit.periods]
            label = (name.lstrip("_") or "scenario") if place < len(COLOURS) else None
            colour = COLOURS[place % len(COLOURS)]
            axes.stairs(above, baseline=below, fill=True, color=colour, alpha=0.45, label=label)
            below = above
        _points(axes, [period.arrivals for period in fit.periods], "log")
        _day_axis(axes, [period.start for period in fit.periods])

    return plot("Arrivals in each period", "Bars are 95% intervals over the log's days.", draw)


def staffing(fit: Fit) -> Plot:
    def draw(axes: Axes) -> None:
        axes.stairs(
            [period.servers for period in fit.periods], fill=True, color=PALE, label="scenario"
        )
        if fit.periods[0].seen is not None:
            seen = [period.seen or 0 for period in fit.periods]
            axes.stairs(seen, baseline=None, color=SOFT, linestyle="--", label="seen at all")
        if fit.periods[0].on_duty:
            _points(axes, [period.on_duty for period in fit.periods], "on duty")
        _day_axis(axes, [period.start for period in fit.periods])

    caption = (
        "Those on duty are the ones at hand for a job. A roster must add breaks and other work."
    )
    return plot("Servers in each period", caption, draw)


def curves(chosen: FittedDistribution, title: str, unit: str) -> list[Plot]:
    """Return the log's curve beside the chosen one, and how far the best families are off."""
    times, above = np.array(chosen.times), np.array(chosen.above)
    shown = max(int(len(times) * (0.97 if chosen.censored else 1)), 1)
    times, above = times[:shown], above[:shown]
    end = times[min(int((above > 0.01).sum()), shown - 1)] or 1
    # A time that was logged to the nearest second stands for the half second after it too.
    gaps = {
        c.family: 1 - parse(c.distribution).cdf(times + chosen.half) - above
        for c in chosen.candidates[:4]
    }

    def survival(axes: Axes) -> None:
        grid = np.linspace(0, end, 400)
        label = "log (Kaplan-Meier)" if chosen.censored else "log"
        axes.step(np.append(0, times), np.append(1, above), where="post", color=INK, label=label)
        axes.plot(grid, 1 - parse(chosen.distribution).cdf(grid), color=ORANGE, label=chosen.family)
        axes.set_ylim(0, 1.02)
        finish(axes)

    def errors(axes: Axes) -> None:
        axes.axhline(0, color=INK, linewidth=0.8)
        for family, gap in gaps.items():
            axes.plot(times, gap, label=family, linewidth=1.2)
        finish(axes)

    def finish(axes: Axes) -> None:
        axes.set_xlim(0, end)
        axes.set_xlabel(unit)
        axes.yaxis.set_major_formatter(PERCENT)
        legend(axes)

    found = [plot(f"{title}: the share that lasts longer", "", survival)]
    if gaps:
        found.append(
            plot("How far each family is off", "The family's share, less the log's.", errors)
        )
    return found


def by_period(result: Validation, metric: str) -> Plot:
    names = [f"period.{k + 1}.{metric}" for k in range(len(result.periods))]

    def draw(axes: Axes) -> None:
        for label, metrics, colour in (
            ("predicted", result.predicted, BLUE),
            ("replayed", result.replayed, ORANGE),
        ):
            if label == "predicted" or metric != "arrivals":
                values = np.array([metrics.get(name) for name in names], np.float64)
                axes.stairs(values, baseline=None, color=colour, linewidth=1.5, label=label)
        _points(axes, [result.intervals["observed"].get(name) for name in names], "observed")
        for place, name in enumerate(names):
            if name in result.misses:
                axes.axvspan(place, place + 1, color="#f6d5d5", zorder=0, linewidth=0)
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
            axes.set_ylim(top=min(axes.get_ylim()[1], 1.02))
        _day_axis(axes, result.periods)

    missed = any(name in result.misses for name in names)
    return plot(label_of(metric), "The prediction misses in the shaded periods." * missed, draw)
