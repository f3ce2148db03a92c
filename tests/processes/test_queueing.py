"""The queueing twin, on cases worked out on paper unless they name a source."""

import pickle
import tracemalloc
from collections import namedtuple
from itertools import chain, count, repeat
from math import inf, log

import pytest

from processes.queueing.errors import Deadlock, Overcrowded
from processes.queueing.network import simulate
from processes.queueing.plan import NetworkPlan, Route, SourcePlan, StationPlan, Treatment

COMPLETED, REJECTED, BALKED, ABANDONED, UNFINISHED, PREEMPTED = range(6)
Row = namedtuple(
    "Row", "job job_class station server arrival start departure outcome work resumed finish"
)


def draws(*values, then=inf):
    return map(float, chain(values, repeat(then))).__next__


def always(value):
    return draws(then=value)


def to(number):
    return Route([number], [1.0], always(0))


def station(service, *, servers=1, speeds=None, patience=None, route=None, **features):
    return StationPlan([Treatment(service, patience, route)], speeds or [1.0] * servers, **features)


def at(*times, station=0, job_class=0, **features):
    return SourcePlan(station, job_class, draws(*times), absolute=True, **features)


def run(stations, sources, **settings):
    records = []
    totals = simulate(NetworkPlan(stations, sources, **settings), records.append)
    return totals, [Row(*record) for record in records]


def departures(rows):
    last = {row.job: row.departure for row in rows}
    return [last[job] for job in sorted(last)]


def lehmer(stream):
    modulus = 2**31 - 1
    state = 123456789 * pow(22925, stream, modulus) % modulus
    while True:
        state = state * 48271 % modulus
        yield state / modulus


def test_program_msq():
    gaps = (-2 * log(1 - u) for u in lehmer(0))
    services = (2 + 8 * u for u in lehmer(1))
    totals, _ = run(
        [station(services.__next__, servers=4)], [SourcePlan(0, 0, gaps.__next__)], close_at=20000
    )
    jobs, node, span = totals["jobs"][0], totals["stations"][0], totals["span"]
    assert jobs["completed"] == 10025
    assert jobs["queue_time"] / 10025 == pytest.approx(1.93513748395594, rel=1e-9)
    assert node["visits"][0]["present_area"] / span == pytest.approx(3.98993554130505, rel=1e-9)
    assert node["server_busy"][0] / span == pytest.approx(0.753816052558509, rel=1e-9)
    assert node["server_completed"] == [2498, 2530, 2494, 2503]


@pytest.mark.parametrize(
    ("discipline", "expected"),
    [
        ("fifo", [10, 15, 16, 19]),
        ("lifo", [10, 19, 14, 13]),
        ("sjf", [10, 19, 11, 14]),
        ("random", [10, 15, 19, 18]),  # always the first entry, which the last then replaces
    ],
)
def test_disciplines(discipline, expected):
    node = station(draws(10, 5, 1, 3), discipline=discipline, discipline_uniforms=always(0))
    assert departures(run([node], [at(0, 1, 2, 3)])[1]) == expected


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("longest_idle", [1, 2, 3, 2, 3]),
        ("least_used", [1, 2, 3, 3, 2]),
        ("in_order", [1, 2, 2, 1, 1]),
        ("fastest", [3, 1, 3, 3, 3]),
        ("cyclic", [1, 2, 3, 1, 2]),
        ("random", [1, 3, 2, 3, 1]),
    ],
)
def test_selection_rules(selection, expected):
    node = station(
        draws(5, 1, 1, 1, 1),
        speeds=[1.0, 1.0, 2.0],
        selection=selection,
        selection_uniforms=always(0),
    )
    _, rows = run([node], [at(0, 0, 3, 10, 20)])
    assert [row.server for row in sorted(rows)] == expected


def test_cyclic_selection_goes_round_a_large_pool():
    works = [9] * 1536
    works[3] = works[600] = works[1535] = 1
    node = station(draws(*works, 1, 5, 5, 5), servers=1536, selection="cyclic", initial_jobs=1536)
    _, rows = run([node], [at(2, 4, 4, 4)])
    assert [row.server for row in sorted(rows)] == [*range(1, 1537), 4, 601, 1536, 4]


@pytest.mark.parametrize(("arrivals_first", "rejected"), [(False, 0), (True, 12)])
def test_tie_rules(arrivals_first, rejected):
    totals, _ = run(
        [station(always(1), capacity=1)],
        [SourcePlan(0, 0, always(1))],
        close_at=24,
        arrivals_first=arrivals_first,
    )
    jobs = totals["jobs"][0]
    assert (jobs["completed"], jobs["rejected"]) == (24 - rejected, rejected)


