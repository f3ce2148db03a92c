"""When the periods of the day end, so that the draining of a system does not dilute them."""

from typing import Final, final

from mypy_extensions import i64


@final
class EndOfPeriods:
    """The later of the shutting of the door and every period's first turn after the warm-up."""

    def __init__(self, length: float, count: i64, warmup: float, close_at: float) -> None:
        self.earliest: Final = (warmup // length + float(count)) * length
        self.time = max(close_at, self.earliest)
        self.latest_completion = 0.0
        self.simultaneous: i64 = 0  # the completions that were counted at that time

    def count_completion(self, now: float) -> i64:
        """Return 1 for a completion that counts in a period, and otherwise 0."""
        if now >= self.time:
            return 0
        if now > self.latest_completion:
            self.latest_completion = now
            self.simultaneous = 0
        self.simultaneous += 1
        return 1

    def shut_door(self, now: float) -> i64:
        """Note the last arrival, and return how many completions of this instant cease to count."""
        self.time = min(self.time, max(now, self.earliest))
        return self.simultaneous if self.latest_completion == self.time else 0
