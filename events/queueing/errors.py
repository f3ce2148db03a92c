"""The ways in which a run can be unable to go on."""


class Deadlock(Exception):
    def __init__(self, time: float, stations: list[int]) -> None:
        super().__init__(f"stations {stations} are deadlocked at time {time}")
        self.time = time
        self.stations = stations


class Overcrowded(Exception):
    def __init__(self, time: float) -> None:
        super().__init__(f"the limit on jobs in the system is reached at time {time}")
        self.time = time
