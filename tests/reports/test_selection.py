"""Which metrics tables and pages show. Nothing here is random, so paper gives each value."""

import json
import re
import tomllib

import pytest

import crosscheck
from crosscheck.models import by_part

# A part is started at 4, 8, … 40, and takes 2. The saw is also under repair from 2 to 3.
LINE = """
model = "pathways"
stop_at = 40
variables = { cut = 2, made = 0 }
resources = { saw = {} }
[pathways.feeder]
initial_jobs = 1
steps = "while True:\\n  delay(4)\\n  start(part)"
[pathways.part]
steps = "with hold(saw): delay(cut)\\nmade += 1"
[pathways.repair]
initial_jobs = 1
background = true
steps = "delay(2)\\nwith hold(saw): delay(1)"
"""
# Two of the four callers wait 10, though none is ever in a queue.
CALLS = """
model = "pathways"
resources = { agent = { units = 2 } }
[pathways.caller]
initial_jobs = 4
steps = "wait_until(free(agent))\\nwith hold(agent): delay(10)"
"""
# Three come at each of 4, 8, … 36. Two are served, one after the other, and the third is rejected.
DESK = """
model = "queue"
arrivals = "constant(4)"
batch = 3
service = 1
capacity = 2
warmup = 18
close_at = 38
periods = { length = 10, count = 2 }
"""
MEASURES = [f"measure.m{index}" for index in range(14)]


@pytest.fixture
def printed(cli, tmp_path):
    """Return a function that gives the cells of each line that a command prints for a scenario."""

    def run(command, scenario, *options):
        (tmp_path / "model.toml").write_text(scenario, "utf-8")
        done = cli(command, "model.toml", *options)
        assert done.returncode == 0, done.stderr
        return [re.split(r" {3,}", line.strip()) for line in done.stdout.splitlines()]

    return run


def first_cells(rows):
    return [row[0] for row in rows if row]


def headline(scenario):
    return crosscheck.experiment(scenario, replications=1).headline


def test_a_line_shows_the_pathway_that_does_the_work(printed):
    rows = printed("run", LINE)
    assert rows[4] == ["pathway.part.arrivals", "10"]
    assert ["pathway.part.throughput", "0.225"] in rows  # nine are done by 40
    assert "throughput" not in first_cells(rows)


@pytest.mark.parametrize(
    ("feeder", "first"),
    [
        ({"initial_jobs": 1, "steps": "while True:\n delay(4)\n start(part)"}, "pathway.part."),
        (
            {"initial_jobs": 1, "steps": "for i in range(5):\n delay(4)\n start(part)"},
            "pathway.part.",
        ),
        ({"arrivals": "constant(4)", "steps": "start(part)"}, "pathway.part."),
        ({"arrivals": "constant(4)", "background": True, "steps": "start(part)"}, "pathway.part."),
        ({"arrivals": "constant(4)", "steps": "delay(1)\nstart(part)"}, ""),
        ({"arrivals": "constant(4)", "steps": "with hold(saw): start(part)"}, ""),
    ],
)
def test_started_jobs_lead_an_experiment_if_those_from_outside_do_no_work(feeder, first):
    scenario = tomllib.loads(LINE)
    scenario["pathways"]["feeder"] = feeder
    names = headline(scenario)
    assert names[0] == f"{first}time_in_system"
    assert "pathway.part.time_in_system" in names
    assert [name for name in names if name.endswith("throughput")] == [f"{first}throughput"]


def test_a_loss_among_started_jobs_is_shown(printed):
    scenario = LINE.replace("made += 1", "made += 1\\nreject()")
    assert ["pathway.part.rejected", "9"] in printed("run", scenario)
    assert "pathway.part.probability_of_rejection" in headline(tomllib.loads(scenario))


def test_a_parameter_is_listed_once_and_apart(printed):
    rows = printed("run", LINE)
    assert [row for row in rows if "variable.cut" in row[0]] == [["variable.cut", "2"]]
    assert rows[rows.index(["parameter", "value"]) + 2] == ["variable.cut", "2"]
    assert ["variable.made.final", "9"] in rows


def test_every_measure_is_shown_and_the_rest_are_counted(printed, path, read):
    steps = "".join(f"measure('m{index}', {index + 1})\\n" for index in range(14))
    scenario = CALLS.replace("wait_until", steps + "wait_until")
    result = crosscheck.experiment(tomllib.loads(scenario), replications=1, report=path)
    assert [name for name in result.headline if name.startswith("measure.")] == MEASURES

    count = f"{len(result.points[0].metrics) - len(result.headline)} more metrics"
    at_terminal = str(printed("experiment", scenario, "--replications", 1))
    for text in (at_terminal, str(result), result._repr_html_()):
        assert "measure.m13" in text
        assert count in text
    page = read()
    assert "Measure: m13" in page.text.rpartition("More metrics")[0]  # among the estimates
    assert "more metrics" in page.text


