"""Whether a log's metric differs from a scenario's by more than chance, and by enough to matter."""

from collections.abc import Mapping

import numpy as np

from crosscheck.checks.against_theory.intervals import SKEW_PER_SPREAD, Series
from crosscheck.metrics.table import is_share
from crosscheck.statistics.estimates import t_value
from crosscheck.studies.fitting.jobs import COUNTS, base_metric

RISK = 0.01  # of rejecting a right model
# The scenario's own spread keeps that risk. The log's is a second hurdle, and may be a lower one.
LENIENCE = 10
TOLERANCE = 0.05  # of the logged value
POINT = 0.01  # the tolerance of a share
FEW = 30  # jobs, which cannot judge a mean
JUDGED = (
    *("arrivals", "time_in_queue", "service_time"),
    *("probability_of_abandonment", "served_within_target"),
)


def misses(seen: Mapping[str, Series], made: Mapping[str, Series]) -> list[str]:
    """Return the metrics that differ. Half the risk goes to the whole day, half to its parts."""
    both = [name for name in seen if name in made and base_metric(name) in JUDGED]
    parts = sum(name not in JUDGED for name in both)
    # Waits that are tiny beside the service time do not matter, however unlike they are.
    trifle = made["service_time"].mean / 100 if "service_time" in made else 0.0
    return [
        name
        for name in both
        if differs(
            name, seen[name], made[name], RISK / 2 / (len(JUDGED) if name in JUDGED else parts)
        )
        and (
            base_metric(name) != "time_in_queue" or abs(seen[name].mean - made[name].mean) > trifle
        )
    ]


def differs(name: str, seen: Series, made: Series, risk: float) -> bool:
    """Allow for the spread of the scenario's own days, and for that of the log's if it is wider.

    So one logged day can be judged, and a real system's good and bad days are not held against it.
    """
    kind, gap = base_metric(name), seen.mean - made.mean
    days, runs = len(seen.numerators), len(made.numerators)
    jobs = seen.denominators.sum()
    if kind in COUNTS:
        least = max(TOLERANCE * seen.mean, 4 / days)
    elif jobs < FEW and name not in JUDGED:
        return False
    else:
        least = max(POINT, 4 / jobs) if is_share(kind) else TOLERANCE * seen.mean

    spread = float(made.deviations.std(ddof=1))
    quantile = t_value(1 - risk, runs)
    # Waits and losses have a long tail of bad days, which the Cornish-Fisher term allows for.
    skew = float(np.mean(made.deviations**3)) / spread**3 * np.sign(gap) if spread else 0.0
    room = 1 - made.mean if kind == "served_within_target" else made.mean
    if room > 0 and (gap > 0) != (kind == "served_within_target") and kind not in COUNTS:
        skew = max(skew, SKEW_PER_SPREAD / 2 * spread / room)
    quantile += max(skew, 0) * (min(quantile, 6) ** 2 - 1) / (6 * days**0.5)
    reach = quantile * spread * (1 / days + 1 / runs) ** 0.5
    if days >= 5:
        error = (seen.deviations.var(ddof=1) / days + spread**2 / runs) ** 0.5
        reach = max(reach, t_value(1 - LENIENCE * risk, days) * error)
    return bool(abs(gap) > max(reach, least))
