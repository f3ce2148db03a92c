"""Writing the records of a run. docs/pathway-rules.md has the table of their fields."""

import math
from typing import Final, final

from mypy_extensions import i64

from events.clock import Simulation
from events.pathways.job import Job
from events.pathways.plan import Plan
from events.records import RecordWriter

# The codes of the `event` field. Those from 0 to 3 are the outcomes, in `statistics`.
ARRIVE: Final = 4
START: Final = 5
REQUEST: Final = 6
GRANT: Final = 7
GIVE_UP: Final = 8
PREEMPT: Final = 9
RELEASE: Final = 10
DELAY: Final = 11
WAKE: Final = 12
TAKE: Final = 13
PUT: Final = 14
TAKEN: Final = 15
STORED: Final = 16
ASSIGN: Final = 17
MEASURE: Final = 18
SHIFT: Final = 19

BLANK: Final = math.nan  # stands for an empty field, since no record holds a NaN


@final
class Recorder:
    """Numbers the records, and lays out their fields. A run that keeps no records has none."""

    def __init__(self, clock: Simulation, writer: RecordWriter, plan: Plan) -> None:
        self.clock: Final = clock
        self.writer: Final = writer
        self.count: i64 = 0
        # The `place` field counts through the resources, stocks, variables and measures in turn.
        self.first_stock: Final[i64] = len(plan.resources)
        self.first_variable: Final[i64] = self.first_stock + len(plan.stocks)
        self.first_measure: Final[i64] = self.first_variable + len(plan.variables)

    def write(
        self,
        event: i64,
        job: Job | None,
        line: i64 = 0,
        place: i64 = -1,
        request: i64 = 0,
        amount: float = BLANK,
        value: float = BLANK,
        due: float = BLANK,
        arrival: float = BLANK,
        time_in_queue: float = BLANK,
    ) -> None:
        """Write one record. A field that is not given is left empty."""
        writer = self.writer
        self.count += 1
        writer.write_integer(self.count)
        writer.write_float(self.clock.now)
        if job is None:
            writer.write_blank()
            writer.write_blank()
        else:
            writer.write_integer(job.number)
            writer.write_integer(job.pathway.index)
        writer.write_integer(event)
        write_optional_integer(writer, line, blank=0)
        write_optional_integer(writer, place, blank=-1)
        write_optional_integer(writer, request, blank=0)
        write_optional_float(writer, amount)
        write_optional_float(writer, value)
        write_optional_float(writer, due)
        write_optional_float(writer, arrival)
        write_optional_float(writer, time_in_queue)
        writer.end_record()


def write_optional_integer(writer: RecordWriter, number: i64, blank: i64) -> None:
    if number == blank:
        writer.write_blank()
    else:
        writer.write_integer(number)


def write_optional_float(writer: RecordWriter, value: float) -> None:
    if math.isnan(value):
        writer.write_blank()
    else:
        writer.write_float(value)
