"""How a statistic comes to be wrong when every record is right."""

from collections.abc import Callable, Iterator
from itertools import chain, permutations
from math import isclose
from statistics import fmean, median
from typing import Any

from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import Mismatch, Observer
from crosscheck.checks.comparison.means import SPANS
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.formatting import counted

MOST_CAUSES = 3
SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    "mean": fmean,
    "median": median,
    "sum": sum,
    "maximum": max,
}


def wrong_statistic(mismatch: Mismatch) -> Iterator[Cause]:
    side, twin = mismatch.first, mismatch.second.twin
    if mismatch.kind != "statistics" or not isinstance(twin, ReferenceTwin):
        return
    for name in mismatch.fields[:MOST_CAUSES]:
        text = f"all {counted(side.index, 'record')} agree, so look at how {name} is worked out"
        if value := side.runner.statistics[name]:
            formulas = chain(
                formulas_of_metrics(value, name, mismatch.second.runner.statistics, twin),
                formulas_of_records(value, name, side, twin),
            )
            if formula := next(formulas, None):
                text += f": its value is {formula}"
        yield Cause("statistic", f"{text}.")


def formulas_of_metrics(
    value: float, name: str, metrics: dict[str, Any], twin: ReferenceTwin
) -> Iterator[str]:
    """Yield the ways in which a wrong value of the metric `name` follows from the right metrics."""
    nonzero = {key: metric for key, metric in metrics.items() if metric}
    overall = {key: metric for key, metric in nonzero.items() if "." not in key}
    related = {key: metric for key, metric in nonzero.items() if name in key}
    for key, metric in (overall | related).items():
        if isclose(value, metric):
            yield f"the scenario's {key}"
    right = metrics[name]
    if not right:
        return
    if isclose(value, 1 - right):
        yield "1 minus the right one"
    if isclose(value * overall.get("probability_of_wait", 0), right):
        yield "the average over only those who waited"

    divisors = {}
    for key, metric in overall.items():
        if type(metric) is int or key == "end_time":
            divisors[key] = metric
    for key, setting in twin.model.scenario:
        if type(setting) in (int, float) and setting:
            divisors[key] = setting
    for key, factor in (divisors | {"100": 100, "60": 60}).items():
        if isclose(value, right * factor):
            yield f"the right one times {key}"
        if isclose(value, right / factor):
            yield f"the right one divided by {key}"
    for one, other in permutations(divisors, 2):
        if isclose(value, right * divisors[one] / divisors[other]):
            yield f"what comes of dividing by {other} in place of {one}"
        both_are_metrics = one in overall and other in overall
        if both_are_metrics and isclose(value, divisors[one] / divisors[other]):
            yield f"{one} / {other}"


def formulas_of_records(
    value: float, name: str, side: Observer, twin: ReferenceTwin
) -> Iterator[str]:
    """Yield the ways in which a wrong value summarizes the function's own records."""
    sample = side.sample
    if not (name in SPANS and sample and sample.complete):
        return
    start, end = SPANS[name]
    records = map(twin.candidate.with_standard_names, sample.records)
    visits = [each for each in records if None not in map(each.get, (start, end))]
    groups = {"all its records": visits}
    right = "the mean per completed job, with its visits added up"
    if warmup := getattr(twin.model.scenario, "warmup", 0):
        right += ", of those that arrived after the warm-up"
        for field in ("arrival", "start", "departure"):
            timed = [visit for visit in visits if visit.get(field)]
            which = f"the records whose {field} is after the warm-up"
            groups[which] = [visit for visit in timed if visit[field] >= warmup]
    for which, group in groups.items():
        spans = [visit[end] - visit[start] for visit in group]
        for summary, summarize in SUMMARIES.items():
            if spans and isclose(value, summarize(spans)):
                yield f"the {summary} of {end} - {start} over {which}. It should be {right}"
