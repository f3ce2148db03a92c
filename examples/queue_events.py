"""The single-server queue by event scheduling, after Algorithm 5.1.2 of Leemis and Park."""

from collections import deque
from math import inf

import crosscheck

CLOSE_AT = 20_000  # Nobody arrives after this time, and those inside are then served.


def queue_events(streams, record):
    def arrival_after(time):
        due = time + streams["arrivals"].draw()
        return due if due <= CLOSE_AT else inf

    arrivals = deque()  # of the jobs in the node, the one in service first
    served = 0
    now = start = 0.0
    next_arrival, next_completion = arrival_after(now), inf  # the event list

    while next_arrival < inf or arrivals:
        now = min(next_arrival, next_completion)
        if now == next_arrival:
            arrivals.append(now)
            next_arrival = arrival_after(now)
            if len(arrivals) == 1:
                start, next_completion = now, now + streams["service"].draw()
        else:
            served += 1
            record(job=served, arrival=arrivals.popleft(), start=start, departure=now)
            if arrivals:
                start, next_completion = now, now + streams["service"].draw()
            else:
                next_completion = inf


if __name__ == "__main__":
    from queue_simpy import queue_simpy

    inputs = {"arrivals": "exponential(mean=2)", "service": "uniform(1, 2)"}
    print(crosscheck.assert_identical(queue_simpy, queue_events, inputs=inputs, seed=1))
