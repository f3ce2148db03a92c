"""The call `transient`, which follows a queue from its start."""

import os
from typing import Any

from crosscheck.disk.outputs import check_outputs
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.studies.transients import Transient, estimate_transient


def transient(
    scenario: ScenarioLike,
    /,
    *,
    until: float | None = None,
    points: int = 20,
    replications: int = 1000,
    plot: str | os.PathLike[str] | None = None,
    event_list: EventListLike = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Transient:
    """Average the number in the system and of busy servers over replications, as time goes by.

    The state is read at 0 and at `points` even steps up to `until`, with the door left open. The
    overfull start has the scenario's `initial_jobs`, or else a backlog where jobs enter. `plot` is
    the path of a picture to write. `keys` are as in `load`.
    """
    model = load_model(scenario, keys, to_run=False)
    if plot is not None:
        from crosscheck.reports.plots.style import check_picture_format

        check_outputs(model.files(), plot=plot)
        check_picture_format(plot)
    result = estimate_transient(model, until, points, replications, event_list, progress)
    if plot is not None:
        from crosscheck.reports.plots.transients import save_transient_plot

        save_transient_plot(model.scenario, result, plot)
    return result
