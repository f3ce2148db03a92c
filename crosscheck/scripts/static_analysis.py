"""What only the text of a script can show, because it leaves no event to watch.

There are two questions. Could a resource that nobody asked for be asked for, had the run gone
another way? And which statements do nothing, such as a call of a generator that is never started?
Variables and functions are followed by name alone, through the files that have run.
"""

import ast
import random
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy

from crosscheck.scripts.observations import IneffectiveStatement
from crosscheck.scripts.source import (
    SCRIPT_FILES,
    SITES,
    Function,
    SyntaxTree,
    discarded_call,
    is_user_code,
    locate,
    name_of,
    tree_of,
)

REQUESTING_METHODS = {"request", "put", "get"}
PASSIVE_ATTRIBUTES = {"count", "capacity", "queue", "users", "put_queue", "get_queue", "name"}
# A method with one of these names may well not be the script's own.
COMMON_METHODS = {
    name for kind in (simpy.Environment, simpy.Resource, list, dict) for name in dir(kind)
}
UNKNOWN_USE = ""  # in place of a name, for a value that goes where it cannot be followed


class Mention(NamedTuple):
    """One reading of a name or an attribute in the source."""

    tree: SyntaxTree
    node: ast.expr

    @property
    def parent(self) -> ast.AST:
        return self.tree.parents[self.node]

    @property
    def function(self) -> Function | None:
        return self.tree.enclosing_function(self.node)

    @property
    def is_called(self) -> bool:
        return isinstance(self.parent, ast.Call) and self.parent.func is self.node

    @property
    def is_discarded_call(self) -> bool:
        return self.is_called and isinstance(self.tree.parents[self.parent], ast.Expr)


