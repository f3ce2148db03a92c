"""What to tell people who write what they know from Python or from another simulator."""

import ast

from crosscheck.errors import InputError
from crosscheck.formatting import clipped
from crosscheck.language.steps import STEPS

# By a name that steps do not have.
INSTEAD_OF_NAME = {
    **dict.fromkeys(("timeout", "wait", "sleep", "advance"), "let time pass with delay(t)"),
    **dict.fromkeys(("request", "acquire"), "write `with hold(resource):` or seize(resource)"),
    **dict.fromkeys(("process", "spawn", "activate"), "begin another job with start(pathway)"),
    **dict.fromkeys(("print", "log", "record", "tally"), 'keep a value with measure("name", x)'),
    **dict.fromkeys(("int", "round"), "use floor(x) or ceil(x)"),
    "get": "take from a stock with take(stock, amount)",
    "len": "a queue's length is waiting(resource)",
    "balk": "turn a job away with reject()",
    "renege": "give up with abandon(), or with patience= in a seize",
    "random": 'declare it, as in chance = "uniform(0, 1)" under [inputs], and write chance()',
    "time": "the time is `now`",
    "inf": "leave the argument out, or write a large number",
    "true": "write True",
    "false": "write False",
}

# By the kind of a symbol that is used as if it were of another kind.
HOW_TO_USE = {
    "input": "an input, so draw from it with {0}()",
    "variable": "a variable, so write {0}, with no brackets",
    "resource": "a resource, so use it with hold({0}), and look at it with waiting({0}), "
    "busy({0}) or free({0})",
    "stock": "a stock, so use it with take({0}, amount) or put({0}, amount), and look at it with "
    "level({0})",
    "pathway": "a pathway, so begin a job on it with start({0})",
}

# By the classes of Python's syntax that steps do not have.
INSTEAD_OF_SYNTAX: dict[tuple[type[ast.AST], ...], str] = {
    (ast.Yield, ast.YieldFrom, ast.Await): "steps need no yield: write delay(t) or `with hold(r):`",
    (ast.FunctionDef, ast.Lambda, ast.ClassDef): (
        "steps define nothing; to use some twice, make them a pathway and write together(pathway)"
    ),
    (ast.Import, ast.ImportFrom): "steps import nothing; random numbers come from [inputs]",
    (ast.Global, ast.Nonlocal): "a name that jobs share is declared under [variables]",
    (ast.List, ast.Tuple, ast.Dict, ast.Set, ast.Subscript, ast.ListComp): (
        "every value is one number, so there are no lists; choose with `a if test else b`"
    ),
    (ast.Constant, ast.JoinedStr): (
        "every value is a number, True or False; give each kind a number"
    ),
    (ast.Pow,): "there is no **; multiply instead",
    (ast.BitAnd, ast.BitOr, ast.Invert): "write `and`, `or` and `not`",
    (ast.In, ast.NotIn, ast.Is, ast.IsNot): "compare with == or !=, and join tests with `or`",
}


def instead_of_argument(step: str, argument: str) -> str | None:
    """Return what to write instead of an argument that people often wish a step had."""
    if step == "start":
        return "set the name first, since the new job gets a copy of this one's"
    if step in ("take", "put", "wait_until") and argument in ("patience", "timeout", "unless"):
        return (
            "only a seize can give up; test first with an if, or wait for a variable "
            "that a started job sets when the time is up"
        )
    return None


def unsupported(syntax: ast.AST) -> InputError:
    """Return the error for a piece of Python that is no part of the steps."""
    for classes, hint in INSTEAD_OF_SYNTAX.items():
        if isinstance(syntax, classes):
            return InputError(hint)
    if isinstance(syntax, ast.Attribute):
        hint = INSTEAD_OF_NAME.get(syntax.attr, f"write {clipped(syntax.attr, 60)} by itself")
        return InputError(f"steps have no attributes or methods; {hint}")
    calls = ", ".join(name for name in STEPS if name != "hold")
    return InputError(
        "this is not part of the steps, which are assignments, if, while, for, `with hold`, return "
        f"and the calls {calls}"
    )
