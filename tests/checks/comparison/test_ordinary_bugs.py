"""The causes that are named against a scenario, on a sample of the benchmark's bugs."""

import runpy
from pathlib import Path

import pytest

import crosscheck
from crosscheck.checks.comparison import evidence
from crosscheck.checks.comparison.variants import search

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "causes.py"))
MODELS = BENCHMARK["MODELS"]


@pytest.mark.parametrize("model", MODELS)
def test_the_right_models_pass(model, tmp_path):
    twin = BENCHMARK["build_model"](MODELS[model]["code"], [], tmp_path)
    crosscheck.assert_identical(twin, MODELS[model]["scenario"], seed=2)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("model", "bug"),
    [
        ("desk", "last in, first out"),
        ("desk", "capacity counts the queue"),
        ("desk", "rate for mean"),
        ("desk", "start read too soon"),
        ("desk", "the door waits for the customer"),
        ("desk", "the wrong average"),
        ("calls", "the request is not cancelled"),
        ("calls", "service drawn at its start"),
        ("triage", "priorities reversed"),
        ("line", "a new number for each test"),
        ("stock", "<= for <"),
        ("stock", "lost sales"),
    ],
)
def test_the_cause_is_named(model, bug, tmp_path):
    verdict, text = BENCHMARK["judge_diagnosis"](model, bug, 1, tmp_path)
    assert verdict == "right", text


def divergence(tmp_path, model, *edits, **keys):
    twin = BENCHMARK["build_model"](model["code"], list(edits), tmp_path)
    return crosscheck.compare(twin, model["scenario"], seed=1, **keys).divergence


def diagnosis(tmp_path, model, *edits, **keys):
    found = divergence(tmp_path, model, *edits, **keys)
    return " ".join(cause.text for cause in found.causes)


def bug(model, name):
    return MODELS[model]["bugs"][name][:-1]


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("model", "name", "words"),
    [
        ("desk", "longest job first", "the earliest time that differs is the start of job"),
        ("desk", "one stream for both", "never draws from 'service'"),
        ("calls", "& for |", "the arrival plus value 1 of 'patience'"),
        ("line", "rework only once", "the earliest time that differs"),
        ("project", "a link too many", "also the finish of project 1, activity dig"),
    ],
)
def test_what_no_change_imitates_is_only_observed(model, name, words, tmp_path):
    found = divergence(tmp_path, MODELS[model], *bug(model, name))
    assert found.causes == []
    assert words in found.to_dict()["observations"][0]


def test_two_changes_that_fit_are_both_named(tmp_path):
    """Of two delays in a row, either may be the one that is 2 too long."""
    steps = "if waiting(nurse) >= limit: reject()\nwith hold(nurse):\n    delay(care())\n"
    keys = {"pathways.stay.steps": steps + "delay(0.25)\ndelay(0.75)"}
    text = diagnosis(tmp_path, WARD, "timeout(1)", "timeout(3)", **keys)
    assert "`delay(2.25)`" in text
    assert "cannot tell this from the scenario with stay's line 5" in text


def test_other_seeds_rule_out_a_change_that_fits_by_chance(tmp_path):
    """One run so short draws too few numbers to tell 0.55 from the thresholds near it."""
    edits = ">= 0.3", ">= 0.55", "1500", "40", "entered >= 200", "True"
    text = diagnosis(tmp_path, MODELS["oven"], *edits, close_at=40, warmup=None)
    assert "feedback = 0.55" in text


def test_a_run_too_short_to_tell_has_no_cause():
    def slow(streams, record):
        record(job=1, arrival=1.0, departure=5.0)

    scenario = {"model": "queue", "arrivals": "sequence(1)", "service": 2}
    found = crosscheck.compare(slow, scenario).divergence
    assert found.causes == []
    assert "may fit by chance" in found.observations[0]


def test_a_run_that_is_not_followed_to_its_end_has_no_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_RECORDS", 100)
    found = divergence(tmp_path, MODELS["desk"], *bug("desk", "a server more"))
    assert found.causes == []
    assert "over the first 101 records" in found.observations[0]


