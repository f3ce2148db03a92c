"""The sums that both queueing twins return, as plain dictionaries of this shape.

Everything here adds up over time, so the totals of a stretch of a run are a difference of two.
"""

from typing import TypedDict


class Tally(TypedDict):
    """Sums over some jobs or visits. The *measured* ones are those that warm-up leaves in."""

    completed: int
    rejected: int  # those that balked included
    balked: int
    abandoned: int
    unfinished: int
    measured_completed: int
    measured_rejected: int
    measured_abandoned: int
    queue_time: float  # this and the next two: over the measured that completed
    service_time: float
    blocked_time: float
    output: int  # completions that count toward throughput


class VisitTally(Tally):
    """The visits of one class to one station."""

    waited: int  # measured visits that were abandoned, or completed with start > arrival
    present_area: float  # job-time at the station after warm-up
    waiting_area: float  # the part of it spent waiting


class JobTally(Tally):
    """Whole jobs, by how their last visit ended, with times summed over all their visits."""

    on_target: int  # measured jobs that completed with a time in queue of at most the target


class PeriodTally(JobTally):
    """The jobs that arrived in one period of the day, and the whole system's time in it.

    `output` is by the time of completion. The areas and `span` start at warm-up.
    """

    span: float
    present_area: float
    waiting_area: float
    busy_area: float
    duty_area: float


class StationTotals(TypedDict):
    """One station. Times start at warm-up. The `server_` lists are empty under sharing."""

    visits: list[VisitTally]  # by class
    busy_times: list[float]  # time with exactly 0, 1, ... all servers busy
    duty_area: float  # on-duty server time, overtime included
    server_busy: list[float]
    server_completed: list[int]  # measured visits, credited to the server that finished them
    server_service: list[float]  # their service time


class Totals(TypedDict):
    end_time: float
    span: float  # from warm-up to the end, or 0
    last_arrival: float
    jobs: list[JobTally]  # by class
    stations: list[StationTotals]
    periods: list[PeriodTally]  # empty without periods
    samples: int
    sampled_jobs: int  # the sum of the numbers in the system that the samples saw
