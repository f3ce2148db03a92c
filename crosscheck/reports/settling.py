"""The warm-up path: how a system's state settles after the start, averaged over several runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import SamplePath
from crosscheck.reports.clock_times import WallClock, mark_times, wall_clock
from crosscheck.reports.drawing import BLUE, INK, ORANGE, PALE, legend, plot
from crosscheck.reports.page import Block, Plot, Text
from crosscheck.reports.stretches import stretch
from crosscheck.reports.words import figure, sentences
from crosscheck.streams.distribution import Floats
from crosscheck.studies.experiments.result import Warmup

RECORDS = 60_000  # in all the runs together
MOST_RUNS = 20
STEPS = 150


def warmup_path(model: Model[Any], exact: float | None = None, where: str = "") -> list[Block]:
    """Plot the mean state from time 0, with the warm-up's end and the `exact` long-run mean."""
    if not model.settles:
        return []
    how, warmup = model.views.plot_series(), getattr(model.scenario, "warmup", 0.0)
    try:
        paths = runs(covering(model, 2 * warmup))
    except InputError as error:
        return [Text(f"The warm-up path is not drawn: {error}.")]
    end = min(path.times[-1] for path in paths)
    if not end > 0:
        return []
    times = np.linspace(0, end, STEPS + 1)
    area = np.mean([path.area(times) for path in paths], axis=0)
    caption = sentences(
        f"{how.state} up to time {figure(end)}{where}, averaged over {counted(len(paths), 'run')}.",
        f"The averages on this page leave out the time before {figure(warmup)}."
        if warmup
        else "No warm-up is left out of the averages on this page.",
    )
    means, clock = np.diff(area) / np.diff(times), wall_clock(model.scenario)
    return [settling(how.state, times, means, warmup, exact, caption, clock)]


def chosen_warmup(found: Warmup, exact: float | None, where: str) -> list[Block]:
    """Plot the path from which an experiment chose its own warm-up."""
    choice = "chose to leave out" if found.settled else "found no steady state, and leaves out"
    caption = (
        f"Jobs in the system{where}, averaged over {counted(found.replications, 'run')}. "
        f"The rule MSER-5 {choice} the time before {figure(found.time)}."
    )
    times = np.array([0.0, *found.times])
    areas = np.concatenate([[0.0], np.cumsum(np.diff(times) * found.path)])
    if not times[-1] > 0:
        return [Text(caption)]
    # A short warm-up would be lost at the edge of the whole run.
    last = min(max(int(np.searchsorted(times, 10 * found.time)), STEPS), len(found.times))
    even = np.linspace(0, times[last], min(last, 2 * STEPS) + 1)
    means = np.diff(np.interp(even, times, areas)) / np.diff(even)
    return [settling("Jobs in the system", even, means, found.time, exact, caption)]


def settling(
    state: str,
    times: Floats,
    means: Floats,
    warmup: float,
    exact: float | None,
    caption: str,
    clock: WallClock | None = None,
) -> Plot:
    """Plot the `means` between evenly spaced `times`."""

    def draw(axes: Axes) -> None:
        running = np.cumsum(means) / np.arange(1, len(times))
        axes.stairs(means, times, baseline=0, fill=True, color=PALE, label="Mean at that time")
        axes.plot(times[1:], running, color=BLUE, label="Mean since time 0")
        if exact is not None:
            axes.axhline(exact, color=INK, lw=1, ls="--", label="Exact long-run mean")
        if 0 < warmup <= times[-1]:
            axes.axvline(warmup, color=ORANGE, label="End of the warm-up")
        axes.set(xlabel="Time", ylabel=state, xlim=(0, times[-1]))
        mark_times(axes, clock)
        legend(axes)

    return plot("The warm-up path", caption, draw, wide=True, height=2.6)


def covering(model: Model[Any], time: float) -> Model[Any]:
    """Return a stretch that reaches a time, or else the longest that is cheap."""
    events = min(10 * model.views.plot_series().events, RECORDS // 2)
    while events < RECORDS and (model.shortened(events).scenario.stop_at or time) < time:
        events *= 2
    return model.shortened(min(events, RECORDS))


def runs(short: Model[Any]) -> list[SamplePath]:
    paths: list[SamplePath] = []
    records = 0
    while records < RECORDS and len(paths) < MOST_RUNS:
        rows = stretch(short, "events", replication=len(paths))
        records += len(rows) + 20 * len(short.inputs()) + short.length.setup_cost() // 50
        paths.append(short.views.plot_series().path(rows))
    return paths
