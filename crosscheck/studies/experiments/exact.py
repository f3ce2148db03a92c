"""Exact percentiles of the time in queue, where theory knows the share served within any target."""

import functools
import math
from typing import Any

from crosscheck.errors import NoFormula
from crosscheck.metrics.table import LOSS_SHARES
from crosscheck.models import Model
from crosscheck.studies.experiments.sojourns import percentile_name


def exact_percentiles(model: Model[Any], percents: list[float]) -> dict[str, float]:
    """Return those that theory can give, for the completed jobs of all classes together."""

    @functools.cache
    def solved(target: float) -> dict[str, float]:
        return model.changed(target=target).theory.solve().metrics

    def excess(target: float, percent: float) -> float:
        """Compare the tails by their logarithms, which are nearly straight, so roots come fast."""
        metrics = solved(target)
        served = 1 - sum(metrics[name] for name in LOSS_SHARES)
        later = max(1 - metrics["served_within_target"] / served, 1e-300)
        return math.log(later / (1 - percent / 100))

    def root(percent: float) -> float:
        if excess(0.0, percent) <= 0:
            return 0.0
        from scipy.optimize import brentq

        high = solved(0.0)["time_in_queue"]
        while excess(high, percent) > 0 and 0 < high < math.inf:
            high *= 4
        return float(brentq(lambda time: excess(time, percent), 0.0, high, xtol=high * 1e-12))

    try:
        return {percentile_name("time_in_queue", percent): root(percent) for percent in percents}
    except (KeyError, NoFormula, ZeroDivisionError, ValueError):
        return {}  # Theory lacks one of those metrics, or nobody is served.
