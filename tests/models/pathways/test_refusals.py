"""Mistakes are refused before the run, or halt it, with the place and a remedy."""

import pytest

import crosscheck
from crosscheck import limits

MISTAKES = {
    "with hold(nurce): pass": "there is no resource 'nurce'; did you mean 'nurse'?",
    "seize(blood)": "blood is a stock",
    "start(scna)": "did you mean 'scan'?",
    "start('scan')": "without quotes",
    "delay(vist())": "did you mean 'visit'?",
    "delay(visit)": "draw from it with visit()",
    "delay(visit(mean=3))": "write visit()",
    "delay(min(1))": "min takes two or more numbers",
    "delay(max(1, 2, key=1))": "max takes two or more numbers",
    "delay(abs(1, 2))": "abs takes one number",
    "delay(1, 2)": "too many arguments",
    "together()": "takes the names of pathways",
    "measure(' ', 1)": "from 1 to 100 printable",
    "delay(visit(3))": "write visit()",
    "delay(cals)": "did you mean 'calls'?",
    "total += 1": "declare it under [variables]",
    "seize(nurse, prority=1)": "did you mean 'priority'?",
    "seize(nurse, 1, units=1)": "units is given twice",
    "take(blood)": "the amount is missing",
    "take(blood, 1, patience=2)": "only a seize can give up",
    "start(scan, size=2)": "gets a copy",
    "seize(nurse, patience=None)": "leave the argument out",
    "reject(1)": "too many arguments",
    "reject": "needs brackets",
    "hold(nurse)": "with hold(resource):",
    "with hold(nurse) as turn: pass": "has no `as`",
    "x = 1 + seize(nurse)": "a seize waits",
    "x = not seize(nurse)": "a seize waits",
    "x = delay(1)": "has no value",
    "wait_until(now > 3)": "cannot read now",
    "seize(nurse, unless=visit() > 1)": "cannot draw",
    "yield env.timeout(3)": "need no yield",
    "env.timeout(3)": "delay(t)",
    "delay(exponential(3))": '"exponential(mean=2)"',
    "import os": "import nothing",
    "delay(len(__import__('os').name))": "waiting(resource)",
    "x = [1, 2]": "no lists",
    "x = 'urgent'": "every value is a number",
    "x = 2 ** 3": "no **",
    "x = 1e999": "too large",
    "x = " + "9" * 5000: "too large",
    "now = 3": "cannot be set",
    "for calls in range(2): pass": "not in a variable",
    "for i in range(1, 3): pass": "range(n)",
    "break": "outside any loop",
    "continue": "outside any loop",
    "return 1": "returns nothing",
    "measure(calls, 1)": "text in quotes",
    "measure('a.count', 1)": "no dot",
    "calls + 1": "not used",
    "assert calls": "not part of the steps",
    "if calls = 1: pass": "'=='",
    "  delay(1)": "unexpected indent",
    "delay(1)\0": "null",
    "x = " + "1 + " * 100 + "1": "nested 100 deep",
    "x = " + "-" * 100_000 + "1": "nested 100 deep",
    "x = min(" + "1, " * 200 + "1)": "nested 100 deep",
}


@pytest.mark.parametrize("step", MISTAKES, ids=lambda step: ascii(step[:40]))
def test_a_mistake_is_refused_with_its_pathway_and_line(ward, step):
    with pytest.raises(crosscheck.InputError, match="pathway stay, line 3: ") as refusal:
        crosscheck.load(ward(f"delay(1)\n# then\n{step}\ndelay(1)"))
    assert MISTAKES[step] in str(refusal.value)


HALTS = {
    "seize(nurse)": "ends without releasing the 1 of nurse",
    "release(nurse)": "releases more of nurse than it holds",
    "with hold(nurse): release(nurse)": "releases more of nurse than it holds",
    "delay(x); x = 1": "reads x, which it has not set",
    "seize(nurse, units=3)": "a whole number from 1 to 2",
    "seize(nurse, units=1.5)": "the units of nurse are 1.5",
    "seize(nurse, patience=-1)": "the patience at nurse is -1",
    "seize(nurse, priority=1e308 * 10 * 0)": "not a number",
    "delay(-1)": "the delay is -1",
    "delay(1e308 * 10 * 0)": "the delay is nan",
    "put(blood, -2)": "the amount of blood is -2",
    "x = 1 % calls": "division by zero",
    "for i in range(0.5): pass": "range(0.5)",
    "calls = 1e101": "calls would become 1e+101",
    "measure('cost', -1e101)": "cost is given -1e+101",
    "while True: pass": "time never passes",
    "while True: delay(0)": "time never passes",
    "while True: delay(1e-20)": "time never passes",
}


def test_a_break_after_a_loop_is_outside_it(ward):
    with pytest.raises(crosscheck.InputError, match="line 2: break is outside any loop"):
        crosscheck.load(ward("while calls: pass\nbreak"))


@pytest.fixture
def low_limits(monkeypatch):
    for name, limit in ("TURNS", 50), ("IDLE_EVENTS", 50), ("LATE_EVENTS", 200):
        monkeypatch.setattr(limits, name, limit)


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize("twin", ["events", "processes"])
@pytest.mark.parametrize("step", HALTS)
def test_both_twins_halt_with_the_pathway_the_line_and_the_time(ward, step, twin):
    with pytest.raises(crosscheck.InputError, match=r"stay, line 2: at time 0\.3, ") as halt:
        crosscheck.run(ward(f"delay(0.3)\n{step}", stop_at=9), twin=twin)
    assert HALTS[step] in str(halt.value)


