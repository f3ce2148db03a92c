"""An activity network as processes: each activity waits for those before it, then takes time."""

from collections.abc import Callable
from typing import Any

from processes.clock import Environment, Steps, timeout

Draw = Callable[[], float]
# A record is (project, activity, start, finish, 1 if it was critical or else 0).
Record = Callable[[tuple[int, int, float, float, int]], object]


class Project:
    """One realisation of the network, with a clock of its own."""

    def __init__(self, durations: list[Draw], after: list[list[int]]) -> None:
        self.env = Environment()
        self.predecessors = after  # of each activity
        self.finished: list[tuple[int, float, float]] = []  # (activity, start, finish)
        self.processes = [
            self.env.process(self.activity(number, duration))
            for number, duration in enumerate(durations)
        ]

    def activity(self, number: int, duration: Draw) -> Steps:
        env = self.env
        predecessors = self.predecessors[number]
        if predecessors:
            yield env.all_of([self.processes[earlier] for earlier in predecessors])
        start = env.now
        yield timeout(env, duration(), rank=number)
        self.finished.append((number, start, env.now))

    def run(self) -> float:
        """Carry out every activity, and return the completion time."""
        self.env.run()
        return self.env.now

    def critical_activities(self) -> set[int]:
        """Return the activities on a longest path, going back from the last to finish."""
        finishes = {number: finish for number, _, finish in self.finished}
        critical = {number for number, finish in finishes.items() if finish == self.env.now}
        for number, start, _ in reversed(self.finished):
            if number in critical:
                predecessors = self.predecessors[number]
                critical.update(earlier for earlier in predecessors if finishes[earlier] == start)
        return critical


def simulate(
    *, durations: list[Draw], after: list[list[int]], projects: int, record: Record | None = None
) -> dict[str, Any]:
    """Run `projects` realisations of an acyclic network.

    Return the mean and variance of the completion time, and how often each activity was critical.
    """
    times_critical = [0] * len(durations)
    first_completion = 0.0
    mean_excess = 0.0
    squares = 0.0  # the sum of the squared deviations from the mean
    for number in range(1, projects + 1):
        project = Project(durations, after)
        completion = project.run()
        critical = project.critical_activities()
        for activity in critical:
            times_critical[activity] += 1
        if record is not None:
            for activity, start, finish in project.finished:
                record((number, activity, start, finish, int(activity in critical)))
        # Welford's method, on the excess over the first time: a large mean then costs no digits.
        if number == 1:
            first_completion = completion
        excess = completion - first_completion
        deviation = excess - mean_excess
        mean_excess += deviation / number
        squares += deviation * (excess - mean_excess)
    return {
        "projects": projects,
        "mean": first_completion + mean_excess,
        "variance": squares / projects,
        "critical": times_critical,
    }
