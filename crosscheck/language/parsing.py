"""Checks Python's syntax tree of a pathway's steps, and makes typed nodes of it."""

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from crosscheck import limits
from crosscheck.errors import InputError, suggestion
from crosscheck.formatting import clipped
from crosscheck.language.hints import instead_of_argument, unsupported
from crosscheck.language.steps import (
    BUILT_IN_NAMES,
    FUNCTIONS,
    READINGS,
    STEPS,
    Parameter,
    StepType,
)
from crosscheck.language.symbols import SymbolTable
from crosscheck.language.syntax import TOO_DEEP, TOO_LARGE, SourceText
from crosscheck.language.tree import contains
from crosscheck.streams.parsing import KINDS as DISTRIBUTIONS
from events.pathways import nodes
from events.pathways.nodes import Block, Expression, Kind, Position, Step, Symbol

OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
    ast.USub: "negative",
    ast.Not: "not",
}


class Parser:
    """Reads one pathway. Its methods raise InputError, and `parse` adds the line to the message."""

    def __init__(self, source: SourceText, symbols: SymbolTable) -> None:
        self.source = source
        self.symbols = symbols
        self.given_values: set[str] = set()  # the local names that get a value, other than by +=
        self.line = 1  # of what is being read
        self.depth = 0  # of blocks and expressions
        self.loops = 0  # that the present step is inside

    def parse(self) -> Block:
        statements = self.source.syntax_tree()
        try:
            return self.block(statements)
        except InputError as error:
            message = self.source.message(self.line, str(error))
        except RecursionError:
            message = self.source.message(self.line, TOO_DEEP)
        raise InputError(message)

    @contextmanager
    def deeper(self, levels: int = 1) -> Iterator[None]:
        self.depth += levels
        if self.depth > limits.NESTING:
            raise InputError(TOO_DEEP)
        yield
        self.depth -= levels

    # Statements

    def block(self, statements: list[ast.stmt]) -> Block:
        with self.deeper():
            steps = [self.step(each) for each in statements if not isinstance(each, ast.Pass)]
        return tuple(steps)

    def step(self, statement: ast.stmt) -> Step:
        self.line = statement.lineno
        at = position_of(statement)
        match statement:
            case ast.Assign(targets=[target], value=value):
                symbol = self.target(target)
                self.given_values.add(symbol.name)
                return nodes.Assign(at, symbol, self.attempt_or_expression(value))
            case ast.Assign():
                raise InputError("set one name at a time")
            case ast.AugAssign(target=target, op=operator, value=value):
                written_out = ast.copy_location(ast.BinOp(target, operator, value), statement)
                return nodes.Assign(at, self.target(target), self.expression(written_out))
            case ast.If(test=test, body=body, orelse=otherwise):
                return nodes.If(at, self.test(test), self.block(body), self.block(otherwise))
            case ast.While(test=test, body=body, orelse=otherwise):
                return nodes.While(at, self.test(test), self.loop(body), self.block(otherwise))
            case ast.For():
                return self.for_loop(statement)
            case ast.Break() | ast.Continue() if not self.loops:
                word = ast.unparse(statement)
                raise InputError(f"{word} is outside any loop; end a job with return")
            case ast.Break():
                return nodes.Break(at)
            case ast.Continue():
                return nodes.Continue(at)
            case ast.Return(value=None):
                return nodes.Return(at)
            case ast.Return():
                raise InputError('a job returns nothing; keep a value with measure("name", x)')
            case ast.With(items=items, body=body):
                return self.hold(at, items, body)
            case ast.Expr(value=value):
                return self.call_on_its_own(at, value)
        raise unsupported(statement)

    def target(self, syntax: ast.expr) -> Symbol:
        """Return the variable or the local name that is being set."""
        if not isinstance(syntax, ast.Name):
            raise unsupported(syntax)
        if syntax.id in BUILT_IN_NAMES:
            raise InputError(f"{syntax.id} cannot be set; choose another name")
        return self.symbols.get("variable", syntax.id) or self.symbols.local(syntax.id)

    def loop(self, body: list[ast.stmt]) -> Block:
        self.loops += 1
        steps = self.block(body)
        self.loops -= 1
        return steps

    def for_loop(self, statement: ast.For) -> Step:
        match statement.iter:
            case ast.Call(func=ast.Name(id="range"), args=[written_count], keywords=[]):
                counter = self.target(statement.target)
            case _:
                raise InputError("a for loop is `for i in range(n):`, which counts from 0 to n - 1")
        if counter.kind != "local":
            raise InputError("a loop counts in a name of the job's own, not in a variable")
        self.given_values.add(counter.name)
        count = self.expression(written_count)
        body = self.loop(statement.body)
        otherwise = self.block(statement.orelse)
        return nodes.For(position_of(statement), counter, count, body, otherwise)

    def hold(self, at: Position, items: list[ast.withitem], body: list[ast.stmt]) -> Step:
        """Read a `with`. One with several holds becomes one hold inside another."""
        first, *others = items
        match first.context_expr:
            case ast.Call(func=ast.Name(id="hold")) as call if first.optional_vars is None:
                request = self.request(at, "hold", call)
            case _:
                raise InputError(
                    "write `with hold(resource):`, which is the only with, and has no `as`"
                )
        if not others:
            return nodes.Hold(at, request, self.block(body))
        with self.deeper():
            inner = self.hold(at, others, body)
        return nodes.Hold(at, request, (inner,))

    def call_on_its_own(self, at: Position, syntax: ast.expr) -> Step:
        """Read an expression that has a line to itself, which only the call of a step may."""
        match syntax:
            case ast.Call(func=ast.Name(id="hold")):
                raise InputError(
                    "write `with hold(resource):` above a block; time passes in delay(t)"
                )
            case ast.Call(func=ast.Name(id=name)) if name in STEPS:
                return self.call(at, STEPS[name], syntax)
            case ast.Name(id=name) if name in STEPS:
                raise InputError(f"{name} needs brackets: {STEPS[name].usage}")
            case ast.Constant(value=str()):
                raise InputError("text does nothing here; a comment begins with #")
        self.expression(syntax)  # A mistake within it is the likelier cause.
        raise InputError("this value is not used; give it a name with =, or pass it on")

    # The steps of the table

    def call(self, at: Position, step: StepType, call: ast.Call) -> Step:
        fields: dict[str, object] = {}
        for parameter, given in bind_arguments(step, call).items():
            values = tuple(self.argument(parameter, each) for each in given)
            fields[parameter.name] = values if parameter.repeated else values[0]
        return step.node(at, **fields)

    def request(self, at: Position, name: str, call: ast.Call) -> nodes.Seize:
        request = self.call(at, STEPS[name], call)
        assert isinstance(request, nodes.Seize)
        return request

    def argument(self, parameter: Parameter, syntax: ast.expr) -> Symbol | Expression:
        match parameter.kind:
            case "number" | "time" | "amount":
                return self.expression(syntax)
            case "condition":
                return self.condition(syntax)
            case "measure":
                return self.measure(syntax)
            case kind:
                return self.declared(kind, syntax)

    def declared(self, kind: Kind, syntax: ast.expr) -> Symbol:
        match syntax:
            case ast.Name(id=name):
                return self.symbols.require(kind, name)
            case ast.Constant(value=str()):
                raise InputError(f"write the {kind}'s name without quotes")
        raise InputError(f"this must be the name of a {kind}; choose between two with an if step")

    def measure(self, syntax: ast.expr) -> Symbol:
        match syntax:
            case ast.Constant(value=str(name)):
                return self.symbols.measure(name)
        raise InputError('a measure\'s name is text in quotes, as in measure("wait", x)')

    def condition(self, syntax: ast.expr) -> Expression:
        condition = self.expression(syntax)
        if contains(nodes.Now, [condition]):
            raise InputError("a condition cannot read now; wait for a time t with delay(t - now)")
        if contains(nodes.Draw, [condition]):
            raise InputError("a condition is tested many times, so it cannot draw; draw before it")
        return condition

    # Expressions

    def test(self, syntax: ast.expr) -> Expression:
        """Read the test of an `if` or a `while`, which may be `not seize(…)`."""
        match syntax:
            case ast.UnaryOp(op=ast.Not(), operand=ast.Call(func=ast.Name(id="seize")) as call):
                return nodes.Unary(position_of(syntax), "not", self.attempt_or_expression(call))
        return self.attempt_or_expression(syntax)

    def attempt_or_expression(self, syntax: ast.expr) -> Expression:
        match syntax:
            case ast.Call(func=ast.Name(id="seize")):
                at = position_of(syntax)
                return nodes.Attempt(at, self.request(at, "seize", syntax))
        return self.expression(syntax)

    def expression(self, syntax: ast.expr) -> Expression:
        self.line = syntax.lineno
        at = position_of(syntax)
        with self.deeper():
            match syntax:
                case ast.Constant(value=int() | float() as number):
                    if number > sys.float_info.max:
                        raise InputError(TOO_LARGE)
                    return nodes.Number(at, float(number))
                case ast.Constant(value=None):
                    raise InputError("there is no None; leave the argument out, or use a number")
                case ast.Name(id=name):
                    return self.name(at, name)
                case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                    return self.expression(operand)
                case ast.UnaryOp(op=operator, operand=operand):
                    return nodes.Unary(at, spell(operator), self.expression(operand))
                case ast.BinOp(left=left, op=operator, right=right):
                    return nodes.Arithmetic(at, spell(operator), *self.expressions(left, right))
                case ast.BoolOp(op=operator, values=operands):
                    return self.choice(at, spell(operator), operands)
                case ast.Compare(left=first, ops=operators, comparators=others):
                    spelt = tuple(map(spell, operators))
                    return nodes.Comparison(at, spelt, self.expressions(first, *others))
                case ast.IfExp(test=test, body=chosen, orelse=otherwise):
                    return nodes.Conditional(at, *self.expressions(test, chosen, otherwise))
                case ast.Call(func=ast.Name(id=name)):
                    return self.function(at, name, syntax)
                case ast.Call(func=function):
                    raise unsupported(function)
            raise unsupported(syntax)

    def expressions(self, *operands: ast.expr) -> tuple[Expression, ...]:
        return tuple(map(self.expression, operands))

    def choice(self, at: Position, operator: str, operands: list[ast.expr]) -> Expression:
        """Read `min(a, b, c)` as `min(min(a, b), c)`, and `max`, `and` and `or` likewise."""
        with self.deeper(len(operands) - 2):
            result, *others = self.expressions(*operands)
        for other in others:
            result = nodes.Choice(at, operator, result, other)
        return result

    def name(self, at: Position, name: str) -> Expression:
        if name in BUILT_IN_NAMES:
            return BUILT_IN_NAMES[name](at)
        if variable := self.symbols.get("variable", name):
            return nodes.Variable(at, variable)
        return nodes.Local(at, self.symbols.local(name))

    def function(self, at: Position, name: str, call: ast.Call) -> Expression:
        if drawn := self.symbols.get("input", name):
            if call.args or call.keywords:
                raise InputError(f"write {name}(): its distribution is given under [inputs]")
            return nodes.Draw(at, drawn)
        if name not in FUNCTIONS:
            raise InputError(self.why_not_a_function(name))
        if name in ("min", "max"):
            if call.keywords or len(call.args) < 2:
                raise InputError(f"{name} takes two or more numbers: {name}(a, b)")
            return self.choice(at, name, call.args)
        if call.keywords or len(call.args) != 1:
            raise InputError(f"{name} takes one {READINGS.get(name, 'number')}")
        if name in READINGS:
            return nodes.Reading(at, name, self.declared(READINGS[name], call.args[0]))
        return nodes.Unary(at, name, self.expression(call.args[0]))

    def why_not_a_function(self, name: str) -> str:
        if name in ("seize", "hold"):
            return (
                "a seize waits, so it can only be a step, the whole test of an if or while (with "
                "or without not), or the whole right side of =; a hold needs `with`"
            )
        if name in STEPS:
            return f"{name} is a step, and has no value; give it a line of its own"
        if name in BUILT_IN_NAMES:
            return f"write {name}, with no brackets"
        if name in DISTRIBUTIONS:
            example = DISTRIBUTIONS[name].usage.partition(")")[0] + ")"
            return (
                "every random number has a name: declare it under [inputs], as in "
                f'x = "{example}", and write x()'
            )
        callable_names = [*self.symbols.names("input"), *STEPS, *FUNCTIONS]
        guess = self.symbols.guess_at(name, callable_names)
        hint = guess or "declare it under [inputs] if it is a random number"
        return f"there is no step, function or input {clipped(name, 60)!r}; {hint}"


