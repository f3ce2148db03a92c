"""From a scenario's keys to its layout: the compiled steps, the sources, and the streams' names."""

from dataclasses import dataclass, field
from functools import cached_property

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.language.bounds import BoundsAnalysis
from crosscheck.language.deadlock import DeadlockAnalysis
from crosscheck.language.program import Declarations, Pathway, Program, compile_program
from crosscheck.logs import Trace, read_trace, read_with_service
from crosscheck.models.base.jobs import Day, Stream, day_periods, intern_column
from crosscheck.models.pathways.keys import PathwayKeys, PathwaysScenario
from crosscheck.models.pathways.logs import reads_service, require_one_fifo_server
from crosscheck.streams import Input, Sequence, Timetable
from crosscheck.streams.distribution import Floats
from events.pathways.nodes import Local, Seize, Symbol


@dataclass(frozen=True)
class Source:
    """The way into a pathway. `times` gives gaps, or clock times if `absolute`."""

    pathway: Pathway
    background: bool
    times: Stream
    absolute: bool
    batch: Stream | None = None
    columns: dict[Symbol, Stream] = field(default_factory=dict)  # by the local name that each sets
    log_headers: tuple[str, ...] = ()
    log_warnings: tuple[str, ...] = ()

    @property
    def is_finite(self) -> bool:
        """Whether its times are a list or a log, which runs out."""
        return self.times.distribution.length is not None

    @property
    def mean_gap(self) -> float:
        times = self.times.distribution
        if self.absolute and times.length:
            return times.high / times.length
        return times.mean

    @property
    def mean_batch(self) -> float:
        return self.batch.distribution.mean if self.batch else 1.0


