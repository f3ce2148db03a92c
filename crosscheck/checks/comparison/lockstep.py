"""Running twins in turn, and matching their records in bulk, until they end or differ."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import accumulate, compress, count
from operator import ne
from typing import Any, Literal

from crosscheck.checks.comparison.runners import ALLOWANCE, Runner
from crosscheck.checks.comparison.twin import Twin, exact_bytes
from crosscheck.errors import Halted

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

TOLERANCE = 1e-9  # relative, and only for statistics that are not counts
HISTORY = 64  # matched records that are kept for the diagnosis
MOST_CANDIDATES = 1000  # unmatched records of one instant among which a counterpart is sought

Kind = Literal["record", "length", "halt", "draws", "statistics"]


@dataclass
class RowBuffer:
    """A twin's latest rows: those in `history` are matched, and those `pending` not yet."""

    twin: Twin
    history: list[Any] = field(default_factory=list)
    pending: list[Any] = field(default_factory=list)

    def advance(self, size: int) -> None:
        newest = self.pending[max(size - HISTORY, 0) : size]
        self.history = (self.history + newest)[-HISTORY:]
        del self.pending[:size]

    def instants(self) -> list[Any]:
        return self.twin.instants(self.pending)

    def encode(self, size: int) -> list[bytes]:
        return list(self.twin.encode(self.pending[:size]))


class Matcher:
    """Matches records in order, but those of one instant in any order.

    The second twin says where instants begin and end, so the first need not record the time.
    """

    def __init__(self, first: Twin, second: Twin) -> None:
        self.first, self.second = RowBuffer(first), RowBuffer(second)
        self.matched = 0
        self.undecided = 0  # records of an instant that may not be complete

    def match(self, final: bool = False) -> bool:
        """Move past all that matches, and say whether a difference has been met.

        With `final`, no more records will come from the twin that has fewer.
        """
        first, second = self.first, self.second
        size = min(len(first.pending), len(second.pending))
        # Letting a long instant double before it is sorted again keeps the time near linear.
        too_soon = size < 2 * self.undecided and not final
        if not size or too_soon:
            return False
        if exact_bytes(first.pending[:size]) == exact_bytes(second.pending[:size]):
            self.advance(size, 0)
            return False
        # The instants are numbered, and each side is sorted within them.
        instants = second.twin.instants(second.pending[:size])
        clock_moves = map(ne, instants, instants[1:])
        groups = list(accumulate(clock_moves, initial=0))
        first_sorted = sorted(zip(groups, first.encode(size), strict=True))
        second_sorted = sorted(zip(groups, second.encode(size), strict=True))
        differs = map(ne, first_sorted, second_sorted)
        index = next(compress(count(), differs), None)
        if index is None:
            self.advance(size, 0)
            return False
        group_start = groups.index(groups[index])
        self.advance(group_start, size - group_start)
        return final or groups[index] != groups[-1]

    def advance(self, size: int, undecided: int) -> None:
        self.first.advance(size)
        self.second.advance(size)
        self.matched += size
        self.undecided = undecided

    def differing_indices(self) -> tuple[int, int]:
        """Return where the two records that differ are pending. One may be past the end."""
        first, second = self.first, self.second
        second_instants = second.instants()
        if not begins_with_known_time(second_instants):
            return 0, 0
        # Each side is searched only within the instant that differs.
        now = second_instants[0]
        second_size = count_leading(second_instants, now)
        first_instants = first.instants()
        if begins_with_known_time(first_instants):
            first_size = count_leading(first_instants, now)
        else:
            first_size = min(second_size, len(first.pending))
        first_rows, second_rows = first.encode(first_size), second.encode(second_size)
        # A twin that has nothing unmatched in this instant answers with its next record.
        index = min(unmatched(first_rows, second_rows), default=first_size)
        candidates = unmatched(second_rows, first_rows)[:MOST_CANDIDATES] or [second_size]
        is_past_end = index == len(first.pending)
        if is_past_end or len(candidates) == 1:
            return index, candidates[0]
        record = first.twin.fields(first.pending[index])

        def similarity(candidate: int) -> tuple[int, list[bool]]:
            # Records mostly begin with whom they are about, so early fields settle a draw.
            fields = second.twin.fields(second.pending[candidate])
            equal = [fields.get(name) == value for name, value in record.items()]
            return sum(equal), equal

        return index, max(candidates, key=similarity)


def begins_with_known_time(instants: list[Any]) -> bool:
    return bool(instants) and instants[0] == instants[0]  # NaN stands for not known.


def count_leading(values: list[Any], value: Any) -> int:
    """Return how many of the first `values` equal `value`."""
    for index, other in enumerate(values):
        if other != value:
            return index
    return len(values)


def unmatched(rows: list[bytes], others: list[bytes]) -> list[int]:
    """Return the indices of the rows that are left when each of `others` has taken its equal."""
    available = Counter(others)
    indices = []
    for index, row in enumerate(rows):
        available[row] -= 1
        if available[row] < 0:
            indices.append(index)
    return indices


