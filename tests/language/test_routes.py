"""Routes that can be worked out on paper, and steps that are no route."""

import pytest

from crosscheck.errors import NoFormula
from crosscheck.language.routes import route_of

BED = "with hold(bed): delay(visit())"


@pytest.fixture
def route(program):
    def read(steps):
        compiled = program(stay=steps)
        return route_of(compiled, compiled.pathways[0])

    return read


VISITS = {  # how often a job makes each visit, and the most requests that one job can make
    f"{BED}\ndelay(1)\n{BED}": ([1, 1, 1], 2),
    f"if roll() < 0.25:\n {BED}\nelse:\n {BED}\n {BED}": ([0.25, 0.75, 0.75], 2),
    f"if not roll() >= rate * 0.5: return\n{BED}": ([0.75], 1),
    f"if die() == 2:\n {BED}\nif die() != 2:\n {BED}": ([0.25, 0.75], 2),
    f"if die() <= 3:\n {BED}\nif die() > 3:\n {BED}": ([0.75, 0.25], 2),
    f"if die() >= 2:\n {BED}\nif roll() == 0.5:\n {BED}\nif die():\n {BED}": ([0.75, 1], 3),
    f"for i in range(3):\n {BED}\n {BED}": ([3, 3], 6),
    f"while roll() < 0.75:\n {BED}\ndelay(1)": ([3, 1], float("inf")),
    f"while True:\n {BED}\n if roll() < 0.2: break\ndelay(1)": ([5, 1], float("inf")),
    # Each test is the last with probability 0.2 + 0.8 × 0.25, half of which is by returning.
    "while roll() < 0.8:\n delay(1)\n if roll() < 0.25: return\ndelay(1)": ([2, 0.5], 0),
    "while roll() < 0.5:\n if roll() < 0.5: continue\n delay(1)": ([0.5], 0),
}


@pytest.mark.parametrize("steps", VISITS)
def test_how_often_each_visit_is_made(route, steps):
    per_job, most = VISITS[steps]
    assert [visit.per_job for visit in route(steps).visits] == pytest.approx(per_job)
    assert route(steps).most_requests == most


MEANS = {"visit() * 3": 6, "3 * visit()": 6, "visit() / 4": 0.5, "roll() * 3": 1.5, "2 * -(-3)": 6}


@pytest.mark.parametrize("time", MEANS)
def test_a_time_may_be_a_multiple_of_a_draw(route, time):
    (visit,) = route(f"x = {time}\nseize(bed)\ndelay(x)\nrelease(bed)").visits
    assert (visit.resource.name, visit.service.mean) == ("bed", MEANS[time])


ROOM = {  # at the four beds
    **dict.fromkeys(["not free(bed)", "free(bed) == 0", "busy(bed) >= 4", "busy(bed) > 3"], 0),
    "waiting(bed) + busy(bed) == 4": 0,
    "busy(bed) + waiting(bed) > 5": 2,
    "waiting(bed) >= 1": 1,
    "waiting(bed) > 2": 3,
}


@pytest.mark.parametrize("test", ROOM)
def test_turning_jobs_away_is_a_waiting_room(route, test):
    (visit,) = route(f"if {test}: reject()\n{BED}").visits
    assert visit.waiting_room == ROOM[test]


@pytest.mark.parametrize(("end", "rejects"), [("reject()", True), ("abandon()", False)])
def test_the_answer_of_a_seize_may_say_how_a_job_ends(route, end, rejects):
    request, served = "seize(bed, patience=3)", "delay(1); release(bed)"
    for steps in f"if not {request}: {end}\n{served}", f"if {request}: {served}\nelse: {end}":
        (visit,) = route(steps).visits
        assert (visit.patience.mean, visit.rejects) == (3, rejects)


NO_ROOM = [
    *("not busy(bed)", "not free(nurse)", "free(bed) == 1", "free(bed) >= 0", "busy(bed) >= 3"),
    *("waiting(bed) >= 0", "waiting(bed) == 0", "waiting(bed) >= 1.5", "waiting(bed) >= 4 < 5"),
    *("waiting(bed) + busy(bed) >= 3", "waiting(bed) + waiting(bed) > 5", "waiting(nurse) > 1"),
]
NO_ROUTES = {
    **{f"if {test}: reject()\n{BED}": "this way of turning jobs away" for test in NO_ROOM},
    "x = visit(); delay(x); delay(x)": "this expression",
    "x = 1\nif roll() < 0.5: x = 2\ndelay(x)": "this expression",
    "delay(visit() + 1)": "this expression",
    "delay(visit() * visit())": "this product",
    "delay(visit() * 0)": "this product",
    "delay(-1)": "a time that can be negative",
    "with hold(bed, units=2): delay(1)": "anything but one unit",
    "with hold(bed, unless=calls): delay(1)": "anything but one unit",
    "with hold(bed, priority=roll()): delay(1)": "a random number in this place",
    "seize(bed); delay(1); release(nurse)": "this step",
    "for i in range(1.5): delay(1)": "this step",
    "for i in range(2):\n if roll() < 0.5: break": "this step",
    "if seize(bed): delay(1); release(bed)\nelse: return": "the answer of a seize",
    "while True:\n while True: delay(1)": "an endless loop inside another",
}


@pytest.mark.parametrize("steps", NO_ROUTES)
def test_anything_else_has_no_formula(route, steps):
    with pytest.raises(NoFormula, match=NO_ROUTES[steps]):
        route(steps)
