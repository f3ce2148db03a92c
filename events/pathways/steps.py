"""The steps that concern only jobs: delays, local names, branches, loops, starting and ending."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.pathways.decimals import is_whole, to_ticks
from events.pathways.expressions import Expression
from events.pathways.job import END_OF_DELAY, Job, Step
from events.pathways.preemption import allow_preemption, forbid_preemption
from events.pathways.recorder import DELAY, START, WAKE
from events.pathways.statistics import COMPLETED

LONGEST_DELAY: Final = 1e30


@final
class Delay(Step):
    def __init__(self, line: i64, following: Step, duration: Expression) -> None:
        super().__init__(line, following)
        self.duration: Final = duration

    def perform(self, job: Job) -> Step | None:
        engine = job.engine
        duration = self.duration.evaluate(job)
        if not 0.0 <= duration <= LONGEST_DELAY:
            raise job.halt("delay", self.line, value=duration)
        due = engine.now + to_ticks(duration, engine.scale)
        job.step = self
        job.schedule(due, END_OF_DELAY)
        if engine.recorder is not None:
            engine.recorder.write(DELAY, job, self.line, due=due)
        if job.holdings is not None:
            allow_preemption(job, job.holdings)
        return None

    def wake(self, job: Job) -> Step | None:
        if job.engine.recorder is not None:
            job.engine.recorder.write(WAKE, job, self.line)
        if job.holdings is not None:
            forbid_preemption(job)
        return self.following

    def waits_for(self) -> tuple[str, int]:
        return "delay", -1


@final
class SetLocal(Step):
    def __init__(self, line: i64, following: Step, slot: i64, value: Expression) -> None:
        super().__init__(line, following)
        self.slot: Final = slot
        self.value: Final = value

    def perform(self, job: Job) -> Step | None:
        job.store(self.slot, self.value.evaluate(job))
        return self.following


@final
class Branch(Step):
    """The test of an `if` or a `while`."""

    def __init__(self, line: i64, following: Step, test: Expression, otherwise: Step) -> None:
        super().__init__(line, following, otherwise)
        self.test: Final = test

    def perform(self, job: Job) -> Step | None:
        return self.otherwise if self.test.evaluate(job) == 0.0 else self.following


@final
class BeginFor(Step):
    """Enters a `for` loop. The job keeps its counter in one slot, and its bound in the next."""

    def __init__(self, line: i64, following: Step, counter_slot: i64, bound: Expression) -> None:
        super().__init__(line, following)
        self.counter_slot: Final = counter_slot
        self.bound: Final = bound

    def perform(self, job: Job) -> Step | None:
        bound = self.bound.evaluate(job)
        if not is_whole(bound):
            raise job.halt("range", self.line, value=bound)
        job.slots[self.counter_slot] = 0.0
        job.slots[self.counter_slot + 1] = bound
        return self.following


@final
class AdvanceFor(Step):
    """Gives the name of a `for` loop its next value, or goes to `otherwise` if there is none.

    The counter is kept apart from the name, because the loop's body may set the name.
    """

    def __init__(
        self, line: i64, following: Step, counter_slot: i64, name_slot: i64, otherwise: Step
    ) -> None:
        super().__init__(line, following, otherwise)
        self.counter_slot: Final = counter_slot
        self.name_slot: Final = name_slot

    def perform(self, job: Job) -> Step | None:
        counter = job.slots[self.counter_slot]
        bound = job.slots[self.counter_slot + 1]
        if counter >= bound:
            return self.otherwise
        job.store(self.name_slot, counter)
        job.slots[self.counter_slot] = counter + 1.0
        return self.following


@final
class LoopTurn(Step):
    """Begins each pass through a loop. A long run of steps pauses here until the next slice.

    Its `following` and `size` are set once the loop's body has been translated.
    """

    def __init__(self, line: i64) -> None:
        super().__init__(line, None)
        self.size: i64 = 0  # how many steps and operations the loop has

    def perform(self, job: Job) -> Step | None:
        engine = job.engine
        engine.count_turn(job, self.line)
        engine.effort += self.size
        if engine.has_effort_left():
            return self.following
        # The job goes before all that are ready, so the pause does not change the order of things.
        job.step = self
        job.next_step = self.following
        engine.ready.prepend(job)
        return None


@final
class StartJobs(Step):
    """A `start`, or a `together` if it `waits` for the jobs that it makes."""

    def __init__(self, line: i64, following: Step, pathways: list[int], waits: bool) -> None:
        super().__init__(line, following)
        self.pathways: Final = vec[i64](pathways)
        self.waits: Final = waits

    def perform(self, job: Job) -> Step | None:
        engine = job.engine
        for index in self.pathways:
            engine.count_turn(job, self.line)
            pathway = engine.pathways[index]
            child = engine.new_job(pathway, pathway.uncounted)
            for slot in range(engine.local_count):
                child.slots[slot] = job.slots[slot]
                child.is_set[slot] = job.is_set[slot]
            if self.waits:
                child.waiting_parent = job
                job.children += 1
            if engine.recorder is not None:
                is_together = 1.0 if self.waits else 0.0
                engine.recorder.write(START, child, amount=is_together, value=float(job.number))
            engine.make_ready(child, pathway.entry)
        if job.children == 0:
            return self.following
        job.step = self
        return None

    def waits_for(self) -> tuple[str, int]:
        return "together", -1


@final
class End(Step):
    """Ends a job, which has already left its `hold` blocks.

    A job that is rejected or abandons gives back what it still holds. One that completes must hold
    nothing.
    """

    def __init__(self, outcome: i64) -> None:
        super().__init__(0, None)
        self.outcome: Final = outcome

    def perform(self, job: Job) -> Step | None:
        while job.oldest_request is not None:
            request = job.oldest_request
            resource = request.resource
            if self.outcome == COMPLETED:
                raise job.halt("holding", request.step.line, resource.index, request.units)
            resource.release(request, request.units, self.line)
            resource.serve()
        job.engine.depart(job, self.outcome)
        return None
