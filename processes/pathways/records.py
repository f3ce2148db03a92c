"""The records of a run, with the codes and fields that docs/pathway-rules.md gives them."""

from collections.abc import Callable
from itertools import count
from typing import Any

import simpy

Record = Callable[[tuple[Any, ...]], object]

COMPLETED, REJECTED, ABANDONED, UNFINISHED = range(4)  # the outcomes: the ways that a job can end
ARRIVE, START, REQUEST, GRANT, GIVE_UP, PREEMPT, RELEASE, DELAY, WAKE = range(4, 13)
TAKE, PUT, TAKEN, STORED, ASSIGN, MEASURE, SHIFT = range(13, 20)


class Recorder:
    """Numbers and dates each record, and hands it to the caller as a plain tuple."""

    def __init__(self, env: simpy.Environment, record: Record) -> None:
        self.env = env
        self.record = record
        self.orders = count(1)

    def write(
        self,
        job: int | None,
        pathway: int | None,
        event: int,
        *,
        line: int | None = None,
        place: int | None = None,
        request: int | None = None,
        amount: float | None = None,
        value: float | None = None,
        due: float | None = None,
        arrival: float | None = None,
        time_in_queue: float | None = None,
    ) -> None:
        heading = next(self.orders), self.env.now, job, pathway, event
        details = line, place, request, amount, value, due, arrival, time_in_queue
        self.record(heading + details)
