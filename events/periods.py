"""When the periods of the day end, so that the draining of a system does not dilute them."""

from typing import Final, final

from mypy_extensions import i64


@final
class EndOfPeriods:
    """The later of the shutting of the door and every period's first turn after the warm-up."""

    def __init__(self, length: float, count: i64, warmup: float, close_at: float) -> None:
        self.earliest: Final = (warmup // length + float(count)) * length
        self.time = max(close_at, self.earliest)

    def shut_door(self, now: float) -> None:
        self.time = min(self.time, max(now, self.earliest))
