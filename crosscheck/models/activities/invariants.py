"""The invariants of the stochastic activity network."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from crosscheck.models.activities.keys import ActivitiesScenario, ActivityRecord
from crosscheck.models.base.invariants import (
    Bools,
    Floats,
    InvariantChecker,
    Malformed,
    TrackedInvariant,
    as_columns,
    outside,
)
from crosscheck.models.base.results import Metrics


class ActivitiesChecker(InvariantChecker):
    """Works on grids with a row for each project and a column for each activity."""

    def __init__(self, scenario: ActivitiesScenario, after: list[list[int]]) -> None:
        super().__init__(len(ActivityRecord._fields))
        self.names, self.projects = list(scenario.activities), scenario.projects
        self.once = self.add_invariant("each project does each activity once")
        self.precedence = self.add_invariant(
            "an activity starts when its last predecessor finishes", conditional=True
        )
        self.durations = self.add_invariant("durations are possible ones")
        self.paths = self.add_invariant("the critical activities are those on a longest path")
        self.averages = self.add_invariant("the averages match the records")

        arcs = [(earlier, later) for later, earliers in enumerate(after) for earlier in earliers]
        self.earlier, self.later = np.array(arcs, dtype=np.intp).reshape(-1, 2).T
        self.precedence.note_cases(bool(arcs))
        durations = [activity.duration for activity in scenario.activities.values()]
        self.shortest = np.array([duration.low for duration in durations], dtype=np.float64)
        self.longest = np.array([duration.high for duration in durations], dtype=np.float64)
        self.projects_seen = 0
        self.times_critical = np.zeros(len(self.names))
        self.origin = 0.0  # the first completion time, from which the others are measured
        self.mean = 0.0
        self.squared_deviations = 0.0

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        start, finish, critical = self.as_grids(table)
        # Where the two ends of each arc of each project lie in a flattened grid.
        row_starts = np.arange(len(start))[:, None] * len(self.names)
        earlier_cells, later_cells = row_starts + self.earlier, row_starts + self.later

        ready = np.zeros(start.shape)
        np.maximum.at(ready.ravel(), later_cells.ravel(), finish[:, self.earlier].ravel())
        self.forbid(self.precedence, start != ready, start, "starts too early or too late")
        possible = finish >= start + self.shortest
        possible &= finish <= start + self.longest
        self.forbid(self.durations, ~possible, finish, "ends after a time that it cannot take")

        # An activity is critical if it ends the project, or a critical one starts as it ends.
        completion = finish.max(axis=1)
        should_be_critical = finish == completion[:, None]
        has_no_slack = start[:, self.later] == finish[:, self.earlier]
        leads_to_critical = has_no_slack & (critical[:, self.later] == 1)
        should_be_critical.ravel()[earlier_cells[leads_to_critical]] = True
        fault = "ends with the wrong criticality"
        self.forbid(self.paths, critical != should_be_critical, finish, fault)
        self.times_critical += critical.sum(axis=0)
        self.add_completions(completion)

    def as_grids(self, table: Floats) -> Floats:
        """Return the starts, the finishes and the critical marks, if the records fill a grid."""
        records, size = as_columns(ActivityRecord, table), len(self.names)
        projects = math.ceil(len(table) / size)
        row = np.arange(len(table)) // size
        stray = records.project != self.projects_seen + 1 + row
        stray |= outside(records.activity, 0, size - 1)
        self.once.forbid(
            stray, lambda i: f"project {records.project[i]:.0f} has a record out of place"
        )
        if self.once.violation:
            raise Malformed
        cells = (row * size + records.activity).astype(np.intp)
        counts = np.bincount(cells, minlength=projects * size)
        self.once.forbid(counts != 1, lambda i: f"{self.describe(i)} has {counts[i]} records")
        if self.once.violation:
            raise Malformed
        grids = np.empty((3, projects * size))
        grids[:, cells] = records.start, records.finish, records.critical
        return grids.reshape(3, projects, size)

    def describe(self, cell: int) -> str:
        row, activity = divmod(cell, len(self.names))
        return f"activity {self.names[activity]} of project {self.projects_seen + row + 1}"

    def forbid(self, invariant: TrackedInvariant, broken: Bools, times: Floats, fault: str) -> None:
        invariant.forbid(broken, lambda i: f"{self.describe(i)} {fault}, at time {times.flat[i]}")

    def add_completions(self, completion: Floats) -> None:
        """Pool these completion times' mean and squared deviations with the earlier ones'."""
        if not self.projects_seen:
            self.origin = float(completion[0])
        values, count = completion - self.origin, len(completion)
        gap = float(values.mean()) - self.mean
        weight = count / (self.projects_seen + count)
        within = float(values.var()) * count
        between = gap * gap * self.projects_seen * weight
        self.squared_deviations += within + between
        self.mean += gap * weight
        self.projects_seen += count

    def conclude(self, metrics: Metrics) -> None:
        if self.projects_seen != self.projects:
            self.once.fail(
                f"there are records of {self.projects_seen} projects, not {self.projects}"
            )
            return
        expected = {}
        for name, count in zip(self.names, self.times_critical.tolist(), strict=True):
            expected[f"activity.{name}.criticality"] = count / self.projects
        expected["completion_time"] = self.origin + self.mean
        expected["completion_variance"] = self.squared_deviations / self.projects
        self.averages.match(metrics, expected)
