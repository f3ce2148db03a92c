"""Leemis and Park, exercise 5.2.1: the demand in a period.

Program sis3 makes demands one at a time, at random, 30 a period on average. Program sis2 draws a
period's total at once, evenly from 10 to 50. How do their histograms differ over 10,000 periods?
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import crosscheck

PERIODS = 10_000
demand = np.zeros(PERIODS, dtype=int)


def count(record):
    if record["event"] == "demand":
        demand[math.ceil(record["time"]) - 1] += 1


crosscheck.run("sis3", stop_at=PERIODS, records=count)
even = np.arange(10, 51)

print(f"{'':<6}{'mean':>7}{'standard deviation':>20}")
print(f"{'sis3':<6}{demand.mean():7.2f}{demand.std():20.2f}")
print(f"{'sis2':<6}{even.mean():7.2f}{even.std():20.2f}")
print("\nThe means match, but demands that come at random add up to a Poisson total, which is")
print("bell-shaped and less than half as spread out. The histograms are in exercise_5_2_1.png.")

figure, axes = plt.subplots(layout="constrained")
totals, periods = np.unique(demand, return_counts=True)
axes.bar(totals, periods / PERIODS, label="sis3, simulated")
axes.plot(even, np.full(len(even), 1 / len(even)), "k.", label="sis2, exact")
axes.set(xlabel="Demand in a period", ylabel="Share of periods")
axes.legend()
figure.savefig("exercise_5_2_1.png")
