"""Service times that are added up or derived, and logs whose rows are not what they seem."""

import re
import tomllib
from datetime import datetime, timedelta

import pytest

import crosscheck
from crosscheck.errors import InputError

CALLS = """Arrival,Talk Time (s),Hold Time (s),Wrap Time (s)
2026-03-02 09:00:00,180,30,90
2026-03-02 09:10:00,200,0,100
"""
PARTS = ["Talk Time (s)", "Hold Time (s)", "Wrap Time (s)"]
ONE_DESK = "with hold(desk):\n    delay(service)"


@pytest.fixture
def log(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text)
        return str(tmp_path / "log.csv")

    return write


def queue(trace, **keys):
    return {"model": "queue", "trace": trace, **keys}


def pathway(trace, steps=ONE_DESK, desk=None, **keys):
    return {
        "model": "pathways",
        "resources": {"desk": desk or {}},
        "pathways": {"job": {"trace": trace, "steps": steps, **keys}},
    }


@pytest.mark.parametrize("scenario", [queue, pathway])
@pytest.mark.parametrize("parts", [PARTS, [2, "hold time", 4]])
def test_the_parts_of_a_service_are_added(log, scenario, parts):
    result = crosscheck.run(scenario(log(CALLS), time_unit="seconds", columns={"service": parts}))
    assert result.metrics["time_in_system"] == 300
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "keys", "services"),
    [
        ("a,b (min),c\n0:03:00,0.5,1m 30s", {"time_unit": "s"}, [300]),
        (
            "a,b (min),c\n180,0.5,1.5",
            {"time_unit": "h", "units": {"service": "s", "c": "m"}},
            [1 / 12],
        ),
        ("a,b,c\n0.1,0.2,0", {}, [0.3]),
        ("a,b,c\n4,,-", {}, [4]),
    ],
)
def test_each_part_has_its_own_unit_and_format(log, read_trace, text, keys, services):
    path = log("arrival," + text.replace("\n", "\n0,"))
    trace = read_trace(path, columns={"service": ["a", "b", "c"]}, **keys)
    assert trace.services.tolist() == services


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"service": []}, {}, "must list the columns"),
        ({"service": [2, "Talk Time"]}, {}, "column 2 .* twice"),
        ({"service": [2, "Held Time (s)"]}, {}, "not in the header.*Hold Time"),
        ({"service": [2, 9]}, {}, "the last column is 4"),
        ({"wait": [2, 3]}, {}, "wait must be a header name or a number"),
        ({"service": [2, 3]}, {"skip": {"service": 0}}, "service is several columns"),
    ],
)
def test_a_bad_list_of_parts_is_refused(log, columns, keys, message):
    with pytest.raises(InputError, match=message):
        crosscheck.run(queue(log(CALLS), time_unit="seconds", columns=columns, **keys))


def test_fit_and_validate_add_the_parts(log):
    rows = [f"2026-03-02 {hour}:00:00,{hour}:03:00,180,0.5,0:01:30" for hour in range(9, 17)]
    path = log("\n".join(["Arrival,Ended,Talk (s),Hold (min),Wrap", *rows]))
    description = queue(path, columns={"service": ["Talk", "Hold", "Wrap"]})
    fitted = crosscheck.fit(description)
    assert fitted.metrics["service_time"] == 300
    assert tomllib.loads(fitted.text)["service"] == "constant(300.0)"
    assert crosscheck.validate(fitted.scenario, log=description).observed["service_time"] == 300


@pytest.mark.parametrize("scenario", [queue, pathway])
def test_hold_and_wrap_time_are_not_left_out_in_silence(log, scenario):
    (warning,) = crosscheck.run(scenario(log(CALLS), time_unit="seconds")).warnings
    assert "'Hold Time (s)'" in warning
    assert "'Wrap Time (s)'" in warning
    assert "service = [2, 3, 4]" in warning


