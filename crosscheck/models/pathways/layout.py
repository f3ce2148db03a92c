"""From a scenario's keys to its layout: the checked steps, the sources, and the streams' names."""

from dataclasses import dataclass, field

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.formatting import clipped, some
from crosscheck.logs import Trace, read_trace
from crosscheck.models.base.jobs import Stream, intern_column
from crosscheck.models.pathways.keys import PathwayKeys, PathwaysScenario
from crosscheck.models.pathways.names import Names
from crosscheck.models.pathways.parsing import at_line, parse_steps
from crosscheck.models.pathways.tree import Block
from crosscheck.streams import Input, Sequence, Timetable
from crosscheck.streams.distribution import Floats


@dataclass(frozen=True)
class Source:
    """The way into a pathway. `times` gives gaps, or clock times if `absolute`."""

    pathway: int
    background: bool
    times: Stream
    absolute: bool
    batch: Stream | None = None
    columns: dict[int, Stream] = field(default_factory=dict)  # by the own name that each sets
    warnings: tuple[str, ...] = ()

    @property
    def mean_gap(self) -> float:
        times = self.times.distribution
        return times.high / times.length if self.absolute and times.length else times.mean

    @property
    def mean_batch(self) -> float:
        return self.batch.distribution.mean if self.batch else 1.0


@dataclass(frozen=True)
class Layout:
    """Everything but the keys of the run. Lists are in the order of the places in the tree."""

    steps: list[Block]  # by pathway
    sources: list[Source]
    own: list[str]
    measures: list[str]


def resolve(scenario: PathwaysScenario) -> Layout:
    if sum(len(keys.steps) for keys in scenario.pathways.values()) > limits.STEPS_CHARACTERS:
        raise InputError(f"steps: the limit is {limits.STEPS_CHARACTERS:,} characters in all")
    names = Names(scenario)
    steps = [parse_steps(name, keys.steps, names) for name, keys in scenario.pathways.items()]
    sources: list[Source] = []
    headers: list[str] = []
    for place, (name, keys) in enumerate(scenario.pathways.items()):
        key = f"pathways.{name}."
        check_ways_in(key, keys)
        # The first foreground source has a queue's streams, so that one seed gives both one run.
        is_first = not keys.background and all(source.background for source in sources)
        is_free = not scenario.inputs.keys() & {"arrivals", "arrival_times", "batch"}
        prefix = "" if is_first and is_free else f"pathway.{name}."
        if keys.trace is not None:
            try:
                trace = read_trace(keys, scenario._folder, names.read)
            except InputError as error:
                raise InputError(f"{key}trace: {error}") from None
            sources.append(logged(place, keys, trace, key + "trace", prefix, names))
            headers += trace.headers
        elif keys.arrivals is not None:
            absolute = isinstance(keys.arrivals, Timetable)
            stream = prefix + ("arrival_times" if absolute else "arrivals")
            times = Stream(stream, keys.arrivals, key + "arrivals")
            batch = Stream(prefix + "batch", keys.batch, key + "batch") if keys.batch else None
            sources.append(Source(place, keys.background, times, absolute, batch))
    refuse_unknown_names(scenario, names, headers)
    return Layout(steps, sources, list(names.own), list(names.measures))


def check_ways_in(key: str, keys: PathwayKeys) -> None:
    keys.check_unused(key)
    if keys.trace is not None and (keys.arrivals or keys.batch):
        raise InputError(f"{key}trace: cannot go with arrivals or batch; give only one")
    if keys.batch and not keys.arrivals:
        raise InputError(f"{key}batch: there are no arrivals to come in batches")


def logged(
    place: int, keys: PathwayKeys, trace: Trace, key: str, prefix: str, names: Names
) -> Source:
    def stream(name: str, values: Floats) -> Stream:
        return Stream(prefix + name, intern_column(Sequence(values)), key)

    # The roles win, as they may be worked out from other columns or be given in other units.
    roles = {"service": trace.services, "patience": trace.patiences}
    found = {**trace.numbers, **{name: v for name, v in roles.items() if v is not None}}
    found = {name: values for name, values in found.items() if name in names.read}
    names.assigned |= found.keys()
    columns = {names.own[name]: stream(f"trace.{name}", v) for name, v in found.items()}
    times = stream("arrival_times", trace.arrivals)
    return Source(place, keys.background, times, True, None, columns, trace.warnings)


def refuse_unknown_names(scenario: PathwaysScenario, names: Names, headers: list[str]) -> None:
    for name, (pathway, line) in names.read.items():
        if name not in names.assigned:
            known = [*sorted(names.assigned), *scenario.variables, "now", "job", *headers]
            remedy = "set it in an earlier step, or declare it under [variables]"
            if headers:
                remedy += f"; the log's columns are {some(headers, 12)}"
            hint = names.advice(name, known, remedy, listed=False)
            problem = f"nothing gives {clipped(name, 60)!r} a value; {hint}"
            raise InputError(at_line(pathway, scenario.pathways[pathway].steps, line, problem))


def inputs(layout: Layout, scenario: PathwaysScenario) -> dict[str, Input]:
    """Return the streams. As in a queue, Lehmer's 0 is for arrivals and 1 for the first input."""
    found = {}
    for source in sorted(layout.sources, key=lambda source: source.background):
        found[source.times.name] = Input(source.times.distribution, 0, ends=True)
    found |= {name: Input(distribution, 1) for name, distribution in scenario.inputs.items()}
    for source in layout.sources:
        for stream in filter(None, [source.batch, *source.columns.values()]):
            found[stream.name] = Input(stream.distribution)
    return found


def periods(layout: Layout, scenario: PathwaysScenario) -> tuple[float, int] | None:
    """Return the length and number of the day's periods: as given, or a timetable's steps."""
    if scenario.periods is not None:
        return scenario.periods.length, scenario.periods.count
    for source in layout.sources:
        if isinstance(table := source.times.distribution, Timetable) and not source.background:
            return table.every, len(table.rates)
    return None
