"""What one run shows: the findings on many ways of writing a model, and the resources' figures."""

import re
import tomllib
from pathlib import Path

import pytest

from crosscheck.checks.audit.result import KINDS, resource_figures
from crosscheck.checks.audit.warnings import find_warnings

IDIOMS = tomllib.loads(Path(__file__).with_name("idioms.toml").read_text("utf-8"))


@pytest.mark.parametrize("name", IDIOMS)
def test_just_the_marked_lines_are_found(name, watched):
    marked = re.findall(rf"^ *(.*  # ({'|'.join(KINDS)}))$", IDIOMS[name], re.M)
    _, findings = watched(IDIOMS[name])
    assert sorted((finding.code, finding.kind) for finding in findings) == sorted(marked)


@pytest.mark.parametrize("drive", ["env.run(until=10)", "for t in range(1, 11): env.run(until=t)"])
def test_figures_are_those_worked_by_hand(drive, watched):
    # Three come at times 0, 1 and 2 and take 3 each, so they wait 0, 2 and 4.
    histories, _ = watched(f"""
        desk, tank = simpy.Resource(env), simpy.Container(env, 10, init=6)
        def visit(time):
            yield env.timeout(time)
            with desk.request() as turn:
                yield turn
                yield env.timeout(3)
            yield tank.get(2)
        for time in range(3):
            env.process(visit(time))
        {drive}
    """)
    desk, tank = resource_figures(histories).values()
    wanted = {"requests": 3, "utilization": 0.9, "queue_length": 0.6, "max_queue_length": 2}
    assert desk.items() >= (wanted | {"wait": 2, "max_wait": 4, "capacity": 1}).items()
    assert (tank["level"], tank["utilization"]) == (3.6, 0.36)


def test_resources_have_the_names_that_the_script_gave_them(watched):
    histories, _ = watched("""
        class Ward:
            def __init__(self, name):
                self.name = name
                self.beds: simpy.Resource = simpy.Resource(env)
        make = lambda: simpy.Store(env)
        wards, shelf = [Ward("east"), Ward("west")], make()
        desks = [simpy.Resource(env) for _ in range(2)]
        rooms = {size: simpy.Resource(env) for size in ("big", "small")}
        rooms["hall"] = simpy.Resource(env)
        staff = dict(porter=simpy.Resource(env))
        lockers = []
        for _ in range(60):
            lockers.append(simpy.Resource(env))
        env.run(until=1)
    """)
    assert " ".join(resource_figures(histories)) == (
        "east.beds west.beds shelf desks[0] desks[1] rooms[big] rooms[small] rooms[hall] porter "
        "lockers[*]"
    )


def test_environments_are_pooled_by_capacity_even_when_they_take_turns(watched):
    histories, _ = watched("""
        def hold(env, desk):
            with desk.request() as turn:
                yield turn
                yield env.timeout(1)
        envs = [simpy.Environment() for _ in range(12)]
        for number, env in enumerate(envs):
            desk = simpy.Resource(env, 1 + number % 2)
            env.process(hold(env, desk))
        for time in (0.5, 2):
            for env in envs:
                env.run(until=time)
    """)
    resources = resource_figures(histories)
    found = {name: (each["requests"], each["utilization"]) for name, each in resources.items()}
    assert found == {"desk (capacity 1)": (6, 0.5), "desk (capacity 2)": (6, 0.25)}


HOLD = """
    def visit(first=desk, second=None):
        with first.request() as turn:
            yield turn
            yield env.timeout(pace * work())
            if second:
                yield env.process(visit(second))
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pace = 4; env.process(door(visit, 400))", "as the last of 400 requests for desk came"),
        ("pace = 1.8; env.process(door(visit, 400))", None),
        ("pace = 1; [env.process(visit()) for _ in range(400)]", None),
        (
            "pace = 1; env.process(visit(desk, till)); env.process(visit(till, desk))",
            "1 request still waiting for desk. Is it a deadlock?",
        ),
        ("env.process(tank.get(2) for _ in 'ab')", "1 get still waiting for tank"),
        ("env.process(tank.put(2) for _ in 'ab')", "1 put still waiting for room in tank"),
        (
            "pace = 0; env.process(door(visit, 9))",
            "desk is always released as soon as it is granted",
        ),
        ("env.process(shelf.get() for _ in 'ab')", None),
    ],
)
def test_what_may_be_meant_is_only_a_warning(text, words, watched):
    histories, findings = watched(f"""
    desk, till, shelf = simpy.Resource(env), simpy.Resource(env), simpy.Store(env)
    tank = simpy.Container(env, 6, init=3){HOLD}
    {text}
    env.run()
    """)
    assert {finding.kind for finding in findings} <= {"unused"}
    warnings = find_warnings(histories, [], [])
    assert [words in warning for warning in warnings] == [True] * bool(words)
    assert find_warnings(histories, [], ["leak", "overload", "unused"]) == []
