"""Makes each stream's values in NumPy blocks. No value depends on where the blocks are cut."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from crosscheck.errors import Halted
from crosscheck.streams.distribution import Distribution, Floats
from crosscheck.streams.generators import LARGEST_BLOCK, Lehmer, Pcg64
from crosscheck.streams.timetable import Timetable

FIRST_BLOCK = 128


class Run:
    """What the feeds of one run share. One buffer serves them all, as Variates copies a block."""

    def __init__(self, largest: int, on_refill: Callable[[], None] | None) -> None:
        self.replication = 0
        self.streak = 0  # how many replications have come in order, up to this one
        self.largest = largest
        self.on_refill = on_refill
        self.buffer = np.empty(LARGEST_BLOCK)


class Feed(ABC):
    """The maker of one stream's blocks, which grow as the run does."""

    def __init__(self, name: str, run: Run, running: bool) -> None:
        self.name = name
        self.run = run
        self.running = running
        self.made = 0
        self.usual = FIRST_BLOCK
        self.total = 0.0

    def refill(self) -> Floats:
        run = self.run
        if run.on_refill:
            run.on_refill()
        size = (
            FIRST_BLOCK + 2 * max(self.made - min(self.usual, run.largest), 0)
            if self.made
            else self.usual
        )
        block = self.block(min(size, run.largest))
        self.made += len(block)
        return block

    def restart(self, drawn: int) -> None:
        """Begin another replication, whose first block will hold what the last few have drawn."""
        self.made = 0
        self.usual = max(drawn + drawn // 16, self.usual - self.usual // 64, FIRST_BLOCK)

    @abstractmethod
    def block(self, size: int) -> Floats:
        """Return the values that follow those `made`: at least one, and at most `size`."""

    def accumulate(self, block: Floats) -> Floats:
        if self.made:
            block[0] += self.total
        np.add.accumulate(block, out=block)
        self.total = block[-1]
        return block


class Repeating(Feed):
    def __init__(self, name: str, run: Run, running: bool, value: float) -> None:
        super().__init__(name, run, running)
        self.value = value

    def block(self, size: int) -> Floats:
        if self.running:
            return np.arange(self.made + 1, self.made + size + 1, dtype=np.float64) * self.value
        block = self.run.buffer[:size]
        block.fill(self.value)
        return block


class SequenceFeed(Feed):
    def __init__(self, name: str, run: Run, running: bool, values: Floats, ends: bool) -> None:
        super().__init__(name, run, running)
        self.values = values
        self.ends = ends

    def block(self, size: int) -> Floats:
        length = len(self.values)
        if self.made < length:
            block = self.values[self.made : self.made + size].copy()
            return self.accumulate(block) if self.running else block
        if self.ends:
            return np.full(size, np.inf)
        raise Halted(
            f"the sequence for {self.name!r} ran out: it has {length:,} "
            f"value{'s' * (length > 1)}, and the run needs more"
        )


class Sampling(Feed):
    """Inverts uniforms.

    In a short run, calling NumPy costs more than the arithmetic. So when replications come in
    order, the first blocks of the next ones are inverted together and kept `ready`.
    """

    def __init__(
        self,
        name: str,
        run: Run,
        running: bool,
        distribution: Distribution,
        maker: Callable[[], Pcg64 | Lehmer],
    ) -> None:
        self.timetable = distribution if isinstance(distribution, Timetable) else None
        super().__init__(name, run, running or self.timetable is not None)
        self.distribution = distribution
        self.maker = maker
        self.ready: dict[int, tuple[Floats, float]] = {}  # by replication, with the running total
        self.in_step = False  # whether the generator stands just after the values made

    @cached_property
    def generator(self) -> Pcg64 | Lehmer:
        return self.maker()

    def block(self, size: int) -> Floats:
        if not self.made:
            self.in_step = False
            replication = self.run.replication
            if replication not in self.ready:
                self.prepare(replication, size)
            if self.ready:
                block, self.total = self.ready.pop(replication)
                return block
        block = self.sample(size)
        if self.running:
            block = self.accumulate(block)
        return block if self.timetable is None else self.timetable.times(block)

    def sample(self, size: int) -> Floats:
        generator, buffer, each = self.generator, self.run.buffer, self.distribution.uniforms
        if not self.in_step:
            generator.start(self.run.replication)
            if self.made:
                generator.fill(buffer[: self.made * each], each)
            self.in_step = True
        uniforms = buffer[: min(size, LARGEST_BLOCK // each) * each]
        return self.distribution.invert(generator.fill(uniforms, each))

    def prepare(self, first: int, size: int) -> None:
        """Make ready the replications from `first`, if any more are likely to be wanted."""
        run, generator, each = self.run, self.generator, self.distribution.uniforms
        self.ready = {}
        count = min(run.streak, run.largest // (size * each))
        if count > 1:
            uniforms = np.empty((count, size * each))
            for replication, row in enumerate(uniforms, first):
                generator.start(replication)
                generator.fill(row, each)
            blocks = self.distribution.invert(uniforms.ravel()).reshape(count, size)
            if self.running:
                np.add.accumulate(blocks, axis=1, out=blocks)
            totals = blocks[:, -1].tolist()
            if self.timetable is not None:
                blocks = self.timetable.times(blocks)
            self.ready = dict(enumerate(zip(blocks, totals, strict=True), first))
