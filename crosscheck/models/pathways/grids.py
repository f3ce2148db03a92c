"""Finding the grid on which each operator's decimals are exact, and the times that steps give.

Nothing here can make the twins differ. A grid that is missed only leaves a sum in plain floats.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np

from crosscheck.models.base.clock import TimeKey, Timing
from crosscheck.models.pathways import ending
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, periods
from crosscheck.models.pathways.tree import ARITHMETIC, Block, Node, requests, walk
from crosscheck.streams import Distribution, Empirical, Sequence
from crosscheck.streams.resolution import MOST_TICKS, resolution, written_values

MARKS = ("close_at", "stop_at", "warmup", "target")
ROUNDS = 12  # a name whose grain is still shrinking after so many, as by x *= 0.9, has none
NOW = ("now",)


@dataclass(frozen=True)
class Values:
    """What is known of the exact values that an expression can have. Continuous ones are ignored.

    All are multiples of `grain`, which is None if there are none. All but 0 go a whole number of
    times into `multiple`, if it is known. `lost` says that some others would be exact on paper.
    """

    grain: Fraction | None = None
    multiple: Fraction | None = None
    lost: bool = False

    def __or__(self, other: "Values") -> "Values":
        lost = self.lost or other.lost
        if not (self.grain and other.grain):
            kept = self if self.grain or other.grain is None else other
            return replace(kept, lost=lost)
        a, b = self.multiple, other.multiple
        return bounded(gcd(self.grain, other.grain), a and b and a * b / gcd(a, b), lost)


WHOLE = Values(Fraction(1))
TRUTH = Values(Fraction(1), Fraction(1))
LOST = Values(lost=True)


def gcd(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator))


def bounded(step: Fraction, multiple: Fraction | None, lost: bool) -> Values:
    if step.denominator > MOST_TICKS >> 10:
        return LOST
    if step.numerator > MOST_TICKS:
        step = Fraction(1, step.denominator)
    is_small = multiple and max(multiple.numerator, multiple.denominator) < 10**6
    return Values(step, multiple if is_small or multiple == step else None, lost)


@lru_cache(maxsize=4096)
def of_given(given: float | Distribution | None) -> Values:
    if isinstance(given, float) and abs(given) > MOST_TICKS:
        return WHOLE
    sizes = np.unique(np.abs(written_values(given)))
    if not len(sizes):
        return Values()
    if isinstance(given, Distribution) and given.whole and not hasattr(given, "values"):
        if given.high - given.low > 20:
            return WHOLE
        sizes = np.unique(np.abs(np.arange(given.low, given.high + 1)))
    if sizes[-1] > MOST_TICKS:
        return WHOLE
    if len(sizes) > 20:
        return LOST if (step := resolution(Sequence(sizes))) is None else bounded(step, None, False)
    steps = [resolution(size) for size in sizes.tolist()]
    return reduce(Values.__or__, [LOST if s is None else bounded(s, s, False) for s in steps])


def combined(symbol: str, a: Values, b: Values) -> Values:
    lost = a.lost or b.lost
    if symbol == "//":
        return WHOLE
    if a.grain is None or b.grain is None:
        return Values(lost=lost and all(v.lost or v.grain is not None for v in (a, b)))
    if symbol == "*":
        return bounded(
            a.grain * b.grain, a.multiple and b.multiple and a.multiple * b.multiple, lost
        )
    if symbol == "/":
        if not b.multiple:
            return LOST
        return bounded(a.grain / b.multiple, a.multiple and a.multiple / b.grain, lost)
    return bounded(gcd(a.grain, b.grain), None, lost)


def grid(a: Values, b: Values) -> float:
    if a.grain is None or b.grain is None:
        return 1.0
    common = gcd(a.grain, b.grain).denominator
    # Halves and quarters are exact as they are.
    return 1.0 if common.bit_count() == 1 or common > MOST_TICKS else float(common)


def is_one_visit(steps: Block) -> bool:
    """Say whether a job has at most one wait and one delay, and sets nothing else going."""
    kinds = [node[0] for node in walk(steps)]
    others = {"while", "for", "start", "together", "take", "put", "wait_until"}
    return max(kinds.count("delay"), len(list(requests(steps)))) < 2 and others.isdisjoint(kinds)


class Grids:
    """The `steps` with their grids filled in, the grids of the `stocks`, and the run's times."""

    def __init__(self, layout: Layout, scenario: PathwaysScenario) -> None:
        self.layout = layout
        self.scenario = scenario
        self.inputs = list(scenario.inputs.values())
        self.fixed_times = [TimeKey(s.times.key, s.times.distribution) for s in layout.sources]
        for name, resource in scenario.resources.items():
            self.fixed_times += [
                TimeKey(f"resources.{name}.shifts", s.length) for s in resource.shifts
            ]
        # Each thing that keeps a value, under the expression that reads it.
        self.known: defaultdict[Node, Values] = defaultdict(Values)
        self.flows: list[tuple[Node, Node]] = []  # the reading, and an expression that feeds it
        self.times: list[tuple[str, Node]] = []
        self.gather()
        self.propagate()
        self.steps: list[Block] = [self.gridded(steps) for steps in layout.steps]
        levels = [self.known["level", place] for place in range(len(scenario.stocks))]
        self.stocks = [grid(level, level) for level in levels]

    def gather(self) -> None:
        known, scenario = self.known, self.scenario
        known[NOW] = Values(Fraction(0))
        for beat in self.fixed_times:
            known[NOW] |= of_given(beat.values)
        for place, distribution in enumerate(self.inputs):
            known["draw", place] = of_given(distribution)
        for place, value in enumerate(scenario.variables.values()):
            known["variable", place] = of_given(value)
        for place, stock in enumerate(scenario.stocks.values()):
            known["level", place] = replace(of_given(stock.level), multiple=None)
        for source in self.layout.sources:
            for name, column in source.columns.items():
                known["own", name] |= of_given(column.distribution)
        for pathway, steps in zip(scenario.pathways, self.layout.steps, strict=True):
            for node in walk(steps):
                match node:
                    case ("set", _, name, value):
                        self.flows.append((("own", name), value))
                    case ("assign", _, variable, value):
                        self.flows.append((("variable", variable), value))
                    case ("for", _, name, *_):
                        known["own", name] |= WHOLE
                    case ("take" | "put", _, stock, amount):
                        self.flows.append((("level", stock), amount))
                    case ("delay", _, time) | ("patience", time):
                        self.flows.append((NOW, time))
                        self.times.append((f"pathways.{pathway}.steps", time))

    def propagate(self) -> None:
        first, hopeless = dict(self.known), set[Node]()
        for _ in range(3):
            self.known = defaultdict(Values, first | dict.fromkeys(hopeless, LOST))
            for _ in range(ROUNDS):
                before = dict(self.known)
                for reading, expression in self.flows:
                    if reading not in hopeless:
                        self.known[reading] |= self.values(expression)
                changing = [r for r, values in self.known.items() if values != before.get(r)]
                if not changing:
                    return
            hopeless |= {r for r in changing if self.known[r].grain != before[r].grain}

    def values(self, node: Node) -> Values:
        match node:
            case ("number", value):
                return of_given(value)
            case ("own" | "variable" | "draw", _):
                return self.known[node]
            case ("now",) | ("level", _):
                return replace(self.known[node], multiple=None)  # since these are sums
            case ("negative" | "abs", a):
                return self.values(a)
            case ("min" | "max" | "and" | "or", a, b) | ("if", _, a, b):
                return self.values(a) | self.values(b)
            case (symbol, a, b, _):
                return combined(symbol, self.values(a), self.values(b))
            case ("not" | "compare" | "try", *_):
                return TRUTH
        return WHOLE

    def gridded(self, tree: Node) -> Node:
        parts = tuple(self.gridded(part) if isinstance(part, tuple) else part for part in tree)
        if parts and parts[0] in ARITHMETIC:
            return *parts[:3], grid(self.values(tree[1]), self.values(tree[2]))
        return parts

    def timing(self) -> Timing:
        layout, run = self.layout, self.scenario
        found = Timing(
            fixed_times=self.fixed_times,
            thresholds=[getattr(run, key) for key in MARKS],
            reach=ending.expected_length(layout, run),
            from_zero=bool(ending.initial_jobs(run)),
            forks=not all(map(is_one_visit, layout.steps))
            or any(source.batch or ending.is_finite(source) for source in layout.sources),
        )
        found.sums = found.forks and bool(run.target)
        for key, time in self.times:
            values = self.values(time)
            # A step that reads the clock may wait for a written time, from a random one.
            found.from_zero |= any(node == NOW for node in walk(time))
            if time[0] == "draw":
                found.steps.append(TimeKey(key, self.inputs[time[1]]))
            elif step := values.grain:
                sizes = [step] if values.multiple == step else [step, 2 * step]
                found.steps.append(TimeKey(key, Empirical([float(size) for size in sizes])))
            if values.lost and time[0] != "draw":
                found.steps.append(TimeKey(key, 1.0))
                found.divided[key] = "its times are divided or multiplied too finely"
        if day := periods(layout, run):
            found.steps.append(TimeKey("periods", day[0]))
        return found
