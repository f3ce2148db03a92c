"""The causes that are named against a scenario, on a sample of the benchmark's bugs."""

import runpy
from pathlib import Path

import pytest

import crosscheck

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
        ("desk", "one stream for both"),
        ("desk", "start read too soon"),
        ("desk", "longest job first"),
        ("desk", "the door waits for the customer"),
        ("desk", "the wrong average"),
        ("calls", "the request is not cancelled"),
        ("calls", "service drawn at its start"),
        ("calls", "patience runs on in service"),
        ("triage", "priorities reversed"),
        ("line", "rework only once"),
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


NO_JOB = ["job=job, ", ""]
ON_ORDER = ["ordered=ordered, level=level", "level=level, on_order=on_order"]


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("model", "edits", "words"),
    [
        ("desk", bug("desk", "a queue for each server"), "2 servers are in 2 resources"),
        ("desk", bug("desk", "longest job first") + NO_JOB, "order of the discipline"),
        ("calls", bug("calls", "& for |"), "value number 1 of 'patience' after it arrives"),
        ("calls", ['"patience"].draw()', '"patience"].draw() + 1e6'], "too large to matter"),
        ("triage", ['    env.process(door("urgent", 0))\n', ""], "never started"),
        ("triage", ["left = due - env.now", "return"], "It is preempted at"),
        ("line", bug("line", "stations in parallel"), "two visits overlap"),
        ("line", bug("line", "the wrong station"), "share a resource"),
        ("repair", bug("repair", "each fails once") + NO_JOB, "Only 6 values of 'think'"),
        ("stock", ["on_order += amount", "pass", *ON_ORDER], "Or else it breaks"),
        ("stock", bug("stock", "a fixed order") + ON_ORDER, 'policy": at time 5.0'),
    ],
)
def test_the_evidence_is_given(model, edits, words, tmp_path):
    assert words in diagnosis(tmp_path, MODELS[model], *edits)


def test_a_change_whose_records_fall_in_one_instant_must_still_match(tmp_path):
    """With every time taken as 0, a run's first instant outlasts the sample."""
    edits = "timeout(work)", "timeout(work**0.5)", "1500:", "1e9:"
    keys = {"close_at": None, "close_after": 2100, "capacity": None}
    edits += ">= 6", ">= 6000", "itertools.count(1)", "range(1, 2101)"
    (cause,) = divergence(tmp_path, MODELS["desk"], *edits, **keys).causes
    assert cause.kind == "rule"
    assert cause.text.startswith('model breaks the rule "no work is lost or gained": job 1 starts')
    assert "identical" not in cause.text


def test_a_statistic_is_explained_when_unfinished_visits_are_left_out(tmp_path):
    edits = "env.run()", "env.run(20)\n    return {'completed': 0}"
    text = diagnosis(tmp_path, MODELS["calls"], *edits, close_after=None, stop_at=20)
    assert "look at how completed is worked out" in text


def test_another_order_of_service_is_not_taken_for_wrong_recording(tmp_path):
    edits = bug("desk", "last in, first out")
    edits += '        work = streams["service"].draw()\n', ""
    edits += "timeout(work)", 'timeout(streams["service"].draw())'
    assert "order of the discipline" in diagnosis(tmp_path, MODELS["desk"], *edits)


def test_a_warm_up_that_goes_by_departure(tmp_path):
    edits = "waits.append", "env.now >= 14.5 and waits.append"
    text = diagnosis(tmp_path, MODELS["desk"], *edits, warmup=14.5)
    assert "whose departure is after the warm-up" in text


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
        ([*EARLY, 'streams["care"].draw()', "care"], "'care' is drawn for every job"),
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
    assert "No likely cause stands out." in str(found)
