"""Sampling: a process that looks at the system from time to time."""

from collections.abc import Callable

from processes.clock import Steps, timeout_at
from processes.queueing.job import Run
from processes.queueing.plan import Draw
from processes.queueing.station import Station

Watch = Callable[[float, int, int], object]  # It is given the time, the jobs and the busy servers.


class Observer:
    """Counts the samples after the warm-up and the jobs seen in them. `watch` sees every one."""

    def __init__(self, run: Run, stations: list[Station], watch: Watch | None) -> None:
        self.run = run
        self.stations = stations
        self.watch = watch
        self.samples = 0
        self.jobs_seen = 0

    def take_samples(self, times: Draw) -> Steps:
        run, env = self.run, self.run.env
        while True:
            yield timeout_at(env, times(), run.ranks.sample)
            jobs = len(run.present)
            if env.now >= run.warmup:
                self.samples += 1
                self.jobs_seen += jobs
            if self.watch is not None:
                busy = sum(station.busy for station in self.stations)
                self.watch(env.now, jobs, busy)
