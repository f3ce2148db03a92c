"""`compare_lists` and `crosscheck lists`."""

import gc
import json

import numpy as np
import pytest

import crosscheck
from crosscheck.studies.event_lists import benchmarks
from crosscheck.studies.event_lists.baseline import HeapqList, HeapqLoops
from crosscheck.studies.event_lists.comparing import QUICK_SIZES, benchmark_cases
from events.lists import LISTS, new_list

# The mean and the mean square.
MOMENTS = {
    "exponential": (1, 2),
    "uniform": (1, 4 / 3),
    "biased": (1, 1 + 0.04 / 12),
    "bimodal": (1.5, 0.9 / 3 + 0.1 * (10.5**2 + 1 / 12)),
    "triangular": (1, 1.125),
    "constant": (1, 1),
    "tied": (4.5, 28.5),
}


@pytest.mark.parametrize("name", list(MOMENTS))
def test_increments_and_the_steady_state_have_the_right_moments(name):
    mean, square = MOMENTS[name]
    generator = np.random.default_rng(1)
    drawn = benchmarks.draw_increments(name, 200_000, generator)
    assert (drawn.mean(), (drawn**2).mean()) == pytest.approx((mean, square), rel=0.02)
    residual = square / (2 * mean) + (0.5 if name == "tied" else 0)  # by renewal theory
    times_left = benchmarks.draw_residual_times(name, 200_000, generator)
    assert times_left.mean() == pytest.approx(residual, rel=0.02)


@pytest.mark.parametrize("stride", [1, 4, 100])
def test_a_list_and_the_baseline_do_the_same_work_however_it_is_sliced(stride):
    ours, theirs = benchmarks.ListLoops(new_list(), 3), HeapqLoops(3)
    for loops in (ours, theirs):
        loops.feed(np.array([5.0, 1, 2, 1, 7, 3, 10, 20, 30]))
        for start in range(0, 15, stride):  # up and down to time 5, to 12, and up again
            loops.up_down(start, min(start + stride, 15))
        loops.feed(np.array([100.0, 1]))
        loops.hold(0, 1)
        loops.hold(1, 2)
    assert [ours.events.take().time for _ in range(3)] == [33, 42, 122]
    assert sorted(entry[0] for entry in theirs.heap) == [33, 42, 122]


def test_the_default_cases_cover_both_benchmarks_and_all_increments():
    found = {(case.benchmark, case.increments) for case in benchmark_cases(None, None, None, None)}
    assert found == {(kind, name) for kind in ("hold", "up_down") for name in MOMENTS}


def test_the_long_lists_are_left_out_by_the_bare_command():
    in_python = benchmark_cases(None, None, None, None)
    assert max(case.size for case in in_python) == (1_000_000 if benchmarks.COMPILED else 10_000)
    at_the_terminal = benchmark_cases(None, None, QUICK_SIZES, None)
    assert at_the_terminal == [case for case in in_python if case.size <= 10_000]


def test_counts_are_those_of_the_structures():
    result = crosscheck.compare_lists(increments="constant", sizes=[20], benchmarks="hold")
    by_name = {timing.event_list: timing for timing in result.timings}
    assert list(by_name) == [*LISTS, "heapq"]
    assert all(timing.nanoseconds > 0 for timing in result.timings)
    searched = [by_name[name].searched for name in ("array", "linked_forward", "linked_backward")]
    assert searched == [20, 19, 1]
    assert by_name["heapq"].searched is None
    assert gc.isenabled()


def test_only_a_list_that_is_linear_on_the_case_is_skipped():
    def skipped(name, distribution):
        try:
            benchmarks.refuse_linear(LISTS[name], benchmarks.make_case("hold", distribution, 10**5))
        except benchmarks.TooSlow:
            return True
        return False

    linear = [name for name in LISTS if skipped(name, "exponential")]
    assert linear == ["array", "linked_forward", "linked_backward", "multiple"]
    assert skipped("tree", "constant")


def test_a_list_that_runs_out_of_time_is_not_tried_on_more(monkeypatch):
    monkeypatch.setattr(benchmarks, "TIME_LIMIT", -1.0)
    result = crosscheck.compare_lists(
        event_lists=HeapqList, benchmarks="hold", increments="tied", sizes=[20, 10]
    )
    first, second = (each for each in result.timings if each.event_list == "HeapqList")
    assert "given up" in first.skipped
    assert (second.skipped, second.nanoseconds) == ("it was too slow with 10 notices", None)


def test_a_scenario_gives_the_counts_of_program_ttr():
    result = crosscheck.compare_lists(
        "ttr", event_lists=["array"], users=5, stop_at=100, generator="lehmer"
    )
    array, baseline = result.timings
    assert (result.metrics["events"], array.size, array.searched_per_delete) == (10882, 5, 5)
    assert (baseline.event_list, baseline.searched) == ("heapq", None)
    assert baseline.nanoseconds > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sizes": 0}, "sizes: found 0"),
        ({"sizes": [2.5]}, "whole number"),
        ({"sizes": float("nan")}, "whole number"),
        ({"sizes": 10**9}, "to 10,000,000"),
        ({"sizes": []}, "at least one"),
        ({"holds": 0}, "holds: found 0"),
        ({"seed": -1}, "seed: found -1"),
        ({"increments": "expo"}, "choose from exponential"),
        ({"benchmarks": "updown"}, "did you mean 'up_down'"),
        ({"event_lists": "lader"}, "did you mean 'ladder'"),
        ({"event_lists": list}, "CustomList"),
        ({"users": 5}, "users: is for a scenario"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(crosscheck.InputError, match=words):
        crosscheck.compare_lists(**options)


def test_a_scenario_takes_no_sizes():
    with pytest.raises(crosscheck.InputError, match="sizes: belongs to the benchmarks"):
        crosscheck.compare_lists("ttr", sizes=10)


def test_the_command_prints_tables_says_what_it_skips_and_plots(cli, tmp_path):
    options = "--event-list array --benchmark hold --increments tied --sizes 10,1e5 --plot a.png"
    done = cli("lists", *options.split())
    rows = [line.split() for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert ["array", "10.0", "skipped"] in rows
    assert "Skipped array at 100,000 notices: its searches grow" in done.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_json_and_a_plot_for_a_scenario(cli, tmp_path):
    done = cli("lists", "ttr", "--set", "users=3", "--set", "stop_at=9", "--json", "--plot=a.svg")
    found = json.loads(done.stdout)
    assert [timing["event_list"] for timing in found["timings"]] == [*LISTS, "heapq"]
    assert found["timings"][0]["searched_per_delete"] == 3
    assert "thinking" in found["metrics"]
    assert "henriksen" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "words"), [("a.txt", "end in .png"), ("no/a.png", "no folder")])
def test_a_plot_that_cannot_be_written_is_refused(name, words, tmp_path):
    result = crosscheck.compare_lists("ttr", event_lists="heap", stop_at=1)
    with pytest.raises(crosscheck.InputError, match=words):
        result.plot(tmp_path / name)


def test_the_command_does_not_take_its_own_options_for_keys(cli):
    done = cli("lists", "--set", "sizes=1")
    assert (done.returncode, done.stdout) == (2, "")
    assert "sizes is not a key" in done.stderr
