"""Logs with a `date_format`, and compressed logs."""

import gzip

import pytest

import crosscheck
from crosscheck.disk import reading
from crosscheck.errors import InputError


def describe(folder, stamps, date_format, **keys):
    path = folder / "log.csv"
    path.write_text("Arrival,Service\n" + "".join(f"{stamp},2\n" for stamp in stamps))
    log = {"trace": str(path), "time_unit": "minutes", "date_format": date_format}
    return {"model": "queue", **log, **keys}


# Each has a first arrival at 09:00, and so many minutes until the second.
READ = [
    ("%d/%b/%Y:%H:%M:%S %z", "02/Mar/2026:09:00:00 -0800", "02/Mar/2026:09:10:00 -0800", 10),
    ("%Y-%m-%dT%H:%M%z", "2026-03-28T09:00+01:00", "2026-03-29T09:00+02:00", 23 * 60),
    ("%b %d %H:%M %z %Y", "Mar 02 09:00 +0530 2026", "Mar 02 04:00 Z 2026", 30),
    ("%d.%m.%Y %H:%M %Z", "28.03.2026 09:00 Europe/Oslo", "29.03.2026 09:00 Europe/Oslo", 23 * 60),
    ("%m/%d/%Y %I:%M %p", "03/02/2026 09:00 AM", "03/02/2026 12:39 PM", 219),
    ("%m/%d/%Y %H:%M %p", "03/02/2026 09:00 AM", "03/02/2026 13:39 pm", 279),
    ("%b %d %H:%M", "Mar 31 09:00", "Apr 2 09:00", 48 * 60),
    ("%j %H:%M", "059 09:00", "060 09:00", 24 * 60),
]


@pytest.mark.parametrize(("date_format", "first", "second", "minutes"), READ)
def test_a_format_keeps_the_wall_clock(tmp_path, date_format, first, second, minutes):
    scenario = describe(tmp_path, [first, second], date_format, clock_start="08:00")
    assert crosscheck.run(scenario).metrics["end_time"] == 60 + minutes + 2


def test_an_offset_does_not_move_a_date(read_trace, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Date,Time\n2026-03-02+0100,09:00\n2026-03-03-0500,09:00")
    trace = read_trace(path, time_unit="hours", date_format="%Y-%m-%d%z")
    assert trace.arrivals.tolist() == [0, 24]


REFUSED = [
    ("%m/%d/%Y %H:%M %p", ["03/02/2026 11:30 AM", "03/02/2026 01:39 PM"], "row 3.*write %I"),
    ("%m/%d/%Y %H:%M %p", ["03/02/2026 12:30 AM"], "row 2.*write %I"),
    ("%m/%d/%Y %I:%M", ["03/02/2026 12:39"], "%I with no %p"),
    ("%Y-%M-%d", ["2026-03-02 09:00"], "the month is %m"),
    ("%Y%m%d %H:%M %z %Z", ["20260302 09:00 +0000 UTC"], "both %z and %Z"),
    ("%Y%m%d %H:%M %z", ["20260302 09:00 +0000", "20260302 09:00"], "row 3.*does not fit"),
    ("%b %d %H:%M", ["Dec 31 09:00", "Jan 1 09:00"], "row 3.*another year"),
    ("%b %d %H:%M", ["Feb 28 09:00", "Mar 1 09:00"], "row 3.*leap day"),
    ("%b %d %H:%M", ["Feb 28 09:00", "Feb 29 09:00"], "row 3.*no 29 February"),
]


@pytest.mark.parametrize(("date_format", "stamps", "message"), REFUSED)
def test_a_format_that_would_misread_is_refused(tmp_path, date_format, stamps, message):
    with pytest.raises(InputError, match=message):
        crosscheck.run(describe(tmp_path, stamps, date_format))


@pytest.mark.parametrize("date_format", ["%d/%m %H:%M", "%d/%m"])
def test_dates_with_no_year_have_no_weekdays(tmp_path, date_format):
    stamps = ["02/03 09:00", "03/03 09:00"]
    with pytest.raises(InputError, match="weekdays: the dates have no year"):
        crosscheck.run(describe(tmp_path, stamps, date_format, weekdays=["Fri"]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", ["Arrival;Service\r\n1;2,5\r\n3;4\r\n", "1 2.5\n3 4\n"])
def test_a_compressed_log_is_known_by_its_content(read_trace, tmp_path, text, encoding):
    data = text.encode(encoding)
    path = tmp_path / "log"
    path.write_bytes(gzip.compress(data[:9]) + gzip.compress(data[9:]))  # as `cat` joins them
    assert read_trace(path).services.tolist() == [2.5, 4]


def test_a_compressed_log_must_be_whole_and_within_the_limit(read_trace, tmp_path, monkeypatch):
    path = tmp_path / "log.csv.gz"
    packed = gzip.compress(b"1,2\n" * 2**19)
    path.write_bytes(packed[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_trace(path)
    monkeypatch.setattr(reading, "LARGEST_FILE", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_trace(path)  # It stops before it gets to the damage.


@pytest.mark.parametrize("time_unit", ["days", "Days", "d"])
def test_days_in_any_spelling_are_no_spreadsheets_dates(tmp_path, time_unit):
    path = tmp_path / "log.csv"
    rows = [f"{46083 + job * 1.25},{0.25 + job % 3 / 4}\n" for job in range(40)]
    path.write_text("Arrival,Service\n" + "".join(rows))
    fitted = crosscheck.fit(path, time_unit=time_unit)
    assert crosscheck.load(fitted.scenario).service.mean == pytest.approx(0.5, abs=0.02)
