"""The table of symbols: what each name in a scenario's steps stands for."""

import difflib
import keyword
import unicodedata
from collections.abc import Iterable
from typing import get_args

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.formatting import clipped, some
from crosscheck.language.hints import HOW_TO_USE, INSTEAD_OF_NAME
from events.pathways.nodes import Kind, Symbol

KINDS: tuple[Kind, ...] = get_args(Kind)
# An input is called as a function is, and a variable is read as `now` is. These sets are closed:
# a word that is added to the language must not take a name away from a scenario that uses it.
RESERVED = {
    "input": {
        *("delay", "seize", "hold", "release", "take", "put", "wait_until", "start", "together"),
        *("measure", "reject", "abandon", "range", "min", "max", "abs", "floor", "ceil"),
        *("waiting", "busy", "free", "level"),
    },
    "variable": {"now", "job"},
}


def as_identifier(name: str) -> str:
    """Return a name as Python's parser spells it, which makes `µ` (micro) a Greek `μ`."""
    return unicodedata.normalize("NFKC", name)


class SymbolTable:
    """A scenario's symbols by kind and name.

    Each kind has names of its own, so a resource and a pathway may both be called `scan`. Where a
    name stands in a step decides which kind is meant.
    """

    def __init__(self) -> None:
        self._by_name: dict[Kind, dict[str, Symbol]] = {kind: {} for kind in KINDS}

    def of_kind(self, kind: Kind) -> list[Symbol]:
        """Return the symbols of one kind, in the order of their indices."""
        return list(self._by_name[kind].values())

    def names(self, kind: Kind) -> list[str]:
        return [symbol.name for symbol in self.of_kind(kind)]

    def get(self, kind: Kind, name: str) -> Symbol | None:
        return self._by_name[kind].get(name)

    def require(self, kind: Kind, name: str) -> Symbol:
        """Return a declared symbol, or raise InputError with what was likely meant."""
        if symbol := self.get(kind, name):
            return symbol
        remedy = f"declare it under [{kind}s]"
        if choices := self._by_name[kind]:
            remedy = f"choose from {some(choices, 12)}, or {remedy}"
        hint = self.other_kind(name) or closest(name, choices) or remedy
        raise InputError(f"there is no {kind} {clipped(name, 60)!r}; {hint}")

    def declare(self, kind: Kind, written: str) -> Symbol:
        """Add a name from one of the scenario's tables, or raise InputError if it cannot serve."""
        name = as_identifier(written)
        key = f"{kind}s.{clipped(written, 60)}"
        is_taken = name in self._by_name[kind] or name in RESERVED.get(kind, ())
        if kind == "pathway":  # which needs no identifier, unless a step starts it
            check_label(written, key)
        elif not name.isidentifier():
            raise InputError(
                f"{key}: steps could not use this name; write it in letters, digits and _, "
                "beginning with a letter"
            )
        elif keyword.iskeyword(name):
            is_taken = True
        if is_taken:
            raise InputError(f"{key}: this name already means something in steps; choose another")
        return self._add(kind, name, written)

    def local(self, name: str) -> Symbol:
        """Return the symbol of a job's own name, which the first use of it declares."""
        return self._on_first_use("local", name, "names of the jobs' own")

    def measure(self, name: str) -> Symbol:
        check_label(name, "measure")
        return self._on_first_use("measure", name, "measures")

    def guess_at(self, name: str, candidates: Iterable[str]) -> str | None:
        """Say what was likely meant by a value or a function that has no declaration."""
        return self.other_kind(name) or INSTEAD_OF_NAME.get(name) or closest(name, candidates)

    def other_kind(self, name: str) -> str | None:
        """Say how a name is used, if it is declared at all."""
        for kind in KINDS:
            if kind in HOW_TO_USE and self.get(kind, name):
                return f"{name} is {HOW_TO_USE[kind].format(name)}"
        return None

    def _on_first_use(self, kind: Kind, name: str, plural: str) -> Symbol:
        if symbol := self.get(kind, name):
            return symbol
        if len(self._by_name[kind]) == limits.PATHWAY_PARTS:
            raise InputError(f"the limit is {limits.PATHWAY_PARTS:,} {plural}")
        return self._add(kind, name, name)

    def _add(self, kind: Kind, name: str, written: str) -> Symbol:
        symbols = self._by_name[kind]
        symbols[name] = Symbol(kind, written, len(symbols))
        return symbols[name]


def closest(name: str, candidates: Iterable[str]) -> str | None:
    by_lower_case = {candidate.lower(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1)
    return f"did you mean {by_lower_case[matches[0]]!r}?" if matches else None


def check_label(name: str, key: str) -> None:
    """Refuse a name that could not stand inside a metric's, as in `measure.NAME.count`."""
    is_plain = name.isprintable() and "." not in name
    if not is_plain or not name.strip() or len(name) > 100:
        raise InputError(
            f"{key}: a name is part of its metrics' names, so it needs from 1 to 100 "
            "printable characters, and no dot"
        )
