"""Theory for the activity networks that have any: few outcomes, one path, or exponential times."""

import graphlib
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crosscheck.errors import NoFormula
from crosscheck.models.activities.keys import ActivitiesScenario
from crosscheck.models.base.clock import Clock, Unit
from crosscheck.models.base.conversion import Converter
from crosscheck.models.base.theory import (
    Estimators,
    Readings,
    Solution,
    Theory,
    Understood,
    largest,
)
from crosscheck.streams.distribution import Floats
from crosscheck.streams.properties import atoms, is_exponential, require_random

UNDERSTOOD = Understood("projects", "activities", "duration", "after")
MOST_DURATIONS = 4_000_000  # outcomes times activities
MOST_STEPS = 1_000_000  # states of the Markov chain times activities
UNITS: dict[str, Unit] = {"completion_time": "time", "completion_variance": "time squared"}


@dataclass(frozen=True)
class ActivitiesTheory(Theory):
    """Works on the scenario in the ticks of its `clock`, where paths that tie do so exactly."""

    in_ticks: ActivitiesScenario
    after: list[list[int]]
    clock: Clock

    def solve(self) -> Solution:
        solution = solve(self.in_ticks, self.after)
        converter = Converter(self.clock, (), UNITS)
        return replace(solution, metrics=converter.totals(solution.metrics))

    def estimators(self, exact: dict[str, float]) -> Estimators:
        names = [f"activity.{name}.criticality" for name in self.in_ticks.activities]
        tested = largest([exact.get(name, 0.0) for name in names])
        exact_mean = exact["completion_time"]
        varies = exact.get("completion_variance", 0.0) > (1e-9 * exact_mean) ** 2

        def read(totals: Any) -> Readings:
            count, mean = totals["projects"], totals["mean"]
            sums = {"completion_time": count * mean}
            if varies:
                mean_square_error = totals["variance"] + (mean - exact_mean) ** 2
                sums["completion_variance"] = count * mean_square_error
            for index in tested:
                sums[names[index]] = totals["critical"][index]
            return {name: (total, count, count) for name, total in sums.items()}

        return Estimators(read, essential=["completion_time"])


def solve(scenario: ActivitiesScenario, after: list[list[int]]) -> Solution:
    """Return the mean and variance of the completion time, and criticalities where they are exact.

    Raises NoFormula for most networks, since paths that share activities depend on each other.
    """
    UNDERSTOOD.require(scenario)
    names = list(scenario.activities)
    durations = [activity.duration for activity in scenario.activities.values()]
    for name, duration in zip(names, durations, strict=True):
        require_random(f"activities.{name}.duration", duration)
    order = list(graphlib.TopologicalSorter(dict(enumerate(after))).static_order())
    if all(earlier in after[later] for earlier, later in itertools.pairwise(order)):
        mean = math.fsum(duration.mean for duration in durations)
        variance = math.fsum(duration.variance for duration in durations)
        return named(names, "activities in series", mean, variance, [1.0] * len(order))
    if all(map(is_exponential, durations)):
        mean, variance = markov_moments(after, [1 / duration.mean for duration in durations])
        return named(names, "Markov chain of the finished activities", mean, variance, [])
    choices, outcomes = [], 1
    for duration in durations:
        found = atoms(duration) if duration.high < math.inf else None
        outcomes *= len(found[0]) if found else MOST_DURATIONS + 1
        if found is None or outcomes * len(order) > MOST_DURATIONS:
            raise NoFormula(
                "the longest of several paths has a formula only if all durations are "
                "exponential, or take few values between them"
            )
        choices.append(found)
    return named(names, "every outcome counted", *enumerated(after, order, choices))


def named(
    names: list[str], formula: str, mean: float, variance: float, critical: list[float]
) -> Solution:
    metrics = {"completion_time": mean}
    if math.isfinite(variance):
        metrics["completion_variance"] = variance
    for name, chance in zip(names, critical, strict=False):
        metrics[f"activity.{name}.criticality"] = chance
    return Solution(formula, metrics)


def enumerated(
    after: list[list[int]], order: list[int], choices: list[tuple[Floats, Floats]]
) -> tuple[float, float, list[float]]:
    """Work out every combination of durations, side by side in arrays."""
    rest = np.arange(math.prod(len(values) for values, _ in choices))
    weights = np.ones(len(rest))
    start, finish = np.zeros((2, len(order), len(rest)))
    for activity in order:
        values, chances = choices[activity]
        rest, chosen = np.divmod(rest, len(values))
        weights *= chances[chosen]
        start[activity] = finish[after[activity]].max(axis=0, initial=0.0)
        finish[activity] = start[activity] + values[chosen]
    end = finish.max(axis=0)
    critical = finish == end
    for activity in reversed(order):
        earlier = after[activity]
        critical[earlier] |= critical[activity] & (finish[earlier] == start[activity])
    mean = float(end[0] + weights @ (end - end[0]))
    shares = [float(weights[row].sum() / weights.sum()) for row in critical]
    return mean, float(weights @ (end - mean) ** 2), shares


def markov_moments(after: list[list[int]], rates: list[float]) -> tuple[float, float]:
    """Follow the set of finished activities, as bits, one completion at a time.

    Each set carries its probability, and the first two moments of the time at which it is reached,
    weighted by that probability (Kulkarni and Adlakha, 1986).
    """
    refusal = NoFormula("too many activities can be under way at once to solve the Markov chain")
    if len(rates) ** 2 > MOST_STEPS:
        raise refusal
    needs = [sum(1 << earlier for earlier in earliers) for earliers in after]
    layer, steps = {0: np.array([1.0, 0.0, 0.0])}, 0
    for _ in rates:
        following: dict[int, Floats] = defaultdict(lambda: np.zeros(3))
        for done, (chance, first, second) in layer.items():
            if (steps := steps + len(rates)) > MOST_STEPS:
                raise refusal
            running = [k for k, need in enumerate(needs) if need & ~done == 0 and ~done >> k & 1]
            stay = 1 / sum(rates[k] for k in running)
            later = first + chance * stay
            moments = np.array([chance, later, second + 2 * stay * later])
            for k in running:
                following[done | 1 << k] += moments * (rates[k] * stay)
        layer = following
    ((_, mean, square),) = layer.values()
    return float(mean), float(square - mean * mean)
