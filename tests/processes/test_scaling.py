import gc
import tracemalloc

import pytest

import crosscheck
from processes.pathways.conditions import Watch

BUSY = {"model": "queue", "arrivals": "constant(1)", "service": "uniform(0, 3)", "servers": 2}
CLASSES = {
    "high": {"arrivals": "uniform(0, 4)", "priority": 1},
    "low": {"arrivals": "uniform(0, 4)", "priority": 2},
}
TWO = {"model": "queue", "classes": CLASSES, "service": "uniform(0, 1.5)"}


def dispatcher(desks, **keys):
    """Few values, so that counts and times often tie. Some jobs choose again from a listed desk."""
    names = [f"desk{number}" for number in reversed(range(desks))]
    desk = {"service": f"equilikely(1, {desks})", "patience": "equilikely(0, 9)", **keys}
    stations = {name: dict(desk) for name in sorted(names)}
    stations["door"] = {"arrivals": "equilikely(0, 1)", "service": "constant(0)"}
    for name in ("door", *names[-3:]):
        stations[name]["shortest_queue"] = names
    return {"model": "network", "stations": stations, "stop_at": 600}


@pytest.mark.parametrize("keys", [{}, {"capacity": 2}, {"capacity": 2, "when_full": "block"}])
def test_a_heap_of_stations_chooses_as_a_look_at_every_station_does(monkeypatch, keys):
    def records():
        rows = []
        crosscheck.run(dispatcher(20, **keys), twin="processes", records=rows.append)
        return rows

    with_heap = records()
    monkeypatch.setattr("processes.queueing.routing.MOST_TO_SCAN", 20)
    assert with_heap == records()
    assert len({row["station"] for row in with_heap}) == 21


@pytest.mark.parametrize(
    "scenario",
    [
        BUSY,
        {**BUSY, "patience": "constant(1e9)", "discipline": "sjf"},
        {**BUSY, "service": "constant(3)", "patience": "uniform(0, 9)", "discipline": "sjf"},
        {**BUSY, "discipline": "processor_sharing"},
        {**TWO, "discipline": "priority", "preemption": "resume"},
        {**TWO, "discipline": "class_sharing"},
        {**dispatcher(20), "stop_at": None},
    ],
)
def test_five_times_the_jobs_take_no_more_memory(monkeypatch, scenario):
    monkeypatch.setattr("crosscheck.streams.streams.VALUES_IN_MEMORY", 0)  # Blocks stay small.

    def peak(jobs):
        gc.collect()
        tracemalloc.start()
        try:
            crosscheck.run(scenario, twin="processes", stop_at=1e9, close_after=jobs)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(2500) < peak(500) + 30_000  # which is 15 bytes a job


@pytest.mark.parametrize(
    "steps",
    [
        "with hold(desk, unless=seats == 0): delay(1); seats -= 1",
        "wait_until(free(desk))\nwith hold(desk): delay(1)",
        "party = job % 3 + 1\nwith hold(desk, unless=seats < party): delay(1); seats -= party",
    ],
)
def test_jobs_that_wait_for_the_same_condition_share_its_tests(monkeypatch, steps):
    tests, is_met = [], Watch.is_met

    def counted_test(watch):
        tests.append(watch)
        return is_met(watch)

    monkeypatch.setattr(Watch, "is_met", counted_test)
    fans = {"fan": {"initial_jobs": 200, "steps": steps}}
    keys = {"variables": {"seats": 150}, "resources": {"desk": {}}, "pathways": fans}
    assert crosscheck.verify({"model": "pathways", **keys}, theory=False)
    assert 0 < len(tests) < 5 * 200
