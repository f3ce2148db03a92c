"""Finds the least work that arrivals bring to each resource, as far as the steps make it plain.

This is a lower bound, from which an overload can be told for certain. Whatever depends on the state
counts as no work, and so does all that comes after a step which may end the job or is unknown.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

from crosscheck.errors import NoFormula
from crosscheck.language.program import Pathway, Program
from crosscheck.language.steps import may_give_up, type_of, writes
from crosscheck.language.terms import TermReader
from crosscheck.language.tree import UnknownNode, contains, find
from events.pathways import nodes
from events.pathways.nodes import Block, Expression, Step

T = TypeVar("T")


def least_loads(program: Program, rates: Mapping[int, float]) -> dict[str, float]:
    """Return by name the share of its units that each resource is sure to be asked for.

    `rates` gives the jobs that come in a unit of time, by the index of their pathway. Two an hour
    that each hold one of four units for three hours make a load of 1.5.
    """
    units = program.declarations.resources
    work = dict.fromkeys(units, 0.0)
    try:
        written = {effect.symbol for step in program.find(Step) for effect in writes(step)}
    except UnknownNode:  # That step may set any variable.
        written = set(program.symbols.of_kind("variable"))
    for index, rate in rates.items():
        pathway = program.pathways[index]
        LoadAnalysis(program, pathway, written, work).follow(pathway.steps, rate)
    return {name: work[name] / units[name] for name in units}


class LoadAnalysis:
    """Follows the jobs of one pathway, and adds to `work` the mean number of units held."""

    def __init__(
        self, program: Program, pathway: Pathway, written: set[nodes.Symbol], work: dict[str, float]
    ) -> None:
        self.reader = TermReader(program, pathway)
        self.written = written
        self.work = work

    def follow(self, steps: Block, rate: float) -> float:
        """Return the mean number of jobs in a block that they begin at some rate (Little's law)."""
        inside = 0.0
        for step in steps:
            match step:
                case nodes.Delay(time=time):
                    if length := self.if_plain(self.reader.time, time):
                        inside += rate * length.mean
                case nodes.Hold(request=request, body=body) if not may_give_up(request):
                    holding = self.follow(body, rate)
                    self.add_work(step, holding)
                    inside += holding
                case nodes.If(test=test, body=body, otherwise=otherwise):
                    chance = self.if_plain(self.reader.chance, test)
                    if chance is not None:
                        inside += self.follow(body, rate * chance)
                        inside += self.follow(otherwise, rate * (1 - chance))
            if any(map(may_end_job, find(Step, [step]))):
                break
        return inside

    def add_work(self, hold: nodes.Hold, jobs: float) -> None:
        if contains(nodes.Release, hold.body):
            return
        request = hold.request
        units = self.if_plain(self.reader.constant, request.units) if request.units else None
        self.work[request.resource.name] += jobs * (units or 1)

    def if_plain(self, read: Callable[[Expression], T], expression: Expression) -> T | None:
        """Return what is read from an expression, if nothing but chance goes into it."""
        if any(variable.symbol in self.written for variable in find(nodes.Variable, [expression])):
            return None
        try:
            return read(expression)
        except NoFormula:
            return None


def may_end_job(step: Step) -> bool:
    if isinstance(step, nodes.Seize):
        return may_give_up(step)
    try:
        return type_of(step).ends_job
    except UnknownNode:
        return True
