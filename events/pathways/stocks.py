"""Stocks: amounts that jobs take from and put into, waiting if there is too little or no room."""

from typing import Final, final

from mypy_extensions import i64

from events.pathways.conditions import ConditionMonitor
from events.pathways.decimals import ADD, SUBTRACT, calculate
from events.pathways.expressions import Expression
from events.pathways.job import NOT_QUEUED, Job, JobQueue, Step
from events.pathways.plan import StockPlan
from events.pathways.recorder import PUT, STORED, TAKE, TAKEN
from events.pathways.variables import Level

GREATEST_AMOUNT: Final = 1e30


@final
class Stock:
    """A level, with a queue of takers and a queue of putters, each first come, first served."""

    def __init__(
        self, index: i64, plan: StockPlan, monitor: ConditionMonitor, warmup: float
    ) -> None:
        self.index: Final = index
        self.level: Final = Level(monitor, plan.level, warmup)
        self.capacity: Final = plan.capacity
        self.grid: Final = plan.grid
        self.takers: Final = JobQueue()
        self.putters: Final = JobQueue()

    def serve(self) -> None:
        """Serve jobs until neither queue can move. A taker goes before a putter."""
        while self.serve_taker() or self.serve_putter():
            pass

    def serve_taker(self) -> bool:
        job = self.takers.front
        if job is None or job.amount > self.level.value:
            return False
        new_level = calculate(SUBTRACT, self.level.value, job.amount, self.grid)
        self.takers.remove_front(job)
        self.complete_transfer(job, TAKEN, new_level)
        return True

    def serve_putter(self) -> bool:
        job = self.putters.front
        if job is None:
            return False
        new_level = calculate(ADD, self.level.value, job.amount, self.grid)
        if new_level > self.capacity:
            return False
        self.putters.remove_front(job)
        self.complete_transfer(job, STORED, new_level)
        return True

    def complete_transfer(self, job: Job, event: i64, new_level: float) -> None:
        engine = job.engine
        self.level.change(engine.now, new_level)
        recorder = engine.recorder
        if recorder is not None:
            place = recorder.first_stock + self.index
            recorder.write(event, job, job.step.line, place, amount=job.amount, value=new_level)
        if job.queued_since != NOT_QUEUED:  # otherwise it is the job that is running
            job.end_queueing(engine.now)
            engine.make_ready(job, job.step.following)


@final
class Transfer(Step):
    """A `take` or a `put`."""

    def __init__(
        self, line: i64, following: Step, stock: Stock, takes: bool, amount: Expression
    ) -> None:
        super().__init__(line, following)
        self.stock: Final = stock
        self.takes: Final = takes
        self.amount: Final = amount

    def perform(self, job: Job) -> Step | None:
        stock = self.stock
        amount = self.amount.evaluate(job)
        if not 0.0 <= amount <= GREATEST_AMOUNT:
            raise job.halt("amount", self.line, stock.index, amount)
        job.step = self
        job.amount = amount
        recorder = job.engine.recorder
        if recorder is not None:
            event = TAKE if self.takes else PUT
            place = recorder.first_stock + stock.index
            recorder.write(event, job, self.line, place, amount=amount)
        queue = stock.takers if self.takes else stock.putters
        queue.append(job)
        stock.serve()
        if queue.front is None:  # this job was the last, so it has been served
            return self.following
        job.begin_queueing(job.engine.now)
        return None

    def waits_for(self) -> tuple[str, int]:
        name = "take" if self.takes else "put"
        return name, self.stock.index
