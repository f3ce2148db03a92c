"""Both twins are given the same grids, so the results are held against exact fractions.

CROSSCHECK_PROGRAMS sets how many programs of each sort are generated.
"""

import os
import random

import pytest
from writers.sums import Writer, exact_results

import crosscheck

PROGRAMS = int(os.environ.get("CROSSCHECK_PROGRAMS", "150"))


def measured(scenario, twin="events"):
    records = []
    crosscheck.run(scenario, twin=twin, records=records.append)
    return [record["value"] for record in records if record["event"] == "measure"]


@pytest.mark.parametrize("repeats", [False, True], ids=["scaled once", "scaled again and again"])
def test_generated_programs_have_the_results_of_exact_fractions(repeats):
    writer = Writer(random.Random(1), repeats)
    compared = 0
    for number in range(PROGRAMS):
        scenario = writer.scenario()
        expected, values = exact_results(scenario)
        # Two places are left for the operations between one name and the next.
        too_fine = repeats and any(10**4 % value.denominator for value in values)
        if too_fine or max(map(abs, values)) > 10**4:
            continue
        twin = "processes" if number % 5 == 0 else "events"
        assert measured(scenario, twin) == list(map(float, expected)), scenario
        compared += 1
    print(f"\n{compared} of {PROGRAMS} compared")
    assert compared > PROGRAMS / 2


def pathways(variables=None, **steps):
    tables = {name: {"initial_jobs": 1, "steps": text} for name, text in steps.items()}
    return {"model": "pathways", "variables": variables or {}, "pathways": tables}


@pytest.mark.parametrize("twin", ["events", "processes"])
@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("x = 100; x *= 1.1; measure('m', ceil(x))", 110),
        ("v *= 1.1; measure('m', ceil(v))", 110),
        ("x = 100\nfor i in range(2): x *= 1.1\nmeasure('m', ceil(x))", 121),
        ("x = 1; x /= 49; x *= 49; measure('m', floor(x))", 1),
        ("v *= 0.9; v = 123456789; v *= 7; measure('m', v)", 864197523),
        ("measure('m', 1234567.891 * 98765.432)", 121932631087.94391),
    ],
)
def test_a_scaled_number_stays_exact(steps, expected, twin):
    assert measured(pathways({"v": 100}, plan=steps), twin) == [expected]


def test_a_time_that_is_scaled_once_still_ties():
    steps = "t = 1; t *= 0.1\nfor i in range(3): delay(t)\nmeasure('m', now)"
    result = crosscheck.verify(pathways(a=steps, b="delay(0.3)"), theory=False)
    assert result
    assert (result.metrics["measure.m"], result.metrics["end_time"]) == (0.3, 0.3)
    assert not result.warnings


def test_a_name_in_one_pathway_does_not_disturb_its_namesake_in_another():
    countdown = "x = 2000.3\nwhile x > 2000:\n    x -= 0.1\n    turns += 1"
    decay = "x = 1\nwhile x > 0.5:\n    x *= 0.9"
    result = crosscheck.verify(pathways({"turns": 0}, a=countdown, b=decay), theory=False)
    assert result
    assert result.metrics["variable.turns.final"] == 3
