"""`replay`."""

import math
import os
from contextlib import suppress
from typing import Any

from crosscheck import limits
from crosscheck.arguments import is_number, whole
from crosscheck.disk.writing import refuse_unwritable
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.reports.clock_times import WallClock, wall_clock
from crosscheck.reports.tables import render_lines
from crosscheck.reports.text.replay import replay_table
from crosscheck.runs.event_lists import EventListLike
from crosscheck.runs.replaying import Steps, replay_model
from crosscheck.scenarios.loading import ScenarioLike, load_model

FEW = 30  # steps by default, unless they are for a page


class Replay(Steps):
    """A run's `steps`, each with a `time`, an `event`, what it `changed` and what is `pending`."""

    def __repr__(self) -> str:
        return "\n".join(
            [*map(str, render_lines(replay_table(self))), "", self.halted or self.ending]
        )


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
    most = FEW if report is None else limits.STEPS
    events = most if events is None else whole("events", events, 1, limits.STEPS)
    job = None if job is None else whole("job", job, 1, int(limits.EVENTS))
    model = load_model(scenario, keys)
    start = time_from(start, wall_clock(model.scenario))
    if start and not model.settles:
        raise InputError("from: every project starts at 0, so choose one by its number, with job")
    if report is not None:
        refuse_unwritable(model, report)
        job = job if model.settles else job or 1  # each project starts the clock again
    found = replay_model(model, start, events, job, event_list, progress)
    if report is not None:
        from crosscheck.reports.pages.replay import write_replay_report

        whole_run = found
        if job and found.steps and model.settles:  # The page shows that time's other jobs too.
            span = found.steps[0].time, found.steps[-1].time
            whole_run = replay_model(
                model, span[0], limits.STEPS, None, event_list, progress, span[1]
            )
        write_replay_report(model, whole_run, job, report)
    return Replay(**vars(found))


def time_from(start: float | str, clock: WallClock | None) -> float:
    with suppress(ValueError, OverflowError):
        if clock and isinstance(start, str) and ":" in start and "-" not in start:
            return clock.first_at(start)
        if (isinstance(start, str) or is_number(start)) and 0 <= float(start) < math.inf:
            return float(start)
    needs = "" if clock else " if the scenario has time_unit and clock_start"
    raise InputError(f"from: found {start!r}; it must be a time from 0, or such as 09:30{needs}")
