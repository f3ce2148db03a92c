"""Sums over the records of a run, kept apart from the twin's own, to check the metrics against.

A *stay* is a job's whole time in the system, or one visit to a station. It is *measured* if it
began at or after the warm-up.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import TOLERANCE, Bools, Floats, Ints, next_of, previous_of
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.window import RunningSum, Window, sorted_by
from crosscheck.models.queueing.records import ABANDONED, BALKED, COMPLETED, OUTCOMES, REJECTED


def add_by_group(sums: Floats, group: Ints, values: NDArray[Any]) -> None:
    """Add each value to the sum of its group."""
    if len(sums) == 1:
        sums += values.sum()
    elif values.any():
        np.add.at(sums, group, values.astype(np.float64, copy=False))


class Stays(NamedTuple):
    """The stays that end in a window. In the final one, these include the unfinished."""

    last_record: Ints
    begin: Floats
    end: Floats
    outcome: Ints
    delayed: Bools
    queue_time: Floats
    service_time: Floats
    blocked_time: Floats


class StayTimer:
    """Adds up the times of whole jobs, or else of visits, over their records and across windows."""

    def __init__(self, of_jobs: bool) -> None:
        self.of_jobs = of_jobs
        self.queue_time = RunningSum()
        self.service_time = RunningSum()
        self.blocked_time = RunningSum()

    def stays_ending_in(self, window: Window) -> Stays:
        ends_stay = ~window.preempted
        if not window.is_final:
            ends_stay &= ~window.unfinished
        if self.of_jobs:
            ends_stay &= window.is_last
            begins_stay, begin = window.is_first, window.entry_time
        else:
            begins_stay, begin = ~window.after_preemption, window.arrival
        last = np.flatnonzero(ends_stay)

        def add_up(running: RunningSum, since: Floats, until: Floats) -> Floats:
            return running.add(window, window.time_between(since, until), begins_stay)[last]

        return Stays(
            last_record=last,
            begin=begin[last],
            end=window.end[last],
            outcome=window.outcome[last].astype(np.intp),
            delayed=(window.start != window.arrival)[last],
            queue_time=add_up(self.queue_time, window.wait_start, window.service_start),
            service_time=add_up(self.service_time, window.service_start, window.service_end),
            blocked_time=add_up(self.blocked_time, window.service_end, window.end),
        )


class StaySums:
    """Sums over stays, for each of some groups: classes, station classes or periods.

    Each attribute is an array whose last axis is the group, until `of` picks some groups out.
    """

    def __init__(self, groups: int) -> None:
        def zeros(*shape: int) -> Any:
            return np.zeros((*shape, groups))

        self.ended = zeros(len(OUTCOMES))  # by outcome
        self.measured = zeros(len(OUTCOMES))  # by outcome
        self.delayed = zeros()  # measured stays that were admitted, and did not start at once
        self.waited = zeros()  # measured stays that completed or abandoned after some wait
        self.abandoned_queue_time = zeros()  # of measured stays
        self.output = zeros()  # completions after the warm-up
        self.present_area = zeros()  # this and the next are not kept for whole jobs by class
        self.waiting_area = zeros()

        # The rest are of the measured stays that completed.
        self.time_in_system = zeros()
        self.queue_time = zeros()
        self.service_time = zeros()
        self.blocked_time = zeros()
        self.longest_queue_time = zeros()
        self.surely_on_target = zeros()
        self.perhaps_on_target = zeros()

    def add_stays(self, stays: Stays, group: Ints, warmup: float, target: float | None) -> None:
        measured = stays.begin >= warmup
        outcomes_seen = np.flatnonzero(np.bincount(stays.outcome))
        for outcome in outcomes_seen.tolist():
            has_outcome = stays.outcome == outcome
            add_by_group(self.ended[outcome], group, has_outcome)
            add_by_group(self.measured[outcome], group, measured & has_outcome)
        admitted = (stays.outcome != REJECTED) & (stays.outcome != BALKED)
        abandoned = measured & (stays.outcome == ABANDONED)
        add_by_group(self.delayed, group, measured & admitted & stays.delayed)
        add_by_group(self.abandoned_queue_time, group, stays.queue_time * abandoned)

        completed = measured & (stays.outcome == COMPLETED)
        add_by_group(self.waited, group, (completed | abandoned) & (stays.queue_time > 0))
        group = group[completed]
        begin, end = stays.begin[completed], stays.end[completed]
        queue_time = stays.queue_time[completed]
        add_by_group(self.time_in_system, group, end - begin)
        add_by_group(self.queue_time, group, queue_time)
        add_by_group(self.service_time, group, stays.service_time[completed])
        add_by_group(self.blocked_time, group, stays.blocked_time[completed])
        np.maximum.at(self.longest_queue_time, group, queue_time)
        if target is not None:
            # A wait was added up in other pieces here, so one at the target may fall either way.
            is_exact = queue_time % 1 == 0
            is_exact &= begin % 1 == 0
            is_exact |= queue_time == 0
            rounding = TOLERANCE * target + 4 * np.spacing(end)
            margin = np.where(is_exact, 0.0, rounding)
            add_by_group(self.surely_on_target, group, queue_time + margin <= target)
            add_by_group(self.perhaps_on_target, group, queue_time - margin <= target)

    def add_output(self, stays: Stays, group: Ints, warmup: float, until: float = np.inf) -> None:
        counted = (stays.outcome == COMPLETED) & (stays.end <= until)
        counted &= stays.end > (warmup or -1.0)  # Without a warm-up, time 0 counts too.
        add_by_group(self.output, group, counted)

    def of(self, groups: int | slice) -> "StaySums":
        """Return the sums of one group, or of several together, as plain numbers."""
        picked = copy(self)
        for name, values in vars(self).items():
            values = values[..., groups]
            if isinstance(groups, slice):
                values = values.max() if name == "longest_queue_time" else values.sum(axis=-1)
            setattr(picked, name, values.tolist())
        return picked


class PeriodSums:
    """Sums for each period of a repeating day."""

    def __init__(self, length: float, count: int, warmup: float) -> None:
        self.length = length
        self.count = count
        self.warmup = warmup
        self.jobs = StaySums(count)  # by the period of arrival, but for output and the areas
        self.span = np.zeros(count)
        self.busy_area = np.zeros(count)
        self.duty_area = np.zeros(count)
        self.most_waiting = np.zeros(count)
        self.end = np.inf  # after which nothing counts

    def shut_door(self, time: float) -> None:
        all_measured = (self.warmup // self.length + self.count) * self.length
        self.end = min(self.end, max(time, all_measured))

    def add_queue_lengths(self, begin: Floats, end: Floats, lengths: Ints) -> None:
        """Note each length of the queue in every period that its spell has some time in."""
        end = np.minimum(end, self.end)
        lasts = (begin < end) & (lengths > 0)
        begin, end, lengths = begin[lasts], end[lasts], lengths[lasts]
        first = self.periods_before(begin)
        last = self.periods_before(np.nextafter(end, 0.0))
        np.maximum.at(self.most_waiting, first % self.count, lengths)
        for spell in np.flatnonzero(last > first):
            crossed = min(last[spell] - first[spell], self.count)
            periods = (first[spell] + 1 + np.arange(crossed)) % self.count
            self.most_waiting[periods] = np.maximum(self.most_waiting[periods], lengths[spell])

    def period_at(self, times: Floats) -> Ints:
        return (times // self.length).astype(np.intp) % self.count

    def add_spells(self, areas: Floats, begin: Floats, end: Floats, weights: Any = 1) -> None:
        """Share each spell's time after the warm-up among the periods that it passes through."""
        begin, end = np.maximum(begin, self.warmup), np.minimum(end, self.end)
        has_length = begin < end
        begin, end = begin[has_length], end[has_length]
        weights = np.broadcast_to(weights, has_length.shape)[has_length]
        first, last = self.periods_before(begin), self.periods_before(end)
        end_of_first = (first + 1) * self.length
        in_first = np.minimum(end_of_first, end) - begin
        in_last = end - last * self.length
        add_by_group(areas, first % self.count, weights * in_first)
        weights_in_last = weights * (last > first)
        add_by_group(areas, last % self.count, weights_in_last * in_last)

        # The whole periods in between make some whole days, and a range that is left over. That
        # range may run past midnight, so it is marked on two days, which are then added together.
        between = np.maximum(last - first - 1, 0)
        days, left_over = np.divmod(between, self.count)
        range_start = (first + 1) % self.count
        two_days = 2 * self.count
        rises = np.bincount(range_start, weights, two_days)
        falls = np.bincount(range_start + left_over, weights, two_days)
        first_day, second_day = np.cumsum(rises - falls).reshape(2, -1)
        whole_days = (days * weights).sum()
        areas += (first_day + second_day + whole_days) * self.length

    def periods_before(self, times: Floats) -> Ints:
        """Return the greatest k for which k × length, as it is rounded, is not after each time."""
        quotients = (times // self.length).astype(np.intp)
        next_has_begun = (quotients + 1) * self.length <= times
        periods: Ints = quotients + next_has_begun
        return periods


@dataclass(frozen=True)
class Part:
    """The system, a class, a station or a class at a station: whatever has metrics of its own."""

    prefix: str  # of its metrics' names
    stays: StaySums  # its whole jobs if `of_jobs`, and else its visits
    visits: StaySums
    most_waiting: float
    of_jobs: bool


class RunSums:
    """All the sums of a run: over jobs, visits, queues, servers and the periods of the day."""

    def __init__(self, scenario: ScenarioArrays) -> None:
        self.scenario = scenario
        self.warmup = scenario.run.warmup
        self.last_arrival = 0.0
        self.job_timer = StayTimer(of_jobs=True)
        self.visit_timer = StayTimer(of_jobs=False)
        self.jobs = StaySums(scenario.class_count)
        self.visits = StaySums(scenario.station_class_count)
        day = scenario.layout.day(scenario.run)
        self.periods = PeriodSums(*day, self.warmup) if day else None
        if self.periods and scenario.run.close_at is not None:
            self.periods.shut_door(scenario.run.close_at)

        self.most_waiting = np.zeros(1)
        self.most_waiting_by_class = np.zeros(scenario.class_count)
        self.most_waiting_by_station = np.zeros(scenario.station_count)
        self.most_waiting_by_station_class = np.zeros(scenario.station_class_count)

        # By server. Under sharing, all goes to the station's first.
        servers = len(scenario.speeds)
        self.server_busy_time = np.zeros(servers)
        self.server_completed = np.zeros(servers)
        self.server_service_time = np.zeros(servers)

        # The time with 0, 1, ... all servers busy, for one station after another.
        self.time_by_busy_count = np.zeros(servers + scenario.station_count)
        self.index_of_none_busy = scenario.first_server + np.arange(scenario.station_count)
        self.duty_area = np.zeros(scenario.station_count)  # only at stations with shifts

    def add(self, window: Window) -> None:
        warmup = self.warmup
        self.last_arrival = float(window.entry_time.max(initial=self.last_arrival))
        has_let_all_in = self.scenario.run.close_after in (0, window.job.max(initial=0))
        if self.periods and has_let_all_in:
            self.periods.shut_door(self.last_arrival)
        jobs = self.job_timer.stays_ending_in(window)
        job_class = window.job_class[jobs.last_record]
        self.jobs.add_stays(jobs, job_class, warmup, self.scenario.run.target)
        self.jobs.add_output(jobs, job_class, warmup)

        visits = self.visit_timer.stays_ending_in(window)
        station_class = window.station_class[visits.last_record]
        self.visits.add_stays(visits, station_class, warmup, target=None)
        self.visits.add_output(visits, station_class, warmup)
        time_present = window.time_between(window.wait_start, window.end, warmup)
        time_waiting = window.time_between(window.wait_start, window.service_start, warmup)
        add_by_group(self.visits.present_area, window.station_class, time_present)
        add_by_group(self.visits.waiting_area, window.station_class, time_waiting)

        self.add_queues(window)
        self.add_servers(window, visits)
        self.add_busy_counts(window)
        if self.periods:
            self.add_periods(self.periods, window, jobs)

    def add_queues(self, window: Window) -> None:
        """Note the most waits, each of some length, that overlap in each part of the system."""
        begin = np.maximum(window.wait_start, self.warmup)
        end = window.clipped(window.service_start)
        waits = np.flatnonzero(begin < end)
        # The ends are listed first, so that at equal times the queue falls before it rises.
        times = np.concatenate((end[waits], begin[waits]))
        steps = np.repeat([-1, 1], len(waits))
        by_time = np.argsort(times, kind="stable")
        waiting = np.cumsum(steps[by_time])
        np.maximum(self.most_waiting, waiting.max(initial=0), out=self.most_waiting)
        if self.periods:
            changes = times[by_time]
            self.periods.add_queue_lengths(changes[:-1], changes[1:], waiting[:-1])
        for most, group in (
            (self.most_waiting_by_class, window.job_class),
            (self.most_waiting_by_station, window.station),
            (self.most_waiting_by_station_class, window.station_class),
        ):
            if len(most) == 1:
                most[:] = self.most_waiting
                continue
            groups = np.tile(group[waits], 2)
            order = sorted_by(by_time, groups[by_time])
            lengths = np.cumsum(steps[order], dtype=np.float64)
            np.maximum.at(most, groups[order], lengths)

    def add_servers(self, window: Window, visits: Stays) -> None:
        busy_time = window.time_between(window.service_start, window.end, self.warmup)
        add_by_group(self.server_busy_time, window.server_index, busy_time)
        completed = (visits.outcome == COMPLETED) & (visits.begin >= self.warmup)
        finishing_server = window.server_index[visits.last_record]
        add_by_group(self.server_completed, finishing_server, completed)
        add_by_group(self.server_service_time, finishing_server, visits.service_time * completed)

    def add_busy_counts(self, window: Window) -> None:
        state = window.occupancy
        busy = np.clip(state.holding, 0, self.scenario.counted_servers[state.station])
        is_last = state.station != next_of(state.station, -1)
        next_change = np.where(is_last, np.inf, next_of(state.time, np.inf))
        until = window.clipped(next_change)
        lengths = window.time_between(state.time, until, self.warmup)
        busy_index = self.index_of_none_busy[state.station] + busy
        add_by_group(self.time_by_busy_count, busy_index, lengths)
        if self.periods:
            self.periods.add_spells(self.periods.busy_area, state.time, until, busy)

        # A station is empty until its first change, since those present count as joining then.
        is_first = state.station != previous_of(state.station, -1)
        empty_since = np.full(self.scenario.station_count, window.since)
        empty_until = np.full(self.scenario.station_count, window.until)
        empty_until[state.station[is_first]] = state.time[is_first]
        lengths = window.time_between(empty_since, empty_until, self.warmup)
        add_by_group(self.time_by_busy_count, self.index_of_none_busy, lengths)

    def add_periods(self, periods: PeriodSums, window: Window, jobs: Stays) -> None:
        scenario, sums = self.scenario, periods.jobs
        sums.add_stays(jobs, periods.period_at(jobs.begin), self.warmup, scenario.run.target)
        period_of_end = periods.period_at(np.minimum(window.clipped(jobs.end), periods.end))
        sums.add_output(jobs, period_of_end, self.warmup, periods.end)
        wait_end = window.clipped(window.service_start)
        periods.add_spells(sums.present_area, window.wait_start, window.clipped(window.end))
        periods.add_spells(sums.waiting_area, window.wait_start, wait_end)

        since, until = np.array([window.since]), np.array([window.until])
        always_on_duty = scenario.counted_servers[~scenario.has_shifts].sum()
        periods.add_spells(periods.span, since, until)
        periods.add_spells(periods.duty_area, since, until, always_on_duty)

    def add_duty(self, station: int, begin: Floats, end: Floats, servers: Ints) -> None:
        """Add spells in which a station with shifts has so many on duty or on overtime."""
        lengths = end - np.maximum(begin, self.warmup)
        self.duty_area[station] += lengths.clip(min=0.0) @ servers
        if self.periods:
            self.periods.add_spells(self.periods.duty_area, begin, end, servers)

    def parts(self) -> Iterator[Part]:
        layout, classes = self.scenario.layout, self.scenario.class_count
        everything = slice(None)
        jobs, visits = self.jobs.of(everything), self.visits.of(everything)
        yield Part("", jobs, visits, self.most_waiting[0], of_jobs=True)
        if layout.has_classes:
            for index, name in enumerate(layout.classes):
                jobs = self.jobs.of(index)
                visits = self.visits.of(slice(index, None, classes))
                most = self.most_waiting_by_class[index]
                yield Part(f"class.{name}.", jobs, visits, most, of_jobs=True)
        if layout.is_network:
            for index, station in enumerate(layout.stations):
                first = self.scenario.station_class(index, 0)
                visits = self.visits.of(slice(first, first + classes))
                most = self.most_waiting_by_station[index]
                yield Part(f"station.{station.name}.", visits, visits, most, of_jobs=False)
        if layout.is_network and layout.has_classes:
            for index, job_class in layout.visits():
                prefix = f"station.{layout.stations[index].name}.class.{layout.classes[job_class]}."
                station_class = self.scenario.station_class(index, job_class)
                visits = self.visits.of(station_class)
                most = self.most_waiting_by_station_class[station_class]
                yield Part(prefix, visits, visits, most, of_jobs=False)
