"""Finds the waiting jobs that can never go on, from what each pathway's steps are able to change.

It errs on one side only: a job is called stuck if nothing that could still happen would help it.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from crosscheck.language.program import Pathway, Program
from crosscheck.language.steps import (
    STEPS,
    Change,
    Effect,
    changes_to_conditions,
    effects,
    type_of,
    writes,
)
from crosscheck.language.tree import UnknownNode
from events.pathways.nodes import Kind, Step

# The kinds of thing of which a `Wait` says which one the job waits for.
INDEXED: tuple[Kind, ...] = ("resource", "stock")


class Wait(NamedTuple):
    """Where a job waits: a row of a twin's snapshot, without the job's number."""

    pathway: int
    line: int
    step: str
    awaited: int  # the index of the resource or the stock, or -1
    timed: int  # 1 if the end of its delay or of its patience is pending
    held: tuple[tuple[int, int], ...]  # the index of each resource that it holds, and the units


class DeadlockAnalysis:
    """Holds what the steps of a program write and wait for, to judge any number of snapshots."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.symbols = {kind: program.symbols.of_kind(kind) for kind in INDEXED}
        self.written: list[set[Effect]] = []  # by pathway
        self.awaited_at: defaultdict[tuple[int, int], set[Effect]] = defaultdict(set)
        self.is_known = True
        try:
            for pathway in program.pathways:
                self.add_pathway(pathway)
        except UnknownNode:
            self.is_known = False

    def add_pathway(self, pathway: Pathway) -> None:
        written: set[Effect] = set()
        for step in pathway.find(Step):
            written.update(writes(step))
            # A line may ask for several resources, as in `with hold(a), hold(b):`. A `Wait` says
            # which of them it is for, so only the rest is kept by line.
            reads = type_of(step).reads
            unindexed = {kind: reads[kind] for kind in reads if kind not in INDEXED}
            awaited = self.awaited_at[pathway.symbol.index, step.position.line]
            awaited.update(effects(unindexed, step), changes_to_conditions(step))
        self.written.append(written)

    def stuck_for_ever(
        self, waits: Counter[Wait], open_pathways: list[int], rostered: list[int]
    ) -> set[Wait] | None:
        """Return the waits that can never end, or None if that is unknown.

        `waits` counts the jobs present. More jobs will come into the `open_pathways`, and the
        `rostered` resources have shifts. Each job that may go on can help others in its turn.
        """
        if not self.is_known:
            return None
        stuck = {wait for wait in waits if not wait.timed}
        if not stuck:
            return stuck
        future = Future(self)
        future.add_shifts(rostered, waits)
        for pathway in open_pathways:
            future.add_job_on(pathway)
        going_on = waits.keys() - stuck
        while True:
            for wait in going_on:
                future.add_end_of(wait)
            going_on = {wait for wait in stuck if future.changes & self.awaited_by(wait)}
            if not going_on:
                return stuck
            stuck -= going_on

    def awaited_by(self, wait: Wait) -> set[Effect]:
        awaited = set(self.awaited_at[wait.pathway, wait.line])
        for kind, change in STEPS[wait.step].reads.items():
            if kind in INDEXED:
                awaited.add(Effect(change, self.symbols[kind][wait.awaited]))
        return awaited


class Future:
    """The changes that may still come."""

    def __init__(self, analysis: DeadlockAnalysis) -> None:
        self.program = analysis.program
        self.written = analysis.written
        self.resources = analysis.symbols["resource"]
        self.changes: set[Effect] = set()
        self.running: set[int] = set()  # the pathways on which some job may still run

    def add_shifts(self, rostered: list[int], waits: Counter[Wait]) -> None:
        held = Counter[int]()
        for wait, jobs in waits.items():
            for index, units in wait.held:
                held[index] += jobs * units
        for index in rostered:
            resource = self.resources[index]
            self.changes.add(Effect(Change.USED, resource))
            if held[index] < self.program.declarations.resources[resource.name]:
                self.changes.add(Effect(Change.FREED, resource))

    def add_job_on(self, pathway: int) -> None:
        """Add all that a job on a pathway could do, and all that the jobs it starts could."""
        pending = [pathway]
        while pending:
            index = pending.pop()
            if index in self.running:
                continue
            self.running.add(index)
            self.changes |= self.written[index]
            for change, symbol in self.written[index]:
                if change is Change.STARTED:
                    pending.append(symbol.index)

    def add_end_of(self, wait: Wait) -> None:
        self.add_job_on(wait.pathway)
        self.changes.add(Effect(Change.ENDED, self.program.pathways[wait.pathway].symbol))
        freed = [index for index, _ in wait.held]
        if wait.step == "seize":  # Its request may be keeping smaller ones behind it waiting.
            freed.append(wait.awaited)
        for index in freed:
            self.changes.add(Effect(Change.FREED, self.resources[index]))
