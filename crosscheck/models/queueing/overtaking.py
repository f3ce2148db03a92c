"""The warning that priorities lose to the order of the file, when jobs arrive together."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf

from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import MANY_OVERTAKEN, can_coincide
from crosscheck.models.queueing.layout import Layout, Station
from crosscheck.models.queueing.records import VisitRecord


def warn_of_overtaking(layout: Layout, trial: Trial) -> Iterator[str]:
    for index, station in enumerate(layout.stations):
        is_ranked = station.keys.discipline == "priority" and not station.keys.preemption
        if not is_ranked or not has_lesser_class_first(layout, index):
            continue
        # A job's records come in order, so going backwards leaves the first visit of each.
        first_visits = {visit.job: visit for visit in reversed(trial.records)}
        visits = [visit for _, visit in sorted(first_visits.items()) if visit.station == index]
        arrivals = Counter(visit.class_ for visit in visits)
        for (urgent, lesser), times in count_overtaken(station, visits).items():
            if times > MANY_OVERTAKEN * arrivals[urgent]:
                rows = ", or sort the log's rows so" if station.keys.trace else ""
                yield (
                    f"{station.prefix}discipline: in a trial run, {times / arrivals[urgent]:.0%} "
                    f"of the jobs of class {layout.classes[urgent]} waited while one of class "
                    f"{layout.classes[lesser]} that arrived with them was served, since jobs that "
                    "arrive together take a free server in the order of the file, whatever their "
                    f"priority; put the more urgent class first{rows}"
                )


def has_lesser_class_first(layout: Layout, index: int) -> bool:
    """Say whether a job can come to a station from outside just ahead of a more urgent one."""
    treatments = layout.stations[index].treatments
    least_urgent = -inf  # of the sources so far
    for source in layout.sources:
        if source.station == index and can_coincide(source.times.distribution):
            priorities = [treatments[job_class].priority for job_class in source.job_classes]
            least_urgent = max(least_urgent, *priorities)
            if min(priorities) < least_urgent:
                return True
    return False


def count_overtaken(station: Station, visits: list[VisitRecord]) -> Counter[tuple[int, int]]:
    """Count by their two classes the jobs that waited for a lesser one that had just come."""
    priorities = [treatment.priority for treatment in station.treatments]
    started_at: defaultdict[float, set[int]] = defaultdict(set)  # the classes, by the time
    overtaken: Counter[tuple[int, int]] = Counter()
    for visit in visits:
        started = started_at[visit.arrival]
        if visit.departure == visit.arrival:
            continue
        if visit.start == visit.arrival:
            started.add(visit.class_)
        elif started:
            lesser = max(started, key=priorities.__getitem__)
            if priorities[lesser] > priorities[visit.class_]:
                overtaken[visit.class_, lesser] += 1
    return overtaken
