"""Each analysis gives the answer worked out on paper, and "unknown" for a step new to it."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest

from crosscheck.errors import NoFormula
from crosscheck.language.deadlock import DeadlockAnalysis, Wait
from crosscheck.language.decimals import find_decimals
from crosscheck.language.exactness import Loss
from crosscheck.language.loads import least_loads
from crosscheck.language.routes import route_of
from events.pathways import nodes


@dataclass(frozen=True, eq=False)
class Teleport(nodes.Step):
    """A step that no analysis has heard of."""


def with_new_step(program, after):
    first, *others = program.pathways
    steps = (*first.steps[:after], Teleport(nodes.Position(9, 0, 9, 1)), *first.steps[after:])
    return replace(program, pathways=[replace(first, steps=steps), *others])


def test_decimals_are_unknown_with_a_new_step(program):
    known = program(stay="x = 0.1\ndelay(x + 0.25)")
    found = find_decimals(known, {}, [])
    assert found.operator_grids == [{(2, 6, 2, 14): 20}]
    assert [time.values.resolution for time in found.times] == [Fraction(1, 20)]
    found = find_decimals(with_new_step(known, 1), {}, [])
    assert (found.operator_grids, found.times) == ([{}], None)


def test_deadlock_is_unknown_with_a_new_step(program):
    known = program(stay="take(blood, 1)")
    waits = Counter([Wait(0, 1, "take", 0, 0, ())])
    assert DeadlockAnalysis(known).stuck_for_ever(waits, [0], []) == set(waits)
    assert DeadlockAnalysis(with_new_step(known, 0)).stuck_for_ever(waits, [0], []) is None


def test_a_route_is_unknown_with_a_new_step(program):
    known = program(stay="with hold(bed): delay(visit())")
    assert [visit.service.mean for visit in route_of(known, known.pathways[0]).visits] == [2]
    unknown = with_new_step(known, 1)
    with pytest.raises(NoFormula, match="line 9: no formula here takes account of this step"):
        route_of(unknown, unknown.pathways[0])


def test_loads_count_nothing_that_a_new_step_could_change(program):
    steps = """
