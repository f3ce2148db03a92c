"""Short runs of the real twins, from which plots are drawn, and the plot of their two paths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.errors import Halted
from crosscheck.models.base.model import Model, advance_to
from crosscheck.models.base.results import Row
from crosscheck.models.base.views import SamplePath
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.html.page import Block, Text
from crosscheck.reports.plots.style import (
    ORANGE,
    PALE_BLUE,
    add_legend,
    make_plot,
    mark_times_of_day,
)
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.streams.distribution import Floats

# The length of a shortened run is only an estimate, and these two bound what it can cost.
MOST_RECORDS = 200_000
MOST_AT_START = 20_000

MOST_EVENTS = 20_000  # in the plot of the two paths
DARK_BLUE = "#083d66"


def collect_records(model: Model[Any], twin: str, replication: int = 0) -> list[Row]:
    """Return the records of a shortened model's run, or raise Halted if it is not short enough."""
    at_start = model.views.plot_series().at_start
    if at_start > MOST_AT_START:
        raise Halted(f"it starts with {at_start:,} jobs, users or activities, too many to draw")
    records: list[Row] = []

    def keep(record: Row) -> None:
        if len(records) == MOST_RECORDS:
            raise Halted(f"even a short stretch has more than {MOST_RECORDS:,} records")
        records.append(record)

    streams = model.streams(replication)
    if twin == "events":
        event_list = event_list_maker(None)()
        advance_to(model.event_twin(streams, keep, event_list))
    else:
        model.process_twin(streams, keep)
    return records


def plot_both_twins(model: Model[Any], where: str = "") -> Block:
    """Run the start of a scenario on both twins, and draw one's sample path over the other's.

    `where` names the design point in the caption, as in " at servers=4".
    """
    try:
        short = shorten_to_some_events(model)
        series = short.views.plot_series()
        by_processes = series.path(collect_records(short, "processes"))
        by_events = series.path(collect_records(short, "events"))
    except Halted as error:
        return Text(f"The twins' paths are not drawn: {error}.")
    differ_at = first_difference(by_processes, by_events)

    def draw(axes: Axes) -> None:
        for path, twin, colour, width in (
            (by_processes, "SimPy processes", PALE_BLUE, 4.0),
            (by_events, "Event scheduling", DARK_BLUE, 0.9),
        ):
            axes.step(path.times, path.values, where="post", color=colour, lw=width, label=twin)
        if differ_at is not None:
            axes.axvline(differ_at, color=ORANGE, linestyle="--", label="First difference")
        axes.set(xlabel=series.clock, ylabel=series.state, xmargin=0.005)
        mark_times_of_day(axes, wall_clock(model.scenario))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        add_legend(axes)

    if differ_at is None:
        finding = "The paths are equal, so the thin line lies on the thick one."
    else:
        finding = f"The paths part at time {differ_at:.10g}."
    method = f"Each twin ran the start of the scenario{where} on the same random numbers."
    return make_plot("The twins' sample paths", f"{method} {finding}", draw, wide=True)


def shorten_to_some_events(model: Model[Any]) -> Model[Any]:
    """Return a short run in which something happens, even if it begins with a quiet night."""
    events = model.views.plot_series().events
    enough_records = events / 8
    while events < MOST_EVENTS:
        short = model.shortened(events)
        records = collect_records(short, "events")
        is_whole_run = short.scenario == model.scenario
        if len(records) >= enough_records or is_whole_run:
            return short
        events *= 2
    return model.shortened(events)


def first_difference(one: SamplePath, other: SamplePath) -> float | None:
    """Return the first time at which two paths differ, if they ever do."""
    times = np.union1d(one.times, other.times)
    differing = times[values_at(one, times) != values_at(other, times)]
    return float(differing[0]) if len(differing) else None


def values_at(path: SamplePath, times: Floats) -> Floats:
    latest_steps = np.searchsorted(path.times, times, "right") - 1
    return path.values[latest_steps]
