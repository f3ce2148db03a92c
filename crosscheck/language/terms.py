"""Reads an expression as a number, a distribution or a chance, if only chance goes into it."""

from math import inf, nextafter
from typing import NoReturn

from crosscheck.errors import InputError, NoFormula
from crosscheck.language.program import Pathway, Program
from crosscheck.streams import Constant, Distribution, Exponential
from crosscheck.streams.properties import is_exponential, require_random
from events.pathways import nodes
from events.pathways.nodes import Expression, Symbol

# A number, or a multiple of one draw on which nothing else depends.
Term = float | Distribution


class TermReader:
    """Its methods raise NoFormula for any other expression. Variables keep their first values."""

    def __init__(self, program: Program, pathway: Pathway) -> None:
        self.declarations = program.declarations
        self.pathway = pathway
        self.line = 0  # of the step that is being read
        self.local_values: dict[Symbol, Expression] = {}  # of the names that are known

    def refuse(self, what: str) -> NoReturn:
        where = f"pathway {self.pathway.name}, line {self.line}"
        raise NoFormula(f"{where}: no formula here takes account of {what}")

    def chance(self, test: Expression) -> float:
        """Return the probability that a test such as `roll() < 0.3` holds."""
        match test:
            case nodes.Unary(operator="not", operand=operand):
                return 1 - self.chance(operand)
            case nodes.Comparison(operators=(sign,), operands=(left, right)):
                term, bound = self.term(left), self.constant(right)
            case _:
                term, sign, bound = self.term(test), "!=", 0.0
        just_below = nextafter(bound, -inf)
        below, at_most = self.distribution(term).cdf([just_below, bound]).tolist()
        above = 1 - at_most
        equal = at_most - below
        if equal <= 1e-12:  # which is only the rounding of a continuous distribution
            equal = 0.0
        chances = {
            "<": below,
            "<=": below + equal,
            "==": equal,
            "!=": below + above,
            ">=": above + equal,
            ">": above,
        }
        return float(chances[sign])

    def time(self, expression: Expression) -> Distribution:
        found = self.distribution(self.term(expression))
        if found.low < 0:
            self.refuse("a time that can be negative")
        return found

    def constant(self, expression: Expression) -> float:
        term = self.term(expression)
        if isinstance(term, Distribution):
            self.refuse("a random number in this place")
        return term

    def constant_or(self, argument: Expression | None, default: float) -> float:
        return default if argument is None else self.constant(argument)

    def distribution(self, term: Term) -> Distribution:
        try:
            return term if isinstance(term, Distribution) else Constant(term)
        except InputError:
            self.refuse("a number of this size")

    def term(self, expression: Expression) -> Term:
        match expression:
            case nodes.Number(value=value):
                return value
            case nodes.Variable(symbol=variable):
                return self.declarations.variables[variable.name]
            case nodes.Unary(operator="negative", operand=operand):
                return -self.constant(operand)
            case nodes.Local(symbol=name) if name in self.local_values:
                term = self.term(self.local_values[name])
                if isinstance(term, Distribution):  # A second use would depend on the first.
                    del self.local_values[name]
                return term
            case nodes.Draw(symbol=drawn):
                distribution = self.declarations.inputs[drawn.name]
                require_random(f"inputs.{drawn.name}", distribution)
                return distribution.low if distribution.low == distribution.high else distribution
            case nodes.Arithmetic(operator="*", left=left, right=right):
                return self.product(self.term(left), self.term(right))
            case nodes.Arithmetic(operator="/", left=left, right=right):
                if divisor := self.constant(right):
                    return self.product(self.term(left), 1 / divisor)
        self.refuse("this expression")

    def product(self, term: Term, factor: Term) -> Term:
        if isinstance(factor, Distribution):
            term, factor = factor, term
        if isinstance(factor, Distribution):
            self.refuse("this product")
        if not isinstance(term, Distribution):
            return term * factor
        if not 0 < factor < 1e30:
            self.refuse("this product")
        try:
            if is_exponential(term):
                return Exponential(mean=term.mean * factor)
            return term.scaled(factor)
        except InputError:
            self.refuse("this product")
