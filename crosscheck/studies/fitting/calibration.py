"""Choosing what the log leaves open about its staffing, so that simulated waits match its own."""

import functools
import math
from collections.abc import Callable

import numpy as np

from crosscheck.logs.durations import Floats
from crosscheck.models.queueing.model import Queueing
from crosscheck.studies.fitting.day import Day
from crosscheck.studies.fitting.distributions import short
from crosscheck.studies.fitting.jobs import Jobs
from crosscheck.studies.fitting.simulating import Replay, Share, predicted
from crosscheck.studies.fitting.staffing import Spells, whole_servers

JOBS = 30_000  # in each trial of a gap
HALVINGS = 7
NEAR = 0.05


def calibrated_gap(jobs: Jobs, model: Queueing, day: Day, done: Share) -> float:
    """Return the gap at which a replay of the log waits and abandons as much as the log did.

    A longer gap puts more servers on duty. If none makes the replay too quick, the longest stands.
    """
    days = np.unique(jobs["day"])
    some = days[:: math.ceil(len(jobs) / JOBS)]
    jobs = jobs[jobs["day"].isin(some)].head(2 * JOBS)
    replay, spells = Replay(jobs, model, day), Spells(jobs, day)
    runs = int(np.clip(JOBS // len(jobs), 1, 5)) if jobs["abandoned"].any() else 1
    service = jobs["service"].mean()
    longest = jobs["wait"].max() + service  # A stray that is left overnight must not decide.

    def delays(found: Jobs) -> np.ndarray:
        # The small terms keep a log with hardly a wait from being chased.
        wait = found["wait"][found["served"]].clip(upper=longest).mean() + service / 1000
        return np.log([wait, (found["abandoned"] & (found["wait"] != 0)).mean() + 10 / len(jobs)])

    @functools.cache
    def excess(gap: float) -> float:
        done(min(excess.cache_info().currsize / (HALVINGS + 1), 1))
        replayed = replay.jobs(spells.on_duty(gap), runs, lambda _: None)
        return float((delays(replayed) - delays(jobs))[: 1 + jobs["abandoned"].any()].mean())

    low, high = service / 20, max(min(50 * service, day.span / 2), service)
    if excess(high) > -NEAR:
        return float(short(high, 2))
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return float(short(math.sqrt(low * high), 2))


def whole_roster(
    means: Floats, jobs: Jobs, day: Day, staffed: Callable[[list[int]], Queueing]
) -> list[int]:
    """Round the mean numbers on duty. One near a half goes the way that waits as the log did."""

    def waits(found: Jobs) -> Floats:
        each = found.groupby("period")["wait"].mean().reindex(range(day.count))
        return np.asarray(np.log(each + jobs["service"].mean() / 1000))

    nearest = whole_servers(means)
    nearest[-1] = max(nearest[-1], 1)
    open_to_doubt = (abs(means % 1 - 0.5) < 0.25) & (means > 1)
    waited = (jobs["wait"] > 0).groupby(jobs["period"]).mean().reindex(range(day.count))
    open_to_doubt &= waited.to_numpy() > 0.2
    if open_to_doubt.any():
        fewer, more = (
            np.where(open_to_doubt, way(means), nearest).astype(int) for way in (np.floor, np.ceil)
        )
        slow, quick = (
            abs(
                waits(predicted(staffed(way.tolist()), day, 2 * JOBS, lambda _: None)[0])
                - waits(jobs)
            )
            for way in (fewer, more)
        )
        nearest = np.where(slow < quick, fewer, more)
    return list(map(int, nearest))
