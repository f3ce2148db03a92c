"""Finds the least and the greatest value that an expression can have, wherever it is worked out."""

from collections import defaultdict
from collections.abc import Collection
from math import inf, isnan
from typing import NamedTuple

from crosscheck.language.program import Program
from crosscheck.language.steps import Change, writes
from crosscheck.language.tree import UnknownNode
from events.pathways import nodes
from events.pathways.nodes import Expression, Step, Symbol


class Bounds(NamedTuple):
    low: float
    high: float


UNKNOWN = Bounds(-inf, inf)
MOST_NAMES_DEEP = 3  # where one name is set from another, and that from a third


class BoundsAnalysis:
    """A name may have any value that some step gives it. Those in `columns` come from a log."""

    def __init__(self, program: Program, columns: Collection[Symbol] = ()) -> None:
        self.declarations = program.declarations
        self.assigned: defaultdict[Symbol, list[Expression]] = defaultdict(list)
        self.unknown = set(columns)
        self.found: dict[tuple[Symbol, int], Bounds] = {}
        try:
            for step in program.find(Step):
                if isinstance(step, nodes.Assign):
                    self.assigned[step.target].append(step.value)
                else:
                    changed = writes(step)
                    self.unknown.update(name for how, name in changed if how is Change.ASSIGNED)
        except UnknownNode:  # That step may set any name.
            self.unknown.update(program.symbols.of_kind("variable"))
            self.unknown.update(program.symbols.of_kind("local"))

    def of(self, expression: Expression | None, depth: int = 0) -> Bounds:
        """Return the bounds of an expression. An argument that is left out counts as 0."""
        match expression:
            case None:
                return Bounds(0.0, 0.0)
            case nodes.Number(value=value):
                return Bounds(value, value)
            case nodes.Now():
                return Bounds(0.0, inf)
            case nodes.Draw(symbol=drawn):
                distribution = self.declarations.inputs[drawn.name]
                return Bounds(distribution.low, distribution.high)
            case nodes.Variable(symbol=name) | nodes.Local(symbol=name):
                return self.of_name(name, depth)
            case nodes.Unary(operator="negative", operand=operand):
                low, high = self.of(operand, depth)
                return Bounds(-high, -low)
            case (
                nodes.Conditional(chosen=left, otherwise=right)
                | nodes.Choice(left=left, right=right)
            ):
                return spanning([*self.of(left, depth), *self.of(right, depth)])
            case nodes.Arithmetic(operator=operator, left=left, right=right):
                return combined(operator, self.of(left, depth), self.of(right, depth))
        return UNKNOWN

    def greatest_mean(self, expression: Expression) -> float:
        """Return a bound on the mean. A draw has one even if its values have none."""
        match expression:
            case nodes.Draw(symbol=drawn):
                return self.declarations.inputs[drawn.name].mean
            case nodes.Arithmetic(operator="+" | "*" as operator, left=left, right=right):
                # The mean of a product is this simple only if the factors are independent.
                is_drawn = isinstance(left, nodes.Draw) or isinstance(right, nodes.Draw)
                if is_drawn and min(self.of(left).low, self.of(right).low) >= 0:
                    one, other = self.greatest_mean(left), self.greatest_mean(right)
                    return one + other if operator == "+" else one * other
        return self.of(expression).high

    def of_name(self, name: Symbol, depth: int) -> Bounds:
        if name in self.unknown or depth > MOST_NAMES_DEEP:
            return UNKNOWN
        if (name, depth) not in self.found:
            values = [self.declarations.variables[name.name]] if name.kind == "variable" else []
            for expression in self.assigned[name]:
                values += self.of(expression, depth + 1)
            self.found[name, depth] = spanning(values)
        return self.found[name, depth]


def spanning(values: list[float]) -> Bounds:
    if not values or any(map(isnan, values)):
        return UNKNOWN
    return Bounds(min(values), max(values))


def combined(operator: str, left: Bounds, right: Bounds) -> Bounds:
    """Return the bounds of a sum, a difference, a product or a quotient, which lie at corners."""
    corners = [(a, b) for a in left for b in right]
    match operator:
        case "+":
            return spanning([a + b for a, b in corners])
        case "-":
            return spanning([a - b for a, b in corners])
        case "*":
            return spanning([a * b for a, b in corners])
        case "/" if right.low > 0:
            return spanning([a / b for a, b in corners])
    return UNKNOWN