ROSTER = {"nurse": {"shifts": [{"servers": 1, "length": 2}]}}


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(
    ("steps", "keys", "words"),
    [
        ("take(blood, 1)", {}, r"deadlock at time 0.*\n.*1 more job.*waits to take from blood"),
        ("seize(nurse); wait_until(calls)", {"resources": ROSTER}, "still wait after 50 backgr"),
        ("while True: delay(1)", {}, "jobs never end.*give stop_at"),
        ("together(stay)", {"job_limit": 30}, "30 jobs are in the system"),
    ],
)
def test_no_run_hangs(ward, steps, keys, words):
    with pytest.raises(crosscheck.InputError, match=words):
        crosscheck.verify(ward(steps, **keys))
    with pytest.raises(crosscheck.InputError, match=words):
        crosscheck.run(ward(steps, **keys), twin="processes")


def test_a_deadlock_says_who_holds_what_with_the_holders_first(ward):
    steps = "if job == 3: seize(nurse, units=2)\ntake(blood, 1)"
    with pytest.raises(crosscheck.InputError) as halt:
        crosscheck.run(ward(steps), **{"pathways.stay.initial_jobs": 3})
    assert str(halt.value).splitlines()[1:] == [
        "  job 3 of pathway stay, line 2, holds 2 of nurse and waits to take from blood",
        "  job 1 (and 1 more job) of pathway stay, line 2, waits to take from blood",
    ]


def test_jobs_with_many_names_have_a_lower_limit(ward, monkeypatch):
    monkeypatch.setattr(limits, "LOCAL_VALUES", 60)
    with pytest.raises(crosscheck.InputError, match="20 jobs are in the system"):
        crosscheck.run(ward("a = 1; b = 2; c = 3; together(stay)"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pathways.stay.initial_jobs": 0}, "no job ever comes"),
        ({"pathways.stay.background": True}, "stop_at: missing"),
        ({"pathways.stay.arrivals": "constant(1)"}, "would never end"),
        ({"pathways.stay.arrivals": "constant(0)", "close_at": 1}, "takes no time"),
        ({"pathways.stay.batch": 2}, "no arrivals to come in batches"),
        ({"pathways.stay.steps": "#" * 200_001}, "200,000 characters"),
        ({"pathways.sty.initial_jobs": 1}, "did you mean 'stay'"),
        ({"variables.cals": 1}, "did you mean 'calls'"),
        ({"arrivals": "constant(1)"}, r"belongs under a \[pathways.NAME\]"),
        ({"resources": {"nurse": 2}}, "resources.nurse: .* { units = 2 }"),
        ({"resources.nurse.unit": 2}, "did you mean 'units'"),
        ({"inputs": {"delay": 1}}, "already means something"),
        ({"inputs": {"a b": 1}}, "letters, digits and _"),
        ({"inputs.visit": "bernoulli(1.2)"}, "from 0 to 1"),
        ({"stocks.blood": {"level": 3, "capacity": 2}}, "above its capacity"),
        ({"resources.nurse.shifts": [{"servers": 1, "length": 1}]}, "cannot go with shifts"),
    ],
)
def test_keys_that_cannot_run_are_refused(ward, keys, words):
    with pytest.raises(crosscheck.InputError, match=words):
        crosscheck.load(ward("delay(1)"), **keys)


def test_steps_pasted_from_a_page_read_like_typed_ones(ward):
    pasted = "  if job > 1:\r\n  \u00a0\u00a0measure(\u201cx\u201d, \u22123)\u200b\r\n"
    assert crosscheck.run(ward(pasted)).metrics["measure.x"] == -3


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_name_that_only_another_pathway_sets_is_explained(ward, twin):
    scenario = ward("delay(size)")
    scenario["pathways"]["scan"] = {"initial_jobs": 1, "steps": "size = 2"}
    with pytest.raises(crosscheck.InputError, match="pathway scan sets is passed only to the jobs"):
        crosscheck.run(scenario, twin=twin)


def test_a_log_is_not_refused_for_a_name_that_only_an_unrelated_pathway_reads(ward, tmp_path):
    (tmp_path / "log.csv").write_text("arrival,kind,size\n1,urgent,3\n2,routine,5\n")
    scenario = ward("kind = 1; delay(kind)")
    scenario["pathways"]["logged"] = {"trace": str(tmp_path / "log.csv"), "steps": "start(scan)"}
    scenario["pathways"]["scan"] = {"steps": "measure('size', size)"}
    assert crosscheck.run(scenario).metrics["measure.size"] == 4
    scenario["pathways"]["scan"] = {"steps": "measure('kind', kind)"}
    with pytest.raises(crosscheck.InputError, match="urgent"):
        crosscheck.run(scenario)


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_halt_spells_a_name_as_it_was_declared(ward, twin):
    micro = "\u00b5"  # which Python's parser reads as the Greek letter
    scenario = ward(f"seize({micro}, units=2)", resources={micro: {"units": 1}})
    with pytest.raises(crosscheck.InputError, match=f"the units of {micro} are 2"):
        crosscheck.run(scenario, twin=twin)
