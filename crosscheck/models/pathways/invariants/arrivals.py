"""Jobs come when their streams say, and while the door lets them."""

from collections.abc import Iterator
from itertools import repeat
from math import inf

import numpy as np

from crosscheck.models.base.invariants import InvariantChecker, RedrawnStream
from crosscheck.models.pathways.invariants.state import Record
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Source
from crosscheck.streams import Streams
from crosscheck.streams.distribution import multiply_exactly

DRAWS_AT_ONCE = 256
LARGEST_BATCH = 1e18  # `repeat` needs a count that fits in a machine word


class ArrivalChecks:
    """Draws each pathway's arrivals over again, and sets the records beside them."""

    def __init__(
        self,
        checker: InvariantChecker,
        run: PathwaysScenario,
        sources: list[Source],
        streams: Streams,
        scale: int,
    ) -> None:
        self.on_time = checker.add_invariant(
            "jobs arrive when their streams say, and while the door is open"
        )
        self.run = run
        self.streams = streams
        self.scale = scale
        self.is_background = [keys.background for keys in run.pathways.values()]
        self.admissions_left = inf if run.close_after is None else run.close_after
        source_of = {source.pathway.symbol.index: source for source in sources}
        self.due_times = [
            self.arrival_times(keys.initial_jobs, source_of.get(pathway))
            for pathway, keys in enumerate(run.pathways.values())
        ]

    def arrival_times(self, initial_jobs: int, source: Source | None) -> Iterator[float]:
        """Yield the time, in ticks, of each job that a pathway is offered up to `close_at`."""
        yield from repeat(0.0, initial_jobs)
        if source is None:
            return
        close_at = self.run.close_at
        if close_at is None or source.background:
            close_at = inf
        times = RedrawnStream(self.streams, source.times.name)
        batches = RedrawnStream(self.streams, source.batch.name) if source.batch else None
        now = 0.0
        while True:
            ticks = multiply_exactly(times.take(DRAWS_AT_ONCE), self.scale)
            sizes = batches.take(DRAWS_AT_ONCE) if batches else np.ones(DRAWS_AT_ONCE)
            for time, size in zip(ticks.tolist(), sizes.tolist(), strict=True):
                now = time if source.absolute else now + time
                if now == inf or now > close_at:
                    return
                yield from repeat(now, int(min(size, LARGEST_BATCH)))

    def arrive(self, record: Record) -> None:
        pathway = int(record.pathway)
        due = next(self.due_times[pathway], None)
        if due != record.time:
            self.on_time.fail(f"{record}: its pathway's next job is due at {due}")
        if not self.is_background[pathway]:
            self.admissions_left -= 1
            if self.admissions_left < 0:
                self.on_time.fail(f"{record}: close_after has shut the door")

    def check_none_missed(self, end: float) -> None:
        """Check that no job was due, but did not come, in a run that ended at `end`."""
        for pathway, name in enumerate(self.run.pathways):
            is_background = self.is_background[pathway]
            due = next(self.due_times[pathway], inf)
            if self.run.stop_at is not None:
                is_missed = due <= end
            elif is_background:
                is_missed = due < end
            else:  # Without `stop_at`, the run waits for every foreground job.
                is_missed = due < inf
            may_enter = is_background or self.admissions_left > 0
            if is_missed and may_enter:
                self.on_time.fail(f"a job of pathway {name} was due at {due}, and never came")
