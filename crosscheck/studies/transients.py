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
    """Average many runs from each start, sampled at 0 and at `points` even steps up to `until`."""
    if not isinstance(model, Queueing):
        raise InputError(f"{model.scenario._name}: only a queue or a network has these paths")
    points = whole("points", points, 1, MOST_POINTS)
    replications = whole("replications", replications, 2, MOST_REPLICATIONS)
    if until is not None and not _is_time(until):
        raise InputError(f"until: found {until!r}; it must be a finite time above 0")
    long_run = _long_run_metrics(model)
    backlog = _overfull_jobs(model, long_run.get("number_in_system", 0.0))
    step = (until or _default_horizon(model, backlog)) / points

    # Both models are made first, so that a refusal of either comes before any run.
    models = {}
    if model.layout.sources:
        models["empty"] = _sampled_model(model, [0] * len(backlog), step, points, replications)
    if any(backlog):
        models["overfull"] = _sampled_model(model, backlog, step, points, replications)
    starts = {}
    for name, sampled in models.items():
        task = f"{name} start"
        means, errors = _average_paths(sampled, points, replications, event_list, progress, task)
        starts[name] = _describe_start(sampled, means, errors, step, replications)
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


def _is_time(value: Any) -> bool:
    if not isinstance(value, int | float):
        return False
    return 1 / limits.MAGNITUDE <= value <= limits.MAGNITUDE


def _long_run_metrics(model: Queueing) -> dict[str, float]:
    """Return the exact values that the paths approach, or none if theory does not have them."""
    try:
        exact = model.theory.solve().metrics
    except NoFormula:
        return {}
    busy = 0.0
    for station in model.layout.stations:
        prefix = f"station.{station.name}." if model.layout.is_network else ""
        metric = "number_in_system" if station.unlimited else "utilization"
        busy += station.servers * exact[prefix + metric]
    return {"number_in_system": exact["number_in_system"], "busy_servers": busy}


