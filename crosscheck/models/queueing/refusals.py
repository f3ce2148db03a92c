"""Refusing a queue or a network whose keys make no sense together, or whose run would not end."""

from math import inf

import numpy as np

from crosscheck.errors import InputError
from crosscheck.models.base.jobs import (
    check_door,
    door_time,
    largest_batch,
    refuse_crowd,
    require_closing,
)
from crosscheck.models.base.length import gaps_in, refuse_endless
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Station, Visit
from crosscheck.models.queueing.length import QueueingLength, mean_service
from crosscheck.models.queueing.resolving import server_count
from crosscheck.models.queueing.theory.traffic import leaves, routing, visit_rates
from crosscheck.streams.properties import refuse_bursts

NO_TIME = 1e-12  # of a run's length: steps that are shorter would never get to its end


def check_combinations(layout: Layout, run: RunKeys) -> None:
    """Refuse keys that make no sense together."""
    if not any(layout.entries()):
        raise InputError("arrivals: no job ever comes; give arrivals, population or a trace")
    for station in layout.stations:
        check_servers(station)
        check_station(station)
        if station.shares:
            check_sharing(station, layout)
    check_services(layout)
    check_classes_arrive(layout)
    if layout.initial_jobs > run.job_limit:
        raise InputError(
            f"initial_jobs: found {layout.initial_jobs:,}, above job_limit ({run.job_limit:,})"
        )
    check_door(run)


def check_classes_arrive(layout: Layout) -> None:
    if any(source.classes for source in layout.sources):
        return  # A log need not hold every class.
    arriving = {job_class for _, job_class in layout.entries()}
    for job_class, name in enumerate(layout.classes):
        if job_class not in arriving:
            advice = "give it arrivals"
            if any(station.keys.trace for station in layout.stations):
                advice += ', or name the trace\'s class column with columns = { class = "NAME" }'
            raise InputError(f"classes.{name}: no job of this class ever comes; {advice}")


def check_servers(station: Station) -> None:
    """Refuse `servers`, `speeds` and `shifts` that disagree."""
    keys, prefix = station.keys, station.prefix
    servers = server_count(keys)
    need_a_count = {"speeds": keys.speeds, "shifts": keys.shifts, "discipline": station.shares}
    for key, is_set in need_a_count.items():
        if is_set and station.unlimited:
            raise InputError(
                f"{prefix}{key}: cannot go with servers = inf, "
                "where each job has a server of speed 1 to itself"
            )
    if keys.shifts and not servers:
        raise InputError(f"{prefix}shifts: none has a server, so no job would ever be served")
    if keys.shifts and keys.servers not in (None, servers):
        raise InputError(
            f"{prefix}servers: found {keys.servers}, but the largest of the shifts has {servers}; "
            "with shifts, leave servers out"
        )
    if station.servers != servers:
        raise InputError(
            f"{prefix}speeds: found {station.servers}, but there are {servers} servers"
        )


def check_station(station: Station) -> None:
    keys, prefix = station.keys, station.prefix
    if keys.preemption and keys.discipline != "priority":
        raise InputError(
            f'{prefix}preemption: needs discipline = "priority", not "{keys.discipline}"'
        )
    if keys.capacity is not None and keys.initial_jobs > keys.capacity:
        raise InputError(
            f"{prefix}initial_jobs: found {keys.initial_jobs}, above capacity ({keys.capacity})"
        )
    keys.check_unused(prefix)
    if keys.trace is not None and (keys.batch or keys.think):
        raise InputError(f"{prefix}trace: cannot go with batch or think; a log has a row a job")


def check_sharing(station: Station, layout: Layout) -> None:
    """Refuse what has no meaning where jobs share the servers."""
    keys = station.keys

    def refusal(key: str, reason: str) -> InputError:
        return InputError(f'{key}: cannot go with discipline = "{keys.discipline}", {reason}')

    if keys.shifts:
        raise refusal(station.prefix + "shifts", "where no server has a job of its own to finish")
    if keys.balking:
        raise refusal(station.prefix + "balking", "where there is no one queue to balk at")
    if len(set(station.speeds)) > 1:
        raise refusal(station.prefix + "speeds", "which needs servers of one speed")

    patiences = [treatment.patience for treatment in station.treatments]
    for source in layout.sources:
        if layout.stations[source.station] is station:
            patiences.append(source.patiences)
    for patience in patiences:
        if patience and keys.discipline == "processor_sharing":
            raise refusal(f"{patience.key} (patience)", "where no job waits")

    for target in layout.stations_after(station):
        can_block = target.keys.when_full == "block" and target.keys.capacity
        if can_block and target is not station:
            reason = f"as a job blocked at {station.name} would have no server to keep"
            raise refusal(f'{target.prefix}when_full = "block"', reason)


def check_services(layout: Layout) -> None:
    """Every visit needs a service time from exactly one place: a key, or a column of a log."""
    drawing = visits_that_draw_services(layout)
    for visit in sorted(drawing):
        if layout.treatment(visit).service is None:
            raise missing_service(layout, visit)

    stations_drawing = {station for station, _ in drawing}
    for source in layout.sources:
        if source.station in stations_drawing:
            continue
        station = layout.stations[source.station]
        for key, column in ("service", source.services), ("patience", source.patiences):
            if column and any(getattr(treatment, key) for treatment in station.treatments):
                raise InputError(
                    f"{station.prefix}{key}: the trace has a {key} column too; remove the key, "
                    f'or leave the column out with columns = {{ {key} = "" }}'
                )


