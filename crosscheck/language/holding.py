"""Finds the resources that a job may hold while it waits for something other than a delay."""

from crosscheck.language.program import Program
from crosscheck.language.steps import type_of
from crosscheck.language.tree import UnknownNode, find
from events.pathways import nodes
from events.pathways.nodes import Block, Expression, Symbol

Held = frozenset[Symbol]


def held_while_waiting(program: Program) -> set[Symbol] | None:
    """Return the resources whose holders cannot always be preempted, or None if that is unknown."""
    analysis = HoldingAnalysis()
    try:
        for pathway in program.pathways:
            analysis.follow(pathway.steps, frozenset())
    except UnknownNode:
        return None
    return analysis.found


class HoldingAnalysis:
    def __init__(self) -> None:
        self.found: set[Symbol] = set()

    def follow(self, steps: Block, held: Held) -> Held:
        """Return what a job may hold after some steps, given what it may hold before them."""
        for step in steps:
            match step:
                case nodes.Seize():
                    held = self.request(step, held)
                case nodes.Assign(value=nodes.Attempt(request=request)):
                    held = self.request(request, held)
                case nodes.Release(resource=resource, units=None):
                    held -= {resource}
                case nodes.Hold(request=request, body=body):
                    released = {request.resource} - held
                    held = self.follow(body, self.request(request, held)) - released
                case nodes.If(test=test, body=body, otherwise=otherwise):
                    if_true, if_false = self.branches(test, held)
                    held = self.follow(body, if_true) | self.follow(otherwise, if_false)
                case nodes.While(test=test, body=body) | nodes.For(count=test, body=body):
                    if_true, if_false = self.branches(test, held)
                    after_a_pass = self.follow(body, if_true)
                    if after_a_pass - if_true - self.found:  # The next pass begins with more.
                        self.follow(body, after_a_pass)
                    held = self.follow(step.otherwise, if_false | after_a_pass)
                case nodes.Delay():
                    pass
                case _ if type_of(step).waits:
                    self.found |= held
                case _ if type_of(step).ends_job:
                    return frozenset()
        return held

    def request(self, request: nodes.Seize, held: Held) -> Held:
        self.found |= held
        return held | {request.resource}

    def branches(self, test: Expression, held: Held) -> tuple[Held, Held]:
        """Return what a job may hold if a test is true, and if it is false."""
        for request in find(nodes.Seize, [test]):
            granted = self.request(request, held)
            return (granted, held) if isinstance(test, nodes.Attempt) else (held, granted)
        return held, held
