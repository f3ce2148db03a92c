"""`verify` claims only what it checked, and the built-in scenarios leave nothing unchecked."""

import json
import typing
from math import inf

import pytest
from pydantic import BaseModel

import crosscheck
from crosscheck.logs.keys import LogKeys
from crosscheck.models import MODELS
from crosscheck.models.base.keys import Scenario
from crosscheck.scenarios.loading import load_model
from events.lists import new_list

BUILT_IN = list(crosscheck.builtin_scenarios())
QUIET = {"model": "queue", "arrivals": "constant(2)", "service": "constant(1)", "close_at": 20}


def idle(result):
    return {check.name for check in result.invariants if not check.exercised}


def test_an_invariant_that_nothing_tested_is_not_exercised(cli, tmp_path):
    result = crosscheck.verify(QUIET, capacity=3, patience="constant(9)", theory=False)
    assert result.ok
    assert idle(result) == {
        "simultaneous events keep their order",
        "capacity holds",
        "no job is turned away without cause",
        "jobs wait as long as their patience allows",
        "no server is idle beside a waiting job",
        "jobs are served in the order of the discipline",
    }
    assert "capacity holds" in str(result).partition("Not exercised: ")[2]
    assert "capacity holds" not in str(result).partition("Not exercised: ")[0]
    done = cli("verify", "mm1", "--no-theory", "--json", "--set=capacity=999", "--set=close_at=50")
    by_name = {check["name"]: check for check in json.loads(done.stdout)["invariants"]}
    assert not by_name["capacity holds"]["exercised"]


def test_a_run_with_no_records_exercises_no_invariant_of_records():
    result = crosscheck.verify(QUIET, close_at=1, theory=False)
    assert "Invariants: not exercised" in str(result)


def audited(name):
    """Return the checker of the start of a built-in scenario, and the run's metrics."""
    model, rows = load_model(name).shortened(3000).in_floats(), []
    checker, run = (
        model.invariant_checker(),
        model.event_twin(model.streams(), rows.append, new_list()),
    )
    while not run.over:
        run.advance(inf, 10_000)
    checker.check(rows, run)
    return checker, model.metrics(run.totals())


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_metric_is_audited(name):
    checker, metrics = audited(name)
    assert all(verdict.holds for verdict in checker.verdicts(metrics))
    # Each is made wrong, and must be named by some invariant.
    wrong = {key: (value or 0) * 1.001 + 0.001 for key, value in metrics.items()}
    named = []
    for invariant in checker.invariants:
        invariant.fail = lambda detail: named.append(detail.partition(" is reported as ")[0])
    checker.verdicts(wrong)
    assert set(metrics) - set(named) == set()


def test_the_built_in_scenarios_exercise_every_invariant():
    listed, exercised = set(), set()
    for name in BUILT_IN:
        checker, metrics = audited(name)
        listed |= {verdict.name for verdict in checker.verdicts(metrics)}
        exercised |= {verdict.name for verdict in checker.verdicts(metrics) if verdict.exercised}
    assert listed == exercised


def test_a_copy_of_a_built_in_scenario_finds_its_log(tmp_path):
    (tmp_path / "mine.toml").write_text(crosscheck.builtin_scenarios()["help_desk"], "utf-8")
    assert crosscheck.run(tmp_path / "mine.toml").metrics["arrivals"] == 60


def offered(annotation, key=None, seen=None):
    """Yield every key that a schema has at any level, and each (key, choice)."""
    seen = set() if seen is None else seen
    if typing.get_origin(annotation) is typing.Literal:
        yield from ((key, choice) for choice in typing.get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation not in seen:
            seen.add(annotation)
            for name, field in annotation.model_fields.items():
                yield name
                yield from offered(field.annotation, name, seen)
    else:
        for part in typing.get_args(annotation):
            yield from offered(part, key, seen)


def used(value):
    if isinstance(value, BaseModel):
        for key, part in value:
            if key in value.model_fields_set:
                yield key
            if isinstance(part, str):
                yield key, part
            yield from used(part)
    elif isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from used(part)


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"queue"}))
def test_the_built_in_scenarios_use_every_key_and_choice(model):
    alike = {model, "queue"} if model == "network" else {model}
    scenarios = [crosscheck.load(name) for name in BUILT_IN]
    found = {each for s in scenarios if s.model in alike for each in used(s)}
    found |= {each for s in scenarios for each in used(s)} & set(offered(Scenario))
    # How a log is read is settled before any twin runs, so `verify` could show nothing of it.
    found |= set(offered(LogKeys)) - {"trace"}
    assert {each for name in alike for each in offered(MODELS[name].schema)} - found == set()
