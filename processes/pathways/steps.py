"""Reading steps: from Python's syntax tree to the generators that a job's process runs.

Each statement is read once in a run, and becomes a function of the job. That of a step which may
wait is a generator function, and yields SimPy events as any process does. `break`, `continue` and
the end of a job are returned from block to block, so a `hold` releases on the way out. They are
not exceptions with a `finally`, which would also record releases when a halted run is torn down.

A new step is a method of `StepReader` and an entry in `CALLS`.
"""

import ast
from collections.abc import Callable, Generator
from inspect import isgeneratorfunction
from typing import Any, NamedTuple, TypeAlias

import simpy

from processes.clock import Steps
from processes.pathways import records
from processes.pathways.arithmetic import to_ticks
from processes.pathways.expressions import (
    ExpressionReader,
    identifier,
    pass_arguments,
    read_condition,
)
from processes.pathways.job import Job
from processes.pathways.plan import Span
from processes.pathways.resources import Resource, Seizing
from processes.pathways.state import State
from processes.pathways.stocks import StockPut, StockTake
from processes.pathways.timers import Delay

LONGEST_DELAY = 1e30
REQUEST_PARAMETERS = ("resource", "units", "priority", "patience", "unless", "preempt")

# Where a step sends the job: None for the next step, else BREAK, CONTINUE or the job's outcome.
Jump: TypeAlias = str | int | None
BREAK, CONTINUE = "break", "continue"

Waiting: TypeAlias = Generator[simpy.Event, Any, Jump]
Action: TypeAlias = Callable[[Job], Jump] | Callable[[Job], Waiting]
WaitingValue: TypeAlias = Generator[simpy.Event, Any, float]


class Step(NamedTuple):
    line: int
    action: Callable[[Job], Any]
    may_wait: bool


def make_step(line: int, action: Action) -> Step:
    return Step(line, action, isgeneratorfunction(action))


def follow(job: Job, block: list[Step]) -> Waiting:
    """Take a job through a block of steps, and return the jump that left it early, if any did."""
    for line, action, may_wait in block:
        job.line = line
        jump: Jump = (yield from action(job)) if may_wait else action(job)
        if jump is not None:
            return jump
    return None


class Program:
    """The steps of every pathway, ready for jobs to follow."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.blocks = [
            StepReader(self, index, pathway.grids).read_block(pathway.steps)
            for index, pathway in enumerate(state.plan.pathways.values())
        ]

    def life(
        self, job: Job, ready: simpy.Event | None = None, on_end: Callable[[], None] | None = None
    ) -> Steps:
        """The process of a job, from its first step to its end."""
        if ready:
            yield ready
        job.run.foreground_has_run |= job.foreground
        jump = yield from follow(job, self.blocks[job.pathway])
        outcome = jump if isinstance(jump, int) else records.COMPLETED
        self.state.end_job(job, outcome)
        if on_end:
            on_end()

    def start(self, parent: Job, pathway: str, on_end: Callable[[], None] | None = None) -> None:
        """Begin a job with a copy of its parent's local names."""
        self.state.count_turn(parent)
        child = self.state.make_job(pathway, dict(parent.locals), from_outside=False)
        is_awaited = on_end is not None
        child.record(records.START, amount=float(is_awaited), value=float(parent.number))
        # SimPy begins a new process before all else, but the child must follow the ready jobs.
        ready = child.env.event().succeed()
        child.env.process(self.life(child, ready, on_end))


