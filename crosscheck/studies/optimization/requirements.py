"""What the settings must achieve, such as `period.*.served_within_target>=0.8`."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from crosscheck.errors import InputError, suggestion
from crosscheck.formatting import clipped
from crosscheck.metrics.table import find_metric
from crosscheck.statistics.estimates import ROUNDING, Estimate

REQUIREMENT = re.compile(
    r"\s*(?P<metric>[^<>]+?)\s*(?P<relation><=|>=|<|>)\s*(?P<bound>[^<>=%\s]+)\s*(?P<percent>%?)\s*"
)
PERCENTILE = re.compile(r"\.p([1-9]\d?(?:\.\d+)?)$")
NO_ESTIMATE = Estimate(None, None, None, 0)


@dataclass(frozen=True)
class Requirement:
    """A bound on a metric's mean. In the name, `*` stands for every period, class or other part."""

    metric: str
    relation: str
    bound: float

    def __str__(self) -> str:
        return f"{self.metric}{self.relation}{self.bound:g}"

    @property
    def is_lower_bound(self) -> bool:
        return self.relation.startswith(">")

    def slack(self, value: float) -> float:
        """Return by how much a value is on the right side, which is negative if it is not.

        A value that equals the bound to within rounding meets `<=` and `>=`, but not `<` or `>`.
        """
        slack = value - self.bound if self.is_lower_bound else self.bound - value
        rounding = ROUNDING * abs(self.bound) or math.ulp(0.0)
        allows_equality = self.relation.endswith("=")
        return slack + rounding if allows_equality else slack - rounding


@dataclass(frozen=True)
class Outcome:
    """How one requirement fared. It is `met` only if the whole interval is on the right side.

    If it fared worse on `counting` what its metric leaves out, that is the `estimate`, and the
    metric's own is `as_written`.
    """

    requirement: Requirement
    estimate: Estimate
    counting: str = ""
    as_written: Estimate | None = None

    @property
    def slack(self) -> float:
        mean = self.estimate.mean
        return -math.inf if mean is None else self.requirement.slack(mean)

    @property
    def sure_slack(self) -> float:
        """The slack at the worse end of the interval. One value alone shows nothing."""
        return min(self._slacks_at_ends(), default=-math.inf)

    @property
    def margin(self) -> float:
        """The distance from the mean to the worse end of the interval, which may be lopsided."""
        return self.slack - self.sure_slack if self._slacks_at_ends() else 0.0

    @property
    def met(self) -> bool:
        return self.sure_slack >= 0

    @property
    def fears_unseen_event(self) -> bool:
        """Whether the interval only allows for an event, such as a rejection, that never came."""
        is_at_end = self.estimate.mean in (self.estimate.low, self.estimate.high)
        return is_at_end and self.margin > 0 and not PERCENTILE.search(self.requirement.metric)

    @property
    def met_as_written(self) -> bool:
        if not self.counting:
            return self.met
        return self.as_written is None or Outcome(self.requirement, self.as_written).met

    @property
    def verdict(self) -> str:
        if self.met:
            return "met"
        best_slack = max(self._slacks_at_ends(), default=self.slack)
        return "missed" if best_slack < 0 else "too close to tell"

    def _slacks_at_ends(self) -> list[float]:
        ends = self.estimate.low, self.estimate.high
        return [self.requirement.slack(end) for end in ends if end is not None]

    def to_dict(self) -> dict[str, Any]:
        return {
            **vars(self.requirement),
            **self.estimate.to_dict(),
            "verdict": self.verdict,
            "counting": self.counting or None,
        }


def parse_requirement(text: Any) -> Requirement:
    refusal = InputError(
        f"require: found {clipped(repr(text), 80)}; write a metric, >= or <=, and a number, as "
        'in "served_within_target>=0.8". A shell needs the quotes.'
    )
    if type(text) is not str:
        raise refusal
    match = REQUIREMENT.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
    if not match or match["metric"].endswith("="):  # as it does after =< or =>
        raise refusal
    try:
        bound = float(match["bound"])
    except ValueError:
        raise refusal from None
    if not math.isfinite(bound):
        raise refusal
    if match["percent"]:
        bound /= 100
    return Requirement(match["metric"], match["relation"], bound)


def expand_metric(pattern: str, names: Collection[str]) -> list[str]:
    """Return the names that a pattern stands for. With no `*` that is itself, known or not."""
    if pattern in names or "*" not in pattern:
        return [pattern]
    literals = [re.escape(literal) for literal in pattern.split("*")]
    expression = re.compile("[^.]+".join(literals))
    return [name for name in names if expression.fullmatch(name)]


def split_name(name: str) -> tuple[str, str]:
    """Return a metric's part and its quantity, or two empty texts for one of the user's own.

    For `class.a.time_in_queue.p95` they are `class.a.` and `time_in_queue`.
    """
    metric = find_metric(name)
    if metric is None or "NAME" in metric.name:
        return "", ""
    quantity = metric.name.partition(".")[0]
    return name.rpartition(quantity)[0], quantity


def judge(requirements: list[Requirement], metrics: Mapping[str, Estimate]) -> list[Outcome]:
    """Return an outcome for each metric that is required. A part with no jobs has none to meet."""
    outcomes = []
    for requirement in requirements:
        for name in expand_metric(requirement.metric, metrics):
            estimate = metrics.get(name, NO_ESTIMATE)
            part = ".".join(name.split(".")[:2])  # such as period.3
            arrivals = metrics.get(f"{part}.arrivals", NO_ESTIMATE)
            if estimate.mean is None and arrivals.mean == 0:
                continue
            outcomes.append(Outcome(replace(requirement, metric=name), estimate))
    return outcomes


def percentiles_in(metrics: list[str]) -> list[float]:
    """Return the percentiles that metrics name, such as 95 for `time_in_queue.p95`."""
    matches = [PERCENTILE.search(name) for name in metrics]
    return [float(match[1]) for match in matches if match]


def refuse_unknown_metric(option: str, metric: str, known: Collection[str]) -> None:
    if any(name in known for name in expand_metric(metric, known)):
        return
    has_periods = any(name.startswith("period.") for name in known)
    if metric.startswith("period.") and not has_periods:
        hint = "it needs the key `periods`"
    elif metric.endswith("served_within_target") and "served_within_target" not in known:
        hint = "it needs the key `target`"
    else:
        hint = suggestion(metric.replace("*", "1"), known)
    raise InputError(f"{option}: there is no metric {metric!r}; {hint}")
