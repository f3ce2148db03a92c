import json

import pytest

import crosscheck
from crosscheck import InputError, limits, replay
from events.lists import LISTS

DESK = {"model": "queue", "arrivals": "sequence(1, 1, 5)", "service": "constant(3)"}
ON_PAPER = [
    ("arrival", 1, [2, 4]),
    ("arrival", 2, [4, 7]),
    ("completion", 4, [7, 7]),
    ("completion", 7, [7]),
    ("arrival", 7, [10]),
    ("completion", 10, []),
]
WARD = {
    "model": "pathways",
    "resources": {"nurse": {}},
    "variables": {"seen": 0},
    "pathways": {
        "patient": {"initial_jobs": 2, "steps": "with hold(nurse):\n  delay(0.3)\nseen += 1"}
    },
}


def outline(steps):
    return [(s.event, s.time, [event.time for event in s.pending]) for s in steps]


@pytest.mark.parametrize("event_list", LISTS)
def test_a_run_that_can_be_followed_on_paper(event_list):
    found = replay(DESK, event_list=event_list, events=6)
    assert outline(found.steps) == ON_PAPER
    assert found.over
    assert found.steps[2].changed == [
        "job 1: in service on server 1 → completed",
        "job 2: waiting → in service on server 1",
        "jobs present = 1",
    ]


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"start": 4}, [2, 3, 4, 5]),
        ({"start": 4.5, "events": 2}, [3, 4]),
        ({"start": "00:02", "clock_start": "23:58", "time_unit": "minutes"}, [2, 3, 4, 5]),
        ({"job": 2}, [1, 2, 3]),
        ({"job": 4}, []),
        ({"start": 11}, []),
        ({"stop_at": 7}, [0, 1, 2, 3, 4]),
    ],
)
def test_a_part_of_it(options, shown):
    assert outline(replay(DESK, **options).steps) == [ON_PAPER[index] for index in shown]


def test_tenths_are_shown_as_they_were_written():
    found = replay(DESK, arrivals="sequence(0.1, 0.1, 0.5)", service="constant(0.3)", start=0.7)
    assert outline(found.steps) == [
        ("completion", 0.7, [0.7]),
        ("arrival", 0.7, [1]),
        ("completion", 1, []),
    ]


def test_a_shift_change_after_the_last_job_does_not_happen():
    found = replay(DESK, shifts=[{"servers": 1, "length": 50}, {"servers": 2, "length": 50}])
    assert [step.event for step in found.steps] == [event for event, *_ in ON_PAPER]


def test_a_rejected_job_is_named():
    assert replay(DESK, capacity=1).steps[1].changed == ["job 2: rejected"]


def test_jobs_that_share_a_processor_have_no_server():
    found = replay(DESK, discipline="processor_sharing")
    assert found.steps[1].changed[0] == "job 2: in service"
    assert (found.steps[2].time, found.steps[2].about) == (6, {"job": 1})


def test_a_pathway_shows_lines_and_holdings():
    found = replay(WARD)
    assert "job 2: patient line 1, waiting for nurse" in found.start.changed
    assert outline(found.steps) == [("end of delay", 0.3, [0.6]), ("end of delay", 0.6, [])]
    assert found.steps[0].changed[:3] == [
        "job 1: patient line 2, holding nurse → completed",
        "job 2: patient line 1, waiting for nurse → patient line 2, holding nurse",
        "seen = 1",
    ]


def test_a_late_job_is_the_one_of_the_records():
    visits = []
    crosscheck.run("tandem", close_at=None, close_after=2500, records=visits.append)
    mine = [visit for visit in visits if visit["job"] == 2400]
    times = {
        step.time for step in replay("tandem", close_at=None, close_after=2500, job=2400).steps
    }
    assert times == {visit[field] for visit in mine for field in ("arrival", "start", "departure")}


@pytest.mark.parametrize("name", crosscheck.builtin_scenarios())
def test_each_step_is_the_first_of_the_events_pending_before_it(name):
    found = replay(name, events=60)
    assert len(found.steps) == 60
    for before, step in zip([found.start, *found.steps], found.steps, strict=False):
        if step.event != "start":
            assert (step.time, step.event) == (before.pending[0].time, before.pending[0].event)


def test_the_limit_on_work_is_named(monkeypatch):
    monkeypatch.setattr(limits, "REPLAYED", 100)
    found = replay("mm1")
    assert (found.over, "limit" in found.ending) == (False, True)


def test_the_command_gives_the_steps_up_to_a_halt(cli, tmp_path):
    (tmp_path / "desk.toml").write_text("".join(f'{k} = "{v}"\n' for k, v in DESK.items()))
    steps = json.loads(cli("replay", "desk.toml", "--json").stdout)["steps"]
    assert [(s["event"], s["time"], [p["time"] for p in s["pending"]]) for s in steps] == ON_PAPER
    halted = cli("replay", "desk.toml", "--set", "job_limit=1")
    assert (halted.returncode, "job_limit" in halted.stderr) == (2, True)
    assert "arrival at 2, completion at 4" in halted.stdout


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mm1", {"start": -1}),
        ("mm1", {"start": "09:30"}),
        ("mm1", {"events": 0}),
        ("mm1", {"job": 1.5}),
        ("san", {"start": 1}),
    ],
)
def test_bad_input(name, options):
    with pytest.raises(InputError, match=r"^(from|events|job): "):
        replay(name, **options)
