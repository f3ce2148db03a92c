"""What the text of a script says about the line that is running.

SimPy's objects have no names, and do not know what the script does with them. Both can be read
from the syntax around the call that makes them: `desk = simpy.Resource(env)` names a resource, and
`env.timeout(1)` on a line by itself throws a timeout away.
"""

import ast
import linecache
import os
import sysconfig
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from inspect import CO_GENERATOR
from itertools import islice
from pathlib import Path
from types import CodeType, FrameType
from typing import NamedTuple

import simpy

from crosscheck.scripts.observations import Location

STARTING_FOLDER = Path.cwd()  # It is read once, since a script may change its folder.
PACKAGE = Path(__file__).parents[1]
# The framework is SimPy and our own code. Messages never point into it.
FRAMEWORK_FOLDERS = tuple(
    f"{folder}{os.sep}"
    for folder in (Path(simpy.__file__).parent, PACKAGE, PACKAGE.parent / "processes")
)
LIBRARY_PREFIXES = (*FRAMEWORK_FOLDERS, sysconfig.get_path("stdlib") + os.sep, "<frozen")

# Code that uses one of these may learn the fate of a request without waiting for it.
POLLING_ATTRIBUTES = {"triggered", "processed", "callbacks", "users", "usage_since"}
COLLECTING_METHODS = {"append", "add", "insert", "setdefault"}

Function = ast.FunctionDef | ast.AsyncFunctionDef


@cache
def is_user_code(file: str) -> bool:
    """Say whether a file is the script or one of its own modules, and not part of a library."""
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (is_installed or file.startswith(LIBRARY_PREFIXES))


def walk_stack(frame: FrameType | None) -> Iterator[FrameType]:
    """Yield a frame and then its callers."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def locate(file: str, line: int) -> Location:
    """Return a line with its code, and with a short name for its file if there is one."""
    code = linecache.getline(file, line).strip()
    with suppress(ValueError):
        file = str(Path(file).relative_to(STARTING_FOLDER))
    return Location(file, line, code)


def name_of(node: ast.AST) -> str:
    """Return the last name in `desk`, `self.desk` or `self.desks[k]`, or else an empty string."""
    while isinstance(node, ast.Subscript):
        node = node.value
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.id if isinstance(node, ast.Name) else ""


def discarded_call(node: ast.AST) -> ast.Call | None:
    """Return the call, if the node is a statement that is nothing but a call."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return node.value
    return None


def value_of(node: ast.expr | None, frame: FrameType) -> object:
    """Return a constant, a variable or its attribute, without running any of the script."""
    if isinstance(node, ast.Name):
        return frame.f_locals.get(node.id)
    if isinstance(node, ast.Attribute):
        owner = value_of(node.value, frame)
        return getattr(owner, "__dict__", {}).get(node.attr)
    return node.value if isinstance(node, ast.Constant) else None


class SyntaxTree:
    """A file's syntax, which can be walked upwards too. It is empty if the file does not parse."""

    def __init__(self, text: str) -> None:
        root = ast.Module([], [])
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            root = ast.parse(text)
        self.nodes = list(ast.walk(root))
        self.parents = {child: node for node in self.nodes for child in ast.iter_child_nodes(node)}
        self.calls_by_end = {
            (node.end_lineno, node.end_col_offset): node
            for node in self.nodes
            if isinstance(node, ast.Call)
        }

    def ancestors(self, node: ast.AST) -> Iterator[ast.AST]:
        while node in self.parents:
            node = self.parents[node]
            yield node

    def enclosing_function(self, node: ast.AST) -> Function | None:
        for ancestor in self.ancestors(node):
            if isinstance(ancestor, Function):
                return ancestor
        return None

    def attributes_named(self, name: str) -> list[ast.Attribute]:
        attributes = (node for node in self.nodes if isinstance(node, ast.Attribute))
        return [attribute for attribute in attributes if attribute.attr == name]

    @cached_property
    def reads_users(self) -> bool:
        """Whether it may take requests from a resource, as in `desk.release(desk.users[0])`."""
        for users in self.attributes_named("users"):
            parent = self.parents[users]
            only_counts = isinstance(parent, ast.Call) and name_of(parent.func) == "len"
            if not only_counts:
                return True
        return False

    @cached_property
    def reads_get_queue(self) -> bool:
        return bool(self.attributes_named("get_queue"))


parse_once = cache(SyntaxTree)  # It goes by the text, since a file may be edited and reloaded.


def tree_of(file: str) -> SyntaxTree:
    return parse_once("".join(linecache.getlines(file)))


class Target(NamedTuple):
    """Where a call's result is kept. In `beds[ward] = ...` that is `beds`, with the key `ward`."""

    variable: str  # empty if there is none
    key: ast.expr | None


