"""Results do not depend on the unit of time."""

import math
from fractions import Fraction

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import crosscheck
from crosscheck.scenarios.loading import load_model
from crosscheck.streams import Sequence
from crosscheck.streams.resolution import resolution

TIMES = ("time", "arrival", "start", "departure", "work", "resumed", "finish")
TENTHS = {"model": "queue", "arrivals": "constant(0.1)", "service": 0.3, "servers": 3}

steps = st.integers(1, 9)


def written(value, unit):
    """Return a scenario in which each Fraction is a time, in so small a `unit`."""
    match value:
        case Fraction():
            return float(value * unit)
        case (str(kind), *times) if isinstance(value, tuple):
            return f"{kind}({', '.join(str(time * unit) for time in times)})"
        case dict():
            return {key: written(item, unit) for key, item in value.items() if item is not None}
        case list():
            return [written(item, unit) for item in value]
    return value


@st.composite
def scenarios(draw):
    tick = Fraction(1, draw(st.sampled_from([3, 7, 10, 60, 100])))
    time = steps.map(tick.__mul__)
    times = st.tuples(st.just("constant"), time) | st.tuples(st.just("empirical"), time, time)
    gaps = times | st.lists(time, min_size=9, max_size=20).map(lambda t: ("sequence", *t))
    end = st.integers(30, 90).map(tick.__mul__)

    def table(optional=None, **keys):
        return st.fixed_dictionaries(keys, optional=optional)

    def model(name, optional=None, **keys):
        return table(optional, model=st.just(name), **keys)

    shifts = st.lists(table(servers=st.integers(1, 2), length=time), min_size=1, max_size=2)
    speeds = st.lists(st.sampled_from([1, 3, 0.3, 1.1]), min_size=1, max_size=2)
    staff = table(shifts=shifts) | table(speeds=speeds) | table(servers=st.just(math.inf))
    usual = {"patience": times, "capacity": st.integers(1, 3)}
    usual["selection"] = st.sampled_from(["longest_idle", "least_used"])
    first, second = (draw(table(usual, service=times)) | draw(staff) for _ in range(2))
    first |= draw(table(arrivals=gaps) | table(population=steps, think=times))
    run = {"warmup": time, "target": time, "sample_every": time, "run_until_close": st.booleans()}
    run |= {"periods": table(length=time, count=st.just(3)), "stop_at": end}
    stations = {"a": first | {"routing": {"b": 0.5}}, "b": second | {"when_full": "block"}}
    stock = {"reorder_level": st.just(3), "order_up_to": st.just(5)}
    paths = {"a": [], "b": ["a"], "c": []}
    work = table(**{k: table(duration=times, after=st.just(after)) for k, after in paths.items()})
    counts = dict.fromkeys(("users", "keystrokes", "characters"), steps)
    return draw(
        model("network", run, stations=st.just(stations), close_at=end)
        | model(
            "network", run, stations=st.just(stations), close_at=end, ties=st.just("arrivals_first")
        )
        | model("inventory", demand=gaps, lag=times, review=time, stop_at=end, **stock)
        | model(
            "timeshare",
            think=times,
            keystroke_time=times,
            character_time=time,
            stop_at=end,
            **counts,
        )
        | model("activities", projects=steps, activities=work)
    )


def outcome(scenario):
    records = []
    result = crosscheck.verify(scenario, theory=False, records=records.append)
    assert result, str(result)
    assert not [warning for warning in result.warnings if "not exact" in warning]
    return records, result.metrics


def power(metric):
    """Return the power of time that a metric is measured in."""
    last = metric.removesuffix(".max").removesuffix(".all").replace("queue.abandoned", "queue")
    last = last.rpartition(".")[2]
    if last in ("throughput", "demand", "order", "setup_frequency"):
        return -1
    return 2 if last == "completion_variance" else int("time" in last or last == "lag")


