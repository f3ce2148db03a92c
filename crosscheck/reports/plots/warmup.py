"""The warm-up path: how a system's state settles after the start, averaged over several runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import SamplePath
from crosscheck.reports.clock_times import WallClock, wall_clock
from crosscheck.reports.html.page import Block, Plot, Text
from crosscheck.reports.plots.sample_paths import collect_records
from crosscheck.reports.plots.style import (
    BLUE,
    INK,
    ORANGE,
    PALE_BLUE,
    add_legend,
    make_plot,
    mark_times_of_day,
)
from crosscheck.reports.wording import format_number
from crosscheck.streams.distribution import Floats
from crosscheck.studies.experiments.result import Warmup

RECORD_BUDGET = 60_000  # for all the runs together
MOST_RUNS = 20
STEPS = 150  # along the axis of time


def plot_warmup(model: Model[Any], exact: float | None = None, where: str = "") -> list[Block]:
    """Plot the mean state from time 0, with the warm-up's end and the `exact` long-run mean."""
    if not model.settles:
        return []
    state = model.views.plot_series().state
    warmup = getattr(model.scenario, "warmup", 0.0)
    try:
        paths = replicate_paths(shorten_to_time(model, 2 * warmup))
    except InputError as error:
        return [Text(f"The warm-up path is not drawn: {error}.")]
    end = min(path.times[-1] for path in paths)
    if not end > 0:
        return []

    times = np.linspace(0, end, STEPS + 1)
    areas = np.mean([path.area(times) for path in paths], axis=0)
    means = np.diff(areas) / np.diff(times)
    runs = counted(len(paths), "run")
    caption = f"{state} up to time {format_number(end)}{where}, averaged over {runs}."
    if warmup:
        caption += f" The averages on this page leave out the time before {format_number(warmup)}."
    else:
        caption += " No warm-up is left out of the averages on this page."
    return [plot_means(state, times, means, warmup, exact, caption, wall_clock(model.scenario))]


def plot_chosen_warmup(warmup: Warmup, exact: float | None, where: str) -> list[Block]:
    """Plot the path from which an experiment chose its own warm-up."""
    choice = "chose to leave out" if warmup.settled else "found no steady state, and leaves out"
    caption = (
        f"Jobs in the system{where}, averaged over {counted(warmup.replications, 'run')}. "
        f"The rule MSER-5 {choice} the time before {format_number(warmup.time)}."
    )
    times = np.array([0.0, *warmup.times])
    rectangles = np.diff(times) * warmup.path
    areas = np.concatenate([[0.0], np.cumsum(rectangles)])
    if not times[-1] > 0:
        return [Text(caption)]

    # A short warm-up would be lost at the edge of the whole run, so draw ten times its length.
    wanted = int(np.searchsorted(times, 10 * warmup.time))
    last = min(max(wanted, STEPS), len(warmup.times))
    steps = min(last, 2 * STEPS)
    even_times = np.linspace(0, times[last], steps + 1)
    even_areas = np.interp(even_times, times, areas)
    means = np.diff(even_areas) / np.diff(even_times)
    return [plot_means("Jobs in the system", even_times, means, warmup.time, exact, caption)]


def plot_means(
    state: str,
    times: Floats,
    means: Floats,
    warmup: float,
    exact: float | None,
    caption: str,
    clock: WallClock | None = None,
) -> Plot:
    """Plot the `means` between evenly spaced `times`, and their running mean."""

    def draw(axes: Axes) -> None:
        counts = np.arange(1, len(times))
        running_means = np.cumsum(means) / counts
        axes.stairs(means, times, baseline=0, fill=True, color=PALE_BLUE, label="Mean at that time")
        axes.plot(times[1:], running_means, color=BLUE, label="Mean since time 0")
        if exact is not None:
            axes.axhline(exact, color=INK, lw=1, ls="--", label="Exact long-run mean")
        if 0 < warmup <= times[-1]:
            axes.axvline(warmup, color=ORANGE, label="End of the warm-up")
        axes.set(xlabel="Time", ylabel=state, xlim=(0, times[-1]))
        mark_times_of_day(axes, clock)
        add_legend(axes)

    return make_plot("The warm-up path", caption, draw, wide=True, height=2.6)


def shorten_to_time(model: Model[Any], time: float) -> Model[Any]:
    """Return a short run that reaches a time, or else the longest that the budget allows."""
    events = min(10 * model.views.plot_series().events, RECORD_BUDGET // 2)
    while events < RECORD_BUDGET:
        short = model.shortened(events)
        stop_at = short.scenario.stop_at
        if not stop_at or stop_at >= time:
            return short
        events *= 2
    return model.shortened(RECORD_BUDGET)


def replicate_paths(short: Model[Any]) -> list[SamplePath]:
    """Return the sample paths of as many replications as the budget allows."""
    # Setting a run up takes time too, which is counted here as if it were records.
    stream_cost = 20 * len(short.inputs())
    setup_cost = stream_cost + short.length.setup_cost() // 50
    paths: list[SamplePath] = []
    spent = 0
    while spent < RECORD_BUDGET and len(paths) < MOST_RUNS:
        records = collect_records(short, "events", replication=len(paths))
        spent += len(records) + setup_cost
        paths.append(short.views.plot_series().path(records))
    return paths
