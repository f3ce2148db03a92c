"""The queueing workloads in Ciw."""

from typing import Any

import ciw
from workloads import Queues, Station


class Arrivals(ciw.dists.Exponential):
    """Poisson arrivals that end, as in the other simulators' models."""

    def __init__(self, gap: float, jobs: int) -> None:
        super().__init__(1 / gap)
        self.left = jobs

    def sample(self, t: Any = None, ind: Any = None) -> float:
        self.left -= 1
        return float(super().sample(t, ind)) if self.left >= 0 else float("inf")


def run(model: Queues, jobs: int, seed: int) -> float:
    size = len(model.stations)
    network = ciw.create_network(
        arrival_distributions=[Arrivals(model.gap, jobs)] + [None] * (size - 1),
        service_distributions=[service(station) for station in model.stations],
        number_of_servers=[station.servers for station in model.stations],
        routing=[[dict(s.routing).get(to, 0.0) for to in range(size)] for s in model.stations],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(jobs)
    gone = simulation.nodes[-1].all_individuals
    times = [job.data_records[-1].exit_date - job.data_records[0].arrival_date for job in gone]
    return float(sum(times) / len(times))


def service(station: Station) -> Any:
    if len(station.service) == 1:
        return ciw.dists.Exponential(1 / station.service[0])
    return ciw.dists.Uniform(*station.service)
