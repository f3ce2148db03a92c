import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crosscheck.errors import InputError

ARRIVALS = [0, 1.1, 270]
SERVICES = [4.5, 0.1, 1500]


@pytest.fixture
def read(tmp_path, read_trace):
    def read(text, saved_as="utf-8", time_unit="minutes", **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(saved_as))
        return read_trace(path, time_unit=time_unit, **options)

    return read


def with_arrivals(*arrivals):
    rows = (f"{arrival};{service}" for arrival, service in zip(arrivals, SERVICES, strict=True))
    return "\n".join(["arrival;service", *rows])


def with_services(*services, header="service"):
    rows = (f"{arrival};{service}" for arrival, service in zip(ARRIVALS, services, strict=True))
    return "\n".join([f"arrival;{header}", *rows])


EQUIVALENT = {
    "clean": "arrival,service\n0,4.5\n1.1,0.1\n270,1500\n",
    "the book's": "    0.000     4.500\n    1.100     0.100\n  270.000 1500.000\n",
    "no header": "0,4.5\n1.1,0.1\n270,1500",
    "no header, spaced commas": "0, 4.5\n1.1, 0.1\n270, 1500",
    "no header, decimal commas": "0 4,5\n1,1 0,1\n270 1500",
    "no header, a title": "Monday at the desk\n\n0 4.5\n1.1 0.1\n270 1500",
    "no header, a known word as title": "Arrivals\n0 4.5\n1.1 0.1\n270 1500",
    "no header, known words in the title": "Arrival and service times\n0,4.5\n1.1,0.1\n270,1500",
    "no header, a title, words": "Front desk\n0;4m 30s\n1.1;6 sec\n270;25 h",
    "commented header": "# arrival service\n0 4.5\n1.1 0.1\n270 1500",
    "tabs": "ARRIVAL_TIME\tServiceTime\n0\t4.5\n1.1\t0.1\n270\t1500",
    "spaces in names": "Arrival time Service time (min)\n0 4.5\n1.1 0.1\n270 1500",
    "aligned": "Job no  Checked in  Handle time\n1  0  4.5\n2  1.1  0.1\n3  270  1500",
    "ruled": "| arrival | service |\n|---|---|\n| 0 | 4.5 |\n| 1.1 | 0.1 |\n| 270 | 1500 |",
    "decimal commas": "Arrival;Service\n0;4,5\n1,1;0,1\n270;1.500",
    "three decimals after commas": "arrival;service\n0;4,500\n1,100;0,100\n270,000;1500",
    "quoted decimal commas": 'arrival,service\n0,"4,5"\n"1,1","0,1"\n270,1500',
    "thousands": 'arrival,service\n0,4.5\n1.1,0.1\n270,"1,500"',
    "sep line": "sep=^\narrival^service\n0^4.5\n1.1^0.1\n270^1500",
    "title": "Arrival and service times,\nDate,2026-03-02\n\narrival,service\n"
    "0,4.5\n1.1,.1\n270,15e2",
    "empty rows": "\n\narrival,service\n\n0,4.5\n,\n1.1,0.1\n  \n270,1500\n\n",
    "trailing separators": "arrival,service,\n0,4.5,\n1.1,0.1,,\n270,1500",
    "extra columns": 'id,service,note,arrival\n1,4.5,"a,\nb",0\n2,0.1,5" nail,1.1\n3,1500,,270',
    "out of order": "arrival,service\n270,1500\n0,4.5\n1.1,0.1",
    "gaps": "Inter-arrival time,service\n0,4.5\n1.1,0.1\n268.9,1500",
    "units in headers": "arrival_ms,Service (s)\n0,270\n66000,6\n16200000,90000",
    "the surer name": "arrival,service,service time\n0,X-ray,4.5\n1.1,Cast,0.1\n270,Bed,1500",
    "date and time": "Date,Time,Duration\n2026-03-02,23:00,4.5\n2026-03-02,23:01:06,0.1\n"
    "2026-03-03,03:30,1500",
    "timestamps between spaces": "arrival service\n2026-03-02 09:00:00 4.5\n"
    "2026-03-02 09:01:06 0.1\n2026-03-02 1:30 PM 1500",
    "clock, spaced commas": "arrival, service\n9:00, 4.5\n9:01:06, 0.1\n13:30, 1500",
    "clock": with_arrivals("09:00", "09:01:06", "13:30"),
    "noon": with_arrivals("11:59 AM", "12:00:06 pm", "4:29 p.m."),
    "midnight": with_arrivals("3/13/2026 11:59 PM", "3/14/2026 12:00:06 AM", "3/14/2026 4:29 AM"),
    "day first": with_arrivals("13/3/26 23:59", "14/3/26 0:00:06", "14/3/26 4:29"),
    "one day either way": with_arrivals("2/3/2026 9:00", "2/3/2026 9:01:06", "2/3/2026 13:30"),
    "dots": with_arrivals("01.03.2026 23:59", "02.03.2026 00:00:06", "02.03.2026 04:29"),
    "leap day": with_arrivals("2024-02-29T23:59Z", "20240301T000006Z", "2024/03/01 04:29 UTC"),
    "month names": with_arrivals(
        "Mon, 2 Mar 2026 9:00", "02-MAR-26 9:01:06", "March 2nd, 2026 13:30"
    ),
    "fractions": with_arrivals("9:00:00.25", "9:01:06,250", "13:30:00.2500000"),
    "summer time": with_arrivals(
        "2026-03-29T01:59+01:00", "2026-03-29T03:00:06+0200", "2026-03-29 07:29 CEST"
    ),
    "west of Greenwich": with_arrivals(
        "2026-03-02 09:00-03:30", "2026-03-02 12:31:06Z", "2026-03-02 12:00 -05"
    ),
    "h:mm:ss": with_services("0:04:30", "00:00:06.0", "25:00:00"),
    "mm:ss": with_services("4:30", "0:06", "1500:00", header="service (mm:ss)"),
    "h:mm": with_services("0:04:30", "0:00:06", "25:00", header="service [h:mm]"),
    "days": with_services("0 days 00:04:30", "PT6S", "1 day, 1:00:00"),
    "words": with_services("4m 30s", "6 sec", "25 h"),
    "other thousands": with_services("4,5", "\uff10.\uff11", "1\xa0500,0"),
}