@dataclass(frozen=True)
class Layout:
    """All of a scenario that stays the same when its run is made longer or shorter."""

    program: Program
    sources: list[Source]

    @cached_property
    def measures(self) -> list[str]:
        return self.program.symbols.names("measure")

    @cached_property
    def foreground_sources(self) -> list[Source]:
        return [source for source in self.sources if not source.background]

    @cached_property
    def users(self) -> dict[str, list[str]]:
        """For each resource, the pathways whose steps ask for it."""
        users: dict[str, list[str]] = {name: [] for name in self.program.declarations.resources}
        for pathway in self.program.pathways:
            for name in {request.resource.name for request in pathway.find(Seize)}:
                users[name].append(pathway.name)
        return users

    @cached_property
    def deadlock_analysis(self) -> DeadlockAnalysis:
        return DeadlockAnalysis(self.program)

    @cached_property
    def bounds(self) -> BoundsAnalysis:
        columns = [name for source in self.sources for name in source.columns]
        return BoundsAnalysis(self.program, columns)

    def inputs(self) -> dict[str, Input]:
        """Return the streams. As in a queue, arrivals have Lehmer's 0 and the first input 1."""
        found = {}
        for source in sorted(self.sources, key=lambda source: source.background):
            found[source.times.name] = Input(source.times.distribution, 0, ends=True)
        for name, distribution in self.program.declarations.inputs.items():
            found[name] = Input(distribution, 1)
        for source in self.sources:
            for stream in filter(None, [source.batch, *source.columns.values()]):
                found[stream.name] = Input(stream.distribution)
        return found

    def day(self, run: PathwaysScenario) -> Day | None:
        return day_periods(run, [source.times for source in self.foreground_sources])

    def job_limit(self, run: PathwaysScenario) -> int:
        """Return `job_limit`, whose default is lower if each job has many names to keep."""
        if "job_limit" in run.model_fields_set:
            return run.job_limit
        names = len(self.program.symbols.of_kind("local"))
        return min(run.job_limit, limits.LOCAL_VALUES // max(names, 1))

    def entered_from_outside(self, run: PathwaysScenario) -> list[Pathway]:
        """Return the pathways that have arrivals, a log or initial jobs."""
        with_source = {source.pathway.name for source in self.sources}
        return [
            pathway
            for pathway in self.program.pathways
            if pathway.name in with_source or run.pathways[pathway.name].initial_jobs
        ]

    def meant_to_complete(self, run: PathwaysScenario) -> list[str]:
        """Return the foreground pathways whose jobs come from outside, and may get to an end."""
        return [
            pathway.name
            for pathway in self.entered_from_outside(run)
            if not run.pathways[pathway.name].background and not pathway.never_completes()
        ]


def resolve(scenario: PathwaysScenario) -> Layout:
    """Compile the steps and read the logs, or raise InputError."""
    declarations = Declarations(
        inputs=scenario.inputs,
        variables=scenario.variables,
        resources={name: keys.most for name, keys in scenario.resources.items()},
        stocks={name: keys.level for name, keys in scenario.stocks.items()},
        pathways={name: keys.steps for name, keys in scenario.pathways.items()},
    )
    program = compile_program(declarations)

    # The first foreground source has a queue's streams, so that one seed gives both the same run.
    queue_streams_free = scenario.inputs.keys().isdisjoint(["arrivals", "arrival_times", "batch"])
    sources = []
    for pathway in program.pathways:
        keys = scenario.pathways[pathway.name]
        check_ways_in(f"pathways.{pathway.name}.", keys)
        if keys.trace is None and keys.arrivals is None:
            continue
        prefix = f"pathway.{pathway.name}."
        if queue_streams_free and not keys.background:
            prefix, queue_streams_free = "", False
        if keys.trace is None:
            sources.append(random_source(pathway, keys, prefix))
        else:
            sources.append(logged_source(program, pathway, scenario, prefix))

    columns = [name.name for source in sources for name in source.columns]
    headers = [header for source in sources for header in source.log_headers]
    program.require_values(columns, headers)
    return Layout(program, sources)


def check_ways_in(key: str, keys: PathwayKeys) -> None:
    keys.check_unused(key)
    if keys.trace is not None and (keys.arrivals or keys.batch):
        raise InputError(f"{key}trace: cannot go with arrivals or batch; give only one")
    if keys.batch and not keys.arrivals:
        raise InputError(f"{key}batch: there are no arrivals to come in batches")


def random_source(pathway: Pathway, keys: PathwayKeys, prefix: str) -> Source:
    assert keys.arrivals is not None
    key = f"pathways.{pathway.name}."
    absolute = isinstance(keys.arrivals, Timetable)
    stream = "arrival_times" if absolute else "arrivals"
    times = Stream(prefix + stream, keys.arrivals, key + "arrivals")
    batch = Stream(prefix + "batch", keys.batch, key + "batch") if keys.batch else None
    return Source(pathway, keys.background, times, absolute, batch)


def logged_source(
    program: Program, pathway: Pathway, scenario: PathwaysScenario, prefix: str
) -> Source:
    """Read a pathway's log, with each column whose name is read by some step."""
    keys = scenario.pathways[pathway.name]
    key = f"pathways.{pathway.name}.trace"
    reached = program.reached_from([pathway])
    is_set_by_steps = any("service" in each.given_values for each in program.pathways)
    needs_service = not is_set_by_steps and any(reads_service(each.steps) for each in reached)
    read_log = read_with_service if needs_service else read_trace

    def read(readers: list[Pathway]) -> tuple[Trace, dict[str, Symbol]]:
        reads = [local for each in readers for local in each.find(Local)]
        wanted = {local.symbol.name: local.symbol for local in reads}
        try:
            trace = read_log(keys, scenario._folder, wanted)
            if trace.assumes_one_fifo_server:
                require_one_fifo_server(program, reached)
            return trace, wanted
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    # A name that only an unrelated pathway reads gets a stream too, since Lehmer's streams are
    # numbered in order and a seed must keep its numbers. But it is no reason to refuse the log.
    try:
        trace, wanted = read(program.pathways)
    except InputError:
        trace, wanted = read(reached)

    def stream(name: str, values: Floats) -> Stream:
        return Stream(prefix + name, intern_column(Sequence(values)), key)

    columns = {
        wanted[name]: stream(f"trace.{name}", values)
        for name, values in columns_of(trace).items()
        if name in wanted
    }
    return Source(
        pathway,
        keys.background,
        times=stream("arrival_times", trace.arrivals),
        absolute=True,
        columns=columns,
        log_headers=tuple(trace.headers),
        log_warnings=trace.warnings,
    )


def columns_of(trace: Trace) -> dict[str, Floats]:
    columns = dict(trace.numbers)
    # The roles win, as they may be worked out from other columns or be given in other units.
    if trace.services is not None:
        columns["service"] = trace.services
    if trace.patiences is not None:
        columns["patience"] = trace.patiences
    return columns
