"""A run of the event twin, one event at a time, with its real event list in view."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from crosscheck import limits
from crosscheck.errors import Halted
from crosscheck.models.base.model import SHORT_SLICE, Model, advance_to
from crosscheck.models.base.results import Row
from crosscheck.models.base.views import About, Position, State
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker

WORK_PER_STEP = 20  # towards `limits.REPLAYED`, beside one for each pending event and each job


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

    def __str__(self) -> str:
        """Return such as "waiting → in service". A job that arrives comes from nowhere."""
        before = describe_positions(self.before)
        after = describe_positions(self.after) or self.fate or "gone"
        return f"{before} → {after}" if before else after


def describe_positions(positions: tuple[Position, ...]) -> str:
    distinct = dict.fromkeys(positions)
    return ", ".join(map(str, distinct))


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
        cause = Event(self.time, self.event, self.about).to_dict()
        return {**cause, "changed": self.changed, "pending": pending}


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
    """A run of the event twin. Iterating over it makes one event happen at a time, as a `Step`."""

    def __init__(self, model: Model[Any], event_list: EventListLike) -> None:
        self.view = model.views.replay()
        self.ticks_per_unit = model.clock.scale
        self.event_list = event_list_maker(event_list)()
        self.outcomes: dict[int, str] = {}  # of the jobs that have left since the last step
        run = model.event_twin(model.streams(), self.note_outcome, self.event_list)
        self.run: Any = getattr(run, "in_ticks", run)
        self.pending: dict[int, Event] = {}  # earliest first, keyed by their order of insertion
        self.state = State({}, {})

    def note_outcome(self, record: Row) -> None:
        if departure := self.view.outcome(record):
            job, outcome = departure
            self.outcomes[job] = outcome

    def begin(self, time: float) -> Step:
        """Return the whole present state, as the step that later ones start from."""
        self.view.prepare(self.run)
        self.outcomes = {}
        self.state = State({}, {})
        return self.describe_step(Event(time, "start", {}))

    def __iter__(self) -> Iterator[Step]:
        while not self.run.over:
            if not self.pending:  # as between two projects of an activity network
                self.view.prepare(self.run)
                if not len(self.event_list):
                    advance_to(self.run)
                    return
                yield self.describe_step(Event(0.0, "start", {}))
            order, event = next(iter(self.pending.items()))
            notice = self.event_list.peek()
            due = notice.time
            self.view.step(self.run)
            still_pending = notice.pending and notice.order == order
            if still_pending or self.run.now < due:
                return  # The run ended first.
            yield self.describe_step(event)

    def describe_step(self, cause: Event) -> Step:
        """Read the state of the run, and return what has changed since it was last read."""
        pending = self.read_event_list()
        old = self.state
        new = self.view.state(self.run, [(each.event, each.about) for each in pending])
        moves = self.find_moves(old, new)
        values = {}
        for name, value in new.values.items():
            if old.values.get(name) != value:
                values[name] = value
        count_changed = len(old.positions) != len(new.positions)
        is_start = cause.event == "start"
        if self.view.noun == "job" and (count_changed or is_start):
            values["jobs present"] = len(new.positions)
        changed = [f"{self.view.noun} {move.job}: {move}" for move in moves]
        changed += [f"{name} = {value:.10g}" for name, value in values.items()]
        self.state = new
        self.outcomes = {}
        return Step(cause.time, cause.event, cause.about, changed, pending, values, moves)

    def read_event_list(self) -> list[Event]:
        """Return the pending events. Those that were pending before stay the same objects."""
        earlier, self.pending = self.pending, {}
        for notice in self.event_list:
            event = earlier.get(notice.order)
            if event is None:
                name, about = notice.describe()
                event = Event(notice.time / self.ticks_per_unit, name, self.view.named(about))
            self.pending[notice.order] = event
        return list(self.pending.values())

    def find_moves(self, old: State, new: State) -> list[Move]:
        before, after = old.positions, new.positions
        moved = {job for job, _ in before.items() ^ after.items()}
        left = self.outcomes.keys() - after.keys()  # A job may come and go within one event.
        moves = []
        for job in sorted(moved | left):
            outcome = None if job in after else self.outcomes.get(job)
            moves.append(Move(job, before.get(job, ()), after.get(job, ()), outcome))
        return moves

    def newest_job(self) -> int:
        """Return the highest number of a job that is present, or has left since the last step."""
        newest_gone = max(self.outcomes, default=0)
        self.begin(0.0)
        return max([newest_gone, *self.state.positions])


def skip_ahead(
    model: Model[Any], event_list: EventListLike, time: float, job: int | None
) -> Player:
    """Return a player that has skipped the events before a time, and most of those before a job."""
    slices = 0
    if job is not None:
        # A run cannot go back, so a first one finds the slice of events in which the job appears.
        first_run = Player(model, event_list)
        while first_run.newest_job() < job and not first_run.run.over:
            first_run.run.advance(math.inf, SHORT_SLICE)
            slices += 1
    player = Player(model, event_list)
    for _ in range(slices - 1):
        player.run.advance(math.inf, SHORT_SLICE)
        player.outcomes.clear()
    if time > 0:
        just_before = math.nextafter(model.clock.ticks(time), 0)
        while player.run.now < just_before:
            if player.run.advance(just_before, SHORT_SLICE) < SHORT_SLICE:
                break
            player.outcomes.clear()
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
    """Return at most so many `events` between two times, or only those that concern a `job`."""
    player = skip_ahead(model, event_list, start, job)
    noun = player.view.noun
    now = player.run.now / player.ticks_per_unit
    first_step = player.begin(max(start, now) if model.settles else 0.0)
    steps: list[Step] = []
    ending = ""
    halted = None
    work = 0
    try:
        for step in player:
            move = next((move for move in step.moves if move.job == job), None)
            work += WORK_PER_STEP + len(step.pending)
            work += len(player.state.positions)
            if len(steps) == events or step.time > until:
                ending = f"The run goes on, at time {step.time:.10g}."
                break
            if work > limits.REPLAYED:
                ending = f"The replay reached its limit on work at time {step.time:.10g}."
                break
            concerns_job = move or step.about.get(noun) == job
            if job is None or concerns_job:
                steps.append(step)
            if move and not move.after:
                ending = f"The {noun} has left."
                break
            if progress:
                share_done = max(len(steps) / events, work / limits.REPLAYED)
                progress("replaying", share_done)
    except Halted as error:
        halted = str(error)
        ending = "The run halts at the next event."
    over = not ending
    if over and job is not None and not steps:
        when = " from then on" if start > 0 else ""
        ending = f"No event{when} concerns {noun} {job}."
    elif over:
        ending = "The run is over."
    return Steps(
        scenario=model.scenario._name,
        seed=model.scenario.seed,
        generator=model.scenario.generator,
        event_list=player.event_list.name,
        job=job,
        start=first_step,
        steps=steps,
        over=over,
        ending=ending,
        halted=halted,
    )