@pytest.mark.parametrize("text", EQUIVALENT.values(), ids=EQUIVALENT)
def test_every_form_gives_the_clean_values_exactly(read, text):
    trace = read(text)
    assert trace.arrivals.tolist() == ARRIVALS
    assert trace.services.tolist() == SERVICES


HEADER = "arrival,service\n"
REFUSED = {
    "empty": ("\n", "no rows"),
    "header alone": (HEADER, "no rows below the header"),
    "missing": (HEADER + "1,2\n\n3,", r"row 4, column 2 \('service'\): the value is missing"),
    "short row": (HEADER + "1,2\n3", "row 3, column 2 .*missing"),
    "short row of spaces": ("id arrival service\n1 1 2\n2 3", "row 3: .* 2 cells"),
    "negative": (HEADER + "1,-2", "row 2, column 2 .*'-2' is negative"),
    "negative h:mm:ss": (HEADER + "1,-0:00:05", "row 2, column 2 .*negative"),
    "nan": (HEADER + "1,2\nnan,2", "row 3, column 1 .*'nan' is not a time"),
    "infinite": (HEADER + "1,1e999", "row 2, column 2 .*too large"),
    "underscore": (HEADER + "1,1_0", "'1_0' is not a time"),
    "unquoted decimal comma": (HEADER + "1,2\n3,4,5", "row 3: .*3 cells"),
    "total": ("id,gap,service\n1,1,2\n2,1,2\nTotal,2,4", "row 4, column 1: 'Total'"),
    "subtotal": ("id,gap,service\n1,1,2\nSubtotal:,1,2\n2,1,2", "row 3, column 1"),
    "total on the right": ("gap,service,note\n1,2,\n1,2,Sum", "row 3, column 3"),
    "average": ("id,gap,service\n1,1,2\nAverage,1,2", "row 3, column 1"),
    "open quote": ('gap,service,note\n1,2,"a\n1,2,b\n1,2,c"\n1,2,d', "row 2 opens a quotation"),
    "quote never closed": ('gap,service,note\n1,2,"a\n3,4\n5,6', "row 2 opens a quotation"),
    "a fault far down": (HEADER + "1,2\n\n" * 400 + "3,x", "row 802, column 2 "),
    "the 24th hour": (HEADER + "2026-03-02 24:00,1\n2026-03-02 24:30,1", "row 3, column 1 "),
    "no such second": (HEADER + "9:00:00,1\n9:00:61,1", "row 3, column 1 .*not a time of day"),
    "too many classes": ("gap,class\n" + "".join(f"1,{k}\n" for k in range(1001)), "row 1002"),
    "job above the header": ("1,2\n" + HEADER + "3,4", "row 1 looks like a job"),
    "damaged first job": ("1.2x 3\n4 5\n6 7", "row 1, column 1: '1.2x'"),
    "first job with no arrival": ("n/a,3\n4,5\n6,7", "row 1, column 1: 'n/a'"),
    "first job with an empty arrival": (",3\n4,5\n6,7", "row 1, column 1: .*missing"),
    "first job with no service": ("3,\n4,5\n6,7", "row 1, column 2: .*missing"),
    "unknown names": ("Ankunft;Dauer\n1;2", "row 1: none of 'Ankunft', 'Dauer'.*columns"),
    "unknown names with spaces": (
        "Case ID,Activity,Picked Up\n1,Check the order,2016/02/01 13:00:00",
        "none of 'Case ID', 'Activity', 'Picked Up'",
    ),
    "unknown names over timestamps": (
        "In,Out,Who\n2026-03-02 9:00:00,2026-03-02 9:05:00,A\n"
        "2026-03-02 9:01:00,2026-03-02 9:06:00,B",
        "none of 'In', 'Out', 'Who'",
    ),
    "a quotation mark in the header": ('arrival;"service\n9:00;4.5\n9:01;0.1', "found no header"),
    "a known word in unknown names": (
        "Ticket No;Door Time (local);Desk Time\nA 1;2 Mar 2026 9:00;2 Mar 2026 9:05",
        "none of 'Ticket No', 'Door Time .local.', 'Desk Time'",
    ),
    "an error as a class": ("arrival,class\n1,#N/A", "row 2, column 2 .*spreadsheet's error"),
    "two arrivals": ("arrival,Arrival,service\n1,2,3", "columns 1 .* and 2 .* both be the arrival"),
    "three unnamed": ("1 2 3\n4 5 6", "3 columns and no header"),
    "gaps or times": ("3\n1\n2", "row 2, column 1: .*gaps or arrival times"),
    "thousands or not": ("arrival\tservice\n1\t1,234", "row 2, column 2 .*1.234 or 1234.*decimal"),
    "point among semicolons": ("arrival;service\n1;1.234", "row 2, column 2 .*decimal"),
    "h:mm or mm:ss": (HEADER + "1,4:30", "row 2, column 2 .*minutes and seconds"),
    "day or month": (HEADER + "1/2/2026 9:00,1\n2/2/2026 9:00,1", "row 3, column 1 .*date_order"),
    "both orders": (
        HEADER + "13/2/2026 9:00,1\n2/14/2026 9:00,1",
        "row 3, column 1 .*another order",
    ),
    "year first": (HEADER + "26-03-02 9:00,1\n26-03-03 9:00,1", "year first"),
    "no such day": (
        HEADER + "2026-02-28 9:00,1\n2026-02-30 9:00,1",
        "row 3, column 1 .*not a date",
    ),
    "no such time": (HEADER + "2026-02-28 9:61,1", "row 2, column 1 .*not a time of day"),
    "missing date": ("date,time\n,9:00\n,9:01", "row 2, column 1 .*missing"),
    "a zone on some": (HEADER + "2026-03-02 9:00Z,1\n2026-03-02 9:05,1", "row 3, column 1 .*zone"),
    "a number among timestamps": (HEADER + "2026-03-02 9:00,1\n5,1", "row 3, column 1"),
    "past midnight": (HEADER + "23:50,1\n23:58,1\n00:03,1", "row 4, column 1 .*another day"),
    "dates under another name": ("Tag,arrival\n2026-03-02,9:00", r"row 2, column 1.*date = 1"),
    "dates alone": ("date,Uhrzeit,service\n2026-03-02,9:00,1", "row 2, column 1 .*no time of day"),
    "each day from zero": (
        "day,arrival\n1,5\n1,60\n2,3\n2,70",
        "row 4, column 2 .*start of the day",
    ),
    "serial dates": (HEADER + "46083.375,1\n46083.4,1", "row 2, column 1 .*spreadsheet's date"),
    "unknown unit": ("arrival,service (µs)\n1,2", "column 2 .* is in μs"),
    "scaled unit": ("arrival,service (100 ms)\n1,2", "column 2 .* is in 100 ms"),
    "missing class": ("arrival,class\n1,a\n2,", "row 3, column 2 .*missing"),
    "one endless line": ("1," * 600_000, "line 1 is longer than the limit"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_location(read, text, message):
    with pytest.raises(InputError, match=rf"log\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_unit": "minuets"}, "time_unit: .*'minutes'"),
        ({"columns": {"arival": 1}}, "'arrival'"),
        ({"columns": {"arrival": 0}}, "arrival must .* from 1"),
        ({"columns": {"service": 3}}, "columns.service is 3"),
        ({"columns": {"service": "servise"}}, "columns.service .*did you mean 'service'"),
        ({"columns": {"arrival": 1, "gap": 2}}, "both arrival and gap"),
        ({"sheet": "Monday"}, "not a workbook"),
        ({"encoding": "klingon"}, "encoding 'klingon'"),
    ],
)
def test_bad_options_are_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(EQUIVALENT["clean"], **options)


