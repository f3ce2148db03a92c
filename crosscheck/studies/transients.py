"""How a queue or a network approaches its long run, from an empty start and an overfull one."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from crosscheck import limits
from crosscheck.arguments import whole
from crosscheck.errors import InputError, NoFormula
from crosscheck.models import Model
from crosscheck.models.base.length import refuse_endless
from crosscheck.models.base.model import advance_to
from crosscheck.models.queueing.keys import NetworkScenario
from crosscheck.models.queueing.length import mean_gap, mean_service
from crosscheck.models.queueing.model import Queueing
from crosscheck.models.queueing.refusals import check_ending
from crosscheck.models.queueing.theory.transient import mean_paths
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.statistics.estimates import t_value
from crosscheck.streams import Sequence, Timetable
from crosscheck.streams.distribution import Floats

METRICS = ("number_in_system", "busy_servers")
CONFIDENCE = 0.95
MOST_POINTS = 10_000
MOST_REPLICATIONS = 10_000_000


@dataclass(frozen=True)
class Curve:
    """One metric at each time: its mean over the replications, the interval, and any exact mean."""

    mean: list[float]
    low: list[float]
    high: list[float]
    exact: list[float] | None


@dataclass(frozen=True)
class Start:
    """The paths from one start. `reason` says why there is no `formula`, if there is none."""

    initial_jobs: int
    formula: str | None
    reason: str | None
    number_in_system: Curve
    busy_servers: Curve


@dataclass(frozen=True)
class Transient:
    """The paths from the `starts` "empty" and "overfull", at the given `times`.

    Each interval has the stated `confidence` by itself. `metrics` are the exact long-run values
    that the paths approach, if theory has them.
    """

    scenario: str
    seed: int
    generator: str
    replications: int
    confidence: float
    times: list[float]
    starts: dict[str, Start]
    metrics: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def estimate_transient(
    model: Model[Any],
    until: float | None,
    points: int,
    replications: int,
    event_list: EventListLike,
    progress: Progress | None,
) -> Transient:
    if not isinstance(model, Queueing):
        raise InputError(f"{model.scenario._name}: only a queue or a network has these paths")
    points = whole("points", points, 1, MOST_POINTS)
    replications = whole("replications", replications, 2, MOST_REPLICATIONS)
    is_time = isinstance(until, int | float) and 1 / limits.MAGNITUDE <= until <= limits.MAGNITUDE
    if until is not None and not is_time:
        raise InputError(f"until: found {until!r}; it must be a finite time above 0")
    long_run = long_run_of(model)
    backlog = overfull(model, long_run.get("number_in_system", 0.0))
    step = (until or horizon(model, backlog)) / points
    models = {}
    for name, jobs in {"empty": [0] * len(backlog), "overfull": backlog}.items():
        if any(jobs) or (name == "empty" and model.layout.sources):
            models[name] = sampled(model, jobs, step, points, replications)

    starts = {}
    for name, each in models.items():
        means, errors = averages(each, points, replications, event_list, progress, f"{name} start")
        starts[name] = start_of(each, means, errors, step, replications)
    return Transient(
        scenario=model.scenario._name,
        seed=model.scenario.seed,
        generator=model.scenario.generator,
        replications=replications,
        confidence=CONFIDENCE,
        times=[point * step for point in range(points + 1)],
        starts=starts,
        metrics=long_run,
    )


def long_run_of(model: Queueing) -> dict[str, float]:
    try:
        exact = model.theory.solve().metrics
    except NoFormula:
        return {}
    busy = 0.0
    for station in model.layout.stations:
        part = f"station.{station.name}." * model.layout.is_network
        busy += (
            station.servers
            * exact[part + ("number_in_system" if station.unlimited else "utilization")]
        )
    return dict(zip(METRICS, (exact["number_in_system"], busy), strict=True))


def overfull(model: Queueing, usual: float) -> list[int]:
    """Return each station's jobs at the overfull start, given the `usual` number in the system."""
    stations = model.layout.stations
    jobs = [station.keys.initial_jobs for station in stations]
    if not any(jobs):
        place = model.layout.sources[0].station
        station = stations[place]
        # A trace brings service times for its own jobs only.
        if any(treatment.service for treatment in station.treatments):
            wanted = math.ceil(3 * max(station.servers, usual) - 1e-9)
            jobs[place] = min(
                wanted, station.keys.capacity or wanted, model.scenario.job_limit // 2
            )
    return jobs


