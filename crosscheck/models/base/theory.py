"""What theory says about a scenario, and how long runs are set beside it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

from crosscheck.errors import NoFormula
from crosscheck.models.base.keys import Keys

KEYS_OF_EVERY_MODEL = ("model", "about", "seed", "generator")
MOST_PARTS = 12  # of the stations, the classes or the activities, only the largest are tested

# From an empty start the mean number present is at most its long-run value. By Markov's inequality
# it is this many times as large with a probability of at most the inverse.
RUNAWAY = 2000

# For each metric three running sums: a numerator, a denominator, and the number of observations.
Readings = dict[str, tuple[float, float, float]]


@dataclass(frozen=True)
class Solution:
    """The exact long-run `metrics` of a scenario, and the name of the `formula` that gave them.

    The metrics have the names and meanings of a run's. Those with no exact value are left out.
    """

    formula: str
    metrics: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {"formula": self.formula, "metrics": dict(self.metrics)}


@dataclass(frozen=True)
class Estimators:
    """Which metrics are tested against theory, and how each is estimated from a run's totals.

    `read` is on purpose a second statement of what the metrics mean, so that the test covers that
    too. A model agrees with theory only if the `essential` metrics are measured precisely.
    """

    read: Callable[[Any], Readings]
    essential: list[str]
    streams: list[str] | None = None  # whose tails matter, if not all
    changes: dict[str, Any] = field(default_factory=dict)  # to the keys of the endless model
    memory: float = 0.0  # a time within which the system is sure not to forget its state
    ceiling: float = inf  # a mean number in the system that a correct run all but never reaches
    trap: str = ""  # why a correct run may stay far from its long-run state, with no sign of it


class Theory(ABC):
    """The formulas for one scenario."""

    @abstractmethod
    def solve(self) -> Solution:
        """Return the exact long-run values, or raise NoFormula."""

    @abstractmethod
    def estimators(self, exact: dict[str, float]) -> Estimators:
        """Return how long runs are tested against the `exact` values that `solve` gave."""


def largest(sizes: list[float]) -> list[int]:
    """Return the indices of the parts to be tested, in increasing order."""
    largest_first = sorted(range(len(sizes)), key=lambda index: -sizes[index])
    return sorted(largest_first[:MOST_PARTS])


class Understood:
    """The keys that a model's formulas take account of, at whatever level they stand.

    Any other key gets "no formula", so that a new key is never ignored. A keyword names a key of
    which only some choices are understood, as in `Understood("users", start=["receiving"])`.
    """

    def __init__(self, *keys: str, **choices: Collection[str]) -> None:
        self.keys = {*KEYS_OF_EVERY_MODEL, *keys, *choices}
        self.choices = choices

    def require(self, scenario: Keys) -> None:
        """Raise NoFormula if the scenario sets anything else."""
        for prefix, key, value in settings(scenario):
            if key not in self.keys:
                raise NoFormula(f"no formula here takes account of {prefix}{key}")
            if key in self.choices and value not in self.choices[key]:
                raise NoFormula(f'no formula here takes account of {prefix}{key} = "{value}"')


def settings(value: object, prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """Yield the prefix, name and value of each key that is not at its default, at every level."""
    if isinstance(value, Keys):
        for key, declared in type(value).model_fields.items():
            if key not in value.model_fields_set:
                continue
            given = getattr(value, key)
            if given != declared.get_default(call_default_factory=True):
                yield prefix, key, given
                yield from settings(given, f"{prefix}{key}.")
    elif isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value, 1)
        for name, item in items:
            if isinstance(item, Keys | dict | list):
                yield from settings(item, f"{prefix}{name}.")
