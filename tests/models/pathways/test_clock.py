"""Ticks change a run's last bits, so they are used just when written times could tie."""

import pytest

from crosscheck.scenarios.loading import load_model

RANDOM = {"arrivals": "exponential(mean=5)"}
VISIT = "with hold(desk): delay(0.1 if job % 2 else 0.3)"

SCALES = {  # a pathway's keys, the run's, and the ticks to a unit of time
    "one visit after a random arrival": (RANDOM | {"steps": VISIT}, {}, 1),
    "with a target": (RANDOM | {"steps": VISIT}, {"target": 0.3}, 1),
    "initial jobs": (RANDOM | {"steps": VISIT, "initial_jobs": 1}, {}, 10),
    "batches": (RANDOM | {"steps": VISIT, "batch": 2}, {}, 10),
    "written arrivals": ({"arrivals": "constant(1)", "steps": VISIT}, {}, 10),
    "a list of measured arrivals": (
        {"arrivals": f"sequence({', '.join(str(n**0.5) for n in (2, 3, 5, 7))})", "steps": VISIT},
        {},
        10,
    ),
    "two delays": (RANDOM | {"steps": f"{VISIT}\ndelay(0.1)"}, {}, 10),
    "two requests": (RANDOM | {"steps": f"{VISIT}\nwith hold(desk): pass"}, {}, 10),
    "a loop": (RANDOM | {"steps": f"for i in range(2):\n {VISIT}"}, {}, 10),
    "chains of one length of step": (RANDOM | {"steps": "delay(0.1); delay(0.1)"}, {}, 1),
    "whose sums meet a target": (RANDOM | {"steps": "delay(0.1); delay(0.1)"}, {"target": 1}, 10),
    "a wait for a time of day": (RANDOM | {"steps": "delay(0.1 - now % 0.1)"}, {}, 10),
    "multiples of a time": ({"initial_jobs": 1, "steps": "delay(0.3 * job)"}, {}, 10),
    "a drawn time": ({"initial_jobs": 1, "steps": "delay(listed())"}, {}, 20),
    "a patience": ({"initial_jobs": 1, "steps": "with hold(desk, patience=1 / 3): pass"}, {}, 3),
    "periods": ({"initial_jobs": 1, "steps": "pass"}, {"periods": {"length": 0.2, "count": 2}}, 5),
}


@pytest.mark.parametrize("name", SCALES)
def test_the_ticks_to_a_unit_of_time(name):
    pathway, run, scale = SCALES[name]
    scenario = {
        "model": "pathways",
        "close_at": 10,
        "inputs": {"listed": "empirical(0.25, 0.1)"},
        "resources": {"desk": {}},
        "pathways": {"visit": pathway},
    }
    assert load_model(scenario | run).clock.scale == scale
