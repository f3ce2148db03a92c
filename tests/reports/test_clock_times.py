"""Times of day on axes."""

from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import crosscheck
from crosscheck.reports.clock_times import WallClock
from crosscheck.reports.plots.style import mark_times_of_day

CLOCK = {"time_unit": "minutes", "clock_start": "08:20"}
DESK = {"model": "queue", "arrivals": "exponential(mean=3)", "service": 2, **CLOCK}


@pytest.mark.parametrize(
    ("start", "unit", "end", "marks"),
    [
        (8 * 3600 + 1200, 60, 110, {10: "08:30", 40: "09:00", 100: "10:00"}),
        (22 * 3600, 3600, 5, {0: "22:00", 2: "day\xa02,\xa000:00"}),
        (0, 1, 100, {15: "00:00:15", 60: "00:01"}),
        (0, 86_400, 100, {20: "20"}),
    ],
)
def test_marks_fall_on_round_times_of_day(start, unit, end, marks):
    axes = Figure().add_subplot(xlim=(0, end))
    mark_times_of_day(axes, WallClock(start, unit))
    found = {round(text.get_position()[0], 9): text.get_text() for text in axes.get_xticklabels()}
    assert marks.items() <= found.items()


def test_a_page_has_them_on_every_axis_of_time(path, read):
    periods = {"length": 60, "count": 4}
    crosscheck.experiment(DESK, close_at=240, periods=periods, replications=2, report=path)
    page = read()
    for title in "The twins' sample paths", "The warm-up path", "Utilization by period":
        assert {"09:00", "10:00", "Time of day"} <= set(page.words_in(title))
    assert ["2", "09:20 to 10:20"] in [row[:2] for row in page.rows]
    assert "Times are in minutes." in page.text


def test_so_has_the_plot_of_a_transient(tmp_path):
    crosscheck.transient(DESK, until=240, replications=2, plot=tmp_path / "paths.svg")
    words = list(ElementTree.parse(tmp_path / "paths.svg").getroot().itertext())
    assert words.count("09:00") == 2
