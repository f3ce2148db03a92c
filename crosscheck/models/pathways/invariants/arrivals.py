"""Jobs come when their streams say, and while the door lets them."""

from collections.abc import Iterator
from itertools import repeat
from math import inf

import numpy as np

from crosscheck.models.base.invariants import InvariantChecker, RedrawnStream
from crosscheck.models.pathways.invariants.entries import Entry
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, Source
from crosscheck.streams import Streams
from crosscheck.streams.distribution import multiply_exactly

BLOCK = 256


class Arrivals:
    def __init__(
        self,
        checker: InvariantChecker,
        layout: Layout,
        run: PathwaysScenario,
        streams: Streams,
        scale: int,
    ) -> None:
        self.law = checker.add_invariant(
            "jobs arrive when their streams say, and while the door is open"
        )
        self.run = run
        self.streams = streams
        self.scale = scale
        self.background = [keys.background for keys in run.pathways.values()]
        self.room = inf if run.close_after is None else run.close_after
        sources = {source.pathway: source for source in layout.sources}
        self.times = [
            self.schedule(keys.initial_jobs, sources.get(place))
            for place, keys in enumerate(run.pathways.values())
        ]

    def schedule(self, initial_jobs: int, source: Source | None) -> Iterator[float]:
        """Yield the time of each job that a pathway is offered."""
        yield from repeat(0.0, initial_jobs)
        if source is None:
            return
        closing = inf if source.background or self.run.close_at is None else self.run.close_at
        times = RedrawnStream(self.streams, source.times.name)
        batches = source.batch and RedrawnStream(self.streams, source.batch.name)
        now = 0.0
        while True:
            ticks = multiply_exactly(times.take(BLOCK), self.scale).tolist()
            sizes = batches.take(BLOCK) if batches else np.ones(BLOCK)
            for time, size in zip(ticks, sizes.tolist(), strict=True):
                now = time if source.absolute else now + time
                if now == inf or now > closing:
                    return
                yield from repeat(now, int(min(size, 1e18)))

    def arrive(self, entry: Entry) -> None:
        pathway = int(entry.pathway)
        if (due := next(self.times[pathway], None)) != entry.time:
            self.law.fail(f"{entry}: its pathway's next job is due at {due}")
        if not self.background[pathway]:
            self.room -= 1
            if self.room < 0:
                self.law.fail(f"{entry}: close_after has shut the door")

    def conclude(self, end: float) -> None:
        for name, background, times in zip(
            self.run.pathways, self.background, self.times, strict=True
        ):
            due = next(times, inf)
            if self.run.stop_at is not None:
                is_missed = due <= end
            else:  # The run waits for every foreground job, and for nothing else.
                is_missed = due < (end if background else inf)
            if is_missed and (background or self.room > 0):
                self.law.fail(f"a job of pathway {name} was due at {due}, and never came")
