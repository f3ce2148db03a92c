"""The exceptions that stop a run which cannot go on."""


class Deadlock(Exception):
    """Some stations hold blocked jobs that wait for one another, and can never move."""

    def __init__(self, time: float, stations: list[int]) -> None:
        super().__init__(f"stations {stations} are deadlocked at time {time}")
        self.time = time
        self.stations = stations


class Overcrowded(Exception):
    """A job has arrived while the system holds `job_limit` jobs."""

    def __init__(self, time: float) -> None:
        super().__init__(f"the limit on jobs in the system is reached at time {time}")
        self.time = time
