"""Reading expressions: from Python's syntax tree to a function that gives the value for a job.

`x + level(tank)` becomes a closure that adds the results of two others. Names are looked up once,
as the tree is read. Nothing here waits, and no text is ever evaluated or compiled. The tree has
been checked already, so there is no message for what the language does not have.

A new function is a method of `ExpressionReader` and an entry in `FUNCTIONS`.
"""

import ast
import math
import operator
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from processes.pathways.arithmetic import Operation, on_grid
from processes.pathways.conditions import Condition
from processes.pathways.job import Job
from processes.pathways.plan import Span
from processes.pathways.resources import Resource
from processes.pathways.state import State

Expression = Callable[[Job], float]
Result = TypeVar("Result")

ARITHMETIC: dict[type[ast.operator], Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
}
COMPARISONS: dict[type[ast.cmpop], Callable[[float, float], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def identifier(node: ast.expr) -> str:
    """Return the name that stands where the language allows nothing but a name."""
    assert isinstance(node, ast.Name)
    return node.id


def pass_arguments(method: Callable[..., Result], reader: object, call: ast.Call) -> Result:
    """Call a reader's method with the syntax trees of a call's arguments.

    The method's parameters have the names and the order that the manual gives them, so Python
    itself matches `take(tank, amount=2)` to `def take(self, stock, amount)`.
    """
    keywords = {str(keyword.arg): keyword.value for keyword in call.keywords}
    return method(reader, *call.args, **keywords)


def read_condition(state: State, grids: dict[Span, float], node: ast.expr) -> Condition:
    """Read an expression that jobs will wait for."""
    reader = ExpressionReader(state, grids)
    holds = reader.read(node)
    return Condition(holds, reader.shared_parts, list(reader.local_names), reader.reads_job_number)


class ExpressionReader:
    """Reads expressions of one pathway, and notes what their values depend on."""

    def __init__(self, state: State, grids: dict[Span, float]) -> None:
        self.state = state
        self.grids: dict[Any, float] = grids
        self.shared_parts: set[Hashable] = set()
        self.local_names: set[str] = set()
        self.reads_job_number = False

    def read(self, node: ast.expr) -> Expression:
        return EXPRESSIONS[type(node)](self, node)

    # Numbers and names

    def constant(self, node: ast.Constant) -> Expression:
        assert isinstance(node.value, int | float)
        number = float(node.value)
        return lambda job: number

    def name(self, node: ast.Name) -> Expression:
        if node.id in self.state.variables:
            variable = self.state.variables[node.id]
            self.shared_parts.add(variable)
            return lambda job: variable.level.value
        if node.id == "now":
            scale = self.state.plan.scale
            return lambda job: job.env.now / scale
        if node.id == "job":
            self.reads_job_number = True
            return lambda job: float(job.number)
        return self._local(node.id)

    def _local(self, name: str) -> Expression:
        self.local_names.add(name)

        def look_up(job: Job) -> float:
            try:
                return job.locals[name]
            except KeyError:
                raise job.halt("unset", name) from None

        return look_up

    # Operators

    def unary(self, node: ast.UnaryOp) -> Expression:
        operand = self.read(node.operand)
        if isinstance(node.op, ast.USub):
            return lambda job: -operand(job)
        if isinstance(node.op, ast.Not):
            return lambda job: 0.0 if operand(job) else 1.0
        return operand  # `+x`

    def binary(self, node: ast.BinOp) -> Expression:
        return self.arithmetic(node, node.left, node.right)

    def arithmetic(
        self, node: ast.BinOp | ast.AugAssign, left_node: ast.expr, right_node: ast.expr
    ) -> Expression:
        """Read `a + b`, or the value that `a += b` assigns, on the grid that the plan gives it."""
        span = node.lineno, node.col_offset, node.end_lineno, node.end_col_offset
        grid = self.grids.get(span, 1.0)
        operation = on_grid(ARITHMETIC[type(node.op)], grid)
        left, right = self.read(left_node), self.read(right_node)

        def calculate(job: Job) -> float:
            left_value, right_value = left(job), right(job)
            try:
                return operation(left_value, right_value)
            except ZeroDivisionError:
                raise job.halt("division") from None

        return calculate

    def comparison(self, node: ast.Compare) -> Expression:
        """Read `a < b`, or a chain such as `a < b <= c`, which stops at the first that fails."""
        first = self.read(node.left)
        links = [
            (COMPARISONS[type(symbol)], self.read(operand))
            for symbol, operand in zip(node.ops, node.comparators, strict=True)
        ]

        def compare(job: Job) -> float:
            left = first(job)
            for holds, operand in links:
                right = operand(job)
                if not holds(left, right):
                    return 0.0
                left = right
            return 1.0

        return compare

    def boolean(self, node: ast.BoolOp) -> Expression:
        """Read `and` or `or`. As in Python, the value is that of the operand that decides."""
        *leading, last = [self.read(operand) for operand in node.values]
        deciding_truth = isinstance(node.op, ast.Or)

        def decide(job: Job) -> float:
            for operand in leading:
                value = operand(job)
                if bool(value) is deciding_truth:
                    return value
            return last(job)

        return decide

    def conditional(self, node: ast.IfExp) -> Expression:
        test = self.read(node.test)
        if_true, if_false = self.read(node.body), self.read(node.orelse)

        def choose(job: Job) -> float:
            return if_true(job) if test(job) else if_false(job)

        return choose

    # Draws and functions

    def call(self, node: ast.Call) -> Expression:
        name = identifier(node.func)
        if name in self.state.plan.inputs:
            draw = self.state.plan.inputs[name]
            return lambda job: draw()
        return pass_arguments(FUNCTIONS[name], self, node)

    def minimum(self, *numbers: ast.expr) -> Expression:
        return self._extreme(min, numbers)

    def maximum(self, *numbers: ast.expr) -> Expression:
        return self._extreme(max, numbers)

    def _extreme(
        self, choose: Callable[[list[float]], float], numbers: tuple[ast.expr, ...]
    ) -> Expression:
        operands = [self.read(number) for number in numbers]

        def extreme(job: Job) -> float:
            return choose([operand(job) for operand in operands])

        return extreme

    def absolute(self, number: ast.expr) -> Expression:
        operand = self.read(number)
        return lambda job: abs(operand(job))

    def floor(self, number: ast.expr) -> Expression:
        return self._rounded(math.floor, number)

    def ceil(self, number: ast.expr) -> Expression:
        return self._rounded(math.ceil, number)

    def _rounded(self, to_integer: Callable[[float], int], number: ast.expr) -> Expression:
        operand = self.read(number)

        def rounded(job: Job) -> float:
            value = operand(job)
            if not math.isfinite(value):
                return value
            return float(to_integer(value))

        return rounded

    def waiting(self, resource: ast.expr) -> Expression:
        queue = self._resource(resource).put_queue
        return lambda job: float(len(queue))

    def busy(self, resource: ast.expr) -> Expression:
        observed = self._resource(resource)
        return lambda job: float(observed.busy)

    def free(self, resource: ast.expr) -> Expression:
        observed = self._resource(resource)
        return lambda job: float(max(observed.spare, 0))

    def _resource(self, node: ast.expr) -> Resource:
        resource = self.state.resources[identifier(node)]
        self.shared_parts.add(resource)
        return resource

    def level(self, stock: ast.expr) -> Expression:
        observed = self.state.stocks[identifier(stock)]
        self.shared_parts.add(observed)
        return lambda job: observed.level.value


EXPRESSIONS: dict[type[ast.expr], Callable[[ExpressionReader, Any], Expression]] = {
    ast.Constant: ExpressionReader.constant,
    ast.Name: ExpressionReader.name,
    ast.UnaryOp: ExpressionReader.unary,
    ast.BinOp: ExpressionReader.binary,
    ast.Compare: ExpressionReader.comparison,
    ast.BoolOp: ExpressionReader.boolean,
    ast.IfExp: ExpressionReader.conditional,
    ast.Call: ExpressionReader.call,
}
FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "min": ExpressionReader.minimum,
    "max": ExpressionReader.maximum,
    "abs": ExpressionReader.absolute,
    "floor": ExpressionReader.floor,
    "ceil": ExpressionReader.ceil,
    "waiting": ExpressionReader.waiting,
    "busy": ExpressionReader.busy,
    "free": ExpressionReader.free,
    "level": ExpressionReader.level,
}
