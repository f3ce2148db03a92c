"""Sums over the records, from which every metric of jobs, visits and periods follows."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import TOLERANCE, Bools, Floats, Ints
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.queueing.invariants.window import Running, Window
from crosscheck.models.queueing.records import (
    ABANDONED,
    BALKED,
    COMPLETED,
    PREEMPTED,
    REJECTED,
    UNFINISHED,
)

Sums = defaultdict[str, float]


class Stays:
    """Whole jobs, or else visits. Each one's times stand at the record that ends it."""

    def __init__(self, of_jobs: bool) -> None:
        self.of_jobs = of_jobs
        self.running = Running(), Running(), Running()

    def follow(self, w: Window) -> None:
        firsts = w.first if self.of_jobs else ~w.continues
        ends = (w.outcome != PREEMPTED) & (w.over | ~w.open)
        self.ends: Ints = np.flatnonzero(ends & w.last if self.of_jobs else ends)
        self.begun: Floats = (w.entered if self.of_jobs else w.arrival)[self.ends]
        self.end: Floats = w.end[self.ends]
        self.outcome: Ints = w.outcome[self.ends].astype(np.intp)
        self.delayed: Bools = (w.start != w.arrival)[self.ends]
        spells = (w.queued, w.began), (w.began, w.served), (w.served, w.end)
        self.waiting, self.service, self.blocked = (
            running.add(w, w.time_between(*spell), firsts)[self.ends]
            for running, spell in zip(self.running, spells, strict=True)
        )


class Ledger:
    """Named sums for each of some groups. Those called `longest` or `most` are maxima."""

    def __init__(self, groups: int, warmup: float) -> None:
        self.groups, self.warmup = groups, warmup
        self.sums: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(groups))

    def add(self, name: str, group: Ints, values: NDArray[Any]) -> None:
        if self.groups == 1:
            self.sums[name] += values.sum()
        elif values.any():
            np.add.at(self.sums[name], group, values.astype(np.float64, copy=False))

    def add_stays(self, stays: Stays, group: Ints, target: float | None = None) -> None:
        measured = stays.begun >= self.warmup
        for outcome in np.flatnonzero(np.bincount(stays.outcome)).tolist():
            self.add(f"all {outcome}", group, stays.outcome == outcome)
            self.add(f"measured {outcome}", group, measured & (stays.outcome == outcome))
        admitted = measured & (stays.outcome != REJECTED) & (stays.outcome != BALKED)
        self.add("delayed", group, admitted & stays.delayed)
        self.add("given up", group, stays.waiting * (measured & (stays.outcome == ABANDONED)))

        done = measured & (stays.outcome == COMPLETED)
        group, waiting = group[done], stays.waiting[done]
        self.add("staying", group, (stays.end - stays.begun)[done])
        self.add("waiting", group, waiting)
        self.add("service", group, stays.service[done])
        self.add("blocked", group, stays.blocked[done])
        np.maximum.at(self.sums["longest"], group, waiting)
        if target is not None:
            # A wait was added up in other pieces here, so one at the target may fall either way.
            is_exact = (waiting == 0) | ((waiting % 1 == 0) & (stays.begun[done] % 1 == 0))
            doubt = np.where(is_exact, 0.0, TOLERANCE * target + 4 * np.spacing(stays.end[done]))
            self.add("surely on target", group, waiting + doubt <= target)
            self.add("perhaps on target", group, waiting - doubt <= target)

    def add_output(self, stays: Stays, group: Ints) -> None:
        counted = (stays.outcome == COMPLETED) & (stays.end > (self.warmup or -1.0))
        self.add("output", group, counted)

    def add_queues(self, group: Ints, begin: Floats, end: Floats) -> None:
        """Note the most spells of waiting, each of some length, that overlap in a group."""
        steps, groups = np.repeat([-1, 1], len(group)), np.tile(group, 2)
        order = np.argsort(np.concatenate((end, begin)), kind="stable")
        if self.groups > 1:
            order = order[np.argsort(groups[order], kind="stable")]
        np.maximum.at(self.sums["most"], groups[order], np.cumsum(steps[order], dtype=np.float64))

    def over(self, groups: int | slice) -> Sums:
        """Return the sums of one group, or of several together."""
        found: Sums = defaultdict(float)
        for name, values in self.sums.items():
            joined = np.max if name in ("longest", "most") else np.sum
            found[name] = float(
                values[groups] if isinstance(groups, int) else joined(values[groups])
            )
        return found