@pytest.mark.parametrize(
    ("text", "keys", "left_out"),
    [
        ("Talk,Hold,ACW\n9,1,2", {"columns": {"service": ["Talk", "Hold"]}}, "column 4"),
        ("Duration,Hold,After call work\n9,1,2", {}, "column 4"),
        ("Start,End,Hold,Wrap-up\n1,9,1,2", {}, "column 5"),
        ("Handle time,Talk time,Hold,Wrap\n9,6,1,2", {}, None),
        ("Service time,Talk time,Hold,Wrap\n9,6,1,2", {}, None),
        ("Talk time,Hold,Wrap-up,Holds\n9,0:00:00,Sale 2,3", {}, None),
        ("Talk time,Hold\n9,3", {"columns": {"wait": "Hold"}}, None),
    ],
)
def test_only_a_part_that_is_missing_is_warned_of(log, text, keys, left_out):
    path = log("Arrival," + text.replace("\n", "\n0,"))
    warnings = crosscheck.run(queue(path, **keys)).warnings
    assert len(warnings) == bool(left_out)
    assert all(f"leaves out {left_out} " in warning for warning in warnings)


def test_a_part_that_the_steps_read_is_not_left_out(log):
    steps = f"{ONE_DESK}\n    delay(hold_time + wrap_time)"
    assert not crosscheck.run(pathway(log(CALLS), steps, time_unit="seconds")).warnings


def tasks(spans):
    """Return a log of tasks, given when each starts and ends in hours since a Monday began."""
    monday = datetime(2026, 3, 2)
    times = [[monday + timedelta(hours=hours) for hours in span] for span in spans]
    return "\n".join(["Arrival,Start,End", *(f"{start},{start},{end}" for start, end in times)])


OFFICE = [(24 * day + hour, 24 * day + hour + 0.25) for day in range(5) for hour in range(9, 17)]
MILL = [(hour, hour + 0.25) for hour in range(5 * 24)]
WARD = [(24 * day + 9 + day % 7, 24 * (day + day % 4) + 16) for day in range(40)]


@pytest.mark.parametrize("scenario", [queue, pathway])
@pytest.mark.parametrize(
    ("spans", "warning"),
    [
        # 40 quarters of an hour and 16.25 hours make 1,575 minutes, in 41 tasks.
        ([*OFFICE, (16.875, 33.125)], "1 job runs through a night.* 38.41.* minutes, and 15 "),
        ([*OFFICE * 9, (16.9, 33.1), (50, 50.25)], "1 job runs through a night"),
        ([*MILL, (119.9, 168.1)], "1 job runs through a night or a weekend"),
        ([*OFFICE, (9, 16)], None),
        ([*MILL, (20, 35)], None),
        (WARD, None),
        ([(0, 2), (5, 8), (12, 14), (15, 26)], None),
        ([(9, 9.25), (16, 16.25), (16.9, 33.1)], "1 job runs through a night"),
    ],
    ids=["night", "stray", "weekend", "long day", "all hours", "ward", "by chance", "few"],
)
def test_tasks_that_were_put_down_are_warned_of(log, scenario, spans, warning):
    warnings = crosscheck.run(scenario(log(tasks(spans)), time_unit="minutes")).warnings
    of_nights = [text for text in warnings if "night" in text]
    assert len(of_nights) == bool(warning)
    assert all(re.search(warning, text) for text in of_nights)


@pytest.mark.parametrize("scenario", [queue, pathway])
@pytest.mark.parametrize(
    ("names", "cells", "keys", "is_process"),
    [
        ("case_id,activity", "1,a 1,b 2,a 2,b", {}, True),
        ("case:concept:name,x", "1,a 1,b 2,a 2,b", {}, True),
        ("Order No,Step", "1,a 1,b 2,a 2,b", {}, True),
        ("case_id,activity", "1,a 1,b 2,a 2,b", {"skip": {"activity": "b"}}, False),
        ("case_id,activity", "1,a 2,b 3,a 3,b", {}, False),
        ("case_id,activity", ",a ,b ,a ,b", {}, False),
        ("patient,activity", "1,a 1,a 2,b 2,b", {}, False),
    ],
)
def test_a_process_log_is_warned_of(log, scenario, names, cells, keys, is_process):
    rows = [f"{10 * index},1,{row}" for index, row in enumerate(cells.split())]
    path = log("\n".join([f"arrival,service,{names}", *rows]))
    warnings = crosscheck.run(scenario(path, **keys)).warnings
    case_column = names.split(",")[0]
    assert any(f"{case_column}') has 2 cases in 4 rows" in text for text in warnings) == is_process
    assert any("process" in text for text in warnings) == is_process