def position_of(syntax: ast.stmt | ast.expr) -> Position:
    end_line, end_column = syntax.end_lineno, syntax.end_col_offset
    assert end_line is not None
    assert end_column is not None
    return Position(syntax.lineno, syntax.col_offset, end_line, end_column)


def spell(operator: ast.AST) -> str:
    if type(operator) not in OPERATORS:
        raise unsupported(operator)
    return OPERATORS[type(operator)]


def bind_arguments(step: StepType, call: ast.Call) -> dict[Parameter, list[ast.expr]]:
    """Return what a call gives to each of a step's parameters, in the order of the text."""
    parameters = step.parameters
    if parameters and parameters[0].repeated:
        if call.keywords or not call.args:
            kind = parameters[0].kind
            raise InputError(f"{step.name} takes the names of {kind}s: {step.name}(p, q)")
        return {parameters[0]: call.args}
    if len(call.args) > len(parameters) or (call.keywords and not parameters):
        raise InputError(f"too many arguments; it is {step.usage}")

    given = {parameter: [each] for parameter, each in zip(parameters, call.args, strict=False)}
    by_name = {parameter.name: parameter for parameter in parameters}
    for keyword in call.keywords:
        word = clipped(keyword.arg or "**", 60)
        if word not in by_name:
            hint = instead_of_argument(step.name, word) or suggestion(word, by_name)
            raise InputError(f"{step.name} has no argument {word!r}; {hint}")
        if by_name[word] in given:
            raise InputError(f"{word} is given twice")
        given[by_name[word]] = [keyword.value]
    for parameter in parameters:
        if not parameter.optional and parameter not in given:
            raise InputError(f"the {parameter.name} is missing; it is {step.usage}")
    return given
