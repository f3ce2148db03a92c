"""Makes each stream's values in NumPy blocks. No value depends on where the blocks are cut.

A *feed* supplies the blocks of one stream, which the twins then draw from one value at a time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from crosscheck.errors import Halted
from crosscheck.formatting import counted
from crosscheck.streams.distribution import Distribution, Floats
from crosscheck.streams.generators import LARGEST_BLOCK, Generator
from crosscheck.streams.timetable import Timetable

SMALLEST_BLOCK = 128


class SharedState:
    """What the feeds of one run have in common."""

    def __init__(self, largest_block: int, on_refill: Callable[[], None] | None) -> None:
        self.replication = 0
        self.consecutive = 0  # how many replications have come in order, up to this one
        self.largest_block = largest_block
        self.on_refill = on_refill
        self.buffer = np.empty(LARGEST_BLOCK)  # One serves all, since Variates copies each block.


class Feed(ABC):
    """The maker of one stream's blocks. If it is `running`, they hold running totals.

    Values that are made but never drawn are wasted, and so is a call for each small block. So the
    first block is as large as recent replications have needed, and further ones grow with the run.
    """

    def __init__(self, name: str, shared: SharedState, running: bool) -> None:
        self.name = name
        self.shared = shared
        self.running = running
        self.made = 0  # values, in this replication
        self.expected_draws = SMALLEST_BLOCK
        self.running_total = 0.0

    def refill(self) -> Floats:
        shared = self.shared
        if shared.on_refill:
            shared.on_refill()
        size = min(self.expected_draws, shared.largest_block)
        if self.made:
            beyond_expected = max(self.made - size, 0)
            size = min(SMALLEST_BLOCK + 2 * beyond_expected, shared.largest_block)
        block = self.block(size)
        self.made += len(block)
        return block

    def restart(self, drawn: int) -> None:
        """Begin another replication, given how many values were `drawn` in the last."""
        self.made = 0
        with_margin = drawn + drawn // 16
        slowly_falling = self.expected_draws - self.expected_draws // 64
        self.expected_draws = max(with_margin, slowly_falling, SMALLEST_BLOCK)

    @abstractmethod
    def block(self, size: int) -> Floats:
        """Return the values that follow those `made`: at least one, and at most `size`."""

    def accumulate(self, block: Floats) -> Floats:
        """Overwrite a block with its running totals, which go on from the block before."""
        if self.made:
            block[0] += self.running_total
        np.add.accumulate(block, out=block)
        self.running_total = block[-1]
        return block


class ConstantFeed(Feed):
    def __init__(self, name: str, shared: SharedState, running: bool, value: float) -> None:
        super().__init__(name, shared, running)
        self.value = value

    def block(self, size: int) -> Floats:
        if self.running:  # Multiplying rounds once, where adding would round at each step.
            first = self.made + 1
            return np.arange(first, first + size, dtype=np.float64) * self.value
        block = self.shared.buffer[:size]
        block.fill(self.value)
        return block


class SequenceFeed(Feed):
    """Hands out given values. After the last, it gives infinity if it `ends`, and else halts."""

    def __init__(
        self, name: str, shared: SharedState, running: bool, values: Floats, ends: bool
    ) -> None:
        super().__init__(name, shared, running)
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
            f"the sequence for {self.name!r} ran out: it has {counted(length, 'value')}, "
            "and the run needs more"
        )


class RandomFeed(Feed):
    """Draws uniforms from a generator, and inverts them.

    In a short run, calling NumPy costs more than the arithmetic. So when replications come in
    order, the first blocks of the next few are inverted together, ahead of time.
    """

    def __init__(
        self,
        name: str,
        shared: SharedState,
        running: bool,
        distribution: Distribution,
        make_generator: Callable[[], Generator],
    ) -> None:
        self.timetable = distribution if isinstance(distribution, Timetable) else None
        running = running or self.timetable is not None
        super().__init__(name, shared, running)
        self.distribution = distribution
        self.make_generator = make_generator
        # For each replication that was prepared, its first block and the running total after it.
        self.prepared: dict[int, tuple[Floats, float]] = {}
        self.generator_in_place = False  # It stands just after the values that have been made.

    @cached_property
    def generator(self) -> Generator:
        """It is made at the first draw, since a stream may never be used."""
        return self.make_generator()

    def block(self, size: int) -> Floats:
        if not self.made:
            self.generator_in_place = False
            replication = self.shared.replication
            if replication not in self.prepared:
                self._prepare_first_blocks(replication, size)
            if self.prepared:
                block, self.running_total = self.prepared.pop(replication)
                return block
        block = self._sample(size)
        if self.running:
            block = self.accumulate(block)
        return block if self.timetable is None else self.timetable.times(block)

    def _sample(self, size: int) -> Floats:
        generator = self.generator
        buffer = self.shared.buffer
        per_value = self.distribution.uniforms
        if not self.generator_in_place:
            generator.start(self.shared.replication)
            if self.made:  # Pass over the uniforms of a block that was prepared.
                generator.fill(buffer[: self.made * per_value], per_value)
            self.generator_in_place = True
        size = min(size, LARGEST_BLOCK // per_value)
        uniforms = generator.fill(buffer[: size * per_value], per_value)
        return self.distribution.invert(uniforms)

    def _prepare_first_blocks(self, first_replication: int, size: int) -> None:
        """Prepare as many replications as have come in order so far, if the blocks are small."""
        generator = self.generator
        per_value = self.distribution.uniforms
        per_block = size * per_value
        count = min(self.shared.consecutive, self.shared.largest_block // per_block)
        self.prepared = {}
        if count < 2:
            return
        uniforms = np.empty((count, per_block))
        for replication, row in enumerate(uniforms, first_replication):
            generator.start(replication)
            generator.fill(row, per_value)
        blocks = self.distribution.invert(uniforms.ravel()).reshape(count, size)
        if self.running:
            np.add.accumulate(blocks, axis=1, out=blocks)
        totals = blocks[:, -1].tolist()
        if self.timetable is not None:
            blocks = self.timetable.times(blocks)
        blocks_and_totals = zip(blocks, totals, strict=True)
        self.prepared = dict(enumerate(blocks_and_totals, first_replication))