def horizon(model: Queueing, backlog: list[int]) -> float:
    """Return a timetable's day, or else a round time by which a backlog has mostly gone."""
    layout = model.layout
    for source in layout.sources:
        times = source.times.distribution
        if isinstance(times, Timetable):
            return times.every * len(times.rates)
        if times.length:
            return model.endless().changed(stop_at=None).length.expected_time() or 1
    services = {visit: mean_service(layout, visit) for visit in layout.visits()}
    each = max(mean / layout.stations[place].servers for (place, _), mean in services.items())
    gaps = [mean_gap(layout, source) for source in layout.sources]
    sheds = any(s.keys.capacity or any(t.patience for t in s.treatments) for s in layout.stations)
    spare = max(1 - each * sum(1 / gap for gap in gaps if gap), 0.5 if sheds else 0.1)
    time = 2 * sum(backlog) * each / spare + 4 * max(services.values()) or 1.0
    unit = 10.0 ** math.floor(math.log10(time))
    return next(unit * multiple for multiple in (1, 2, 4, 5, 10) if unit * multiple >= time)


def sampled(
    model: Queueing, jobs: list[int], step: float, points: int, replications: int
) -> Queueing:
    """Return the model that starts with these jobs, and is sampled at each step from 0."""
    scenario = model.endless().scenario
    changes: dict[str, Any] = {"initial_jobs": jobs[0]}
    if isinstance(scenario, NetworkScenario):
        pairs = zip(scenario.stations.items(), jobs, strict=True)
        stations = {name: keys.model_copy(update={"initial_jobs": n}) for (name, keys), n in pairs}
        changes = {"stations": stations}
    # The sampling time after the last is drawn too, and lies beyond the end.
    changes["sample_every"] = Sequence([0.0, *[step] * (points + 1)])
    changes["stop_at"] = step * (points + 1e-6)
    result = type(model)(scenario.model_copy(update=changes))
    try:
        check_ending(result.layout, result.scenario)
        if any(jobs):
            result.check()
        jobs_in_all = result.length.expected_jobs() * replications
        refuse_endless("replications", jobs_in_all)
    except InputError as error:
        raise InputError(f"{scenario._name}: {error}") from None
    return result


def averages(
    model: Queueing,
    points: int,
    replications: int,
    event_list: EventListLike,
    progress: Progress | None,
    task: str,
) -> tuple[Floats, Floats]:
    """Return the mean and its standard error, by metric and time."""
    streams, new_list = model.streams(replications - 1), event_list_maker(event_list)
    begin = model.event_twins(streams)
    seen: list[tuple[int, int]] = []
    means, squares = np.zeros((2, points + 1, len(METRICS)))
    for replication in range(replications):
        streams.restart(replication)
        seen.clear()
        advance_to(begin(None, new_list(), lambda _, jobs, busy: seen.append((jobs, busy))))
        deviations = seen - means
        means += deviations / (replication + 1)
        squares += deviations * (seen - means)
        if progress:
            progress(task, (replication + 1) / replications)
    return means.T, np.sqrt(squares.T / (replications - 1) / replications)


def start_of(model: Queueing, means: Floats, errors: Floats, step: float, count: int) -> Start:
    formula = reason = None
    exact: list[list[float] | None] = [None, None]
    try:
        formula, *paths = mean_paths(model.layout, model.scenario, step, means.shape[1] - 1)
        exact = [path.tolist() for path in paths]
    except NoFormula as error:
        reason = str(error)
    reaches = errors * t_value(CONFIDENCE, count)
    if any(given.distribution.uniforms for given in model.inputs().values()):
        # What no replication has shown may still have a probability of up to 3 / count.
        reaches[:, 1:] = np.maximum(reaches[:, 1:], 3 / count)
    present, busy = (
        Curve(mean.tolist(), (mean - reach).clip(0).tolist(), (mean + reach).tolist(), path)
        for mean, reach, path in zip(means, reaches, exact, strict=True)
    )
    jobs = sum(station.keys.initial_jobs for station in model.layout.stations)
    return Start(jobs, formula, reason, present, busy)
