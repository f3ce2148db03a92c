"""How a run of pathways fails to reach its end."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Halt(Exception):
    """The run cannot go on, for one of the reasons in docs/pathway-rules.md."""

    reason: str
    time: float
    pathway: int = -1
    line: int = 0
    name: str = ""  # of the resource, stock, variable, measure or local name that is concerned
    value: float = 0.0
    snapshot: list[tuple[Any, ...]] = field(default_factory=list)  # a row for each job present
