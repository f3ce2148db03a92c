import pytest

from crosscheck.studies.experiments import scheduling
from crosscheck.studies.experiments.scenarios import ScenarioSubject


@pytest.fixture
def queue():
    """A short M/M/2 queue."""
    return {
        "model": "queue",
        "arrivals": "exponential(rate=1.5)",
        "service": "exponential(mean=1)",
        "servers": 2,
        "close_after": 60,
    }


@pytest.fixture
def counting():
    """Make a twin whose metrics in replication r are `metrics(r)`. It needs workers=1."""

    def make(metrics):
        calls = {}

        def twin(streams, record, **keys):
            point = tuple(keys.items())
            calls[point] = calls.get(point, -1) + 1
            return metrics(calls[point], **keys)

        return twin

    return make


@pytest.fixture
def rows_run(monkeypatch):
    """Cut the work into chunks of three, and list how many replications are really run."""
    counts, simulate = [], ScenarioSubject.simulate

    def counted(subject, first, count, on_progress=None):
        counts.append(count)
        return simulate(subject, first, count, on_progress)

    monkeypatch.setattr(
        scheduling.Schedule, "chunk_size", lambda self, point: (self.plan.batches or 3, 1)
    )
    monkeypatch.setattr(ScenarioSubject, "simulate", counted)
    return counts