class StepReader:
    """Reads the statements of one pathway."""

    def __init__(self, program: Program, pathway: int, grids: dict[Span, float]) -> None:
        self.program = program
        self.state = program.state
        self.pathway = pathway  # its index
        self.grids = grids
        self.expressions = ExpressionReader(self.state, grids)

    def read_block(self, statements: list[ast.stmt]) -> list[Step]:
        block = []
        for statement in statements:
            if not isinstance(statement, ast.Pass):
                action = STATEMENTS[type(statement)](self, statement)
                block.append(make_step(statement.lineno, action))
        return block

    def read_waiting_value(self, node: ast.expr) -> Callable[[Job], WaitingValue]:
        """Read a test or the right side of `=`, where a `seize` may stand for 1 or 0."""
        match node:
            case ast.Call(func=ast.Name("seize")):
                return self._seize_as_value(node, if_granted=1.0, otherwise=0.0)
            case ast.UnaryOp(ast.Not(), ast.Call(func=ast.Name("seize")) as call):
                return self._seize_as_value(call, if_granted=0.0, otherwise=1.0)
        expression = self.expressions.read(node)

        def value_at_once(job: Job) -> WaitingValue:
            yield from ()
            return expression(job)

        return value_at_once

    # Assignments

    def assignment(self, node: ast.Assign) -> Action:
        store = self._read_target(node.targets[0])
        value = self.read_waiting_value(node.value)

        def assign(job: Job) -> Steps:
            store(job, (yield from value(job)))

        return assign

    def augmented_assignment(self, node: ast.AugAssign) -> Action:
        store = self._read_target(node.target)
        value = self.expressions.arithmetic(node, node.target, node.value)
        return lambda job: store(job, value(job))

    def _read_target(self, node: ast.expr) -> Callable[[Job, float], None]:
        name = identifier(node)
        if name in self.state.variables:
            return self.state.variables[name].assign

        def set_local(job: Job, value: float) -> None:
            job.locals[name] = value

        return set_local

    # Branches and loops

    def if_statement(self, node: ast.If) -> Action:
        test = self.read_waiting_value(node.test)
        body, otherwise = self.read_block(node.body), self.read_block(node.orelse)

        def branch(job: Job) -> Waiting:
            holds = yield from test(job)
            return (yield from follow(job, body if holds else otherwise))

        return branch

    def while_loop(self, node: ast.While) -> Action:
        test = self.read_waiting_value(node.test)
        body, otherwise = self.read_block(node.body), self.read_block(node.orelse)

        def loop(job: Job) -> Waiting:
            while (yield from test(job)):
                self.state.count_turn(job)
                jump = yield from follow(job, body)
                if jump not in (None, CONTINUE):
                    return None if jump == BREAK else jump
                job.line = node.lineno
            return (yield from follow(job, otherwise))

        return loop

    def for_loop(self, node: ast.For) -> Action:
        assert isinstance(node.iter, ast.Call)  # It is `range(n)`.
        count = self.expressions.read(node.iter.args[0])
        counter = identifier(node.target)
        body, otherwise = self.read_block(node.body), self.read_block(node.orelse)

        def loop(job: Job) -> Waiting:
            passes = float(count(job))
            if not passes.is_integer():
                raise job.halt("range", value=passes)
            for number in range(int(passes)):
                job.line = node.lineno
                self.state.count_turn(job)
                job.locals[counter] = float(number)
                jump = yield from follow(job, body)
                if jump not in (None, CONTINUE):
                    return None if jump == BREAK else jump
            return (yield from follow(job, otherwise))

        return loop

    def call(self, node: ast.Expr) -> Action:
        assert isinstance(node.value, ast.Call)
        name = identifier(node.value.func)
        return pass_arguments(CALLS[name], self, node.value)

    # Time and conditions

    def delay(self, time: ast.expr) -> Action:
        duration = self.expressions.read(time)
        timers, scale = self.state.run.timers, self.state.plan.scale

        def delay(job: Job) -> Steps:
            length = duration(job)
            if not 0 <= length <= LONGEST_DELAY:
                raise job.halt("delay", value=length)
            job.delay = Delay(timers, to_ticks(length, scale), job.number, job.foreground)
            job.record(records.DELAY, line=job.line, due=job.delay.timer.due)
            self.state.begin_delay(job)
            yield from job.wait(job.delay, "delay")
            job.delay = None
            self.state.end_delay(job)
            job.record(records.WAKE, line=job.line)

        return delay

    def wait_until(self, condition: ast.expr) -> Action:
        awaited = read_condition(self.state, self.grids, condition)

        def wait_until(job: Job) -> Steps:
            if not awaited.holds(job):
                met = job.env.event()
                watch = self.state.watcher.watch(job, awaited, met.succeed)
                yield from job.wait_blocked(met)
                watch.cancel()

        return wait_until

    # Resources

    def _read_request(
        self, *positional: ast.expr, **keywords: ast.expr
    ) -> tuple[Resource, Callable[[Job], Seizing]]:
        """Read the arguments of `seize` or `hold`. Return the resource, and how a job asks for it.

        The numbers are worked out in the order in which they were written, as they may draw.
        """
        given = dict(zip(REQUEST_PARAMETERS, positional, strict=False)) | keywords
        resource = self.state.resources[identifier(given.pop("resource"))]
        resource.expect_jobs_of(self.pathway)
        unless = None
        if "unless" in given:
            unless = read_condition(self.state, self.grids, given.pop("unless"))
        numbers = {name: self.expressions.read(node) for name, node in given.items()}

        def request(job: Job) -> Seizing:
            values = {name: number(job) for name, number in numbers.items()}
            return resource.seize(job, unless=unless, **values)

        return resource, request

    def seize(self, *positional: ast.expr, **keywords: ast.expr) -> Action:
        _, request = self._read_request(*positional, **keywords)

        def seize(job: Job) -> Waiting:
            granted = yield from request(job)
            return None if granted else records.ABANDONED

        return seize

    def _seize_as_value(
        self, call: ast.Call, if_granted: float, otherwise: float
    ) -> Callable[[Job], WaitingValue]:
        _, request = pass_arguments(StepReader._read_request, self, call)

        def try_to_seize(job: Job) -> WaitingValue:
            granted = yield from request(job)
            return if_granted if granted else otherwise

        return try_to_seize

    def with_statement(self, node: ast.With) -> Action:
        """Read `with hold(a), hold(b):` as one hold within another, both on the `with`'s line."""
        body = self.read_block(node.body)
        for item in reversed(node.items):
            assert isinstance(item.context_expr, ast.Call)
            hold = self._hold(item.context_expr, body)
            body = [make_step(node.lineno, hold)]
        return hold

    def _hold(self, call: ast.Call, body: list[Step]) -> Action:
        resource, request = pass_arguments(StepReader._read_request, self, call)

        def hold(job: Job) -> Waiting:
            line = job.line
            granted = yield from request(job)
            if not granted:
                return records.ABANDONED
            jump = yield from follow(job, body)
            job.line = line
            resource.release(job, granted)
            return jump

        return hold

    def release(self, resource: ast.expr, units: ast.expr | None = None) -> Action:
        held = self.state.resources[identifier(resource)]
        if units is None:
            return held.release
        number = self.expressions.read(units)

        def release(job: Job) -> None:
            held.release(job, held.check_units(job, number(job)))

        return release

    # Stocks

    def take(self, stock: ast.expr, amount: ast.expr) -> Action:
        return self._transfer("take", StockTake, stock, amount)

    def put(self, stock: ast.expr, amount: ast.expr) -> Action:
        return self._transfer("put", StockPut, stock, amount)

    def _transfer(
        self, step: str, event: type[StockTake | StockPut], name: ast.expr, number: ast.expr
    ) -> Action:
        stock = self.state.stocks[identifier(name)]
        amount = self.expressions.read(number)

        def transfer(job: Job) -> Steps:
            served = event(stock, job, amount(job))
            yield from job.wait_in_queue(served, step, stock.index)

        return transfer

    # Other jobs, measures and endings

    def start(self, pathway: ast.expr) -> Action:
        name = identifier(pathway)
        return lambda job: self.program.start(job, name)

    def together(self, *pathways: ast.expr) -> Action:
        names = [identifier(pathway) for pathway in pathways]

        def together(job: Job) -> Steps:
            # `env.all_of` would make the job ready two events late, behind others that it precedes.
            all_ended = job.env.event()
            running = len(names)

            def count_end() -> None:
                nonlocal running
                running -= 1
                if not running:
                    all_ended.succeed()

            for name in names:
                self.program.start(job, name, count_end)
            yield from job.wait(all_ended, "together")

        return together

    def measure(self, name: ast.Constant, value: ast.expr) -> Action:
        measure = self.state.measures[str(name.value)]
        number = self.expressions.read(value)
        return lambda job: measure.add(job, number(job))


def jump_to(jump: Jump) -> Callable[..., Action]:
    """Return the reader of a step that does nothing but leave its block."""

    def action(job: Job) -> Jump:
        return jump

    return lambda *_: action


STATEMENTS: dict[type[ast.stmt], Callable[[StepReader, Any], Action]] = {
    ast.Assign: StepReader.assignment,
    ast.AugAssign: StepReader.augmented_assignment,
    ast.If: StepReader.if_statement,
    ast.While: StepReader.while_loop,
    ast.For: StepReader.for_loop,
    ast.With: StepReader.with_statement,
    ast.Expr: StepReader.call,
    ast.Break: jump_to(BREAK),
    ast.Continue: jump_to(CONTINUE),
    ast.Return: jump_to(records.COMPLETED),
}
CALLS: dict[str, Callable[..., Action]] = {
    "delay": StepReader.delay,
    "wait_until": StepReader.wait_until,
    "seize": StepReader.seize,
    "release": StepReader.release,
    "take": StepReader.take,
    "put": StepReader.put,
    "start": StepReader.start,
    "together": StepReader.together,
    "measure": StepReader.measure,
    "reject": jump_to(records.REJECTED),
    "abandon": jump_to(records.ABANDONED),
}
