"""Each invariant of inventory, timesharing and activity networks fails on doctored records."""

import pytest

# Demands at 1, 2, 3 and 6. The review at 4 orders 3, which come at 5. The last order is for 1.
INVENTORY = {
    "model": "inventory",
    "reorder_level": 2,
    "order_up_to": 4,
    "demand": "sequence(1, 1, 1, 3)",
    "lag": "constant(1)",
    "review": 4,
    "stop_at": 7,
}
# User 1 has events at 1, 3, 5, 8 and 11, and user 2 at 2, 4, 6 and 9.
TIMESHARE = {
    "model": "timeshare",
    "users": 2,
    "think": "sequence(1, 2, 3, 4)",
    "keystroke_time": "constant(2)",
    "keystrokes": 2,
    "characters": 1,
    "character_time": 3,
    "stop_at": 10,
}
# In each project: a over 0–1, b over 0–3, and c over 3–5. So b and c are critical.
ACTIVITIES = {
    "model": "activities",
    "projects": 2,
    "activities": {
        "a": {"duration": "constant(1)"},
        "b": {"duration": "constant(3)"},
        "c": {"duration": "constant(2)", "after": ["a", "b"]},
    },
}

# For each invariant: the index of a record, changes to it, and words from the detail.
DOCTORED = {
    "inventory": [
        ("time never runs back", 1, {"time": 0.5}, "time 0.5 comes after time 1.0"),
        ("time never runs back", 5, {"time": 5.0}, "at time 5.0 do not come in the order"),
        ("stock is conserved", 1, {"level": 3}, "at time 2.0 the level is 3"),
        ("stock is conserved", 4, {"delivered": 2}, "order 2, delivered at time 5.0, was not out"),
        ("orders follow the (s, S) policy", 3, {"ordered": 2, "on_order": 2}, "for 2, not 3"),
        ("every event comes when it is due", 4, {"time": 5.5}, "at time 5.5, not 5.0"),
        ("every event comes when it is due", 5, {"time": 6.5}, "at time 6.5 is due 6.0"),
        ("the averages match the records", 0, {"time": 1.5}, f"holding is reported as {18 / 7}"),
    ],
    "timeshare": [
        ("time never runs back", 1, {"time": 0.5}, "user 2 at time 0.5 comes after user 1"),
        ("each user thinks, types and receives in turn", 2, {"activity": 2}, "should be typing"),
        ("each user thinks, types and receives in turn", 2, {"user": 3}, "unknown user"),
        ("every step ends when it is due", 2, {"time": 3.5}, "at time 3.5, not 3.0"),
        ("the run ends with the first event at or past stop_at", 7, {"time": 10.0}, "at time 11.0"),
        ("the run ends with the first event at or past stop_at", 8, {"time": 9.5}, "at time 9.5"),
        ("the shares of time match the records", 0, {"time": 1.5}, f"reported as {8 / 22}"),
    ],
    "activities": [
        ("each project does each activity once", 3, {"activity": 1}, "a of project 2 has 0"),
        ("each project does each activity once", 3, {"project": 1}, "project 1 has a record out"),
        ("an activity starts when its last predecessor finishes", 5, {"start": 1.0}, "c of proj"),
        ("durations are possible ones", 0, {"finish": 1.5}, "a of project 1 ends after"),
        ("the critical activities are those on a longest path", 3, {"critical": 1}, "a of proj"),
        ("the averages match the records", 5, {"finish": 7.0}, "as 5.0, but the records give 6.0"),
    ],
}
SCENARIOS = {"inventory": INVENTORY, "timeshare": TIMESHARE, "activities": ACTIVITIES}


@pytest.mark.parametrize("model", DOCTORED)
def test_every_invariant_is_doctored(case, model):
    names = {verdict.name for verdict in case(**SCENARIOS[model]).verdicts()}
    assert names == {doctored[0] for doctored in DOCTORED[model]}


@pytest.mark.parametrize(
    ("model", "name", "index", "changes", "words"),
    [(model, *doctored) for model, cases in DOCTORED.items() for doctored in cases],
)
def test_doctored_records_break_it(case, model, name, index, changes, words):
    run = case(**SCENARIOS[model])
    run.records.sort(key=lambda record: tuple(record.values()))
    run.records[index].update(changes)
    assert words in run.violations()[name]


@pytest.mark.parametrize("model", SCENARIOS)
def test_any_missing_record_is_missed(case, model):
    run = case(**SCENARIOS[model])
    whole = run.records
    for index in range(len(whole)):
        run.records = whole[:index] + whole[index + 1 :]
        assert run.violations()
