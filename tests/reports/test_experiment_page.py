import dataclasses

import pytest

import crosscheck
from crosscheck.reports.pages.experiment import write_experiment_report
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.experiments.result import Point, Results

NAMES = ["<script>", "=1+1", "$x_$", "_a", "急诊"]


def experiment(scenario, path, **options):
    return crosscheck.experiment(scenario, replications=3, workers=1, report=path, **options)


def made_up(settings, metrics):
    """Return an experiment in which each metric is k ± 1 at point k, from 0."""
    points = [
        Point(one, 5, *[dict.fromkeys(metrics, Estimate(k, k - 1, k + 1, 5))] * 2)
        for k, one in enumerate(settings)
    ]
    return Results("made up", 1, "pcg64", 0.95, list(settings[0]), 0, metrics, "Not.", points)


def test_estimates_are_drawn_over_the_exact_curve(path, read):
    keys = {"arrivals": "exponential(rate=1)", "close_at": 40, "metrics": "time_in_queue"}
    result = experiment("mmc", path, vary={"servers": [3, 2]}, **keys)
    page = read()
    for which, kept in enumerate(["metrics", "differences"]):
        found = getattr(result.points[1], kept)["time_in_queue"]
        axes = page.axes("Time in queue", which)
        assert axes.collections[0].get_segments()[0].tolist() == [[2, found.low], [2, found.high]]
        assert axes.lines[0].get_ydata()[0] == found.mean
        # Erlang C at a load of 1 gives 1/3 on two servers, and 1/22 on three.
        exact = [1 / 3 - which / 22, 1 / 22 - which / 22]
        assert list(axes.lines[1].get_ydata()) == pytest.approx(exact)
    assert page.titles[2:] == [
        "Time in queue: histogram",
        "Time in system: histogram",
        "The warm-up path",
        "The twins' sample paths",
    ]
    assert result.checked in page.text
    assert ["servers", "varied over [3, 2]"] in page.rows


def test_a_difference_that_is_only_rounding_is_0(path, read):
    result = made_up([{"rule": "a"}, {"rule": "b"}], ["busy"])
    base, other = result.points
    base.metrics["busy"] = Estimate(0.8, 0.7, 0.9, 5)
    other.differences["busy"] = Estimate(2e-16, 1e-16, 3e-16, 5)
    write_experiment_report(result, path)
    assert ["b", "0"] in read().rows


def test_only_a_clear_difference_is_in_bold(path, read):
    write_experiment_report(made_up([{"n": n} for n in (1, 2, 3)], ["cost"]), path)
    page = read()
    assert page.source.count('class="strong"') == 1
    assert '<span class="strong">+2.0</span>' in page.source
    assert "from 0.0 at n=1 to 2.0 at n=3" in page.text


def test_periods_are_compared_across_points(path, read):
    # One job comes at 1 and another at 11, and each takes 4 on one server of one or two.
    day = {"arrivals": "sequence(1, 10)", "service": "constant(4)", "stop_at": 20}
    day |= {"model": "queue", "periods": {"length": 10, "count": 2}}
    experiment(day, path, vary={"servers": [1, 2]}, metrics="rejected")
    lines = read().axes("Utilization by period").lines
    assert [list(line.get_ydata()) for line in lines] == [
        pytest.approx([0.4] * 4),
        pytest.approx([0.2] * 4),
    ]


def test_a_chosen_warm_up_is_marked(path, read):
    result = experiment("backlog", path, warmup="auto", stop_at=60, metrics="number_in_system")
    page = read()
    assert "MSER-5" in page.text
    assert (
        page.axes("The warm-up path").lines[-1].get_xdata()[0] == result.points[0].warmup.time > 0
    )
    assert "Simulation against theory" in page.titles


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("scenario", "vary", "title"),
    [
        ("sis3", {"review": [1, "continuous"]}, "Holding"),
        ("ttr", {"users": [1, 2]}, "Thinking"),
        ("san", {"projects": [10, 20]}, "Completion time"),
    ],
)
def test_every_model_has_a_page(scenario, vary, title, path, read):
    experiment(scenario, path, vary=vary, metrics=title.lower().replace(" ", "_"))
    titles = read().titles
    assert titles[:2] == [title, title]
    assert "The twins' sample paths" in titles


def test_a_functions_names_and_numbers_stay_as_they_are(path, read):
    def twin(streams, record, rule, size):
        return {"$x_$": size * streams["u"].draw(), "utilization": 85.0}

    vary = {"rule": NAMES, "size": [1, 2]}
    experiment(twin, path, inputs={"u": "uniform(0, 1)"}, vary=vary)
    page = read()
    assert "script" not in page.tags
    assert {"$x_$", *(f"rule={name}" for name in NAMES)} <= set(page.words_in("$x_$"))
    assert {(row[0], row[-1]) for row in page.rows[1:11]} == {(name, "85") for name in NAMES}
    assert "<strong>Not checked</strong>" in page.source


def test_a_legend_keeps_a_name_that_begins_with_an_underscore(path, read):
    settings = [{"_a": a, "n": n} for a in "xy" for n in (1, 2)]
    write_experiment_report(made_up(settings, ["cost"]), path)
    assert {"_a=x", "_a=y"} <= set(read().words_in("cost"))


def test_warnings_come_before_the_numbers(path, read):
    result = made_up([{}], ["cost"])
    result.points[0].warnings.append("the queue is unstable")
    write_experiment_report(dataclasses.replace(result, finished=False), path)
    top = read().source.partition("<h2>")[0]
    assert "The queue is unstable." in top
    assert "has not finished" in top


@pytest.mark.parametrize("shape", [(5000, 1), (100, 50), (20, 250)])
def test_the_page_of_a_huge_grid_is_small(shape, path, read):
    settings = [{"a": a, "b": f"rule {b}"} for a in range(shape[0]) for b in range(shape[1])]
    write_experiment_report(made_up(settings, ["cost"]), path)
    assert "Only the first 1,000 of 5,000 points" in read().text
    assert path.stat().st_size < 1_000_000
