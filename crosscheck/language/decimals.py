"""Finds the grid on which each operator's decimals are exact, and the times that steps give.

Both twins are given these grids, so a mistake here cannot make them differ: it only leaves a sum
in plain floats. The tests therefore hold the results against Python's `Fraction`.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from crosscheck.language import exactness
from crosscheck.language.dataflow import DataFlow, Definition
from crosscheck.language.exactness import ExactValues, grid_for, of_result, of_written
from crosscheck.language.program import Pathway, Program
from crosscheck.language.steps import arguments_of_kind, writes
from crosscheck.language.tree import UnknownNode, find
from crosscheck.streams import Distribution
from events.pathways import nodes
from events.pathways.nodes import Expression, Position, Step, Symbol

# Whatever keeps a value: an input, a variable or a stock; one value of a local name; the clock.
Holder = Symbol | Definition | Literal["clock"]
Columns = Mapping[tuple[Symbol, Symbol], Distribution]  # of logs, by (pathway, local name)


class StepTime(NamedTuple):
    """A delay or a patience."""

    pathway: str
    expression: Expression
    values: ExactValues


@dataclass(frozen=True)
class Decimals:
    operator_grids: list[dict[Position, float]]  # for each pathway, those that are above 1
    stock_grids: list[float]
    times: list[StepTime] | None  # None if they are unknown

    @classmethod
    def unknown(cls, program: Program) -> "Decimals":
        """Return the answer that leaves all arithmetic to plain floats."""
        operator_grids: list[dict[Position, float]] = [{} for _ in program.pathways]
        return cls(operator_grids, [1.0] * len(program.declarations.stocks), None)

    @property
    def has_grids(self) -> bool:
        return any(self.operator_grids) or any(grid > 1 for grid in self.stock_grids)


def find_decimals(
    program: Program, columns: Columns, fixed_times: Iterable[float | Distribution]
) -> Decimals:
    """Analyse a program. `fixed_times` move the clock besides its steps, as arrivals' gaps do."""
    try:
        analysis = DecimalAnalysis(program, columns, fixed_times)
        analysis.propagate()
        return Decimals(
            operator_grids=[analysis.operator_grids(pathway) for pathway in program.pathways],
            stock_grids=[analysis.stock_grid(stock) for stock in program.symbols.of_kind("stock")],
            times=analysis.times(),
        )
    except UnknownNode:
        return Decimals.unknown(program)


class Flow(NamedTuple):
    """The values of `source` may end up in `holder`."""

    holder: Holder
    source: Expression | Definition


class DecimalAnalysis:
    """Begins with the numbers that are written, and follows them wherever they can flow."""

    def __init__(
        self, program: Program, columns: Columns, fixed_times: Iterable[float | Distribution]
    ) -> None:
        self.program = program
        self.data_flow = DataFlow(program)
        self.held: defaultdict[Holder, ExactValues] = defaultdict(ExactValues)
        self.flows: list[Flow] = []

        self.held["clock"] = exactness.ZERO
        for time in fixed_times:
            self.held["clock"] |= of_written(time)
        self.add_declarations()
        for key, column in columns.items():
            if key in self.data_flow.inherited:
                self.held[self.data_flow.inherited[key]] = of_written(column)
        for definition in self.data_flow.definitions:
            self.add_definition(definition)
        for step in program.find(Step):
            self.add_step(step)

    def add_declarations(self) -> None:
        declared, symbols = self.program.declarations, self.program.symbols
        for symbol in symbols.of_kind("input"):
            self.held[symbol] = of_written(declared.inputs[symbol.name])
        for symbol in symbols.of_kind("variable"):
            self.held[symbol] = of_written(declared.variables[symbol.name])
        for symbol in symbols.of_kind("stock"):
            self.held[symbol] = of_written(declared.stocks[symbol.name])

    def add_definition(self, definition: Definition) -> None:
        self.flows += [Flow(definition, earlier) for earlier in definition.merged]
        match definition.step:
            case nodes.Assign(value=value):
                self.flows.append(Flow(definition, value))
            case nodes.For():
                self.held[definition] = exactness.WHOLE

    def add_step(self, step: Step) -> None:
        """Add what a step brings to the things that all jobs share."""
        if isinstance(step, nodes.Assign) and step.target.kind == "variable":
            self.flows.append(Flow(step.target, step.value))
        for time in arguments_of_kind("time", step):
            self.flows.append(Flow("clock", time))
        for amount in arguments_of_kind("amount", step):
            self.flows += [Flow(effect.symbol, amount) for effect in writes(step)]

    def propagate(self) -> None:
        """Follow the flows until none brings its holder anything new."""
        flows_from: defaultdict[Holder, list[Flow]] = defaultdict(list)
        for flow in self.flows:
            for holder in self.holders_read_by(flow.source):
                flows_from[holder].append(flow)

        pending = OrderedDict.fromkeys(self.flows)  # a queue in which no flow stands twice
        while pending:
            flow, _ = pending.popitem(last=False)
            widened = self.held[flow.holder] | self.values(flow.source)
            if widened != self.held[flow.holder]:
                self.held[flow.holder] = widened
                pending.update(dict.fromkeys(flows_from[flow.holder]))

    def holders_read_by(self, source: Expression | Definition) -> set[Holder]:
        parts = [source] if isinstance(source, Definition) else find(Expression, [source])
        return {holder for part in parts if (holder := self.holder_of(part))}

    def holder_of(self, source: Expression | Definition) -> Holder | None:
        match source:
            case Definition():
                return source
            case nodes.Local():
                return self.data_flow.read_by[source]
            case nodes.Variable() | nodes.Draw() | nodes.Reading(quantity="level"):
                return source.symbol
            case nodes.Now():
                return "clock"
        return None

    def values(self, source: Expression | Definition) -> ExactValues:
        if holder := self.holder_of(source):
            is_running_total = isinstance(source, nodes.Now | nodes.Reading)
            return self.held[holder].summed() if is_running_total else self.held[holder]
        match source:
            case nodes.Number(value=value):
                return of_written(value)
            case nodes.Unary(operator="negative" | "abs", operand=operand):
                return self.values(operand)
            case nodes.Choice(left=a, right=b) | nodes.Conditional(chosen=a, otherwise=b):
                return self.values(a) | self.values(b)
            case nodes.Arithmetic(operator="+" | "-" | "*" | "/" | "//" | "%"):
                left, right = self.values(source.left), self.values(source.right)
                return of_result(source.operator, left, right)
            case nodes.Unary(operator="not") | nodes.Comparison() | nodes.Attempt():
                return exactness.ZERO_OR_ONE
            case nodes.Unary(operator="floor" | "ceil") | nodes.JobNumber() | nodes.Reading():
                return exactness.WHOLE
        raise UnknownNode(source)

    def operator_grids(self, pathway: Pathway) -> dict[Position, float]:
        grids = {}
        for operation in pathway.find(nodes.Arithmetic):
            grid = grid_for(self.values(operation.left), self.values(operation.right))
            if grid > 1:
                grids[operation.position] = float(grid)
        return grids

    def stock_grid(self, stock: Symbol) -> float:
        levels = self.held[stock]
        return float(grid_for(levels, levels))

    def times(self) -> list[StepTime]:
        found = []
        for pathway in self.program.pathways:
            for step in pathway.find(Step):
                for time in arguments_of_kind("time", step):
                    found.append(StepTime(pathway.name, time, self.values(time)))
        return found
