"""Every list, step for step against a sorted Python list."""

import bisect
import itertools
import math
import random

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from crosscheck.runs.running import COMPILED
from events.lists import LISTS, CustomList, Notice, new_list


class Bag(CustomList):
    def __init__(self):
        self.notices = set()

    def insert(self, notice):
        self.notices.add(notice)

    def first(self):
        return min(self.notices, key=lambda notice: notice.key)

    def remove(self, notice):
        self.notices.remove(notice)


DELAYS = {
    "none": lambda rng: 0.0,
    "whole": lambda rng: float(rng.randrange(4)),
    "exponential": lambda rng: rng.expovariate(1),
    "tiny": lambda rng: 1e-9 * rng.randrange(50),
    "any scale": lambda rng: 10 ** rng.uniform(-9, 12),
    "near and far": lambda rng: rng.random() * (1e12 if rng.random() < 0.1 else 1e-3),
    "extreme": lambda rng: rng.choice([5e-324, 1e-310, 1.0, 1e308, math.inf]),
}
RANKS = {
    "same": lambda rng: 0,
    "few": lambda rng: rng.randrange(-1, 3),
    "any": lambda rng: rng.randrange(2**60 + 1),
}
delays = st.sampled_from(list(DELAYS))
ranks = st.sampled_from(list(RANKS))
counts = st.sampled_from([1, 2, 7, 20, 60, 150])
seeds = st.integers(0, 2**16)


class AllLists(RuleBasedStateMachine):
    """An entry of the reference is (time, rank, insertion, the notice in each list)."""

    def __init__(self):
        super().__init__()
        self.lists = [new_list(kind) for kind in (*LISTS, "calendar:0.3", Bag)]
        self.reference = []
        self.spent = []
        self.insertions = itertools.count()
        self.now = 0.0

    def each(self, notices):
        return zip(self.lists, notices, strict=True)

    def expect(self, time, rank, notices):
        bisect.insort(self.reference, (time, rank, next(self.insertions), notices))

    def put(self, time, rank):
        if self.spent:
            notices = self.spent.pop()
            if len(self.spent) % 2:  # a used notice must suit its old list, and any other
                notices = notices[1:] + notices[:1]
            for events, notice in self.each(notices):
                events.post(notice, time, rank)
        else:
            notices = [events.schedule(time, "event", rank) for events in self.lists]
        self.expect(time, rank, notices)

    def take_one(self):
        self.now, _, _, notices = self.reference.pop(0)
        for events, notice in self.each(notices):
            assert events.take() is notice, events.name
        self.spent.append(notices)

    @rule(count=counts, delay=delays, rank=ranks, seed=seeds, order=st.sampled_from([0, 1, -1]))
    def grow(self, count, delay, rank, seed, order):
        rng = random.Random(seed)
        keys = [(self.now + DELAYS[delay](rng), RANKS[rank](rng)) for _ in range(count)]
        for key in sorted(keys)[::order] if order else keys:
            self.put(*key)

    @rule(count=counts)
    def shrink(self, count):
        for _ in range(min(count, len(self.reference))):
            self.take_one()

    @precondition(lambda self: self.reference)
    @rule(count=counts, delay=delays, rank=ranks, seed=seeds)
    def hold(self, count, delay, rank, seed):
        rng = random.Random(seed)
        for _ in range(count):
            self.take_one()
            self.put(self.now + DELAYS[delay](rng), RANKS[rank](rng))

    @rule(delay=delays, seed=seeds)
    def take_all_due(self, delay, seed):
        limit = self.now + DELAYS[delay](random.Random(seed))
        while self.reference and self.reference[0][0] <= limit:
            self.now, _, _, notices = self.reference.pop(0)
            for events, notice in self.each(notices):
                assert events.take_by(limit) is notice, events.name
            self.spent.append(notices)
        for events in self.lists:
            searched = events.searched_per_delete
            assert events.take_by(limit) is None, events.name
            assert events.searched_per_delete == searched, events.name

    @rule(count=counts, seed=seeds)
    def cancel(self, count, seed):
        rng = random.Random(seed)
        for _ in range(min(count, len(self.reference))):
            *_, notices = self.reference.pop(rng.randrange(len(self.reference)))
            for events, notice in self.each(notices):
                events.cancel(notice)
            self.spent.append(notices)

    @precondition(lambda self: self.reference)
    @rule(count=counts, delay=delays, seed=seeds)
    def reschedule(self, count, delay, seed):
        rng = random.Random(seed)
        for _ in range(count):
            old, rank, _, notices = self.reference.pop(rng.randrange(len(self.reference)))
            time = self.now + DELAYS[delay](rng)
            for events, notice in self.each(notices):
                assert events.examine(notice) == (old, rank, "event"), events.name
                events.reschedule(notice, time)
            self.expect(time, rank, notices)

    # A rule and not an invariant, since a peek may reorganise a list and so hide a fault.
    @precondition(lambda self: self.reference)
    @rule()
    def peek(self):
        for events, notice in self.each(self.reference[0][3]):
            assert events.peek() is notice, events.name

    @rule()
    def look_through(self):
        for index, events in enumerate(self.lists):
            counts = events.searched_per_insert, events.searched_per_delete
            assert list(events) == [entry[3][index] for entry in self.reference], events.name
            assert (events.searched_per_insert, events.searched_per_delete) == counts

    @rule()
    def refuse(self):
        for events in self.lists:
            for time in (math.nan, math.nextafter(self.now, -1)):
                with pytest.raises(ValueError, match="cannot schedule"):
                    events.schedule(time)
            with pytest.raises(ValueError, match="stale"):
                events.cancel(self.spent[-1][0] if self.spent else Notice())

    @precondition(lambda self: not self.reference or self.now > 1e13)
    @rule()
    def start_again(self):
        self.shrink(len(self.reference))
        for events in self.lists:
            events.rewind()
        self.now = 0.0

    @invariant()
    def sizes_and_clocks_agree(self):
        for events in self.lists:
            assert (len(events), events.now) == (len(self.reference), self.now), events.name

    def teardown(self):
        self.shrink(len(self.reference))


TestAllLists = seed(20260101)(AllLists).TestCase
TestAllLists.settings = settings(
    max_examples=60 if COMPILED else 20,
    stateful_step_count=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
