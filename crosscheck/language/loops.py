"""Finds the loops that a job goes round at a steady pace, and cannot leave by its own doing."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from crosscheck import limits
from crosscheck.language.bounds import BoundsAnalysis
from crosscheck.language.program import Pathway, Program
from crosscheck.language.steps import PRIVATE, Effect, type_of, writes
from crosscheck.language.tree import UnknownNode, contains, find, symbols_of, walk
from events.pathways import nodes
from events.pathways.nodes import Block, Expression, Step


class SteadyLoop(NamedTuple):
    pathway: Pathway
    lines: range
    turn: float  # the longest that one pass takes on average
    until: float  # the earliest time at which a test of the clock may end it
    polls: bool  # whether another job can end it, or hold it up


def steady_loops(program: Program, bounds: BoundsAnalysis) -> Iterator[SteadyLoop]:
    """Yield each such loop. One that has a step unknown here is left out."""
    for pathway in program.pathways:
        for loop in pathway.all_nodes:
            if not isinstance(loop, nodes.While | nodes.For):
                continue
            try:
                found = read_loop(pathway, loop, bounds)
            except UnknownNode:
                continue
            if found:
                yield found


def read_loop(
    pathway: Pathway, loop: nodes.While | nodes.For, bounds: BoundsAnalysis
) -> SteadyLoop | None:
    turn = longest_pass(loop.body, bounds)
    if not 0 < turn < inf:
        return None
    tests = list(exit_tests(loop.body))
    if isinstance(loop, nodes.While):
        tests.append(loop.test)
    elif bounds.of(loop.count).low < limits.EVENTS:
        return None
    deadlines = {test: deadline for test in tests if (deadline := deadline_of(test))}
    until = min((bounds.of(deadline).low for deadline in deadlines.values()), default=inf)
    tests = [test for test in tests if test not in deadlines]

    changes = [effect for step in find(Step, loop.body) for effect in writes(step)]
    if not all(is_unchanged(test, changes) for test in tests):
        return None
    reads_shared = contains((nodes.Variable, nodes.Reading), filter(None, tests))
    polls = reads_shared or contains(nodes.Seize, loop.body)
    if reads_shared and any(symbol.kind not in ("local", "measure") for _, symbol in changes):
        return None  # It may wake another job, which then ends it.
    last_line = max(step.position.end_line for step in loop.body)
    return SteadyLoop(pathway, range(loop.position.line, last_line + 1), turn, until, polls)


def longest_pass(steps: Block, bounds: BoundsAnalysis) -> float:
    """Return how long some steps can take, if each resource is granted at once."""
    time = 0.0
    for step in steps:
        match step:
            case nodes.Delay(time=length):
                time += bounds.greatest_mean(length)
            case nodes.Hold(body=body):
                time += longest_pass(body, bounds)
            case nodes.If(body=body, otherwise=otherwise):
                time += max(longest_pass(body, bounds), longest_pass(otherwise, bounds))
            case nodes.While() | nodes.For():
                return inf
            case _ if type_of(step).waits and not isinstance(step, nodes.Seize):
                return inf
    return time


def exit_tests(steps: Block) -> Iterator[Expression | None]:
    """Yield each test on which leaving a loop's body depends, and None for a way out with none."""
    for step in steps:
        match step:
            case nodes.If(test=test) if any(map(leaves_loop, find(Step, [step]))):
                yield test
                inner = exit_tests((*step.body, *step.otherwise))
                yield from filter(None, inner)
            case nodes.Hold(body=body):
                yield from exit_tests(body)
            case _ if leaves_loop(step):
                yield None


def deadline_of(test: Expression | None) -> Expression | None:
    """Return what a test such as `now < end` compares the time with."""
    match test:
        case nodes.Comparison(operands=(nodes.Now(), end) | (end, nodes.Now())):
            return end
    return None


def leaves_loop(step: Step) -> bool:
    return isinstance(step, nodes.Break) or type_of(step).ends_job


def is_unchanged(test: Expression | None, changes: list[Effect]) -> bool:
    """Say whether a test gives the same at each pass, as long as no other job has a turn."""
    if test is None:
        return False
    changed = {symbol for _, symbol in changes}
    for node in walk([test]):
        if not isinstance(node, (*PRIVATE, nodes.Variable, nodes.Reading)):
            return False  # such as the time, or a draw
        if changed.intersection(symbols_of(node)):
            return False
    return True
