"""Reports by interval, which count jobs and do not list them."""

import numpy as np
import pandas as pd
import pytest

import crosscheck
from crosscheck.errors import InputError
from crosscheck.logs import LogKeys, read_trace
from crosscheck.reports.text.fitting import conclusion
from crosscheck.studies.fitting import fitting, validating
from crosscheck.studies.fitting.log import read_log

CALLS = [42, 57, 61, 38, 45, 52, 66, 35, 40, 59, 63, 41]  # 599, from 9:00 to 13:00 on three days
HANDLE = [181, 176, 190, 172, 185, 179, 188, 170, 183, 174, 192, 169]
STARTS = [pd.Timestamp(2026, 3, day, hour) for day in (2, 3, 4) for hour in (9, 10, 11, 12)]
MEAN = np.average(HANDLE, weights=CALLS)
HOUR = pd.Timedelta(hours=1)


def text_of(header, row):
    rows = [row(*values) for values in zip(STARTS, CALLS, HANDLE, strict=True)]
    return "\n".join([header, *rows, ""])


PLAIN = text_of("Time,Calls,Handle time", lambda t, n, h: f"{t:%F %H:%M},{n},{h}")
# One report in many forms, each with the name of its count.
FORMS = {
    "plain": ("Calls", PLAIN),
    "total": ("Calls", PLAIN + "Total,599,181\n"),
    "unlabelled total": ("Calls", PLAIN + ",599,181\n"),
    "subtotal": (
        "Calls",
        PLAIN.replace("2026-03-03 09", "2026-03-02 Total,198,180\n2026-03-03 09"),
    ),
    "no calls": ("Calls", PLAIN + "".join(f"2026-03-0{day} 13:00,0,\n" for day in (2, 3, 4))),
    "tabs": (
        "Calls",
        text_of("Time\tCalls\tAHT\tAgents", lambda t, n, h: f"{t:%FT%R}\t{n}\t{h}\t4").replace(
            "Agents\n", "Agents\n2026-03-02T08:00\t0\t\t4\n"
        ),
    ),
    "date beside": (
        "Offered",
        text_of("Date;Interval;Offered;AHT", lambda t, n, h: f"{t:%F};{t:%H:%M};{n};{h},0"),
    ),
    "ranges": (
        "Volume",
        text_of(
            "Date,Interval,Volume,AHT",
            lambda t, n, h: f"{t:%F},{t:%I:%M} - {t + HOUR:%I:%M %p},{n},00:0{h // 60}:{h % 60:02}",
        ),
    ),
    "hours": (
        "Contacts",
        text_of("Date,Hour,Contacts,Avg handle time", lambda t, n, h: f"{t:%F},{t.hour},{n},{h}"),
    ),
    "ends": (
        "Calls offered",
        text_of("Interval end,Calls offered,AHT", lambda t, n, h: f"{t + HOUR},{n},{h}"),
    ),
    "totals of time": (
        "Calls",
        text_of("Time,Calls,Handle time", lambda t, n, h: f"{t},{n},{n * h}"),
    ),
    "arrivals": ("Arrivals", PLAIN.replace("Calls", "Arrivals")),
    "arrival time": ("Calls", PLAIN.replace("Time,", "Arrival time,")),
    "unknown name": ("Samtal", PLAIN.replace("Calls,Handle time", "Samtal,AHT")),
}


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(fitting, "TRIAL_JOBS", 2_000)
    monkeypatch.setattr(validating, "PREDICTED_JOBS", 10_000)


@pytest.fixture
def describe(tmp_path):
    def write(text, **columns):
        path = tmp_path / "report.csv"
        path.write_text(text)
        keys = {"trace": str(path), "time_unit": "seconds"}
        return keys | {"columns": columns} if columns else keys

    return write


def read(description):
    return read_log(description, {}, lambda task, share: None)


@pytest.mark.parametrize(("count", "text"), FORMS.values(), ids=FORMS)
def test_a_report_is_refused_until_its_count_is_named(describe, count, text):
    for command in (crosscheck.fit, lambda keys: crosscheck.run(keys | {"model": "queue"})):
        with pytest.raises(InputError, match=f'count = "{count}"'):
            command(describe(text))
    trace = read(describe(text, count=count)).trace
    assert trace.interval == 3600
    assert np.histogram(trace.clock / 3600, [9, 10, 11, 12, 13])[0].tolist() == CALLS[:4]
    assert len(trace.clock) == 599
    assert trace.services.mean() == pytest.approx(MEAN)


def test_a_report_by_day_is_no_log_and_shows_no_hours(describe):
    text = "Date,Calls,Handle time\n" + "".join(f"2026-03-0{k},{k}00,181\n" for k in range(2, 7))
    with pytest.raises(InputError, match="a row is not one job"):
        read_trace(LogKeys(**describe(text) | {"time_unit": "days"}))
    with pytest.raises(InputError, match="less than a day"):
        read(describe(text, count="Calls"))


def test_a_count_may_have_thousands_and_most_rows_may_be_missing(describe):
    text = 'Time,Calls\n9:00,"1,200"\n9:30,"2,000"\n11:00,7\n12:00,9\n14:00,4\n'
    with pytest.raises(InputError, match="a row is not one job"):
        read(describe(text))
    trace = read(describe(text, count="Calls")).trace
    assert (len(trace.arrivals), trace.interval) == (3220, 1800)
    assert "no row for 6 intervals" in trace.warnings[0]


def test_a_report_cannot_be_replayed(describe):
    with pytest.raises(InputError, match="no jobs to replay; make a scenario from it with fit"):
        crosscheck.run(describe(PLAIN, count="Calls") | {"model": "queue"})


