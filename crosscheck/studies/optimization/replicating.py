"""The replications of one scenario, to which more can be added."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from crosscheck.statistics.estimates import Estimate
from crosscheck.statistics.histograms import Floats
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.experiments.sums import ExperimentSums

CHUNK_SIZE = 256  # replications at once, between which progress is shown


class Replications:
    """Runs a subject as far as it is asked to. Of the metrics to `keep` it keeps every value."""

    def __init__(
        self, subject: ScenarioSubject, keep: Callable[[str], bool], on_work: Callable[[], None]
    ) -> None:
        self.subject = subject
        self.keep = keep
        self.on_work = on_work
        self.sums = ExperimentSums(subject.plan, [subject.groups], 0)
        self.values: dict[str, Floats] = {}
        self.estimates: dict[str, Estimate] = {}

    @property
    def count(self) -> int:
        return self.sums.baseline.rows_done

    def extend_to(self, count: int) -> None:
        if self.count >= count:
            return
        if self.subject.auto_warmup and not self.count:
            self.subject.prepare(0)
        while self.count < count:
            size = min(count - self.count, CHUNK_SIZE)
            chunk = self.subject.simulate(self.count, size, lambda _: self.on_work())
            self.sums.add(0, chunk)
            for name, column in zip(chunk.names, chunk.rows.T, strict=True):
                if self.keep(name):
                    self.values[name] = np.append(self.values.get(name, []), column)
            self.on_work()
        self.sums.baseline.update_percentiles()
        self.estimates = self.sums.baseline.estimates({})


def with_keys(subject: ScenarioSubject, **keys: Any) -> ScenarioSubject:
    """Return a subject that has the same random numbers and warm-up, but for these keys."""
    other = copy.copy(subject)
    other.model = subject.model.changed(**keys)
    other.scenario = other.model.scenario
    other.auto_warmup = False
    return other