@pytest.mark.parametrize("scenario", [queue, pathway])
@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1 5\n3 7\n10 13", {"columns": {"arrival": 1, "end": 2}}),
        ("Arrival,Completion\n10,13\n3,7\n1,5", {}),
        ("Gap,Departure\n1,5\n2,7\n7,13", {}),
        ("Arrived,Left\n23:55,23:59\n23:57,0:01\n23:59,0:04", {"time_unit": "minutes"}),
    ],
)
def test_completions_give_the_service_times(log, scenario, text, keys):
    result = crosscheck.run(scenario(log(text), **keys))
    # The services are 4, 2 and 3. The second job waits for 2, and at midnight so does the third.
    waited = 4 if "time_unit" in keys else 2
    assert result.metrics["time_in_queue"] == pytest.approx(waited / 3)
    assert result.metrics["time_in_system"] == pytest.approx((waited + 9) / 3)
    (warning,) = result.warnings
    assert "derived from the completions" in warning


def test_derived_service_times_are_exact_decimals(log, read_trace):
    arrivals = [15, 47, 71, 111, 123, 152, 166, 226, 310, 320]
    services = [43, 36, 34, 30, 38, 40, 31, 29, 36, 30]
    completions = [58, 94, 128, 158, 196, 236, 267, 296, 346, 376]
    rows = [f"{a / 10} {c / 10}" for a, c in zip(arrivals, completions, strict=True)]
    trace = read_trace(log("\n".join(rows)), columns={"end": 2})
    assert trace.services.tolist() == [service / 10 for service in services]


def test_ties_go_by_completion_and_who_abandoned_took_no_turn(log, read_trace):
    text = "arrival,end,outcome\n0,7,ok\n0,4,ok\n1,2,gone\n3,9,ok"
    trace = read_trace(log(text), columns={"end": 2}, abandoned="gone")
    assert trace.waits.tolist() == [0, 4, 1, 4]
    assert trace.services[~trace.abandoned].tolist() == [4, 3, 2]


IN_ORDER = "Arrival,Completion,Clerk\n1,5,A\n3,7,B\n10,13,A"


@pytest.mark.parametrize(
    ("scenario", "keys", "reason"),
    [
        (queue, {"servers": 2}, "has 2 servers"),
        (queue, {"servers": float("inf")}, "has unlimited servers"),
        (queue, {"speeds": [1, 1]}, "has 2 servers"),
        (queue, {"shifts": [{"servers": 3, "length": 9}]}, "has 3 servers"),
        (queue, {"discipline": "lifo"}, "lifo"),
        (queue, {"columns": {"server": "Clerk"}}, "names 2 servers"),
        (pathway, {"desk": {"units": 2}}, "desk has 2 units"),
        (pathway, {"steps": "with hold(desk, priority=-job):\n    delay(service)"}, "by priority"),
        (pathway, {"steps": "with hold(desk):\n    delay(1)\ndelay(service)"}, "no resource"),
    ],
)
def test_completions_need_one_fifo_server(log, scenario, keys, reason):
    with pytest.raises(InputError, match=f"only at one FIFO server, but .*{reason}"):
        crosscheck.run(scenario(log(IN_ORDER), **keys))


def test_a_job_that_is_skipped_may_have_taken_a_turn(log, read_trace):
    trace = read_trace(log(IN_ORDER), columns={"end": 2}, skip={"Arrival": 1})
    assert trace.services.tolist() == [4, 3]
    assert "also served the rows that skip left out" in trace.warnings[-1]


def test_completions_out_of_order_are_refused(log):
    with pytest.raises(InputError, match=r"row 3, .*'4' is before .* row 2.*out of order"):
        crosscheck.run(queue(log("Arrival,Completion\n1,5\n3,4")))


def test_fit_and_validate_take_completions_for_one_server(log):
    rows = [f"{10 * pair + a},{10 * pair + c}" for pair in range(20) for a, c in ((0, 4), (1, 6))]
    path = log("\n".join(["Arrival,Completion", *rows]))
    fitted = crosscheck.fit(path)
    assert (fitted.metrics["service_time"], fitted.metrics["time_in_queue"]) == (3, 1.5)
    assert {period.servers for period in fitted.periods} == {1}
    with pytest.raises(InputError, match="has 2 servers"):
        crosscheck.fit(queue(path, servers=2))
    with pytest.raises(InputError, match="has 2 servers"):
        crosscheck.validate(fitted.scenario | {"shifts": [{"servers": 2, "length": 9}]}, log=path)