class StaticAnalysis:
    """An index of the names in the files that have run so far, and what follows from it."""

    def __init__(self) -> None:
        self.sites_seen = len(SITES)
        sites = [site for site in SITES.values() if is_user_code(site.file)]
        files = {*SCRIPT_FILES, *(site.file for site in sites)}
        self.files = {tree_of(file): file for file in files}
        # Of each call that was seen to run, the part before the brackets, such as `desk.request`.
        self.called = {site.call.func for site in sites if site.call}
        self.functions: dict[str, list[Function]] = {}  # by the name under which they are called
        self.methods: set[Function] = set()
        self.generators: set[Function | None] = set()
        self.mentions: defaultdict[str, list[Mention]] = defaultdict(list)
        self.rebound: set[str] = set()  # names that are given a value other than by `def`
        for tree in self.files:
            for node in tree.nodes:
                self.add_to_index(tree, node)
        self.ineffective_statements = list(self.find_ineffective_statements())

    @property
    def is_out_of_date(self) -> bool:
        """Whether more of the script has been seen to run since this was made."""
        return self.sites_seen != len(SITES)

    def add_to_index(self, tree: SyntaxTree, node: ast.AST) -> None:
        match node:
            case ast.Name(ctx=ast.Load()) | ast.Attribute(ctx=ast.Load()):
                self.mentions[name_of(node)].append(Mention(tree, node))
            case ast.Name() | ast.Attribute():
                self.rebound.add(name_of(node))
            case ast.arg(arg=name) | ast.alias(asname=str(name)):
                self.rebound.add(name)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.functions.setdefault(called_as(tree, node), []).append(node)
                if isinstance(tree.parents[node], ast.ClassDef):
                    self.methods.add(node)
            case ast.Yield() | ast.YieldFrom():
                self.generators.add(tree.enclosing_function(node))

    def has_run(self, function: Function | None) -> bool:
        """Say whether a call in a function was seen to run. None is a file's top level."""
        return function is None or not self.called.isdisjoint(ast.walk(function))

    def is_never_started(self, function: Function) -> bool:
        """Say whether a generator has not run, and is only ever called to be thrown away."""
        if self.has_run(function):
            return False
        return all(mention.is_discarded_call for mention in self.mentions[function.name])

    def may_be_requested(self, variable: str) -> bool:
        """Say whether any line could ask for the resource in a variable. If unsure, say yes."""
        if not variable:
            return True
        names = [variable]
        for name in names:  # The list grows as the resource turns up under other names.
            for mention in self.mentions[name]:
                if self.is_dead_code(mention):
                    continue
                for alias in self.aliases(mention, is_original_name=name == variable):
                    if alias == UNKNOWN_USE:
                        return True
                    if alias not in names:
                        names.append(alias)
        return False

    def is_dead_code(self, mention: Mention) -> bool:
        """Say whether a mention is in a generator that nothing could start."""
        function = mention.function
        if function is None or function not in self.generators:
            return False
        return self.is_never_started(function)

    def aliases(self, mention: Mention, is_original_name: bool) -> list[str]:
        """Return the names that a resource is given here, with UNKNOWN_USE if it may be used."""
        match parent := mention.parent:
            case ast.Attribute(attr=attribute) if attribute in PASSIVE_ATTRIBUTES:
                return []
            case ast.Attribute(attr=attribute) if attribute in REQUESTING_METHODS:
                # A line that has run under this resource's name must have been given another one.
                asked_another = is_original_name and parent in self.called
                return [] if asked_another else [UNKNOWN_USE]
            case ast.Assign(targets=targets):
                return [name_of(target) or UNKNOWN_USE for target in targets]
            case ast.keyword(arg=str(keyword)):
                return [keyword]
            case ast.Call(func=callee, args=arguments) if mention.node in arguments:
                name = name_of(callee)
                if name not in self.functions:
                    return [] if name == "print" else [UNKNOWN_USE]
                index = arguments.index(mention.node)
                return [parameter_name(function, index) for function in self.functions[name]]
        return [UNKNOWN_USE]

    def find_ineffective_statements(self) -> Iterator[IneffectiveStatement]:
        seed_is_overwritten = not (callable(random.seed) and callable(np.random.seed))
        for tree, file in self.files.items():
            for node in tree.nodes:
                if call := discarded_call(node):
                    if self.calls_generator(call) and self.is_in_use(tree, call):
                        location = locate(file, call.lineno)
                        yield IneffectiveStatement("generator call", location, name_of(call.func))
                elif seed_is_overwritten and isinstance(node, ast.Assign):
                    target = node.targets[0]
                    if is_seed_function(target):
                        location = locate(file, node.lineno)
                        yield IneffectiveStatement("seed assignment", location, ast.unparse(target))

    def calls_generator(self, call: ast.Call) -> bool:
        """Say whether what is called can only be one of the script's generators."""
        name = name_of(call.func)
        candidates = self.functions.get(name)
        if not candidates or name in self.rebound:
            return False
        for function in candidates:
            if function not in self.generators or function.decorator_list:
                return False
        if not isinstance(call.func, ast.Attribute):
            return self.methods.isdisjoint(candidates)
        if name_of(call.func.value) == "self":
            return self.methods.issuperset(candidates)
        # Another object's method is the script's only if the script's would otherwise be useless.
        return name not in COMMON_METHODS and all(map(self.is_never_started, candidates))

    def is_in_use(self, tree: SyntaxTree, node: ast.AST) -> bool:
        """Say whether a node is in code that was seen to run, or in a function that this calls."""
        function = tree.enclosing_function(node)
        if function is None or self.has_run(function):
            return True
        if function in self.generators:
            return False
        mentions = self.mentions[called_as(tree, function)]
        return any(mention.is_called and self.has_run(mention.function) for mention in mentions)


def called_as(tree: SyntaxTree, function: Function) -> str:
    """Return the name by which a function is called, which for `__init__` is that of its class."""
    if function.name == "__init__":
        return getattr(tree.parents[function], "name", "")
    return function.name


def parameter_name(function: Function, index: int) -> str:
    """Return the name of the parameter that gets a call's positional argument."""
    names = [each.arg for each in function.args.args if each.arg not in ("self", "cls")]
    return names[index] if index < len(names) else UNKNOWN_USE


def is_seed_function(node: ast.expr) -> bool:
    """Say whether an expression ends in `random.seed`."""
    if not isinstance(node, ast.Attribute):
        return False
    return node.attr == "seed" and name_of(node.value) == "random"