def _overfull_jobs(model: Queueing, usual_number: float) -> list[int]:
    """Return each station's jobs at the overfull start.

    They are the scenario's `initial_jobs`, if it has any. Otherwise the station where jobs enter
    gets three times its servers, or three times the usual number in the system if that is more.
    """
    stations = model.layout.stations
    jobs = [station.keys.initial_jobs for station in stations]
    if any(jobs):
        return jobs
    index = model.layout.sources[0].station
    entrance = stations[index]
    # A trace brings service times for its own jobs only.
    if any(treatment.service for treatment in entrance.treatments):
        full = max(entrance.servers, usual_number)
        wanted = math.ceil(3 * full - 1e-9)
        capacity = entrance.keys.capacity or wanted
        jobs[index] = min(wanted, capacity, model.scenario.job_limit // 2)
    return jobs


def _default_horizon(model: Queueing, backlog: list[int]) -> float:
    """Return a timetable's day, a trace's length, or a round time by which a backlog has gone."""
    for source in model.layout.sources:
        arrivals = source.times.distribution
        if isinstance(arrivals, Timetable):
            return arrivals.every * len(arrivals.rates)
        if arrivals.length:
            whole_trace = model.endless().changed(stop_at=None)
            return whole_trace.length.expected_time() or 1
    time = _clearing_time(model, sum(backlog)) or 1.0
    unit = 10.0 ** math.floor(math.log10(time))
    round_times = [unit * multiple for multiple in (1, 2, 4, 5, 10)]
    return next(round_time for round_time in round_times if round_time >= time)


def _clearing_time(model: Queueing, jobs: int) -> float:
    """Return twice the time that the bottleneck needs for a backlog, plus a few service times."""
    layout = model.layout
    longest_service = time_per_job = 0.0
    for visit in layout.visits():
        station_index, _ = visit
        service = mean_service(layout, visit)
        longest_service = max(longest_service, service)
        time_per_job = max(time_per_job, service / layout.stations[station_index].servers)
    gaps = [mean_gap(layout, source) for source in layout.sources]
    arrival_rate = sum(1 / gap for gap in gaps if gap)
    # A system that turns jobs away, or that they abandon, clears even when it is overloaded.
    least_spare = 0.1
    for station in layout.stations:
        has_patience = any(treatment.patience for treatment in station.treatments)
        if station.keys.capacity or has_patience:
            least_spare = 0.5
    spare_capacity = max(1 - time_per_job * arrival_rate, least_spare)
    return 2 * jobs * time_per_job / spare_capacity + 4 * longest_service


def _sampled_model(
    model: Queueing, jobs: list[int], step: float, points: int, replications: int
) -> Queueing:
    """Return the model that starts with these jobs, and is sampled at each step from 0."""
    scenario = model.endless().scenario
    changes: dict[str, Any] = {}
    if isinstance(scenario, NetworkScenario):
        changes["stations"] = {}
        for (name, keys), count in zip(scenario.stations.items(), jobs, strict=True):
            changes["stations"][name] = keys.model_copy(update={"initial_jobs": count})
    else:
        changes["initial_jobs"] = jobs[0]
    # The sampling time after the last is drawn too, and lies beyond the end.
    changes["sample_every"] = Sequence([0.0, *[step] * (points + 1)])
    changes["stop_at"] = step * (points + 1e-6)
    sampled = type(model)(scenario.model_copy(update=changes))
    try:
        check_ending(sampled.layout, sampled.scenario)
        if any(jobs):
            sampled.check()
        refuse_endless("replications", sampled.length.expected_jobs() * replications)
    except InputError as error:
        raise InputError(f"{scenario._name}: {error}") from None
    return sampled


def _average_paths(
    model: Queueing,
    points: int,
    replications: int,
    event_list: EventListLike,
    progress: Progress | None,
    task: str,
) -> tuple[Floats, Floats]:
    """Return the means and their standard errors, by metric and time."""
    # Asking for the last replication refuses at once a number that the generator cannot give.
    streams = model.streams(replications - 1)
    new_event_list = event_list_maker(event_list)
    new_twin = model.event_twins(streams)
    path: list[tuple[int, int]] = []

    def sample(time: float, number_in_system: int, busy_servers: int) -> None:
        path.append((number_in_system, busy_servers))

    means, squares = np.zeros((2, points + 1, len(METRICS)))
    for replication in range(replications):
        streams.restart(replication)
        path.clear()
        advance_to(new_twin(None, new_event_list(), sample))
        # This is Welford's update of the means, and of the sums of squared deviations.
        deviations = path - means
        means += deviations / (replication + 1)
        squares += deviations * (path - means)
        if progress:
            progress(task, (replication + 1) / replications)
    variances = squares.T / (replications - 1)
    return means.T, np.sqrt(variances / replications)


def _greatest_values(model: Queueing) -> list[list[float]]:
    """Return the most jobs present and the most busy servers, as a column."""
    stations = model.layout.stations
    room = sum(station.keys.capacity or math.inf for station in stations)
    most_jobs = min(room, model.layout.most_jobs)
    servers = sum(station.most_served for station in stations)
    return [[most_jobs], [min(servers, most_jobs)]]


def _describe_start(
    model: Queueing, means: Floats, errors: Floats, step: float, replications: int
) -> Start:
    """Put intervals about the mean paths, and the exact paths beside them if theory has them."""
    formula = reason = None
    exact_paths: list[list[float] | None] = [None, None]
    points = means.shape[1] - 1
    try:
        formula, *paths = mean_paths(model.layout, model.scenario, step, points)
        exact_paths = [path.tolist() for path in paths]
    except NoFormula as error:
        reason = str(error)
    margins = errors * t_value(CONFIDENCE, replications)
    inputs = model.inputs().values()
    is_random = any(each.distribution.uniforms for each in inputs)
    if is_random:
        # By the rule of three, what N replications never show may have a probability up to 3 / N.
        margins[:, 1:] = np.maximum(margins[:, 1:], 3 / replications)
    lows, highs = (means - margins).clip(0), (means + margins).clip(0, _greatest_values(model))
    rows = zip(means.tolist(), lows.tolist(), highs.tolist(), exact_paths, strict=True)
    number_in_system, busy_servers = (Curve(*row) for row in rows)
    initial_jobs = sum(station.keys.initial_jobs for station in model.layout.stations)
    return Start(initial_jobs, formula, reason, number_in_system, busy_servers)
