"""Queue disciplines: which waiting job is served next."""

from __future__ import annotations

from typing import Final, final

from mypy_extensions import i64

from events.queueing.job import Job
from events.queueing.plan import StationPlan
from events.variates import Variates


class Discipline:
    """The jobs that wait at a station. `remove` is for one that abandons."""

    def add(self, job: Job) -> None:
        raise NotImplementedError

    def take(self) -> Job:
        """Remove and return the next job of a queue that is not empty."""
        raise NotImplementedError

    def remove(self, job: Job) -> None:
        raise NotImplementedError


@final
class LinkedQueue(Discipline):
    """Jobs linked in order of joining, and served from the front, or from the back if `lifo`.

    A link that leads past either end is left as it was, and means nothing.
    """

    def __init__(self, lifo: bool = False) -> None:
        self.lifo: Final = lifo
        self.length: i64 = 0
        self.front: Job | None = None
        self.back: Job | None = None

    def add(self, job: Job) -> None:
        if self.length == 0:
            self.front = job
        else:
            assert self.back is not None
            self.back.behind = job
            job.ahead = self.back
        self.back = job
        self.length += 1

    def take(self) -> Job:
        job = self.back if self.lifo else self.front
        assert job is not None
        self.remove(job)
        return job

    def remove(self, job: Job) -> None:
        self.length -= 1
        if job is self.front:
            self.front = job.behind
        elif job is self.back:
            self.back = job.ahead
        else:
            assert job.ahead is not None
            assert job.behind is not None
            job.ahead.behind = job.behind
            job.behind.ahead = job.ahead


@final
class RandomOrder(Discipline):
    """Any waiting job, with equal chances. The last job fills the gap that it leaves."""

    def __init__(self, uniforms: Variates) -> None:
        self.uniforms: Final = uniforms
        self.jobs: Final[list[Job]] = []

    def add(self, job: Job) -> None:
        job.index = len(self.jobs)
        self.jobs.append(job)

    def take(self) -> Job:
        index = i64(self.uniforms.draw() * len(self.jobs))
        job = self.jobs[index]
        self.remove(job)
        return job

    def remove(self, job: Job) -> None:
        last = self.jobs.pop()
        if last is not job:
            self.jobs[job.index] = last
            last.index = job.index


@final
class LeastFirst(Discipline):
    """The job with the least work, or the least priority number. Ties go by order of admission."""

    def __init__(self, by_work: bool) -> None:
        self.by_work: Final = by_work
        self.heap: Final = JobHeap()

    def add(self, job: Job) -> None:
        key = job.work if self.by_work else job.station_class.priority
        self.heap.add(job, key, job.admission)

    def take(self) -> Job:
        job = self.heap.first()
        self.heap.remove(job)
        return job

    def remove(self, job: Job) -> None:
        self.heap.remove(job)


def discipline_for(plan: StationPlan) -> Discipline:
    if plan.discipline in ("fifo", "lifo"):
        return LinkedQueue(lifo=plan.discipline == "lifo")
    if plan.discipline in ("sjf", "priority"):
        return LeastFirst(by_work=plan.discipline == "sjf")
    if plan.discipline == "random" and plan.discipline_uniforms is not None:
        return RandomOrder(plan.discipline_uniforms)
    raise ValueError(f"the discipline {plan.discipline!r} is unknown, or lacks its uniforms")


@final
class JobHeap:
    """A binary heap of jobs by (key, tie breaker), from which any job can be removed.

    The event lists' heap cannot serve, since a job may be on the event list at the same time.
    """

    def __init__(self) -> None:
        self.jobs: Final[list[Job]] = []

    def first(self) -> Job:
        return self.jobs[0]

    def add(self, job: Job, key: float, tie_breaker: i64) -> None:
        job.sort_key = key
        job.tie_breaker = tie_breaker
        self.jobs.append(job)
        self.sift_up(job, len(self.jobs) - 1)

    def remove(self, job: Job) -> None:
        last = self.jobs.pop()
        if last is not job:
            self.sift_up(last, self.sift_hole_down(job.index))

    def sift_hole_down(self, hole: i64) -> i64:
        """Move a hole down to a leaf, along the lesser children, and return where it ends."""
        jobs = self.jobs
        size: i64 = len(jobs)
        child = 2 * hole + 1
        while child < size:
            if child + 1 < size and comes_before(jobs[child + 1], jobs[child]):
                child += 1
            self.put(jobs[child], hole)
            hole = child
            child = 2 * hole + 1
        return hole

    def sift_up(self, job: Job, hole: i64) -> None:
        """Put a job in a hole, or as far above it as it belongs."""
        while hole > 0:
            above = (hole - 1) >> 1
            parent = self.jobs[above]
            if not comes_before(job, parent):
                break
            self.put(parent, hole)
            hole = above
        self.put(job, hole)

    def put(self, job: Job, index: i64) -> None:
        self.jobs[index] = job
        job.index = index


def comes_before(one: Job, other: Job) -> bool:
    if one.sort_key != other.sort_key:
        return one.sort_key < other.sort_key
    return one.tie_breaker < other.tie_breaker
