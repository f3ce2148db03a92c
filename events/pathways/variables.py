"""The numbers that all jobs share: variables, which are averaged over time, and measures."""

from typing import Final, final

from mypy_extensions import i64

from events.pathways.conditions import ConditionMonitor, WatchedValue
from events.pathways.expressions import Expression
from events.pathways.job import Job, Step
from events.pathways.recorder import ASSIGN, MEASURE

GREATEST_VALUE: Final = 1e100  # of a variable or a measure, in either direction


@final
class Level:
    """A number that keeps its integral over time: a variable, or how much a stock holds."""

    def __init__(self, monitor: ConditionMonitor, value: float, warmup: float) -> None:
        self.value = value
        self.watched: Final = WatchedValue(monitor, value)
        self.since = warmup
        self.area = 0.0  # up to `since`

    def change(self, now: float, value: float) -> None:
        if now > self.since:
            self.area = self.area_by(now)
            self.since = now
        self.value = value
        self.watched.update(value)

    def area_by(self, now: float) -> float:
        elapsed = max(now - self.since, 0.0)
        return self.area + self.value * elapsed


@final
class LevelValue(Expression):
    def __init__(self, level: Level) -> None:
        self.level: Final = level

    def evaluate(self, job: Job) -> float:
        return self.level.value


@final
class SetVariable(Step):
    def __init__(
        self, line: i64, following: Step, index: i64, variable: Level, value: Expression
    ) -> None:
        super().__init__(line, following)
        self.index: Final = index
        self.variable: Final = variable
        self.value: Final = value

    def perform(self, job: Job) -> Step | None:
        value = self.value.evaluate(job)
        if not abs(value) <= GREATEST_VALUE:  # NaN fails too
            raise job.halt("variable", self.line, self.index, value)
        self.variable.change(job.engine.now, value)
        recorder = job.engine.recorder
        if recorder is not None:
            place = recorder.first_variable + self.index
            recorder.write(ASSIGN, job, self.line, place, value=value)
        return self.following


@final
class Measure:
    """The count and the sum of the values that `measure` was given after the warm-up."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self.sum = 0.0


@final
class Observe(Step):
    """A `measure` step."""

    def __init__(
        self, line: i64, following: Step, index: i64, measure: Measure, value: Expression
    ) -> None:
        super().__init__(line, following)
        self.index: Final = index
        self.measure: Final = measure
        self.value: Final = value

    def perform(self, job: Job) -> Step | None:
        value = self.value.evaluate(job)
        if not abs(value) <= GREATEST_VALUE:  # NaN fails too
            raise job.halt("measure", self.line, self.index, value)
        if job.engine.now >= job.engine.warmup:
            self.measure.count += 1
            self.measure.sum += value
        recorder = job.engine.recorder
        if recorder is not None:
            place = recorder.first_measure + self.index
            recorder.write(MEASURE, job, self.line, place, value=value)
        return self.following
