"""Preemption: an urgent job takes the server of a less urgent one, and interrupts its process."""

from __future__ import annotations

from typing import TYPE_CHECKING

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.disciplines import Ranking
from processes.queueing.plan import StationPlan
from processes.queueing.station import ServerPool

if TYPE_CHECKING:
    from processes.queueing.job import Visit
    from processes.queueing.network import Network


class PreemptivePool(ServerPool):
    def __init__(self, network: Network, number: int, plan: StationPlan) -> None:
        super().__init__(network, number, plan)
        self.resumes = plan.preemption == "resume"
        self.victims = Ranking(lambda visit: (-visit.treatment.priority, -visit.order))

    def contend(self, visit: Visit) -> simpy.Event | None:
        victim = self.victims.first()
        if (
            victim is None
            or self.busy != self.on_duty
            or victim.treatment.priority <= visit.treatment.priority
        ):
            return super().contend(visit)
        self.victims.pop()
        victim.job.process.interrupt()
        visit.server = self.latest = victim.server
        return None

    def hold(self, visit: Visit) -> Steps:
        env = self.env
        while True:
            self.victims.add(visit)
            due = env.now + visit.remaining / visit.server.speed
            done = Alarm(env, due, self.completion_rank + visit.job.number)
            try:
                yield done
                break
            except simpy.Interrupt:
                env.cancel(done)
            if self.resumes:
                visit.remaining = (due - env.now) * visit.server.speed
            visit.lose_server()
            self.queue.add(visit)
            yield visit.await_turn()
            visit.begin_service()
        self.victims.remove(visit)
