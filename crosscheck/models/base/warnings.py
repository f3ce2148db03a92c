"""Warnings about a scenario that runs, but may not mean what its author intended."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, Self, TypeVar

from crosscheck.formatting import number, some
from crosscheck.models.base.clock import Clock
from crosscheck.models.base.jobs import AnyShift, Day, DoorKeys, closed_spells
from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.results import Metrics
from crosscheck.streams import Distribution, Input, Timetable
from crosscheck.streams.properties import is_continuous

S = TypeVar("S", bound=Scenario, covariant=True)

IdleKeys = Iterator[tuple[str, str]]  # keys that can change nothing, each with the reason
Figures = defaultdict[str, float]  # metrics, of which one that is missing or null is 0

TRIAL_EVENTS = 5_000  # in the start of a run whose records are read, if metrics cannot tell
SWEEP_TRIAL_EVENTS = 100_000  # in those of all the points of a sweep
FEWEST_TRIAL_EVENTS = 200
MANY_UNFINISHED = 0.02  # of the measured arrivals
UNFINISHED_BY_CHANCE = 3  # jobs, which a class or a period may have beyond that share
MANY_OVERTAKEN = 0.05  # of the jobs of one kind, by less urgent ones that came with them
LONG_EMPTY = 0.2  # of the time that averages cover, with the door shut and nobody there
EARLY = 0.1  # of the time to close_at
MANY_ARRIVALS = 500  # from which on a long queue is unlikely to be chance
FEW_LOST = 0.01  # of the arrivals; where more are lost, that keeps the queue within bounds
PILED_UP = 0.05  # of the arrivals, waiting at once on average
PILED_UP_BY_A_PEAK = 0.15  # the same, where arrivals or servers vary over the day


@dataclass(frozen=True)
class Warnings(Generic[S]):
    """The warnings that any model can give. A model adds its own in a subclass."""

    scenario: S
    inputs: dict[str, Input]
    clock: Clock
    trial_events: int = field(default=TRIAL_EVENTS, kw_only=True)

    def messages(self, metrics: Metrics, idle: dict[str, str] | None = None) -> list[str]:
        """Return every warning, given a run's metrics or an experiment's means.

        An experiment passes as `idle` the keys that change nothing at any of its points.
        """
        if idle is None:
            idle = dict(self.idle_keys())
        keys_by_reason: dict[str, list[str]] = {}
        for key, reason in idle.items():
            keys_by_reason.setdefault(reason, []).append(key)

        messages = list(dict.fromkeys(self.about_metrics(metrics)))
        messages += self.clock.warnings()
        for reason, keys in keys_by_reason.items():
            messages.append(f"{some(keys)}: no effect, as {reason}")
        return messages

    def in_sweep(self, points: int) -> Self:
        """Return a copy whose trials are shorter, the more points have one."""
        events = max(SWEEP_TRIAL_EVENTS // points, FEWEST_TRIAL_EVENTS)
        return replace(self, trial_events=min(events, TRIAL_EVENTS))

    def about_metrics(self, metrics: Metrics) -> Iterable[str]:
        """Say why these metrics may mislead, and how to mend the scenario."""
        return ()

    def idle_keys(self) -> IdleKeys:
        """Yield each key that the scenario sets but that can change nothing, with the reason."""
        if any(given.distribution.uniforms for given in self.inputs.values()):
            return
        for key in "seed", "generator":
            if getattr(self.scenario, key) != Scenario.model_fields[key].default:
                yield key, "nothing in the scenario is random"


# The rest is for the models through which jobs come and go.


def as_figures(metrics: Metrics) -> Figures:
    return defaultdict(float, {name: value or 0.0 for name, value in metrics.items()})


def last_arrival_time(figures: Figures) -> float:
    return figures["interarrival_time"] * figures["arrivals"]


def shows_overload(arrivals: float, lost: float, mean_batch: float) -> bool:
    """Say whether a long queue would be a sign of overload: many jobs came, and few were lost."""
    return arrivals >= MANY_ARRIVALS * mean_batch and lost < FEW_LOST * arrivals


def is_piled_up(waiting: float, arrivals: float, has_peaks: bool) -> bool:
    """Say whether the mean number waiting is as large a share of all jobs as under overload."""
    share = PILED_UP_BY_A_PEAK if has_peaks else PILED_UP
    return waiting > share * arrivals


def closed_spell_waited_through(
    shifts: list[AnyShift], end: float, longest_wait: float
) -> float | None:
    """Return the length of the first spell without servers that a job seems to have waited out."""
    for start, length in closed_spells(shifts):
        if start <= end and longest_wait > length / 2:
            return length
    return None


def can_coincide(times: Distribution) -> bool:
    """Say whether a source's arrivals can fall on the very same instant as others."""
    if isinstance(times, Timetable):
        return False
    return times.length is not None or not is_continuous(times)


