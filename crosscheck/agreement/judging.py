"""From observations to a verdict."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from crosscheck.agreement.verdicts import FALSE_ALARM_RATE, Agreement, Estimate


def judge(
    exact: Mapping[str, float],
    samples: Mapping[str, Sequence[float | None]],
    *,
    formula: str | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    precision: float = 0.1,
) -> Agreement:
    """Test whether independent observations of some metrics have the `exact` means."""
    names = [name for name in exact if name in samples]
    estimates = []
    for name in names:
        values = np.array(samples[name], dtype=float)
        quantile = -stdtrit(len(values) - 1, false_alarm_rate / len(names) / 2)
        mean, reach = (
            float(values.mean()),
            float(quantile * values.std(ddof=1) / len(values) ** 0.5),
        )
        estimates.append(Estimate(name, exact[name], mean, mean - reach, mean + reach))
    if missed := [e.metric for e in estimates if not e.low <= e.exact <= e.high]:
        return Agreement("disagrees", f"on {', '.join(missed)}", formula, estimates)
    if any(e.high - e.low > 2 * precision * abs(e.exact) for e in estimates):
        return Agreement("inconclusive", "the intervals are too wide", formula, estimates)
    return Agreement("agrees", "every interval holds the exact value", formula, estimates)