class Pair:
    """Two runs that must agree. `difference` says in what they were first found not to."""

    def __init__(self, first: Runner, second: Runner, compares_draws: bool = True) -> None:
        self.first, self.second = first, second
        self.compares_draws = compares_draws
        self.unequal_streams: list[str] = []  # those whose counts of draws differ at the end
        self.matcher = Matcher(first.twin, second.twin)
        self.difference: Kind | None = None

    def follow(self, rows: list[Any]) -> None:
        """Take the first twin's next records, and run the second as far."""
        first, second, matcher = self.first, self.second, self.matcher
        first_rows, second_rows = matcher.first.pending, matcher.second.pending
        first_rows += rows
        endless = not rows and is_endless(first, second)
        wanted = len(first_rows)
        if first.over:
            wanted += 1  # One record more than the first twin's last shows that the second goes on.
        while len(second_rows) < wanted and not second.over and not endless:
            more = second.pull()
            second_rows += more
            endless = not more and is_endless(second, first)
        second_is_short = len(second_rows) < len(first_rows)
        at_end = first.over or (second.over and second_is_short)
        if matcher.match(final=at_end or endless):
            self.difference = "record"
        elif endless:
            self.difference = "length" if first_rows or second_rows else "draws"
        elif at_end:
            self.difference = self.difference_at_end()
        if self.difference in ("record", "length"):
            self.look_ahead()

    def difference_at_end(self) -> Kind | None:
        first, second = self.first, self.second
        first_rows, second_rows = self.matcher.first.pending, self.matcher.second.pending
        while second_rows and second.twin.may_omit(second_rows):
            second_rows[:] = second.pull()
        if first_rows or second_rows:
            return "length"
        if first.halt or second.halt:
            return "halt"
        if self.compares_draws:
            draws, other_draws = second.streams.draws(), first.streams.draws()
            self.unequal_streams = second.twin.unequal_draws(draws, other_draws)
        if self.unequal_streams:
            return "draws"
        return "statistics" if self.differing_statistics() else None

    def look_ahead(self) -> None:
        """Fetch what follows the difference, which often shows its nature."""
        matcher = self.matcher
        wanted = matcher.undecided + HISTORY
        for runner, buffer in ((self.first, matcher.first), (self.second, matcher.second)):
            while len(buffer.pending) < wanted:
                rows = runner.pull()
                if not rows:
                    break
                buffer.pending += rows

    def common_statistics(self) -> list[str]:
        return [name for name in self.first.statistics if name in self.second.statistics]

    def differing_statistics(self) -> list[str]:
        first, second = self.first.statistics, self.second.statistics
        common = self.common_statistics()
        differing = [name for name in common if not statistics_agree(first[name], second[name])]
        if self.first.twin.has_all_statistics:
            differing += sorted(first.keys() ^ second)
        return differing

    def halted_alike(self) -> bool:
        """Say whether both halted for one reason, and differ at most within that instant."""
        first, second = self.first, self.second
        if not (first.halt and second.halt and first.over and second.over):
            return False
        instants = self.matcher.first.instants() + self.matcher.second.instants()
        at_once = all(instant == instants[0] for instant in instants)
        return at_once and message_and_time(first.halt) == message_and_time(second.halt)


def message_and_time(halt: Halted) -> tuple[str, float | None]:
    """Return a halt's message, which rounds the time, and the exact time if the twin gave one."""
    return str(halt), getattr(halt.__context__, "time", None)


def statistics_agree(first: float | None, second: float | None) -> bool:
    both_counts = isinstance(first, int) and isinstance(second, int)
    if first is None or second is None or both_counts:
        return first == second
    both_nan = math.isnan(first) and math.isnan(second)
    return both_nan or math.isclose(first, second, rel_tol=TOLERANCE)


def is_endless(silent: Runner, other: Runner) -> bool:
    """Say whether a twin that is recording nothing has drawn far more than the other ever will."""
    if silent.ended:
        return False
    while not other.ended and other.blocks <= silent.blocks:
        other.run_ahead()
    return other.ended and silent.blocks > other.blocks + ALLOWANCE


def run_in_step(
    first: Runner,
    others: Sequence[Runner],
    enough: Callable[[Pair], bool] = lambda pair: False,
    draws: bool = True,
) -> Pair:
    """Compare `first` with each of the others, and return the pair that differs, or else the first.

    It stops early when `enough` says so after a slice. If all halt alike, that error is raised.
    """
    pairs = [Pair(first, other, draws) for other in others]
    with ExitStack() as stack:
        for runner in (first, *others):
            stack.callback(runner.close)
        while not first.over:
            rows = first.pull()
            for pair in pairs:
                pair.follow(rows)
                if pair.difference and not pair.halted_alike():
                    return pair
            if enough(pairs[0]):
                return pairs[0]
    if first.halt:
        raise first.halt
    return pairs[0]
