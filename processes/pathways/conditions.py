"""Waiting for something to become true: `wait_until`, and the `unless` of a request.

The rules test all the waiting conditions, oldest first, whenever no job is ready. The same result
costs far less here, for two reasons. Jobs that wait for the same condition with the same local
values share one test. And a condition that failed is not tested again until something that it
reads has changed.
"""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import Any

from processes.clock import Alarm, Environment
from processes.pathways.job import Job
from processes.pathways.timers import CONDITIONS


@dataclass(frozen=True, eq=False, slots=True)
class Condition:
    """An expression that jobs may wait for, with everything that its value depends on."""

    holds: Callable[[Job], float]
    shared_parts: set[Hashable]  # the variables, resources and stocks that it reads
    local_names: list[str]
    reads_job_number: bool

    def key_for(self, job: Job) -> Hashable:
        """Return a key that two jobs share only if the condition is the same to them both."""
        number = job.number if self.reads_job_number else None
        local_values = [job.locals.get(name) for name in self.local_names]
        return self, number, *local_values


class WatchGroup:
    """The watches whose conditions have one key, so that testing the oldest answers for all."""

    def __init__(self, key: Hashable, condition: Condition) -> None:
        self.key = key
        self.condition = condition
        self.watches: OrderedDict[int, Watch] = OrderedDict()  # by number

    @property
    def oldest(self) -> int:
        return next(iter(self.watches))


@dataclass(eq=False, slots=True)
class Watch:
    """One job's wait for a condition, and the action to take when it holds."""

    watcher: Watcher
    group: WatchGroup
    number: int
    job: Job
    action: Callable[[], object]

    def is_met(self) -> float:
        return self.group.condition.holds(self.job)

    def cancel(self) -> None:
        self.watcher.remove(self)


class Watcher:
    """Tests the waiting conditions when no job is ready."""

    def __init__(self, env: Environment) -> None:
        self.env = env
        self.numbers = count()
        self.groups: dict[Hashable, WatchGroup] = {}  # by key
        # A group is either to be tested, or has failed and is filed under each part that it reads.
        self.to_test: list[tuple[int, WatchGroup]] = []  # a heap, by the oldest watch of each
        self.failed: defaultdict[Hashable, set[WatchGroup]] = defaultdict(set)
        self.test_is_scheduled = False

    def watch(self, job: Job, condition: Condition, action: Callable[[], object]) -> Watch:
        """Call `action` when the condition holds for the job. The watch lasts until cancelled."""
        number = next(self.numbers)
        key = condition.key_for(job)
        group = self.groups.get(key)
        if group is None:
            group = self.groups[key] = WatchGroup(key, condition)
            self._schedule_test(number, group)
        watch = group.watches[number] = Watch(self, group, number, job, action)
        return watch

    def remove(self, watch: Watch) -> None:
        group = watch.group
        del group.watches[watch.number]
        if not group.watches:
            del self.groups[group.key]
            self._forget_failure(group)

    def changed(self, part: Hashable) -> None:
        """Have the conditions that read a variable, resource or stock tested again."""
        if part in self.failed:
            for group in self.failed.pop(part):
                self._forget_failure(group)
                self._schedule_test(group.oldest, group)

    def _forget_failure(self, group: WatchGroup) -> None:
        for part in group.condition.shared_parts:
            if part in self.failed:
                self.failed[part].discard(group)

    def _schedule_test(self, number: int, group: WatchGroup) -> None:
        heappush(self.to_test, (number, group))
        if not self.test_is_scheduled:
            self.test_is_scheduled = True
            Alarm(self.env, self.env.now, CONDITIONS).callbacks.append(self._test)

    def _test(self, _: Any) -> None:
        """Test the conditions, oldest first, as far as the first that holds."""
        while self.to_test:
            number, group = heappop(self.to_test)
            watch = group.watches.get(number)
            if watch is None:
                # That watch was cancelled, so the group's turn is that of its next oldest.
                if group.watches:
                    self._schedule_test(group.oldest, group)
            elif watch.is_met():
                # The rest are tested after the jobs that this one sets going have run.
                self.test_is_scheduled = False
                self._schedule_test(number, group)
                watch.action()
                return
            else:
                for part in group.condition.shared_parts:
                    self.failed[part].add(group)
        self.test_is_scheduled = False
