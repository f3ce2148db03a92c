"""The callback by which long computations report how far they have come."""

from collections.abc import Callable

# Called now and then with what is being done, and the share of it that is done.
Progress = Callable[[str, float], None]
