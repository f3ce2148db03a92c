"""Evidence that two twins take simultaneous events in different orders."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from crosscheck.checks.comparison.divergence import Finding
from crosscheck.checks.comparison.evidence import MOST_RECORDS, Mismatch, Observer
from crosscheck.checks.comparison.lockstep import run_in_step
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.twin import (
    BlockChange,
    Fields,
    Twin,
    change_stream,
    is_discrete,
    is_probability,
)
from crosscheck.streams.distribution import Floats

ADVICE = (
    "Give both twins one rule for simultaneous events; in SimPy, crosscheck.timeout(env, delay, "
    "rank) fires those of one instant by rank."
)
# Changes are whole multiples of a power of two, so that sums which were exact still are.
NUDGE_UNIT, MOST_NUDGE_UNITS = 2.0**-32, 2**20
STRETCH = 1 + 2.0**-12


def broken_tie(mismatch: Mismatch) -> Iterator[Finding]:
    sample = mismatch.first.sample
    if sample and vanishes_without_ties(mismatch):
        yield sample.finding(
            "tie",
            "a tie is broken differently. When the variates are nudged so that no two events "
            f"coincide, the twins agree. {ADVICE}",
        )


def simultaneous_records(side: Observer) -> list[Fields]:
    """Return the records of the instant at which the twin differs."""
    if side.record is None:
        return []
    times = side.twin.instants(side.rows)
    now = times[side.local_index]
    return [record for record, time in zip(side.records, times, strict=True) if time == now]


def tying_streams(twin: Twin) -> list[str]:
    """Return the streams that can make events coincide. A coin, of 0 or 1, is no time."""
    discrete = [name for name, given in twin.inputs.items() if is_discrete(given)]
    return [name for name in discrete if not is_probability(twin.inputs[name])]


def vanishes_without_ties(mismatch: Mismatch) -> bool:
    if not any(mismatch.first.draws[name] for name in tying_streams(mismatch.first.twin)):
        return False
    for seed in (1, 2):
        if not agree_when_changed(mismatch, partial(nudge, seed)):
            return False
    if len(simultaneous_records(mismatch.second)) > 1:
        return True
    # A nudge also defeats a test such as `draw() == 2`. So does a stretch, which keeps the ties.
    return not agree_when_changed(mismatch, stretch)


def nudge(seed: int, stream_index: int, mean: float) -> BlockChange:
    """Return a change that adds a tiny random amount to each value, and less if they are small."""
    generator = np.random.default_rng([seed, stream_index])
    _, exponent = math.frexp(mean)
    unit = math.ldexp(NUDGE_UNIT, min(exponent - 1, 0))

    def change(block: Floats) -> Floats:
        uniforms = generator.random(len(block))
        return block + np.floor(uniforms * MOST_NUDGE_UNITS) * unit

    return change


def stretch(stream_index: int, mean: float) -> BlockChange:
    return lambda block: block * STRETCH


def agree_when_changed(
    mismatch: Mismatch, make_change: Callable[[int, float], BlockChange]
) -> bool:
    """Say whether the twins agree, as far as a run is followed, when their variates are changed."""
    first, second = FunctionRunner(mismatch.first.twin), FunctionRunner(mismatch.second.twin)
    for runner in (first, second):
        for index, name in enumerate(tying_streams(runner.twin)):
            mean = runner.twin.inputs[name].distribution.mean
            change_stream(runner.streams, name, make_change(index, mean))
    try:
        pair = run_in_step(first, [second], lambda pair: pair.matcher.matched > MOST_RECORDS)
    except Exception:
        return False  # A twin need not cope with numbers that its distributions cannot give.
    return pair.difference is None and pair.matcher.matched > 0
