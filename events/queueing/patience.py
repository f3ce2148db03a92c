"""Impatience: balking at a long queue, and the deadline by which a waiting job abandons."""

from typing import Final, final

from mypy_extensions import i64

from events.clock import NEVER
from events.queueing.job import Engine, Job
from events.queueing.plan import StationPlan
from events.variates import Variates


@final
class Balking:
    """`probabilities[n]` is the chance that a job leaves on finding n waiting.

    The last entry also serves for longer queues.
    """

    def __init__(self, probabilities: list[float], uniforms: Variates) -> None:
        self.probabilities: Final = probabilities
        self.uniforms: Final = uniforms

    def deters(self, waiting: i64) -> bool:
        last: i64 = len(self.probabilities) - 1
        return self.uniforms.draw() < self.probabilities[min(waiting, last)]


def balking_for(plan: StationPlan) -> Balking | None:
    if plan.balking and plan.balking_uniforms and not plan.unlimited:
        return Balking(plan.balking, plan.balking_uniforms)
    return None


@final
class Deadlines:
    """Schedules and cancels the abandonments of the jobs that wait at one station."""

    def __init__(self, engine: Engine) -> None:
        self.engine: Final = engine
        self.pending: i64 = 0

    def schedule(self, job: Job) -> None:
        """Set the deadline of a job that has just begun to wait, if its patience has an end."""
        if job.patience != NEVER:
            deadline = job.arrival + job.patience
            self.engine.events.post(job, deadline, self.engine.abandonment_rank + job.number)
            self.pending += 1

    def cancel(self, job: Job) -> None:
        self.engine.events.cancel(job)
        self.pending -= 1