@pytest.mark.parametrize("text", ["9:00,1", "1,0:04:30", "1,5 min"])
def test_clock_times_need_a_unit(read, text):
    with pytest.raises(InputError, match=r"row 2, column .*time_unit"):
        read(HEADER + text, time_unit=None)


def test_the_header_may_give_the_unit(read):
    assert read("arrival,service (s)\n9:00,5\n9:01,5", time_unit=None).arrivals.tolist() == [0, 60]
    with pytest.raises(InputError, match="different units; set time_unit"):
        read("arrival (h),service (s)\n1,5", time_unit=None)


def test_options_settle_what_is_ambiguous(read):
    dates = HEADER + "1/2/2026 0:00,1\n2/2/2026 0:00,1"
    assert read(dates, time_unit="days", date_order="day_first").arrivals.tolist() == [0, 1]
    assert read(dates, time_unit="days", date_order="month_first").arrivals.tolist() == [0, 31]
    assert read("gap;service\n1;1,234", decimal=",").services.tolist() == [1.234]
    assert read("gap;service\n1;1,234", decimal=".").services.tolist() == [1234]
    assert read("46083.375,1", columns={"arrival": 1}).arrivals.tolist() == [46083.375]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Nr;Dauer (Sek.);Ankunft\n1;120;5", {"arrival": "ANKUNFT", "service": "dauer"}),
        ("Nr;Dauer;Ankunft\n1;2;5", {"arrival": 3, "service": 2}),
        ("Ann 2 5", {"gap": 3, "service": 2}),
        ("5 2", {"gap": 1}),
        ("arrival,service,class,seen\n1,2,,5", {"arrival": "seen", "class": ""}),
    ],
)
def test_columns_by_name_or_number(read, text, columns):
    trace = read(text, columns=columns)
    assert (trace.arrivals.tolist(), trace.services.tolist(), trace.classes) == ([5], [2], None)


