"""Estimating how many servers were on duty, from when they were seen to be busy."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crosscheck.logs.durations import Floats
from crosscheck.studies.fitting.day import Day, Integers
from crosscheck.studies.fitting.jobs import Jobs

DEFAULT_OFF_DUTY_AFTER = 10  # in mean service times
FEWEST_WAITS = 5  # A slot in which fewer jobs waited has no queue to speak of.


@dataclass(frozen=True)
class StepFunction:
    """A count of servers that changes at each of the `times`, and is 0 before the first."""

    times: Floats
    counts: Integers

    @classmethod
    def counting(cls, starts: Floats, ends: Floats) -> "StepFunction":
        """Return the number of the intervals from `starts` to `ends` that cover each moment."""
        times, indices = np.unique(np.concatenate([starts, ends]), return_inverse=True)
        signs = np.repeat([1, -1], len(starts))
        changes = np.bincount(indices, signs, len(times))
        is_change = changes != 0
        return cls(times[is_change], np.cumsum(changes[is_change]).astype(np.int64))

    def at(self, times: Floats) -> Integers:
        steps_passed = self.times.searchsorted(times, side="right")
        return np.asarray(np.append(0, self.counts)[steps_passed])

    def slot_means(self, day: Day, days: Integers) -> Floats:
        """Return the time-averaged count, with a row for each day and a column for each slot."""
        if not len(self.times):
            return np.zeros((len(days), day.slot_count))
        step_areas = self.counts[:-1] * np.diff(self.times)
        areas = np.append(0, np.cumsum(step_areas))
        edges = day.opening_times(days)[:, None] + day.slot_edges
        areas_at_edges = np.interp(edges, self.times, areas)
        return np.asarray(np.diff(areas_at_edges) / day.slot_lengths)


class BusyCounts(NamedTuple):
    """How many servers were busy as each of a slot's jobs started.

    Rounding may make a service that is just ending overlap the next, so the count has two bounds.
    """

    least: Integers
    least_after_wait: Integers  # only for the jobs that had waited
    most_after_wait: Integers


class BusySpells:
    """The spells in which servers were busy, and the idle gaps between those of each server."""

    def __init__(self, jobs: Jobs, day: Day) -> None:
        served = jobs[jobs["served"]]
        self.day = day
        self.days = np.unique(jobs["day"])
        self.servers_are_named = bool((served["server"] >= 0).any())

        # These three have an entry for each served job.
        resolution = resolution_for(served["service"].mean())
        starts = served["arrival"] + served["wait"].fillna(0)
        self.starts = snap(starts.to_numpy(), resolution)
        self.ends = snap(self.starts + served["service"].to_numpy(), resolution)
        self.waited = (served["wait"] > 0).to_numpy()

        if self.servers_are_named:
            servers = served["server"].to_numpy()
            spells = pd.DataFrame({"start": self.starts, "end": self.ends, "server": servers})
            spells = spells[spells["server"] >= 0]
        else:
            spells = _spells_by_level(self.starts, self.ends)
        spells = spells.sort_values(["server", "start"], kind="stable")
        by_server = spells.groupby("server")
        busy_until = by_server["end"].cummax()
        previous_ends = busy_until.groupby(spells["server"]).shift()

        # These four have an entry for each spell. A server's first spell has NaN for the previous
        # end, and its last has NaN for the next start.
        self.spell_starts = spells["start"].to_numpy()
        self.spell_ends = busy_until.to_numpy()
        self.previous_ends = previous_ends.to_numpy()
        self.next_starts = by_server["start"].shift(-1).to_numpy()

        overlaps = (previous_ends.fillna(-np.inf) - spells["start"]).clip(lower=0)
        is_overlapping = overlaps > self._mean_service() / 4
        self.overlapping_share = float(is_overlapping.mean())
        if self.servers_are_named and served["wait"].isna().all():
            # A job that came while its server was busy must have waited. It is no second server.
            self.starts[spells.index] = np.minimum(spells["start"] + overlaps, spells["end"])

    def on_duty(self, off_duty_after: float) -> Floats:
        """Return the mean number on duty, with a row for each day and a column for each slot."""
        means = self._count_on_duty(off_duty_after).slot_means(self.day, self.days)
        if not self.servers_are_named:
            # With next to no queue, all that is known is that there were as many as were ever busy.
            for slot, busy in enumerate(self._busy_counts):
                if len(busy.least_after_wait) < FEWEST_WAITS:
                    means[:, slot] = np.maximum(means[:, slot], busy.least.max(initial=0))
        return np.where(self.shown_by_queue > 0, self.shown_by_queue, means)

    @functools.cached_property
    def shown_by_queue(self) -> Integers:
        """For each slot, the number of servers if the queue gives it away, and otherwise 0.

        Where nobody idles while a job waits, every job that waited starts with just that many busy.
        """
        servers = np.zeros(self.day.slot_count, np.int64)
        for slot, busy in enumerate(self._busy_counts):
            if len(busy.most_after_wait) < FEWEST_WAITS:
                continue
            mode = np.bincount(busy.most_after_wait).argmax()
            agrees = (busy.least_after_wait <= mode) & (mode <= busy.most_after_wait)
            exceeds = busy.least > mode
            mostly_agrees = agrees.mean() >= 0.75
            if mostly_agrees and exceeds.mean() <= 0.02:
                servers[slot] = mode
        return servers

    @functools.cached_property
    def _busy_counts(self) -> list[BusyCounts]:
        rounding = self._mean_service() / 100
        early_ends = np.maximum(self.ends - rounding, self.starts)
        least = StepFunction.counting(self.starts, early_ends).at(self.starts)
        most = StepFunction.counting(self.starts, self.ends).at(self.starts)
        _, offsets = self.day.locate(self.starts)
        slots = self.day.slot_at(offsets)
        counts = []
        for slot in range(self.day.slot_count):
            in_slot = slots == slot
            after_wait = in_slot & self.waited
            counts.append(BusyCounts(least[in_slot], least[after_wait], most[after_wait]))
        return counts

    def _count_on_duty(self, off_duty_after: float) -> StepFunction:
        """Count a server while it is busy, or idle for no longer than `off_duty_after`.

        One who begins soon after the door opens is counted from the opening, and one who stops
        shortly before it closes is counted until the closing.
        """
        day = self.day
        idle_after = self.next_starts - self.spell_ends
        stays = (idle_after > 0) & (idle_after <= off_duty_after)
        starts = [self.starts, self.spell_ends[stays]]
        ends = [self.ends, self.next_starts[stays]]
        if day.span < day.cycle:
            soon = min(off_duty_after, day.period_length / 2)

            def reaches_door(distance: Floats, idle: Floats) -> Any:
                """Pick the spells near the door, unless the gap to it is counted already."""
                is_near = (distance > 0) & (distance <= soon)
                is_counted = idle <= np.maximum(off_duty_after, distance)
                return is_near & ~is_counted

            days, offsets = day.locate(self.spell_starts)
            opens = reaches_door(offsets, self.spell_starts - self.previous_ends)
            starts.append(day.opening_times(days[opens]))
            ends.append(self.spell_starts[opens])

            days, offsets = day.locate(self.spell_ends)
            closes = reaches_door(day.span - offsets, idle_after)
            starts.append(self.spell_ends[closes])
            ends.append(day.opening_times(days[closes]) + day.span)
        return StepFunction.counting(np.concatenate(starts), np.concatenate(ends))

    def _mean_service(self) -> float:
        return float((self.ends - self.starts).mean())


def round_servers(means: Floats) -> Integers:
    """Round numbers of servers, but never to 0 where somebody worked for a tenth of the time."""
    fewest = np.where(means > 0.1, 1, 0)
    return np.maximum(np.rint(means), fewest).astype(np.int64)


def resolution_for(mean_service: float) -> float:
    """Return a power of 2 that is small beside a service time. Its multiples add up exactly."""
    exponent = -20
    if mean_service > 0:
        exponent = np.floor(np.log2(mean_service / 4096))
    return float(2.0**exponent)


def snap(times: Any, resolution: float) -> Any:
    """Make one number of moments that differ only by rounding, as an end and the next start do."""
    return np.rint(times / resolution) * resolution


def _spells_by_level(starts: Floats, ends: Floats) -> pd.DataFrame:
    """Make up the servers of a log that names none: server K is busy while K or more are."""
    takes_time = ends > starts
    # The ends come first, so that one sorts before a start at the same moment.
    times = np.concatenate([ends[takes_time], starts[takes_time]])
    by_time = np.argsort(times, kind="stable")
    is_start = by_time >= takes_time.sum()
    busy_after = np.cumsum(np.where(is_start, 1, -1))
    servers = np.where(is_start, busy_after, busy_after + 1)
    # Each server's times alternate between a start and an end.
    by_server = np.argsort(servers, kind="stable")
    spell_starts, spell_ends = times[by_time][by_server].reshape(-1, 2).T
    columns = {"start": spell_starts, "end": spell_ends, "server": servers[by_server][::2]}
    return pd.DataFrame(columns)