class Cut(NamedTuple):
    """Of some measured jobs, how many `stop_at` left unfinished."""

    unfinished: float
    arrivals: float

    @property
    def share(self) -> float:
        return self.unfinished / self.arrivals if self.arrivals else 0.0

    @property
    def is_beyond_chance(self) -> bool:
        """Whether it is large even for a small group, which may well have a few jobs in service."""
        are_most = self.unfinished >= 2 and self.share > 0.5
        return are_most or self.unfinished > MANY_UNFINISHED * self.arrivals + UNFINISHED_BY_CHANCE


def measured_cut(run: DoorKeys, figures: Figures, prefix: str = "") -> Cut:
    suffix = ".measured" if run.warmup else ""
    return Cut(figures[f"{prefix}unfinished{suffix}"], figures[f"{prefix}arrivals{suffix}"])


def warn_of_unfinished(
    run: DoorKeys, figures: Figures, whole: Cut, parts: list[tuple[str, object]]
) -> Iterator[str]:
    """Warn of the jobs that `stop_at` cut off, in the `whole` system or in some of its `parts`.

    A part is a kind and a name, such as ("class", "urgent"). It is named only if it fares much
    worse than a whole that is itself warned of.
    """
    if run.stop_at is None:
        return
    is_general = whole.share > MANY_UNFINISHED
    least_share = min(2 * whole.share, (1 + whole.share) / 2) if is_general else 0.0
    cuts = {f"{kind} {name}": measured_cut(run, figures, f"{kind}.{name}.") for kind, name in parts}
    worst = [name for name, cut in cuts.items() if cut.is_beyond_chance and cut.share > least_share]
    worst.sort(key=lambda name: -cuts[name].share)
    jobs = "measured jobs" if run.warmup else "jobs"
    of_parts = some(f"{cuts[name].share:.1%} of the {jobs} of {name}" for name in worst)
    if is_general:
        who = f"{whole.share:.1%} of the {jobs}" + (f" ({of_parts})" if worst else "")
    elif worst:
        who = of_parts
    else:
        return
    target = "" if run.target is None else ", and served_within_target too high"
    yield (
        f"{who} were unfinished at stop_at and are in no mean of times; long stays are the "
        f"likeliest to be cut off, so those means look too short{target}; use close_at in its "
        "place, or run for longer"
    )


def period_parts(day: Day | None) -> list[tuple[str, object]]:
    _, count = day or (0.0, 0)
    return [("period", number) for number in range(1, count + 1)]


def door_warnings(
    run: DoorKeys, figures: Figures, arrivals_run_out: bool, has_arrivals: bool = True
) -> Iterator[str]:
    """Warn of the keys that begin and end a run.

    `arrivals_run_out` if every source is a list or a log. A run `has_arrivals` if any job comes
    after the initial ones.
    """
    if not figures["arrivals"]:
        yield "no job arrived before the run ended; raise close_at, close_after or stop_at"
        return
    last_arrival = last_arrival_time(figures)
    all_came_in_warmup = run.warmup > last_arrival * (1 + 1e-9)
    if all_came_in_warmup and (has_arrivals or not figures["unfinished"]):
        yield (
            f"warmup ({number(run.warmup)}) leaves no job to measure, as the last arrived at "
            f"{number(last_arrival)}; lower warmup, or run for longer"
        )
    elif run.stop_at is not None:
        yield from warn_of_empty_tail(run, figures, arrivals_run_out)
    else:
        yield from warn_of_early_end(run, figures["end_time"])


def warn_of_empty_tail(run: DoorKeys, figures: Figures, arrivals_run_out: bool) -> Iterator[str]:
    """Notice time averages that cover much more than the time in which there were jobs."""
    if run.close_after is not None and figures["arrivals"] >= run.close_after:
        shut_at, cause = last_arrival_time(figures), "close_after shuts the door"
    elif run.close_at is not None:
        shut_at, cause = run.close_at, "close_at shuts the door"
    elif arrivals_run_out:
        shut_at, cause = last_arrival_time(figures), "the arrivals end"
    else:
        return
    end = figures["end_time"]
    time_empty = end - shut_at - figures["time_in_system"]
    ended_empty = figures["unfinished"] < 0.5  # In an experiment this is a mean.
    if ended_empty and time_empty > LONG_EMPTY * (end - run.warmup):
        yield (
            f"{cause} at {number(shut_at)}, long before stop_at ({number(end)}), so an empty "
            "system dilutes utilization and the other time averages; remove stop_at"
        )


def warn_of_early_end(run: DoorKeys, end: float) -> Iterator[str]:
    """Notice time averages that cover much less than the time for which the door was open."""
    if run.close_at is None or run.run_until_close:
        return
    if end < (1 - EARLY) * run.close_at:
        yield (
            f"the run ended at {number(end)}, when the last job left, so utilization and the other "
            f"time averages do not cover the time to close_at ({number(run.close_at)}); "
            "set run_until_close = true if they should"
        )
