"""Sampling: a process that looks at the system from time to time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from processes.clock import Steps, timeout_at
from processes.queueing.plan import Draw

if TYPE_CHECKING:
    from processes.queueing.network import Network

Watch = Callable[[float, int, int], object]


class Observer:
    def __init__(self) -> None:
        self.samples = 0
        self.jobs_seen = 0

    def life(self, network: Network, times: Draw, watch: Watch | None) -> Steps:
        env = network.env
        while True:
            yield timeout_at(env, times(), network.ranks.sample)
            jobs = len(network.present)
            if env.now >= network.warmup:
                self.samples += 1
                self.jobs_seen += jobs
            if watch is not None:
                watch(env.now, jobs, sum(station.busy for station in network.stations))
