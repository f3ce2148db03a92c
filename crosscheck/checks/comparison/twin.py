"""One side of a comparison, and the twins of the built-in models as such sides."""

import marshal
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import repeat
from operator import itemgetter
from typing import Any

from crosscheck.models.base.model import Model, advance_to
from crosscheck.models.base.results import Metrics, Row
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.streams import Constant, Empirical, Input, Sequence, Streams
from crosscheck.streams.distribution import Floats

Emit = Callable[[Any], None]  # takes a row, which is a record in the twin's own form
Fields = dict[str, Any]  # a record as users see it
BlockChange = Callable[[Floats], Floats]

# This version of marshal's format writes a value alike however its parts are shared or interned.
MARSHAL_VERSION = 2
# This tolerance decides no verdict. It lets a diagnosis recognize x / 60 as x * (1 / 60).
CLOSE = 1e-9


class Twin(ABC):
    """A model that can be run again and again on the same numbers."""

    name: str
    inputs: Mapping[str, Input]
    ordinal = ""  # "first " or "second ", if the user chose the order
    under_test = True  # If not, neither its code nor its other metrics are of interest.
    has_all_statistics = False  # If so, the other twin may have no more and no fewer.
    head_start = 0  # how many slices of records it makes before the other twin gets a turn

    @abstractmethod
    def streams(self, on_refill: Callable[[], None] | None = None) -> Streams:
        """Return a fresh copy of the streams."""

    @abstractmethod
    def run(self, streams: Streams, emit: Emit) -> Metrics:
        """Run to the end, and return the statistics."""

    @abstractmethod
    def fields(self, row: Any) -> Fields:
        """Return a row as users see it."""

    @abstractmethod
    def instants(self, rows: list[Any]) -> list[Any]:
        """Return when each row happened. NaN, which equals nothing, stands for not known."""

    def encode(self, rows: list[Any]) -> Iterable[bytes]:
        """Return for each row the bytes that the other twin's must equal."""
        return map(marshal.dumps, rows, repeat(MARSHAL_VERSION))

    def may_omit(self, rows: list[Any]) -> bool:
        """Say whether the other twin may end without these last rows."""
        return False

    def unequal_draws(self, draws: dict[str, int], other_draws: dict[str, int]) -> list[str]:
        """Return the streams whose counts must be equal at the end, and are not."""
        return [name for name in draws if draws[name] != other_draws[name]]

    def remarks(self) -> list[str]:
        """Return what a reader of the report should know about how it was compared."""
        return []


class ModelTwin(Twin):
    def __init__(self, name: str, model: Model[Any], replication: int) -> None:
        self.name = name
        self.model = model
        self.replication = replication
        self.inputs = model.inputs()
        self.instant_of = itemgetter(model.records.fields.index(model.records.instant))

    def streams(self, on_refill: Callable[[], None] | None = None) -> Streams:
        return self.model.streams(self.replication, on_refill)

    def fields(self, row: Row) -> Fields:
        records = self.model.records
        return dict(zip(records.fields, records.with_names(row), strict=True))

    def instants(self, rows: list[Row]) -> list[Any]:
        return list(map(self.instant_of, rows))


class ProcessTwin(ModelTwin):
    has_all_statistics = True

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        return self.model.metrics(self.model.process_twin(streams, emit))


class EventTwin(ModelTwin):
    def __init__(
        self, name: str, model: Model[Any], replication: int, event_list: EventListLike
    ) -> None:
        super().__init__(name, model, replication)
        self.new_list = event_list_maker(event_list)

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        run = self.model.event_twin(streams, emit, self.new_list())
        advance_to(run)
        return self.model.metrics(run.totals())


def exact_bytes(value: Any) -> bytes:
    """Return plain data as bytes. Unlike `==`, they tell 0.0 from -0.0 and 1 from 1.0 and True."""
    return marshal.dumps(value, MARSHAL_VERSION)


def record_bytes(fields: Fields) -> bytes:
    """Return a user's record as bytes, in which an int stands for the float that equals it.

    SimPy's clock starts as the int 0, and `max(0, x)` gives one; neither is a difference of models.
    """
    items = [(name, ints_as_floats(fields[name])) for name in sorted(fields)]
    return exact_bytes(items)


def ints_as_floats(value: Any) -> Any:
    """Return plain data with a float in place of each int that a float can hold exactly."""
    kind = type(value)
    if kind is int:
        in_range = abs(value) < 2**1000
        if in_range and float(value) == value:
            return float(value)
    if kind is dict:
        return {key: ints_as_floats(item) for key, item in value.items()}
    if kind is list:
        return list(map(ints_as_floats, value))
    return value


def are_finite_floats(first: Any, second: Any) -> bool:
    both_floats = type(first) is type(second) is float
    return both_floats and math.isfinite(first - second)


def is_close(first: Any, second: Any, tolerance: float = CLOSE) -> bool:
    numeric = (int, float)
    if isinstance(first, numeric) and isinstance(second, numeric):
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance / 1000)
    return bool(first == second)


def is_constant(given: Input) -> bool:
    return given.distribution.low == given.distribution.high and not given.distribution.length


def is_discrete(given: Input) -> bool:
    distribution = given.distribution
    return distribution.whole or isinstance(distribution, Constant | Empirical | Sequence)


def is_probability(given: Input) -> bool:
    return (given.distribution.low, given.distribution.high) == (0, 1)


def values_of(streams: Streams, name: str) -> Iterator[float]:
    """Return an endless iterator that draws from a stream."""
    return iter(streams[name].draw, None)


def change_stream(streams: Streams, name: str, change: BlockChange) -> None:
    """Pass each block of a stream through `change`, in a run that has not begun."""
    variates = streams[name]
    refill = variates.refill
    variates.refill = lambda: change(refill())
