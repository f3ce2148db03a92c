"""Named, independent streams of variates: one for each random input of a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Literal

from crosscheck.errors import InputError, suggestion
from crosscheck.streams.discrete import Constant, Sequence
from crosscheck.streams.distribution import Distribution
from crosscheck.streams.feeds import (
    SMALLEST_BLOCK,
    ConstantFeed,
    Feed,
    RandomFeed,
    SequenceFeed,
    SharedState,
)
from crosscheck.streams.generators import (
    LARGEST_BLOCK,
    LEHMER_STREAMS,
    MODULUS,
    Generator,
    Lehmer,
    Pcg64,
)
from events.variates import Variates

# The blocks that all streams hold together stay near this many values.
VALUES_IN_MEMORY = 2**19
# The programs in Leemis and Park's book use the Lehmer streams below this one.
FIRST_FREE_STREAM = 4


@dataclass(frozen=True)
class Input:
    """One random input of a model."""

    distribution: Distribution
    # Its Lehmer stream. With none, or if an earlier input has it, it gets the lowest free one.
    number: int | None = None
    # A sequence that has run out yields infinity for ever, where otherwise it halts the run.
    ends: bool = False
    # The stream yields running totals, as a timetable's always does.
    running: bool = False


class Streams:
    """The streams of one run, by name. Each depends on the seed and replication, and on no other.

    `on_refill` is called before each block of values is made, and may raise to end the run.
    """

    def __init__(
        self,
        inputs: Mapping[str, Input],
        seed: int,
        generator: Literal["pcg64", "lehmer"] = "pcg64",
        replication: int = 0,
        on_refill: Callable[[], None] | None = None,
    ) -> None:
        if generator not in ("pcg64", "lehmer"):
            raise InputError(f"generator must be 'pcg64' or 'lehmer', not {generator!r}")
        if generator == "lehmer" and not 0 < seed < MODULUS:
            raise InputError(f"a lehmer seed must be from 1 to {MODULUS - 1}, not {seed}")
        if seed < 0:
            raise InputError(f"seed must be 0 or more, not {seed}")
        self._seed = seed
        self._generator = generator
        self._on_refill = on_refill
        self._define(inputs, replication)

    def redefine(self, inputs: Mapping[str, Input]) -> None:
        """Before any draw, give the streams other distributions, on the same uniforms."""
        self._define(inputs, self._shared.replication)

    def _define(self, inputs: Mapping[str, Input], replication: int) -> None:
        self._stride = 0  # how many Lehmer streams one replication takes
        if self._generator == "lehmer":
            numbers = _number_lehmer_streams(inputs)
            highest = max([FIRST_FREE_STREAM - 1, *numbers.values()])
            self._stride = highest + 1
        self._shared: SharedState = SharedState(_largest_block(len(inputs)), self._on_refill)
        self._variates: dict[str, Variates] = {}
        self._feeds_and_variates: list[tuple[Feed, Variates]] = []
        for name, given in inputs.items():
            make_generator: Callable[[], Generator]
            if self._generator == "lehmer":
                make_generator = partial(Lehmer, self._seed, name, numbers[name], self._stride)
            else:
                make_generator = partial(Pcg64, self._seed, name)
            feed = _make_feed(name, given, make_generator, self._shared)
            self._variates[name] = variates = Variates(feed.refill)
            self._feeds_and_variates.append((feed, variates))
        self.restart(replication)

    def __getitem__(self, name: str) -> Variates:
        try:
            return self._variates[name]
        except KeyError:
            advice = suggestion(str(name), self._variates) if self._variates else "there are none"
            raise InputError(f"there is no stream {name!r}; {advice}") from None

    def __contains__(self, name: object) -> bool:
        return name in self._variates

    def draws(self) -> dict[str, int]:
        """Return how many values each stream has handed out."""
        return {name: variates.draws for name, variates in self._variates.items()}

    @property
    def most_replications(self) -> int | None:
        """How many replications the generator has streams for, if there is a limit."""
        return LEHMER_STREAMS // self._stride if self._stride else None

    def restart(self, replication: int) -> None:
        """Put every stream at the start of `replication`. The Variates objects stay the same."""
        if replication < 0:
            raise InputError(f"replication must be 0 or more, not {replication}")
        if (replication + 1) * self._stride > LEHMER_STREAMS:
            raise InputError(
                f"the lehmer generator has {LEHMER_STREAMS} streams and this model takes "
                f"{self._stride}, so it allows {self.most_replications} replications; "
                'use generator = "pcg64"'
            )
        shared = self._shared
        if replication == shared.replication + 1:
            shared.consecutive += 1
        else:
            shared.consecutive = 0
        shared.replication = replication
        for feed, variates in self._feeds_and_variates:
            feed.restart(variates.draws)
            variates.restart()


def _largest_block(stream_count: int) -> int:
    fair_share = VALUES_IN_MEMORY // max(stream_count, 1)
    return max(SMALLEST_BLOCK, min(fair_share, LARGEST_BLOCK))


def _number_lehmer_streams(inputs: Mapping[str, Input]) -> dict[str, int]:
    """Give each input the number that it asks for, if it is the first to ask, or a free one."""
    owners: dict[int, str] = {}
    for name, given in inputs.items():
        if given.number is not None:
            owners.setdefault(given.number, name)
    numbers = {name: number for number, name in owners.items()}
    free_numbers = (number for number in count(FIRST_FREE_STREAM) if number not in owners)
    for name in inputs:
        if name not in numbers:
            numbers[name] = next(free_numbers)
    return numbers


def _make_feed(
    name: str, given: Input, make_generator: Callable[[], Generator], shared: SharedState
) -> Feed:
    distribution = given.distribution
    if isinstance(distribution, Constant):
        return ConstantFeed(name, shared, given.running, distribution.mean)
    if isinstance(distribution, Sequence):
        return SequenceFeed(name, shared, given.running, distribution.values, given.ends)
    return RandomFeed(name, shared, given.running, distribution, make_generator)
