"""One long run of the event twin, cut into slices, and what it shows by itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.checks.against_theory.judging import PRECISION, weigh
from crosscheck.checks.against_theory.tails import unseen_share
from crosscheck.checks.against_theory.verdicts import Agreement, Judged
from crosscheck.errors import Halted
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE
from crosscheck.models.base.theory import Estimators, Solution
from crosscheck.statistics.estimates import ROUNDING
from events.lists import EventList

WARM_UP = 48  # slices that are thrown away
SLICES = 256
BATCH = 8  # slices
MOST_CORRELATION = 0.5  # of neighbouring slices, which leaves under 0.1 between batches
MEMORIES = 100  # the shortest run, in units of the system's memory
UNSEEN = 20  # so many jobs' worth of a metric may lie in events that a run never met


@dataclass(frozen=True)
class Outcome:
    agreement: Agreement
    shortfall: float = 1.0  # a run would have to be at least so many times as long to show more


class Trial:
    def __init__(
        self,
        model: Model[Any],
        estimators: Estimators,
        solution: Solution,
        replication: int,
        events: EventList,
    ) -> None:
        self.model = model.endless().changed(**estimators.changes)
        self.estimators = estimators
        self.tailed = (
            list(self.model.inputs()) if estimators.streams is None else estimators.streams
        )
        self.solution = solution
        self.streams = self.model.streams(replication)
        self.run = self.model.event_twin(self.streams, None, events)

    def outcome(self, budget: int, progress: Callable[[float], None]) -> Outcome:
        """Run for about `budget` events, and test all but the first of them."""
        step, spent = max(budget // (WARM_UP + SLICES), 1), 0
        clock, readings = [], []
        try:
            for place in range(1, WARM_UP + SLICES + 1):
                for done in range(0, step, SLICE):
                    spent += self.run.advance(math.inf, min(SLICE, step - done))
                if spent > 2 * budget:  # an activity network goes by whole projects
                    return self.doubt("the model is too large to run often", spent / place / step)
                if place == WARM_UP and (short := self.too_short(self.run.now * SLICES / WARM_UP)):
                    return short
                if place >= WARM_UP:
                    clock.append(self.run.now)
                    readings.append(self.estimators.read(self.run.totals()))
                progress(place / (WARM_UP + SLICES))
        except Halted as error:
            return self.runaway() or self.doubt(f"the long run had to stop: {error}", math.inf)
        names = [name for name in readings[0] if name in self.solution.metrics]
        sums = np.array([[reading[name] for name in names] for reading in readings], dtype=float)
        early = self.runaway() or self.too_short(clock[-1] - clock[0])
        return early or self.weighed(names, np.diff(sums, axis=0))

    def too_short(self, span: float) -> Outcome | None:
        needed = MEMORIES * self.estimators.memory
        if span >= needed:
            return None
        reason = "a run covers too few of its longest services or cycles to settle"
        return self.doubt(reason, needed / span if span else math.inf)

    def weighed(self, names: list[str], slices: np.ndarray) -> Outcome:
        """Test the readings of each slice, which are by slice, metric and sum."""
        exact, unseen, rounding = self.solution.metrics, self.unseen(), self.rounding()
        if rounding > PRECISION:
            return self.doubt("its times differ too much in size for the clock's digits", math.inf)
        if unseen > PRECISION:
            return self.doubt("an input has too long a tail, or is drawn too seldom, for a run")
        series = {}
        for name, (tops, bottoms, counts) in zip(names, slices.transpose(1, 2, 0), strict=True):
            if exact[name] or tops.any():
                slack = unseen + rounding + UNSEEN / max(float(counts.sum()), 1)
                series[name] = Series(tops, bottoms, BATCH, slack)
        for name, each in series.items():
            if each.correlation() > MOST_CORRELATION:
                return self.doubt(f"{name} changes too slowly for a run to settle")
        return Outcome(weigh(exact, series, self.estimators.essential, self.solution.formula))

    def unseen(self) -> float:
        inputs, fewest = self.model.inputs(), {}
        for name in sorted(self.tailed, key=lambda name: -self.streams[name].draws):
            fewest[inputs[name].distribution] = self.streams[name].draws
        return max((unseen_share(*pair) for pair in fewest.items()), default=0.0)

    def rounding(self) -> float:
        """Return the relative error of the shortest time, which is a difference of two readings."""
        inputs = self.model.inputs()
        means = (inputs[name].distribution.mean for name in self.tailed)
        return ROUNDING + math.ulp(self.run.now) / min(filter(None, means), default=math.inf)

    def runaway(self) -> Outcome | None:
        """Find a queue that theory calls stable, but that has grown far too long to be so."""
        name, formula = "number_in_system", self.solution.formula
        area, span, _ = self.estimators.read(self.run.totals()).get(name, (0, 0, 0))
        if not span or area / span <= self.estimators.ceiling or self.unseen() > PRECISION:
            return None
        exact, mean = self.solution.metrics[name], area / span
        reason = f"{formula}: {name} should be {exact:.6g}, but has run away, to {mean:,.0f}"
        estimates = [Judged(mean, mean, mean, 1, exact, name)]
        return Outcome(Agreement("disagrees", reason, formula, estimates))

    def doubt(self, reason: str, shortfall: float = 1.0) -> Outcome:
        formula = self.solution.formula
        return Outcome(Agreement("inconclusive", f"{formula}: {reason}", formula), shortfall)
