"""The exception that stops a run which cannot go on."""

from typing import Any


class Halt(Exception):
    """Says why and where a run stopped. docs/pathway-rules.md lists the reasons.

    `index` is that of the resource, stock, variable, measure or local name concerned, and
    `value` is the number at fault. A halt of the whole run, such as a deadlock, has neither, but
    comes with a snapshot of the jobs present.
    """

    def __init__(
        self,
        reason: str,
        time: float,
        pathway: int = -1,
        line: int = 0,
        index: int = -1,
        value: float = 0.0,
        snapshot: list[tuple[Any, ...]] | None = None,
    ) -> None:
        super().__init__(f"{reason} at time {time}, on line {line} of pathway {pathway}")
        self.reason = reason
        self.time = time
        self.pathway = pathway
        self.line = line
        self.index = index
        self.value = value
        self.snapshot = snapshot or []
