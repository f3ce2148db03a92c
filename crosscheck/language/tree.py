"""Going through nodes. This works from their fields, so a new kind of node needs nothing here."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from events.pathways.nodes import Node, Symbol

N = TypeVar("N", bound=Node)
T = TypeVar("T")


class UnknownNode(Exception):
    """An analysis has met a step or an expression that it has no rule for."""


def fields_of_type(kind: type[T], node: Node) -> list[T]:
    """Return what a node's own fields hold of one type, whether singly or in a tuple."""
    found = []
    names: tuple[str, ...] = node.__match_args__
    for name in names[1:]:  # the first is the position
        value = getattr(node, name)
        if isinstance(value, kind):
            found.append(value)
        elif isinstance(value, tuple):
            found += [each for each in value if isinstance(each, kind)]
    return found


def children(node: Node) -> list[Node]:
    return fields_of_type(Node, node)


def symbols_of(node: Node) -> list[Symbol]:
    """Return the symbols that a node itself names, leaving out those of the nodes within it."""
    return fields_of_type(Symbol, node)


def walk(roots: Iterable[Node]) -> Iterator[Node]:
    """Yield some nodes and all that are within them, each before its children."""
    pending = list(roots)[::-1]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(children(node))


def find(kind: type[N], roots: Iterable[Node]) -> list[N]:
    """Return the nodes of one class. `find(Seize, steps)` gives every request, a hold's too."""
    return [node for node in walk(roots) if isinstance(node, kind)]


def contains(kinds: type[Node] | tuple[type[Node], ...], roots: Iterable[Node]) -> bool:
    return any(isinstance(node, kinds) for node in walk(roots))
