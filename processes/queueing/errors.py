"""The ways in which a network can fail to reach its end."""


class Deadlock(Exception):
    """At `time`, the blocked jobs of `stations` (their indices, sorted) could never move again."""

    def __init__(self, time: float, stations: list[int]) -> None:
        super().__init__(time, stations)
        self.time = time
        self.stations = stations

    def __str__(self) -> str:
        return f"deadlock at time {self.time} among stations {self.stations}"


class Overcrowded(Exception):
    """At `time`, a job arrived while the system held as many as the plan's `job_limit`."""

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time

    def __str__(self) -> str:
        return f"too many jobs in the system at time {self.time}"
