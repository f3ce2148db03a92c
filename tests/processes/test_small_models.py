"""The inventory, timesharing and activity twins, on cases worked out on paper."""

from itertools import chain, repeat
from math import inf, log

import pytest

from processes import activities, inventory, timeshare


def draws(*values, then=inf):
    return map(float, chain(values, repeat(then))).__next__


def lehmer(stream):
    modulus = 2**31 - 1
    state = 123456789 * pow(22925, stream, modulus) % modulus
    while True:
        state = state * 48271 % modulus
        yield state / modulus


def stock(**changes):
    records = []
    settings = {"reorder_level": 2, "order_up_to": 4, "review": 1, "stop_at": 5}
    settings |= {"orders_outstanding": 1} | changes
    return inventory.simulate(**settings, record=records.append), records


def test_stock_on_order_counts_at_a_review():
    totals, records = stock(demand=draws(0.25, 0.25, 0.25), lag=draws(2.5))
    assert totals == {
        "span": 5,
        "demands": 3,
        "ordered": 3,
        "setups": 1,
        "holding_area": 11,
        "shortage_area": 0,
        "lags": 1,
        "lag_time": 2.5,
    }
    assert records[3:] == [
        (1, 1, 0, 3, 1, 3),
        (2, 1, 0, 0, 1, 3),
        (3, 1, 0, 0, 1, 3),
        (3.5, 2, 1, 0, 4, 0),
        (4, 1, 0, 0, 4, 0),
        (5, 3, 0, 0, 4, 0),
    ]


@pytest.mark.parametrize(
    ("review", "allowed", "times"),
    [(None, 1, [1, 5.5]), (None, 2, [1, 2, 5.5]), (None, inf, [1, 2, 3]), (1, 1, [1, 2, 3])],
)
def test_orders_outstanding_limits_continuous_review_only(review, allowed, times):
    policy = {"reorder_level": 4, "review": review, "orders_outstanding": allowed}
    _, records = stock(**policy, stop_at=6, demand=draws(1, 1, 1), lag=draws(then=4.5))
    assert [time for time, _, _, ordered, _, _ in records if ordered] == times


def test_continuous_review_has_one_order_out_and_looks_again_on_delivery():
    totals, records = stock(review=None, demand=draws(1, 0, 0, 0, 0, 1), lag=draws(2, 9))
    assert [record for record in records if record[3]] == [(1, 0, 0, 3, 1, 3), (3, 2, 1, 3, 1, 3)]
    assert (totals["holding_area"], totals["shortage_area"]) == (4 + 2, 1 + 2)


def test_orders_overtake_and_ties_go_demand_review_delivery_final():
    totals, records = stock(
        reorder_level=1, order_up_to=1, stop_at=3, demand=draws(1, 1, 1), lag=draws(2, 0)
    )
    assert records == [
        (1, 0, 0, 0, 0, 0),
        (1, 1, 0, 1, 0, 1),
        (2, 0, 0, 0, -1, 1),
        (2, 1, 0, 1, -1, 2),
        (2, 2, 2, 0, 0, 1),
        (3, 0, 0, 0, -1, 1),
        (3, 2, 1, 0, 0, 0),
        (3, 3, 0, 1, 0, 1),
    ]
    assert (totals["ordered"], totals["setups"], totals["lags"]) == (3, 3, 2)


def test_program_sis3():
    gaps = (-log(1 - u) / 30 for u in lehmer(0))
    totals, _ = stock(
        reorder_level=20, order_up_to=80, stop_at=100, demand=gaps.__next__, lag=lehmer(1).__next__
    )
    assert (totals["demands"], totals["ordered"], totals["setups"]) == (3003, 3003, 40)
    assert totals["holding_area"] == pytest.approx(2859.38826424059, rel=1e-9)
    assert totals["shortage_area"] == pytest.approx(167.872869972286, rel=1e-9)


def test_users_tie_by_number_and_the_last_event_is_processed_in_full():
    records, think = [], iter([1.0, 3.0, 7.0, 8.0])
    totals = timeshare.simulate(
        users=2,
        stop_at=3.25,
        think=think.__next__,
        keystroke_time=draws(then=1),
        keystrokes=draws(then=2),
        characters=draws(then=1),
        character_time=lambda: 0.5,
        record=records.append,
    )
    assert records == [(1, 1, 0, 0), (2, 1, 1, 1), (3, 1, 1, 0), (3, 2, 0, 0), (3.5, 1, 2, 0)]
    assert totals == {"end_time": 3.5, "events": [2, 2, 1], "times": [4, 2.5, 0.5]}
    assert list(think) == [8]


def test_every_longest_path_is_critical():
    records = []
    totals = activities.simulate(
        durations=[draws(0, 0), draws(2, 2), draws(2, 6), draws(1, 1)],
        after=[[1, 2, 3], [], [], []],
        projects=2,
        record=records.append,
    )
    assert totals == {"projects": 2, "mean": 4, "variance": 4, "critical": [2, 1, 2, 0]}
    assert sorted(records)[4:] == [
        (2, 0, 6, 6, 1),
        (2, 1, 0, 2, 0),
        (2, 2, 0, 6, 1),
        (2, 3, 0, 1, 0),
    ]


@pytest.mark.parametrize(
    ("times", "variance"), [([0.1] * 7, 0), ([1e15, 1e15 + 1, 1e15 + 1], 2 / 9)]
)
def test_the_variance_is_free_of_cancellation(times, variance):
    totals = activities.simulate(durations=[draws(*times)], after=[[]], projects=len(times))
    assert totals["variance"] == pytest.approx(variance, rel=1e-12, abs=0)


def test_a_long_chain_listed_backwards():
    n = 10_000
    after = [[i + 1] for i in range(n - 1)] + [[]]
    totals = activities.simulate(durations=[draws(then=1)] * n, after=after, projects=1)
    assert (totals["mean"], totals["critical"]) == (n, [1] * n)
