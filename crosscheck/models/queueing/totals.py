"""The sums that both queueing twins return, as plain dictionaries of this shape.

All but the MAXIMA add up over time. So the totals of a stretch of a run, such as a batch, are those
at its end less those at its start.
"""

from typing import TypedDict

MAXIMA = ("longest_queue_time", "most_waiting")


class Tally(TypedDict):
    """Sums over some jobs or visits. The *measured* ones are those that the warm-up leaves in."""

    completed: int
    rejected: int  # those that balked included
    balked: int
    abandoned: int
    unfinished: int
    measured_completed: int
    measured_rejected: int
    measured_abandoned: int
    measured_unfinished: int  # before the run is over: the measured that are present
    queue_time: float  # this and the next two: over the measured that completed
    service_time: float
    blocked_time: float
    longest_queue_time: float  # among the measured that completed, or 0
    abandoned_queue_time: float  # over the measured that abandoned
    output: int  # completions that count toward throughput


class VisitTally(Tally):
    """The visits of one class to one station."""

    admitted: int  # measured visits, unfinished ones included
    delayed: int  # those of them whose start is not their arrival
    most_waiting: int
    present_area: float  # job-time at the station after warm-up
    waiting_area: float  # the part of it spent waiting


class JobTally(Tally):
    """Whole jobs, by how their last visit ended, with times summed over all their visits."""

    on_target: int  # measured jobs that completed with a time in queue of at most the target
    jobs_waited: int  # measured jobs that completed or abandoned with a time in queue above 0


class ClassTally(JobTally):
    most_waiting: int  # at all stations together


class PeriodTally(JobTally):
    """The jobs that arrived in one period of the day, and the whole system's time in it.

    `output` is by the time of completion. The areas and `span` start at warm-up.
    """

    span: float
    most_waiting: int  # in the whole system
    present_area: float
    waiting_area: float
    busy_area: float
    duty_area: float


class StationTotals(TypedDict):
    """One station. Times start at warm-up. The `server_` lists are empty under sharing.

    With unlimited servers they are too, and so is `busy_times`, and `duty_area` is 0. Such a
    station adds nothing to a period's `busy_area` or `duty_area`.
    """

    visits: list[VisitTally]  # by class
    most_waiting: int  # of all classes together
    busy_times: list[float]  # time with exactly 0, 1, ... all servers busy
    duty_area: float  # on-duty server time, overtime included
    server_busy: list[float]
    server_completed: list[int]  # measured visits, credited to the server that finished them
    server_service: list[float]  # their service time


class Totals(TypedDict):
    end_time: float
    span: float  # from warm-up to the end, or 0
    last_arrival: float
    most_waiting: int  # in the whole system
    jobs: list[ClassTally]
    stations: list[StationTotals]
    periods: list[PeriodTally]  # empty without periods
    samples: int
    sampled_jobs: int  # the sum of the numbers in the system that the samples saw
