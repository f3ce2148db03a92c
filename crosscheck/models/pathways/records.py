"""The fields and codes of the records of pathways."""

from typing import Any, ClassVar, NamedTuple

from crosscheck.models.base.records import Labels, RecordFormat, field_names
from crosscheck.models.base.results import Row

OUTCOMES = ("completed", "rejected", "abandoned", "unfinished")
EVENTS = (
    *OUTCOMES,
    *("arrive", "start", "request", "grant", "give_up", "preempt", "release", "delay", "wake"),
    *("take", "put", "taken", "stored", "assign", "measure", "shift"),
)
COMPLETED, REJECTED, ABANDONED, UNFINISHED = range(4)
ARRIVE, START, REQUEST, GRANT, GIVE_UP, PREEMPT, RELEASE, DELAY, WAKE = range(4, 13)
TAKE, PUT, TAKEN, STORED, ASSIGN, MEASURE, SHIFT = range(13, 20)


class PathwayRecord(NamedTuple):
    """One thing that happened to a job or a resource. A field that does not apply is None."""

    order: int
    time: float
    job: Any
    pathway: Any
    event: int
    line: Any
    place: Any
    request: Any
    amount: Any
    value: Any
    due: Any
    arrival: Any
    time_in_queue: Any


FIELDS = field_names(PathwayRecord)
PATHWAY_FIELD = FIELDS.index("pathway")
EVENT_FIELD = FIELDS.index("event")


class PathwayRecords(RecordFormat):
    row_type = PathwayRecord
    whole_numbers = ("order", "job", "line", "request")
    instant = "order"
    aliases: ClassVar = {"departure": "time", "outcome": "event"}
    uncompared = ("order", "event", "line", "place", "request", "amount", "value", "due")

    def __init__(self, labels: Labels, background: list[bool]) -> None:
        super().__init__(labels)
        self.background = background  # of each pathway

    def is_compared(self, row: Row) -> bool:
        """A user's function records each job as it ends, background ones aside."""
        is_end = row[EVENT_FIELD] <= UNFINISHED
        return bool(is_end and not self.background[row[PATHWAY_FIELD]])
