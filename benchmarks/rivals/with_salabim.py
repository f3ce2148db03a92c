"""The queueing workloads in salabim, with its monitors switched off."""

import random
from collections.abc import Iterator
from typing import Any

import salabim
from rivals.bare_simpy import next_station, sampler
from workloads import Queues


def run(model: Queues, jobs: int, seed: int) -> float:
    env = salabim.Environment(random_seed=seed, yieldless=False)
    servers = [salabim.Resource(capacity=s.servers, monitor=False) for s in model.stations]
    services = [sampler(station) for station in model.stations]
    times = []

    class Job(salabim.Component):
        def process(self) -> Iterator[Any]:
            place: int | None = 0
            while place is not None:
                yield self.request(servers[place])
                yield self.hold(services[place]())
                self.release()
                place = next_station(model.stations[place])
            times.append(env.now() - self.creation_time())

    class Source(salabim.Component):
        def process(self) -> Iterator[Any]:
            for _ in range(jobs):
                yield self.hold(random.expovariate(1 / model.gap))
                Job()

    Source()
    env.run()
    return float(sum(times) / len(times))
