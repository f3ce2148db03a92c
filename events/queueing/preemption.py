"""Taking a server from a job of lower priority."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from events.queueing.disciplines import JobRanking
from events.queueing.job import PREEMPTED, UNSET, Job

if TYPE_CHECKING:
    from events.queueing.station import ServiceNode


@final
class Preemption:
    """Ranks the jobs in service, the one to be preempted next coming first."""

    def __init__(self, resumes: bool) -> None:
        self.resumes: Final = resumes
        self.in_service: Final = JobRanking()

    def started(self, job: Job) -> None:
        self.in_service.add(job, -job.desk.priority, -job.admission)

    def ended(self, job: Job) -> None:
        self.in_service.remove(job)

    def attempt(self, node: ServiceNode, job: Job, now: float) -> bool:
        """Give a newly admitted job a victim's server, if there is a victim."""
        if node.busy != node.on_duty or len(self.in_service.jobs) == 0:
            return False
        victim = self.in_service.first()
        if victim.desk.priority <= job.desk.priority:
            return False
        server = victim.server
        assert server is not None
        self.ended(victim)
        node.network.events.cancel(victim)
        node.network.note(victim, now, PREEMPTED)
        if self.resumes:
            victim.remaining = (victim.time - now) * server.speed
        victim.served += now - victim.resumed
        victim.resumed = UNSET
        victim.queued = now
        victim.patience = UNSET
        victim.desk.integrate(now)
        node.enqueue(victim)
        server.release(now)
        node.busy -= 1
        node.serve(job, server, now)
        return True
