"""Simulated jobs: from a scenario as it stands, and from a log replayed under its rules."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crosscheck.logs.durations import Floats
from crosscheck.models.base.model import Model, advance_to
from crosscheck.models.queueing.model import Queueing
from crosscheck.models.queueing.records import ABANDONED, COMPLETED
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.runs.record_files import in_blocks
from crosscheck.scenarios.loading import load_model
from crosscheck.streams import Sequence
from crosscheck.studies.fitting.day import Day, Integers
from crosscheck.studies.fitting.jobs import Jobs, locate_jobs, split_by_class
from crosscheck.studies.fitting.staffing import resolution_for, round_servers, snap

# It is called with the share of a task that is done.
TaskProgress = Callable[[float], None]

FIELDS = ("class", "arrival", "start", "departure", "outcome")
# The keys that a log cannot show. A fit takes them from the log's description, and a replay from
# its scenario.
RULES = ("discipline", "preemption", "capacity", "balking", "ties", "job_limit", "seed")
FEWEST_DAYS, MOST_DAYS = 4, 200  # of a prediction
MOST_LEHMER_RUNS = 32


def predict(
    model: Queueing, day: Day, job_budget: int, progress: TaskProgress | None = None
) -> tuple[Jobs, Integers]:
    """Run a scenario until it has had enough jobs or days. Return the jobs and the days."""
    keys = model.scenario
    horizon = min(end for end in (keys.close_at, keys.stop_at) if end)
    whole_days = int(horizon / day.cycle + 1e-9)
    days_per_run = max(whole_days, 1)
    most_days = MOST_LEHMER_RUNS * days_per_run if keys.generator == "lehmer" else MOST_DAYS
    runs: list[Floats] = []
    job_count = day_count = 0
    done = 0.0
    while done < 1:
        records = _run(model, replication=len(runs))
        runs.append(records)
        job_count += records.shape[1]
        day_count += days_per_run
        spent = max(job_count / job_budget, day_count / most_days)
        done = min(spent, day_count / FEWEST_DAYS, 1)
        if progress:
            progress(done)
    jobs = _jobs_of(runs, day.start, day)
    jobs = jobs[jobs["day"] < days_per_run]
    jobs = jobs.assign(day=jobs["day"] + jobs["run"] * days_per_run)
    return jobs, np.arange(day_count)


def scheduled_servers(model: Queueing, day: Day) -> Floats:
    """Return the scenario's own mean number of servers in each slot of the day."""
    station = model.layout.stations[0]
    shifts = [(shift.servers, shift.length) for shift in station.keys.shifts]
    servers, lengths = np.array(shifts or [(station.servers, day.span)]).T
    shift_edges = np.append(0, np.cumsum(lengths))
    server_time = np.append(0, np.cumsum(servers * lengths))
    # The shifts repeat, so each edge of a slot lies some way into a round of them.
    rounds, into_round = np.divmod(day.slot_edges, lengths.sum())
    time_at_edges = rounds * server_time[-1] + np.interp(into_round, shift_edges, server_time)
    return np.asarray(np.diff(time_at_edges) / day.slot_lengths)


