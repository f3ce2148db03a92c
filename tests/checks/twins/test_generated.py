"""Generated scenarios, with every feature mixed, must give identical twins and keep all invariants.

CROSSCHECK_SCENARIOS sets how many are generated, and CROSSCHECK_SCENARIO_SEED which.
"""

import os
import signal
from collections import Counter
from math import inf

import pytest
from hypothesis import HealthCheck, given, note, seed, settings
from hypothesis import strategies as st
from writers.scenarios import SHARES, scenarios

import crosscheck
from crosscheck.errors import Halted, InputError
from crosscheck.scenarios.loading import load_model
from events.lists import LISTS

SCENARIOS = int(os.environ.get("CROSSCHECK_SCENARIOS", "160"))
SEED = int(os.environ.get("CROSSCHECK_SCENARIO_SEED", "1"))
HANG = 60  # seconds of processor time, for scenarios that take milliseconds


def audited_in_slices(scenario, events):
    """Return the verdicts of an audit that is cut after every few events, in mid-instant too."""
    model, rows = load_model(scenario), []
    checker = model.invariant_checker()
    checker.rows_to_gather = lambda: 0
    run = model.checked_twin(model.streams(), rows.append, LISTS["heap"]())
    for budget in [events] * 6:
        if not run.over:
            run.advance(inf, budget)
            checker.check(rows, run)
            rows.clear()
    while not run.over:
        run.advance(inf, 1000)
        checker.check(rows, run)
        rows.clear()
    return checker.verdicts(model.metrics(run.totals()))


def outcome(scenario, event_list, events):
    """Check one scenario, and say whether it was run, halted or refused."""
    try:
        result = crosscheck.verify(scenario, theory=False, event_list=event_list)
    except Halted:  # only when both twins halt alike
        return "halted"
    except InputError:
        return "refused"
    assert result.ok, str(result)
    assert len(result.invariants) >= 5
    assert audited_in_slices(scenario, events) == result.invariants[:-1]  # but for draws
    return "run"


@pytest.fixture
def watchdog():
    """Return a function that gives one scenario its time, so that a hang fails the test."""
    if not hasattr(signal, "setitimer"):
        yield lambda: None
        return
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("the run hangs"))
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, HANG)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("model", SHARES)
def test_twins_are_identical_and_invariants_hold(model, tmp_path, monkeypatch, watchdog):
    monkeypatch.chdir(tmp_path)
    outcomes = Counter()

    @seed(SEED)
    @settings(
        max_examples=round(SCENARIOS * SHARES[model]),
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(scenarios(model), st.sampled_from(list(LISTS)), st.integers(1, 25))
    def check(written, event_list, events):
        scenario, logs = written
        note(repr(scenario))
        for name, text in logs.items():
            (tmp_path / name).unlink(missing_ok=True)
            (tmp_path / name).write_text(text)
        watchdog()
        outcomes[outcome(scenario, event_list, events)] += 1

    check()
    print(f"\n{model}: {dict(outcomes)}")
    assert outcomes["run"] >= 0.6 * outcomes.total()
