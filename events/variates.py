"""A source of variates that is cheap to draw from in compiled code."""

from collections.abc import Callable
from typing import Any, final

from librt.vecs import vec
from mypy_extensions import i64


@final
class Variates:
    """Hands out numbers one at a time, from blocks that `refill` supplies.

    A block is a non-empty list or contiguous array of floats. `refill` may raise to end the run.
    """

    def __init__(self, refill: Callable[[], Any]) -> None:
        self.refill = refill
        self.block = vec[float]()
        self.index: i64 = 0
        self.earlier_draws: i64 = 0  # from the blocks before this one

    def draw(self) -> float:
        index = self.index
        if index == len(self.block):
            self.next_block()
            index = 0
        self.index = index + 1
        return self.block[index]

    def next_block(self) -> None:
        self.block = vec[float](self.refill())
        self.earlier_draws += self.index

    def restart(self) -> None:
        """Drop the block in hand, and count draws from zero again."""
        self.block = vec[float]()
        self.index = 0
        self.earlier_draws = 0

    @property
    def draws(self) -> int:
        """How many numbers have been handed out."""
        return self.earlier_draws + self.index
