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
from crosscheck.streams import Distribution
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
    sorter = graphlib.TopologicalSorter(dict(enumerate(after)))
    order = list(sorter.static_order())

    if all(earlier in after[later] for earlier, later in itertools.pairwise(order)):
        formula = "activities in series"
        mean = math.fsum(duration.mean for duration in durations)
        variance = math.fsum(duration.variance for duration in durations)
        criticalities = [1.0] * len(order)
    elif all(map(is_exponential, durations)):
        formula = "Markov chain of the finished activities"
        mean, variance = markov_moments(after, [1 / duration.mean for duration in durations])
        criticalities = []
    else:
        formula = "every outcome counted"
        mean, variance, criticalities = count_outcomes(after, order, possible_values(durations))

    metrics = {"completion_time": mean}
    if math.isfinite(variance):
        metrics["completion_variance"] = variance
    for name, chance in zip(names, criticalities, strict=False):
        metrics[f"activity.{name}.criticality"] = chance
    return Solution(formula, metrics)


def possible_values(durations: list[Distribution]) -> list[tuple[Floats, Floats]]:
    """Return each duration's values and their chances, unless the combinations are too many."""
    refusal = NoFormula(
        "the longest of several paths has a formula only if all durations are "
        "exponential, or take few values between them"
    )
    choices, outcomes = [], 1
    for duration in durations:
        choice = atoms(duration) if duration.high < math.inf else None
        if choice is None:
            raise refusal
        values, _ = choice
        outcomes *= len(values)
        if outcomes * len(durations) > MOST_DURATIONS:
            raise refusal
        choices.append(choice)
    return choices


def count_outcomes(
    after: list[list[int]], order: list[int], choices: list[tuple[Floats, Floats]]
) -> tuple[float, float, list[float]]:
    """Return the mean, the variance and the criticalities, over every combination of durations.

    The combinations are worked out side by side in arrays. They are numbered so that each digit of
    the number, in a mixed radix, picks one activity's duration.
    """
    outcomes = math.prod(len(values) for values, _ in choices)
    digits_left = np.arange(outcomes)
    weights = np.ones(outcomes)
    start, finish = np.zeros((2, len(order), outcomes))
    for activity in order:
        values, chances = choices[activity]
        digits_left, chosen = np.divmod(digits_left, len(values))
        weights *= chances[chosen]
        start[activity] = finish[after[activity]].max(axis=0, initial=0.0)
        finish[activity] = start[activity] + values[chosen]
    end = finish.max(axis=0)
    critical = finish == end
    for activity in reversed(order):
        earlier = after[activity]
        critical[earlier] |= critical[activity] & (finish[earlier] == start[activity])

    deviations = end - end[0]  # so that a time which never varies comes out exactly
    mean = float(end[0] + weights @ deviations)
    squares = (end - mean) ** 2
    total = weights.sum()
    criticalities = [weights[is_critical].sum() / total for is_critical in critical]
    return mean, float(weights @ squares), list(map(float, criticalities))


def markov_moments(after: list[list[int]], rates: list[float]) -> tuple[float, float]:
    """Return the mean and variance of the completion time, where all durations are exponential.

    The set of finished activities, as bits, is followed one completion at a time. Each set carries
    its probability, and the first two moments of the time at which it is reached, weighted by that
    probability (Kulkarni and Adlakha, 1986).
    """
    refusal = NoFormula("too many activities can be under way at once to solve the Markov chain")
    if len(rates) ** 2 > MOST_STEPS:
        raise refusal
    needs = [sum(1 << earlier for earlier in earliers) for earliers in after]
    sets = {0: np.array([1.0, 0.0, 0.0])}
    steps = 0
    for _ in rates:
        next_sets: dict[int, Floats] = defaultdict(lambda: np.zeros(3))
        for finished, (chance, first, second) in sets.items():
            steps += len(rates)
            if steps > MOST_STEPS:
                raise refusal
            running = under_way(needs, finished)
            mean_stay = 1 / sum(rates[activity] for activity in running)
            next_first = first + chance * mean_stay
            next_second = second + 2 * mean_stay * next_first
            moments = np.array([chance, next_first, next_second])
            for activity in running:
                chance_of_being_next = rates[activity] * mean_stay
                next_sets[finished | 1 << activity] += moments * chance_of_being_next
        sets = next_sets
    ((_, mean, mean_square),) = sets.values()
    return float(mean), float(mean_square - mean * mean)


def under_way(needs: list[int], finished: int) -> list[int]:
    """Return the unfinished activities whose predecessors are all in the set `finished`."""
    unfinished = ~finished
    ready = [activity for activity, needed in enumerate(needs) if not needed & unfinished]
    return [activity for activity in ready if unfinished >> activity & 1]
