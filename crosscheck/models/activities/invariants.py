"""The invariants of the stochastic activity network."""

from __future__ import annotations

from typing import Any

import numpy as np

from crosscheck.models.activities.keys import ActivitiesScenario, ActivityRecord
from crosscheck.models.base.invariants import (
    Bools,
    Floats,
    InvariantChecker,
    Malformed,
    TrackedInvariant,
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

        arcs = [(one, later) for later, earlier in enumerate(after) for one in earlier]
        self.earlier, self.later = np.array(arcs, dtype=np.intp).reshape(-1, 2).T
        self.precedence.note_cases(bool(arcs))
        durations = [activity.duration for activity in scenario.activities.values()]
        self.low, self.high = np.array([(d.low, d.high) for d in durations], dtype=np.float64).T
        self.done = 0
        self.critical = np.zeros(len(self.names))
        self.origin = 0.0  # the first completion time, from which the others are measured
        self.mean = self.squares = 0.0

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        start, finish, critical = self.grids(table)
        offsets = np.arange(len(start))[:, None] * len(self.names)
        ready = np.zeros(start.shape)
        np.maximum.at(
            ready.ravel(), (offsets + self.later).ravel(), finish[:, self.earlier].ravel()
        )
        self.forbid(self.precedence, start != ready, start, "starts too early or too late")
        impossible = ~((finish >= start + self.low) & (finish <= start + self.high))
        self.forbid(self.durations, impossible, finish, "ends after a time that it cannot take")

        completion = finish.max(axis=1)
        decisive = finish == completion[:, None]
        tight = (critical[:, self.later] == 1) & (start[:, self.later] == finish[:, self.earlier])
        decisive.ravel()[(offsets + self.earlier)[tight]] = True
        self.forbid(self.paths, critical != decisive, finish, "ends with the wrong criticality")
        self.critical += critical.sum(axis=0)
        self.add(completion)

    def grids(self, table: Floats) -> Floats:
        """Return the starts, the finishes and the critical marks."""
        size = len(self.names)
        count = -(-len(table) // size)
        project, activity = table[:, 0], table[:, 1]
        stray = (project != self.done + 1 + np.arange(len(table)) // size) | outside(
            activity, 0, size - 1
        )
        self.once.forbid(stray, lambda i: f"project {project[i]:.0f} has a record out of place")
        if not self.once.violation:
            cells = ((project - self.done - 1) * size + activity).astype(np.intp)
            times = np.bincount(cells, minlength=count * size)
            self.once.forbid(times != 1, lambda i: f"{self.name(i)} has {times[i]} records")
        if self.once.violation:
            raise Malformed
        grids = np.empty((3, count * size))
        grids[:, cells] = table[:, 2:].T
        return grids.reshape(3, count, size)

    def name(self, cell: int) -> str:
        project, activity = divmod(cell, len(self.names))
        return f"activity {self.names[activity]} of project {self.done + project + 1}"

    def forbid(self, law: TrackedInvariant, broken: Bools, times: Floats, fault: str) -> None:
        law.forbid(broken, lambda i: f"{self.name(i)} {fault}, at time {times.flat[i]}")

    def add(self, completion: Floats) -> None:
        """Pool these completion times' mean and squared deviations with the earlier ones'."""
        if not self.done:
            self.origin = float(completion[0])
        values, count = completion - self.origin, len(completion)
        gap = float(values.mean()) - self.mean
        weight = count / (self.done + count)
        self.squares += float(values.var()) * count + gap * gap * self.done * weight
        self.mean += gap * weight
        self.done += count

    def conclude(self, metrics: Metrics) -> None:
        if self.done != self.projects:
            self.once.fail(f"there are records of {self.done} projects, not {self.projects}")
            return
        shares = zip(self.names, (self.critical / self.done).tolist(), strict=True)
        expected = {f"activity.{name}.criticality": share for name, share in shares}
        expected["completion_time"] = self.origin + self.mean
        expected["completion_variance"] = self.squares / self.done
        self.averages.match(metrics, expected)
