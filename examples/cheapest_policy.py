"""The cheapest (s, S) policy: each week, if the stock is below s, order up to S.

Demand is 30 items a week, and an order takes up to a week to come. An order costs 1,000. Each week,
an item in stock costs 25, and an item owed to a customer costs 700.
"""

import crosscheck

result = crosscheck.experiment(
    "sis3",
    setup_cost=1000,
    holding_cost=25,
    shortage_cost=700,
    stop_at=1000,
    vary={"reorder_level": range(30, 70, 10), "order_up_to": range(70, 130, 10)},
    replications=10,
)

ranked = sorted(result.points, key=lambda point: point.metrics["cost"].mean)
print(f"{'s':<4}{'S':<5}{'cost a week':>12}{'95% interval':>17}")
for point in ranked[:5]:
    (s, big_s), cost = point.settings.values(), point.metrics["cost"]
    print(f"{s:<4}{big_s:<5}{cost.mean:12.0f}{cost.low:9.0f} to {cost.high:4.0f}")

s, big_s = ranked[0].settings.values()
print(f"\nThe cheapest of these {len(ranked)} policies: s = {s}, S = {big_s}")
