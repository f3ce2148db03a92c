"""Turning what twins give in ticks back into the user's unit of time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from crosscheck.models.base.clock import Clock, Unit
from crosscheck.models.base.invariants import Invariant, InvariantChecker
from crosscheck.models.base.results import Metrics, Record, Row
from events.records import Columns


class Converter:
    """Converts the fields of records, and the totals at any depth, that `units` names."""

    def __init__(self, clock: Clock, fields: Sequence[str], units: Mapping[str, Unit]) -> None:
        self.clock = clock
        self.divisors = {name: clock.per(unit) for name, unit in units.items()}
        self.field_divisors = [
            (index, self.divisors[name]) for index, name in enumerate(fields) if name in units
        ]

    def records(
        self, record: Record | None, rows_in_ticks: list[Row] | None = None
    ) -> Record | None:
        """Return what a twin must call so that `record` gets the user's unit.

        The records are also appended, as they came, to `rows_in_ticks`.
        """
        if record is None:
            return None
        if isinstance(record, Columns) and rows_in_ticks is None:
            record.divisors = list(self.field_divisors)  # It divides faster, being compiled.
            return record

        def convert(row: Row) -> None:
            if rows_in_ticks is not None:
                rows_in_ticks.append(row)
            cells = list(row)
            for index, divisor in self.field_divisors:
                if cells[index] is not None:
                    cells[index] /= divisor
            record(tuple(cells))

        return convert

    def totals(self, totals: Any, divisor: float | None = None) -> Any:
        if isinstance(totals, dict):
            return {key: self.totals(part, self.divisors.get(key)) for key, part in totals.items()}
        if isinstance(totals, list):
            return [self.totals(part, divisor) for part in totals]
        return totals if divisor is None else totals / divisor


class ConvertedRun:
    """An event twin's run `in_ticks`, seen in the user's unit. Its `twin` is still in ticks."""

    def __init__(
        self, in_ticks: Any, converter: Converter, rows_in_ticks: list[Row] | None
    ) -> None:
        self.in_ticks = in_ticks
        self.converter = converter
        self.rows_in_ticks = rows_in_ticks

    def __getattr__(self, name: str) -> Any:
        return getattr(self.in_ticks, name)

    @property
    def now(self) -> float:
        return float(self.in_ticks.now / self.converter.clock.scale)

    @property
    def over(self) -> bool:
        return bool(self.in_ticks.over)

    def advance(self, until: float, budget: int) -> int:
        return int(self.in_ticks.advance(self.converter.clock.ticks(until), budget))

    def totals(self) -> Any:
        return self.converter.totals(self.in_ticks.totals())


class CheckerInTicks:
    """Checks the invariants of a ConvertedRun in ticks, where alone its times add up exactly."""

    def __init__(self, checker: InvariantChecker, metrics: Callable[[Any], Metrics]) -> None:
        self.checker = checker
        self.metrics = metrics

    def check(self, rows: list[Row], run: ConvertedRun) -> None:
        assert run.rows_in_ticks is not None, "the run must be started by `checked_twin`"
        self.run = run
        self.checker.check(run.rows_in_ticks, run.in_ticks)
        run.rows_in_ticks.clear()

    def verdicts(self, metrics: Metrics) -> list[Invariant]:
        metrics_in_ticks = self.metrics(self.run.in_ticks.totals())
        note = f" (in ticks, {self.run.converter.clock.scale:,} to the unit of time)"
        return [
            verdict if verdict.holds else replace(verdict, detail=verdict.detail + note)
            for verdict in self.checker.verdicts(metrics_in_ticks)
        ]
