"""Stations whose servers are shared among the jobs in service.

Service takes `stretch` times as long as the work alone would: with 2 servers shared among 5 jobs,
2.5 times. When the shares change, jobs are interrupted so that they look up their new due times.
"""

from collections import defaultdict
from heapq import heappop, heappush

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.disciplines import ArrivalOrderQueue
from processes.queueing.job import Run, Visit
from processes.queueing.plan import StationPlan
from processes.queueing.selection import Server
from processes.queueing.station import Station


class SharedStation(Station):
    """A job in service sleeps until its due time, or if it has none until it is interrupted."""

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.server = Server(1, plan.speeds[0])  # It stands for them all.
        self.stretch = 1.0
        self.due_times: dict[Visit, float] = {}

    def hold(self, visit: Visit) -> Steps:
        env = self.env
        while True:
            due = self.due_times.get(visit)
            done = None if due is None else Alarm(env, due, self.completion_rank + visit.job.number)
            try:
                yield env.event() if done is None else done
                return
            except simpy.Interrupt:
                if done is not None:
                    env.cancel(done)

    def share_among(self, jobs: int) -> None:
        self.stretch = max(jobs, self.on_duty) / self.on_duty
        self.set_busy(min(jobs, self.on_duty))


class ProcessorSharing(SharedStation):
    """Every job is in service from its admission.

    `attained` is the work that a job present all along would have received, and a job's tag is the
    value of that at which it will be done. Only the job with the least tag has a due time, so a
    change takes O(log n).
    """

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.tags: list[tuple[float, int, Visit]] = []  # a heap of (tag, job number, visit)
        self.attained = 0.0
        self.last_change = 0.0

    def request(self, visit: Visit) -> None:
        self.update_attained()
        visit.server = self.server
        tag = self.attained + visit.remaining / self.server.speed
        heappush(self.tags, (tag, visit.job.number, visit))
        for former_first in self.due_times:
            former_first.job.process.interrupt()
        self.schedule_first()

    def release(self, visit: Visit) -> None:
        self.update_attained()
        heappop(self.tags)
        self.schedule_first()
        for first in self.due_times:
            first.job.process.interrupt()

    def update_attained(self) -> None:
        now = self.env.now
        if not self.tags:
            self.attained = 0.0
        else:
            tag, _, first = self.tags[0]
            if self.due_times[first] == now:
                self.attained = tag  # exactly, where the sum below might be rounded
            else:
                self.attained += (now - self.last_change) / self.stretch
        self.last_change = now

    def schedule_first(self) -> None:
        self.present = len(self.tags)
        self.share_among(self.present)
        self.due_times.clear()
        if self.tags:
            tag, _, first = self.tags[0]
            work_left = max(tag - self.attained, 0.0)
            self.due_times[first] = self.env.now + work_left * self.stretch


class ClassSharing(SharedStation):
    """The first job of each class is in service, and the rest of its class wait behind it."""

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.queues: defaultdict[int, ArrivalOrderQueue] = defaultdict(ArrivalOrderQueue)
        self.classes_in_service: set[int] = set()

    def request(self, visit: Visit) -> simpy.Event | None:
        self.present += 1
        job_class = visit.job.job_class
        if job_class in self.classes_in_service:
            self.queues[job_class].add(visit)
            return visit.begin_waiting()
        self.classes_in_service.add(job_class)
        self.reschedule()
        self.start(visit)
        return None

    def release(self, visit: Visit) -> None:
        self.present -= 1
        del self.due_times[visit]
        queue = self.queues[visit.job.job_class]
        if queue.visits:
            follower = queue.pop()
            self.start(follower)
            follower.turn.succeed()
        else:
            self.classes_in_service.remove(visit.job.job_class)
            self.reschedule()

    def withdraw(self, visit: Visit) -> None:
        self.present -= 1
        self.queues[visit.job.job_class].remove(visit)

    def start(self, visit: Visit) -> None:
        visit.server = self.server
        self.due_times[visit] = self.env.now + visit.remaining / self.server.speed * self.stretch

    def reschedule(self) -> None:
        """Share the servers out again, and stretch what is left of each service to match."""
        now, old_stretch = self.env.now, self.stretch
        self.share_among(len(self.classes_in_service))
        if self.stretch != old_stretch:
            for visit, due in self.due_times.items():
                self.due_times[visit] = now + (due - now) * self.stretch / old_stretch
                visit.job.process.interrupt()