class Replay:
    """The log's arrivals and service times, with the patience and the rules of a scenario."""

    def __init__(self, jobs: Jobs, model: Queueing, day: Day) -> None:
        self.day = day
        self.days = np.unique(jobs["day"])
        services = jobs["service"]
        usual_service = services.mean() if services.any() else day.period_length / 60
        self.resolution = resolution_for(usual_service)
        first_opening = day.opening_times(self.days)[0]
        earliest = min(jobs["arrival"].min(), first_opening)
        self.origin = float(self._snap(earliest))

        start_offsets = jobs["offset"] + jobs["wait"].fillna(0)
        served_early = jobs["served"] & (start_offsets < 0)
        self.serves_before_opening = np.isin(self.days, jobs["day"][served_early])

        generator = np.random.default_rng(model.scenario.seed)
        logged_services = services.dropna().to_numpy()
        jobs_by_class = split_by_class(jobs)
        classes = {}
        for index, of_class in jobs_by_class.items():
            treatment = model.layout.stations[0].treatments[index]
            arrivals = self._snap(of_class["arrival"].to_numpy()) - self.origin
            keys: dict[str, Any] = {
                "arrivals": Sequence(np.diff(arrivals, prepend=0)),
                "priority": treatment.priority,
                "patience": treatment.patience.distribution if treatment.patience else None,
                "service": treatment.service.distribution if treatment.service else None,
            }
            if len(logged_services):
                keys["service"] = self._service_times(of_class, logged_services, generator)
            classes[model.layout.classes[index]] = keys
        # The replay lacks the classes that have no jobs, so it numbers the others differently.
        self.class_indices = np.array(list(jobs_by_class))
        rules = {key: getattr(model.scenario, key) for key in RULES}
        self.keys = rules | {"model": "queue", "classes": classes}

    def run(self, on_duty: Floats | None, runs: int, progress: TaskProgress | None = None) -> Jobs:
        """Replay the log several times, with the servers `on_duty` by day and slot or unlimited."""
        staffing = {"servers": "inf"} if on_duty is None else {"shifts": self._shifts(on_duty)}
        model = load_model(self.keys | staffing)
        records = []
        for replication in range(runs):
            records.append(_run(model, replication))
            if progress:
                progress((replication + 1) / runs)
        jobs = _jobs_of(records, self.origin, self.day)
        return jobs.assign(job_class=self.class_indices[jobs["job_class"]])

    def _service_times(
        self, jobs: Jobs, of_all_classes: Floats, generator: np.random.Generator
    ) -> Sequence:
        """Return a class's service times. A job that abandoned takes that of one that did not."""
        services = jobs["service"].to_numpy().copy()
        unknown = np.isnan(services)
        known = of_all_classes if unknown.all() else services[~unknown]
        services[unknown] = known[generator.integers(len(known), size=unknown.sum())]
        # An end that is the next job's start in the log must be so in the run.
        starts = (jobs["arrival"] + jobs["wait"].fillna(0)).to_numpy()
        ends = starts + services
        return Sequence(self._snap(ends) - self._snap(starts))

    def _shifts(self, on_duty: Floats) -> list[Mapping[str, Any]]:
        """Return a shift for each slot of each day, and one for the time before each opening."""
        day = self.day
        servers = np.maximum(round_servers(on_duty), on_duty > 0)
        # Somebody stays on in the last slot, for the queue at closing time.
        servers[:, -1] = servers[:, -1].clip(1)
        # Those who come before the opening wait for it, unless the log shows someone serving.
        counts = np.column_stack([self.serves_before_opening, servers]).ravel()
        offsets = np.append(-day.margin, day.slot_edges[:-1])
        starts = day.opening_times(self.days)[:, None] + offsets
        starts = np.maximum(self._snap(starts.ravel()), self.origin)
        whole_log = starts[-1] - starts[0] + day.span
        last_end = starts[-1] + self._snap(1000 * whole_log)
        lengths = np.diff(starts, append=last_end)
        shifts = zip(counts.tolist(), lengths.tolist(), strict=True)
        return [{"servers": count, "length": length} for count, length in shifts if length > 0]

    def _snap(self, times: Any) -> Any:
        return snap(times, self.resolution)


def _run(model: Model[Any], replication: int) -> Floats:
    """Return the records of one run, with a row for each of `FIELDS` and a column for each job."""
    blocks = [np.empty((len(FIELDS), 0))]

    def keep(block: Any) -> None:
        blocks.append(np.array([block[field] for field in FIELDS]))

    with in_blocks(model, keep) as record:
        new_event_list = event_list_maker(None)
        twin = model.event_twin(model.streams(replication), record, new_event_list())
        advance_to(twin)
    return np.concatenate(blocks, axis=1)


def _jobs_of(runs: list[Floats], origin: float, day: Day) -> Jobs:
    """Make a table of jobs from the records of some runs, whose clocks start at `origin`."""
    job_class, arrival, start, departure, outcome = np.concatenate(runs, axis=1)
    served, abandoned = outcome == COMPLETED, outcome == ABANDONED
    end_of_wait = np.select([served, abandoned], [start, departure], np.nan)
    jobs_per_run = [records.shape[1] for records in runs]
    columns = {
        "arrival": arrival + origin,
        "wait": end_of_wait - arrival,
        "service": np.where(served, departure - start, np.nan),
        "job_class": job_class.astype(np.int64),
        "served": served,
        "abandoned": abandoned,
        "departed": ~np.isnan(departure),
        "run": np.repeat(np.arange(len(runs)), jobs_per_run),
    }
    return locate_jobs(pd.DataFrame(columns), day)
