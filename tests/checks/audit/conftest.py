import random
from textwrap import dedent

import numpy as np
import pytest

from crosscheck.checks.audit.faults import find_faults
from crosscheck.checks.audit.randomness import find_same_numbers
from crosscheck.scripts.rng_tracker import RngTracker
from crosscheck.scripts.watcher import Watcher

# A model adds `visit`, and may replace any of this. Arrivals keep a desk about half busy.
HEAD = """\
import random
import numpy as np
import simpy
random.seed(1)
env = simpy.Environment()
gap = lambda: random.expovariate(0.5)
work = lambda: random.expovariate(1)
def door(visit, count=10**9):
    for _ in range(count):
        yield env.timeout(gap())
        env.process(visit())
"""
TAIL = """
env.process(door(visit))
env.run(until=600)
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Save a script in the current folder, with a door and a run unless it has its own run."""
    monkeypatch.chdir(tmp_path)

    def save(text, name="model.py"):
        ending = "" if ".run(" in text or ".step(" in text else TAIL
        (tmp_path / name).write_text(HEAD + dedent(text) + ending, "utf-8")
        return name

    return save


@pytest.fixture
def watched(model, tmp_path):
    """Run a script once, in this process, and return its histories and the findings of one run."""

    def watch(text):
        path = tmp_path / model(text)
        watcher = Watcher(RngTracker(7))
        with watcher.watching():
            exec(compile(path.read_text("utf-8"), str(path), "exec"), {})
            histories = watcher.histories()
        return histories, find_faults(histories) + find_same_numbers(histories)

    states = random.getstate(), np.random.get_state()
    yield watch
    random.setstate(states[0])
    np.random.set_state(states[1])
