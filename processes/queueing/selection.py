"""Servers, and the selection rules that say which idle one a job gets."""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from operator import attrgetter
from typing import Protocol

from processes.queueing.plan import Draw, StationPlan


@dataclass(slots=True, eq=False)
class Server:
    """A numbered server. The jobs that use it keep its figures up to date."""

    number: int  # from 1
    speed: float
    # The selection rules go by these two.
    idle_since: float = 0.0
    total_busy_time: float = 0.0
    # The totals have these three, which leave out the warm-up.
    busy_time: float = 0.0
    completed: int = 0
    service_time: float = 0.0


class IdleServers(Protocol):
    """The idle servers of a station. At first, that is all of them."""

    def add(self, server: Server) -> None: ...

    def take(self, last_started: Server) -> Server:
        """Remove and return the chosen one. `last_started` is the last to have started a job."""


class LeastFirst:
    """The server with the least `key` when it went idle, and on a tie the lowest number."""

    def __init__(self, servers: list[Server], key: Callable[[Server], float]) -> None:
        self.key = key
        self.heap = sorted((key(server), server.number, server) for server in servers)

    def add(self, server: Server) -> None:
        heappush(self.heap, (self.key(server), server.number, server))

    def take(self, last_started: Server) -> Server:
        _, _, server = heappop(self.heap)
        return server


class Cyclic:
    """The first idle server after the one that last started a job, going round.

    The servers are in blocks, so that a search in a large pool can skip those with none idle.
    """

    BLOCK = 512

    def __init__(self, servers: list[Server]) -> None:
        self.servers = servers
        self.is_idle = bytearray(len(servers))
        blocks = len(servers) // self.BLOCK + 1
        self.block_has_idle = bytearray(blocks)
        for server in servers:
            self.add(server)

    def add(self, server: Server) -> None:
        index = server.number - 1
        self.is_idle[index] = True
        self.block_has_idle[index // self.BLOCK] = True

    def take(self, last_started: Server) -> Server:
        start = last_started.number  # Numbers count from 1, so this is the next server's index.
        block = start // self.BLOCK
        index = self._first_idle(block, start)
        if index < 0:
            block = self.block_has_idle.find(True, block + 1)
            if block < 0:
                block = self.block_has_idle.find(True)
            index = self._first_idle(block)
        self.is_idle[index] = False
        self.block_has_idle[block] = self._first_idle(block) >= 0
        return self.servers[index]

    def _first_idle(self, block: int, start: int = 0) -> int:
        """Return the least index from `start` on of an idle server in a block, or else -1."""
        block_start = block * self.BLOCK
        return self.is_idle.find(True, max(start, block_start), block_start + self.BLOCK)


class Random:
    """Any idle server, with equal chances. The last in the list fills the gap that it leaves."""

    def __init__(self, servers: list[Server], uniforms: Draw) -> None:
        self.servers = list(servers)
        self.uniforms = uniforms

    def add(self, server: Server) -> None:
        self.servers.append(server)

    def take(self, last_started: Server) -> Server:
        servers = self.servers
        index = int(self.uniforms() * len(servers))
        servers[index], servers[-1] = servers[-1], servers[index]
        return servers.pop()


def make_idle_servers(plan: StationPlan, servers: list[Server]) -> IdleServers:
    match plan.selection:
        case "longest_idle":
            return LeastFirst(servers, attrgetter("idle_since"))
        case "least_used":
            return LeastFirst(servers, attrgetter("total_busy_time"))
        case "in_order":
            return LeastFirst(servers, attrgetter("number"))
        case "fastest":
            return LeastFirst(servers, lambda server: -server.speed)
        case "cyclic":
            return Cyclic(servers)
        case "random" if plan.selection_uniforms is not None:
            return Random(servers, plan.selection_uniforms)
    raise ValueError(f"selection {plan.selection!r} is unknown, or lacks its uniforms")
