"""Estimates with their intervals over the exact curve, as servers are added to an M/M/c queue."""

import matplotlib.pyplot as plt

import crosscheck

result = crosscheck.experiment(
    "mmc",
    arrivals="exponential(rate=10)",
    warmup=100,
    close_at=1000,
    vary={"servers": range(11, 18)},
    replications=10,
)
rows = result.to_frame().query("metric == 'time_in_queue'")
print(rows[["servers", "mean", "low", "high", "exact"]].round(4).to_string(index=False))

figure, axes = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
axes.plot(rows["servers"], rows["exact"], color="#d55e00", label="Exact (Erlang C)")
axes.errorbar(
    rows["servers"],
    rows["mean"],
    rows["high"] - rows["mean"],
    fmt="o",
    color="#0072b2",
    markersize=4,
    capsize=4,
    label="Simulated, with a 95% interval",
)
axes.set(xlabel="Servers", ylabel="Mean time in queue", ylim=(0, None))
axes.set_title("Ten arrivals in each mean service time", loc="left")
axes.spines[["top", "right"]].set_visible(False)
axes.grid(color="0.92")
axes.legend(frameon=False)
figure.savefig("servers.png", dpi=130)
print("\nThe plot is in servers.png.")
