"""Preemption: an urgent job takes the server of a less urgent one, and interrupts its process."""

from collections import Counter, defaultdict

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.disciplines import PriorityQueue
from processes.queueing.job import Run, Visit
from processes.queueing.plan import StationPlan
from processes.queueing.station import ServerPool


class PreemptivePool(ServerPool):
    """A pool in which a job outranks those in service that have a greater priority number.

    It does not outrank one whose work is done, or is due to be at this very time.
    """

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.resumes = plan.preemption == "resume"  # or else a victim's work begins again
        # The jobs that can be outranked, with the next victim first, and their count by priority.
        self.in_service = PriorityQueue(lambda visit: (-visit.treatment.priority, -visit.order))
        self.priority_counts: Counter[float] = Counter()
        self.by_due_time: defaultdict[float, set[Visit]] = defaultdict(set)  # the same jobs

    def request_when_busy(self, visit: Visit) -> simpy.Event | None:
        self.spare_those_due()
        victim = self.in_service.peek()
        if victim is None or victim.treatment.priority <= visit.treatment.priority:
            return super().request_when_busy(visit)
        # Servers in overtime count as those of the least urgent jobs, and cannot be taken.
        overtime = self.busy - self.on_duty
        if overtime and self.count_outranked(visit) <= overtime:
            return super().request_when_busy(visit)
        self.in_service.pop()
        self.priority_counts[victim.treatment.priority] -= 1
        victim.job.process.interrupt()
        visit.server = self.last_started = victim.server
        return None

    def hold(self, visit: Visit) -> Steps:
        """Work until the job is done. After each interruption, queue for a server again."""
        env = self.env
        while True:
            self.in_service.add(visit)
            self.priority_counts[visit.treatment.priority] += 1
            due = env.now + visit.remaining / visit.server.speed
            self.by_due_time[due].add(visit)
            done = Alarm(env, due, self.completion_rank + visit.job.number)
            try:
                yield done
                break
            except simpy.Interrupt:
                env.cancel(done)
            self.by_due_time[due].remove(visit)
            if not self.by_due_time[due]:
                del self.by_due_time[due]
            if self.resumes:
                visit.remaining = (due - env.now) * visit.server.speed
            visit.lose_server(env.now)
            self.queue.add(visit)
            yield visit.begin_waiting()
            visit.begin_service(env.now)
        self.spare_those_due()

    def spare_those_due(self) -> None:
        """Take the jobs whose work ends at this very time out of those that can be outranked."""
        for visit in self.by_due_time.pop(self.env.now, ()):
            self.in_service.remove(visit)
            self.priority_counts[visit.treatment.priority] -= 1

    def serves_next_in_overtime(self) -> bool:
        """It does if the jobs that the next one does not outrank leave a server that is on duty."""
        assert isinstance(self.queue, PriorityQueue)
        first = self.queue.peek()
        if first is None:
            return False
        self.spare_those_due()
        still_busy = self.busy - 1
        return still_busy - self.count_outranked(first) < self.on_duty

    def count_outranked(self, visit: Visit) -> int:
        """Count the jobs in service that are less urgent than this one."""
        own_priority = visit.treatment.priority
        counts = self.priority_counts.items()
        return sum(count for priority, count in counts if priority > own_priority)
