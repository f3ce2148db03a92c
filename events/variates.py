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
        self.position: i64 = 0
        self.spent: i64 = 0

    def draw(self) -> float:
        position = self.position
        if position == len(self.block):
            self.next_block()
            position = 0
        self.position = position + 1
        return self.block[position]

    def next_block(self) -> None:
        self.block = vec[float](self.refill())
        self.spent += self.position

    def restart(self) -> None:
        """Drop the block in hand, and count draws from zero again."""
        self.block = vec[float]()
        self.position = 0
        self.spent = 0

    @property
    def draws(self) -> int:
        return self.spent + self.position