def test_the_effort_is_bounded_by_a_count(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIALS", 1)
    assert diagnosis(tmp_path, MODELS["desk"], *bug("desk", "a server more")) == ""


def test_a_change_whose_records_fall_in_one_instant_must_still_match(tmp_path):
    """With every time taken as 0, a run's first instant outlasts the sample."""
    edits = "timeout(work)", "timeout(work**0.5)", "1500:", "1e9:"
    keys = {"close_at": None, "close_after": 2100, "capacity": None}
    edits += ">= 6", ">= 6000", "itertools.count(1)", "range(1, 2101)"
    assert divergence(tmp_path, MODELS["desk"], *edits, **keys).causes == []


def test_a_statistic_is_explained_when_unfinished_visits_are_left_out(tmp_path):
    edits = "env.run()", "env.run(20)\n    return {'completed': 0}"
    text = diagnosis(tmp_path, MODELS["calls"], *edits, close_after=None, stop_at=20)
    assert "look at how completed is worked out" in text


def test_another_order_of_service_is_not_taken_for_wrong_recording(tmp_path):
    edits = bug("desk", "last in, first out")
    edits += '        work = streams["service"].draw()\n', ""
    edits += "timeout(work)", 'timeout(streams["service"].draw())'
    assert diagnosis(tmp_path, MODELS["desk"], *edits) == ""


def test_rounding_after_a_preemption(tmp_path):
    edits = "due = env.now + left", "began = env.now", "= due - env.now", "-= env.now - began"
    text = diagnosis(tmp_path, MODELS["triage"], *edits)
    assert "due - now" in text
    assert "Up to rounding, they agree on all" in text


WARD = {
    "scenario": {
        "model": "pathways",
        "close_after": 150,
        "variables": {"limit": 2},
        "inputs": {"care": "exponential(mean=2)"},
        "resources": {"nurse": {}},
        "pathways": {
            "stay": {
                "arrivals": "exponential(mean=3)",
                "steps": "if waiting(nurse) >= limit: reject()\n"
                "with hold(nurse):\n    delay(care())\ndelay(1)",
            }
        },
    },
    "code": """
def model(streams, record):
    env = simpy.Environment()
    nurse = simpy.Resource(env)

    def stay(job):
        arrival = env.now
        if len(nurse.queue) >= 2:
            return
        with nurse.request() as turn:
            yield turn
            yield env.timeout(streams["care"].draw())
        yield env.timeout(1)
        record(job=job, arrival=arrival, departure=env.now)

    def door():
        for job in range(1, 151):
            yield env.timeout(streams["arrivals"].draw())
            env.process(stay(job))

    env.process(door())
    env.run()
""",
}
EARLY = ["arrival = env.now", "arrival, care = env.now, streams['care'].draw()"]


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([">= 2", "> 2"], "variables.limit = 3"),
        (["timeout(1)", "timeout(6)"], "line 4, `delay(1)`, read as `delay(6)`"),
        (["yield env.timeout(1)", "    yield env.timeout(1)"], "inside the block above it"),
        (
            ['    yield env.timeout(streams["care', 'yield env.timeout(streams["care'],
            "nobody waits",
        ),
        (["arrival=arrival", "arrival=job"], "arrival holds the job"),
        (["env.process(stay", "yield env.process(stay"], "so the source waits"),
        ([*EARLY, 'streams["care"].draw()', "care"], "draws one for every arrival"),
    ],
)
def test_the_cause_is_named_against_a_pathway(edits, words, tmp_path):
    assert words in diagnosis(tmp_path, WARD, *edits)


@pytest.mark.compiled
def test_steps_that_are_changed_into_an_endless_loop_are_given_up(tmp_path):
    steps = "n = 0\nwhile n < 2:\n    delay(1)\n    n += 1"
    keys = {"pathways.stay.steps": steps, "close_after": 3}
    found = divergence(tmp_path, WARD, **keys)
    assert (found.index, found.fields) == (0, ["departure"])
    expected = found.second.record
    assert expected["departure"] == pytest.approx(expected["arrival"] + 2)  # two delays of 1
    assert found.causes == []
    assert "No cause is confirmed." in str(found)
