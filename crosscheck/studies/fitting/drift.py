"""Sets a scenario's inputs against those that a log shows."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import stats

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.formatting import some
from crosscheck.logs.durations import Floats
from crosscheck.models.base.jobs import Stream
from crosscheck.models.queueing.model import Queueing
from crosscheck.statistics.estimates import Estimate, estimate_of, t_value
from crosscheck.studies.fitting.day import Day, Whole
from crosscheck.studies.fitting.distributions import Sample
from crosscheck.studies.fitting.jobs import Jobs, interval
from crosscheck.studies.fitting.judging import RISK, TOLERANCE, differs
from crosscheck.studies.fitting.results import Input
from crosscheck.studies.fitting.simulating import rostered
from crosscheck.studies.fitting.staffing import Spells

SHAPE = 0.06  # The gap between two distribution functions that begins to matter.
HAZARD = 0.15  # The like for abandonments, as a share of those expected.


def of_arrivals(
    model: Queueing, day: Day, seen: Mapping[str, Series], made: Mapping[str, Series]
) -> Iterator[Input]:
    layout = model.layout
    sources = [(source.times.key, layout.classes[source.job_class]) for source in layout.sources]
    own = len(dict(sources)) > 1 and any(name.startswith("class.") for name in seen)
    for key, name in [("arrivals", ""), *(sources if own else ())]:
        whole = f"class.{name}.arrivals" if name else "arrivals"
        hours = {day.clock(k * day.length): f"period.{k + 1}.arrivals" for k in range(day.count)}
        odd = [
            at
            for at, m in hours.items()
            if not name and differs(m, seen[m], made[m], RISK / day.count)
        ]
        off = differs(whole, seen[whole], made[whole], RISK / len(sources))
        detail = f"the rate differs at {some(odd, 6)}" if odd else ""
        yield Input(
            key, "jobs a day", made[whole].mean, interval(seen[whole]), off or bool(odd), detail
        )


def of_times(model: Queueing, jobs: Jobs, days: Whole, by_class: bool) -> Iterator[Input]:
    """Test each `service` and `patience` on the jobs that it speaks for."""
    treatments = model.layout.stations[0].treatments
    for role, test in (("service", _service), ("patience", _patience)):
        streams = [getattr(treatment, role) for treatment in treatments]
        keys = [stream.key if stream and by_class else role for stream in streams]
        for key in dict.fromkeys(keys):
            kinds = {k: streams[k] for k in range(len(keys)) if keys[k] == key}
            if found := test(
                key, jobs[jobs["kind"].isin(list(kinds))], kinds, days, RISK / len(set(keys))
            ):
                yield found


def _by_day(jobs: Jobs, values: Floats, days: Whole) -> Floats:
    return np.bincount(days.searchsorted(jobs["day"]), values, len(days)).astype(np.float64)


def _is_off(ratio: Series, wanted: float, error: float, tolerance: float, risk: float) -> bool:
    """Say whether a ratio misses by more than the spread of its days, and its `error` by job."""
    reach = stats.norm.isf(risk / 2) * error
    if (days := len(ratio.numerators)) >= 3:
        reach = max(reach, t_value(1 - risk, days) * ratio.deviations.std(ddof=1) / days**0.5)
    return bool(abs(ratio.mean - wanted) > max(reach, tolerance * wanted))


def _service(
    key: str, jobs: Jobs, kinds: Mapping[int, Stream | None], days: Whole, risk: float
) -> Input | None:
    jobs = jobs[jobs["service"].notna()]
    shares = [
        (np.mean(jobs["kind"] == k), s.distribution) for k, s in kinds.items() if s and len(jobs)
    ]
    if not shares:
        return None
    times = jobs["service"].to_numpy()
    mean = float(sum(share * one.mean for share, one in shares))
    spread = max(times.var(), sum(share * one.variance for share, one in shares))
    logged = Series(_by_day(jobs, times, days), _by_day(jobs, np.ones(len(times)), days))
    slower = _is_off(logged, mean, (spread / len(times)) ** 0.5, TOLERANCE, risk)
    sample = Sample(times, np.empty(0))
    gap, _ = sample.gaps(lambda x: np.sum([share * one.cdf(x) for share, one in shares], axis=0))
    reshaped = gap > max(SHAPE, stats.kstwobign.isf(risk) / len(times) ** 0.5)
    detail = f"the shapes are {gap:.0%} apart" if reshaped else ""
    if slower and mean:
        detail = f"the log's mean is {logged.mean / mean - 1:+.0%}"
    return Input(key, "mean", mean, interval(logged), bool(slower or reshaped), detail)


def _patience(
    key: str, jobs: Jobs, kinds: Mapping[int, Stream | None], days: Whole, risk: float
) -> Input | None:
    """The one-sample log-rank test: each wait adds its cumulative hazard to those expected."""
    if jobs["wait"].isna().mean() > 0.01:
        return None
    jobs = jobs[(jobs["wait"] > 0) | jobs["abandoned"] & jobs["wait"].notna()]
    hazards = np.zeros(len(jobs))
    for kind, stream in kinds.items():
        if stream:
            own = (jobs["kind"] == kind).to_numpy()
            hazards[own] = -np.log1p(-stream.distribution.cdf(jobs["wait"][own]).clip(0, 0.999))
    left, expected = _by_day(jobs, jobs["abandoned"].to_numpy(), days), _by_day(jobs, hazards, days)
    if not (left.any() or expected.any()):
        return None
    measure = "abandon a day, at the log's waits", float(expected.mean()), estimate_of(left)
    if not expected.any():
        return Input(key, *measure, bool(left.sum() > 3), "the scenario has none")
    error = max(left.sum(), expected.sum(), 1) ** 0.5 / expected.sum()
    return Input(key, *measure, _is_off(Series(left, expected), 1, error, HAZARD, risk))


def of_staffing(model: Queueing, jobs: Jobs, spells: Spells, daily: Floats) -> Input:
    """A quiet period hides its idle servers, so there only more of them count as a difference."""
    day, odd = spells.day, []
    planned = rostered(model, day)
    waited = (jobs["wait"] > 0).groupby(jobs["period"]).mean()
    for step, sure in enumerate(spells.proven):
        seen = estimate_of(daily[:, step], 1 - RISK / day.steps)
        more = daily[:, step].mean() - planned[step]
        reach = 0.5 if sure else max(0.5 + (seen.margin or 0), 0.75, planned[step] / 10)
        if abs(more) > reach and (more > 0 or waited.get(step % day.count, 0) > 0.1):
            odd.append(f"{day.clock(step * day.length)} ({more:+.1f})")
    weights = np.diff(day.edges) / day.span
    key = "shifts" if model.layout.stations[0].keys.shifts else "servers"
    logged: Estimate = estimate_of(daily @ weights)
    detail = f"the log differs at {some(odd, 6)}" if odd else ""
    return Input(key, "servers on duty", float(planned @ weights), logged, bool(odd), detail)