def test_a_batch_is_admitted_whole_before_a_job_of_no_length_ends():
    gaps = iter([1.0, 1.0, 1.0])
    source = SourcePlan(0, 0, gaps.__next__, batch=always(3))
    _, rows = run([station(always(0), capacity=2)], [source], close_after=4)
    assert [row.outcome for row in sorted(rows)] == [COMPLETED, COMPLETED, REJECTED, COMPLETED]
    assert list(gaps) == [1]


def test_a_log_is_read_even_for_a_rejected_job():
    node = StationPlan([Treatment(None)] * 2, [1.0], capacity=2)
    log = at(
        0.2, 0.9, 1, 4, classes=draws(0, 1, 0, 1), services=draws(9, 8, 7, 6), patiences=always(2)
    )
    _, rows = run([node], [log])
    assert [(row.job_class, row.arrival, row.outcome, row.work) for row in sorted(rows)] == [
        (0, 0.2, COMPLETED, 9),
        (1, 0.9, ABANDONED, 8),
        (0, 1, REJECTED, None),
        (1, 4, ABANDONED, 6),
    ]


def test_a_user_thinks_again_however_the_job_leaves():
    users = SourcePlan(0, 0, draws(1, 2, 4, 1, 50), population=2)
    totals, rows = run([station(always(3), capacity=1)], [users], close_at=7)
    assert [(row.arrival, row.departure) for row in sorted(rows)] == [
        (1, 4),
        (2, 2),
        (5, 8),
        (6, 6),
    ]
    assert (totals["end_time"], totals["last_arrival"]) == (8, 6)


def test_balking_goes_by_the_number_waiting():
    node = station(always(9), balking=[0.0, 0.5], balking_uniforms=draws(0, 0.4, 0.5, 0.4))
    _, rows = run([node], [at(0, 1, 2, 3, 4)])
    assert [row.job for row in rows if row.outcome == BALKED] == [3, 5]


def test_service_that_begins_at_the_deadline_is_in_time_and_ends_the_run():
    totals, rows = run([station(always(2), patience=draws(0, 2, 2, 99))], [at(0, 0, 0, 0)])
    assert departures(rows) == [2, 4, 2, 6]
    assert totals["end_time"] == 6
    assert totals["stations"][0]["visits"][0]["delayed"] == 3


def two_classes(urgent, routine, preemption, **features):
    treatments = [Treatment(**urgent, priority=1), Treatment(**routine, priority=2)]
    return StationPlan(treatments, [1.0], discipline="priority", preemption=preemption, **features)


@pytest.mark.parametrize(
    ("preemption", "expected", "service"),
    [(None, [10, 20], 10), ("resume", [20, 11], 10), ("restart", [21, 11], 11)],
)
def test_priority(preemption, expected, service):
    node = two_classes({"service": always(10)}, {"service": always(10)}, preemption)
    totals, rows = run([node], [at(1), at(0, job_class=1)])
    assert departures(rows) == expected
    assert totals["jobs"][1]["service_time"] == service


def test_a_job_fed_back_preempts_the_one_that_has_just_taken_its_server():
    node = two_classes(
        {"service": always(2), "route": Route([0], [0.5], draws(0, 0.9))},
        {"service": always(5), "patience": always(3)},
        "resume",
    )
    _, rows = run([node], [at(0), at(0, job_class=1)], stop_at=3.5)
    assert sorted(rows, key=lambda row: (row.job, row.outcome)) == [
        (1, 0, 0, 1, 0, 0, 2, COMPLETED, 2, 0, 2),
        (1, 0, 0, 1, 2, 2, None, UNFINISHED, 2, 2, None),
        (2, 1, 0, 1, 0, 2, None, UNFINISHED, 5, None, None),
        (2, 1, 0, 1, 0, 2, 2, PREEMPTED, 5, 2, None),
    ]


@pytest.mark.parametrize("preemption", ["resume", "restart"])
def test_a_job_that_is_due_now_is_no_victim(preemption):
    node = two_classes({"service": always(10)}, {"service": always(2)}, preemption)
    _, rows = run([node], [at(2), at(0, job_class=1)], arrivals_first=True)
    assert departures(rows) == [2, 12]


def test_the_victim_is_the_last_of_those_that_are_not_due():
    treatments = [Treatment(always(10)), Treatment(draws(5, 2), priority=1)]
    node = StationPlan(treatments, [1.0, 1.0], discipline="priority", preemption="restart")
    _, rows = run([node], [at(2), at(0, 0, job_class=1)], arrivals_first=True)
    assert departures(rows) == [7, 2, 12]


