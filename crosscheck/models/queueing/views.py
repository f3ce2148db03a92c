"""What there is to see of a queue or a network."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Any

from crosscheck.formatting import counted
from crosscheck.models.base.results import JOB_HEADLINE, Row
from crosscheck.models.base.views import (
    About,
    Box,
    Diagram,
    Pending,
    PlotSeries,
    Position,
    ReplayView,
    Roster,
    Sample,
    SamplePath,
    Slot,
    State,
    Views,
)
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Route, Source, Station
from crosscheck.models.queueing.records import (
    COMPLETED,
    OUTCOMES,
    PREEMPTED,
    UNFINISHED,
    VisitRecord,
)


@dataclass(frozen=True)
class QueueingViews(Views):
    layout: Layout
    run: RunKeys

    def headline(self) -> tuple[str, ...]:
        if not self.layout.is_network:
            return *JOB_HEADLINE, "utilization"
        can_block = any(station.keys.when_full == "block" for station in self.layout.stations)
        blocked = ["time_blocked"] if can_block else []
        return *JOB_HEADLINE, *blocked, "share_of_jobs_waiting", "utilization", "throughput"

    def redundant_metrics(self) -> list[str]:
        """Where a job makes one visit, `probability_of_wait` is already a share of the jobs."""
        may_visit_again = self.layout.is_network or getattr(self.run, "feedback", None)
        return [] if may_visit_again else ["share_of_jobs_waiting"]

    def plot_series(self) -> PlotSeries:
        at_start = self.layout.jobs_at_start
        return PlotSeries(
            "Jobs in the system", self.jobs_present, self.job_times, at_start=at_start
        )

    def replay(self) -> ReplayView:
        return QueueingReplay(self.layout)

    def rosters(self) -> dict[str, Roster]:
        rosters = {}
        for station in self.layout.stations:
            shifts: Roster = [(shift.servers, shift.length) for shift in station.keys.shifts]
            rosters[station.name] = shifts or [(station.most_served, inf)]
        return rosters

    def period_length(self) -> float | None:
        day = self.layout.day(self.run)
        return day[0] if day else None

    def jobs_present(self, rows: list[Row]) -> SamplePath:
        records = map(VisitRecord._make, rows)
        visits = [record for record in records if record.outcome != PREEMPTED]
        changes = [(visit.arrival, 1) for visit in visits]
        changes += [(visit.departure, -1) for visit in visits if visit.departure is not None]
        path = SamplePath.from_changes(changes, self.run.stop_at)
        last_job = [visit.arrival for visit in visits if visit.job == self.run.close_after]
        if self.run.stop_at is None or not last_job:
            return path
        # A shortened run may close its door early. The real run does not drain from then on.
        door_open = path.times <= min(last_job)
        return SamplePath(path.times[door_open], path.values[door_open])

    def job_times(self, rows: list[Row]) -> list[Sample]:
        """Return the times of the jobs that arrived after the warm-up and completed."""
        arrived: dict[int, float] = {}
        left: dict[int, float] = {}
        queued: dict[int, float] = defaultdict(float)
        preempted: dict[int, float] = {}  # when, until the job's next record
        lost = set()
        for record in map(VisitRecord._make, rows):
            job = record.job
            arrived.setdefault(job, record.arrival)
            if record.outcome not in (COMPLETED, PREEMPTED):
                lost.add(job)
                continue
            queued[job] += record.resumed - preempted.pop(job, record.arrival)
            if record.outcome == COMPLETED:
                left[job] = record.departure
            else:
                preempted[job] = record.departure
        jobs = [job for job in left if job not in lost and arrived[job] >= self.run.warmup]
        return [
            Sample("Time in queue", "completed jobs", [queued[job] for job in jobs]),
            Sample("Time in system", "completed jobs", [left[job] - arrived[job] for job in jobs]),
        ]


def is_numbered(station: Station) -> bool:
    """Whether it means anything to say which of its servers has a job."""
    return not (station.shares or station.unlimited)


def arrow_labels(route: Route | None, way_out: int) -> dict[int, str]:
    """Return the label of the arrow to each box that a route can lead to."""
    if route is None:
        return {way_out: ""}
    if route.uniforms is None:
        return dict.fromkeys(route.possible, "shortest")
    probabilities = dict(zip(route.stations, route.probabilities, strict=True))
    chances = {station: probabilities[station] for station in route.possible}
    if route.leaving:
        chances[way_out] = route.leaving
    return {box: f"{chance:.3g}" if chance < 1 else "" for box, chance in chances.items()}


class QueueingReplay(ReplayView):
    """Shows stations as boxes, and each job as waiting, in service or blocked at one."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.position = cache(self.locate)  # Every job is looked at after every event.

    def at(self, station: Station) -> str:
        return f" at {station.name}" if self.layout.is_network else ""

    def diagram(self) -> Diagram:
        """The boxes are the stations, then the sources, and last the way out if there is one."""
        layout = self.layout
        boxes = [self.station_box(station) for station in layout.stations]
        labels: dict[tuple[int, int], set[str]] = defaultdict(set)  # by the ends of an arrow
        for source in layout.sources:
            labels[len(boxes), source.station].add("")
            boxes.append(self.source_box(source))
        way_out = len(boxes)
        for visit in layout.visits():
            station, _ = visit
            for target, label in arrow_labels(layout.treatment(visit).route, way_out).items():
                labels[station, target].add(label)
        if any(target == way_out for _, target in labels):
            boxes.append(Box("out", kind="source"))
        arrows = []
        for (origin, target), texts in labels.items():
            label = texts.pop() if len(texts) == 1 else "by class"
            arrows.append((origin, target, label))
        return Diagram(boxes, arrows)

    def source_box(self, source: Source) -> Box:
        if source.classes:
            title = "log"
        elif self.layout.has_classes:
            title = self.layout.classes[source.job_class]
        else:
            title = "arrivals"
        slots = [Slot(counted(source.population, "user"))] if source.population else []
        is_logged = source.services or source.classes
        slots.append(Slot("from a log" if is_logged else str(source.times.distribution)))
        return Box(title, slots, "source")

    def station_box(self, station: Station) -> Box:
        keys, at = station.keys, self.at(station)
        servers = "unlimited servers" if station.unlimited else counted(station.servers, "server")
        room = f", {keys.capacity:,} places in all" if keys.capacity else ""
        slots = [
            Slot(f"{keys.discipline.replace('_', ' ')} queue{room}", f"waiting{at}"),
            Slot(f"up to {servers}" if keys.shifts else servers, f"in service{at}"),
        ]
        targets = self.layout.stations_after(station)
        if any(target.keys.when_full == "block" for target in targets):
            slots.append(Slot("blocked", f"blocked{at}"))
        services = {str(each.service.distribution) for each in station.treatments if each.service}
        if len(services) > 1:
            slots.append(Slot("service by class"))
        elif services:
            slots.append(Slot(services.pop()))
        return Box(station.name if self.layout.is_network else "station", slots)

    def state(self, run: Any, pending: Pending) -> State:
        positions = {}
        # The rows are unpacked, since making a VisitRecord of each would slow a replay down.
        for job, _, station, server, *_, resumed, finish in run.twin.snapshot():
            if finish is not None:
                doing = "blocked"
            elif resumed is not None:
                doing = "in service"
            else:
                doing = "waiting"
            positions[job] = self.position(station, doing, server)
        return State({}, positions)

    def locate(self, index: int, doing: str, server: int) -> tuple[Position]:
        station = self.layout.stations[index]
        place = doing + self.at(station)
        if doing == "waiting":
            return (Position(place),)
        pool = "share" if station.shares else "server"
        if self.layout.is_network:
            pool = f"{station.name} {pool}"
        return (Position(place, pool, server if is_numbered(station) else 0),)

    def named(self, about: About) -> About:
        layout, named = self.layout, dict(about)
        job_class = named.pop("class", None)
        if job_class is not None and layout.has_classes:
            named["class"] = layout.classes[job_class]
        station = named.pop("station", None)
        if not is_numbered(layout.stations[station or 0]):
            named.pop("server", None)
        if station is not None and layout.is_network:
            named["station"] = layout.stations[station].name
        return named

    def outcome(self, record: Row) -> tuple[int, str] | None:
        visit = VisitRecord._make(record)
        if visit.outcome in (PREEMPTED, UNFINISHED):
            return None
        return visit.job, OUTCOMES[visit.outcome]
