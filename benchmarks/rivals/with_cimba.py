"""The M/M/1 queue in cimba's fastest form: two processes and a counter, with no job objects."""

import cimba
from workloads import MM1, Queues

GAP, (SERVICE,) = MM1.gap, MM1.stations[0].service


class Counter(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=GAP)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=SERVICE)
    line: cimba.Container
    waiting: cimba.Output[float]

    @cimba.process
    def arrive(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.line.put(1)

    @cimba.process
    def serve(self) -> None:
        while True:
            self.line.get(1)
            cimba.hold(self.service.next())

    @cimba.on_end
    def measure(self) -> None:
        self.waiting = self.line.mean_level()


def run(model: Queues, jobs: int, seed: int) -> float:
    assert model is MM1
    counter = Counter()
    window = cimba.Window(duration=jobs * GAP)
    results = cimba.Experiment(counter, replications=1, window=window, seed=seed).run()
    waiting = float(results[counter].waiting.values.mean())
    return waiting * GAP + SERVICE  # by Little's law
