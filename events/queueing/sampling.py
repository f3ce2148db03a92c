"""The event that looks at the state and leaves it as it is."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.variates import Variates

if TYPE_CHECKING:
    from events.queueing.network import Network

Watch = Callable[[float, int, int], None]  # time, jobs in the system, busy servers

SAMPLE: Final = 4 * RANKS_PER_KIND


@final
class Sample(Notice):
    def __init__(self, network: Network, times: Variates, watch: Watch | None) -> None:
        super().__init__()
        self.network: Final = network
        self.times: Final = times
        self.watch: Final = watch
        self.count: i64 = 0
        self.jobs_seen: i64 = 0

    def schedule(self) -> None:
        self.network.events.post(self, self.times.draw(), SAMPLE)

    def describe(self) -> Description:
        return "sample", {}

    def happen(self) -> None:
        network = self.network
        if network.has_ended_before(self.time):
            return
        if self.time >= network.warmup:
            self.count += 1
            self.jobs_seen += network.present
        if self.watch is not None:
            self.watch(self.time, network.present, sum(s.occupied() for s in network.stations))
        self.schedule()
