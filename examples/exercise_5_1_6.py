"""Leemis and Park, exercise 5.1.6: first come, first served against shortest job first.

One server meets the same 10,000 jobs twice, at 80% load. How does the order of service change the
histogram of their time in the system?
"""

import matplotlib.pyplot as plt
import numpy as np

import crosscheck

EDGES = np.arange(0, 20.5, 0.5)

figure, axes = plt.subplots(layout="constrained")
print(f"{'order':<6}{'mean':>8}{'median':>8}{'longest':>9}")
for discipline in ("fifo", "sjf"):
    jobs = []
    crosscheck.run("sjf", discipline=discipline, generator="lehmer", records=jobs.append)
    times = np.array([job["departure"] - job["arrival"] for job in jobs])
    print(f"{discipline:<6}{times.mean():8.3f}{np.median(times):8.3f}{times.max():9.3f}")
    axes.hist(np.minimum(times, EDGES[-1]), EDGES, alpha=0.6, label=discipline)

axes.set(xlabel="Time in the system (the last bar holds all longer times)", ylabel="Jobs")
axes.legend()
figure.savefig("exercise_5_1_6.png")
print("\nShortest job first gets most jobs through sooner, and a few long ones pay for it.")
print("The histograms are in exercise_5_1_6.png.")
