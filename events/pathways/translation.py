"""Turns the nodes of a pathway's steps into linked states.

A block is translated from its end, so that each state is made after the one that follows it.
"""

from typing import Final, final

from mypy_extensions import i64

from events.pathways import nodes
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
from events.pathways.plan import PathwayPlan
from events.pathways.preemption import Preemption
from events.pathways.resources import RESOURCE_COUNTS, Resource
from events.pathways.seizing import ARGUMENTS, Release, Seize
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

# The state to which each kind of jump leads from a block, by the class of the jump's node.
Exits = dict[type, Step]


@final
class Translator:
    """Its methods take a node and the state that follows it, and return the node's first state."""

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
        self.size: i64 = 0  # steps and operations so far, as a measure of their cost
        self.slots: i64 = 0  # that are in use at this depth
        self.pathway_index: i64 = 0
        self.grids: dict[nodes.Position, float] = {}  # of the present pathway
        # What the condition that is being translated depends on.
        self.watched: Final[list[WatchedValue]] = []
        self.reads_job = False
        self.reserve(engine.local_count)

    def reserve(self, count: i64) -> i64:
        """Set aside some of each job's slots for numbers, and return the first."""
        self.slots += count
        self.engine.slot_count = max(self.engine.slot_count, self.slots)
        return self.slots - count

    def pathway(self, index: i64, plan: PathwayPlan) -> Pathway:
        exits: Exits = {
            nodes.Return: End(COMPLETED),
            nodes.Reject: End(REJECTED),
            nodes.Abandon: End(ABANDONED),
        }
        self.size = 1
        self.pathway_index = index
        self.grids = plan.grids
        entry = self.block(plan.steps, exits[nodes.Return], exits)
        return Pathway(index, plan.background, entry, self.size, self.engine.warmup)

    # Steps

    def block(self, steps: nodes.Block, following: Step, exits: Exits) -> Step:
        for node in reversed(steps):
            self.size += 1
            following = self.step(node, following, exits)
        return following

    def step(self, node: nodes.Step, following: Step, exits: Exits) -> Step:
        line: i64 = node.position.line
        if isinstance(node, nodes.Delay):
            return Delay(line, following, self.expression(node.time, line))
        if isinstance(node, nodes.Hold):
            return self.hold(node, line, following, exits)
        if isinstance(node, nodes.Assign):
            return self.assignment(node, line, following)
        if isinstance(node, nodes.If):
            body = self.block(node.body, following, exits)
            otherwise = self.block(node.otherwise, following, exits)
            return self.branch(node.test, line, body, otherwise)
        if isinstance(node, (nodes.While, nodes.For)):
            return self.loop(node, line, following, exits)
        if isinstance(node, nodes.Seize):
            return self.seize(node, line, following, exits[nodes.Abandon])
        if isinstance(node, nodes.Release):
            units = None if node.units is None else self.expression(node.units, line)
            return Release(line, following, self.resources[node.resource.index], units)
        if isinstance(node, (nodes.Take, nodes.Put)):
            stock = self.stocks[node.stock.index]
            takes = isinstance(node, nodes.Take)
            return Transfer(line, following, stock, takes, self.expression(node.amount, line))
        if isinstance(node, nodes.WaitUntil):
            return WaitUntil(line, following, self.condition(node.condition, line))
        if isinstance(node, nodes.Start):
            return StartJobs(line, following, [node.pathway.index], False)
        if isinstance(node, nodes.Together):
            return StartJobs(line, following, [each.index for each in node.pathways], True)
        if isinstance(node, nodes.Measure):
            index = node.name.index
            value = self.expression(node.value, line)
            return Observe(line, following, index, self.measures[index], value)
        return exits[type(node)]

    def assignment(self, node: nodes.Assign, line: i64, following: Step) -> Step:
        value = node.value
        if isinstance(value, nodes.Attempt):
            granted = self.store(node.target, Number(1.0), line, following)
            refused = self.store(node.target, Number(0.0), line, following)
            return self.seize(value.request, line, granted, refused)
        return self.store(node.target, self.expression(value, line), line, following)

    def store(self, target: nodes.Symbol, value: Expression, line: i64, following: Step) -> Step:
        if target.kind == "local":
            return SetLocal(line, following, target.index, value)
        return SetVariable(line, following, target.index, self.variables[target.index], value)

    def branch(self, test: nodes.Expression, line: i64, if_true: Step, if_false: Step) -> Step:
        if isinstance(test, nodes.Unary) and test.operator == "not":
            return self.branch(test.operand, line, if_false, if_true)
        if isinstance(test, nodes.Attempt):
            return self.seize(test.request, line, if_true, if_false)
        return Branch(line, if_true, self.expression(test, line), if_false)

    def loop(self, node: nodes.While | nodes.For, line: i64, following: Step, exits: Exits) -> Step:
        """Make a cycle of the loop's head, a state that counts the turn, and the body."""
        slots_outside = self.slots
        otherwise = self.block(node.otherwise, following, exits)
        turn = LoopTurn(line)
        size_before = self.size
        if isinstance(node, nodes.While):
            head = self.branch(node.test, line, turn, otherwise)
            entry = head
        else:
            slot = self.reserve(2)  # for the count, and for the turns so far
            head = AdvanceFor(line, turn, slot, node.counter.index, otherwise)
            entry = BeginFor(line, head, slot, self.expression(node.count, line))
        jumps: Exits = {nodes.Break: following, nodes.Continue: head}
        turn.following = self.block(node.body, head, exits | jumps)
        turn.size = self.size - size_before + 1
        self.slots = slots_outside
        return entry

    # Requests

    def hold(self, node: nodes.Hold, line: i64, following: Step, exits: Exits) -> Step:
        """Put a release on every way out of the block."""
        slots_outside = self.slots
        resource = self.resources[node.request.resource.index]
        arguments = self.arguments(node.request, line)
        units = arguments.get("units", Number(1.0))
        if not isinstance(units, Number):  # The release gives back what the request worked out.
            slot = self.reserve(1)
            arguments["units"] = Remembered(slot, units)
            units = LocalValue(slot, line)
        inner: Exits = {jump: Release(line, to, resource, units) for jump, to in exits.items()}
        granted = self.block(node.body, Release(line, following, resource, units), inner)
        self.slots = slots_outside
        return self.request(node.request, arguments, line, granted, exits[nodes.Abandon])

    def seize(self, node: nodes.Seize, line: i64, granted: Step, refused: Step) -> Step:
        return self.request(node, self.arguments(node, line), line, granted, refused)

    def arguments(self, node: nodes.Seize, line: i64) -> dict[str, Expression]:
        """Return the numbers that a request is given, in the order in which they are written."""
        given: list[tuple[nodes.Position, str, nodes.Expression]] = []
        values = [node.units, node.priority, node.patience, node.preempt]
        for name, value in zip(ARGUMENTS, values, strict=True):
            if value is not None:
                given.append((value.position, name, value))
        given.sort()
        return {name: self.expression(value, line) for _, name, value in given}

    def request(
        self,
        node: nodes.Seize,
        arguments: dict[str, Expression],
        line: i64,
        granted: Step,
        refused: Step,
    ) -> Step:
        resource = self.resources[node.resource.index]
        if node.preempt is not None:
            resource.preemption = Preemption(resource)
        unless = None if node.unless is None else self.condition(node.unless, line)
        user = resource.add_user(self.pathway_index)
        return Seize(line, granted, refused, resource, user, arguments, unless)

    # Expressions. Each takes the line of its step, which is the line of any halt in it.

    def condition(self, node: nodes.Expression, line: i64) -> Condition:
        self.watched.clear()
        self.reads_job = False
        size_before = self.size
        test = self.expression(node, line)
        condition = Condition(self.monitor, test, self.reads_job, self.size - size_before)
        for value in self.watched:
            condition.depend_on(value)
        return condition

    def expression(self, node: nodes.Expression, line: i64) -> Expression:
        self.size += 1
        if isinstance(node, nodes.Number):
            return Number(node.value)
        if isinstance(node, nodes.Draw):
            return Draw(self.inputs[node.symbol.index])
        if isinstance(node, nodes.Now):
            return Now()
        if isinstance(node, nodes.Local):
            self.reads_job = True
            return LocalValue(node.symbol.index, line)
        if isinstance(node, nodes.JobNumber):
            self.reads_job = True
            return JobNumber()
        if isinstance(node, nodes.Variable):
            return self.level_value(self.variables[node.symbol.index])
        if isinstance(node, nodes.Reading):
            return self.reading(node)
        return self.operation(node, line)

    def reading(self, node: nodes.Reading) -> Expression:
        if node.quantity == "level":
            return self.level_value(self.stocks[node.symbol.index].level)
        resource = self.resources[node.symbol.index]
        which = RESOURCE_COUNTS.index(node.quantity)
        self.watched.append(self.monitor.watch_count(resource, which))
        return ResourceCount(resource, which)

    def level_value(self, level: Level) -> Expression:
        self.watched.append(level.watched)
        return LevelValue(level)

    def operation(self, node: nodes.Expression, line: i64) -> Expression:
        if isinstance(node, nodes.Unary):
            operand = self.expression(node.operand, line)
            return Unary(UNARY_OPERATORS.index(node.operator), operand)
        if isinstance(node, (nodes.Arithmetic, nodes.Choice)):
            left = self.expression(node.left, line)
            right = self.expression(node.right, line)
            if isinstance(node, nodes.Choice):
                return Choice(CHOICES.index(node.operator), left, right)
            grid = self.grids.get(node.position, 1.0)
            return Arithmetic(OPERATORS.index(node.operator), left, right, grid, line)
        if isinstance(node, nodes.Conditional):
            test = self.expression(node.test, line)
            chosen = self.expression(node.chosen, line)
            return Conditional(test, chosen, self.expression(node.otherwise, line))
        assert isinstance(node, nodes.Comparison)
        operands = [self.expression(operand, line) for operand in node.operands]
        relations = [RELATIONS[operator] for operator in node.operators]
        return Comparison(operands[0], relations, operands[1:])
