"""Servers, and the rules for choosing among the idle ones."""

from __future__ import annotations

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER
from events.queueing.plan import StationPlan
from events.variates import Variates


@final
class Server:
    """One server of a service node. They are numbered from 1."""

    def __init__(self, number: i64, speed: float) -> None:
        self.number: Final = number
        self.speed: Final = speed
        self.occupied = False
        self.since = 0.0  # when it last took or lost a job
        self.lifetime_busy = 0.0  # busy time from 0, the warm-up included
        self.next_idle: Server | None = None

        self.busy_area = 0.0  # from the end of the warm-up to `integrated_to`
        self.integrated_to = 0.0
        self.completed: i64 = 0
        self.service_time = 0.0

    def occupy(self, now: float) -> None:
        self.occupied = True
        self.since = now
        self.integrated_to = now

    def release(self, now: float) -> None:
        self.occupied = False
        self.lifetime_busy += now - self.since
        self.busy_area += now - self.integrated_to
        self.since = now

    def integrate(self, now: float) -> None:
        if self.occupied:
            self.busy_area += now - self.integrated_to
            self.integrated_to = now


class Selection:
    """The idle servers of a station, and the rule by which one of them is chosen."""

    def add(self, server: Server) -> None:
        raise NotImplementedError

    def take(self, last_started: i64) -> Server:
        """Remove and return the chosen server, of which there must be one.

        `last_started` is the number of the server that last started a job, or 0.
        """
        raise NotImplementedError


@final
class Tournament:
    """A tournament tree, which finds the server with the least key in O(log n).

    Each server has a leaf, and each node above holds the lesser key of its two children. The lower
    number wins a tie. A server that is not entered has an infinite key.
    """

    def __init__(self, servers: list[Server]) -> None:
        leaves: i64 = 1
        while leaves < len(servers):
            leaves *= 2
        self.servers: Final = servers
        self.leaves: Final = leaves
        self.keys: Final = vec[float]([NEVER] * (2 * leaves))  # node k is above 2k and 2k + 1

    def enter(self, server: Server, key: float) -> None:
        keys = self.keys
        node = self.leaves + server.number - 1
        keys[node] = key
        while node > 1:
            sibling = node ^ 1
            key = min(key, keys[sibling])
            node >>= 1
            keys[node] = key

    def winner(self, node: i64 = 1) -> Server:
        """Return the server with the least key under a node, which by default is the root."""
        keys = self.keys
        while node < self.leaves:
            left = 2 * node
            right_wins = keys[left + 1] < keys[left]
            node = left + i64(right_wins)
        return self.servers[node - self.leaves]

    def winner_after(self, number: i64) -> Server:
        """Return the first entered server after a number, going round. All keys must be equal."""
        node = self.leaves + number - 1
        while number > 0 and node > 1:
            is_left_child = node & 1 == 0
            if is_left_child and self.keys[node + 1] != NEVER:
                return self.winner(node + 1)
            node >>= 1
        return self.winner()

    def withdraw(self, server: Server) -> Server:
        self.enter(server, NEVER)
        return server


@final
class LongestIdle(Selection):
    """The server that has been idle longest, and the lowest number on a tie.

    Servers fall idle in order of time, so a linked queue holds them. Only one that falls idle at
    the same instant as a higher number is out of order, and waits in a tournament on the side.
    """

    def __init__(self, servers: list[Server]) -> None:
        self.servers: Final = servers
        self.length: i64 = 0
        self.front = servers[0]  # neither end means anything while the queue is empty
        self.back = servers[0]
        self.out_of_order: Tournament | None = None
        self.out_of_order_count: i64 = 0

    def add(self, server: Server) -> None:
        if self.length == 0:
            self.front = server
        elif has_idled_longer(self.back, server):
            self.back.next_idle = server
        else:
            if self.out_of_order is None:
                self.out_of_order = Tournament(self.servers)
            self.out_of_order.enter(server, server.since)
            self.out_of_order_count += 1
            return
        self.back = server
        self.length += 1

    def take(self, last_started: i64) -> Server:
        front = self.front
        if self.out_of_order_count > 0 and self.out_of_order is not None:
            rival = self.out_of_order.winner()
            if self.length == 0 or has_idled_longer(rival, front):
                self.out_of_order_count -= 1
                return self.out_of_order.withdraw(rival)
        self.length -= 1
        if front.next_idle is not None:
            self.front = front.next_idle
        return front


def has_idled_longer(one: Server, other: Server) -> bool:
    if one.since != other.since:
        return one.since < other.since
    return one.number < other.number


@final
class ByPreference(Selection):
    """The idle server with the least busy time, or the greatest speed, or the lowest number."""

    def __init__(self, servers: list[Server], rule: str) -> None:
        self.by_use: Final = rule == "least_used"
        self.by_speed: Final = rule == "fastest"
        self.idle: Final = Tournament(servers)

    def add(self, server: Server) -> None:
        if self.by_use:
            key = server.lifetime_busy
        elif self.by_speed:
            key = -server.speed
        else:
            key = 0.0  # all tie, so the lowest number wins
        self.idle.enter(server, key)

    def take(self, last_started: i64) -> Server:
        return self.idle.withdraw(self.idle.winner())


@final
class Cyclic(Selection):
    """The first idle server after the one that last started a job, going round."""

    def __init__(self, servers: list[Server]) -> None:
        self.idle: Final = Tournament(servers)

    def add(self, server: Server) -> None:
        self.idle.enter(server, 0.0)

    def take(self, last_started: i64) -> Server:
        return self.idle.withdraw(self.idle.winner_after(last_started))


@final
class AtRandom(Selection):
    """Any idle server, with equal chances. The last server fills the gap that it leaves."""

    def __init__(self, uniforms: Variates) -> None:
        self.uniforms: Final = uniforms
        self.idle: Final[list[Server]] = []

    def add(self, server: Server) -> None:
        self.idle.append(server)

    def take(self, last_started: i64) -> Server:
        index = i64(self.uniforms.draw() * len(self.idle))
        server = self.idle[index]
        self.idle[index] = self.idle[-1]
        self.idle.pop()
        return server


def selection_for(plan: StationPlan, servers: list[Server]) -> Selection:
    """Return the plan's rule, with every server idle."""
    rule: Selection
    if plan.selection == "longest_idle":
        rule = LongestIdle(servers)
    elif plan.selection in ("least_used", "fastest", "in_order"):
        rule = ByPreference(servers, plan.selection)
    elif plan.selection == "cyclic":
        rule = Cyclic(servers)
    elif plan.selection == "random" and plan.selection_uniforms is not None:
        rule = AtRandom(plan.selection_uniforms)
    else:
        raise ValueError(f"the selection rule {plan.selection!r} is unknown, or lacks its uniforms")
    for server in servers:
        rule.add(server)
    return rule
