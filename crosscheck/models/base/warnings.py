"""Warnings about a scenario that runs, but may not mean what its author intended."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from crosscheck.formatting import some
from crosscheck.models.base.clock import Clock
from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.results import Metrics
from crosscheck.streams import Input

S = TypeVar("S", bound=Scenario, covariant=True)

IdleKeys = Iterator[tuple[str, str]]  # keys that can change nothing, each with the reason


@dataclass(frozen=True)
class Warnings(Generic[S]):
    """The warnings that any model can give. A model adds its own in a subclass."""

    scenario: S
    inputs: dict[str, Input]
    clock: Clock

    def messages(self, metrics: Metrics, idle: dict[str, str] | None = None) -> list[str]:
        """Return every warning, given a run's metrics or an experiment's means.

        An experiment passes as `idle` the keys that change nothing at any of its points.
        """
        if idle is None:
            idle = dict(self.idle_keys())
        keys_by_reason: dict[str, list[str]] = {}
        for key, reason in idle.items():
            keys_by_reason.setdefault(reason, []).append(key)

        messages = list(dict.fromkeys(self.about_metrics(metrics)))
        messages += self.clock.warnings()
        for reason, keys in keys_by_reason.items():
            messages.append(f"{some(keys)}: no effect, as {reason}")
        return messages

    def about_metrics(self, metrics: Metrics) -> Iterable[str]:
        """Say why these metrics may mislead, and how to mend the scenario."""
        return ()

    def idle_keys(self) -> IdleKeys:
        """Yield each key that the scenario sets but that can change nothing, with the reason."""
        if any(given.distribution.uniforms for given in self.inputs.values()):
            return
        for key in "seed", "generator":
            if getattr(self.scenario, key) != Scenario.model_fields[key].default:
                yield key, "nothing in the scenario is random"
