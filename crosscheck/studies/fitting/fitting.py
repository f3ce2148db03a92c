"""From a log to a scenario of one day."""

import functools
import itertools
import math
from typing import Any, cast

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import number
from crosscheck.logs.durations import Floats
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.model import Queueing
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import load_model
from crosscheck.statistics.estimates import estimate_of
from crosscheck.studies.fitting import arrivals
from crosscheck.studies.fitting.calibration import calibrated_gap, whole_roster
from crosscheck.studies.fitting.day import hour_in, rounded
from crosscheck.studies.fitting.distributions import FittedDistribution, choose, short
from crosscheck.studies.fitting.jobs import Jobs, Tally, estimates, means
from crosscheck.studies.fitting.log import Logged, on_days, whole_days
from crosscheck.studies.fitting.results import Fit, Period
from crosscheck.studies.fitting.simulating import predicted, rostered
from crosscheck.studies.fitting.staffing import USUAL_GAP, Spells, whole_servers
from crosscheck.studies.fitting.writing import scenario_text

MOST_CLASSES = 50
ENOUGH = 30  # times, for a class to get a distribution of its own
TRIAL_JOBS = 60_000
# What a log cannot show is taken from its description.
KEPT = ("discipline", "preemption", "capacity", "balking", "ties", "job_limit", "seed")