def visits_that_draw_services(layout: Layout) -> set[Visit]:
    """Return all visits but the first ones of jobs whose log gives their service times."""
    drawing: set[Visit] = set()
    for visit in layout.visits():
        drawing.update(layout.after(visit))
    for source in layout.sources:
        if source.services is None:
            drawing.update((source.station, job_class) for job_class in source.job_classes)
    for index, station in enumerate(layout.stations):
        if station.keys.initial_jobs:
            drawing.add((index, station.initial_class))
    return drawing


def missing_service(layout: Layout, visit: Visit) -> InputError:
    index, job_class = visit
    station = layout.stations[index]
    message = f"{station.prefix}service: missing"
    if layout.has_classes:
        message += f" for class {layout.classes[job_class]}"
    if any(source.services for source in layout.sources if source.station == index):
        message += " (a trace serves only its own jobs' first visits)"
    elif station.keys.trace:
        message += '; set it, or name the trace\'s column with columns = { service = "NAME" }'
    return InputError(message)


def check_ending(layout: Layout, run: RunKeys) -> None:
    """Refuse a run that could never end, or not in any time that someone could wait."""
    length = QueueingLength(layout, run)
    for source in layout.sources:
        if source.population or not source.runs_out:
            require_closing(run, source.times)
    check_loops(layout, run)
    if run.close_after is None:
        check_users_take_time(layout, run)
    for source in layout.sources:
        check_source(source, run, length.expected_arrivals(source))
    refuse_crowd("population and initial_jobs", layout.jobs_at_start, run.close_after)
    time = max(length.expected_time(), length.time_to_drain())
    for key, gap in length.recurring_events():
        refuse_endless(key, gaps_in(time, gap))
    if run.sample_every is not None:
        refuse_bursts("sample_every", run.sample_every, time)


def check_source(source: Source, run: RunKeys, arrivals: float) -> None:
    refuse_endless(source.times.key, arrivals)
    if run.close_after is None and not source.population:
        refuse_bursts(source.times.key, source.times.distribution, door_time(run))
    if source.batch:
        refuse_crowd(source.batch.key, largest_batch(source.batch), run.close_after)
        jobs = min(arrivals * source.mean_batch, run.close_after or inf)
        refuse_endless(source.batch.key, jobs)


def check_loops(layout: Layout, run: RunKeys) -> None:
    """Refuse routes that jobs can never leave, or go round in no time."""

    def lets_the_run_end(visit: Visit) -> bool:
        if layout.treatment(visit).leaving > 0:
            return True
        return run.stop_at is not None and mean_service(layout, visit) > run.stop_at * NO_TIME

    trapped = layout.never_reaching(lets_the_run_end)
    route = layout.treatment(trapped[0]).route if trapped else None
    if route is None:
        return
    if run.stop_at is None:
        problem = "jobs can never leave, so the run would never end; lower it, or give stop_at"
    else:
        problem = "jobs go round for ever with no service time, so the clock would never move"
    raise InputError(f"{route.key}: {problem}")


def check_users_take_time(layout: Layout, run: RunKeys) -> None:
    """Refuse users who do not think, if their jobs too may take no time, or be turned away."""
    negligible = door_time(run) * NO_TIME
    populations = [source for source in layout.sources if source.population and not source.runs_out]
    unthinking = [source for source in populations if source.times.distribution.mean <= negligible]
    if not unthinking:
        return
    timeless = set(layout.never_reaching(lambda visit: mean_service(layout, visit) > negligible))
    for source in unthinking:
        if source.first_visit in timeless:
            raise InputError(
                f"{source.times.key}: takes no time, and nor do these users' jobs, so the clock "
                "would never move; give a think time above 0, or close_after"
            )
        if source.times.distribution.mean == 0:
            check_turning_away(layout, source)


def check_turning_away(layout: Layout, source: Source) -> None:
    """Refuse a source of users who can be turned away again and again in no time."""
    most_jobs = layout.most_jobs
    reached = [source.first_visit]  # in no time; it grows as it is gone through
    seen = set(reached)
    for visit in reached:
        keys, patience = layout.station(visit).keys, layout.treatment(visit).patience
        can_be_full = (keys.capacity or inf) < most_jobs
        can_always_balk = 1 in (keys.balking or [])
        abandons_at_once = patience is not None and patience.distribution.mean == 0
        if can_be_full or can_always_balk or abandons_at_once:
            raise InputError(
                f"{source.times.key}: takes no time, so a user who is turned away would come "
                "back at once, for ever; give a think time above 0, or close_after"
            )
        if mean_service(layout, visit) == 0:
            unseen = set(layout.after(visit)) - seen
            seen |= unseen
            reached += unseen


def check_visit_counts(layout: Layout, run: RunKeys) -> None:
    """Refuse routes that jobs do leave, but only after more visits than anyone could wait for."""
    routed = [visit for visit in layout.visits() if layout.treatment(visit).route]
    if not routed or layout.never_reaching(lambda visit: leaves(layout, visit)):
        return
    entries = set(layout.entries())
    try:
        per_job = visit_rates(dict.fromkeys(entries, 1 / len(entries)), routing(layout))
    except np.linalg.LinAlgError:
        per_job = {}
    if not per_job:  # The way out is lost in rounding.
        per_job = dict.fromkeys(routed, 1e16)
    jobs = QueueingLength(layout, run).expected_jobs()
    if run.stop_at is not None:
        work = sum(count * mean_service(layout, visit) for visit, count in per_job.items())
        jobs = min(jobs, gaps_in(run.stop_at, work))
    commonest = max(per_job, key=per_job.__getitem__)
    if route := layout.treatment(commonest).route:
        refuse_endless(route.key, jobs * sum(per_job.values()))
