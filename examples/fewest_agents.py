"""The fewest agents that answer 80% of calls within 20 seconds.

A call comes every 18 seconds on average, and takes 3 minutes. Times are in seconds.
"""

import crosscheck

CENTRE = {
    "model": "queue",
    "arrivals": "exponential(mean=18)",
    "service": "exponential(mean=180)",
    "target": 20,
    "warmup": 5 * 3600,
    "close_at": 200 * 3600,
}

result = crosscheck.experiment(CENTRE, vary={"servers": range(12, 16)}, replications=10)

print(f"{'agents':<8}{'in 20 s':>8}{'95% interval':>18}{'Erlang C':>10}")
enough = []
for point in result.points:
    agents, share = point.settings["servers"], point.metrics["served_within_target"]
    print(f"{agents:<8}{share.mean:8.1%}{share.low:9.1%} to {share.high:5.1%}{share.exact:10.1%}")
    # The whole interval must clear the goal, so that luck does not choose the answer.
    if share.low >= 0.8:
        enough.append(agents)

print(f"\nThe fewest agents that reach 80%: {min(enough)}")
