"""Servers, and the selection rules that say which idle one a job gets."""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from operator import attrgetter
from typing import Protocol

from processes.queueing.plan import Draw, StationPlan


@dataclass(slots=True, eq=False)
class Server:
    """A numbered server. The jobs that use it keep its figures."""

    number: int  # from 1
    speed: float
    vacated: float = 0.0  # when its last job left
    used: float = 0.0  # busy time since 0
    busy_time: float = 0.0  # busy time since warm-up
    completed: int = 0
    service_time: float = 0.0


class Idle(Protocol):
    """The idle servers of a station. At first, that is all of them."""

    def add(self, server: Server) -> None: ...

    def take(self, latest: Server) -> Server:
        """Remove and return the chosen one. `latest` is the server that last started a job."""


class Least:
    """The server with the least `key` when it went idle, and on a tie the lowest number."""

    def __init__(self, servers: list[Server], key: Callable[[Server], float]) -> None:
        self.key = key
        self.heap = sorted((key(server), server.number, server) for server in servers)

    def add(self, server: Server) -> None:
        heappush(self.heap, (self.key(server), server.number, server))

    def take(self, latest: Server) -> Server:
        return heappop(self.heap)[2]


class Cyclic:
    """The first idle server after the latest, going round."""

    BLOCK = 512  # A search skips whole blocks of busy servers.

    def __init__(self, servers: list[Server]) -> None:
        self.servers = servers
        self.idle = bytearray(len(servers))
        self.blocks = bytearray(len(servers) // self.BLOCK + 1)  # 1 where any is idle
        for server in servers:
            self.add(server)

    def add(self, server: Server) -> None:
        place = server.number - 1
        self.idle[place] = self.blocks[place // self.BLOCK] = 1

    def take(self, latest: Server) -> Server:
        block = latest.number // self.BLOCK
        place = self.search(block, latest.number)
        if place < 0:
            block = self.blocks.find(1, block + 1)
            if block < 0:
                block = self.blocks.find(1)
            place = self.search(block)
        self.idle[place] = 0
        self.blocks[block] = self.search(block) >= 0
        return self.servers[place]

    def search(self, block: int, start: int = 0) -> int:
        """The first idle place in a block that is at least `start`, or else -1."""
        return self.idle.find(1, max(start, block * self.BLOCK), (block + 1) * self.BLOCK)


class Random:
    """Any idle server, with equal chances. The last in the list fills the place of the chosen."""

    def __init__(self, servers: list[Server], uniforms: Draw) -> None:
        self.servers = list(servers)
        self.uniforms = uniforms

    def add(self, server: Server) -> None:
        self.servers.append(server)

    def take(self, latest: Server) -> Server:
        servers = self.servers
        place = int(self.uniforms() * len(servers))
        servers[place], servers[-1] = servers[-1], servers[place]
        return servers.pop()


def make_idle(plan: StationPlan, servers: list[Server]) -> Idle:
    match plan.selection:
        case "longest_idle":
            return Least(servers, attrgetter("vacated"))
        case "least_used":
            return Least(servers, attrgetter("used"))
        case "in_order":
            return Least(servers, attrgetter("number"))
        case "fastest":
            return Least(servers, lambda server: -server.speed)
        case "cyclic":
            return Cyclic(servers)
        case "random" if plan.selection_uniforms is not None:
            return Random(servers, plan.selection_uniforms)
    raise ValueError(f"selection {plan.selection!r} is unknown, or lacks its uniforms")
