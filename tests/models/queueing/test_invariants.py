"""Each invariant of queues fails on doctored records, and names the job and the time."""

import pytest

from crosscheck.models.queueing.invariants import CHECKS
from crosscheck.models.queueing.records import ABANDONED, BALKED, PREEMPTED, REJECTED

# Jobs arrive at 1, 2, 3 and 20. One server has them over 1–5, 5–7, 7–10 and 20–21.
QUEUE = {"model": "queue", "arrivals": "sequence(1, 1, 1, 17)", "service": "sequence(4, 2, 3, 1)"}
PAIR = QUEUE | {"servers": 2}  # server 1 over 1–5, server 2 over 2–4 and 4–7, then server 1
FULL = QUEUE | {"capacity": 2}  # job 3 is rejected
SHIFTS = QUEUE | {"shifts": [{"servers": 1, "length": 6}, {"servers": 0, "length": 2}]}
SHARED = QUEUE | {"discipline": "processor_sharing"}
USERS = {
    "model": "queue",
    "population": 2,
    "think": "sequence(1, 2, 5, 5, 5)",
    "service": "constant(3)",
    "close_after": 4,
}  # jobs are served over 1–4, 4–7, 9–12 and 12–15
CLASSES = {
    "model": "queue",
    "service": "constant(4)",
    "classes": {
        "routine": {"arrivals": "sequence(1, 1)", "priority": 2},
        "urgent": {"arrivals": "sequence(3)", "priority": 1},
    },
}
URGENT = CLASSES | {"discipline": "priority", "preemption": "resume"}
# Both servers are occupied when one goes off duty, just before the urgent job comes.
OVERTIME = URGENT | {"shifts": [{"servers": 2, "length": 2.5}, {"servers": 1, "length": 50}]}
BY_CLASS = CLASSES | {"discipline": "class_sharing"}
# Jobs 2 and 3 finish at `a` at 3 and 4, and are blocked until 7 and 12.
LINE = {
    "model": "network",
    "stations": {
        "a": {
            "arrivals": "sequence(1, 1, 1)",
            "service": "constant(1)",
            "servers": 3,
            "routing": {"b": 1},
        },
        "b": {"service": "constant(5)", "capacity": 1, "when_full": "block"},
    },
}


def served(start, finish):
    return {"start": start, "resumed": start, "finish": finish, "departure": finish}


def lost(outcome, time):
    never = dict.fromkeys(["server", "start", "resumed", "finish"])
    return never | {"outcome": outcome, "departure": time}


def refused(outcome, time):
    return lost(outcome, time) | {"work": None}


