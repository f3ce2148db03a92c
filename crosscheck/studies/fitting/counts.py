"""What a report by interval can show, and what must be assumed to fit a scenario to one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from crosscheck.logs import Trace
from crosscheck.logs.durations import MILLISECONDS, Floats
from crosscheck.studies.fitting.day import Day, find_opening_hours
from crosscheck.studies.fitting.jobs import base_metric

Value = TypeVar("Value")

SHOWN = ("arrivals", "service_time")
SHORTEST_PERIOD = 1 / 4  # of an hour, unless the user asks for less


def only_shown(metrics: Mapping[str, Value]) -> dict[str, Value]:
    """Keep the metrics that a report shows. It does not show that nobody abandoned, for one."""
    return {name: value for name, value in metrics.items() if base_metric(name) in SHOWN}


def minutes_in_interval(report: Trace) -> float:
    assert report.interval
    assert report.unit
    return round(report.interval * MILLISECONDS[report.unit] / MILLISECONDS["minutes"], 6)


def suits_period(interval: float, period_length: float) -> bool:
    """Say whether a period is made of whole intervals, so that the report gives its count."""
    intervals = period_length / interval
    return math.isclose(intervals, round(intervals))


def find_day(
    report: Trace,
    arrivals: Floats,
    hour: float,
    start: float | None,
    period_length: float | None,
    scale: float,
) -> Day:
    """Find the working day, whose periods by default are the report's own intervals."""
    assert report.interval
    interval = report.interval * scale
    if period_length is None:
        intervals = SHORTEST_PERIOD * hour / interval
        period_length = interval * math.ceil(intervals - 1e-9)
    if start is not None:
        return find_opening_hours(arrivals, hour, start, period_length)
    # Hours that run from 8:30 to 9:30 are moved to 8:00 while the day is found, and then back.
    second = hour / 3600
    first_second = round(report.first_interval * scale / second)
    seconds_in_interval = round(interval / second)
    shift = first_second % seconds_in_interval * second
    day = find_opening_hours(arrivals - shift, hour, None, period_length)
    return replace(day, start=day.start + shift)


def assumptions_of_fit(report: Trace) -> list[str]:
    assumptions = [
        f"the report only counts the jobs of every {minutes_in_interval(report):g} minutes, so "
        "within each period they are assumed to arrive at random (Poisson), at a steady rate"
    ]
    if report.services is not None:
        assumptions.append(
            "the report has only means of the service times, so their shape is assumed to be "
            "exponential, as in Erlang's formulas; times that vary less would give shorter waits"
        )
    assumptions.append(
        "nothing is read of waits, abandonment or staff, so the scenario's waits are unchecked"
    )
    return assumptions


def limits_of_validation(report: Trace) -> list[str]:
    judged = "its counts" if report.services is None else "its counts and mean service times"
    return [
        f"this is a report by interval, so only {judged} are judged, and nothing is replayed. "
        "It says nothing here of waits, abandonment, staff, the shape of the service times, or "
        "how jobs arrive within an interval"
    ]
