"""`stranded` counts the jobs that would wait for ever, and `verify` fails if it is wrong."""

import pytest

import crosscheck
from crosscheck.models.pathways import model

ONE = {"units": 1}
NIGHT = {"shifts": [{"units": 0, "length": 15}, {"units": 1, "length": 15}]}
CROSSED = "with hold({}):\n    delay(1)\n    with hold({}): delay(1)"
TICKING = {"arrivals": "constant(1)", "steps": "delay(2.5)"}

SCENARIOS = {  # the keys, and how many are stranded at time 10
    "two jobs hold what the other needs, while others come and go": (
        {
            "resources": {"fork": ONE, "knife": ONE},
            "pathways": {
                "left": {"initial_jobs": 1, "steps": CROSSED.format("fork", "knife")},
                "right": {"initial_jobs": 1, "steps": CROSSED.format("knife", "fork")},
                "others": TICKING,
            },
        },
        2,
    ),
    "nothing at all can happen": (
        {
            "stocks": {"tank": {}},
            "pathways": {"car": {"initial_jobs": 3, "steps": "take(tank, 1)"}},
        },
        3,
    ),
    "a job waits for the morning shift, and nothing else moves": (
        {
            "resources": {"nurse": NIGHT},
            "pathways": {"stay": {"initial_jobs": 1, "steps": "with hold(nurse): delay(1)"}},
        },
        0,
    ),
}


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("error", [0, 1, -1])
def test_only_the_right_number_verifies(name, error, monkeypatch):
    keys, stranded = SCENARIOS[name]
    count = model.count_stranded
    monkeypatch.setattr(model, "count_stranded", lambda *given: count(*given) + error)
    result = crosscheck.verify({"model": "pathways", "stop_at": 10, **keys}, theory=False)
    assert result.metrics["stranded"] == stranded + error
    assert result.ok == (error == 0)
    assert error == 0 or f"stranded is reported as {stranded + error}" in str(result)