# The scenario, changes to each job's first record, and how the detail begins.
DOCTORED = {
    "jobs are conserved": [
        (QUEUE, {4: {"job": 5}}, "job 5 comes at time 20.0, but the next to come is job 4"),
        (QUEUE, {4: {"job": 3}}, "job 3 at time 20.0 comes from nowhere"),
        (QUEUE, {2: {"station": 7}}, "job 2 at time 2.0 has an unknown"),
        (QUEUE, {2: {"outcome": ABANDONED}}, "job 2 at time 2.0 has a record that does not fit"),
        (LINE, {1: {"departure": 2.5}}, "job 1 at b at time 2.0 comes from nowhere"),
    ],
    "time never runs back": [
        (QUEUE, {4: {"start": 19.0}}, "job 4 at time 20.0 has the times of its visit out of order"),
        (QUEUE, {4: served(21.0, 22.0)}, "job 4 at time 22.0 is ahead of the clock"),
        (QUEUE, {3: {"arrival": 1.5}}, "job 3 at time 1.5 arrives, when the clock"),
    ],
    "simultaneous events keep their order": [
        (FULL, {3: {"arrival": 5.0, "departure": 5.0}}, "job 1 at time 5.0 has its event after"),
    ],
    "jobs keep to their routes": [
        (LINE, {1: {"station": 1}}, "job 1 at b at time 1.0 enters where its class cannot"),
        (LINE, {3: {"job": 4}}, "job 3 at b at time 12.0 enters"),
    ],
    "jobs arrive when they are due": [
        (QUEUE, {2: {"arrival": 2.5}}, "job 2 at time 2.5 arrives when its source has no job due"),
    ],
    "the response-time law": [
        (USERS, {3: {"arrival": 8.0}}, "job 3 at time 8.0 arrives when no user's think time ends"),
    ],
    "no job comes through a closed door": [
        (QUEUE | {"close_at": 3}, {3: {"arrival": 3.5}}, "job 3 at time 3.5 arrives after close"),
        (USERS, {4: {"job": 5}}, "job 5 at time 12.0 is more than close_after allows"),
    ],
    "capacity holds": [
        (FULL, {3: lost(ABANDONED, 4.0) | {"work": 1.0}}, "job 3 at time 3.0 is in a station abo"),
    ],
    "no job is turned away without cause": [
        (FULL, {4: refused(REJECTED, 20.0)}, "job 4 at time 20.0 is rejected though there is room"),
        (QUEUE, {3: refused(BALKED, 3.0)}, "job 3 at time 3.0 balks where it has no reason to"),
        (QUEUE | {"balking": [0]}, {4: refused(BALKED, 20.0)}, "job 4 at time 20.0 balks"),
    ],
    "jobs wait as long as their patience allows": [
        (QUEUE | {"patience": "constant(3)"}, {3: {"departure": 5.5}}, "job 3 at time 5.5 aband"),
        (QUEUE | {"patience": "constant(3)"}, {3: {"departure": 6.5}}, "job 3 at time 6.0 waits"),
    ],
    "jobs are blocked only by a full station, and move on in turn": [
        (LINE, {1: {"finish": 1.5}}, "job 1 at a at time 1.5 is blocked while its way is clear"),
        (LINE, {3: {"finish": 2.5}}, "job 3 at a at time 2.5 is blocked, and a later one moves"),
    ],
    "a server has one job at a time": [
        (PAIR, {2: {"server": 1}}, "job 1 at time 1.0 takes a server that another job holds"),
        (PAIR, {2: {"server": 3}}, "job 2 at time 2.0 has a server that the station lacks"),
        (BY_CLASS, {2: {"start": 2.0, "resumed": 2.0}}, "job 2 at time 2.0 is served beside"),
    ],
    "no server is idle beside a waiting job": [
        (QUEUE, {3: served(8.0, 11.0)}, "job 3 at time 7.0 waits beside an idle server"),
        (SHARED, {2: {"start": 2.5, "resumed": 2.5}}, "job 2 at time 2.0 waits"),
        (BY_CLASS, {3: {"start": 3.5, "resumed": 3.5}}, "job 3 at time 3.0 waits"),
    ],
    "as many servers work as the shift allows": [
        (SHIFTS, {3: served(7.0, 10.0)}, "job 3 at time 7.0 starts, though no server on duty"),
        (SHIFTS, {3: served(9.0, 12.0)}, "job 3 at time 8.0 waits beside an idle server"),
        (OVERTIME, {3: served(3.5, 7.5)}, "job 3 at time 3.0 waits, though it has a claim"),
        (OVERTIME, {3: {"class": 0}}, "job 3 at time 3.0 starts, though no server on duty"),
    ],
    "jobs are served in the order of the discipline": [
        (QUEUE, {3: served(5.0, 8.0), 2: served(8.0, 10.0)}, "job 2 at time 2.0 waits, and a job"),
        (QUEUE | {"discipline": "sjf"}, {3: {"work": 1.0}}, "job 3 at time 3.0 waits"),
        (QUEUE | {"discipline": "lifo"}, {2: served(5.0, 7.0), 3: served(7.0, 10.0)}, "job 3 at"),
    ],
    "idle servers are chosen by the selection rule": [
        (
            QUEUE | {"servers": 4},
            {2: {"server": 3}, 3: {"server": 2}},
            "job 3 at time 3.0 gets a server that had been wrongly passed over",
        ),
    ],
    "only the least urgent job is preempted, and whenever it should be": [
        (URGENT, {3: {"class": 0}}, "job 1 at time 3.0 is preempted, but not by a more urgent"),
        (URGENT, {2: {"class": 1}}, "job 1 at time 1.0 is served on while a more urgent job waits"),
    ],
    "no work is lost or gained": [
        (QUEUE, {4: {"work": 0.5} | served(20.0, 20.5)}, "job 4 at time 20.0 has a service time"),
        (QUEUE, {2: {"work": 2 + 2**-49}}, "job 2 at time 7.0 finishes when it is not due"),
        (QUEUE, {3: {"departure": 11.0}}, "job 3 at time 10.0 finishes, and stays for no reason"),
        (SHARED, {4: {"work": 1 + 1e-11}}, "job 4 at time 21.0 finishes with work left to do"),
        (SHARED | {"stop_at": 30}, {4: served(20.0, 21.5)}, "job 4 at time 21.5 has had more than"),
        (URGENT, {1: {"resumed": 1.5}}, "job 1 at time 9.0 finishes with work left to do"),
    ],
    "services and routes are those that were drawn": [
        (QUEUE, {2: {"work": 2.5}}, "job 2 at time 2.0 has a service time that is not a draw"),
        (QUEUE, {2: {"work": 3.0}}, "job 1 at time 1.0 has a service time that is not a draw"),
        (LINE, {3: {"job": 4}}, "stations.a.routing sends 1 more out than its draws do"),
    ],
    "Little's law": [
        (QUEUE, {2: {"arrival": 3.0}}, f"number_in_system is reported as {17 / 21}"),
    ],
    "utilization is busy time over time on duty": [
        (QUEUE, {4: served(20.5, 21.0)}, f"utilization is reported as {10 / 21}"),
        (PAIR, {4: {"server": 2}}, f"server.1.utilization is reported as {5 / 21}"),
    ],
    "counts and probabilities match the records": [
        (QUEUE, {2: {"start": 2.0}}, "probability_of_wait is reported as 0.5, but the records"),
        (CLASSES, {2: {"class": 1}}, "class.routine.arrivals is reported as 2"),
        (LINE, {1: {"station": 1}}, "station.a.arrivals is reported as 3"),
        (QUEUE | {"periods": {"length": 2, "count": 2}}, {2: {"arrival": 1.5}}, "period.1.arriv"),
    ],
    "samples see the jobs that are present": [
        (
            QUEUE | {"sample_every": 7},
            {2: served(5.0, 7.5)},
            "sampled_number_in_system is reported",
        ),
    ],
}


