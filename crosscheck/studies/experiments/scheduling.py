"""Which replications to run next, and when to stop.

How replications are cut into chunks depends on the clock, and changes no result. Precision is
judged only at checkpoints, which are fixed numbers of replications (10, 13, 17, 22 and so on), once
every chunk before the checkpoint is in.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from crosscheck.progress import Progress
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.design import (
    DEFAULT_REPLICATIONS,
    informative_metrics,
    margin_ratio,
)
from crosscheck.studies.experiments.store import Store
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.sums import Chunk, ExperimentSums, PointSums
from crosscheck.studies.experiments.tasks import TASK_SECONDS, Outcome, Task

CHECKPOINT_GROWTH = 1.25
GIVE_UP_AFTER = 100  # replications, for a metric that has only been 0 or null
# All points run so many rows before any goes on, which bounds the rows that are kept for pairing.
ROWS_PER_ROUND = 2000
MOST_VALUES_PER_CHUNK = 250_000
SECONDS_TO_TRUST_PACE = 0.15


class Schedule:
    """Runs chunks until every point has enough rows. A point is known by its index.

    Work is measured in expected events, and the chunks that are run show how long an event takes.
    """

    def __init__(
        self,
        subjects: list[Subject],
        sums: ExperimentSums,
        backend: Backend,
        store: Store | None,
        progress: Progress | None,
    ) -> None:
        self.subjects = subjects
        self.sums = sums
        self.plan = sums.plan
        self.backend = backend
        self.store = store
        self.progress = progress
        self.checkpoint = self.plan.max_rows
        if self.plan.precision:
            self.checkpoint = min(DEFAULT_REPLICATIONS, self.plan.max_rows)
        self.precise_last_time: set[int] = set()  # the points that were, at the last checkpoint

        self.rows_per_run = self.plan.batches or 1
        self.events_per_row = [subject.events / self.rows_per_run for subject in subjects]
        self.events_expected = self.checkpoint * sum(self.events_per_row)
        self.events_done = 0.0
        self.rows_left = self.checkpoint * len(subjects)

        self.seconds_per_event: dict[int, float] = {}  # in each point's latest chunk
        self.timed_seconds = 0.0
        self.timed_events = 0.0

    def run(self, targets: list[str]) -> None:
        """Fill the sums. `targets` are the metrics that a precision applies to; if empty, all."""
        baseline = self.sums.points.index(self.sums.baseline)
        others = [point for point in range(len(self.subjects)) if point != baseline]
        active = [baseline, *others]
        start = 0
        while active:
            saved = self._add_saved_chunks(active, start)
            tasks = self._missing_tasks(saved, start)
            for point, chunk, seconds in self.backend.perform(tasks, self._perform_locally):
                if self.store:
                    self.store.save(point, chunk)
                self._record_pace(point, chunk, seconds)
                self._add(point, chunk)
                self._consider_workers()
            start = self.checkpoint
            active = self._pass_checkpoint(active, targets)

    # Making and running tasks.

    def _add_saved_chunks(self, active: list[int], start: int) -> dict[int, dict[int, int]]:
        """Add the saved work up to the checkpoint. Return each point's chunks, as {first: end}."""
        saved: dict[int, dict[int, int]] = {point: {} for point in active}
        if self.store:
            for point, chunk in self.store.saved_chunks(start, self.checkpoint):
                saved[point][chunk.first] = chunk.end
                self._add(point, chunk)
        return saved

    def _missing_tasks(self, saved: dict[int, dict[int, int]], start: int) -> Iterator[Task]:
        """Yield tasks for the rows from `start` to the checkpoint that are not `saved`."""
        next_row = dict.fromkeys(saved, start)
        for round_start in range(start, self.checkpoint, ROWS_PER_ROUND):
            round_end = min(round_start + ROWS_PER_ROUND, self.checkpoint)
            for point, saved_ends in saved.items():
                while (first := next_row[point]) < round_end:
                    if first in saved_ends:
                        next_row[point] = saved_ends.pop(first)
                        continue
                    size, seconds = self.chunk_size(point)
                    saved_later = [row for row in saved_ends if row > first]
                    end = min(first + size, round_end, *saved_later)
                    next_row[point] = end
                    count = end - first
                    simulate = partial(self.subjects[point].simulate, first, count)
                    call = self.store.tracking_sources(simulate) if self.store else simulate
                    yield Task(point, call, seconds * count / size)

    def chunk_size(self, point: int) -> tuple[int, float]:
        """Return how many rows a point's next chunk should have, and how long they will take."""
        if self.plan.batches or not self.timed_events:
            return self.rows_per_run, TASK_SECONDS
        if point in self.seconds_per_event:
            seconds_per_event = self.seconds_per_event[point]
            seconds = TASK_SECONDS
        else:
            # A point may be far slower than the others, so its first chunk is a small one.
            seconds_per_event = self.timed_seconds / self.timed_events
            seconds = TASK_SECONDS / 10
        seconds_per_row = self.events_per_row[point] * seconds_per_event
        columns = self.sums.points[point].moments.columns or self.sums.baseline.moments.columns
        most_rows = MOST_VALUES_PER_CHUNK // max(len(columns), 1)
        rows_in_time = int(seconds / seconds_per_row)
        rows = max(1, min(rows_in_time, most_rows))
        return rows, rows * seconds_per_row

    def _perform_locally(self, task: Task) -> Outcome:
        # Only a chunk of one long replication takes long enough to tell how far it has come.
        events = self.subjects[task.point].events
        return task.perform(lambda share: self._show_progress(share * events))

    def _record_pace(self, point: int, chunk: Chunk, seconds: float) -> None:
        seconds = max(seconds, 1e-6)
        events = self.events_per_row[point] * len(chunk.rows)
        self.seconds_per_event[point] = seconds / events
        self.timed_seconds += seconds
        self.timed_events += events

    def _add(self, point: int, chunk: Chunk) -> None:
        self.sums.add(point, chunk)
        self.events_done += self.events_per_row[point] * len(chunk.rows)
        self.rows_left -= len(chunk.rows)
        self._show_progress(0.0)

    def _show_progress(self, events_under_way: float) -> None:
        if self.progress:
            share = (self.events_done + events_under_way) / self.events_expected
            self.progress("running", min(share, 1.0))

    def _consider_workers(self) -> None:
        if self.timed_seconds > SECONDS_TO_TRUST_PACE:
            events_left = self.events_expected - self.events_done
            seconds_left = events_left * self.timed_seconds / self.timed_events
            runs_left = self.rows_left // self.rows_per_run
            self.backend.start_pool_if_due(seconds_left, runs_left, self.subjects[0])

    # The stopping rule.

    def _pass_checkpoint(self, active: list[int], targets: list[str]) -> list[int]:
        """Close the points that have enough rows, set the next checkpoint, and return the others.

        To stop at the first narrow interval would favour those that are narrow by chance, so a
        point must be precise at two checkpoints in a row.
        """
        needed = {point: self._rows_needed(self.sums.points[point], targets) for point in active}
        precise = {point for point in active if needed[point] <= self.checkpoint}
        for point in precise - self.precise_last_time:
            needed[point] = min(self.checkpoint + 1, self.plan.max_rows)
        self.precise_last_time = precise
        # The baseline goes on while any other point needs its rows for pairing.
        baseline = active[0]
        needed[baseline] = max(needed.values())

        next_checkpoint = min(math.ceil(self.checkpoint * CHECKPOINT_GROWTH), self.plan.max_rows)
        rows_left = {}
        for point in active:
            if needed[point] <= self.checkpoint:
                self.sums.points[point].close()
            else:
                rows_left[point] = max(needed[point], next_checkpoint) - self.checkpoint
        events_left = sum(rows * self.events_per_row[point] for point, rows in rows_left.items())
        self.events_expected = self.events_done + events_left
        self.rows_left = sum(rows_left.values())
        self.checkpoint = next_checkpoint
        return list(rows_left)

    def _rows_needed(self, sums: PointSums, targets: list[str]) -> int:
        """Return how many replications a point seems to need in all, by its intervals so far."""
        if self.plan.precision is None or sums.closed:
            return sums.rows_done
        if any(name not in sums.moments.columns for name in targets):
            sums.update_percentiles()
        needed: float = sums.rows_done
        for name in targets or informative_metrics(sums.moments.columns):
            estimate = sums.estimate(name)
            if estimate is None:
                continue
            ratio = margin_ratio(estimate, self.plan.precision)
            if ratio is None:
                needed = max(needed, GIVE_UP_AFTER)
            elif ratio > 1:
                # To halve a margin takes four times the replications.
                projected = sums.rows_done * min(ratio, 1e9) ** 2
                needed = max(needed, projected, sums.rows_done + 1)
        return int(min(needed, self.plan.max_rows))