@pytest.mark.parametrize(
    ("settings", "span", "output", "most_waiting"),
    [
        ({}, [5, 4], [1, 2], [2, 2]),
        ({"close_at": 3}, [2, 2], [0, 1], [2, 2]),  # Each period has one turn.
        ({"close_at": 6}, [4, 2], [0, 2], [2, 2]),
        ({"close_after": 3, "close_at": 7}, [2, 2], [0, 1], [2, 2]),
        ({"close_at": 3, "warmup": 3}, [2, 1], [0, 1], [1, 1]),
    ],
)
def test_the_periods_end(settings, span, output, most_waiting):
    # The jobs leave at 3, 6 and 9. Two wait from 1 to 3, and one from then to 6.
    totals, _ = run([station(always(3))], [at(0, 0, 1)], periods=(2.0, 2), **settings)
    periods = totals["periods"]
    assert [period["span"] for period in periods] == span
    assert [period["busy_area"] for period in periods] == span
    assert [period["output"] for period in periods] == output
    assert [period["most_waiting"] for period in periods] == most_waiting


@pytest.mark.parametrize("arrivals_first", [False, True])
def test_a_completion_as_the_last_job_arrives_still_counts(arrivals_first):
    settings = {"periods": (2.0, 2), "close_after": 3, "arrivals_first": arrivals_first}
    totals, _ = run([station(draws(2, 3, 1))], [at(0, 0, 5)], **settings)
    found = [(each["span"], each["output"], each["most_waiting"]) for each in totals["periods"]]
    assert found == [(3, 1, 1), (2, 1, 0)]


def test_jobs_that_waited_and_measured_jobs_that_are_unfinished():
    # Job 1 is served throughout, job 2 abandons at 4, and job 3 still waits at the end.
    node = station(always(10), patience=always(2))
    totals, _ = run([node], [at(0, 2, 4)], warmup=1, stop_at=5)
    jobs = totals["jobs"][0]
    assert (jobs["unfinished"], jobs["measured_unfinished"], jobs["jobs_waited"]) == (2, 1, 1)


def test_a_batch_preempts_its_own_first_job():
    node = two_classes({"service": always(1)}, {"service": always(4)}, "restart")
    _, rows = run([node], [at(0, batch=always(3), classes=draws(1, 0, 0))])
    assert departures(rows) == [6, 1, 2]


def test_overtime_is_on_duty_and_the_next_job_waits_for_the_morning():
    totals, rows = run([station(always(2), shifts=[(1, 8), (0, 16)])], [at(7, 7.5)])
    assert departures(rows) == [9, 26]
    assert totals["stations"][0]["duty_area"] == 8 + 1 + 2
    assert totals["stations"][0]["busy_times"] == [22, 4]


def test_processor_sharing():
    totals, rows = run([station(draws(3, 1), discipline="processor_sharing")], [at(0, 1)])
    assert departures(rows) == [4, 3]
    assert totals["jobs"][0]["service_time"] == 6
    assert totals["stations"][0]["server_busy"] == []


def test_sharing_loses_no_work():
    node = station(always(2), speeds=[2.0] * 4, discipline="processor_sharing", initial_jobs=1000)
    assert departures(run([node], [])[1]) == [250] * 1000


@pytest.mark.parametrize(("patience", "expected"), [(inf, [3, 5, 6]), (1, [3, 1.5, 5])])
def test_class_sharing(patience, expected):
    treatments = [Treatment(draws(2, 1), always(patience)), Treatment(draws(3))]
    node = StationPlan(treatments, [1.0], discipline="class_sharing")
    assert departures(run([node], [at(0, 0.5), at(1, job_class=1)])[1]) == expected


def test_the_shortest_queue_does_not_count_the_job_that_chooses():
    stations = [
        station(always(1), route=Route([1, 0], [], None)),
        station(always(2.5), initial_jobs=1),
    ]
    _, rows = run(stations, [at(0)])
    assert [row.station for row in rows if row.job == 2] == [0, 0, 0, 1]


def test_a_long_line_unblocks_in_one_instant():
    n = 3000
    full = {"capacity": 1, "blocks": True, "initial_jobs": 1}
    line = [station(always(1), route=to(i + 1), **full) for i in range(n - 1)]
    totals, rows = run([*line, station(always(5), **full)], [], stop_at=5)
    assert [row.departure for row in rows] == [5] * n + [None] * (n - 1)
    assert totals["stations"][0]["visits"][0]["blocked_time"] == 4
    assert totals["stations"][0]["server_busy"] == [5]


def ring(patience):
    return [
        station(always(1), route=to(1), capacity=1, blocks=True, initial_jobs=1),
        station(always(2), route=to(0), capacity=2, blocks=True, initial_jobs=2, patience=patience),
    ]


