"""A station is a resource that jobs request, hold and release.

It is built on SimPy's events rather than on `simpy.Resource`, whose servers have no identity and
whose queue takes time in proportion to its length. `ServerPool` is the ordinary station.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from math import inf
from sys import maxsize

import simpy

from processes.clock import Alarm
from processes.queueing.disciplines import make_queue
from processes.queueing.job import Run, Visit
from processes.queueing.plan import StationPlan
from processes.queueing.selection import Server, make_idle_servers
from processes.queueing.statistics import StationTally


class Station(ABC):
    """What every kind of station offers a job."""

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        self.env = run.env
        self.completion_rank = run.ranks.completion
        self.index = index
        self.plan = plan
        self.capacity = inf if plan.capacity is None else plan.capacity
        self.servers: list[Server] = []  # those that serve one job at a time
        self.on_duty = len(plan.speeds)  # servers
        self.busy = 0  # servers
        self.present = 0  # jobs that are waiting, in service or blocked
        self.impatient = 0  # waiting jobs that may yet abandon
        self.listeners: list[Callable[[Station], None]] = []  # to changes in `present`
        self.tally = StationTally(index, plan, run.warmup, run.peaks, run.periods)

    @abstractmethod
    def request(self, visit: Visit) -> simpy.Event | None:
        """Admit a job. Return the event of its turn, or None if it has a server at once."""

    def hold(self, visit: Visit) -> Iterable[simpy.Event]:
        """Return the events that a job with a server waits for, until its work is done."""
        due = self.env.now + visit.remaining / visit.server.speed
        return (Alarm(self.env, due, self.completion_rank + visit.job.number),)

    @abstractmethod
    def release(self, visit: Visit) -> None:
        """Let a served job go, and give the next its turn."""

    def withdraw(self, visit: Visit) -> None:
        """Let a waiting job go."""
        raise AssertionError("nobody waits here")

    def announce_count(self) -> None:
        for listener in self.listeners:
            listener(self)

    def set_busy(self, busy: int) -> None:
        self.tally.end_spell(self.env.now, self.busy, self.on_duty)
        self.busy = busy


class ServerPool(Station):
    """Numbered servers that each serve one job at a time, and a queue in front of them."""

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.servers = [Server(number, speed) for number, speed in enumerate(plan.speeds, 1)]
        self.idle = make_idle_servers(plan, self.servers)
        self.last_started = self.servers[-1]  # so that the cyclic rule begins with server 1
        self.queue = make_queue(plan)
        self.admitted = 0

    def request(self, visit: Visit) -> simpy.Event | None:
        self.present += 1
        self.admitted += 1
        visit.order = self.admitted
        if self.busy < self.on_duty:
            visit.server = self.last_started = self.take_idle_server()
            return None
        return self.request_when_busy(visit)

    def request_when_busy(self, visit: Visit) -> simpy.Event | None:
        self.queue.add(visit)
        return visit.begin_waiting()

    def release(self, visit: Visit) -> None:
        someone_waits = self.present > self.busy
        in_overtime = self.busy > self.on_duty  # A shift has ended during some service.
        self.present -= 1
        if someone_waits and (not in_overtime or self.serves_next_in_overtime()):
            self.grant(self.queue.pop(), visit.server)
        else:
            self.set_busy(self.busy - 1)
            self.idle.add(visit.server)

    def withdraw(self, visit: Visit) -> None:
        self.present -= 1
        self.queue.remove(visit)

    def serves_next_in_overtime(self) -> bool:
        """Whether a server that is freed in overtime takes the next job all the same."""
        return False

    def take_idle_server(self) -> Server:
        self.set_busy(self.busy + 1)
        return self.idle.take(self.last_started)

    def grant(self, visit: Visit, server: Server) -> None:
        """Give a server to a job that has waited, and wake it."""
        visit.server = self.last_started = server
        visit.turn.succeed()


class SelfService(Station):
    """Unlimited servers: it is as if each job brought its own, so none waits."""

    def __init__(self, run: Run, index: int, plan: StationPlan) -> None:
        super().__init__(run, index, plan)
        self.on_duty = maxsize
        self.server = Server(1, plan.speeds[0])  # It stands for them all.

    def request(self, visit: Visit) -> None:
        self.present += 1
        self.busy = self.present
        visit.server = self.server

    def release(self, visit: Visit) -> None:
        self.present -= 1
        self.busy = self.present
