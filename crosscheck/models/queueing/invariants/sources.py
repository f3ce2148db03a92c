"""Jobs come when their sources say, and only while the door is open."""

from collections import Counter
from math import inf
from typing import ClassVar

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, RedrawnStream, RedrawnTimes
from crosscheck.models.base.jobs import door_time
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.window import RunningSum, Window, sorted_by
from crosscheck.models.queueing.layout import Source


class SourceCheck(Check):
    """Sets the records of each source's jobs beside its stream."""

    of_populations: ClassVar[bool]  # whether it checks the closed sources, or else the open ones

    @classmethod
    def traceable_sources(cls, scenario: ScenarioArrays) -> list[Source]:
        """Return the sources of single jobs whose records no other source's could be taken for."""
        sources_at: Counter[int] = Counter()
        for source in scenario.layout.sources:
            sources_at.update(set(scenario.station_classes_of(source)))
        traceable = []
        for source in scenario.layout.sources:
            entries = scenario.station_classes_of(source)
            is_alone = all(sources_at[entry] == 1 for entry in entries)
            is_right_kind = bool(source.population) == cls.of_populations
            if is_alone and is_right_kind and source.batch is None:
                traceable.append(source)
        return traceable

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool(cls.traceable_sources(scenario))

    def prepare(self) -> None:
        scenario = self.scenario
        self.sources = self.traceable_sources(scenario)
        self.streams = [RedrawnStream(scenario.streams, each.times.name) for each in self.sources]
        # The number of the source that feeds each station class, from 1, or 0 if none does.
        self.source_number_at = np.zeros(scenario.station_class_count)
        for number, source in enumerate(self.sources, 1):
            self.source_number_at[scenario.station_classes_of(source)] = number
        self.source_number_of_job = RunningSum()

    def source_numbers(self, window: Window) -> Floats:
        """Return, for each record, the number of the source that its job came from."""
        from_source = window.enters_system & (window.job > self.scenario.initial_jobs)
        at_entry = self.source_number_at[window.station_class] * from_source
        # Only a job's entry has a number, so the sum passes it on to all the job's records.
        return self.source_number_of_job.add(window, at_entry, window.is_first)

    def split_by_source(self, source_numbers: Floats, wanted: Bools) -> list[Ints]:
        """Return the indices of the `wanted` records, in an array for each source."""
        records = sorted_by(np.flatnonzero(wanted), source_numbers[wanted])
        numbers = np.arange(len(self.sources)) + 1
        bounds = np.searchsorted(source_numbers[records], numbers)
        return np.split(records, bounds)[1:]

    def check_none_missed(self, upcoming: list[float], metrics: Metrics) -> None:
        """Check that each source's next job, `upcoming` after the run, was not due to come in."""
        if is_shut_by_count(self.scenario, metrics):
            return
        closing = door_time(self.scenario.run)
        for source, time in zip(self.sources, upcoming, strict=True):
            if time <= closing and time < inf:
                self.fail(f"a job is due from {source.times.key} at time {time}, and never comes")


def is_shut_by_count(scenario: ScenarioArrays, metrics: Metrics) -> bool:
    close_after = scenario.run.close_after
    return close_after is not None and (metrics["arrivals"] or 0) >= close_after


class Arrivals(SourceCheck):
    title = "jobs arrive when they are due"
    of_populations = False

    def prepare(self) -> None:
        super().prepare()
        self.due_times = [
            RedrawnTimes(stream, source.absolute)
            for stream, source in zip(self.streams, self.sources, strict=True)
        ]

    def examine(self, window: Window) -> None:
        due = window.arrival.copy()
        entries = self.split_by_source(self.source_numbers(window), window.enters_system)
        for times, records in zip(self.due_times, entries, strict=True):
            due[records] = times.take(len(records))
            self.note_cases(len(records) > 0)
        fault = "arrives when its source has no job due"
        self.blame(window, due != window.arrival, window.arrival, fault)

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.check_none_missed([times.upcoming() for times in self.due_times], metrics)


class ResponseTimeLaw(SourceCheck):
    """N = X (R + Z), cycle by cycle: each user comes back one think time after leaving.

    Summed over a run, the time of the N users is then exactly their response times R and their
    think times Z, at a throughput X.
    """

    title = "the response-time law"
    of_populations = True

    def prepare(self) -> None:
        super().prepare()
        # For each source, when its users who are thinking will come back.
        self.return_times = [
            stream.take(source.population)
            for stream, source in zip(self.streams, self.sources, strict=True)
        ]

    def examine(self, window: Window) -> None:
        due = window.arrival.copy()
        numbers = self.source_numbers(window)
        entries = self.split_by_source(numbers, window.enters_system)
        exits = self.split_by_source(numbers, window.leaves_system)
        for index, stream in enumerate(self.streams):
            entered, left = len(entries[index]), len(exits[index])
            self.note_cases(entered > 0 and left > 0)
            pending = self.return_times[index]
            fresh = np.sort(window.departure[exits[index]]) + stream.take(left)
            # If more jobs come than there are users, the extra ones are due at no time.
            extra = max(entered - left - len(pending), 0)
            never = np.full(extra, inf)
            returns = np.sort(np.concatenate((pending, fresh, never)))
            due[entries[index]] = returns[:entered]
            self.return_times[index] = returns[entered:]
        fault = "arrives when no user's think time ends"
        self.blame(window, due != window.arrival, window.arrival, fault)

    def conclude(self, metrics: Metrics, end: float) -> None:
        upcoming = [float(times.min(initial=inf)) for times in self.return_times]
        self.check_none_missed(upcoming, metrics)


class Door(Check):
    title = "no job comes through a closed door"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return scenario.run.close_at is not None or scenario.run.close_after is not None

    def examine(self, window: Window) -> None:
        run, entry_time = self.scenario.run, window.entry_time
        if run.close_at is not None:
            self.blame(window, entry_time > run.close_at, entry_time, "arrives after close_at")
        if run.close_after is not None:
            too_many = window.job > run.close_after
            self.blame(window, too_many, entry_time, "is more than close_after allows")

    def conclude(self, metrics: Metrics, end: float) -> None:
        """The door was put to the test if it shut while some source had more to give."""
        scenario, run = self.scenario, self.scenario.run
        if is_shut_by_count(scenario, metrics):
            has_shut = True
        elif run.close_at is not None:
            has_shut = run.stop_at is None or run.stop_at > run.close_at
        else:
            has_shut = False
        offered = sum(source.times.distribution.length or inf for source in scenario.layout.sources)
        arrivals = metrics["arrivals"] or 0
        self.note_cases(has_shut and offered + scenario.initial_jobs > arrivals)
