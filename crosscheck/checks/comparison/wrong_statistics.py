"""A statistic that is wrong when every record is right."""

from collections.abc import Iterator
from math import isclose

from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import Mismatch
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.formatting import counted, some

MOST_CAUSES = 3


def wrong_statistic(mismatch: Mismatch) -> Iterator[Cause]:
    side, twin = mismatch.first, mismatch.second.twin
    if mismatch.kind != "statistics" or not isinstance(twin, ReferenceTwin):
        return
    metrics = {name: value for name, value in mismatch.second.runner.statistics.items() if value}
    for name in mismatch.fields[:MOST_CAUSES]:
        text = f"all {counted(side.index, 'record')} agree, so look at how {name} is worked out"
        value = side.runner.statistics[name] or 0
        if equal := [other for other in metrics if isclose(value, metrics[other])]:
            text += f": its value equals the scenario's {some(equal)}"
        elif value and name in metrics:
            factor = value / metrics[name]
            text += (
                f": its value is the right one times {factor:.6g}, or divided by {1 / factor:.6g}"
            )
        yield Cause("statistic", f"{text}.")
