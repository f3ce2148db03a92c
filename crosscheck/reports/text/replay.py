"""A replay as a table: the clock, the state and the event list, event by event."""

from crosscheck.formatting import number, some
from crosscheck.reports.tables import Line, Table
from crosscheck.runs.replaying import Event, Step, Steps

MOST_SHOWN = 6  # changes, and pending events, at one step


def describe_event(event: Event | Step) -> str:
    """Return an event's name and whom it concerns, such as `completion (job 3, server 1)`."""
    details = []
    for key, value in event.about.items():
        details.append(value if isinstance(value, str) else f"{key} {value}")
    return f"{event.event} ({', '.join(details)})" if details else event.event


def replay_table(replay: Steps) -> Table:
    # The replay of one job has only the steps that concern it, and the start is not one.
    steps = replay.steps if replay.job else [replay.start, *replay.steps]
    rows: list[Line] = []
    for step in steps:
        rows.append([number(step.time, digits=8), "event", describe_event(step)])
        if step.changed:
            rows.append(["", "changed", some(step.changed, MOST_SHOWN, "; ")])
        pending = [f"{event.event} at {number(event.time, digits=8)}" for event in step.pending]
        rows.append(["", "pending", some(pending, MOST_SHOWN) or "nothing"])
    return Table(["time", "", ""], rows, left=3)
