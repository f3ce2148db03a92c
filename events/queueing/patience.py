"""Impatience: balking at a long queue, and the deadline by which a waiting job abandons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from events.clock import NEVER
from events.queueing.job import UNSET, Job
from events.variates import Variates

if TYPE_CHECKING:
    from events.queueing.station import Station


@final
class Balking:
    def __init__(self, probabilities: list[float], uniforms: Variates) -> None:
        self.probabilities: Final = probabilities
        self.uniforms: Final = uniforms

    def deters(self, waiting: i64) -> bool:
        last: i64 = len(self.probabilities) - 1
        return self.uniforms.draw() < self.probabilities[min(waiting, last)]


def set_deadline(station: Station, job: Job) -> None:
    """Schedule the abandonment of a job that has just begun to wait, if its patience has an end."""
    if job.patience != UNSET and job.patience != NEVER:
        network = station.network
        network.events.post(job, job.arrival + job.patience, network.abandonments + job.number)
        station.deadlines += 1


def lift_deadline(station: Station, job: Job) -> None:
    if job.pending:
        station.network.events.cancel(job)
        station.deadlines -= 1
