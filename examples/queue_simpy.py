"""The single-server queue as SimPy processes. queue_events.py is its twin."""

import simpy

import crosscheck

CLOSE_AT = 20_000  # Nobody arrives after this time, and those inside are then served.


def queue_simpy(streams, record):
    env = simpy.Environment()
    server = simpy.Resource(env, capacity=1)

    def job(number):
        arrival = env.now
        service = streams["service"].draw()
        with server.request() as turn:
            yield turn
            start = env.now
            yield env.timeout(service)
        record(job=number, arrival=arrival, start=start, departure=env.now)

    def source():
        number = 0
        while env.now + (gap := streams["arrivals"].draw()) <= CLOSE_AT:
            yield env.timeout(gap)
            number += 1
            env.process(job(number))

    env.process(source())
    env.run()


if __name__ == "__main__":
    # The built-in scenario ssq3 is this very queue, so it can stand in as the twin.
    print(crosscheck.assert_identical(queue_simpy, "ssq3"))