def test_every_invariant_is_doctored():
    assert list(DOCTORED) == [check.title for check in CHECKS]


@pytest.mark.parametrize(
    ("name", "scenario", "changes", "detail"),
    [(name, *doctored) for name, cases in DOCTORED.items() for doctored in cases],
)
def test_doctored_records_break_it(case, name, scenario, changes, detail):
    run = case(**scenario)
    for record, fields in [(run.find(job=job), fields) for job, fields in changes.items()]:
        record.update(fields)
    assert run.violations()[name].startswith(detail)


def test_a_job_that_never_comes_is_missed(case):
    run = case(**QUEUE)
    run.records.pop()
    assert "at time 20.0, and never comes" in run.violations()["jobs arrive when they are due"]
    assert "arrivals is reported as 4" in run.violations()["jobs are conserved"]


def test_a_preempted_job_must_come_back(case):
    run = case(**URGENT)
    run.records = [r for r in run.records if r["job"] != 1 or r["outcome"] == PREEMPTED]
    assert run.violations()["jobs are conserved"] == "job 1 at time 3.0 is preempted, and vanishes"


@pytest.mark.parametrize(
    "metric",
    [
        f"{part}{name}"
        for part in ("", "station.b.", "class.walk_in.")
        for name in (
            *("number_in_system", "number_in_queue", "throughput"),
            *("time_in_system", "time_in_queue", "service_time"),
        )
    ],
)
def test_an_average_that_is_off_in_the_eighth_digit_breaks_littles_law(case, metric):
    stations = {
        "a": {"arrivals": "exponential(rate=1)", "service": "uniform(0, 1)", "routing": {"b": 1}},
        "b": {"service": "exponential(mean=0.9)", "feedback": 0.2},
    }
    run = case(model="network", stations=stations, classes={"walk_in": {}}, warmup=10, stop_at=50)
    assert run.metrics["unfinished"] > 0
    run.metrics[metric] *= 1 + 1e-8
    assert list(run.violations()) == ["Little's law"]


def test_only_the_invariants_that_apply_are_listed(case):
    def names(scenario):
        return {verdict.name for verdict in case(**scenario).verdicts()}

    assert names(FULL) - names(QUEUE) == {"capacity holds"}
    assert names(USERS) - names(QUEUE) == {
        "the response-time law",
        "no job comes through a closed door",
    }
    assert names(QUEUE) - names(SHARED) == {
        "a server has one job at a time",
        "jobs are served in the order of the discipline",
    }
