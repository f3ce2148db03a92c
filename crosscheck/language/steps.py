"""The table of steps: what each takes, whether it waits, and what it reads and writes.

The parser checks a call against its entry and fills in the entry's node. The analyses ask the
table what a step does, so most new steps need no rule of their own there.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal, NamedTuple

from crosscheck.language.tree import UnknownNode, symbols_of, walk
from events.pathways import nodes
from events.pathways.nodes import Expression, Kind, Step, Symbol

# A time moves the clock and an amount moves a stock. A condition is tested again and again.
ValueKind = Literal["number", "time", "amount", "condition"]


@dataclass(frozen=True)
class Parameter:
    """Its argument is the name of a symbol of some `Kind`, or else an expression."""

    name: str
    kind: Kind | ValueKind
    optional: bool = False
    repeated: bool = False  # it takes all of the call's arguments, of which there is at least one


class Change(StrEnum):
    """What can happen to the thing that a symbol names."""

    ASSIGNED = auto()  # a variable or a local name gets a value
    USED = auto()  # a resource's queue, or its number of busy units, changes
    FREED = auto()  # units of a resource that are out of reach now become available
    RAISED = auto()  # a stock's level
    LOWERED = auto()
    STARTED = auto()  # a job is made on a pathway, with a copy of its maker's local names
    ENDED = auto()  # a job that is on a pathway now ends
    MEASURED = auto()


class Effect(NamedTuple):
    change: Change
    symbol: Symbol


@dataclass(frozen=True)
class StepType:
    """A step that is written as a call.

    `writes` is what the step does to the things that its arguments name, by their kind. `reads`
    is what must happen to them before a job that waits in the step can go on.
    """

    name: str
    node: type[Step]
    parameters: tuple[Parameter, ...] = ()
    waits: bool = False
    reads: Mapping[Kind, Change] = field(default_factory=dict)
    writes: Mapping[Kind, Change] = field(default_factory=dict)
    ends_job: bool = False

    @property
    def usage(self) -> str:
        """How it is called, such as `release(resource, units=…)`."""
        words = [f"{each.name}=…" if each.optional else each.name for each in self.parameters]
        return f"{self.name}({', '.join(words)})"


RESOURCE = Parameter("resource", "resource")
UNITS = Parameter("units", "number", optional=True)
REQUEST = (
    RESOURCE,
    UNITS,
    Parameter("priority", "number", optional=True),
    Parameter("patience", "time", optional=True),
    Parameter("unless", "condition", optional=True),
    Parameter("preempt", "number", optional=True),
)
TRANSFER = (Parameter("stock", "stock"), Parameter("amount", "amount"))

TABLE = (
    StepType("delay", nodes.Delay, (Parameter("time", "time"),), waits=True),
    *(
        StepType(
            name,
            nodes.Seize,
            REQUEST,
            waits=True,
            reads={"resource": Change.FREED},
            writes={"resource": Change.USED},
        )
        for name in ("seize", "hold")  # a `with hold(…):` begins with the same request
    ),
    StepType("release", nodes.Release, (RESOURCE, UNITS), writes={"resource": Change.USED}),
    StepType(
        "take",
        nodes.Take,
        TRANSFER,
        waits=True,
        reads={"stock": Change.RAISED},
        writes={"stock": Change.LOWERED},
    ),
    StepType(
        "put",
        nodes.Put,
        TRANSFER,
        waits=True,
        reads={"stock": Change.LOWERED},
        writes={"stock": Change.RAISED},
    ),
    StepType("wait_until", nodes.WaitUntil, (Parameter("condition", "condition"),), waits=True),
    StepType(
        "start",
        nodes.Start,
        (Parameter("pathway", "pathway"),),
        writes={"pathway": Change.STARTED},
    ),
    StepType(
        "together",
        nodes.Together,
        (Parameter("pathways", "pathway", repeated=True),),
        waits=True,
        reads={"pathway": Change.ENDED},
        writes={"pathway": Change.STARTED},
    ),
    StepType(
        "measure",
        nodes.Measure,
        (Parameter("name", "measure"), Parameter("value", "number")),
        writes={"measure": Change.MEASURED},
    ),
    StepType("reject", nodes.Reject, ends_job=True),
    StepType("abandon", nodes.Abandon, ends_job=True),
)
STEPS = {entry.name: entry for entry in TABLE}

# Python's own statements, which the parser reads by their syntax.
STATEMENTS = (
    StepType("=", nodes.Assign, writes={"variable": Change.ASSIGNED, "local": Change.ASSIGNED}),
    StepType("for", nodes.For, writes={"local": Change.ASSIGNED}),
    StepType("while", nodes.While),
    StepType("if", nodes.If),
    StepType("with", nodes.Hold),
    StepType("break", nodes.Break),
    StepType("continue", nodes.Continue),
    StepType("return", nodes.Return, ends_job=True),
)
BY_NODE = {entry.node: entry for entry in (*TABLE, *STATEMENTS)}

# The functions that expressions may call, and the names that every job can read.
READINGS: dict[str, Kind] = {
    "waiting": "resource",
    "busy": "resource",
    "free": "resource",
    "level": "stock",
}
FUNCTIONS = ("min", "max", "abs", "floor", "ceil", *READINGS)
BUILT_IN_NAMES = {"now": nodes.Now, "job": nodes.JobNumber}

# Expressions whose value no other job can change, other than through their operands.
PRIVATE = (
    nodes.Number,
    nodes.JobNumber,
    nodes.Local,
    nodes.Unary,
    nodes.Arithmetic,
    nodes.Choice,
    nodes.Conditional,
    nodes.Comparison,
)


def type_of(step: Step) -> StepType:
    """Return a step's entry in the table, or raise UnknownNode."""
    if type(step) not in BY_NODE:
        raise UnknownNode(step)
    return BY_NODE[type(step)]


def arguments_of_kind(kind: ValueKind, step: Step) -> list[Expression]:
    """Return the expressions that a step is given for its parameters of one kind."""
    names = [each.name for each in type_of(step).parameters if each.kind == kind]
    given = [getattr(step, name) for name in names]
    return [expression for expression in given if expression is not None]


def writes(step: Step) -> list[Effect]:
    """Return what a step itself changes. The steps within it answer for themselves."""
    return effects(type_of(step).writes, step)


def effects(changes: Mapping[Kind, Change], step: Step) -> list[Effect]:
    named = [symbol for symbol in symbols_of(step) if symbol.kind in changes]
    return [Effect(changes[symbol.kind], symbol) for symbol in named]


def changes_to_conditions(step: Step) -> list[Effect]:
    """Return the changes that could make one of a step's conditions hold."""
    found = []
    for node in walk(arguments_of_kind("condition", step)):
        match node:
            case nodes.Variable(symbol=variable):
                found.append(Effect(Change.ASSIGNED, variable))
            case nodes.Reading(quantity="level", symbol=stock):
                found += [Effect(Change.RAISED, stock), Effect(Change.LOWERED, stock)]
            case nodes.Reading(symbol=resource):
                found.append(Effect(Change.USED, resource))
            case _ if not isinstance(node, PRIVATE):
                raise UnknownNode(node)
    return found


def may_give_up(request: nodes.Seize) -> bool:
    return request.patience is not None or request.unless is not None
