"""Finds which assignments can have given a local name the value that a step reads.

In `x = 100`, `x *= 1.1`, `delay(x)` there are two definitions of `x`, and the delay reads only the
second. A definition reaches another pathway only through a step that starts a job there.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from crosscheck.language.program import Program
from crosscheck.language.steps import Change, writes
from crosscheck.language.tree import UnknownNode, fields_of_type, find
from events.pathways import nodes
from events.pathways.nodes import Block, Node, Step, Symbol


@dataclass(eq=False)
class Definition:
    """The value that a `step` gives a name. Where ways join, it is any of several `merged`."""

    step: nodes.Assign | nodes.For | None = None
    merged: list["Definition"] = field(default_factory=list)


class DataFlow:
    """The definitions in a whole program. Making it raises UnknownNode for an unknown step."""

    def __init__(self, program: Program) -> None:
        self.definitions: list[Definition] = []
        self.read_by: dict[nodes.Local, Definition] = {}
        # The value that a job has when it begins, by (pathway, name), if that is ever read.
        self.inherited: dict[tuple[Symbol, Symbol], Definition] = {}
        self._unlinked: list[tuple[Symbol, Symbol]] = []
        # By pathway: where its jobs are started, each as a scope and a point in that scope.
        self.starts: defaultdict[Symbol, list[tuple[Scope, int]]] = defaultdict(list)
        for pathway in program.pathways:
            Scope(self, pathway.symbol).block(pathway.steps)
        self._link_starts()

    def define(self, step: nodes.Assign | nodes.For | None, *merged: Definition) -> Definition:
        self.definitions.append(Definition(step, list(merged)))
        return self.definitions[-1]

    def inherit(self, pathway: Symbol, name: Symbol) -> Definition:
        if (pathway, name) not in self.inherited:
            self.inherited[pathway, name] = self.define(None)
            self._unlinked.append((pathway, name))
        return self.inherited[pathway, name]

    def _link_starts(self) -> None:
        """Give each inherited name the values that it has wherever such a job is started."""
        while self._unlinked:
            pathway, name = self._unlinked.pop()
            passed = [scope.lookup(name, point) for scope, point in self.starts[pathway]]
            self.inherited[pathway, name].merged += dict.fromkeys(passed)


class Binding(NamedTuple):
    point: int
    definition: Definition


class Scope:
    """Goes through the text of one pathway, and binds each name to its latest definition.

    A *point* is the number of bindings so far. Old bindings are kept, because which names a `start`
    passes on is known only after the other pathways have been gone through.
    """

    def __init__(self, flow: DataFlow, pathway: Symbol) -> None:
        self.flow = flow
        self.pathway = pathway
        self.point = 0
        self.history: defaultdict[Symbol, list[Binding]] = defaultdict(list)

    def bind(self, name: Symbol, definition: Definition) -> None:
        self.history[name].append(Binding(self.point, definition))
        self.point += 1

    def bindings_before(self, name: Symbol, point: int) -> int:
        return bisect_left(self.history[name], point, key=lambda binding: binding.point)

    def lookup(self, name: Symbol, point: int) -> Definition:
        if count := self.bindings_before(name, point):
            return self.history[name][count - 1].definition
        return self.flow.inherit(self.pathway, name)

    def current(self, name: Symbol) -> Definition:
        return self.lookup(name, self.point)

    def read(self, node: Node) -> None:
        for local in find(nodes.Local, [node]):
            self.flow.read_by[local] = self.current(local.symbol)

    def block(self, steps: Block) -> None:
        for step in steps:
            match step:
                case nodes.Assign(target=target, value=value):
                    self.read(value)
                    if target.kind == "local":
                        self.bind(target, self.flow.define(step))
                case nodes.If(test=test, body=body, otherwise=otherwise):
                    self.read(test)
                    self.either(body, otherwise)
                case nodes.While() | nodes.For():
                    self.loop(step)
                case nodes.Hold(request=request, body=body):
                    self.read(request)
                    self.block(body)
                case _:
                    self.simple_step(step)

    def simple_step(self, step: Step) -> None:
        if fields_of_type(Step, step):
            raise UnknownNode(step)
        self.read(step)
        for change, symbol in writes(step):
            if change is Change.STARTED:
                self.flow.starts[symbol].append((self, self.point))
            elif change is Change.ASSIGNED:
                raise UnknownNode(step)

    def either(self, one: Block, other: Block) -> None:
        """Go through two blocks, of which a job does just one."""
        before = {name: self.current(name) for name in assigned_in(one + other)}
        self.block(one)
        after_one = {name: self.current(name) for name in before}
        for name, definition in before.items():
            self.bind(name, definition)
        self.block(other)
        for name, definition in after_one.items():
            self.bind(name, self.flow.define(None, definition, self.current(name)))

    def loop(self, loop: nodes.While | nodes.For) -> None:
        """At a loop's head a name has its earlier value, or any that it gets in the body."""
        if isinstance(loop, nodes.For):
            self.read(loop.count)
        at_head = {
            name: self.flow.define(None, self.current(name)) for name in assigned_in((loop,))
        }
        for name, definition in at_head.items():
            self.bind(name, definition)
        first_point = self.point

        if isinstance(loop, nodes.For):
            self.bind(loop.counter, self.flow.define(loop))
        else:
            self.read(loop.test)
        self.block(loop.body)

        for name, definition in at_head.items():
            in_body = self.history[name][self.bindings_before(name, first_point) :]
            definition.merged += [binding.definition for binding in in_body]
            self.bind(name, definition)
        self.either(loop.otherwise, ())  # since a `break` skips the loop's `else`


def assigned_in(steps: Block) -> list[Symbol]:
    """Return the local names that some steps, or those within them, may set."""
    written = [effect.symbol for step in find(Step, steps) for effect in writes(step)]
    return [symbol for symbol in dict.fromkeys(written) if symbol.kind == "local"]
