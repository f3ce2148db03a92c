"""The record of a job's visit to a station."""

from typing import Any, ClassVar, NamedTuple

from crosscheck.models.base.records import RecordFormat, field_names

OUTCOMES = ("completed", "rejected", "balked", "abandoned", "unfinished", "preempted")
COMPLETED, REJECTED, BALKED, ABANDONED, UNFINISHED, PREEMPTED = range(len(OUTCOMES))


class VisitRecord(NamedTuple):
    """One visit, or one spell of service that a preemption ended. What never came is None."""

    job: int
    class_: int
    station: int
    server: Any
    arrival: float
    start: Any  # of its first spell of service
    departure: Any
    outcome: int
    work: Any  # the service time that it needs at speed 1
    resumed: Any  # the start of its latest spell of service
    finish: Any  # of its service, which comes before the departure if it is blocked


FIELDS = field_names(VisitRecord)
OUTCOME_FIELD = FIELDS.index("outcome")


class VisitRecords(RecordFormat):
    row_type = VisitRecord
    whole_numbers = ("job", "server")
    instant = "departure"
    aliases: ClassVar = {"time": "departure", "class_": "class"}

    def is_listed(self, row: Any) -> Any:
        return row[OUTCOME_FIELD] != PREEMPTED
