"""Turns a pathway's syntax tree into linked states.

A block is translated from its end, so that each state is made after the one that follows it.
"""

from typing import Final, final

from mypy_extensions import i64

from events.pathways.conditions import Condition, ConditionMonitor, WaitUntil, WatchedValue
from events.pathways.decimals import OPERATORS
from events.pathways.engine import Engine
from events.pathways.expressions import (
    CHOICES,
    RELATIONS,
    UNARY_OPERATORS,
    Arithmetic,
    Choice,
    Comparison,
    Conditional,
    Draw,
    Expression,
    JobNumber,
    LocalValue,
    Now,
    Number,
    Remembered,
    ResourceCount,
    Unary,
)
from events.pathways.job import Pathway, Step
from events.pathways.plan import Node, PathwayPlan
from events.pathways.preemption import Preemption
from events.pathways.resources import RESOURCE_COUNTS, Resource
from events.pathways.seizing import Release, Seize
from events.pathways.statistics import ABANDONED, COMPLETED, REJECTED
from events.pathways.steps import (
    AdvanceFor,
    BeginFor,
    Branch,
    Delay,
    End,
    LoopTurn,
    SetLocal,
    StartJobs,
)
from events.pathways.stocks import Stock, Transfer
from events.pathways.variables import Level, LevelValue, Measure, Observe, SetVariable
from events.variates import Variates

# Where "break", "continue" and each outcome lead from a block.
Exits = dict[str | int, Step]


