"""Why the metrics of pathways may not mean what they seem to, and keys that change nothing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from crosscheck.formatting import number, some
from crosscheck.language.loads import least_loads
from crosscheck.models.base.model import Model
from crosscheck.models.base.overtime import Roster, warn_of_overtime
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import (
    Cut,
    Figures,
    IdleKeys,
    Warnings,
    as_figures,
    closed_spell_waited_through,
    door_warnings,
    is_piled_up,
    last_arrival_time,
    measured_cut,
    period_parts,
    shows_overload,
    warn_of_unfinished,
)
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.priorities import warn_of_overtaking, warn_of_preemption
from crosscheck.models.pathways.stocks import warn_of_growing_lines, warn_of_impossible_amounts
from events.pathways import nodes
from events.pathways.nodes import Expression, Kind

MOST_GUESSES = 20  # at misspelt names, since each goes through all the variables


@dataclass(frozen=True)
class PathwaysWarnings(Warnings[PathwaysScenario]):
    layout: Layout
    model: Model[Any]

    def about_metrics(self, metrics: Metrics) -> Iterator[str]:
        layout, run = self.layout, self.scenario
        figures = as_figures(metrics)
        trial = Trial(self.model, self.trial_events)
        for source in layout.sources:
            yield from source.log_warnings
        yield from self.about_stocks_and_overload(figures, trial)
        yield from self.about_time_blocked(figures)
        yield from warn_of_overtime(self.rosters(), run, figures, trial)
        yield from warn_of_preemption(layout, run, trial)
        yield from warn_of_overtaking(layout, run, trial)
        yield from self.about_unfinished(figures)

        # Jobs that are started later can be measured, however early those from outside came.
        started = self.started_pathways()
        is_fed = any(measured_cut(run, figures, f"pathway.{name}.").arrivals for name in started)
        if not layout.foreground_sources:
            yield from self.about_initial_jobs(figures, metrics, is_fed)
            return
        if figures["arrivals"]:
            yield from self.about_closed_shifts(figures)
        if is_fed and run.warmup > last_arrival_time(figures):
            return
        figures["unfinished"] += sum(figures[f"pathway.{name}.unfinished"] for name in started)
        arrivals_run_out = all(source.is_finite for source in layout.foreground_sources)
        yield from door_warnings(run, figures, arrivals_run_out)

    def started_pathways(self) -> list[str]:
        """Return the foreground pathways on which steps start jobs."""
        program = self.layout.program
        named = {symbol for pathway in program.pathways for symbol in pathway.symbols}
        started = [pathway.name for pathway in program.pathways if pathway.symbol in named]
        return [name for name in started if not self.scenario.pathways[name].background]

    def about_unfinished(self, figures: Figures) -> Iterator[str]:
        """A longer run would help neither the stranded, nor those that loop for ever."""
        layout, run = self.layout, self.scenario
        endless = {pathway.name for pathway in layout.program.pathways if pathway.never_completes()}
        from_outside = layout.meant_to_complete(run) if layout.foreground_sources else []
        names = dict.fromkeys([*from_outside, *self.started_pathways()])
        cuts = {name: measured_cut(run, figures, f"pathway.{name}.") for name in names}
        stranded = figures["stranded"]
        parts: list[tuple[str, object]] = [
            ("pathway", name)
            for name, cut in cuts.items()
            if name not in endless and cut.unfinished > stranded
        ]
        whole = measured_cut(run, figures)
        cut_short = max(sum(cuts[name].unfinished for name in from_outside) - stranded, 0)
        if cut_short >= whole.unfinished * (1 - 1e-9):  # so no period has any of those others
            parts += period_parts(layout.day(run))
        whole = Cut(min(whole.unfinished, cut_short), whole.arrivals)
        yield from warn_of_unfinished(run, figures, whole, parts)

    def about_time_blocked(self, figures: Figures) -> Iterator[str]:
        """Notice waits that a target ignores, unless the scenario says whether they count."""
        run = self.scenario
        if run.target is None or "wait_until_in_queue" in run.model_fields_set:
            return
        for pathway in self.layout.program.pathways:
            time_blocked = figures[f"pathway.{pathway.name}.time_blocked"]
            if time_blocked and not run.pathways[pathway.name].background:
                lines = some(str(step.position.line) for step in pathway.find(nodes.WaitUntil))
                yield (
                    f"pathway {pathway.name}, line {lines}: jobs spent "
                    f"{number(time_blocked, digits=3)} on average in wait_until, which target "
                    "ignores, as do time_in_queue and served_within_target; set "
                    "wait_until_in_queue = true to count it, or false if it is no wait"
                )

    def rosters(self) -> Iterator[Roster]:
        for name, keys in self.scenario.resources.items():
            if keys.shifts:
                key, prefix = f"resources.{name}.shifts", f"resource.{name}."
                yield Roster(key, keys.shifts, f"{prefix}utilization", [f"{prefix}number_in_use"])

    def describe_stranded(self, figures: Figures, known_cause: str) -> str:
        resources = self.scenario.resources
        queues = {name: figures[f"resource.{name}.number_in_queue"] for name in resources}
        longest = max(queues, key=queues.__getitem__, default="")
        hint = f" (the longest queue is for {longest})" if queues.get(longest) else ""
        remedy = "to see who holds what, remove stop_at, and end any arrivals with close_at"
        return (
            f"{number(figures['stranded'], digits=3)} of the unfinished jobs would wait for ever, "
            f"in a deadlock or for what nothing brings{hint}, and are in no mean of times; "
            f"{known_cause or remedy}"
        )

    def about_initial_jobs(self, figures: Figures, metrics: Metrics, is_fed: bool) -> Iterator[str]:
        """Warn about a run in which no foreground job comes from outside after time 0.

        It `is_fed` if jobs were started after the warm-up.
        """
        run = self.scenario
        if is_fed and run.warmup:
            return
        for name in self.layout.meant_to_complete(run):
            unfinished = figures[f"pathway.{name}.unfinished"]
            if unfinished and not figures["stranded"]:
                yield (
                    f"pathway {name} had {number(unfinished, digits=3)} unfinished at stop_at, "
                    "which are in no mean of times, so those look too short; without stop_at the "
                    "run goes on until they end, or says what they wait for"
                )
        if run.stop_at is None and run.warmup >= figures["end_time"] > 0:
            yield f"warmup ({number(run.warmup)}) leaves nothing to measure; lower it"
        elif run.warmup and figures["completed"] and metrics.get("time_in_system") is None:
            yield "warmup leaves no job to measure, as the initial jobs come at 0; remove it"

    def about_stocks_and_overload(self, figures: Figures, trial: Trial) -> Iterator[str]:
        """Say why a queue grows. Each cause explains the symptoms that those after it look for."""
        layout, run = self.layout, self.scenario
        has_arrivals = layout.foreground_sources and figures["arrivals"]
        causes = list(warn_of_impossible_amounts(layout, run, trial))
        if figures["stranded"]:
            yield self.describe_stranded(figures, causes.pop(0) if causes else "")
        if has_arrivals:
            causes += self.about_loads()
        yield from causes
        if causes or figures["stranded"]:
            return
        causes += warn_of_growing_lines(layout, run, figures, trial)
        yield from causes
        if has_arrivals and not causes:
            yield from self.about_long_queues(figures)

    def about_loads(self) -> Iterator[str]:
        for name, load in least_loads(self.layout.program, self.steady_rates()).items():
            if load > 1 + 1e-9:
                yield (
                    f"{name} has a load of at least {load:.3g}, so its queue grows without end; "
                    f"the means hold only for runs of this length; raise resources.{name}.units, "
                    "or shorten its delays"
                )

    def steady_rates(self) -> dict[int, float]:
        """Return by pathway the rate of arrivals, where that stays the same for ever."""
        return {
            source.pathway.symbol.index: source.mean_batch / source.mean_gap
            for source in self.layout.foreground_sources
            if source.mean_gap and not (source.absolute or source.is_finite)
        }

    def about_long_queues(self, figures: Figures) -> Iterator[str]:
        """Notice in the results an overload that the steps do not make plain."""
        run, sources = self.scenario, self.layout.sources
        lost = figures["rejected"] + figures["abandoned"]
        largest_batch = max(source.mean_batch for source in sources)
        if not shows_overload(figures["arrivals"], lost, largest_batch):
            return
        jobs = sum(figures[f"pathway.{name}.arrivals"] for name in run.pathways)
        arrivals_vary = any(source.absolute for source in sources)
        units_vary = any(keys.shifts for keys in run.resources.values())
        initial_jobs = run.initial_jobs()
        for name in run.resources:
            waiting = figures[f"resource.{name}.number_in_queue"] - initial_jobs
            if is_piled_up(waiting, jobs, has_peaks=arrivals_vary or units_vary):
                yield (
                    f"on average {waiting / jobs:.0%} of all the jobs were waiting for {name} at "
                    "once, as under a load above 1; the means hold only for runs of this length; "
                    f"raise resources.{name}.units, or shorten its delays"
                )

    def about_closed_shifts(self, figures: Figures) -> Iterator[str]:
        end, longest_wait = figures["end_time"], figures["time_in_queue.max"]
        for name, keys in self.scenario.resources.items():
            length = closed_spell_waited_through(keys.shifts, end, longest_wait)
            if length and figures[f"resource.{name}.number_in_queue"]:
                yield (
                    f"jobs were left waiting through a shift with no units, {number(length)} "
                    "long, which counts in their times; if they would not wait, keep a unit on in "
                    f"resources.{name}.shifts, or give their seize a patience"
                )

    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        yield from self.unused_declarations()
        yield from self.preemption_without_victims()
        yield from self.misspelt_variables()
        run = self.scenario
        if run.wait_until_in_queue and not self.layout.program.find(nodes.WaitUntil):
            yield "wait_until_in_queue", "no step is a wait_until"
        if run.close_at is None:
            return
        if not self.layout.foreground_sources and not run.run_until_close:
            yield "close_at", "no foreground job arrives after time 0"
        elif run.stop_at is not None and run.close_at > run.stop_at:
            yield "close_at", "stop_at comes first"

    def unused_declarations(self) -> IdleKeys:
        program = self.layout.program
        entered = self.layout.entered_from_outside(self.scenario)
        reached = {pathway.name for pathway in program.reached_from(entered)}
        for name in self.scenario.pathways:
            if name not in reached:
                yield f"pathways.{name}", "no job arrives there or is started there"

        used = {symbol for pathway in program.pathways for symbol in pathway.symbols}
        kinds: list[Kind] = ["input", "variable", "resource", "stock"]
        for kind in kinds:
            for symbol in program.symbols.of_kind(kind):
                if symbol not in used:
                    yield f"{kind}s.{symbol.name}", "no step uses it"

    def preemption_without_victims(self) -> IdleKeys:
        """Notice a `preempt` at a resource where every request has the same priority."""
        priorities: defaultdict[str, set[float | None]] = defaultdict(set)
        preempted = set()
        for request in self.layout.program.find(nodes.Seize):
            priorities[request.resource.name].add(written_number(request.priority))
            if written_number(request.preempt) != 0:
                preempted.add(request.resource.name)
        for name in self.scenario.resources:
            if name in preempted and len(priorities[name]) == 1 and None not in priorities[name]:
                reason = "a victim needs a greater priority number, and all are equal"
                yield f"preempt at {name}", reason

    def misspelt_variables(self) -> IdleKeys:
        """Notice a local name that is set and never read, and is nearly a variable's."""
        program = self.layout.program
        assigned = {step.target for step in program.find(nodes.Assign)}
        unread = assigned - {local.symbol for local in program.find(nodes.Local)}
        suspects = [symbol.name for symbol in program.symbols.of_kind("local") if symbol in unread]
        variables = {name.lower(): name for name in self.scenario.variables}
        for name in suspects[:MOST_GUESSES]:
            for close in get_close_matches(name.lower()[:100], variables, n=1, cutoff=0.8):
                yield f"setting {name}", f"no step reads it; did you mean {variables[close]!r}?"


def written_number(argument: Expression | None) -> float | None:
    """Return the value of an argument whose default is 0, or None if it is worked out."""
    match argument:
        case None:
            return 0.0
        case nodes.Number(value=value):
            return value
        case nodes.Unary(operator="negative", operand=nodes.Number(value=value)):
            return -value
    return None
