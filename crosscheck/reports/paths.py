"""The two twins' sample paths, one drawn over the other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.errors import Halted
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import SamplePath
from crosscheck.reports.clock_times import mark_times, wall_clock
from crosscheck.reports.drawing import ORANGE, PALE, legend, plot
from crosscheck.reports.page import Block, Text
from crosscheck.reports.stretches import stretch
from crosscheck.reports.words import sentences

MOST_EVENTS = 20_000


def sample_paths(model: Model[Any], where: str = "") -> Block:
    """Run the start of a scenario on both twins, and draw one path over the other."""
    how = model.views.plot_series()
    try:
        short = eventful(model)
        paths = [
            short.views.plot_series().path(stretch(short, twin)) for twin in ("processes", "events")
        ]
    except Halted as error:
        return Text(f"The twins' paths are not drawn: {error}.")
    parting = first_difference(*paths)

    def draw(axes: Axes) -> None:
        looks = [("SimPy processes", PALE, 4.0), ("Event scheduling", "#083d66", 0.9)]
        for path, (twin, colour, width) in zip(paths, looks, strict=True):
            axes.step(path.times, path.values, where="post", color=colour, lw=width, label=twin)
        if parting is not None:
            axes.axvline(parting, color=ORANGE, linestyle="--", label="First difference")
        axes.set(xlabel=how.clock, ylabel=how.state, xmargin=0.005)
        mark_times(axes, wall_clock(model.scenario))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        legend(axes)

    if parting is None:
        finding = "The paths are equal, so the thin line lies on the thick one."
    else:
        finding = f"The paths part at time {parting:.10g}."
    caption = f"Each twin ran the start of the scenario{where} on the same random numbers."
    return plot("The twins' sample paths", sentences(caption, finding), draw, wide=True)


def eventful(model: Model[Any]) -> Model[Any]:
    """Return a stretch in which something happens, even if the run begins with a quiet night."""
    enough = events = model.views.plot_series().events
    while events < MOST_EVENTS and len(stretch(model.shortened(events), "events")) < enough / 8:
        if model.shortened(events).scenario == model.scenario:
            break
        events *= 2
    return model.shortened(events)


def first_difference(one: SamplePath, other: SamplePath) -> float | None:
    times = np.union1d(one.times, other.times)
    left, right = (p.values[np.searchsorted(p.times, times, "right") - 1] for p in (one, other))
    differing = times[left != right]
    return float(differing[0]) if len(differing) else None
