"""Which objects a script can still get at. A request that it cannot get at is never released."""

import gc
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from crosscheck.scripts.observations import Reach
from crosscheck.scripts.source import is_user_code

# References: from a generator to its variable, to the attributes of that, and to one of them.
CLOSE_DEPTH = 3
MOST_SEARCHED = 100_000  # objects


class Hidden:
    """The base of the watcher's own objects, some of which hang on the script's.

    They are not searched, and a copy or a pickle of the script's objects has None in their place.
    """

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


def find_reach(
    wanted: Iterable[object], roots: Iterable[object], excluded: Iterable[object]
) -> dict[int, Reach]:
    """Return, by id, how far each wanted object is from the roots, avoiding the excluded ones."""
    missing = set(map(id, wanted))
    reach: dict[int, Reach] = {}
    searched = 0
    for depth, layer in enumerate(reference_layers(roots, excluded)):
        found = missing.intersection(map(id, layer))
        reach |= dict.fromkeys(found, "close" if depth <= CLOSE_DEPTH else "far")
        missing -= found
        searched += len(layer)
        gives_up = searched > MOST_SEARCHED and depth >= CLOSE_DEPTH
        if gives_up or not missing:
            return reach | dict.fromkeys(missing, "far")
    return reach | dict.fromkeys(missing, "none")


def reference_layers(roots: Iterable[object], excluded: Iterable[object]) -> Iterator[list[object]]:
    """Yield the roots, then what they refer to, and so on, breadth first."""
    seen = set(map(id, excluded))
    layer = list(roots)
    while layer:
        yield layer
        next_layer = []
        for referent in filter(gc.is_tracked, gc.get_referents(*layer)):
            if id(referent) not in seen and is_searchable(referent):
                seen.add(id(referent))
                next_layer.append(referent)
        layer = next_layer


def is_searchable(value: Any) -> bool:
    """Say whether to look inside an object. Libraries' functions and modules are left out."""
    kind = type(value)
    if kind is FunctionType:
        return is_user_code(value.__code__.co_filename)
    if kind is ModuleType:
        file = vars(value).get("__file__")
        return is_user_code(file) if file else False
    return not issubclass(kind, Hidden | CodeType)
