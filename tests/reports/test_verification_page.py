import dataclasses
import subprocess
import sys

import matplotlib
import pytest

import crosscheck
from crosscheck.checks.against_theory import Agreement, Judged
from crosscheck.models.queueing.model import Queueing
from crosscheck.reports.pages.verification import write_verification_report
from crosscheck.scenarios.loading import load_model

PATHS = "The twins' sample paths"
NAMES = ["<script>alert(1)</script>", "=1+1", "$x_$", "_a", "急诊 Приём", "a&b\x01"]


def verified(scenario, **keys):
    return load_model(scenario, keys), crosscheck.verify(scenario, theory=False, **keys)


@pytest.mark.parametrize(
    ("scenario", "keys", "state", "histogram"),
    [
        ("mmc", {"close_at": 20}, "Jobs in the system", "Time in system"),
        ("sis3", {"stop_at": 10}, "Inventory level", "Size of an order"),
        ("ttr", {"stop_at": 10, "users": 2}, "Users typing or receiving", "Time spent thinking"),
        ("san", {"projects": 30}, "Activities under way", "Completion time"),
    ],
)
def test_every_model_has_a_page_that_stands_alone(scenario, keys, state, histogram, path, read):
    crosscheck.verify(scenario, theory=False, report=path, seed=42, **keys)
    page = read()
    assert state in page.words_in(PATHS)
    assert f"{histogram}: histogram" in page.titles
    assert ("The warm-up path" in page.titles) == (scenario != "san")
    assert "The paths are equal" in page.text
    assert ["seed", "42"] in page.rows
    assert f"crosscheck {crosscheck.__version__}" in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert "url(" not in page.source.replace("url(#", "")


def test_the_tables_and_plots_of_a_run_that_can_be_followed_on_paper(path, read):
    # Arrivals at 1, 2 and 11 wait for 0, 2 and 0, and the server works from 1 to 5 and 11 to 13.
    log = {"arrivals": "sequence(1, 1, 9)", "service": "sequence(3, 1, 2)", "stop_at": 20}
    scenario = {"model": "queue", "periods": {"length": 10, "count": 2}, **log}
    crosscheck.verify(scenario, theory=False, report=path)
    page = read()
    assert ["Time in queue", "0.6667"] in page.rows
    assert ["Utilization", "30.0%"] in page.rows
    assert ["1", "0 to 10", "2", "1", "40.0%", "3", "0.6000", "0.2000", "50.0%", "1"] in page.rows
    assert list(page.axes("Utilization by period").lines[0].get_ydata()) == [0.4, 0.4, 0.2, 0.2]
    bars = page.axes("Time in queue: histogram").patches
    assert [bar.get_height() for bar in bars] == pytest.approx([2 / 3, 0, 1 / 3])
    assert page.axes("The warm-up path").lines[0].get_ydata()[-1] == pytest.approx(8 / 20)


def test_twins_that_differ_are_shown_to(path, read, monkeypatch):
    real = Queueing.process_twin

    def late(self, streams, record):
        def delay(row):
            record((*row[:6], row[6] + 0.5, *row[7:]) if row[0] == 2 else row)

        return real(self, streams, delay)

    monkeypatch.setattr(Queueing, "process_twin", late)
    scenario = {"model": "queue", "arrivals": "sequence(1, 1, 9)", "service": "constant(3)"}
    result = crosscheck.verify(scenario, theory=False, report=path)
    page = read()
    assert "<strong>No</strong>" in page.source
    assert str(result.divergence) in page.text
    assert "The paths part at time 7." in page.text


def test_an_interval_that_misses_theory_is_marked(path, read):
    model, result = verified("mmc", close_at=10)
    estimates = [Judged(0.75, 0.7, 0.8, 9, 0.75, "utilization"), Judged(3, 2.5, 3.5, 9, 2, "cost")]
    agreement = Agreement("disagrees", "on cost", "M/M/4", estimates)
    write_verification_report([(model, dataclasses.replace(result, agreement=agreement))], path)
    page = read()
    assert '<span class="bad">2.50 to 3.50</span>' in page.source
    assert ["Utilization", "75.0%", "75.0%", "70.0% to 80.0%"] in page.rows
    assert list(page.axes("Simulation against theory").lines[0].get_xdata()) == [0.25, 0.75]


def test_of_several_scenarios_the_failed_come_first(path, read):
    pairs = [verified(name, close_at=5) for name in ("mm1", "mmc", "msq", "ssq3", "capacity")]
    pairs[3] = pairs[3][0], dataclasses.replace(pairs[3][1], identical=False)
    write_verification_report(pairs, path)
    page = read()
    assert [row[:2] for row in page.rows[1:3]] == [["ssq3", "No"], ["mm1", "Yes"]]
    assert "1 failed a check." in page.text
    assert page.titles == [PATHS] * 5


def test_names_stay_text(path, read):
    station = {"arrivals": "sequence(1)", "service": "constant(1)"}
    scenario = {"model": "network", "about": NAMES[0], "stations": dict.fromkeys(NAMES, station)}
    with matplotlib.rc_context({"text.usetex": True}):
        crosscheck.verify(scenario, theory=False, report=path)
        assert matplotlib.rcParams["text.usetex"]
    page = read()
    assert "script" not in page.tags
    shown = [*NAMES[:-1], "a&b\ufffd"]
    assert set(shown) <= {row[0] for row in page.rows}
    assert set(shown[1:]) <= set(page.words_in("Utilization by station"))


def test_a_run_in_which_nothing_happens(path, read):
    crosscheck.verify("mmc", theory=False, close_at=0, report=path)
    assert ["Time in queue", "–"] in read().rows


@pytest.mark.compiled
def test_the_page_of_a_huge_scenario_is_small(path, read):
    # The verdicts are a small run's, since only the page is on trial here.
    _, result = verified("mmc", servers=10_000, close_at=5, periods={"length": 1, "count": 5000})
    huge = load_model("mmc", {"servers": 10_000, "close_at": 1e9})
    write_verification_report([(huge, result)], path)
    assert "Only the first 50 of 10,000 rows" in read().text
    assert path.stat().st_size < 500_000


def test_a_crowd_is_not_set_up_for_a_plot(path, read):
    _, result = verified("ttr", stop_at=1)
    write_verification_report([(load_model("ttr", {"users": 10**6}), result)], path)
    assert "it starts with 1,000,000" in read().text


def test_writing_a_page_leaves_pyplot_alone(path):
    code = (
        "import sys, crosscheck\n"
        "crosscheck.verify('san', projects=2, theory=False, report=sys.argv[1])\n"
        "assert 'matplotlib.figure' in sys.modules and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True, cwd=path.parent)