@settings(max_examples=40, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(scenarios(), st.sampled_from([10, 60, 2100]))
def test_scaling_every_time_changes_no_count_and_no_order(scenario, unit):
    records, metrics = outcome(written(scenario, 1))
    scaled_records, scaled_metrics = outcome(written(scenario, unit))
    for record, scaled in zip(records, scaled_records, strict=True):
        times = {
            key: pytest.approx(record[key] * unit, rel=1e-14) for key in TIMES if record.get(key)
        }
        assert scaled == record | times
    for name, value in metrics.items():
        expected = value and pytest.approx(value * unit ** power(name), rel=1e-9, abs=1e-9)
        assert scaled_metrics[name] == expected, name


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_tenths_tie_and_are_reported_as_written(twin):
    rows = []
    run = crosscheck.run(TENTHS, twin=twin, capacity=3, close_after=1000, records=rows.append)
    assert (run.metrics["rejected"], run.metrics["end_time"]) == (0, 100.3)
    assert [rows[5][key] for key in ("arrival", "work", "departure")] == [0.6, 0.3, 0.9]


def test_tenths_reach_closing_time_beside_continuous_services():
    metrics = crosscheck.run(TENTHS, service="exponential(mean=0.05)", close_at=3).metrics
    assert metrics["arrivals"] == 30
    assert metrics["service_time"] == pytest.approx(0.05, rel=0.5)


def test_steps_from_one_random_instant_tie():
    keys = {"arrivals": "exponential(mean=99)", "batch": 4, "close_after": 400}
    tenths, wholes = (
        crosscheck.run("mm1", **keys, service=0.1, patience=0.3),
        crosscheck.run(
            "mm1",
            **keys | {"arrivals": "exponential(mean=990)"},
            service=1,
            patience=3,
            close_at=1e9,
        ),
    )
    assert tenths.metrics["abandoned"] == wholes.metrics["abandoned"] <= 4


def test_appointments_in_hours_follow_back_to_back(tmp_path):
    slots = [f"2026-03-02 {9 + k // 3:02}:{k % 3 * 20:02}:00,0:20:00" for k in range(24)]
    (tmp_path / "slots.csv").write_text("\n".join(["arrival,service", *slots]), "utf-8")
    keys = {"model": "queue", "trace": tmp_path / "slots.csv", "time_unit": "hours", "capacity": 1}
    assert outcome(keys)[1]["rejected"] == 0


def test_each_demand_is_made_good_by_the_review_of_its_instant():
    keys = {"reorder_level": 5, "order_up_to": 5, "demand": "constant(0.1)", "lag": 0}
    metrics = crosscheck.run("sis3", **keys, review=0.1, stop_at=3).metrics
    assert (metrics["holding"], metrics["demand"]) == (5, 10)


def test_theory_sees_the_tie_between_paths():
    work = {"a": {"duration": 0.1}, "b": {"duration": 0.2, "after": ["a"]}, "c": {"duration": 0.3}}
    exact = crosscheck.theory({"model": "activities", "projects": 1, "activities": work}).metrics
    assert (exact["completion_time"], exact["activity.c.criticality"]) == (0.3, 1)


def test_messages_batches_and_percentiles_are_in_the_users_unit():
    with pytest.raises(crosscheck.Halted, match=r"at time 0\.3, so"):
        crosscheck.run(TENTHS, close_at=9, job_limit=2)
    metrics = crosscheck.experiment(TENTHS, close_at=90, batches=10).points[0].metrics
    assert metrics["time_in_system.p95"].mean == pytest.approx(0.3, rel=0.01)
    assert metrics["throughput"].mean == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"service": 0.3, "feedback": 0.1},
        {"service": "empirical(0.3, 0.7)", "patience": 0.1, "speeds": [3, 1], "target": 0.2},
        {"close_at": 100.1, "warmup": 0.7, "target": 0.1},
        {"arrivals": "constant(1.5)", "service": "empirical(0.25, 1)", "close_at": 99.9},
        {"arrivals": "constant(3)", "service": 6, "speeds": [3, 2]},
        {"arrivals": Sequence([math.sqrt(k) for k in (2, 3, 5, 6, 7)])},
    ],
)
def test_a_clock_that_is_exact_already_is_left_alone(keys):
    clock = load_model("mm1", keys).clock
    assert (clock.is_plain, clock.inexact) == (True, {})


@pytest.mark.parametrize(
    ("keys", "reason"),
    [({"discipline": "processor_sharing"}, "sharing"), ({"service": math.pi / 10}, "digits")],
)
def test_what_cannot_be_exact_is_named(keys, reason):
    (warning,) = [w for w in crosscheck.run(TENTHS, close_at=9, **keys).warnings if "exact" in w]
    assert warning.startswith("service: not exact")
    assert reason in warning


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1 / 3, 0.5], Fraction(1, 6)),
        ([0.333333], Fraction(333333, 10**6)),
        ([1772442000.123, 1772442001.5], Fraction(3, 1000)),
        ([(2_419_200_000 + k) / 3_600_000 for k in (1, 8)], Fraction(1, 3_600_000)),
        ([0.1 * 3], None),
    ],
)
def test_a_float_is_taken_for_the_simple_fraction_that_rounds_to_it(values, expected):
    assert resolution(Sequence(values)) == expected


@pytest.mark.parametrize("added", [float, lambda time: round(time, 9)], ids=["floats", "exact"])
def test_a_function_is_identical_whether_or_not_its_own_sums_are_exact(added):
    def queue(streams, record):
        arrival = departure = 0.0
        for job in range(1, 101):
            arrival = added(arrival + streams["arrivals"].draw())
            departure = added(max(arrival, departure) + streams["service"].draw())
            record(job=job, arrival=arrival, departure=departure)

    crosscheck.assert_identical(queue, TENTHS, servers=1, close_after=100)
    assert not crosscheck.compare(queue, TENTHS, servers=2, close_after=100)
