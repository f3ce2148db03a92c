"""Running a changed twin against a sample of records, until the first that differs."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from crosscheck.checks.comparison.evidence import Sample
from crosscheck.checks.comparison.lockstep import statistics_agree
from crosscheck.checks.comparison.runners import BLOCKS_PER_SLICE, FunctionRunner
from crosscheck.checks.comparison.twin import Fields, Twin
from crosscheck.streams import Streams

# Makes the values of one stream out of the unchanged streams.
Change = Callable[[Streams], Iterator[float]]

FIRST_SLICE = 16  # records, within which most variants go wrong
LARGEST_SLICE = 1024
# This decides no verdict. It lets x / 60 be recognized as x * (1 / 60).
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Variant:
    """A twin with something changed, and the `kind` and `text` of the cause that it would show."""

    twin: Twin
    kind: str = ""
    text: str = ""
    changes: Mapping[str, Change] = field(default_factory=dict)  # by stream
    view: Callable[[Any], Fields] | None = None  # in place of the twin's `fields`

    def agreement_with(self, sample: Sample, with_statistics: bool = False) -> str | None:
        """Return "identical" or "equal up to rounding" if it does as the sample does."""
        seen, exact = 0, True
        try:
            with closing(self.new_runner()) as runner:
                for records in self.records_by_instant(runner, sample):
                    wanted = sample.records[seen : seen + len(records)]
                    seen += len(records)
                    outlasts_sample = len(wanted) < len(records)
                    if outlasts_sample and sample.complete:
                        return None
                    if records != wanted:
                        if not are_among(wanted, records, TOLERANCE):
                            return None
                        exact = exact and are_among(wanted, records, 0.0)
                    if outlasts_sample:
                        break
        except Exception:
            return None  # A twin need not cope with numbers that its distributions cannot give.
        if seen < len(sample.records):
            return None
        if sample.complete and (runner.halt or not runner.ended):
            return None
        if with_statistics:
            for name in sample.statistics.keys() & runner.statistics.keys():
                if not statistics_agree(sample.statistics[name], runner.statistics[name]):
                    return None
        return "identical" if exact else "equal up to rounding"

    def new_runner(self) -> FunctionRunner:
        runner = FunctionRunner(self.twin)
        if self.changes:
            unchanged = self.twin.streams(runner.count_block)
            for name, change in self.changes.items():
                # Blocks of one value, so that two streams can share a source as in a model.
                blocks = ([value] for value in change(unchanged))
                runner.streams[name].refill = partial(next, blocks)
        return runner

    def records_by_instant(self, runner: FunctionRunner, sample: Sample) -> Iterator[list[Fields]]:
        """Yield the records, those of one instant together unless they outnumber the sample."""
        twin, view = self.twin, self.view or self.twin.fields
        most_blocks, most_records = 2 * sample.blocks + BLOCKS_PER_SLICE, len(sample.records)
        group: list[Fields] = []
        now: Any = math.nan
        runner.slice_size = FIRST_SLICE
        while not runner.ended and runner.blocks <= most_blocks:
            rows = [row for row in runner.step() if not twin.may_omit([row])]
            for row, instant in zip(rows, twin.instants(rows), strict=True):
                is_full = len(group) > most_records
                if group and (instant != now or is_full):
                    yield group
                    group = []
                group.append(view(row))
                now = instant
            runner.slice_size = min(2 * runner.slice_size, LARGEST_SLICE)
        yield group


def is_close(first: Any, second: Any, tolerance: float = TOLERANCE) -> bool:
    numeric = (int, float)
    if isinstance(first, numeric) and isinstance(second, numeric):
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance / 1000)
    return bool(first == second)


def are_among(records: list[Fields], others: list[Fields], tolerance: float) -> bool:
    """Say whether each record is one of the others, in the fields that those have."""
    unmatched = list(others)
    for record in records:
        for index, other in enumerate(unmatched):
            if all(is_close(other[name], record.get(name), tolerance) for name in other):
                del unmatched[index]
                break
        else:
            return False
    return True
