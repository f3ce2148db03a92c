"""Logs as systems write them, and the keys that describe them."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import crosscheck
from crosscheck.errors import InputError

ENDS = {"start": "start", "end": "end"}


@pytest.fixture
def read(tmp_path, read_trace):
    def read(text, time_unit="seconds", **keys):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return read_trace(tmp_path / "log.csv", time_unit=time_unit, **keys)

    return read


@pytest.fixture
def scenario(tmp_path):
    def scenario(text, **keys):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return {"model": "queue", "trace": tmp_path / "log.csv", "time_unit": "seconds"} | keys

    return scenario


# Each has arrivals at 0 and 120, waits of 60 and 180, and service times of 240 and 180.
EQUIVALENT = {
    "times of day": ("arrival,start,end\n9:00:00,9:01:00,9:05:00\n9:02,9:05,9:08", ENDS, {}),
    "past midnight": ("arrival,start,end\n23:57,23:58,0:02\n23:59,00:02,00:05", ENDS, {}),
    "numbers": ("arrival,start,end\n0,60,300\n120,300,480", ENDS, {}),
    "wait and end": ("arrival,w,e\n9:00,60,9:05\n9:02,180,9:08", {"wait": "w", "end": "e"}, {}),
    "service and end": ("arrival,service,e\n9:00,240,9:05\n9:02,180,9:08", {"end": "e"}, {}),
    "an end outranks an unnamed duration": (
        "arrival,start,end,duration\n0,60,300,300\n120,300,480,360",
        ENDS,
        {},
    ),
    "summer time": (
        "arrival,start,end\n2026-03-29T01:57+01:00,2026-03-29T01:58+01:00,2026-03-29T03:02+02:00\n"
        "2026-03-29T01:59+01:00,2026-03-29T03:02+02:00,2026-03-29T01:05Z",
        ENDS,
        {},
    ),
    "the end shows the order of day and month": (
        "arrival,start,end\n12/3/26 23:57,12/3/26 23:58,13/3/26 0:02\n"
        "12/3/26 23:59,13/3/26 0:02,13/3/26 0:05",
        ENDS,
        {},
    ),
    "six-digit dates": (
        "date,arrival,start,end\n990228,23:59,0:00,0:04\n990301,0:01,0:04,0:07",
        ENDS,
        {"date_format": "%y%m%d"},
    ),
    "dates that lost a zero": (
        "date,arrival,start,end\n28022026,23:59,0:00,0:04\n1032026,0:01,0:04,0:07",
        ENDS,
        {"date_format": "%d%m%Y"},
    ),
    "times with no colon": (
        "date,arrival,start,end\n17092023,128,129,133\n17092023,130,133,136",
        ENDS,
        {"date_format": "%d%m%Y %H%M"},
    ),
    "a whole format": (
        "arrival,start,end\n02.03.26 9.00,02.03.26 9.01,02.03.26 9.05\n"
        "02.03.26 9.02,02.03.26 9.05,02.03.26 9.08",
        ENDS,
        {"date_format": "%d.%m.%y %H.%M"},
    ),
    "fourteen digits": (
        "arrival,w,service\n20260302235900,60,240\n20260303000100,180,180",
        {"wait": "w"},
        {},
    ),
    "Unix times": (
        "arrival,start,end\n1772442000.5,1772442060.5,1772442300.5\n"
        "1772442120.5,1772442300.5,1772442480.5",
        ENDS,
        {"date_format": "%s"},
    ),
    "Unix milliseconds": (
        "arrival,w,service\n1772442000500,60,240\n1772442120500,180,180",
        {"wait": "w"},
        {"date_format": "%s"},
    ),
    "dots in the time": (
        "arrival,w,service\n30-03-2026 9.00,60,240\n30-03-2026 9.02.00,180,180",
        {"wait": "w"},
        {},
    ),
    "numbered days": ("day,arrival,start,end\n1,23:59,0:00,0:04\n2,0:01,0:04,0:07", ENDS, {}),
    "units": (
        "arrival,Held,service\n9:00,1,4:00\n9:02,3,3:00",
        {"wait": "Held"},
        {"units": {"held": "min", "service": "minutes"}},
    ),
}


@pytest.mark.parametrize(("text", "columns", "keys"), EQUIVALENT.values(), ids=EQUIVALENT)
def test_every_shape_gives_the_same_jobs(read, text, columns, keys):
    trace = read(text, columns=columns, **keys)
    assert trace.arrivals.tolist() == [0, 120]
    assert trace.waits.tolist() == [60, 180]
    assert trace.services.tolist() == [240, 180]
    assert not trace.warnings


def test_differences_are_exact(read):
    trace = read("arrival,start,end\n0.1,0.3,0.6", columns=ENDS)
    assert (trace.waits[0], trace.services[0]) == (0.2, 0.3)
    trace = read("arrival,start,end\n9:00,9:20,10:00", "hours", columns=ENDS)
    assert (trace.waits[0], trace.services[0]) == (1 / 3, 2 / 3)


def test_start_and_end_are_read_unasked_only_if_nothing_else_gives_the_service(scenario):
    log = "Arrival,Service Start,Service End\n9:00,9:01,9:05\n9:02,9:05,9:08"
    assert crosscheck.run(scenario(log)).metrics["service_time"] == 210
    assert crosscheck.run(scenario(log, service="constant(7)")).metrics["service_time"] == 7


def test_a_named_start_is_not_also_the_service_time(scenario):
    log = "Arrival Time,Service Time,Departure Time\n9:00:00,9:01:00,9:05:00\n9:02,9:05,9:08"
    columns = {"start": "Service Time", "end": "Departure Time"}
    assert crosscheck.run(scenario(log, columns=columns)).metrics["service_time"] == 210


def test_periods_follow_the_clock(scenario):
    keys = scenario("arrival,service\n8:40,60\n9:10,60\n9:20,60", time_unit="minutes")
    keys |= {"units": {"service": "seconds"}, "periods": {"length": 60, "count": 2}}
    metrics = crosscheck.run(keys, clock_start="08:00").metrics
    assert [metrics[f"period.{k}.arrivals"] for k in (1, 2)] == [1, 2]
    assert (metrics["end_time"], metrics["service_time"]) == (81, 1)


def test_dates_and_times_may_be_written_as_toml_does(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,service\n2026-03-02 9:00,1\n2026-03-03 9:00,1")
    (tmp_path / "a.toml").write_text(
        'model = "queue"\ntrace = "log.csv"\ntime_unit = "hours"\n'
        "dates = [2026-03-03, 2026-03-09]\nclock_start = 2026-03-02 08:00:00"
    )
    assert crosscheck.run(tmp_path / "a.toml").metrics["end_time"] == 26


CALLS = """date,arrival,q,service,result,agent
2026-03-06,9:00:00,0,100,ok,Ann
2026-03-06,9:00:10,30,0,Hang,NO_SERVER
2026-03-06,9:00:20,80,50,ok,ann
2026-03-06,9:00:30,0.0,,HANG,
2026-03-06,never,x,x,ghost,
2026-03-07,9:00:00,0,10,ok,Bob
2026-03-09,9:00:00,0,20,ok,Bob
"""
DESCRIBED = {
    "columns": {"wait": "q", "outcome": "result", "server": "agent"},
    "abandoned": ["hang"],
    "skip": [{"outcome": ["ghost", "test"]}, {"result": "HANG", "q": 0}],
}


def test_skipped_rows_are_counted_and_never_read(read):
    trace = read(CALLS, **DESCRIBED)
    assert trace.abandoned.tolist() == [False, True, False, False, False]
    assert trace.waits.tolist() == [0, 30, 80, 0, 0]
    assert trace.servers.tolist() == [0, -1, 0, 1, 1]
    assert (trace.rows, trace.left_out) == (7, {"skip": 2})
    assert "skip left out 2 of 7 rows (table 1 matches 1, table 2 matches 1)" in trace.warnings[0]


@pytest.mark.parametrize(
    ("keys", "services"),
    [
        ({"weekdays": ["Mon", "saturday"]}, [10, 20]),
        ({"dates": ["2026-03-07", "2026-03-07"]}, [10]),
        ({"dates": ["2026-03-07", "2026-03-31"], "weekdays": ["Mon", "Fri"]}, [20]),
    ],
)
def test_days_are_chosen_and_the_clock_starts_at_the_first(read, keys, services):
    trace = read(CALLS, **DESCRIBED, **keys)
    assert (trace.services.tolist(), trace.arrivals[0]) == (services, 0)


def test_a_run_gives_back_the_logs_own_abandonment(scenario):
    check = crosscheck.verify(scenario(CALLS, **DESCRIBED))
    assert check.ok
    assert (check.metrics["abandoned"], check.metrics["time_in_queue"]) == (1, 20)
    # With a second server, the caller who gave up is served for as long as the one before.
    assert crosscheck.run(scenario(CALLS, **DESCRIBED), servers=2).metrics["service_time"] == 56


def test_a_job_that_never_started_left_at_its_end(read):
    log = "arrival,start,end,Abandoned\n9:00,9:01,9:05,0\n9:02,,9:04,TRUE\n9:03,0:00:00,NULL,1"
    trace = read(log, columns=ENDS, abandoned=[True])
    np.testing.assert_equal(trace.waits, [60, 120, np.nan])


def test_times_that_run_backwards_are_left_out_only_when_asked(read):
    log = "arrival,start,end\n9:00:00,8:59:59,9:01\n9:02,9:09,9:08\n9:03,9:04,9:06"
    with pytest.raises(InputError, match=r"row 3, column 3 .*before the start; skip_impossible"):
        read(log, columns=ENDS)
    trace = read(log, columns=ENDS, skip_impossible=True)
    assert (trace.waits.tolist(), trace.left_out) == ([0, 60], {"skip_impossible": 1})
    assert "by up to 2 seconds in 1 row" in trace.warnings[1]


def test_other_columns_are_read_as_numbers(read):
    log = "arrival,Net Weight,Treat (min),Length (m),due\n2026-03-02 9:01,-2,3,4,2026-03-02 10:00\n"
    log += "2026-03-02 9:00,1.5,0:00:30,7,2026-03-02 9:30"
    numbers = read(log, numbers=["net_weight", "treat", "length", "due", "absent"]).numbers
    assert {name: values.tolist() for name, values in numbers.items()} == {
        "net_weight": [1.5, -2],
        "treat": [30, 180],
        "length": [7, 4],
        "due": [1800, 3600],
    }


def test_parquet_is_read_with_its_types(tmp_path, read_trace):
    nine = dt.datetime(2026, 3, 2, 9, tzinfo=dt.UTC)
    table = {
        "arrival": pa.array([nine, nine + dt.timedelta(seconds=1.5)], pa.timestamp("ns", "+01:00")),
        "service": pa.array([dt.timedelta(hours=25), None], pa.duration("ms")),
        "wait": [1.125, 1500.0],
        "class": pa.array(["a", "b"]).dictionary_encode(),
        "abandoned": [False, True],
        "tags": [[1], [2]],
    }
    path = tmp_path / "log.parquet"
    pq.write_table(pa.table(table), path)
    trace = read_trace(path, time_unit="s", columns={"wait": "wait"}, abandoned=[True])
    assert (trace.clock.tolist(), trace.waits.tolist()) == ([36000, 36001.5], [1.125, 1500])
    assert (trace.services[0], trace.class_names) == (90000, ("a", "b"))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="not Parquet that can be read"):
        read_trace(path)


HEADER = "arrival,service\n"
REFUSED = {
    "a date as a number": ("date,moment,duration\n20260302,9:00:00,60", {}, "looks like a date"),
    "a date under another name": (HEADER + "20260302,1\n20260303,1", {}, "looks like a date"),
    "a six-digit date": ("date,duration\n990201,60\n990202,60", {}, "looks like a date"),
    "a serial date": ("date,duration\n46083,60\n46084,60", {}, "spreadsheet's date"),
    "a start as the service": (
        HEADER + "9:00:00,9:01:00\n9:02:00,9:05:00",
        {},
        "like a time of day",
    ),
    "an end past midnight": (
        HEADER + "23:50:00,23:55:00\n23:58:00,0:04:00",
        {},
        "like a time of day",
    ),
    "a time of day as the patience": (
        "arrival,service,patience\n2026-03-02 9:00,1,9:20:00",
        {},
        "column 3 .*like a time of day",
    ),
    "an early end": ("arrival,e\n3,2", {"columns": {"end": "e"}}, "before the arrival"),
    "an early start": ("arrival,start,end\n5,4,9", {"columns": ENDS}, "before the arrival"),
    "too early": (HEADER + "7:58,1", {"clock_start": "8:00"}, "row 2, .*before clock_start"),
    "no clock": (HEADER + "5,1", {"clock_start": "8:00"}, "no time of day"),
    "no such time": (HEADER + "9:00,1", {"clock_start": "8am"}, "clock_start: found '8am'"),
    "no dates": (HEADER + "9:00,1", {"weekdays": ["Mon"]}, "weekdays: the arrivals have no dates"),
    "which weekday": (HEADER + "2/3/2026 9:00,1", {"weekdays": ["Mon"]}, "date_order"),
    "no such weekday": (HEADER + "9:00,1", {"weekdays": ["T"]}, "weekdays.1: found 'T'"),
    "other dates": (
        HEADER + "2026-03-02 9:00,1",
        {"dates": ["2025-01-01", "2025-02-01"]},
        "runs from 2026-03-02",
    ),
    "dates reversed": (
        HEADER + "9:00,1",
        {"dates": ["2026-03-02", "2026-03-01"]},
        "is after the last",
    ),
    "no outcome": (HEADER + "1,1", {"abandoned": ["x"]}, "outcome ="),
    "no such column": (
        HEADER + "1,1",
        {"skip": [{"servise": 0}]},
        "skip: .*did you mean 'service'",
    ),
    "all skipped": (HEADER + "1,1", {"skip": [{"service": 1}]}, "every row"),
    "an empty rule": (HEADER + "1,1", {"skip": [{}]}, "skip.1: is empty"),
    "no such unit": (HEADER + "1,1", {"units": {"service": "secunds"}}, "did you mean 'seconds'"),
    "no format": (HEADER + "1,1", {"date_format": "YYMMDD"}, "date_format: found"),
    "another format": ("date,time\n991301,9:00", {"date_format": "%y%m%d"}, "fit date_format"),
    "no log": (
        HEADER,
        {"trace": None, "arrivals": "constant(1)", "abandoned": "x"},
        "there is none",
    ),
}


@pytest.mark.parametrize(("text", "keys", "message"), REFUSED.values(), ids=REFUSED)
def test_what_would_be_misread_is_refused(scenario, text, keys, message):
    with pytest.raises(InputError, match=message):
        crosscheck.load(scenario(text, **keys))


def test_dates_as_numbers_go_with_times_of_day(scenario):
    log = "date,began,duration\n20260302,9:00:00,60\n20260302,9:10:00,60\n20260303,9:00:00,60"
    assert crosscheck.run(scenario(log, columns={"arrival": "began"})).metrics["end_time"] == 86460


HOURS = [f"{hour}:00:00,60\n" for hour in range(9, 17)]
WARNED = {
    "two days with no dates": (HEADER + "".join(HOURS * 2), "row 10, .*2 days"),
    "three, newest first": (HEADER + "".join(HOURS[::-1] * 3), "3 days"),
    "a spreadsheet's day zero": (HEADER + "".join(f"1899-12-30 {h}" for h in HOURS * 2), "2 days"),
    "days of plain numbers": (HEADER + "5,1\n60,1\n90,1\n3,1\n70,1\n95,1", "row 5, .*2 days"),
    "arrival and completion": ("15 58\n47 94\n71 128", "column 2 .*completion"),
    "the same under a header": (HEADER + "15,58\n47,94\n71,128\n111,158\n223,296", "completion"),
    "times with no colon": (
        HEADER + "".join(f"{8 + k // 6}{k * 7 % 60:02},1\n" for k in range(20)),
        "%H",
    ),
    "Unix times": (HEADER + "1772442000,1", "Unix times"),
    "times as gaps": ("gap\n" + "".join(f"{k * k}\n" for k in range(12)), "never falls"),
}


@pytest.mark.parametrize(("text", "message"), WARNED.values(), ids=WARNED)
def test_what_may_be_misread_gets_a_warning(read, text, message):
    (warning,) = read(text).warnings
    assert re.search(message, warning)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (HEADER + "".join(HOURS * 2), {"date": ""}),
        ("15 58\n47 94\n71 128", {"service": 2}),
        ("15 43\n47 36\n71 34", {}),
        (HEADER + "9:00,1\n9:20,1\n9:10,1\n9:40,1\n10:00,1\n10:30,1", {}),
        (HEADER + "0:00:00,0:05:00\n0:01:00,0:04:00", {}),
        (HEADER + "9:00:00,0:05:00\n9:01:00,1:04:00", {}),
    ],
)
def test_a_sound_or_confirmed_log_gets_none(read, text, columns):
    assert read(text, columns=columns).warnings == ()


def test_an_outcome_in_an_unknown_code_page_is_refused(tmp_path):
    (tmp_path / "a.toml").write_bytes('model = "queue"\nabandoned = ["Ждёт"]'.encode("cp1251"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        crosscheck.load(tmp_path / "a.toml")