class Fitter:
    """Builds up `keys`, with the `reasons` that become their comments."""

    def __init__(self, log: Logged, period: float | None, progress: Progress) -> None:
        self.log, self.progress = log, progress
        self.given, self.unit = log.description._keys, log.trace.unit
        self.classes = log.classes
        if len(self.classes) > MOST_CLASSES:
            raise InputError(
                f"the log has {len(self.classes):,} classes, and the limit for a fit is "
                f'{MOST_CLASSES}; set columns = {{ class = "" }} to take them as one'
            )
        jobs = log.jobs(self.classes)
        self.day = log.day(jobs, self.unit, period)
        self.every = on_days(jobs, self.day)
        self.jobs, cut = whole_days(self.every, log)
        self.days = np.unique(self.jobs["day"])
        self.warnings = [*log.warnings, *cut, *arrivals.doubts(self.jobs, log.trace.first_day)]
        self.warnings += arrivals.unlike_poisson(self.jobs, self.day)
        self.guesses = dict(log.guesses)
        self.keys: dict[str, Any] = {"model": "queue"}
        self.reasons: dict[str, str] = {}
        self.rates: dict[str, Floats] = {}
        self.service: dict[str, FittedDistribution] = {}
        self.patience: dict[str, FittedDistribution] = {}

    def set(self, key: str, value: Any, reason: str = "", of: str = "") -> None:
        table = self.keys.setdefault("classes", {}).setdefault(of, {}) if of else self.keys
        table[key], self.reasons[f"{of}.{key}" if of else key] = value, reason

    def described(self, key: str, name: str) -> Any:
        return self.given.get("classes", {}).get(name, {}).get(key, self.given.get(key))

    def model(self, **keys: Any) -> Queueing:
        return cast(Queueing, load_model(self.keys | keys))

    def fit(self) -> Fit:
        self.the_day()
        self.target()
        kinds = [
            (self.classes[int(str(k))] if self.classes else "", own)
            for k, own in self.jobs.groupby("kind")
        ]
        for place, (name, own) in enumerate(kinds):
            self.progress("fitting distributions", place / len(kinds))
            self.fit_arrivals(name, own)
            self.fit_service(name, own)
            self.fit_patience(name, own)
        left = self.jobs["wait"][self.jobs["abandoned"]]
        if (left == 0).sum() > max(len(left) / 10, 10):
            self.warn(
                f"{(left == 0).sum():,} of the {len(left):,} jobs that abandoned had not waited; "
                "if they never joined the queue, leave them out with skip"
            )
        times = self.jobs["service"]
        # Rounding makes about as many 0s as it does of the next value.
        instant, next_least = (times == 0).sum(), (times == times[times > 0].min()).sum()
        if self.service and instant > max(len(times) / 100, 3 * next_least + 3):
            self.warn(
                f"{instant:,} of the {len(self.jobs):,} jobs were served in no time; if they were "
                "never served, say so with abandoned, and if not, check the columns"
            )
        self.priorities(dict(kinds))
        periods = self.staffing()

        tally = Tally(self.classes, self.day.count, self.keys["target"])
        days = np.unique(self.every["day"])
        metrics = means(estimates(tally.by_day(self.every, days), len(days)))
        trial = self.trial(metrics)
        summary = self.log.summary(days)
        text = scenario_text(self.keys, self.reasons, periods, summary, self.warnings)
        fitted = periods, self.service, self.patience
        return Fit(self.keys, text, summary, self.guesses, *fitted, metrics, trial, self.warnings)

    def the_day(self) -> None:
        day = self.day
        if self.unit:
            self.set("time_unit", self.unit)
        if day.hour:
            self.set("clock_start", day.clock(0), "time 0")
        self.set("close_at", day.span, day.clock(day.span) if day.hour else "")
        self.set("periods", {"length": day.length, "count": day.count})
        self.keys |= {key: self.given[key] for key in KEPT if key in self.given}

    def target(self) -> None:
        if (target := self.log.description.target) is not None:
            self.set("target", target, "the wait that served_within_target counts up to")
            return
        service = max(self.jobs["service"].fillna(0).mean(), self.day.length / 1000)
        target = self.guesses["target"] = rounded(service / 6, hour_in(self.unit))
        self.set("target", target, "a guess: put your own goal for the wait here")

    def fit_arrivals(self, name: str, own: Jobs) -> None:
        day, days = self.day, len(self.days)
        self.rates[name] = rates = arrivals.rates(own, day, days)
        if days == 1 and arrivals.is_steady(own, day):
            text = f"exponential(mean={short(day.span / len(own))})"
            self.rates[name] = np.full(day.count, len(own) / day.span)
        else:
            listed = ", ".join(short(rate, 3) for rate in rates)
            text = f"timetable(rates=[{listed}], every={repr(day.length).removesuffix('.0')})"
        self.set("arrivals", text, f"{number(len(own) / days, digits=4)} jobs a day", name)

    def fit_service(self, name: str, own: Jobs) -> None:
        if not self.jobs["service"].any():
            if not (given := self.described("service", name)):
                raise InputError(
                    f"{self.log.description.trace}: no column gives the service times"
                    + " (as read, all are 0)" * (self.log.trace.services is not None)
                    + "; name one "
                    'with columns = { service = "NAME" }, or a start and an end. If the log has '
                    'none, give their distribution, as in service = "exponential(mean=5)"'
                )
            self.set("service", str(given), "as described: the log has no service times", name)
            return
        times = own["service"].dropna().to_numpy()
        pooled = len(times) < ENOUGH and len(own) < len(self.jobs)
        self.service[name] = chosen = self.pooled_service if pooled else choose(times)
        self.set("service", chosen.distribution, grounds(chosen, pooled), name)

    @functools.cached_property
    def pooled_service(self) -> FittedDistribution:
        return choose(self.every["service"].dropna().to_numpy())

    def fit_patience(self, name: str, own: Jobs) -> None:
        jobs, left = self.jobs, own["wait"][own["abandoned"]]
        if self.log.trace.patiences is not None:
            chosen, pooled = choose(own["patience"].to_numpy()), False
        elif not jobs["abandoned"].any() or not jobs["wait"].any():
            if given := self.described("patience", name):
                self.set("patience", str(given), "as described", name)
            elif len(left):
                self.warn(
                    "the log has no waits, so the scenario has no patience and nobody abandons"
                )
            return
        elif jobs["wait"][jobs["abandoned"]].isna().mean() > 0.5:
            # With exponential patience, the share that abandons is the mean wait over its mean.
            mean = jobs["wait"].mean() / jobs["abandoned"].mean()
            self.set("patience", f"exponential(mean={short(mean)})", "a rough guess", name)
            self.warn(
                "the log does not say when jobs abandoned, so patience is taken to be exponential, "
                'with a rough mean; name their waits with columns = { wait = "NAME" }'
            )
            return
        else:
            # A class with few who gave up takes the others' patience, unless it is plainly its own.
            expected = jobs["abandoned"].sum() * own["wait"].sum() / jobs["wait"].sum()
            pooled = len(left) < ENOUGH and abs(len(left) - expected) <= 3 * math.sqrt(expected) + 1
            if not pooled and not left.notna().any():
                return
            chosen = self.pooled_patience if pooled else censored_fit(own)
        self.patience[name] = chosen
        self.set("patience", chosen.distribution, grounds(chosen, pooled and bool(name)), name)

    @functools.cached_property
    def pooled_patience(self) -> FittedDistribution:
        return censored_fit(self.jobs)

    def warn(self, warning: str) -> None:
        self.warnings += [warning] * (warning not in self.warnings)

    def priorities(self, kinds: dict[str, Jobs]) -> None:
        """Put a class behind each that passes it in the queue, and is seldom passed by it."""
        given = {name: self.described("priority", name) for name in kinds}
        reason = "as described"
        if "discipline" not in self.given:
            pairs = itertools.permutations(kinds, 2)
            passes = {(a, b): passing(kinds[a], kinds[b]) for a, b in pairs}
            given = {
                b: 1 + sum(passes[a, b] >= 10 + 5 * passes[b, a] for a in kinds if a != b)
                for b in kinds
            }
            if len(set(given.values())) == 1:
                return
            self.set("discipline", "priority", "some classes pass others in the log's queue")
            reason = ""
        for name, priority in given.items():
            if name and priority is not None:
                self.set("priority", priority, reason, name)

    def staffing(self) -> list[Period]:
        day, jobs, keys = self.day, self.jobs, self.log.description
        named, timed = (
            self.log.trace.servers is not None,
            jobs["wait"][jobs["served"]].notna().any(),
        )
        daily, seen = None, None
        if jobs["service"].any() and (named or (timed and not (keys.servers or keys.shifts))):
            spells = Spells(jobs, day)
            gap = self.gap(bool(timed), bool(spells.proven.all()))
            daily = spells.on_duty(gap)
            servers = whole_roster(
                daily.mean(axis=0), jobs, day, lambda each: self.model(shifts=self.shifts(each))
            )
            bases = ["queue" if sure else "idle gaps" for sure in spells.proven]
            if spells.named:
                each = jobs[jobs["server"] >= 0].groupby(["period", "day"])["server"].nunique()
                seen = each.groupby("period").sum() / len(self.days)
                if timed and spells.overlapping > 0.1:
                    self.warn(
                        f"{spells.overlapping:.0%} of the jobs start while their server has "
                        "another, so the shifts count jobs served at once, not people"
                    )
            elif "idle gaps" in bases:
                self.warn(
                    "no column names the servers, so where jobs seldom waited, those on duty are "
                    'only the most seen busy at once; name one with columns = { server = "NAME" }'
                )
        elif keys.servers == math.inf:
            raise InputError("servers: a fitted day has shifts, which cannot be unlimited")
        elif keys.servers or keys.shifts:
            staff = {key: self.given[key] for key in ("servers", "shifts") if key in self.given}
            servers = whole_servers(rostered(self.model(**staff), day)).tolist()
            bases = ["description"] * day.count
        else:
            treatments = self.model().layout.stations[0].treatments
            work = [t.service.distribution.mean if t.service else 0 for t in treatments]
            load = np.array(work) @ np.array(list(self.rates.values()))
            servers, bases = [max(math.ceil(x / 0.85), 1) for x in load], ["load"] * day.count
            self.warn(
                "the log shows neither waits nor servers, so the shifts are only enough to keep "
                "them 85% busy; put in the real ones, or give the description servers or shifts"
            )
        self.set("shifts", self.shifts(servers))
        counts = jobs.groupby(["period", "day"]).size().unstack(fill_value=0)
        counts = counts.reindex(range(day.count), fill_value=0)
        return [
            Period(
                start=day.clock(k * day.length),
                rates={name: float(rates[k]) for name, rates in self.rates.items()},
                arrivals=estimate_of(counts.iloc[k]),
                servers=servers[k],
                basis=bases[k],
                on_duty=None if daily is None else estimate_of(daily[:, k]),
                seen=None if seen is None else float(seen.get(k, 0)),
            )
            for k in range(day.count)
        ]

    def shifts(self, servers: list[int]) -> list[dict[str, float]]:
        day = self.day
        lengths = [*[day.length] * (day.count - 1), day.length + day.span]
        return [{"servers": n, "length": x} for n, x in zip(servers, lengths, strict=True)]

    def gap(self, timed: bool, proven: bool) -> float:
        gap, reason = self.log.description.off_duty_after, "as described"
        if gap is None and timed and not proven:
            done = functools.partial(self.progress, "matching the waits")
            gap = calibrated_gap(self.jobs, self.model(), self.day, done)
            reason = "chosen so that a replay of the log matches its waits"
        elif gap is None:
            gap = float(short(USUAL_GAP * self.jobs["service"].mean(), 2))
            reason = "the usual guess, as " + (
                "no shift rests on it" if timed else "there are no waits"
            )
        self.set("off_duty_after", gap, f"A server idle for longer was counted as away: {reason}")
        return gap

    def trial(self, metrics: Metrics) -> Metrics:
        """Run the fitted day, and say if it is far from the log that it came from."""
        model = self.model()
        done = functools.partial(self.progress, "trying the scenario")
        jobs, days = predicted(model, self.day, TRIAL_JOBS, done)
        tally = Tally(
            model.layout.classes * bool(self.classes), self.day.count, self.keys["target"]
        )
        found = means(estimates(tally.by_day(jobs, days), len(self.days)))
        wait, logged = found.get("time_in_queue"), metrics.get("time_in_queue")
        trifle = (found.get("service_time") or 0) / 20
        if wait is not None and logged is not None and abs(wait - logged) > max(logged / 4, trifle):
            self.warn(
                f"the scenario's mean wait is {number(wait, digits=3)} and the log's is "
                f"{number(logged, digits=3)}; validate shows where they part"
            )
        return found


def censored_fit(jobs: Jobs) -> FittedDistribution:
    """A job that was served after a wait would have waited at least that long."""
    wait = jobs["wait"]
    return choose(
        wait[jobs["abandoned"]].dropna().to_numpy(), wait[jobs["served"] & (wait > 0)].to_numpy()
    )


def passing(some: Jobs, others: Jobs) -> int:
    """Count those of `some` that started while one of the `others`, who came first, waited."""
    leaves = np.fmax.accumulate((others["time"] + others["wait"]).to_numpy())
    served = some[some["served"]]
    latest = np.append(-np.inf, leaves)[others["time"].to_numpy().searchsorted(served["time"])]
    return int(np.count_nonzero(served["time"] + served["wait"] * (1 + 1e-9) < latest - 1e-9))


def grounds(chosen: FittedDistribution, pooled: bool) -> str:
    source = f"{chosen.count:,} times" + " of all classes" * pooled
    if chosen.censored:
        source += f", and {chosen.censored:,} waits that service cut short"
    median = "" if chosen.median is None else f"; their median is {number(chosen.median, digits=3)}"
    how = "no usual family fits these" if chosen.family == "empirical" else "the best fit to"
    return f"{how} {source}{median}"
