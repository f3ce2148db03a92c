"""Reading a pathway as a route through a network, if that is plainly all that it is."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NoReturn

import numpy as np

from crosscheck.errors import InputError, NoFormula
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.records import COMPLETED, REJECTED
from crosscheck.models.pathways.tree import Block, Node, walk
from crosscheck.streams import Constant, Distribution, Exponential
from crosscheck.streams.properties import is_exponential, require_random

Term = float | Distribution


@dataclass(frozen=True)
class Visit:
    """A delay, with one unit of a resource or with none, and how often a job makes it."""

    resource: int | None
    service: Distribution
    times: float = 1.0
    priority: float = 0.0
    preempt: bool = False
    patience: Distribution | None = None
    places: int | None = None  # to wait; a job that finds them taken is rejected
    rejects: bool = False  # those whose patience is over, instead of their abandoning


@dataclass
class Route:
    """The visits in a block, and the chances of leaving it in each way."""

    visits: list[Visit] = field(default_factory=list)
    exits: dict[str, float] = field(default_factory=dict)
    most: float = 0  # visits to resources that one job can make

    def add(self, other: "Route", weight: float) -> None:
        self.visits += [replace(v, times=v.times * weight) for v in other.visits if weight]
        for way, chance in other.exits.items():
            self.exits[way] = self.exits.get(way, 0.0) + chance * weight


class Reader:
    """Raises NoFormula at the first step that makes a job depend on more than chance."""

    def __init__(self, scenario: PathwaysScenario, pathway: str) -> None:
        self.scenario = scenario
        self.pathway = pathway
        self.line = 0
        self.names: dict[int, Node] = {}  # set in this block

    def refuse(self, what: str = "this step") -> NoReturn:
        raise NoFormula(
            f"pathway {self.pathway}, line {self.line}: no formula here takes account of {what}"
        )

    def block(self, steps: Block) -> Route:
        route, outer = Route(exits={"end": 1.0}), self.names
        self.names = {}
        pending = [step for step in reversed(steps) if step[0] != "measure"]
        while pending:
            part = self.step(pending)
            route.add(part, route.exits.pop("end", 0.0))
            route.most += part.most
        changed = {node[2] for node in walk(steps) if node[0] in ("set", "for")}
        self.names = {name: value for name, value in outer.items() if name not in changed}
        return route

    def step(self, pending: list[Node]) -> Route:
        """Read the next step, which is the last of `pending`, and any that belong with it."""
        step = pending.pop()
        self.line = step[1]
        match step, *reversed(pending[-2:]):
            case ("set", _, name, value), *_ if not any(
                n[0] in ("try", "own") for n in walk(value)
            ):
                self.names[name] = value
                return Route(exits={"end": 1.0})
            case ("delay", _, time), *_:
                return Route([Visit(None, self.time(time))], {"end": 1.0})
            case ("hold", _, request, body), *_:
                return self.visit(request, body)
            case ("seize", _, request), delay, ("release", _, place, None) if place == request[0]:
                del pending[-2:]
                return self.visit(request, (delay,))
            case ("if", _, ("not", ("try", request)), lost, ()), *served:
                del pending[-2:]
                return self.attempt(request, tuple(served), lost)
            case ("if", _, ("try", request), served, lost), *_:
                return self.attempt(request, served, lost)
            case ("if", _, test, (("end", _, 1),), ()), ("hold" | "seize", _, request, *_), *_:
                places, route = self.places(test, request[0]), self.step(pending)
                return replace(route, visits=[replace(route.visits[0], places=places)])
            case ("if", _, test, body, otherwise), *_:
                chance, route = self.chance(test), Route()
                for steps, weight in (body, chance), (otherwise, 1 - chance):
                    route.add(branch := self.block(steps), weight)
                    route.most = max(route.most, branch.most)
                return route
            case ("while", _, test, body, ()), *_:
                self.names = {}
                return self.loop(self.chance(test), self.block(body))
            case ("for", _, name, count, body, ()), *_:
                turns, route, once = max(self.constant(count), 0), Route(), self.block(body)
                self.names.pop(name, None)
                if turns % 1 == 0 and once.exits.get("end") == 1:
                    route.add(once, turns)
                    return Route(route.visits, {"end": 1.0}, once.most * turns)
            case ("break" | "continue" as way, _), *_:
                return Route(exits={way: 1.0})
            case ("end", _, outcome), *_ if outcome == COMPLETED:
                return Route(exits={"return": 1.0})
        self.refuse()

    def loop(self, chance: float, body: Route) -> Route:
        out = 1 - chance + chance * sum(body.exits.get(way, 0.0) for way in ("break", "return"))
        route = Route(most=body.most and inf)
        route.add(body, chance / out if out else 1.0)
        if "never" in route.exits:
            self.refuse("an endless loop inside another")
        if not out:  # The visits are those of one turn.
            return replace(route, exits={"never": 1.0})
        left = (1 - chance) / out + route.exits.get("break", 0.0)
        return replace(route, exits={"end": left, "return": route.exits.get("return", 0.0)})

    def visit(self, request: Node, body: Block) -> Route:
        resource, given = request[0], dict(request[1])
        match [step for step in body if step[0] != "measure"]:
            case [("delay", _, time)] if request[2] is None:
                units, priority, preempt = (
                    self.constant(given.get(word, ("number", default)))
                    for word, default in (("units", 1.0), ("priority", 0.0), ("preempt", 0.0))
                )
                if units == 1:
                    patience = self.time(given["patience"]) if "patience" in given else None
                    visit = Visit(resource, self.time(time), 1.0, priority, bool(preempt), patience)
                    return Route([visit], {"end": 1.0}, 1)
        self.refuse("anything but one unit that is held for one delay")

    def attempt(self, request: Node, served: Block, lost: Block) -> Route:
        """Read a `seize` that is tested only to say how a job that gives up ends."""
        match [[step for step in block if step[0] != "measure"] for block in (served, lost)]:
            case [delay, ("release", _, place, None)], [("end", _, outcome)] if (
                place == request[0] and outcome != COMPLETED
            ):
                route = self.visit(request, (delay,))
                rejects = outcome == REJECTED
                return replace(route, visits=[replace(route.visits[0], rejects=rejects)])
        self.refuse("what is done here with the answer of a seize")

    def places(self, test: Node, resource: int) -> int:
        """Return how many may wait, if jobs are turned away by this test."""
        queue, busy, free = ((word, resource) for word in ("waiting", "busy", "free"))
        if test in (("not", free), ("compare", free, (("==", ("number", 0.0)),))):
            return 0
        units = list(self.scenario.resources.values())[resource].most
        match test:
            case "compare", left, (((">=" | ">" | "==") as symbol, right),):
                limit = self.constant(right) + (symbol == ">")
                is_all = left[:3] in (("+", queue, busy), ("+", busy, queue))
                if limit % 1 == 0 and left == queue and limit >= 1:
                    return int(limit)
                if limit % 1 == 0 and limit >= units and (is_all or (left, limit) == (busy, units)):
                    return int(limit) - units
        self.refuse("this way of turning jobs away")

    def chance(self, test: Node) -> float:
        match test:
            case "not", inner:
                return 1 - self.chance(inner)
            case "compare", left, ((symbol, right),):
                term, bound = self.term(left), self.constant(right)
            case _:
                term, symbol, bound = self.term(test), "!=", 0.0
        drawn = self.as_distribution(term)
        below, at_most = drawn.cdf([np.nextafter(bound, -inf), bound]).tolist()
        chances = {"<": below, "==": at_most - below, ">": 1 - at_most}
        chances["=="] *= chances["=="] > 1e-12  # which is a continuous density's rounding
        ways = {"<=": ("<", "=="), ">=": (">", "=="), "!=": ("<", ">")}.get(symbol, (symbol,))
        return float(sum(chances[way] for way in ways))

    def time(self, node: Node) -> Distribution:
        found = self.as_distribution(self.term(node))
        if found.low < 0:
            self.refuse("a time that can be negative")
        return found

    def as_distribution(self, term: Term) -> Distribution:
        try:
            return term if isinstance(term, Distribution) else Constant(term)
        except InputError:
            self.refuse("a number of this size")

    def constant(self, node: Node) -> float:
        if isinstance(term := self.term(node), Distribution):
            self.refuse("a random number in this place")
        return term

    def term(self, node: Node) -> Term:
        """Return a number, or a multiple of a draw that nothing else depends on."""
        match node:
            case "number", value:
                return float(value)
            case "variable", place:  # which keeps its value, as a step that assigns is refused
                return list(self.scenario.variables.values())[int(place)]
            case "negative", inner:
                return -self.constant(inner)
            case "own", name if name in self.names:
                term = self.term(self.names[name])
                if isinstance(term, Distribution):
                    del self.names[name]
                return term
            case "draw", place:
                name, distribution = list(self.scenario.inputs.items())[int(place)]
                require_random(f"inputs.{name}", distribution)
                return distribution.low if distribution.low == distribution.high else distribution
            case "*", left, right, _:
                return self.product(self.term(left), self.term(right))
            case "/", left, right, _ if divisor := self.constant(right):
                return self.product(self.term(left), 1 / divisor)
        self.refuse("this expression")

    def product(self, a: Term, b: Term) -> Term:
        if isinstance(b, Distribution):
            a, b = b, a
        if isinstance(b, Distribution) or (isinstance(a, Distribution) and not 0 < b < 1e30):
            self.refuse("this product")
        if not isinstance(a, Distribution):
            return a * b
        try:
            return Exponential(mean=a.mean * b) if is_exponential(a) else a.scaled(b)
        except InputError:
            self.refuse("this product")
