"""A user's function `twin(streams, record)` as one side of a comparison, or as a measurement."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from crosscheck.checks.comparison.means import Means
from crosscheck.checks.comparison.plain_data import make_plain, statistics_in
from crosscheck.checks.comparison.twin import Emit, Fields, Twin, is_constant, record_bytes
from crosscheck.errors import InputError
from crosscheck.models.base.results import Metrics
from crosscheck.streams import Input, Streams

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

TwinFunction = Callable[[Any, Any], Any]
NewStreams = Callable[[Callable[[], None] | None], Streams]


def name_of(function: Any) -> str:
    """Return a function's name, or nothing if it has none."""
    function = getattr(function, "func", function)  # through functools.partial
    name: str = getattr(function, "__name__", type(function).__name__)
    return "" if name == "<lambda>" else name


def check_function(function: Any) -> None:
    """Raise InputError unless `function` can be called as a twin."""
    if not callable(function):
        raise InputError(f"a twin is a function of (streams, record), not {function!r:.80}")
    if inspect.isgeneratorfunction(function):
        raise never_runs_error(function, "a generator")
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # Compiled functions may not tell.
    try:
        signature.bind("streams", "record")
    except TypeError:
        raise InputError(
            f"{name_of(function) or 'the function'} takes {signature}, but a twin is called with "
            "(streams, record); fix any other arguments with functools.partial"
        ) from None


def never_runs_error(function: Any, what: str) -> InputError:
    return InputError(
        f"{name_of(function) or 'the function'} gives {what}, so calling it runs nothing. A twin "
        "is the whole run: it makes the environment, starts the processes and calls env.run()"
    )


def run_function(
    function: TwinFunction, streams: Streams, emit: Callable[[Fields], None]
) -> Metrics:
    """Run a user's function, pass on each record as plain data, and return its statistics."""

    def record(given: Any = None, /, *extra: Any, **fields: Any) -> None:
        if given is not None or extra:
            if extra or not isinstance(given, Mapping):
                raise InputError("record takes named fields, as in record(job=3, departure=7.5)")
            named = {str(name): value for name, value in given.items()}
            fields = named | fields
        if not fields:
            raise InputError("record needs a field, as in record(job=3, departure=7.5)")
        emit(make_plain(fields))

    result = function(streams, record)
    if inspect.isgenerator(result) or inspect.iscoroutine(result):
        result.close()
        raise never_runs_error(function, f"a {type(result).__name__}")
    return statistics_in(result)


def measure(twin: TwinFunction, streams: Streams, warmup: float = 0.0) -> Metrics:
    """Return the metrics of one run of a user's function.

    They are the numbers that it returns, and the means of what it records (see `Means`).
    """
    check_function(twin)
    means = Means(warmup)
    returned = run_function(twin, streams, means.add)
    metrics = means.metrics() | returned
    for name, value in metrics.items():
        if value is not None and math.isnan(value):
            metrics[name] = None
    return metrics


class UserTwin(Twin):
    # Two functions may share globals or a library's default state, so that they must not be run
    # in turns. The first one therefore gets to its end alone, unless that is very far off.
    head_start = 128

    def __init__(
        self,
        name: str,
        function: TwinFunction,
        inputs: Mapping[str, Input],
        new_streams: NewStreams,
    ) -> None:
        check_function(function)
        self.name = name
        self.function = function
        self.inputs = inputs
        self.new_streams = new_streams

    def streams(self, on_refill: Callable[[], None] | None = None) -> Streams:
        return self.new_streams(on_refill)

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        return run_function(self.function, streams, emit)

    def fields(self, row: Fields) -> Fields:
        return row

    def instants(self, rows: list[Fields]) -> list[Any]:
        return [row.get("time", math.nan) for row in rows]

    def encode(self, rows: list[Fields]) -> Iterable[bytes]:
        return map(record_bytes, rows)

    def unequal_draws(self, draws: dict[str, int], other_draws: dict[str, int]) -> list[str]:
        unequal = super().unequal_draws(draws, other_draws)
        return [name for name in unequal if not is_constant(self.inputs[name])]
