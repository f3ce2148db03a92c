import math

import numpy as np
import pytest
import simpy

from processes import rank, timeout, timeout_at
from processes.clock import Alarm, Environment


def test_timeouts_of_one_instant_fire_by_rank_and_then_in_order_of_making():
    env, log = simpy.Environment(), []
    for name, ranked in ("d", rank(1, 0)), ("b", rank(0, 10**18)), ("c", 10**18), ("a", 0):
        timeout(env, 1, ranked, name).callbacks.append(lambda event: log.append(event.value))
    env.run()
    assert log == ["a", "b", "c", "d"]


def test_the_effects_of_one_timeout_settle_before_the_next_fires():
    env, log = simpy.Environment(), []
    desk = simpy.Resource(env)

    def customer(name, arrival):
        yield timeout_at(env, arrival, rank=1)
        if desk.count == 0:
            with desk.request() as turn:
                yield turn
                yield timeout(env, 1)
            log.append((name, env.now))

    env.process(customer("second", 1))
    env.process(customer("first", 0))
    env.run()
    assert log == [("first", 1), ("second", 2)]


def test_a_time_is_kept_exactly():
    assert 0.2 + (0.9 - 0.2) != 0.9
    env = simpy.Environment(0.2)
    env.run(timeout_at(env, 0.9))
    assert env.now == 0.9


@pytest.mark.parametrize(
    "bad",
    [
        lambda env: timeout(env, -1e-300),
        lambda env: timeout(env, math.nan),
        lambda env: timeout_at(env, 4),
        lambda env: timeout_at(env, math.nan),
        lambda env: timeout(env, 1, rank=-1),
        lambda env: rank(-1, 0),
        lambda env: rank(0, 2**64),
    ],
)
def test_bad_times_and_ranks_are_refused(bad):
    env = simpy.Environment(5)
    with pytest.raises(ValueError, match=", not "):
        bad(env)
    assert env.peek() == math.inf


def test_a_rank_is_an_integer():
    with pytest.raises(TypeError):
        timeout(simpy.Environment(), 1, rank=math.nan)


def test_cancelled_alarms_are_dropped_and_the_others_keep_their_order():
    env, log = Environment(), []
    for time in range(5000, 0, -1):
        alarm = Alarm(env, time, 0)
        if time % 500:
            env.cancel(alarm)
        else:
            alarm.callbacks.append(lambda _: log.append(env.now))
    assert len(env._queue) < 100
    env.run()
    assert log == list(range(500, 5001, 500))


@pytest.mark.parametrize("start", [0.3, np.float64(0.3)])
def test_ranked_timeouts_pass_through_a_subclass_and_keep_their_exact_times(start):
    class Monitored(simpy.Environment):
        def schedule(self, event, priority=1, delay=0):
            seen.append((event.value, delay))
            super().schedule(event, priority, delay)

    seen, env = [], Monitored(start)
    assert start + (0.9 - start) != 0.9
    timeout(env, 0.25, 1, "delay")
    timeout_at(env, 0.9, 1, "time")
    env.run()
    assert seen == [("delay", 0.25), ("time", 0.9 - 0.3)]
    assert env.now == 0.9
