"""Running a changed twin against a sample of records, until the first that differs."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from crosscheck.checks.comparison.evidence import Sample
from crosscheck.checks.comparison.lockstep import statistics_agree
from crosscheck.checks.comparison.runners import BLOCKS_PER_SLICE, FunctionRunner
from crosscheck.checks.comparison.twin import CLOSE, Fields, Twin, is_close
from crosscheck.streams import Streams

# Makes the values of one stream out of the unchanged streams, and the records that are to be met.
Change = Callable[[Streams, Sample], Iterator[float]]

FIRST_SLICE = 16  # records, within which most variants go wrong
LARGEST_SLICE = 1024


class Trial(NamedTuple):
    agreement: str | None  # "identical", "equal up to rounding", or None if they differ
    records: int  # how many were compared


@dataclass(frozen=True)
class Variant:
    """A twin with something changed, and the `kind` and `text` of the cause that it would show.

    Variants with one `subject` change the same thing, as a capacity of 60 and none at all do, so
    only the first that fits is reported.
    """

    twin: Twin
    kind: str = ""
    text: str = ""
    changes: Mapping[str, Change] = field(default_factory=dict)  # by stream
    view: Callable[[Any], Fields] | None = None  # in place of the twin's `fields`
    subject: str = ""

    def trial(self, sample: Sample, with_statistics: bool = False) -> Trial:
        """Run it on the sample's random numbers, and say whether it does as the sample does."""
        seen, exact = 0, True
        try:
            with closing(self.new_runner(sample)) as runner:
                for records in self.records_by_instant(runner, sample):
                    wanted = sample.records[seen : seen + len(records)]
                    seen += len(records)
                    outlasts_sample = len(wanted) < len(records)
                    if outlasts_sample and sample.complete:
                        return Trial(None, seen)
                    if records != wanted:
                        if not are_among(wanted, records, CLOSE):
                            return Trial(None, seen)
                        exact = exact and are_among(wanted, records, 0.0)
                    if outlasts_sample:
                        break
        except Exception:
            # A twin need not cope with numbers that its distributions cannot give.
            return Trial(None, seen)
        ends_otherwise = sample.complete and (runner.halt or not runner.ended)
        if seen < len(sample.records) or ends_otherwise:
            return Trial(None, seen)
        if with_statistics:
            for name in sample.statistics.keys() & runner.statistics.keys():
                if not statistics_agree(sample.statistics[name], runner.statistics[name]):
                    return Trial(None, seen)
        return Trial("identical" if exact else "equal up to rounding", seen)

    def new_runner(self, sample: Sample) -> FunctionRunner:
        runner = FunctionRunner(self.twin)
        unchanged = self.twin.streams(runner.count_block) if self.changes else runner.streams
        if sample.replication:
            runner.streams.restart(sample.replication)
            unchanged.restart(sample.replication)
        for name, change in self.changes.items():
            # Blocks of one value, so that two streams can share a source as in a model.
            blocks = ([value] for value in change(unchanged, sample))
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