def test_rows_are_sorted_whole_and_ties_keep_their_order(read):
    trace = read("arrival,service,class,patience\n7,1,b,10\n5,2,a,20\n7,3,a,30\n5,4,c,40")
    assert trace.arrivals.tolist() == [5, 5, 7, 7]
    assert trace.services.tolist() == [2, 4, 1, 3]
    assert trace.patiences.tolist() == [20, 40, 10, 30]
    assert trace.class_names == ("a", "c", "b")
    assert trace.classes.tolist() == [0, 1, 2, 0]


def test_gaps_add_up_without_rounding_error(read):
    trace = read("gap\n" + "0.1\n" * 1000)
    tenths = [k / 10 for k in range(1, 1001)]
    assert trace.arrivals.tolist() == tenths


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_class_names_survive_the_encoding(read, encoding):
    assert read("arrival\tclass\r\n1\tGröße\r\n", encoding).class_names == ("Größe",)


@pytest.mark.parametrize(("name", "encoding"), [("Окно", "cp1251"), ("窓口", "cp932")])
def test_another_code_page_must_be_named_where_it_matters(read, name, encoding):
    text = f"arrival,class\n1,{name}"
    with pytest.raises(InputError, match=r"row 2, column 2 .*encoding"):
        read(text, encoding)
    assert read(text, encoding, encoding=encoding).class_names == (name,)
    assert read(text, encoding, columns={"class": ""}).arrivals.tolist() == [1]


def test_rows_past_the_limit_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read("1\n" * 10_000_001)
    monkeypatch.setattr("crosscheck.logs.table.MOST_ROWS", 1000)
    assert len(read("1\n" * 1000).arrivals) == 1000
    with pytest.raises(InputError, match="limit of 1,000 rows"):
        read("1\n" * 1001)


PIECES = [
    *',;\t \n"-.:#|',
    "\n",
    "1",
    "25",
    "9:00",
    "2026-03-02",
    "3/4/26",
    "arrival",
    "date",
    "PM",
]


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(EQUIVALENT.values())), st.data())
def test_a_damaged_log_is_read_or_refused_and_never_crashes(read, text, data):
    for piece in data.draw(st.lists(st.sampled_from(PIECES), max_size=3)):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.integers(0, 4))
        text = text[:start] + piece + text[end:]
    with suppress(InputError):
        arrivals = read(text).arrivals.tolist()
        assert arrivals == sorted(arrivals)
        assert arrivals[0] >= 0


def test_a_log_of_numbers_loads_no_large_library(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(EQUIVALENT["h:mm:ss"])
    code = (
        "import sys; from crosscheck.logs import LogKeys, read_trace;"
        "read_trace(LogKeys(trace=sys.argv[1], time_unit='hours'));"
        "assert not {'pandas', 'scipy', 'python_calamine'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)
