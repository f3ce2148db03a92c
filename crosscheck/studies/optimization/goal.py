"""What is asked for: the requirements, and the cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from crosscheck.models import Model
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.optimization.requirements import NO_ESTIMATE, Requirement


@dataclass(frozen=True)
class Goal:
    """The requirements to meet, and the cost: the metric to `minimize`, or else server time."""

    requirements: list[Requirement]
    minimize: str | None

    @property
    def metrics(self) -> list[str]:
        """Every metric that the goal names."""
        required = [requirement.metric for requirement in self.requirements]
        return required if self.minimize is None else [*required, self.minimize]

    def cost(self, model: Model[Any], metrics: Mapping[str, Estimate]) -> Estimate:
        if self.minimize is None:
            time = server_time(model)
            return Estimate(time, time, time, 0)
        return metrics.get(self.minimize, NO_ESTIMATE)


def server_time(model: Model[Any]) -> float:
    """Return the time on duty until work stops coming. A shift that begins later counts in full.

    If the keys fix no such time, it is that of one round of shifts, or of one unit of time.
    Unlimited servers cost nothing.
    """
    rosters = model.views.rosters().values()
    cycles = [sum(length for _, length in roster) for roster in rosters]
    longest_cycle = max(filter(math.isfinite, cycles), default=1.0)
    horizon = model.length.fixed_horizon() or longest_cycle
    total = 0.0
    for roster, cycle in zip(rosters, cycles, strict=True):
        whole_cycles, remainder = divmod(horizon, cycle)
        start = 0.0
        for servers, length in roster:
            if start >= horizon:
                on_duty = length
            else:
                on_duty = min(length, max(remainder - start, 0.0))
                if whole_cycles:  # An endless shift has none, and 0 times infinity is NaN.
                    on_duty += whole_cycles * length
            if servers < math.inf:
                total += servers * on_duty
            start += length
    return total
