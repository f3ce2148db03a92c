"""A scenario as the subject of an experiment."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.errors import Halted, InputError, NoFormula
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE, advance_to
from crosscheck.models.base.results import Metrics
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.running import COMPILED
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.streams import Input, Streams
from crosscheck.studies.experiments import steady_state
from crosscheck.studies.experiments.columns import WeightedTable, by_columns
from crosscheck.studies.experiments.cross_check import cross_check_model
from crosscheck.studies.experiments.design import Plan, to_json_value
from crosscheck.studies.experiments.percentiles import (
    SECTIONS,
    BucketCounts,
    exact_percentiles,
    percentile_names,
)
from crosscheck.studies.experiments.subject import OnProgress, Preparation, Subject
from crosscheck.studies.experiments.sums import Chunk
from crosscheck.studies.experiments.weighing import possible_metrics
from crosscheck.studies.garbage import garbage_collection_paused
from events.sojourns import Sojourns

SECONDS_PER_EVENT = 4e-8 if COMPILED else 2e-6
MANY_RUNS = 50  # from which on it pays to pause the garbage collector
EVENTS_PER_TABLE = 2_000_000  # in the replications whose metrics are worked out at once
SETUP_EVENTS = 300  # Starting a replication costs about as much as so many events.


class ScenarioSubject(Subject):
    def __init__(
        self,
        scenario: ScenarioLike,
        keys: dict[str, Any],
        settings: dict[str, Any],
        plan: Plan,
        event_list: EventListLike,
    ) -> None:
        super().__init__(settings)
        fixed_keys = {key: value for key, value in keys.items() if key not in settings}
        keys = fixed_keys | settings
        warmup = keys.get("warmup")
        self.auto_warmup = isinstance(warmup, str) and warmup == "auto"
        if self.auto_warmup:
            keys["warmup"] = None
        with self.naming_point_in_errors():
            model = load_model(scenario, keys)
        if self.auto_warmup and not model.timed_groups():
            raise InputError(steady_state.NO_WARMUP_TO_CHOOSE)
        if plan.batches and not model.settles:
            raise InputError("batches: projects are independent already, so use replications")

        self.model: Model[Any] = model
        self.plan = plan
        self.event_list = event_list
        self.scenario = model.scenario
        self.name = model.scenario._name
        self.seed = model.scenario.seed
        self.generator = model.scenario.generator
        self.keys = to_json_value(model.scenario._keys)
        if self.auto_warmup:
            self.keys["warmup"] = "auto"
        self.headline = model.views.headline()
        self.groups = model.timed_groups() if plan.percentiles else {}
        self.events = model.length.expected_events() + model.length.setup_cost() + SETUP_EVENTS
        self.seconds = self.events * SECONDS_PER_EVENT
        self.has_many_short_runs = self.events < SLICE and plan.replications >= MANY_RUNS

    def inputs(self) -> dict[str, Input]:
        return self.model.inputs()

    def is_random(self) -> bool:
        idle = self.model.idle_inputs()
        return any(
            given.distribution.uniforms for name, given in self.inputs().items() if name not in idle
        )

    def streams(self) -> Streams:
        return self.model.streams()

    def files(self) -> list[Path]:
        return self.model.files()

    def idle_keys(self) -> dict[str, str]:
        return dict(self.model.warnings.idle_keys())

    def run_warnings(self, metrics: Metrics, idle_keys: dict[str, str], points: int) -> list[str]:
        return self.model.warnings.in_sweep(points).messages(metrics, idle_keys)

    def metric_names(self) -> list[str]:
        model = self.model.shortened(10)
        run = steady_state.start_run(model)
        with self.naming_point_in_errors():
            advance_to(run)
        metrics = model.metrics(run.totals())
        return [*metrics, *percentile_names(self.groups, self.plan.percentiles)]

    def prepare(self, events_to_compare: int) -> Preparation:
        preparation = Preparation()
        with self.naming_point_in_errors():
            with suppress(NoFormula):
                solution = self.model.theory.solve()
                preparation.formula = solution.formula
                preparation.exact = dict(solution.metrics)
                if self.groups:
                    preparation.exact |= exact_percentiles(self.model, self.plan.percentiles)
            if self.auto_warmup:
                preparation.warmup = steady_state.choose_warmup(self.model, self.plan.replications)
                self.adopt(preparation)  # so that the cross-check runs with this warm-up
            if events_to_compare:
                preparation.proof = cross_check_model(
                    self.model, events_to_compare, self.event_list, self.settings
                )
        return preparation

    def seconds_to_prepare(self, events_to_compare: int) -> float:
        seconds = super().seconds_to_prepare(events_to_compare)
        if self.auto_warmup:
            seconds += steady_state.PILOT_RUNS * (self.seconds + 0.002)
        return seconds

    def adopt(self, preparation: Preparation) -> None:
        super().adopt(preparation)
        if preparation.warmup:
            time = preparation.warmup.time
            self.keys["warmup"] = time
            self.model = self.model.changed(warmup=time)
            self.scenario = self.model.scenario
            self.scenario._keys = {**self.scenario._keys, "warmup": time}

    def simulate(self, first: int, count: int, on_progress: OnProgress = None) -> Chunk:
        sojourns = Sojourns() if self.groups else None
        with self.naming_point_in_errors():
            if self.plan.batches:
                table = steady_state.run_batches(
                    self.model, count, self.event_list, sojourns, on_progress
                )
            else:
                totals = self._run_replications(range(first, first + count), sojourns, on_progress)
                table = self._tabulate(totals, count)
        chunk = Chunk(first, table.names, table.rows, weights=table.weights)
        if first == 0 and self.is_random():
            chunk.possible = possible_metrics(self.model, table.names)
        if sojourns:
            chunk.sojourns = BucketCounts.of(sojourns)
        return chunk

    def _tabulate(self, totals: Iterator[Any], count: int) -> WeightedTable:
        """Return the metrics of `count` runs, holding only so many runs' totals at a time."""
        runs_per_table = max(EVENTS_PER_TABLE // int(self.events), 1)
        tables = []
        for _ in range(0, count, runs_per_table):
            with garbage_collection_paused(self.has_many_short_runs):
                next_totals = islice(totals, runs_per_table)
                tables.append(by_columns(self.model, list(next_totals)))
        rows = np.concatenate([table.rows for table in tables])
        weights = np.concatenate([table.weights for table in tables])
        return WeightedTable(tables[0].names, rows, weights)

    def _run_replications(
        self, replications: range, sojourns: Sojourns | None, on_progress: OnProgress
    ) -> Iterator[Any]:
        """Yield the totals of one replication after another."""
        new_list = event_list_maker(self.event_list)
        streams = self.model.streams()
        start_run = self.model.event_twins(streams)
        expected_events = self.events * len(replications)
        events_so_far = 0
        for replication in replications:
            try:
                streams.restart(replication)
                run: Any = start_run(None, new_list())
                if sojourns:
                    sojourns.section = replication % SECTIONS
                    run.keep_times(sojourns)
                executed = SLICE
                while executed >= SLICE:
                    executed = run.advance(inf, SLICE)
                    events_so_far += executed
                    if on_progress and executed >= SLICE:
                        on_progress(min(events_so_far / expected_events, 1.0))
            except Halted as error:
                raise Halted(f"in replication {replication}: {error}") from None
            totals = run.totals()
            del run
            if self.has_many_short_runs:
                # Free the run while it is in the cache, so that the next one gets its memory.
                gc.collect(0)
            yield totals
