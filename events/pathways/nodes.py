"""The typed nodes in which the event twin is given a pathway's steps.

`crosscheck/language/` makes them from the text and analyses them. They are defined here because a
twin imports nothing from `crosscheck`. They are plain data, and each is equal only to itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from mypy_extensions import mypyc_attr

Kind = Literal["input", "variable", "resource", "stock", "pathway", "measure", "local"]


class Position(NamedTuple):
    """The stretch of a pathway's text that a node was read from. Lines count from 1."""

    line: int
    column: int
    end_line: int
    end_column: int


@dataclass(frozen=True)
class Symbol:
    """What a name stands for. `index` counts from 0 through the symbols of one kind."""

    kind: Kind
    name: str
    index: int


@mypyc_attr(allow_interpreted_subclasses=True)
@dataclass(frozen=True, eq=False)
class Node:
    position: Position


@mypyc_attr(allow_interpreted_subclasses=True)
@dataclass(frozen=True, eq=False)
class Expression(Node):
    """Something that has a value, which is always a float."""


@mypyc_attr(allow_interpreted_subclasses=True)
@dataclass(frozen=True, eq=False)
class Step(Node):
    """Something that a job does."""


Block = tuple[Step, ...]


# Expressions


@dataclass(frozen=True, eq=False)
class Number(Expression):
    value: float


@dataclass(frozen=True, eq=False)
class Now(Expression):
    """`now`"""


@dataclass(frozen=True, eq=False)
class JobNumber(Expression):
    """`job`"""


@dataclass(frozen=True, eq=False)
class Local(Expression):
    """A name of which each job has its own value."""

    symbol: Symbol


@dataclass(frozen=True, eq=False)
class Variable(Expression):
    """A name whose value all jobs share."""

    symbol: Symbol


@dataclass(frozen=True, eq=False)
class Draw(Expression):
    """The next value of an input, as in `visit()`."""

    symbol: Symbol


@dataclass(frozen=True, eq=False)
class Reading(Expression):
    """A look at a resource or a stock, as in `busy(nurse)`."""

    quantity: str  # waiting, busy, free or level
    symbol: Symbol


@dataclass(frozen=True, eq=False)
class Unary(Expression):
    operator: str  # negative, not, abs, floor or ceil
    operand: Expression


@dataclass(frozen=True, eq=False)
class Arithmetic(Expression):
    operator: str  # +, -, *, /, // or %
    left: Expression
    right: Expression


@dataclass(frozen=True, eq=False)
class Choice(Expression):
    """An operation whose value is that of one of its operands."""

    operator: str  # min, max, and, or
    left: Expression
    right: Expression


@dataclass(frozen=True, eq=False)
class Conditional(Expression):
    """`chosen if test else otherwise`"""

    test: Expression
    chosen: Expression
    otherwise: Expression


@dataclass(frozen=True, eq=False)
class Comparison(Expression):
    """A chain such as `a < b <= c`, which has one operand more than it has operators."""

    operators: tuple[str, ...]
    operands: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Attempt(Expression):
    """A `seize` whose answer is used: 1 if it is granted, and 0 if it gives up.

    It is always the whole value of an assignment, or the whole test of an `if` or a `while`,
    there perhaps inside one `not`.
    """

    request: Seize


# Steps that are written as calls. Their fields are named after the call's parameters.


@dataclass(frozen=True, eq=False)
class Delay(Step):
    time: Expression


@dataclass(frozen=True, eq=False)
class Seize(Step):
    """A request for a resource. The positions of its arguments give the order they are used in."""

    resource: Symbol
    units: Expression | None = None
    priority: Expression | None = None
    patience: Expression | None = None
    unless: Expression | None = None
    preempt: Expression | None = None


@dataclass(frozen=True, eq=False)
class Release(Step):
    resource: Symbol
    units: Expression | None = None  # None for all that the job holds


@dataclass(frozen=True, eq=False)
class Take(Step):
    stock: Symbol
    amount: Expression


@dataclass(frozen=True, eq=False)
class Put(Step):
    stock: Symbol
    amount: Expression


@dataclass(frozen=True, eq=False)
class WaitUntil(Step):
    condition: Expression


@dataclass(frozen=True, eq=False)
class Start(Step):
    pathway: Symbol


@dataclass(frozen=True, eq=False)
class Together(Step):
    pathways: tuple[Symbol, ...]


@dataclass(frozen=True, eq=False)
class Measure(Step):
    name: Symbol
    value: Expression


@dataclass(frozen=True, eq=False)
class Reject(Step):
    """The job ends as rejected."""


@dataclass(frozen=True, eq=False)
class Abandon(Step):
    """The job ends as abandoned."""


# Steps that are Python's own statements


@dataclass(frozen=True, eq=False)
class Assign(Step):
    """`target = value`, of a local name or a variable. `x += y` comes as `x = x + y`."""

    target: Symbol
    value: Expression


@dataclass(frozen=True, eq=False)
class Hold(Step):
    """`with hold(…):`, which is a request, and a release on every way out of the body."""

    request: Seize
    body: Block


@dataclass(frozen=True, eq=False)
class If(Step):
    test: Expression
    body: Block
    otherwise: Block


@dataclass(frozen=True, eq=False)
class While(Step):
    test: Expression
    body: Block
    otherwise: Block


@dataclass(frozen=True, eq=False)
class For(Step):
    """`for counter in range(count):`"""

    counter: Symbol
    count: Expression
    body: Block
    otherwise: Block


@dataclass(frozen=True, eq=False)
class Break(Step):
    """The job leaves the innermost loop."""


@dataclass(frozen=True, eq=False)
class Continue(Step):
    """The job goes back to the head of the innermost loop."""


@dataclass(frozen=True, eq=False)
class Return(Step):
    """The job ends as completed."""
