"""One long run of the event twin, cut into slices, and what it shows by itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.checks.against_theory.judging import PRECISION, judge_series
from crosscheck.checks.against_theory.verdicts import Agreement, Judged
from crosscheck.errors import Halted
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE
from crosscheck.models.base.theory import Estimators, Readings, Solution
from crosscheck.statistics.estimates import ROUNDING
from crosscheck.streams import Distribution
from crosscheck.streams.properties import second_moment
from events.lists import EventList

WARMUP_SLICES = 48  # which are thrown away
MEASURED_SLICES = 256
ALL_SLICES = WARMUP_SLICES + MEASURED_SLICES
SLICES_PER_BATCH = 8
MOST_CORRELATION = 0.5  # of neighbouring slices, which leaves under 0.1 between batches
SHORTEST_RUN = 100  # as a multiple of the time for which the system remembers its state
UNSEEN_JOBS = 20  # so many jobs' worth of a metric may lie in events that a run never met
GRID_POINTS = 4000  # for integrating over a distribution's tail


@dataclass(frozen=True)
class Outcome:
    agreement: Agreement
    shortfall: float = 1.0  # a run would have to be at least so many times as long to show more


class Trial:
    """One replication of a model with no end, to be tested against its `solution`."""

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
        self.solution = solution
        inputs = self.model.inputs()
        names = inputs if estimators.streams is None else estimators.streams
        # Those of the streams whose tails matter to the metrics.
        self.distributions = {name: inputs[name].distribution for name in names}
        self.streams = self.model.streams(replication)
        self.twin = self.model.event_twin(self.streams, None, events)

    def run(self, budget: int, progress: Callable[[float], None]) -> Outcome:
        """Run for about `budget` events, and test all that follow the warm-up."""
        events_per_slice = max(budget // ALL_SLICES, 1)
        events_run = 0
        times, readings = [], []
        try:
            for slices_run in range(1, ALL_SLICES + 1):
                for done in range(0, events_per_slice, SLICE):
                    events_run += self.twin.advance(math.inf, min(SLICE, events_per_slice - done))
                if events_run > 2 * budget:  # An activity network goes by whole projects.
                    overrun = events_run / slices_run / events_per_slice
                    return self.inconclusive("the model is too large to run often", overrun)
                if slices_run == WARMUP_SLICES:
                    expected_span = self.twin.now * MEASURED_SLICES / WARMUP_SLICES
                    if too_short := self.check_length(expected_span):
                        return too_short
                if slices_run >= WARMUP_SLICES:
                    times.append(self.twin.now)
                    readings.append(self.estimators.read(self.twin.totals()))
                progress(slices_run / ALL_SLICES)
        except Halted as error:
            halted = self.inconclusive(f"the long run had to stop: {error}", math.inf)
            return self.check_stability() or halted
        span = times[-1] - times[0]
        problem = self.check_stability() or self.check_length(span)
        return problem or self.judge(readings)

    def check_length(self, span: float) -> Outcome | None:
        """Return an outcome if so much simulated time is too little to tell anything."""
        needed = SHORTEST_RUN * self.estimators.memory
        if span >= needed:
            return None
        reason = "a run covers too few of its longest services or cycles to settle"
        return self.inconclusive(reason, needed / span if span else math.inf)

    def check_stability(self) -> Outcome | None:
        """Return an outcome if theory calls the queue stable, but it has grown far too long."""
        name, formula = "number_in_system", self.solution.formula
        reading = self.estimators.read(self.twin.totals())
        area, span, _ = reading.get(name, (0, 0, 0))
        if not span:
            return None
        mean = area / span
        if mean <= self.estimators.ceiling or self.tail_error() > PRECISION:
            return None
        exact = self.solution.metrics[name]
        reason = f"{formula}: {name} should be {exact:.6g}, but has run away, to {mean:,.0f}"
        estimates = [Judged(mean, mean, mean, 1, exact, name)]
        return Outcome(Agreement("disagrees", reason, formula, estimates))

    def judge(self, readings: list[Readings]) -> Outcome:
        """Test the running sums that were read after the warm-up and after each later slice."""
        exact = self.solution.metrics
        tail_error, rounding_error = self.tail_error(), self.rounding_error()
        if rounding_error > PRECISION:
            reason = "its times differ too much in size for the clock's digits"
            return self.inconclusive(reason, math.inf)
        if tail_error > PRECISION:
            reason = "an input has too long a tail, or is drawn too seldom, for a run"
            return self.inconclusive(reason)
        series = {}
        for name in readings[0]:
            if name not in exact:
                continue
            sums = np.array([reading[name] for reading in readings], dtype=float)
            numerators, denominators, counts = np.diff(sums, axis=0).T
            if exact[name] or numerators.any():
                observations = max(float(counts.sum()), 1)
                slack = tail_error + rounding_error + UNSEEN_JOBS / observations
                series[name] = Series(numerators, denominators, SLICES_PER_BATCH, slack)
        for name, each in series.items():
            if each.autocorrelation() > MOST_CORRELATION:
                return self.inconclusive(f"{name} changes too slowly for a run to settle")
        essential = self.estimators.essential
        return Outcome(judge_series(exact, series, essential, self.solution.formula))

    def tail_error(self) -> float:
        """Return the relative error that may come of large values which the run never drew."""
        fewest_draws: dict[Distribution, int] = {}
        for name, distribution in self.distributions.items():
            draws = self.streams[name].draws
            fewest_draws[distribution] = min(draws, fewest_draws.get(distribution, draws))
        shares = [unseen_share(distribution, draws) for distribution, draws in fewest_draws.items()]
        return max(shares, default=0.0)

    def rounding_error(self) -> float:
        """Return the relative error of the shortest time, a difference of two clock readings."""
        means = [each.mean for each in self.distributions.values() if each.mean]
        shortest = min(means, default=math.inf)
        return ROUNDING + math.ulp(self.twin.now) / shortest

    def inconclusive(self, reason: str, shortfall: float = 1.0) -> Outcome:
        formula = self.solution.formula
        return Outcome(Agreement("inconclusive", f"{formula}: {reason}", formula), shortfall)


def unseen_share(distribution: Distribution, draws: int) -> float:
    """Return the share of the second moment that lies beyond all but three of so many draws.

    Waits depend on that moment, so a run can be off by this share and show no sign of it.
    """
    moment = second_moment(distribution)
    if distribution.variance == 0 or math.isnan(moment):
        return 0.0
    if draws <= 3 or moment == math.inf:
        return 1.0
    # The second moment is the integral of P(X > x) with respect to x².
    highest = math.sqrt(moment * draws) * 10
    x = np.geomspace(distribution.mean * 1e-3, highest, GRID_POINTS)
    survival = 1 - distribution.cdf(x)[:-1]
    parts = survival * np.diff(x * x)
    is_unseen = survival < 3 / draws
    unseen = parts[is_unseen].sum()
    seen = x[0] ** 2 + parts[~is_unseen].sum()
    # The sums run a little high, so a shortfall is a part that is too remote even for the grid.
    shortfall = 1 - seen / moment
    return float(max(unseen / moment, shortfall, 0))