@pytest.mark.parametrize(
    "text",
    [
        "Time,Contacts,Service\n09:01,3,50\n09:07,2,60\n09:08,5,70\n09:21,2,80\n",
        "Arrival time,Volume,Service\n09:00,30,50\n09:15,20,60\n09:30,55,70\n09:45,20,80\n",
        "Time,Booked,Visits,Service\n8:52,9:00,3,50\n9:16,9:15,2,60\n9:27,9:30,5,70\n9:51,9:45,2,80",
        "Time,Age,Service\n09:00,30,50\n09:15,20,60\n09:30,55,70\n09:45,20,80\n",
        "Time,Calls,Service\n09:00,1,50\n09:15,1,60\n09:30,1,70\n09:45,1,80\n",
        "Ticket,Time,Contacts,Service\nA,09:00,3,50\nB,09:15,2,60\nC,09:30,5,70\nD,09:45,2,80\n",
    ],
)
def test_a_log_of_jobs_may_have_a_column_of_numbers(describe, text):
    assert read_trace(LogKeys(**describe(text))).services.tolist() == [50, 60, 70, 80]


def test_the_user_may_say_that_rows_are_jobs(describe):
    assert read_trace(LogKeys(**describe(PLAIN, count=""))).services.tolist() == HANDLE


def test_fit_takes_rates_and_a_weighted_mean_and_says_what_it_assumed(describe, tmp_path):
    fit = crosscheck.fit(describe(PLAIN, count="Calls"), report=tmp_path / "fit.html")
    rates = [period.rates[""] * 3600 for period in fit.periods]
    assert rates == pytest.approx([127 / 3, 56, 190 / 3, 38])
    assert fit.scenario["service"] == f"exponential(mean={MEAN:.1f})"
    whole_day = {name: value for name, value in fit.metrics.items() if "." not in name}
    assert whole_day == {"arrivals": 599, "service_time": pytest.approx(MEAN)}
    for assumption in ("Poisson", "exponential", "waits, abandonment or staff"):
        assert assumption in " ".join(fit.warnings)
    assert "booked" not in fit.text


@pytest.mark.parametrize(("first", "minutes"), [("08:15", 15), ("08:30", 30), ("08:30", 60)])
def test_the_periods_are_the_intervals_and_a_missing_row_is_told_of(describe, first, minutes):
    starts = pd.date_range(f"2026-03-02 {first}", periods=5, freq=f"{minutes}min")
    rows = [f"{start},{count},60\n" for start, count in zip(starts, [9, 20, 0, 1, 30], strict=True)]
    del rows[2]
    fit = crosscheck.fit(describe("Time,Calls,AHT\n" + "".join(rows), count="Calls"))
    assert [period.start for period in fit.periods] == list(starts.strftime("%H:%M"))
    assert [period.arrivals.mean for period in fit.periods] == [9, 20, 0, 1, 30]
    assert "no row for 1 interval" in fit.warnings[0]


def test_the_parts_of_a_handle_time_may_be_added(describe):
    text = "Time,Calls,Avg talk,Avg wrap\n9:00,10,60,20\n9:30,0,,\n10:00,30,100,\n"
    assert "leaves out 'Avg wrap'" in " ".join(read(describe(text, count="Calls")).warnings)
    log = read(describe(text, count="Calls", service=["Avg talk", "Avg wrap"]))
    assert log.trace.services.mean() == (10 * 80 + 30 * 100) / 40


def test_each_queue_may_be_a_class(describe):
    text = "Time,Queue,Calls,AHT\n9:00,a,10,60\n9:00,b,5,300\n9:30,a,30,100\n9:30,b,0,\n"
    fit = crosscheck.fit(describe(text, count="Calls", **{"class": "Queue"}))
    services = {name: keys["service"] for name, keys in fit.scenario["classes"].items()}
    assert services == {"a": "exponential(mean=90)", "b": "exponential(mean=300)"}
    assert "added up" in read(describe(text, count="Calls")).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (",57,", ",5.5,", "row 3, column 2 .* is not a count"),
        (",57,", ",-57,", "row 3, column 2 .* is not a count"),
        (",57,", ",9000000,", "the limit is 5,000,000"),
        ("02 10:00", "02 10:07", "regular intervals"),
    ],
)
def test_a_bad_report_is_refused(describe, old, new, problem):
    with pytest.raises(InputError, match=problem):
        read(describe(PLAIN.replace(old, new), count="Calls"))


def test_validate_judges_only_counts_and_means(describe, tmp_path):
    report = describe(PLAIN, count="Calls")
    day = {
        "model": "queue",
        "time_unit": "minutes",
        "clock_start": "09:00",
        "close_at": 240,
        "periods": {"length": 30, "count": 8},
        "arrivals": "timetable(rates=[0.7, 0.93, 1.05, 0.63], every=60)",
        "service": "lognormal(mean=3, sd=2)",
        "patience": "exponential(mean=2)",
        "servers": 3,
    }
    result = crosscheck.validate(day, log=report, report=tmp_path / "check.html")
    assert (result.ok, result.drift, result.replayed) == (True, [], {})
    assert result.periods == ["09:00", "10:00", "11:00", "12:00"]
    assert {name.rpartition(".")[2] for name in result.observed} == {"arrivals", "service_time"}
    assert "judged, and not waits or staffing" in conclusion(result)

    wrong = {"arrivals": "exponential(mean=2)", "service": "exponential(mean=4.5)"}
    result = crosscheck.validate(day | wrong, log=report)
    assert {"arrivals", "service_time"} <= set(result.misses)
    assert result.drift == ["arrivals", "service"]