def test_deadlock_names_its_time_and_stations():
    with pytest.raises(Deadlock) as caught:
        run(ring(None), [])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.time, error.stations) == (2, [0, 1])


def test_a_deadline_puts_off_deadlock():
    # At 7 job 3 abandons and both blocked jobs move.
    _, rows = run(ring(draws(inf, 7)), [], stop_at=7)
    assert [(row.job, row.departure) for row in rows[:3]] == [(3, 7), (1, 7), (2, 7)]


def test_deadlock_can_follow_an_abandonment():
    stations = [*ring(draws(inf, 7)), station(always(0.5), route=to(1), initial_jobs=1)]
    with pytest.raises(Deadlock) as caught:
        run(stations, [])
    assert (caught.value.time, caught.value.stations) == (7, [0, 1])


def test_overcrowding():
    with pytest.raises(Overcrowded) as caught:
        run([station(always(99))], [SourcePlan(0, 0, always(1))], job_limit=3)
    assert caught.value.time == 4


def test_warm_up_clips_areas_and_leaves_out_early_jobs():
    totals, _ = run([station(always(4))], [at(0, 1, 5, 6)], warmup=4, stop_at=13, target=3)
    node, jobs = totals["stations"][0], totals["jobs"][0]
    assert (jobs["completed"], jobs["measured_completed"], jobs["output"]) == (3, 1, 2)
    assert (jobs["unfinished"], jobs["queue_time"], jobs["on_target"]) == (1, 3, 1)
    assert node["visits"][0]["present_area"] == 4 + 7 + 7
    assert node["visits"][0]["waiting_area"] == 3 + 6
    assert (totals["span"], node["busy_times"], node["server_service"]) == (9, [0, 9], [4])


def test_periods_cut_spells_that_last_for_days():
    totals, _ = run([station(draws(14, 1))], [at(1, 3)], periods=(2.0, 3), stop_at=17)
    periods = {key: [each[key] for each in totals["periods"]] for key in totals["periods"][0]}
    assert periods["span"] == periods["duty_area"] == [6, 6, 5]
    assert periods["busy_area"] == [5, 6, 4]
    assert periods["waiting_area"] == [4, 4, 4]
    assert periods["present_area"] == [9, 10, 8]
    assert (periods["completed"], periods["output"]) == ([1, 1, 0], [0, 1, 1])


def test_samples_go_up_to_and_including_the_end():
    seen = []
    plan = NetworkPlan(
        [station(always(2))], [at(1, 1, 50)], close_at=9, warmup=2, sample_times=count(1.0).__next__
    )
    totals = simulate(plan, watch=lambda *sample: seen.append(sample))
    assert seen == [(1, 2, 1), (2, 2, 1), (3, 1, 1), (4, 1, 1), (5, 0, 0)]
    assert (totals["samples"], totals["sampled_jobs"]) == (4, 4)


def test_a_run_to_which_nobody_comes_ends_at_once():
    totals, rows = run([station(always(1), shifts=[(1, 1)])], [at(5)], close_at=1)
    assert (totals["end_time"], rows) == (0, [])


class Fussy(Exception):
    def __init__(self, *, stream):
        super().__init__(f"{stream} ran out")


@pytest.mark.parametrize("error", [Fussy(stream="service"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_comes_out_as_it_was_raised(error):
    def fail(*_):
        raise error

    for service, record in (fail, None), (always(1), fail):
        with pytest.raises(type(error)) as caught:
            simulate(NetworkPlan([station(service)], [at(0)]), record)
        assert caught.value is error


def far_deadlines():
    return [station(always(1), patience=always(1e9), initial_jobs=9)], []


def abandonments_behind_the_head():
    node = station(
        draws(1e6, 1, then=2), patience=draws(inf, inf, then=1), discipline="sjf", initial_jobs=2
    )
    return [node], []


def preemptions():
    node = two_classes({"service": always(0.5)}, {"service": always(1e6)}, "resume")
    return [node], [at(0, job_class=1)]


def retimings():
    return [station(draws(1e6, then=0.1), discipline="processor_sharing", initial_jobs=1)], []


@pytest.mark.parametrize(
    "model", [far_deadlines, abandonments_behind_the_head, preemptions, retimings]
)
def test_what_is_cancelled_does_not_pile_up(model):
    stations, sources = model()
    sources.append(SourcePlan(0, 0, always(1)))
    tracemalloc.start()
    try:
        simulate(NetworkPlan(stations, sources, stop_at=4000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 300_000  # Keeping 4,000 timeouts or visits would take over a megabyte.
