import json
from datetime import datetime, timedelta, timezone

import pytest

import crosscheck
from crosscheck.errors import InputError

DESK = """Front desk export

Arrival;Service
2026-03-02 09:01:00;2
2026-03-02 09:00:00;4,5
2026-03-02 09:30:00;1
"""


@pytest.fixture
def run(tmp_path):
    def run(text, **keys):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        records = []
        scenario = {"model": "queue", "trace": tmp_path / "log.csv"}
        crosscheck.run(scenario, records=records.append, **keys)
        return sorted(records, key=lambda record: record["job"])

    return run


@pytest.mark.parametrize("twin", ["events", "processes"])
@pytest.mark.parametrize(
    ("unit", "expected"), [("minutes", [4.5, 6.5, 31]), ("s", [4.5, 62, 1801])]
)
def test_the_clock_starts_at_the_earliest_timestamp(run, twin, unit, expected):
    assert [record["departure"] for record in run(DESK, twin=twin, time_unit=unit)] == expected


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_job_brings_its_class_and_patience(run, twin):
    records = run(
        "arrival,service,class,patience\n0,5,Low,9\n1,1,low,9\n2,1,HIGH,9\n3,1,high,1",
        twin=twin,
        discipline="priority",
        classes={"high": {"priority": 1}, "low": {"priority": 2}},
    )
    assert [(r["class"], r["departure"], r["outcome"]) for r in records] == [
        ("low", 5, "completed"),
        ("low", 7, "completed"),
        ("high", 6, "completed"),
        ("high", 4, "abandoned"),
    ]


def test_undeclared_classes_that_differ_in_case_are_one(run):
    records = run("gap,service,class\n1,1,URGENT\n1,1,urgent\n1,1,Walk-in\n1,1,urgent")
    assert [record["class"] for record in records] == ["urgent", "urgent", "Walk-in", "urgent"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("gap,service,class\n1,1,a\n1,1,b", {"classes": {"a": {}}}, "row 3, column 3 .*class 'b'"),
        ("gap,service,type\n1,1,a", {"classes": {"a": {}}}, "columns = { class ="),
        ("gap,Dauer\n1,1", {}, "columns = { service ="),
        ("gap,service\n1,1", {"service": "constant(1)"}, "has a service column too"),
    ],
)
def test_a_log_that_does_not_fit_its_scenario_is_refused(run, text, keys, message):
    with pytest.raises(InputError, match=message):
        run(text, **keys)


def test_a_log_that_has_changed_is_read_again(run):
    assert run("1 2")[0]["departure"] == 3
    assert run("1 25")[0]["departure"] == 26


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_files_saved_on_windows_run_from_another_folder(tmp_path, cli, encoding):
    folder = tmp_path / "café"
    folder.mkdir()
    scenario = '# Café\nmodel = "queue"\ntrace = "entrée.csv"\ntime_unit = "minutes"\n'
    for name, text in (("desk.toml", scenario), ("entrée.csv", DESK)):
        (folder / name).write_text(text, encoding, newline="\r\n")
    metrics = json.loads(cli("run", folder / "desk.toml", "--json").stdout)["metrics"]
    assert (metrics["completed"], metrics["end_time"]) == (3, 31)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%Y%m%dT%H%M%S.%f+05:30", "iso"]
)
def test_many_timestamps_agree_with_the_standard_library(read_trace, tmp_path, form):
    start = datetime(2026, 3, 30, 22, tzinfo=timezone(timedelta(hours=5, minutes=30)))
    steps = [timedelta(milliseconds=97_531 * k) for k in range(3000)]
    times = [start + step for step in steps]
    cells = [time.isoformat() if form == "iso" else f"{time:{form}}" for time in times]
    (tmp_path / "log.csv").write_text("\n".join(["arrival", *cells]))
    arrivals = read_trace(tmp_path / "log.csv", time_unit="minutes").arrivals
    assert arrivals.tolist() == [step / timedelta(minutes=1) for step in steps]


@pytest.mark.parametrize("text", ['model\xa0= "queue"', 'model =\u200b"queue"'])
def test_an_invisible_character_in_a_scenario_is_named(tmp_path, text):
    (tmp_path / "a.toml").write_text(f"# Pasted\n{text}", "utf-8")
    with pytest.raises(InputError, match=r"line 2.*invisible (no-break|zero width) space"):
        crosscheck.load(tmp_path / "a.toml")
