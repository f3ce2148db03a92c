"""A scenario as the subject of an experiment."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.errors import Halted, InputError, NoFormula
from crosscheck.models import Model
from crosscheck.models.base.model import SLICE, Metrics, advance_to
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.running import COMPILED
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.streams import Input, Streams
from crosscheck.studies.experiments.batches import batch_rows, horizon
from crosscheck.studies.experiments.columns import as_table, by_columns, by_rows
from crosscheck.studies.experiments.cross_check import prove_model
from crosscheck.studies.experiments.design import Plan, shown
from crosscheck.studies.experiments.exact import exact_percentiles
from crosscheck.studies.experiments.ledger import Chunk
from crosscheck.studies.experiments.sojourns import SECTIONS, Counts, percentile_name, time_names
from crosscheck.studies.experiments.subject import Findings, Subject, Watch
from crosscheck.studies.experiments.warmup import NO_JOBS, PILOTS, choose_warmup
from crosscheck.studies.garbage import garbage_collection_paused
from events.sojourns import Sojourns

SECONDS_PER_EVENT = 4e-8 if COMPILED else 2e-6
MANY = 50  # replications, from which on it pays to work out their metrics by columns
TOGETHER = 2_000_000  # events in the replications whose metrics are worked out at once
SETTING_UP = 300  # a replication costs about as much as so many events before it has any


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
        keys = {key: value for key, value in keys.items() if key not in settings} | settings
        self.auto_warmup = isinstance(keys.get("warmup"), str) and keys["warmup"] == "auto"
        with self.blamed():
            model = load_model(scenario, keys | {"warmup": None} if self.auto_warmup else keys)
        if self.auto_warmup and not model.timed_groups():
            raise InputError(NO_JOBS)
        if plan.batches and not model.settles:
            raise InputError("batches: projects are independent already, so use replications")
        self.model: Model[Any] = model
        self.plan = plan
        self.event_list = event_list
        self.scenario = model.scenario
        self.name = model.scenario._name
        self.seed, self.generator = model.scenario.seed, model.scenario.generator
        self.keys = shown(model.scenario._keys) | ({"warmup": "auto"} if self.auto_warmup else {})
        self.headline = model.views.headline()
        self.groups = model.timed_groups() if plan.percentiles else {}
        self.events = model.length.expected_events() + model.length.setup_cost() + SETTING_UP
        are_many = model.by_columns and self.events < SLICE and plan.replications >= MANY
        self.tabulate = by_columns if are_many else by_rows
        self.seconds = self.events * SECONDS_PER_EVENT

    def inputs(self) -> dict[str, Input]:
        return self.model.inputs()

    def streams(self) -> Streams:
        return self.model.streams()

    def files(self) -> list[Path]:
        return self.model.files()

    def idle_keys(self) -> dict[str, str]:
        return dict(self.model.warnings.idle_keys())

    def warnings(self, means: Metrics, idle: dict[str, str]) -> list[str]:
        return self.model.warnings.messages(means, idle)

    def metric_names(self) -> list[str]:
        model = self.model.shortened(10)
        run = model.event_twin(model.streams(), None, event_list_maker(None)())
        with self.blamed():
            advance_to(run)
        times = time_names(self.groups)
        percentiles = [percentile_name(t, p) for t in times for p in self.plan.percentiles]
        return [*model.metrics(run.totals()), *percentiles]

    def examine(self, proof_events: int) -> Findings:
        found = Findings()
        with self.blamed():
            try:
                solution = self.model.theory.solve()
                found.formula, found.exact = solution.formula, dict(solution.metrics)
                if self.groups:
                    found.exact |= exact_percentiles(self.model, self.plan.percentiles)
            except NoFormula:
                pass
            if self.auto_warmup:
                found.warmup = choose_warmup(self.model, self.plan.replications)
                self.adopt(found)
            if proof_events:
                found.proof = prove_model(self.model, proof_events, self.event_list, self.settings)
        return found

    def examining(self, proof_events: int) -> float:
        return super().examining(proof_events) + self.auto_warmup * PILOTS * (self.seconds + 0.002)

    def adopt(self, findings: Findings) -> None:
        super().adopt(findings)
        if findings.warmup:
            self.keys["warmup"] = time = findings.warmup.time
            self.model = self.model.changed(warmup=time)
            self.scenario = self.model.scenario
            self.scenario._keys = {**self.scenario._keys, "warmup": time}

    def simulate(self, first: int, count: int, watch: Watch = None) -> Chunk:
        sojourns = Sojourns() if self.groups else None
        with self.blamed():
            if self.plan.batches:
                chunk = Chunk(first, *as_table(self.batches(count, sojourns, watch)))
            else:
                totals = self.replications(range(first, first + count), sojourns, watch)
                size, tables = max(TOGETHER // int(self.events), 1), []
                for _ in range(0, count, size):
                    with garbage_collection_paused(self.tabulate is by_columns):
                        tables.append(self.tabulate(self.model, list(islice(totals, size))))
                chunk = Chunk(first, tables[0][0], np.concatenate([rows for _, rows in tables]))
        if sojourns:
            chunk.sojourns = Counts.of(sojourns)
        return chunk

    def replications(
        self, numbers: range, sojourns: Sojourns | None, watch: Watch
    ) -> Iterator[Any]:
        """Yield the totals of one replication after another."""
        model, new_list = self.model, event_list_maker(self.event_list)
        streams = model.streams()
        start = model.event_twins(streams)
        events = 0
        for number in numbers:
            try:
                streams.restart(number)
                run: Any = start(None, new_list())
                if sojourns:
                    sojourns.section = number % SECTIONS
                    run.keep_times(sojourns)
                done = SLICE
                while done >= SLICE:
                    done = run.advance(inf, SLICE)
                    events += done
                    if watch and done >= SLICE:
                        watch(min(events / (self.events * len(numbers)), 1.0))
            except Halted as error:
                raise Halted(f"in replication {number}: {error}") from None
            totals, run = run.totals(), None
            if self.tabulate is by_columns:
                gc.collect(0)  # while the run is in the cache, and so that the next gets its memory
            yield totals

    def batches(self, count: int, sojourns: Sojourns | None, watch: Watch) -> list[Metrics]:
        model, start = self.model, getattr(self.model.scenario, "warmup", 0.0)
        end = horizon(model)
        if end <= start:
            raise InputError(
                f"batches: nothing lies between the warm-up ({start:g}) and the end ({end:g})"
            )
        run = model.event_twin(model.streams(), None, event_list_maker(self.event_list)())
        return batch_rows(model, run, np.linspace(start, end, count + 1).tolist(), sojourns, watch)
