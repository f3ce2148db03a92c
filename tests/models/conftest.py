from math import inf
from types import SimpleNamespace

import numpy as np
import pytest

from crosscheck.scenarios.loading import load_model
from events.lists import new_list


class Case:
    """A finished run, whose records and metrics can be doctored before they are checked."""

    def __init__(self, scenario):
        self.model = model = load_model(scenario)
        rows = []
        run = model.checked_twin(model.streams(), rows.append, new_list())
        while not run.over:
            run.advance(inf, 10_000)
        self.end = run.now
        self.metrics = model.metrics(run.totals())
        self.records = [dict(zip(model.records.fields, row, strict=True)) for row in rows]

    def find(self, **fields):
        """Return the first record that has these values."""
        return next(record for record in self.records if fields.items() <= record.items())

    def verdicts(self):
        checker = self.model.invariant_checker()
        run = SimpleNamespace(now=self.end, over=True, twin=SimpleNamespace(snapshot=list))
        checker.check([tuple(record.values()) for record in self.records], run)
        return checker.verdicts(self.metrics)

    def violations(self):
        return {verdict.name: verdict.detail for verdict in self.verdicts() if not verdict.holds}


@pytest.fixture
def case():
    """Return a function that runs a scenario, and makes sure that it passes as it stands."""

    def run(**scenario):
        made = Case(scenario)
        assert made.violations() == {}
        return made

    return run


@pytest.fixture
def generator():
    """Return the states that `moves(state)` reaches from `start`, and their matrix of rates."""

    def build(start, moves):
        states, places, rates = [start], {start: 0}, []
        for state in states:
            for later, rate in moves(state):
                if rate > 0:
                    if later not in places:
                        places[later] = len(states)
                        states.append(later)
                    rates.append((places[state], places[later], rate))
        matrix = np.zeros((len(states), len(states)))
        for source, target, rate in rates:
            matrix[source, target] += rate
            matrix[source, source] -= rate
        return states, matrix

    return build


@pytest.fixture
def brute_force(generator):
    """Solve a Markov chain's balance equations, and return the long-run mean of any function."""

    def solve(start, moves):
        states, matrix = generator(start, moves)
        matrix[:, 0] = 1
        chances = np.linalg.solve(matrix.T, np.eye(len(states))[0])
        return lambda function: chances @ [float(function(state)) for state in states]

    return solve


@pytest.fixture
def holds():
    """Assert that some of the metrics have the given values."""

    def check(metrics, expected, rel=1e-9):
        found = {name: metrics.get(name) for name in expected}
        assert found == pytest.approx(expected, rel=rel, abs=1e-13)

    return check
