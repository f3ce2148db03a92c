"""Expressions, as trees whose leaves point straight at what they read.

Every value is a float, and any value but 0 is true.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.pathways.decimals import DIVIDE, calculate, floor
from events.pathways.job import Job
from events.pathways.resources import Resource
from events.variates import Variates

# The code of an operator is its index in the tuple that follows it.
NEGATIVE: Final = 0
NOT: Final = 1
ABS: Final = 2
FLOOR: Final = 3
UNARY_OPERATORS: Final = ("negative", "not", "abs", "floor", "ceil")

AND: Final = 0
OR: Final = 1
MIN: Final = 2
CHOICES: Final = ("and", "or", "min", "max")

# Two floats are ordered in one of four ways. A relation is a mask of the ways that satisfy it.
LESS: Final = 1
EQUAL: Final = 2
GREATER: Final = 4
UNORDERED: Final = 8  # one of them is NaN
RELATIONS: Final = {
    "<": LESS,
    "<=": LESS | EQUAL,
    "==": EQUAL,
    ">=": GREATER | EQUAL,
    ">": GREATER,
    "!=": LESS | GREATER | UNORDERED,
}


class Expression:
    def evaluate(self, job: Job) -> float:
        raise NotImplementedError


@final
class Number(Expression):
    def __init__(self, number: float) -> None:
        self.number: Final = number

    def evaluate(self, job: Job) -> float:
        return self.number


@final
class Now(Expression):
    """The time, in the user's unit."""

    def evaluate(self, job: Job) -> float:
        return job.engine.now / job.engine.scale


@final
class JobNumber(Expression):
    def evaluate(self, job: Job) -> float:
        return float(job.number)


@final
class LocalValue(Expression):
    """The value in one of the job's slots, which is usually that of a local name."""

    def __init__(self, slot: i64, line: i64) -> None:
        self.slot: Final = slot
        self.line: Final = line

    def evaluate(self, job: Job) -> float:
        if not job.is_set[self.slot]:
            raise job.halt("unset", self.line, self.slot)
        return job.slots[self.slot]


@final
class Remembered(Expression):
    """A value that is also stored in a slot, so that a `hold` can release what it asked for."""

    def __init__(self, slot: i64, operand: Expression) -> None:
        self.slot: Final = slot
        self.operand: Final = operand

    def evaluate(self, job: Job) -> float:
        value = self.operand.evaluate(job)
        job.store(self.slot, value)
        return value


@final
class Draw(Expression):
    """The next variate of a random input."""

    def __init__(self, variates: Variates) -> None:
        self.variates: Final = variates

    def evaluate(self, job: Job) -> float:
        return self.variates.draw()


@final
class ResourceCount(Expression):
    """`waiting`, `busy` or `free` of a resource."""

    def __init__(self, resource: Resource, which: i64) -> None:
        self.resource: Final = resource
        self.which: Final = which

    def evaluate(self, job: Job) -> float:
        return self.resource.read_count(self.which)


@final
class Unary(Expression):
    def __init__(self, operator: i64, operand: Expression) -> None:
        self.operator: Final = operator
        self.operand: Final = operand

    def evaluate(self, job: Job) -> float:
        value = self.operand.evaluate(job)
        if self.operator == NOT:
            return 1.0 if value == 0.0 else 0.0
        if self.operator == NEGATIVE:
            return -value
        if self.operator == ABS:
            return abs(value)
        if self.operator == FLOOR:
            return floor(value)
        return 0.0 - floor(-value)  # the ceiling; a plain minus sign could give −0


@final
class Arithmetic(Expression):
    """One of `+ - * / // %`, which is exact for operands that lie on `grid`."""

    def __init__(
        self, operator: i64, left: Expression, right: Expression, grid: float, line: i64
    ) -> None:
        self.operator: Final = operator
        self.left: Final = left
        self.right: Final = right
        self.grid: Final = grid
        self.line: Final = line

    def evaluate(self, job: Job) -> float:
        left = self.left.evaluate(job)
        right = self.right.evaluate(job)
        if self.operator >= DIVIDE and right == 0.0:
            raise job.halt("division", self.line)
        return calculate(self.operator, left, right, self.grid)


@final
class Choice(Expression):
    """`and`, `or`, `min` or `max`, each of which gives one of its two operands."""

    def __init__(self, operator: i64, left: Expression, right: Expression) -> None:
        self.operator: Final = operator
        self.left: Final = left
        self.right: Final = right

    def evaluate(self, job: Job) -> float:
        left = self.left.evaluate(job)
        if self.operator == AND:
            return left if left == 0.0 else self.right.evaluate(job)
        if self.operator == OR:
            return self.right.evaluate(job) if left == 0.0 else left
        right = self.right.evaluate(job)
        if self.operator == MIN:
            return right if right < left else left
        return right if right > left else left


@final
class Conditional(Expression):
    """`if_true if test else if_false`."""

    def __init__(self, test: Expression, if_true: Expression, if_false: Expression) -> None:
        self.test: Final = test
        self.if_true: Final = if_true
        self.if_false: Final = if_false

    def evaluate(self, job: Job) -> float:
        if self.test.evaluate(job) == 0.0:
            return self.if_false.evaluate(job)
        return self.if_true.evaluate(job)


@final
class Comparison(Expression):
    """A chain such as `0 < x <= 5`, which stops at the first relation that fails."""

    def __init__(self, first: Expression, relations: list[int], others: list[Expression]) -> None:
        self.first: Final = first
        self.relations: Final = vec[i64](relations)
        self.others: Final = vec[Expression](others)

    def evaluate(self, job: Job) -> float:
        left = self.first.evaluate(job)
        for index in range(len(self.others)):
            right = self.others[index].evaluate(job)
            if self.relations[index] & ordering(left, right) == 0:
                return 0.0
            left = right
        return 1.0


def ordering(left: float, right: float) -> i64:
    if left < right:
        return LESS
    if left > right:
        return GREATER
    return EQUAL if left == right else UNORDERED
