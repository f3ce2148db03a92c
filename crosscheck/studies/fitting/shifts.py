"""Fitting the shifts of a day.

A log shows when servers were busy, and not when they were on duty. What it leaves open is
calibrated: chosen so that simulated waits match the log's own.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.durations import Floats
from crosscheck.progress import Progress
from crosscheck.studies.fitting.day import Day
from crosscheck.studies.fitting.distributions import short_text
from crosscheck.studies.fitting.jobs import Jobs, has_waits, share_waiting_by_period
from crosscheck.studies.fitting.log import Log
from crosscheck.studies.fitting.simulating import Replay, predict, scheduled_servers
from crosscheck.studies.fitting.staffing import DEFAULT_OFF_DUTY_AFTER, BusySpells, round_servers
from crosscheck.studies.fitting.writing import Draft

CALIBRATION_JOBS = 30_000  # in each trial of a value for `off_duty_after`
BISECTIONS = 7
CLOSE_ENOUGH = 0.05  # A replay whose waits are within about this share of the log's matches it.
STAND_IN_UTILIZATION = 0.85


@dataclass(frozen=True)
class Staffing:
    """The servers in each period, and the evidence for them. See `results.Period`."""

    servers: list[int]
    bases: list[str]
    on_duty: Floats | None = None  # by day and period
    seen: list[float] | None = None  # by period


@dataclass(frozen=True)
class ShiftFitter:
    """Adds the shifts to a draft that already has its arrivals, service and patience."""

    draft: Draft
    log: Log
    jobs: Jobs
    day: Day
    progress: Progress

    def fit(self, arrival_rates: Mapping[str, Floats]) -> Staffing:
        """Take the servers from the log if it can, or from its description, or from the load."""
        description = self.log.description
        is_described = bool(description.servers or description.shifts)
        names_servers = self.log.trace.servers is not None
        use_log = names_servers or (has_waits(self.jobs) and not is_described)
        if use_log and self.jobs["service"].any():
            staffing = self._from_log()
        elif is_described:
            staffing = self._from_description()
        else:
            staffing = self._from_load(arrival_rates)
        self.draft.set("shifts", self._shifts(staffing.servers))
        return staffing

    def _from_log(self) -> Staffing:
        jobs = self.jobs
        spells = BusySpells(jobs, self.day)
        on_duty = spells.on_duty(self._choose_off_duty_after(spells))
        servers = self._round_to_match_waits(on_duty.mean(axis=0))
        bases = ["queue" if shown else "idle gaps" for shown in spells.shown_by_queue]
        if not spells.servers_are_named:
            if "idle gaps" in bases:
                self.draft.warn(
                    "no column names the servers, so where jobs seldom waited, those on duty are "
                    'only the most seen busy at once; name one with columns = { server = "NAME" }'
                )
            return Staffing(servers, bases, on_duty)

        if has_waits(jobs) and spells.overlapping_share > 0.1:
            self.draft.warn(
                f"{spells.overlapping_share:.0%} of the jobs start while their server has "
                "another, so the shifts count jobs served at once, not people"
            )
        seen_by_day = jobs[jobs["server"] >= 0].groupby(["period", "day"])["server"].nunique()
        totals = seen_by_day.groupby("period").sum()
        totals = totals.reindex(range(self.day.period_count), fill_value=0)
        seen = totals / len(spells.days)
        return Staffing(servers, bases, on_duty, seen.tolist())

    def _from_description(self) -> Staffing:
        if self.log.description.servers == math.inf:
            raise InputError("servers: a fitted day has shifts, which cannot be unlimited")
        given = self.log.description._keys
        changes = {key: given[key] for key in ("servers", "shifts") if key in given}
        means = scheduled_servers(self.draft.model(**changes), self.day)
        servers = round_servers(means).tolist()
        return Staffing(servers, ["description"] * self.day.period_count)

    def _from_load(self, arrival_rates: Mapping[str, Floats]) -> Staffing:
        treatments = self.draft.model().layout.stations[0].treatments
        services = [each.service.distribution.mean if each.service else 0 for each in treatments]
        rates = np.array(list(arrival_rates.values()))
        loads = np.array(services) @ rates
        needed = np.ceil(loads / STAND_IN_UTILIZATION)
        servers = [max(int(count), 1) for count in needed]
        self.draft.warn(
            "the log shows neither waits nor servers, so the shifts are only enough to keep "
            f"them {STAND_IN_UTILIZATION:.0%} busy; put in the real ones, or give the description "
            "servers or shifts"
        )
        return Staffing(servers, ["load"] * self.day.period_count)

    def _shifts(self, servers: list[int]) -> list[dict[str, float]]:
        """Return a shift for each period. The last runs on, to serve the queue at closing time."""
        shifts = [{"servers": count, "length": self.day.period_length} for count in servers]
        shifts[-1]["length"] += self.day.span
        return shifts

    def _choose_off_duty_after(self, spells: BusySpells) -> float:
        """Set and return the idle time after which a server is taken to be away."""
        waits_are_known = has_waits(self.jobs)
        if self.log.description.off_duty_after is not None:
            limit, reason = self.log.description.off_duty_after, "as described"
        elif waits_are_known and not spells.shown_by_queue.all():
            limit = float(short_text(self._calibrate_off_duty_after(), 2))
            reason = "chosen so that a replay of the log matches its waits"
        else:
            usual = DEFAULT_OFF_DUTY_AFTER * self.jobs["service"].mean()
            limit = float(short_text(usual, 2))
            why = "no shift rests on it" if waits_are_known else "there are no waits"
            reason = f"the usual guess, as {why}"
        comment = f"A server idle for longer was counted as away: {reason}"
        self.draft.set("off_duty_after", limit, comment)
        return limit

    def _calibrate_off_duty_after(self) -> float:
        """Return the limit at which a replay of the log waits and abandons as much as the log did.

        A longer limit puts more servers on duty, so it is found by bisection. If none makes the
        replay too quick, the longest stands.
        """
        jobs = _thin_out(self.jobs)
        replay = Replay(jobs, self.draft.model(), self.day)
        spells = BusySpells(jobs, self.day)
        any_abandoned = jobs["abandoned"].any()
        # Patience is all that is random in a replay, so without it one run will do.
        runs_in_budget = CALIBRATION_JOBS // len(jobs)
        runs = int(np.clip(runs_in_budget, 1, 5)) if any_abandoned else 1
        service = jobs["service"].mean()
        # A stray job that is left waiting overnight must not decide the matter.
        longest_wait = jobs["wait"].max() + service
        # Adding these keeps a log with hardly a wait from being chased.
        negligible_wait = service / 1000
        negligible_share = 10 / len(jobs)

        def log_congestion(table: Jobs) -> Floats:
            """Return the logarithms of the mean wait and, if any do, of the share that abandon."""
            waits = table["wait"][table["served"]].clip(upper=longest_wait)
            gave_up = table["abandoned"] & (table["wait"] != 0)
            measures = [waits.mean() + negligible_wait]
            if any_abandoned:
                measures.append(gave_up.mean() + negligible_share)
            return np.asarray(np.log(measures))

        @functools.cache
        def excess_congestion(limit: float) -> float:
            trials_done = excess_congestion.cache_info().currsize
            self.progress("matching the waits", trials_done / (BISECTIONS + 1))
            replayed = replay.run(spells.on_duty(limit), runs)
            excess = log_congestion(replayed) - log_congestion(jobs)
            return float(excess.mean())

        low = service / 20
        high = min(50 * service, self.day.span / 2)
        high = max(high, service)
        if excess_congestion(high) > -CLOSE_ENOUGH:
            return float(high)
        for _ in range(BISECTIONS):
            middle = math.sqrt(low * high)
            if excess_congestion(middle) > 0:
                low = middle
            else:
                high = middle
        return math.sqrt(low * high)

    def _round_to_match_waits(self, means: Floats) -> list[int]:
        """Round the mean numbers on duty. One near a half goes the way that matches the waits."""
        servers = round_servers(means)
        servers[-1] = max(servers[-1], 1)
        near_half = abs(means % 1 - 0.5) < 0.25
        often_waited = share_waiting_by_period(self.jobs, self.day).to_numpy() > 0.2
        undecided = near_half & (means > 1) & often_waited
        if undecided.any():
            fewer = np.where(undecided, np.floor(means), servers).astype(int)
            more = np.where(undecided, np.ceil(means), servers).astype(int)
            error_with_fewer = self._error_in_waits(fewer.tolist())
            error_with_more = self._error_in_waits(more.tolist())
            servers = np.where(error_with_fewer < error_with_more, fewer, more)
        return [int(count) for count in servers]

    def _error_in_waits(self, servers: list[int]) -> Floats:
        """Return how far each period's mean wait is from the log's, on a logarithmic scale."""
        negligible_wait = self.jobs["service"].mean() / 1000
        periods = range(self.day.period_count)

        def log_waits(jobs: Jobs) -> Floats:
            waits = jobs.groupby("period")["wait"].mean().reindex(periods)
            return np.asarray(np.log(waits + negligible_wait))

        model = self.draft.model(shifts=self._shifts(servers))
        simulated, _ = predict(model, self.day, 2 * CALIBRATION_JOBS)
        error = log_waits(simulated) - log_waits(self.jobs)
        return np.abs(error)


def _thin_out(jobs: Jobs) -> Jobs:
    """Return the jobs of evenly spaced days, which come to about `CALIBRATION_JOBS`."""
    stride = math.ceil(len(jobs) / CALIBRATION_JOBS)
    days = np.unique(jobs["day"])[::stride]
    return jobs[jobs["day"].isin(days)].head(2 * CALIBRATION_JOBS)
