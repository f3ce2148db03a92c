"""Reads a pathway as a route through a queueing network, if that is plainly all that it is.

Theory needs to know which resources a job visits, how often and for how long. The reader raises
NoFormula at the first step that makes those depend on more than chance, or that it does not know.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal

from crosscheck.language.program import Pathway, Program
from crosscheck.language.terms import TermReader
from crosscheck.language.tree import contains, find
from crosscheck.streams import Distribution
from events.pathways import nodes
from events.pathways.nodes import Block, Expression, Step, Symbol

# The ways to leave a block. By "end" a job goes on, and by "never" it loops for ever.
Exit = Literal["end", "break", "continue", "return", "never"]


@dataclass(frozen=True)
class Visit:
    """A delay, with one unit of a resource or with none."""

    resource: Symbol | None
    service: Distribution
    per_job: float = 1.0  # how many such visits a job makes, on average
    priority: float = 0.0
    preempt: bool = False
    patience: Distribution | None = None
    waiting_room: int | None = None  # a job that finds so many waiting is rejected
    rejects: bool = False  # a job whose patience is over is rejected, and does not abandon


@dataclass
class Route:
    """The visits in a block, and the chance of leaving it in each way."""

    visits: list[Visit] = field(default_factory=list)
    exits: dict[Exit, float] = field(default_factory=dict)
    most_requests: float = 0  # that any one job can make

    def chance_of(self, way: Exit) -> float:
        return self.exits.get(way, 0.0)

    def add(self, other: "Route", times: float) -> None:
        """Add a part that a job goes through so many times, on average."""
        if times:
            self.visits += [replace(each, per_job=each.per_job * times) for each in other.visits]
        for way, chance in other.exits.items():
            self.exits[way] = self.chance_of(way) + chance * times


def route_of(program: Program, pathway: Pathway) -> Route:
    return RouteReader(program, pathway).block(pathway.steps)


class RouteReader(TermReader):
    def block(self, steps: Block) -> Route:
        outer_values, self.local_values = self.local_values, {}
        route = Route(exits={"end": 1.0})
        pending = deque(without_measures(steps))
        while pending:
            part = self.next_part(pending)
            reaching = route.exits.pop("end", 0.0)
            route.add(part, reaching)
            route.most_requests += part.most_requests

        changed = {step.target for step in find(nodes.Assign, steps)}
        changed |= {loop.counter for loop in find(nodes.For, steps)}
        self.local_values = {
            name: value for name, value in outer_values.items() if name not in changed
        }
        return route

    def next_part(self, pending: deque[Step]) -> Route:
        """Take the next step from `pending`, and any that belong with it."""
        step = pending.popleft()
        self.line = step.position.line
        match step:
            case nodes.Assign(target=Symbol(kind="local"), value=value):
                if not contains((nodes.Attempt, nodes.Local), [value]):
                    self.local_values[step.target] = value
                    return Route(exits={"end": 1.0})
            case nodes.Delay(time=time):
                return Route([Visit(None, self.time(time))], {"end": 1.0})
            case nodes.Hold(request=request, body=body):
                return one_request(self.visit(request, body))
            case nodes.Seize():
                served = take_two(pending)
                if ends_in_release(served, step):
                    return one_request(self.visit(step, served[:1]))
            case nodes.If():
                return self.branch(step, pending)
            case nodes.While(otherwise=()):
                return self.while_loop(step)
            case nodes.For(otherwise=()):
                return self.for_loop(step)
            case nodes.Break():
                return Route(exits={"break": 1.0})
            case nodes.Continue():
                return Route(exits={"continue": 1.0})
            case nodes.Return():
                return Route(exits={"return": 1.0})
        self.refuse("this step")

    def branch(self, step: nodes.If, pending: deque[Step]) -> Route:
        following = pending[0] if pending else None
        if isinstance(following, nodes.Hold):
            following = following.request
        match step.test, step.body, step.otherwise:
            case nodes.Unary(operator="not", operand=nodes.Attempt(request=request)), lost, ():
                return self.attempt(request, take_two(pending), lost)
            case nodes.Attempt(request=request), served, lost:
                return self.attempt(request, served, lost)
            case test, (nodes.Reject(),), () if isinstance(following, nodes.Seize):
                room = self.waiting_room(test, following.resource)
                (visit,) = self.next_part(pending).visits
                return one_request(replace(visit, waiting_room=room))

        chance = self.chance(step.test)
        route = Route()
        for steps, share in (step.body, chance), (step.otherwise, 1 - chance):
            part = self.block(steps)
            route.add(part, share)
            route.most_requests = max(route.most_requests, part.most_requests)
        return route

    def while_loop(self, loop: nodes.While) -> Route:
        """The number of turns is geometric, as each test has the same chance."""
        self.local_values = {}  # A value that is tested twice is not drawn twice.
        entering = self.chance(loop.test)
        body = self.block(loop.body)
        jumping_out = body.chance_of("break") + body.chance_of("return")
        leaving = 1 - entering + entering * jumping_out  # the chance that a test is the last
        route = Route(most_requests=inf if body.most_requests else 0)
        route.add(body, entering / leaving if leaving else 1.0)
        if "never" in route.exits:
            self.refuse("an endless loop inside another")
        if not leaving:  # The visits are those of one turn.
            return replace(route, exits={"never": 1.0})
        going_on = (1 - entering) / leaving + route.chance_of("break")
        return replace(route, exits={"end": going_on, "return": route.chance_of("return")})

    def for_loop(self, loop: nodes.For) -> Route:
        turns = max(self.constant(loop.count), 0)
        body = self.block(loop.body)
        self.local_values.pop(loop.counter, None)
        if turns % 1 != 0 or body.chance_of("end") != 1:
            self.refuse("this step")
        route = Route()
        route.add(body, turns)
        return Route(route.visits, {"end": 1.0}, body.most_requests * turns)

    def visit(self, request: nodes.Seize, body: Block) -> Visit:
        match without_measures(body):
            case (nodes.Delay(time=time),) if request.unless is None:
                units = self.constant_or(request.units, 1.0)
                priority = self.constant_or(request.priority, 0.0)
                preempt = bool(self.constant_or(request.preempt, 0.0))
                if units == 1:
                    patience = self.time(request.patience) if request.patience else None
                    service = self.time(time)
                    return Visit(request.resource, service, 1.0, priority, preempt, patience)
        self.refuse("anything but one unit that is held for one delay")

    def attempt(self, request: nodes.Seize, served: Block, lost: Block) -> Route:
        """Read a `seize` that is tested only to say how a job that gives up ends."""
        served = without_measures(served)
        match without_measures(lost):
            case (nodes.Reject() | nodes.Abandon() as end,) if ends_in_release(served, request):
                visit = self.visit(request, served[:1])
                return one_request(replace(visit, rejects=isinstance(end, nodes.Reject)))
        self.refuse("what is done here with the answer of a seize")

    def waiting_room(self, test: Expression, resource: Symbol) -> int:
        """Return how many may wait for a resource, if jobs are turned away by this test."""
        units = self.declarations.resources[resource.name]
        match test:
            case nodes.Unary(operator="not", operand=left):
                if counted_by(left, resource) == {"free"}:
                    return 0
            case nodes.Comparison(operators=(">=" | ">" | "==" as sign,), operands=(left, right)):
                counted = counted_by(left, resource)
                is_zero = isinstance(right, nodes.Number) and right.value == 0
                if counted == {"free"} and sign == "==" and is_zero:
                    return 0
                limit = self.constant(right) + (1 if sign == ">" else 0)
                if limit % 1 == 0:
                    if counted == {"waiting"} and limit >= 1:
                        return int(limit)
                    if counted == {"waiting", "busy"} and limit >= units:
                        return int(limit) - units
                    if counted == {"busy"} and limit == units:
                        return 0
        self.refuse("this way of turning jobs away")


def one_request(visit: Visit) -> Route:
    return Route([visit], {"end": 1.0}, most_requests=1)


def without_measures(steps: Iterable[Step]) -> Block:
    """Leave out the steps that only keep a value, as they change nothing."""
    return tuple(step for step in steps if not isinstance(step, nodes.Measure))


def take_two(pending: deque[Step]) -> Block:
    count = min(len(pending), 2)
    return tuple(pending.popleft() for _ in range(count))


def ends_in_release(steps: Block, request: nodes.Seize) -> bool:
    """Say whether these are one step, and then the release of all that a request asked for."""
    match steps:
        case (_, nodes.Release(resource=resource, units=None)):
            return resource == request.resource
    return False


def counted_by(expression: Expression, resource: Symbol) -> set[str]:
    """Return which readings of a resource an expression adds up, if it does nothing else."""
    match expression:
        case nodes.Reading(quantity=quantity, symbol=symbol) if symbol == resource:
            return {quantity}
        case nodes.Arithmetic(operator="+", left=nodes.Reading(), right=nodes.Reading()):
            both = counted_by(expression.left, resource) | counted_by(expression.right, resource)
            return both if len(both) == 2 else set()
    return set()