def test_run_counts_what_it_leaves_out(printed):
    rows = printed("run", CALLS)
    every = json.loads("".join(first_cells(printed("run", CALLS, "--json"))))["metrics"]
    numbers = [cell for row in rows for cell in row[1:] if re.fullmatch(r"[\d.]+|-", cell)]
    assert rows[-1] == [f"{len(every) - len(numbers)} more metrics: get all with --json."]


def test_waits_that_are_in_no_queue_are_shown_and_named(printed):
    rows = printed("run", CALLS)
    assert ["time_blocked (in wait_until)", "5"] in rows
    assert ["probability_of_wait (of requests for resources)", "0"] in rows
    assert "share_of_jobs_waiting" in first_cells(rows)
    assert "time_blocked" in headline(tomllib.loads(CALLS))
    assert "time_blocked" not in str(printed("run", CALLS, "--set", "resources.agent.units=4"))


def test_the_share_of_jobs_that_wait_is_shown_where_a_job_may_wait_twice(printed):
    assert "share_of_jobs_waiting" not in first_cells(printed("run", DESK))
    assert "share_of_jobs_waiting" in first_cells(printed("run", DESK, "--set", "feedback=0.5"))


def test_a_shared_resource_is_divided_among_its_pathways(printed):
    rows = printed("run", LINE)
    assert ["saw", "part", "0.45"] in rows
    assert ["saw", "repair", "0.025"] in rows
    assert "used by pathway" not in str(printed("run", CALLS))

    scenario = tomllib.loads(LINE)
    assert "resource.saw.pathway.repair.utilization" in headline(scenario)
    assert list(by_part(crosscheck.run(scenario).metrics, "resource")) == ["saw"]


def test_the_page_of_a_line(path, read):
    crosscheck.verify(tomllib.loads(LINE), theory=False, report=path)
    page = read()
    assert ["Throughput, pathway part", "0.2250"] in page.rows
    assert ["saw", "repair", "2.50%"] in page.rows
    assert [row for row in page.rows if "cut" in row[0]] == [["variables.cut", "2"]]
    assert "Probability of wait, pathway part (of requests for resources)" in page.text
    for line in page.axes("The twins' sample paths").lines:
        present = dict(zip(line.get_xdata(), line.get_ydata(), strict=True))
        assert (present[0], present[4], present[6]) == (0, 1, 0)  # the part, and not the feeder


def test_an_experiment_on_a_line_has_the_histograms_of_the_work(path, read):
    crosscheck.experiment(tomllib.loads(LINE), replications=1, report=path)
    assert "Time in system, pathway part: histogram" in read().titles


def test_with_a_warm_up_the_counts_are_of_the_measured_jobs(printed):
    rows = printed("run", DESK)
    # Those that come at 20, 24, … 36 are measured.
    assert rows[4:7] == [
        ["arrivals.measured", "15"],
        ["completed.measured", "10"],
        ["rejected.measured", "5"],
    ]
    assert not {"arrivals", "completed", "rejected"} & set(first_cells(rows))
    (header,) = [row for row in rows if row[0] == "period"]
    first_period = dict(zip(header, rows[rows.index(header) + 2], strict=True))
    assert first_period["measured arrivals"] == "9"  # at 20, 24 and 28
    assert first_period["measured rejections"] == "3"
    assert first_period["number in queue, maximum"] == "1"


def test_a_count_that_was_asked_for_says_that_it_has_the_warm_up():
    result = crosscheck.experiment(tomllib.loads(DESK), replications=1, metrics=["arrivals"])
    assert re.search(r"arrivals \(warm-up included\) +1 +27", str(result))


def test_a_page_has_the_measured_counts_even_if_one_point_has_no_warm_up(path, read):
    vary = {"warmup": [0, 18]}
    crosscheck.experiment(tomllib.loads(DESK), vary=vary, replications=1, report=path)
    page = read()
    assert ["Measured arrivals", "27", "15"] in page.rows
    assert "Arrivals" not in first_cells(page.rows)
    lines = page.axes("Measured arrivals by period").lines
    assert [line.get_ydata()[0] for line in lines] == [15, 9]
    assert any("Number in queue, maximum" in row[2:] for row in page.rows)
