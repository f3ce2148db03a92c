"""A scenario's checked steps together with what it declares: the input of every analysis."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.formatting import clipped, some
from crosscheck.language.parsing import Parser
from crosscheck.language.steps import BUILT_IN_NAMES
from crosscheck.language.symbols import SymbolTable
from crosscheck.language.syntax import SourceText
from crosscheck.language.tree import N, contains, fields_of_type, symbols_of, walk
from crosscheck.streams import Distribution
from events.pathways import nodes
from events.pathways.nodes import Block, Kind, Node, Symbol


@dataclass(frozen=True)
class Declarations:
    """The tables of a scenario, by name, as far as the steps need them."""

    inputs: Mapping[str, Distribution]
    variables: Mapping[str, float]  # the value at time 0
    resources: Mapping[str, int]  # the most units that it ever has
    stocks: Mapping[str, float]  # the level at time 0
    pathways: Mapping[str, str]  # the text of the steps


@dataclass(frozen=True)
class Pathway:
    """The checked steps of one pathway."""

    symbol: Symbol
    source: SourceText
    steps: Block
    given_values: frozenset[str]  # the names that its steps set, other than by += and its like

    @property
    def name(self) -> str:
        return self.symbol.name

    @cached_property
    def all_nodes(self) -> list[Node]:
        return list(walk(self.steps))

    def find(self, kind: type[N]) -> list[N]:
        return [node for node in self.all_nodes if isinstance(node, kind)]

    @cached_property
    def symbols(self) -> set[Symbol]:
        """Every symbol that the steps name."""
        return {symbol for node in self.all_nodes for symbol in symbols_of(node)}

    def never_completes(self) -> bool:
        """Say whether all that a job can come to is a `while True` with no way out."""
        for step in self.steps:
            if contains(nodes.Return, [step]):
                return False
            match step:
                case nodes.While(test=nodes.Number(value=1.0), body=body) if not has_break(body):
                    return True
        return False


@dataclass(frozen=True)
class Program:
    declarations: Declarations
    symbols: SymbolTable
    pathways: list[Pathway]

    def find(self, kind: type[N]) -> list[N]:
        """Return the nodes of one class, from all the pathways."""
        return [node for pathway in self.pathways for node in pathway.find(kind)]

    def reached_from(self, first: Iterable[Pathway]) -> list[Pathway]:
        """Return some pathways, and all on which their jobs may start others, however remotely."""
        reached = list(first)
        seen = {pathway.symbol for pathway in reached}
        for pathway in reached:  # which grows as it is gone through
            named = {symbol for symbol in pathway.symbols if symbol.kind == "pathway"}
            reached += [self.pathways[symbol.index] for symbol in named - seen]
            seen |= named
        return reached

    def require_values(self, columns: Collection[str], headers: list[str]) -> None:
        """Refuse a local name that is read, though no step sets it and it is none of `columns`.

        `headers` are all the columns that the scenario's logs have, for the message.
        """
        given = set(columns).union(*(pathway.given_values for pathway in self.pathways))
        for pathway in self.pathways:
            for local in pathway.find(nodes.Local):
                if local.symbol.name not in given:
                    problem = self.describe_unset(local.symbol.name, given, headers)
                    raise InputError(pathway.source.message(local.position.line, problem))

    def describe_unset(self, name: str, given: set[str], headers: list[str]) -> str:
        candidates = [*sorted(given), *self.declarations.variables, *BUILT_IN_NAMES, *headers]
        remedy = "set it in an earlier step, or declare it under [variables]"
        if headers:
            remedy += f"; the log's columns are {some(headers, 12)}"
        hint = self.symbols.guess_at(name, candidates) or remedy
        return f"nothing gives {clipped(name, 60)!r} a value; {hint}"


def compile_program(declarations: Declarations) -> Program:
    """Check the declared names and the steps of every pathway, or raise InputError."""
    if sum(map(len, declarations.pathways.values())) > limits.STEPS_CHARACTERS:
        raise InputError(f"steps: the limit is {limits.STEPS_CHARACTERS:,} characters in all")
    tables: dict[Kind, Iterable[str]] = {
        "input": declarations.inputs,
        "variable": declarations.variables,
        "resource": declarations.resources,
        "stock": declarations.stocks,
        "pathway": declarations.pathways,
    }
    symbols = SymbolTable()
    for kind, names in tables.items():
        for name in names:
            symbols.declare(kind, name)

    pathways = []
    for symbol in symbols.of_kind("pathway"):
        source = SourceText(symbol.name, declarations.pathways[symbol.name])
        parser = Parser(source, symbols)
        steps = parser.parse()
        pathways.append(Pathway(symbol, source, steps, frozenset(parser.given_values)))
    return Program(declarations, symbols, pathways)


def has_break(body: Block) -> bool:
    """Say whether a loop's body has a `break` that leaves that loop, and not one within it."""
    for step in body:
        match step:
            case nodes.Break():
                return True
            case nodes.While(otherwise=inner) | nodes.For(otherwise=inner):
                found = has_break(inner)  # since a loop's `else` is outside that loop
            case _:
                found = has_break(tuple(fields_of_type(nodes.Step, step)))
        if found:
            return True
    return False