with hold(bed): delay(rate * 8)
with hold(bed, units=2): delay(3)
with hold(nurse): delay(visit())
"""
    known = program(stay=steps)
    assert least_loads(known, {0: 2.0}) == {"bed": 5.0, "nurse": 2.0}
    assert least_loads(with_new_step(known, 2), {0: 2.0}) == {"bed": 3.0, "nurse": 0.0}


LOADS = {  # on the four beds, of one job in a unit of time
    "if roll() < 0.25:\n with hold(bed): delay(16)\nelse:\n with hold(bed): delay(8)": 2.5,
    "with hold(bed):\n delay(1)\n with hold(nurse): delay(7)": 2,
    "with hold(bed):\n if roll() < 0.5: delay(8)\n else: delay(4)": 1.5,
    "with hold(bed, patience=1): delay(8)": 0,
    "with hold(bed, unless=calls): delay(8)": 0,
    "with hold(bed): release(bed); delay(8); seize(bed)": 0,
    "if calls > 5: reject()\nwith hold(bed): delay(8)": 0,
    "seize(nurse, patience=1); release(nurse)\nwith hold(bed): delay(8)": 0,
    "rate = 0\nwith hold(bed): delay(rate * 8)": 0,
}


@pytest.mark.parametrize("steps", LOADS)
def test_the_least_load(program, steps):
    assert least_loads(program(stay=steps), {0: 1.0})["bed"] == LOADS[steps]


TIMES = {  # the resolution of the last delay; None if it has none
    "x = 0.1; x = 2; delay(x)": 2,
    "x = 10; x *= 0.15; x /= 7; delay(x)": Fraction(3, 14),
    "x = 6\nif job: x = 4\ndelay(x)": 2,
    "x = 0.1\nif job: x = 4\nelse: x = 6\ndelay(x)": 2,
    "x = 6\nif job: x = 0.1\nelse: delay(x)": 6,
    "x = 6\nwhile job:\n delay(x)\n x = 4": 2,
    "x = 6\nwhile job:\n x = 9\n if job: break\n x = 12\nelse: x = 18\ndelay(x)": 3,
    "for i in range(3):\n x = 1\n x *= 0.9\n delay(x)": Fraction(9, 10),
    "for i in range(3): delay(i / 3)": Fraction(1, 3),
    "x = 1\nwhile job: x *= 0.9\ndelay(x)": None,
    "rate *= 0.9; delay(rate)": None,
    "delay(1 / job)": None,
}


@pytest.mark.parametrize("steps", TIMES)
def test_a_name_has_the_values_of_the_assignments_that_reach_it(program, steps):
    values = find_decimals(program(stay=steps), {}, []).times[-1].values
    assert values.resolution == TIMES[steps]
    assert (values.loss is Loss.NONE) == (TIMES[steps] is not None)


def test_a_name_reaches_another_pathway_only_as_it_is_when_a_job_is_started(program):
    pathways = {
        "last": "delay(x)",
        "middle": "together(last)",
        "first": "x = 0.6; start(middle); x = 0.9; start(last); x = 0.01",
        "stranger": "x = 0.07; delay(x)",
    }
    times = find_decimals(program(**pathways), {}, []).times
    assert [time.values.resolution for time in times] == [Fraction(3, 10), Fraction(7, 100)]


def waits_in(step, index=-1, held=(), timed=0, pathway=0):
    return Wait(pathway, 1, step, index, timed, held)


NURSE, BED = 0, 1
HELP = [  # a pathway's steps, where its job waits, the steps of a helper, and whether that helps
    ("take(blood, 1)", waits_in("take", 0), "put(blood, 1)", True),
    ("take(blood, 1)", waits_in("take", 0), "take(blood, 1)", False),
    ("put(blood, 1)", waits_in("put", 0), "take(blood, 1)", True),
    ("put(blood, 1)", waits_in("put", 0), "start(stay)", False),
    ("wait_until(calls)", waits_in("wait_until"), "calls = 1", True),
    ("wait_until(calls)", waits_in("wait_until"), "rate = 1", False),
    ("wait_until(calls); calls = 0", waits_in("wait_until"), "start(stay)", True),
    ("wait_until(level(blood))", waits_in("wait_until"), "put(blood, 1)", True),
    ("wait_until(not level(blood))", waits_in("wait_until"), "take(blood, 1)", True),
    ("wait_until(busy(bed))", waits_in("wait_until"), "seize(bed)", True),
    ("wait_until(busy(bed))", waits_in("wait_until"), "seize(nurse)", False),
    ("seize(bed)", waits_in("seize", BED), "with hold(bed): pass", False),
    ("seize(bed, unless=calls)", waits_in("seize", BED), "calls = 1", True),
]


@pytest.mark.parametrize(("steps", "wait", "helper", "helps"), HELP)
def test_what_a_new_job_can_do_for_one_that_waits(program, steps, wait, helper, helps):
    analysis = DeadlockAnalysis(program(stay=steps, helper=helper))
    assert analysis.stuck_for_ever(Counter([wait]), [1], []) == (set() if helps else {wait})


def test_a_job_that_goes_on_frees_what_it_holds_and_ends_a_together(program):
    analysis = DeadlockAnalysis(
        program(stay="with hold(nurse), hold(bed): pass", parent="together(stay)")
    )
    for_nurse = waits_in("seize", NURSE)
    for_bed = waits_in("seize", BED, held=((NURSE, 2),))
    parent = waits_in("together", pathway=1)
    in_bed = waits_in("delay", held=((BED, 4),), timed=1)
    in_bed_for_nurse = waits_in("seize", NURSE, held=((BED, 4),))

    def stuck(*waits, rostered=()):
        return analysis.stuck_for_ever(Counter(waits), [], rostered)

    assert stuck(for_nurse, for_bed, parent, in_bed) == set()
    deadlock = {for_nurse, for_bed, parent, in_bed_for_nurse}
    assert stuck(*deadlock) == stuck(*deadlock, rostered=[NURSE, BED]) == deadlock
    assert stuck(for_nurse, rostered=[NURSE]) == set()
