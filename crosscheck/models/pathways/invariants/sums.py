"""Every metric, worked out afresh from the records. It shares no formula with `metrics.py`."""

from dataclasses import dataclass
from math import inf

from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.pathways.invariants.state import Job, JobGroup, Record, Request, StepFunction
from crosscheck.models.pathways.keys import PathwaysScenario, ResourceKeys
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.records import ABANDONED, COMPLETED, OUTCOMES, REJECTED


class ResourceSums:
    """Sums over one resource. Requests count if they were made at or after the warm-up."""

    def __init__(self, keys: ResourceKeys, users: list[str], warmup: float) -> None:
        units = keys.shifts[0].servers if keys.shifts else keys.most
        self.on_duty = StepFunction(units, warmup)  # overtime included
        self.busy = StepFunction(0.0, warmup)
        self.held_by = {pathway: StepFunction(0.0, warmup) for pathway in users}
        self.waiting = StepFunction(0.0, warmup)
        self.requests = 0
        self.granted = 0
        self.granted_at_once = 0
        self.queue_time = 0.0  # of the granted


@dataclass
class MeasureSums:
    count: int = 0
    total: float = 0.0


NO_PERIOD = -1  # for the time after the periods have ended


class Sums:
    """The counts, times and areas of a run."""

    def __init__(self, layout: Layout, run: PathwaysScenario) -> None:
        self.run = run
        self.warmup = warmup = run.warmup
        self.now = 0.0
        self.last_arrival = 0.0
        self.arrivals = 0
        self.pathway_names = list(run.pathways)
        self.is_background = [keys.background for keys in run.pathways.values()]
        self.system = JobGroup(warmup)  # the foreground jobs that arrive from outside
        self.pathways = [JobGroup(warmup) for _ in run.pathways]
        self.resources = [
            ResourceSums(keys, layout.users[name], warmup) for name, keys in run.resources.items()
        ]
        self.stocks = {name: StepFunction(keys.level, warmup) for name, keys in run.stocks.items()}
        self.variables = {
            name: StepFunction(start, warmup) for name, start in run.variables.items()
        }
        self.measures = {name: MeasureSums() for name in layout.measures}

        # A record's `place` counts through the resources, stocks, variables and measures.
        levels = [*self.stocks.values(), *self.variables.values()]
        first_level = len(self.resources)
        first_measure = first_level + len(levels)
        self.level_at: dict[float, StepFunction] = dict(enumerate(levels, first_level))
        self.measure_at: dict[float, MeasureSums] = dict(
            enumerate(self.measures.values(), first_measure)
        )

        self.period_length, periods_a_day = layout.day(run) or (inf, 0)
        self.periods = [JobGroup(warmup) for _ in range(periods_a_day)]
        self.periods_ended = 0  # since time 0
        self.period = 0  # which of the day's it is now
        self.clock = StepFunction(1.0, warmup)  # its area is the time that has passed
        self.split_by_period = [self.clock, self.system.present, self.system.waiting]
        for resource in self.resources:
            self.split_by_period += [resource.busy, resource.on_duty]
        self.end_of_periods = inf
        if run.close_at is not None:
            self.shut_door(run.close_at)
        if run.close_after == 0:
            self.shut_door(0.0)

    def shut_door(self, time: float) -> None:
        if self.periods:
            turns = self.warmup // self.period_length + len(self.periods)
            self.end_of_periods = min(self.end_of_periods, max(time, turns * self.period_length))

    def advance_to(self, time: float) -> None:
        if self.period != NO_PERIOD:
            self.pass_periods(min(time, self.end_of_periods))
            if time > self.end_of_periods:
                for function in self.split_by_period:
                    function.set(function.value, self.end_of_periods, self.period)
                self.period = NO_PERIOD
        self.now = time

    def pass_periods(self, time: float) -> None:
        """Give each period that ends by some time its share of the areas.

        Periods within the warm-up, and whole days, are passed in one step. So a long gap between
        two records costs no more than two days do.
        """
        length = self.period_length
        periods_due = int(time // length)
        while self.periods_ended < periods_due:
            periods_a_day = len(self.periods)
            in_warmup = min(int(self.warmup // length), periods_due)
            self.periods_ended = max(self.periods_ended + 1, in_warmup)
            boundary = self.periods_ended * length
            for function in self.split_by_period:
                function.set(function.value, min(boundary, time), self.period)
            self.period = self.periods_ended % periods_a_day

            whole_days = (periods_due - self.periods_ended) // periods_a_day
            if whole_days and boundary >= self.warmup:
                self.periods_ended += whole_days * periods_a_day
                boundary = self.periods_ended * length
                for function in self.split_by_period:
                    function.keep_for_whole_days(min(boundary, time), periods_a_day)

    def change(self, function: StepFunction, step: float) -> None:
        function.set(function.value + step, self.now, self.period)

    def enter_system(self, job: Job, from_outside: bool) -> None:
        job.present_in = job.counted_in = [self.pathways[job.pathway]]
        if from_outside and not self.is_background[job.pathway]:
            self.last_arrival = self.now
            job.present_in.append(self.system)
            if self.periods:
                job.counted_in = [*job.present_in, self.periods[self.period]]
            self.arrivals += 1
            if self.arrivals == self.run.close_after:
                self.shut_door(self.now)
        for group in job.present_in:
            self.change(group.present, 1)

    def join_queue(self, job: Job) -> None:
        job.queued_since = self.now
        for group in job.present_in:
            self.change(group.waiting, 1)

    def leave_queue(self, job: Job) -> None:
        if job.queued_since is not None:
            job.queue_time += self.now - job.queued_since
            job.queued_since = None
            for group in job.present_in:
                self.change(group.waiting, -1)

    def block(self, job: Job) -> None:
        job.blocked_since = self.now
        if self.run.wait_until_in_queue:
            self.join_queue(job)

    def unblock(self, job: Job) -> None:
        if job.blocked_since is not None:
            job.blocked_time += self.now - job.blocked_since
            job.blocked_since = None
            self.leave_queue(job)

    def leave_system(self, job: Job, outcome: int) -> None:
        for group in job.present_in:
            self.change(group.present, -1)
        after_warmup = self.now > self.warmup or not self.warmup
        if outcome == COMPLETED and after_warmup:
            for group in job.present_in:
                group.output += 1
            # Output alone goes to the period in which the job ends, not that in which it arrived.
            if self.periods and self.period != NO_PERIOD and self.system in job.present_in:
                self.periods[self.period].output += 1

        for group in job.counted_in:
            group.ended[outcome] += 1
            if job.made_at < self.warmup:
                continue
            group.measured[outcome] += 1
            group.queue_time[outcome] += job.queue_time
            if outcome in (COMPLETED, ABANDONED) and job.queue_time > 0:
                group.waited += 1
            if outcome == COMPLETED:
                group.blocked_time += job.blocked_time
                group.time_in_system += self.now - job.made_at
                group.longest_queue_time = max(group.longest_queue_time, job.queue_time)
                group.on_target += job.queue_time <= (self.run.target or 0.0)

    def add_request(self, job: Job, resource: int) -> None:
        if self.now >= self.warmup:
            self.resources[resource].requests += 1
            for group in job.counted_in:
                group.requests += 1

    def add_grant(self, request: Request, at_once: bool) -> None:
        if request.made_at < self.warmup:
            return
        resource = self.resources[request.resource]
        resource.granted += 1
        resource.queue_time += self.now - request.made_at
        if at_once:
            resource.granted_at_once += 1
            for group in request.job.counted_in:
                group.granted_at_once += 1

    def set_resource(self, index: int, busy: float, on_duty: float, waiting: int) -> None:
        resource = self.resources[index]
        resource.busy.set(busy, self.now, self.period)
        resource.waiting.set(waiting, self.now)
        resource.on_duty.set(max(busy, on_duty), self.now, self.period)

    def change_held(self, request: Request, units: float) -> None:
        pathway = self.pathway_names[request.job.pathway]
        self.change(self.resources[request.resource].held_by[pathway], units)

    def set_level(self, record: Record, job: Job) -> None:
        """Take the new value of a stock or a variable."""
        self.level_at[record.place].set(record.value, self.now)

    def add_measurement(self, record: Record, job: Job) -> None:
        if self.now >= self.warmup:
            measure = self.measure_at[record.place]
            measure.count += 1
            measure.total += record.value

    def metrics(self, end: float) -> Metrics:
        """Return every metric but `stranded`, for a run that ends at `end`."""
        self.close_areas(end)
        span = max(end - self.warmup, 0.0)
        system = self.system
        metrics = self.job_metrics(system, system.present.area, system.waiting.area, span)
        metrics["end_time"] = end
        metrics["interarrival_time"] = ratio(self.last_arrival, sum(system.ended))
        if self.resources:
            busy = sum(resource.busy.area for resource in self.resources)
            on_duty = sum(resource.on_duty.area for resource in self.resources)
            metrics["utilization"] = ratio(busy, on_duty)

        def include(prefix: str, part: Metrics) -> None:
            metrics.update({prefix + name: value for name, value in part.items()})

        for name, group in zip(self.run.pathways, self.pathways, strict=True):
            part = self.job_metrics(group, group.present.area, group.waiting.area, span)
            include(f"pathway.{name}.", part)
        for name, resource in zip(self.run.resources, self.resources, strict=True):
            include(f"resource.{name}.", resource_metrics(resource, span))
        for name, level in self.stocks.items():
            metrics[f"stock.{name}.level"] = ratio(level.area, span)
        for name, variable in self.variables.items():
            metrics[f"variable.{name}"] = ratio(variable.area, span)
            metrics[f"variable.{name}.final"] = variable.value
        for name, measure in self.measures.items():
            metrics[f"measure.{name}"] = ratio(measure.total, measure.count)
            metrics[f"measure.{name}.count"] = measure.count
        for period in range(len(self.periods)):
            include(f"period.{period + 1}.", self.period_metrics(period))
        return metrics

    def close_areas(self, end: float) -> None:
        functions = [self.clock, *self.level_at.values()]
        for group in self.system, *self.pathways:
            functions += [group.present, group.waiting]
        for resource in self.resources:
            functions += [resource.busy, resource.waiting, resource.on_duty]
            functions += resource.held_by.values()
        for function in functions:
            function.set(function.value, end, self.period)

    def period_metrics(self, period: int) -> Metrics:
        """Return the metrics of the jobs that arrived in a period, and of the time within it."""
        metrics = self.job_metrics(
            self.periods[period],
            present_area=self.system.present.area_by_period[period],
            waiting_area=self.system.waiting.area_by_period[period],
            span=self.clock.area_by_period[period],
        )
        metrics["number_in_queue.max"] = self.system.waiting.peak_by_period[period]
        busy = [resource.busy.area_by_period[period] for resource in self.resources]
        on_duty = [resource.on_duty.area_by_period[period] for resource in self.resources]
        for index, name in enumerate(self.run.resources):
            metrics[f"resource.{name}.utilization"] = ratio(busy[index], on_duty[index])
        if self.resources:
            metrics["utilization"] = ratio(sum(busy), sum(on_duty))
        return metrics

    def job_metrics(
        self, group: JobGroup, present_area: float, waiting_area: float, span: float
    ) -> Metrics:
        completed = group.measured[COMPLETED]
        abandoned = group.measured[ABANDONED]
        rejected = group.measured[REJECTED]
        departed = completed + abandoned + rejected
        completed_waits = group.queue_time[COMPLETED]
        abandoned_waits = group.queue_time[ABANDONED]
        metrics: Metrics = dict(zip(OUTCOMES, group.ended, strict=True))
        if self.run.target is not None:
            metrics["served_within_target"] = ratio(group.on_target, departed)
        if self.warmup:
            metrics["arrivals.measured"] = sum(group.measured)
            for outcome, count in zip(OUTCOMES, group.measured, strict=True):
                metrics[f"{outcome}.measured"] = count
        return metrics | {
            "time_blocked": ratio(group.blocked_time, completed),
            "share_of_jobs_waiting": ratio(group.waited, completed + abandoned),
            "arrivals": sum(group.ended),
            "time_in_system": ratio(group.time_in_system, completed),
            "time_in_queue": ratio(completed_waits, completed),
            "time_in_queue.abandoned": ratio(abandoned_waits, abandoned),
            "time_in_queue.all": ratio(completed_waits + abandoned_waits, completed + abandoned),
            "time_in_queue.max": group.longest_queue_time if completed else None,
            "number_in_system": ratio(present_area, span),
            "number_in_queue": ratio(waiting_area, span),
            "throughput": ratio(group.output, span),
            "probability_of_wait": probability_of_wait(group),
            "probability_of_rejection": ratio(rejected, departed),
            "probability_of_abandonment": ratio(abandoned, departed),
        }


def resource_metrics(resource: ResourceSums, span: float) -> Metrics:
    by_pathway = {
        f"pathway.{name}.utilization": ratio(held.area, resource.on_duty.area)
        for name, held in resource.held_by.items()
    }
    return by_pathway | {
        "utilization": ratio(resource.busy.area, resource.on_duty.area),
        "number_in_use": ratio(resource.busy.area, span),
        "number_in_queue": ratio(resource.waiting.area, span),
        "number_in_queue.max": resource.waiting.peak,
        "probability_of_wait": probability_of_wait(resource),
        "time_in_queue": ratio(resource.queue_time, resource.granted),
    }


def probability_of_wait(sums: JobGroup | ResourceSums) -> float | None:
    return ratio(sums.requests - sums.granted_at_once, sums.requests)