class Day(Ledger):
    """A ledger of the periods of a repeating day."""

    def __init__(self, length: float, count: int, warmup: float) -> None:
        super().__init__(count, warmup)
        self.length = length

    def period(self, times: Floats) -> Ints:
        return (times // self.length).astype(np.intp) % self.groups

    def add_spells(self, name: str, begin: Floats, end: Floats, weights: Any = 1) -> None:
        """Share each spell's time after warm-up among the periods that it passes through."""
        begin = np.maximum(begin, self.warmup)
        lasts = begin < end
        weights, begin, end = np.broadcast_to(weights, lasts.shape)[lasts], begin[lasts], end[lasts]
        first, last = self.cuts_before(begin), self.cuts_before(end)
        head = np.minimum((first + 1) * self.length, end) - begin
        self.add(name, first % self.groups, weights * head)
        self.add(name, last % self.groups, weights * (last > first) * (end - last * self.length))
        # The whole periods between are counted: those of whole days, and a range of the rest.
        days, rest = np.divmod(np.maximum(last - first - 1, 0), self.groups)
        start, size = (first + 1) % self.groups, 2 * self.groups
        changes = np.bincount(start, weights, size) - np.bincount(start + rest, weights, size)
        whole = np.cumsum(changes).reshape(2, -1).sum(axis=0) + (days * weights).sum()
        self.sums[name] += whole * self.length

    def cuts_before(self, times: Floats) -> Ints:
        """Return the greatest k for which k × length, as it is rounded, is not after each time."""
        cuts = (times // self.length).astype(np.intp)
        found: Ints = cuts + ((cuts + 1) * self.length <= times)
        return found


def counts(sums: Sums, has_balking: bool) -> Metrics:
    every = [int(sums[f"all {outcome}"]) for outcome in range(PREEMPTED)]
    refused = sums[f"measured {REJECTED}"] + sums[f"measured {BALKED}"]
    return {
        "arrivals": sum(every),
        "completed": every[COMPLETED],
        "rejected": every[REJECTED] + every[BALKED],
        "abandoned": every[ABANDONED],
        "unfinished": every[UNFINISHED],
        "probability_of_rejection": ratio(refused, gone(sums)),
        "probability_of_abandonment": ratio(sums[f"measured {ABANDONED}"], gone(sums)),
    } | ({"balked": every[BALKED]} if has_balking else {})


def gone(sums: Sums) -> float:
    return sum(sums[f"measured {outcome}"] for outcome in (COMPLETED, REJECTED, BALKED, ABANDONED))


def share_that_waited(visits: Sums) -> float | None:
    admitted = sum(visits[f"measured {outcome}"] for outcome in (COMPLETED, ABANDONED, UNFINISHED))
    return ratio(visits["delayed"], admitted)


def averages(sums: Sums, areas: Sums, span: float, has_blocking: bool) -> Metrics:
    completed, abandoned = sums[f"measured {COMPLETED}"], sums[f"measured {ABANDONED}"]
    return {
        "number_in_system": ratio(areas["present"], span),
        "number_in_queue": ratio(areas["queued"], span),
        "throughput": ratio(sums["output"], span),
        "time_in_system": ratio(sums["staying"], completed),
        "time_in_queue": ratio(sums["waiting"], completed),
        "time_in_queue.abandoned": ratio(sums["given up"], abandoned),
        "time_in_queue.all": ratio(sums["waiting"] + sums["given up"], completed + abandoned),
        "time_in_queue.max": sums["longest"] if completed else None,
        "service_time": ratio(sums["service"], completed),
    } | ({"time_blocked": ratio(sums["blocked"], completed)} if has_blocking else {})
