"""What there is to see of a queue or a network."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Any

from crosscheck.formatting import counted
from crosscheck.models.base.results import OF_JOBS, Row
from crosscheck.models.base.views import (
    About,
    Box,
    Diagram,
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
from crosscheck.models.queueing.layout import Layout, Station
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
        of_a_queue = (*OF_JOBS, "utilization")
        return (*of_a_queue, "throughput") if self.layout.is_network else of_a_queue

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


class QueueingReplay(ReplayView):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.at = [f" at {s.name}" if layout.is_network else "" for s in layout.stations]
        self.position = cache(self.locate)  # every job is looked at after every event

    def diagram(self) -> Diagram:
        layout = self.layout
        boxes = [self.box(place, station) for place, station in enumerate(layout.stations)]
        labels: dict[tuple[int, int], set[str]] = {}
        way_out = len(boxes) + len(layout.sources)
        for source in layout.sources:
            title = layout.classes[source.job_class] if layout.has_classes else "arrivals"
            given = "from a log" if source.services or source.classes else source.times.distribution
            users = [Slot(counted(source.population, "user"))] if source.population else []
            labels[len(boxes), source.station] = {""}
            boxes.append(
                Box("log" if source.classes else title, [*users, Slot(str(given))], "source")
            )
        for visit in layout.visits():
            route = layout.treatment(visit).route
            shares = dict(zip(route.stations, route.probabilities, strict=False)) if route else {}
            targets = {to: shares.get(to) for to in route.possible} if route else {}
            if route is None or route.leaving:
                targets[way_out] = route.leaving if route else 1.0
            for to, share in targets.items():
                text = "shortest" if share is None else f"{share:.3g}" if share < 1 else ""
                labels.setdefault((visit[0], to), set()).add(text)
        if any(to == way_out for _, to in labels):
            boxes.append(Box("out", kind="source"))
        arrows = [
            (*ends, min(texts) if len(texts) == 1 else "by class") for ends, texts in labels.items()
        ]
        return Diagram(boxes, arrows)

    def box(self, place: int, station: Station) -> Box:
        keys, at = station.keys, self.at[place]
        servers = "unlimited servers" if station.unlimited else counted(station.servers, "server")
        room = f", {keys.capacity:,} places in all" if keys.capacity else ""
        slots = [
            Slot(f"{keys.discipline.replace('_', ' ')} queue{room}", f"waiting{at}"),
            Slot(f"up to {servers}" if keys.shifts else servers, f"in service{at}"),
        ]
        if any(other.keys.when_full == "block" for other in self.after(place)):
            slots.append(Slot("blocked", f"blocked{at}"))
        services = {str(one.service.distribution) for one in station.treatments if one.service}
        slots += [
            Slot(text if len(services) == 1 else "service by class") for text in [*services][:1]
        ]
        return Box(station.name if self.layout.is_network else "station", slots)

    def after(self, place: int) -> list[Station]:
        routes = (treatment.route for treatment in self.layout.stations[place].treatments)
        return [self.layout.stations[to] for route in routes if route for to in route.possible]

    def state(self, run: Any, pending: list[tuple[str, About]]) -> State:
        positions = {}
        for job, _, place, server, *_, resumed, finish in run.twin.snapshot():
            doing = "waiting" if resumed is None else "in service"
            positions[job] = self.position(place, doing if finish is None else "blocked", server)
        return State({}, positions)

    def locate(self, place: int, doing: str, server: int) -> tuple[Position]:
        station, at = self.layout.stations[place], self.at[place]
        if doing == "waiting":
            return (Position(doing + at),)
        pool = f"{station.name} " * bool(at) + ("share" if station.shares else "server")
        return (Position(doing + at, pool, server if is_numbered(station) else 0),)

    def named(self, about: About) -> About:
        layout, found = self.layout, dict(about)
        if (job_class := found.pop("class", None)) is not None and layout.has_classes:
            found["class"] = layout.classes[job_class]
        station = found.pop("station", None)
        if not is_numbered(layout.stations[station or 0]):
            found.pop("server", None)
        if station is not None and layout.is_network:
            found["station"] = layout.stations[station].name
        return found

    def outcome(self, record: Row) -> tuple[int, str] | None:
        return None if record[7] in (PREEMPTED, UNFINISHED) else (record[0], OUTCOMES[record[7]])