class Site:
    """One call or `yield` in the source. There is one object for each, which `site_at` gives."""

    def __init__(self, frame: FrameType) -> None:
        self.code: CodeType = frame.f_code
        self.offset = frame.f_lasti
        self.file = self.code.co_filename
        line = frame.f_lineno or 0
        self.location = locate(self.file, line)
        # This rises with the line, and tells apart the same line of different files or cells.
        function_hash = zlib.crc32(self.code.co_qualname.encode()) & 0xFFFF
        self.line_id = line << 16 | function_hash

    @cached_property
    def tree(self) -> SyntaxTree:
        return tree_of(self.file)

    @cached_property
    def call(self) -> ast.Call | None:
        instruction = self.offset // 2  # Each takes two bytes.
        positions = islice(self.code.co_positions(), instruction, None)
        _, end_line, _, end_column = next(positions)
        return self.tree.calls_by_end.get((end_line, end_column))

    @cached_property
    def parent(self) -> ast.AST | None:
        """The statement or expression that receives the call's result."""
        return self.tree.parents[self.call] if self.call else None

    @cached_property
    def creates_for_caller(self) -> bool:
        """Whether this only makes an object for its caller, as a helper or a subclass does."""
        if self.file.startswith(FRAMEWORK_FOLDERS):
            return True
        if self.call and name_of(self.call.func) == "__init__":
            return True
        is_returned = isinstance(self.parent, ast.Return | ast.Lambda)
        return is_returned and not self.code.co_flags & CO_GENERATOR

    @cached_property
    def discards_result(self) -> bool:
        """Whether the result is thrown away, or put in a local variable that is never read."""
        parent = self.parent
        if not is_user_code(self.file):
            return False
        if not isinstance(parent, ast.Assign):
            return isinstance(parent, ast.Expr | ast.Return)
        function = self.tree.enclosing_function(parent)
        if function is None:
            return False
        unread = set(self.code.co_varnames)
        for node in ast.walk(function):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                unread.discard(node.id)
        return all(
            isinstance(target, ast.Name) and target.id in unread for target in parent.targets
        )

    @cached_property
    def unawaited_process(self) -> Location | None:
        """Where this call's `with` block starts a process and throws it away, if it does."""
        if not isinstance(self.parent, ast.withitem):
            return None
        with_statement = self.tree.parents[self.parent]
        for node in ast.walk(with_statement):
            call = discarded_call(node)
            if call and name_of(call.func) == "process":
                return locate(self.file, call.lineno)
        return None

    @cached_property
    def polls(self) -> bool:
        """Whether the function may learn the fate of a request without waiting for it."""
        return not POLLING_ATTRIBUTES.isdisjoint(self.code.co_names)

    @cached_property
    def target(self) -> Target:
        """Where the result is kept, which is found by going outwards from the call."""
        if self.call is None:
            return Target("", None)
        key: ast.expr | None = None
        child: ast.AST = self.call
        for node in self.tree.ancestors(self.call):
            match node:
                case ast.keyword(arg=str(keyword)):
                    return Target(keyword, key)
                case ast.DictComp() if key is None:
                    key = node.key
                case ast.Dict() if key is None and child in node.values:
                    key = node.keys[node.values.index(child)]
                case ast.Call(func=ast.Attribute() as method) if method.attr in COLLECTING_METHODS:
                    return Target(name_of(method.value), key)
                case ast.Assign(targets=[left, *_]):
                    return self.assigned_target(left, child, key)
                case ast.AnnAssign() | ast.NamedExpr():
                    return self.assigned_target(node.target, child, key)
            child = node
        return Target("", None)

    def assigned_target(self, left: ast.expr, right: ast.AST, key: ast.expr | None) -> Target:
        """Return the part of `left = right` that gets the result, as in `desk, till = a(), b()`."""
        elements = getattr(right, "elts", [])
        if isinstance(left, ast.Tuple) and self.call in elements:
            index = min(elements.index(self.call), len(left.elts) - 1)
            left = left.elts[index]
        if isinstance(left, ast.Subscript):
            key = left.slice
        return Target(name_of(left), key)


SITES: dict[tuple[int, int], Site] = {}  # all that were seen to run, by code object and offset
SCRIPT_FILES: list[str] = []  # the script or its cells, which count even where no site is seen


def site_at(frame: FrameType) -> Site:
    key = id(frame.f_code), frame.f_lasti
    return SITES.get(key) or SITES.setdefault(key, Site(frame))


def find_creator(frame: FrameType) -> tuple[Site, FrameType]:
    """Return the call, in this frame or above it, for which an object is being made.

    With `def make(): return simpy.Store(env)`, that is the call in `shelf = make()`.
    """
    site = site_at(frame)
    while site.creates_for_caller and frame.f_back:
        frame = frame.f_back
        site = site_at(frame)
    return site, frame
