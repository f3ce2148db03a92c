"""Builds what each twin runs. They get the same declarations, but two forms of the steps.

The event twin gets the compiler's nodes. The process twin gets Python's own syntax tree of the same
text, and reads it by itself, so that a mistake in either reading makes the twins differ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from crosscheck import limits
from crosscheck.language.decimals import Decimals
from crosscheck.language.program import Pathway
from crosscheck.language.symbols import as_identifier
from crosscheck.models.base.jobs import or_infinite
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.streams import Streams
from events.pathways import plan as event_plan
from events.pathways.nodes import Symbol

if TYPE_CHECKING:  # SimPy is loaded only for a run of the process twin.
    from processes.pathways import plan as process_plan

T = TypeVar("T")


@dataclass(frozen=True)
class PlanBuilder:
    """The times of `run` are in ticks, of which there are `scale` to the unit of the streams."""

    layout: Layout
    run: PathwaysScenario
    decimals: Decimals
    scale: int

    def for_events(self, streams: Streams) -> event_plan.Plan:
        program = self.layout.program
        pathways = []
        for pathway, fields, columns in self.pathway_fields(streams.__getitem__):
            by_index = {name.index: values for name, values in columns.items()}
            pathways.append(event_plan.PathwayPlan(steps=pathway.steps, columns=by_index, **fields))
        return event_plan.Plan(
            pathways=pathways,
            resources=self.resources(event_plan.ResourcePlan),
            stocks=self.stocks(event_plan.StockPlan),
            inputs=[streams[name] for name in self.run.inputs],
            variables=list(self.run.variables.values()),
            local_count=len(program.symbols.of_kind("local")),
            measures=len(self.layout.measures),
            **self.run_fields(),
        )

    def for_processes(self, streams: Streams) -> "process_plan.Plan":
        from processes.pathways import plan

        run = self.run
        pathways = []
        for pathway, fields, columns in self.pathway_fields(lambda name: streams[name].draw):
            by_name = {name.name: values for name, values in columns.items()}
            syntax_tree = pathway.source.syntax_tree()
            pathways.append(plan.PathwayPlan(steps=syntax_tree, columns=by_name, **fields))
        return plan.Plan(
            pathways=by_identifier(run.pathways, pathways),
            resources=by_identifier(run.resources, self.resources(plan.ResourcePlan)),
            stocks=by_identifier(run.stocks, self.stocks(plan.StockPlan)),
            inputs=by_identifier(run.inputs, [streams[name].draw for name in run.inputs]),
            variables=by_identifier(run.variables, list(run.variables.values())),
            measures=self.layout.measures,
            **self.run_fields(),
        )

    def pathway_fields(
        self, stream: Callable[[str], T]
    ) -> list[tuple[Pathway, dict[str, Any], dict[Symbol, T]]]:
        """Return each pathway with the fields that both plans have, and its log's columns."""
        sources = {source.pathway.name: source for source in self.layout.sources}
        found = []
        for pathway in self.layout.program.pathways:
            keys = self.run.pathways[pathway.name]
            source = sources.get(pathway.name)
            fields = {
                "grids": self.decimals.operator_grids[pathway.symbol.index],
                "background": keys.background,
                "initial_jobs": keys.initial_jobs,
                "times": stream(source.times.name) if source else None,
                "absolute": source is not None and source.absolute,
                "batch": stream(source.batch.name) if source and source.batch else None,
            }
            logged = source.columns if source else {}
            columns = {name: stream(column.name) for name, column in logged.items()}
            found.append((pathway, fields, columns))
        return found

    def resources(self, plan: Callable[[int, list[tuple[int, float]]], T]) -> list[T]:
        return [plan(keys.most, keys.roster) for keys in self.run.resources.values()]

    def stocks(self, plan: Callable[[float, float, float], T]) -> list[T]:
        stocks = zip(self.run.stocks.values(), self.decimals.stock_grids, strict=True)
        return [plan(keys.level, or_infinite(keys.capacity), grid) for keys, grid in stocks]

    def run_fields(self) -> dict[str, Any]:
        run = self.run
        horizon = run.stop_at or run.close_at or 0.0
        # A far horizon stands for none, and must not make the times of a real run count as nothing.
        moment = min(horizon * limits.TURNS / limits.EVENTS, 1e-6 * self.scale)
        return {
            "scale": float(self.scale),
            "close_at": or_infinite(run.close_at),
            "close_after": run.close_after,
            "run_until_close": run.run_until_close,
            "stop_at": or_infinite(run.stop_at),
            "warmup": run.warmup,
            "target": or_infinite(run.target),
            "wait_until_in_queue": run.wait_until_in_queue,
            "periods": self.layout.day(run),
            "job_limit": self.layout.job_limit(run),
            "moment": moment,
            "turn_limit": limits.TURNS,
            "idle_limit": limits.IDLE_EVENTS,
            "late_limit": limits.LATE_EVENTS,
        }


def by_identifier(table: dict[str, Any], values: list[T]) -> dict[str, T]:
    """Return values under the names of a scenario's table, as a syntax tree spells them."""
    return dict(zip(map(as_identifier, table), values, strict=True))