@final
class Translator:
    def __init__(
        self,
        engine: Engine,
        inputs: list[Variates],
        monitor: ConditionMonitor,
        resources: list[Resource],
        stocks: list[Stock],
        variables: list[Level],
        measures: list[Measure],
    ) -> None:
        self.engine: Final = engine
        self.inputs: Final = inputs
        self.monitor: Final = monitor
        self.resources: Final = resources
        self.stocks: Final = stocks
        self.variables: Final = variables
        self.measures: Final = measures
        self.size: i64 = 0  # steps and operations so far
        self.slots: i64 = 0  # that are in use at this depth
        self.watched: Final[list[WatchedValue]] = []  # these two: of the condition being translated
        self.reads_job = False
        self.reserve(engine.local_count)

    def reserve(self, count: i64) -> i64:
        """SetLocal aside some of each job's slots, and return the first."""
        self.slots += count
        self.engine.slot_count = max(self.engine.slot_count, self.slots)
        return self.slots - count

    def pathway(self, index: i64, plan: PathwayPlan) -> Pathway:
        exits: Exits = {outcome: End(outcome) for outcome in (COMPLETED, REJECTED, ABANDONED)}
        self.size = 1
        entry = self.block(plan.steps, exits[COMPLETED], exits)
        return Pathway(index, plan.background, entry, self.size, self.engine.warmup)

    def block(self, steps: Node, following: Step, exits: Exits) -> Step:
        for node in reversed(steps):
            self.size += 1
            following = self.step(node, following, exits)
        return following

    def step(self, node: Node, following: Step, exits: Exits) -> Step:
        kind, line = node[0], node[1]
        if kind in ("set", "assign"):
            if node[3][0] != "try":
                return self.store(node, self.expression(node[3], line), following)
            granted, refused = (self.store(node, Number(x), following) for x in (1.0, 0.0))
            return self.seize(node[3][1], line, granted, refused)
        if kind == "if":
            body, otherwise = (self.block(block, following, exits) for block in node[3:])
            return self.branch(node[2], line, body, otherwise)
        if kind in ("while", "for"):
            return self.loop(node, following, exits)
        if kind in ("break", "continue"):
            return exits[kind]
        if kind == "end":
            return exits[node[2]]
        if kind == "delay":
            return Delay(line, following, self.expression(node[2], line))
        if kind == "wait_until":
            return WaitUntil(line, following, self.condition(node[2], line))
        if kind == "seize":
            return self.seize(node[2], line, following, exits[ABANDONED])
        if kind == "hold":
            return self.hold(node, following, exits)
        if kind == "release":
            units = None if node[3] is None else self.expression(node[3], line)
            return Release(line, following, self.resources[node[2]], units)
        if kind in ("start", "together"):
            pathways = [node[2]] if kind == "start" else list(node[2])
            return StartJobs(line, following, pathways, kind == "together")
        value = self.expression(node[3], line)
        if kind == "measure":
            return Observe(line, following, node[2], self.measures[node[2]], value)
        return Transfer(line, following, self.stocks[node[2]], kind == "take", value)

    def store(self, node: Node, value: Expression, following: Step) -> Step:
        kind, line, index, _ = node
        if kind == "set":
            return SetLocal(line, following, index, value)
        return SetVariable(line, following, index, self.variables[index], value)

    def branch(self, test: Node, line: i64, following: Step, otherwise: Step) -> Step:
        if test[0] == "not":
            return self.branch(test[1], line, otherwise, following)
        if test[0] == "try":
            return self.seize(test[1], line, following, otherwise)
        return Branch(line, following, self.expression(test, line), otherwise)

    def loop(self, node: Node, following: Step, exits: Exits) -> Step:
        line, slots = node[1], self.slots
        otherwise = self.block(node[-1], following, exits)
        turn, before = LoopTurn(line), self.size
        if node[0] == "while":
            entry = head = self.branch(node[2], line, turn, otherwise)
        else:
            slot = self.reserve(2)
            head = AdvanceFor(line, turn, slot, node[2], otherwise)
            entry = BeginFor(line, head, slot, self.expression(node[3], line))
        turn.following = self.block(node[-2], head, exits | {"break": following, "continue": head})
        turn.size = self.size - before + 1
        self.slots = slots
        return entry

    def hold(self, node: Node, following: Step, exits: Exits) -> Step:
        """Put a release on every way out of the block."""
        _, line, request, body = node
        resource, slots = self.resources[request[0]], self.slots
        arguments = self.arguments(request, line)
        units = arguments.get("units", Number(1.0))
        if not isinstance(units, Number):
            arguments["units"] = Remembered(self.reserve(1), units)
            units = LocalValue(slots, line)
        inner: Exits = {way: Release(line, to, resource, units) for way, to in exits.items()}
        granted = self.block(body, Release(line, following, resource, units), inner)
        self.slots = slots
        return self.request(request, arguments, line, granted, exits[ABANDONED])

    def seize(self, request: Node, line: i64, granted: Step, refused: Step) -> Step:
        return self.request(request, self.arguments(request, line), line, granted, refused)

    def arguments(self, request: Node, line: i64) -> dict[str, Expression]:
        return {name: self.expression(value, line) for name, value in request[1]}

    def request(
        self, node: Node, arguments: dict[str, Expression], line: i64, granted: Step, refused: Step
    ) -> Step:
        resource = self.resources[node[0]]
        if "preempt" in arguments:
            resource.preemption = Preemption(resource)
            self.engine.preemptive = True
        unless = None if node[2] is None else self.condition(node[2], line)
        return Seize(line, granted, refused, resource, arguments, unless)

    def condition(self, node: Node, line: i64) -> Condition:
        self.watched.clear()
        self.reads_job = False
        before = self.size
        test = self.expression(node, line)
        condition = Condition(self.monitor, test, self.reads_job, self.size - before)
        for value in self.watched:
            condition.depend_on(value)
        return condition

    def expression(self, node: Node, line: i64) -> Expression:
        self.size += 1
        kind = node[0]
        if kind in OPERATORS:
            a, b = self.operands(node[1:3], line)
            return Arithmetic(OPERATORS.index(kind), a, b, node[3], line)
        if kind in UNARY_OPERATORS:
            return Unary(UNARY_OPERATORS.index(kind), self.expression(node[1], line))
        if kind in CHOICES:
            a, b = self.operands(node[1:], line)
            return Choice(CHOICES.index(kind), a, b)
        if kind == "if":
            test, a, b = self.operands(node[1:], line)
            return Conditional(test, a, b)
        if kind == "compare":
            first = self.expression(node[1], line)
            others = [self.expression(other, line) for _, other in node[2]]
            return Comparison(first, [RELATIONS[sign] for sign, _ in node[2]], others)
        return self.leaf(node, line)

    def operands(self, nodes: Node, line: i64) -> list[Expression]:
        return [self.expression(node, line) for node in nodes]

    def leaf(self, node: Node, line: i64) -> Expression:
        kind = node[0]
        if kind == "number":
            return Number(node[1])
        if kind == "now":
            return Now()
        if kind == "draw":
            return Draw(self.inputs[node[1]])
        if kind in ("own", "job"):
            self.reads_job = True
            return LocalValue(node[1], line) if kind == "own" else JobNumber()
        if kind in RESOURCE_COUNTS:
            resource = self.resources[node[1]]
            self.watched.append(self.monitor.watch_count(resource, RESOURCE_COUNTS.index(kind)))
            return ResourceCount(resource, RESOURCE_COUNTS.index(kind))
        level = self.variables[node[1]] if kind == "variable" else self.stocks[node[1]].level
        self.watched.append(level.watched)
        return LevelValue(level)
