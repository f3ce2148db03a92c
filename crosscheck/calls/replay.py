"""The call `replay`, which steps through a run."""

import math
import os
from contextlib import suppress
from typing import Any

from crosscheck import limits
from crosscheck.arguments import is_number, whole
from crosscheck.disk.outputs import check_outputs
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.reports.clock_times import WallClock, wall_clock
from crosscheck.reports.tables import render_lines
from crosscheck.reports.text.replay import replay_table
from crosscheck.runs.event_lists import EventListLike
from crosscheck.runs.replaying import Steps, replay_model
from crosscheck.scenarios.loading import ScenarioLike, load_model

DEFAULT_EVENTS = 30  # unless they are for a page


class Replay(Steps):
    """A run's `steps`, each with a `time`, an `event`, what it `changed` and what is `pending`."""

    def __repr__(self) -> str:
        lines = map(str, render_lines(replay_table(self)))
        return "\n".join([*lines, "", self.halted or self.ending])


def replay(
    scenario: ScenarioLike,
    /,
    *,
    start: float | str = 0.0,
    events: int | None = None,
    job: int | None = None,
    event_list: EventListLike = None,
    report: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Replay:
    """Step through so many `events` of a run from the time `start`, or those of one `job`.

    `report` is the path of a page that plays them, and by default the whole run or the first
    project. `start` may be a time of day, such as "09:30", if the scenario has a `clock_start`.
    """
    if events is not None:
        events = whole("events", events, 1, limits.STEPS)
    else:
        events = DEFAULT_EVENTS if report is None else limits.STEPS
    if job is not None:
        job = whole("job", job, 1, int(limits.EVENTS))
    model = load_model(scenario, keys)
    start = read_start(start, wall_clock(model.scenario))
    has_projects = not model.settles  # Each project starts the clock again.
    if start and has_projects:
        raise InputError("from: every project starts at 0, so choose one by its number, with job")
    check_outputs(model.files(), report=report)
    if report is not None and has_projects and job is None:
        job = 1
    result = replay_model(model, start, events, job, event_list, progress)
    if report is not None:
        from crosscheck.reports.pages.replay import write_replay_report

        shown = result
        if job and result.steps and not has_projects:  # The page shows the other jobs too.
            first, last = result.steps[0].time, result.steps[-1].time
            shown = replay_model(model, first, limits.STEPS, None, event_list, progress, until=last)
        write_replay_report(model, shown, job, report)
    return Replay(**vars(result))


def read_start(start: float | str, clock: WallClock | None) -> float:
    """Return the simulated time that a number, or a time of day such as "09:30", stands for."""
    with suppress(ValueError, OverflowError):
        if clock and isinstance(start, str):
            is_time_of_day = ":" in start and "-" not in start
            if is_time_of_day:
                return clock.first_at(start)
        if isinstance(start, str) or is_number(start):
            time = float(start)
            if 0 <= time < math.inf:
                return time
    needs = "" if clock else " if the scenario has time_unit and clock_start"
    raise InputError(f"from: found {start!r}; it must be a time from 0, or such as 09:30{needs}")
