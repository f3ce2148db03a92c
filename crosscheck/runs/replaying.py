"""A run of the event twin, one event at a time, with its real event list in view."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from crosscheck import limits
from crosscheck.errors import Halted
from crosscheck.models.base.model import SHORT_SLICE, Model, Row, advance_to
from crosscheck.models.base.views import About, Position, State
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker


@dataclass(frozen=True, slots=True, eq=False)
class Event:
    """A notice on the event list. It is one object for as long as it is pending."""

    time: float
    event: str
    about: About

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time, "event": self.event, **self.about}


@dataclass(frozen=True, slots=True)
class Move:
    """A job's positions before and after an event, and its `fate` if it has left."""

    job: int
    before: tuple[Position, ...]
    after: tuple[Position, ...]
    fate: str | None = None


@dataclass(frozen=True, slots=True)
class Step:
    """An event, what it `changed` in words, and the events that were then `pending`, in order."""

    time: float
    event: str
    about: About
    changed: list[str]
    pending: list[Event]
    values: dict[str, float] = field(repr=False)  # those that changed
    moves: list[Move] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        pending = [event.to_dict() for event in self.pending]
        own = Event(self.time, self.event, self.about).to_dict()
        return {**own, "changed": self.changed, "pending": pending}


@dataclass(frozen=True, repr=False)
class Steps:
    """The `steps` that were asked for, after the state and events at their `start`.

    `ending` says why there are no more, and `over` whether the run has none.
    """

    scenario: str
    seed: int
    generator: str
    event_list: str
    job: int | None
    start: Step
    steps: list[Step]
    over: bool
    ending: str
    halted: str | None

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        steps = [step.to_dict() for step in self.steps]
        return {**vars(self), "start": self.start.to_dict(), "steps": steps}


class Player:
    """A run that goes forward quickly, or by single events that it describes."""

    def __init__(self, model: Model[Any], event_list: EventListLike) -> None:
        self.scene = model.views.replay()
        self.scale = model.clock.scale
        self.events = event_list_maker(event_list)()
        self.fates: dict[int, str] = {}
        run = model.event_twin(model.streams(), self.note, self.events)
        self.run: Any = getattr(run, "in_ticks", run)
        self.known: dict[int, Event] = {}  # those pending, by their order of insertion
        self.state = State({}, {})

    def note(self, record: Row) -> None:
        if fate := self.scene.outcome(record):
            self.fates[fate[0]] = fate[1]

    def look(self, cause: Event) -> Step:
        """Return what has changed since the last look."""
        known, self.known = self.known, {}
        for notice in self.events:
            if (event := known.get(notice.order)) is None:
                name, about = notice.describe()
                event = Event(notice.time / self.scale, name, self.scene.named(about))
            self.known[notice.order] = event
        pending = list(self.known.values())
        old, new = self.state, self.scene.state(self.run, [(e.event, e.about) for e in pending])
        was, now, fates = old.positions, new.positions, self.fates
        jobs = {job for job, _ in was.items() ^ now.items()} | (fates.keys() - now.keys())
        moves = [
            Move(job, was.get(job, ()), now.get(job, ()), None if job in now else fates.get(job))
            for job in sorted(jobs)
        ]
        values = {name: v for name, v in new.values.items() if old.values.get(name) != v}
        if self.scene.noun == "job" and (len(was) != len(now) or cause.event == "start"):
            values["jobs present"] = len(now)
        changed = [f"{self.scene.noun} {move.job}: {in_words(move)}" for move in moves]
        changed += [f"{name} = {value:.10g}" for name, value in values.items()]
        self.state, self.fates = new, {}
        return Step(cause.time, cause.event, cause.about, changed, pending, values, moves)

    def begin(self, time: float) -> Step:
        self.scene.prepare(self.run)
        self.fates, self.state = {}, State({}, {})
        return self.look(Event(time, "start", {}))

    def latest(self) -> int:
        """Return the highest number of a job that is present, or has left since the last look."""
        left = max(self.fates, default=0)
        self.begin(0.0)
        return max([left, *self.state.positions])

    def __iter__(self) -> Iterator[Step]:
        while not self.run.over:
            if not self.known:
                self.scene.prepare(self.run)
                if not len(self.events):
                    return advance_to(self.run)
                yield self.look(Event(0.0, "start", {}))
            order, event = next(iter(self.known.items()))
            notice = self.events.peek()
            due = notice.time
            self.scene.step(self.run)
            if (notice.pending and notice.order == order) or self.run.now < due:
                return None  # The run ended first.
            yield self.look(event)


def in_words(move: Move) -> str:
    before, after = (", ".join(map(str, dict.fromkeys(side))) for side in (move.before, move.after))
    return " → ".join(filter(None, (before, after or move.fate or "gone")))


def player_at(model: Model[Any], event_list: EventListLike, time: float, job: int | None) -> Player:
    """Return a player that has skipped the events before a time, and most of those before a job."""
    slices = 0
    if job is not None:
        scout = Player(model, event_list)
        while scout.latest() < job and not scout.run.over:
            scout.run.advance(math.inf, SHORT_SLICE)
            slices += 1
    player = Player(model, event_list)
    for _ in range(slices - 1):
        player.run.advance(math.inf, SHORT_SLICE)
        player.fates.clear()
    if time > 0:
        until = math.nextafter(model.clock.ticks(time), 0)
        while until > player.run.now and player.run.advance(until, SHORT_SLICE) >= SHORT_SLICE:
            player.fates.clear()
    return player


def replay_model(
    model: Model[Any],
    start: float,
    events: int,
    job: int | None,
    event_list: EventListLike,
    progress: Progress | None,
    until: float = math.inf,
) -> Steps:
    player = player_at(model, event_list, start, job)
    noun = player.scene.noun
    first = player.begin(max(start, player.run.now / player.scale) if model.settles else 0.0)
    steps: list[Step] = []
    ending, halted, work = "", None, 0
    try:
        for step in player:
            move = next((move for move in step.moves if move.job == job), None)
            work += 20 + len(step.pending) + len(player.state.positions)
            if len(steps) == events or step.time > until:
                ending = f"The run goes on, at time {step.time:.10g}."
            elif work > limits.REPLAYED:
                ending = f"The replay reached its limit on work at time {step.time:.10g}."
            elif job is None or move or step.about.get(noun) == job:
                steps.append(step)
                ending = f"The {noun} has left." if move and not move.after else ""
            if ending:
                break
            if progress:
                progress("replaying", max(len(steps) / events, work / limits.REPLAYED))
    except Halted as error:
        halted, ending = str(error), "The run halts at the next event."
    over = not ending
    if over:
        missing = job is not None and not steps
        ending = (
            f"No event{' from then on' * (start > 0)} concerns {noun} {job}."
            if missing
            else "The run is over."
        )
    scenario = model.scenario
    return Steps(
        scenario._name,
        scenario.seed,
        scenario.generator,
        player.events.name,
        job,
        first,
        steps,
        over,
        ending,
        halted,
    )
