"""Named, independent streams of variates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Literal

from crosscheck.errors import InputError, suggestion
from crosscheck.streams.discrete import Constant, Sequence
from crosscheck.streams.distribution import Distribution
from crosscheck.streams.feeds import FIRST_BLOCK, Feed, Repeating, Run, Sampling, SequenceFeed
from crosscheck.streams.generators import LARGEST_BLOCK, LEHMER_STREAMS, MODULUS, Lehmer, Pcg64
from events.variates import Variates

# The blocks that all streams hold together stay near this many values.
BUDGET = 2**19
# The book's programs use the Lehmer streams below this one.
FIRST_FREE = 4


@dataclass(frozen=True)
class Input:
    """One random input of a model.

    `number` is its Lehmer stream; without one, or if an earlier input has it, it gets the lowest
    free number from 4 up. With `ends`, a sequence that has run out yields infinity for ever, where
    otherwise it halts the run. With `running`, the stream yields running totals, as a timetable's
    always does.
    """

    distribution: Distribution
    number: int | None = None
    ends: bool = False
    running: bool = False


class Streams:
    """The streams of one run, by name. They depend on the seed and replication and on no other.

    `on_refill` is called before each block is made, and may raise to end the run.
    """

    def __init__(
        self,
        inputs: Mapping[str, Input],
        seed: int,
        generator: Literal["pcg64", "lehmer"] = "pcg64",
        replication: int = 0,
        on_refill: Callable[[], None] | None = None,
    ) -> None:
        self._seed, self._generator, self._on_refill = seed, generator, on_refill
        self._define(inputs, replication)

    def redefine(self, inputs: Mapping[str, Input]) -> None:
        """Before any draw, give the streams other distributions, on the same uniforms."""
        self._define(inputs, self._run.replication)

    def _define(self, inputs: Mapping[str, Input], replication: int) -> None:
        seed, generator = self._seed, self._generator
        makers: dict[str, Callable[[], Pcg64 | Lehmer]]
        self._stride = 0
        if generator == "lehmer":
            if not 0 < seed < MODULUS:
                raise InputError(f"a lehmer seed must be from 1 to {MODULUS - 1}, not {seed}")
            numbers = _lehmer_numbers(inputs)
            self._stride = max([FIRST_FREE - 1, *numbers.values()]) + 1
            makers = {n: partial(Lehmer, seed, n, numbers[n], self._stride) for n in inputs}
        elif generator == "pcg64":
            if seed < 0:
                raise InputError(f"seed must be 0 or more, not {seed}")
            makers = {name: partial(Pcg64, seed, name) for name in inputs}
        else:
            raise InputError(f"generator must be 'pcg64' or 'lehmer', not {generator!r}")
        largest = max(FIRST_BLOCK, min(LARGEST_BLOCK, BUDGET // max(len(inputs), 1)))
        run = Run(largest, self._on_refill)
        self._run: Run = run
        feeds = [_feed(name, spec, makers[name], run) for name, spec in inputs.items()]
        self._pairs = [(feed, Variates(feed.refill)) for feed in feeds]
        self._variates = {feed.name: variates for feed, variates in self._pairs}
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
                f"{self._stride}, so it allows {LEHMER_STREAMS // self._stride} replications; "
                'use generator = "pcg64"'
            )
        run = self._run
        run.streak = run.streak + 1 if replication == run.replication + 1 else 0
        run.replication = replication
        for feed, variates in self._pairs:
            feed.restart(variates.draws)
            variates.restart()


def _lehmer_numbers(inputs: Mapping[str, Input]) -> dict[str, int]:
    claimed = {spec.number: name for name, spec in reversed(list(inputs.items()))}
    numbers = {name: number for number, name in claimed.items() if number is not None}
    free = (number for number in count(FIRST_FREE) if number not in claimed)
    return {name: numbers[name] if name in numbers else next(free) for name in inputs}


def _feed(name: str, spec: Input, maker: Callable[[], Pcg64 | Lehmer], run: Run) -> Feed:
    distribution = spec.distribution
    if isinstance(distribution, Constant):
        return Repeating(name, run, spec.running, distribution.mean)
    if isinstance(distribution, Sequence):
        return SequenceFeed(name, run, spec.running, distribution.values, spec.ends)
    return Sampling(name, run, spec.running, distribution, maker)
