"""Pathways that are queues or networks, or nearly so, and some with a mistake in them.

The tests' generated programs never have a formula, so these reach the reading of routes and loads.
"""

import random
import textwrap
from typing import Any

TIMES = (
    *("work()", "work()", "work()", "work() * 2", "0.5 * work()", "work() / 4", "rate * work()"),
    *("0.3", "even()", "even() * 0.5", "work() + 1", "work() * 0", "work() * work()", "-rate"),
)
CHANCES = (
    *("roll() < 0.3", "roll() >= rate", "not roll() > 0.2", "die() == 2", "die() != 1", "coin()"),
    *("die() <= 2", "die() > 3", "die() >= 3", "die() < 2", "job > 3", "0.2 < roll() < 0.4"),
)
FULL = (
    *("not free({r})", "free({r}) == 0", "free({r}) == 1", "free({r}) >= 0", "not busy({r})"),
    *("waiting({r}) >= 2", "waiting({r}) > 0", "waiting({r}) >= 0", "waiting({r}) >= 1.5"),
    *("waiting({r}) + busy({r}) >= 2", "busy({r}) + waiting({r}) > 3", "busy({r}) == 2"),
    *("busy({r}) >= 1", "waiting({r}) + waiting({r}) > 3", "waiting(b) >= 1"),
)
OPTIONS = (
    *("", "", "", "", ", priority=1", ", priority=-1, preempt=True", ", units=2"),
    *(", patience=work()", ", patience=0", ", unless=rate"),
)
STEPS = (
    *["with hold({r}{o}): delay({t})"] * 4,
    *("seize({r}{o})\ndelay({t})\nrelease({r})", "delay({t})", "measure('m', now)"),
    "x = {t}\nwith hold({r}): delay(x)",
    "x = work()\ndelay(x)\ndelay(x)",
    "if {full}: reject()\nwith hold({r}): delay({t})",
    "if not seize({r}{o}): {end}\ndelay({t})\nrelease({r})",
    "if seize({r}{o}):\n    delay({t})\n    release({r})\nelse: {end}",
    "if {c}: return",
)
BLOCKS = (
    *("if {c}:\n{body}", "if {c}:\n{body}\nelse:\n{other}", "while {c}:\n{body}"),
    *("while True:\n{body}\n    if {c}: break", "while {c}:\n{body}\n    if {c}: continue"),
    *("for i in range(2):\n{body}", "for i in range(rate):\n{body}", "with hold({r}):\n{body}"),
)
MISTAKES = (
    *("delay(work(1))", "delay(min(1))", "delay(abs(1, 2))", "delay(max(1, 2, key=1))", "break"),
    *("delay(1, 2)", "reject(now=1)", "together()", "seize(c)", "seize(work)", "delay(wrok())"),
    *("measure('a.b', 1)", "measure(' ', 1)", "delay(y)", "release(a, 1, units=1)", "delay("),
)


def steps(rng: random.Random, depth: int) -> str:
    template = rng.choice(BLOCKS if depth and rng.random() < 0.4 else STEPS)
    resource = rng.choice("aab")
    blocks = {
        name: textwrap.indent(steps(rng, depth - 1), "    ")
        for name in ("body", "other")
        if f"{{{name}}}" in template
    }
    text = template.format(
        r=resource,
        o=rng.choice(OPTIONS),
        t=rng.choice(TIMES),
        c=rng.choice(CHANCES),
        full=rng.choice(FULL).format(r=resource),
        end=rng.choice(["reject()", "abandon()", "return"]),
        **blocks,
    )
    return f"{text}\n{steps(rng, depth)}" if rng.random() < 0.25 else text


def scenario(rng: random.Random) -> dict[str, Any]:
    arrivals = f"exponential(mean={rng.choice([0.2, 3, 3])})"
    first = {"arrivals": arrivals, "steps": steps(rng, 2)}
    if rng.random() < 0.1:
        first["steps"] += "\n" + rng.choice(MISTAKES)
    pathways: dict[str, Any] = {"p": first}
    if rng.random() < 0.15:
        loop = "while True:\n    delay(work())\n" + textwrap.indent(steps(rng, 1), "    ")
        pathways = {"p": {"initial_jobs": 3, "steps": loop}}
    elif rng.random() < 0.2:
        pathways["q"] = {"arrivals": "exponential(mean=5)", "steps": steps(rng, 1)}
    return {
        "model": "pathways",
        "stop_at": 10,
        "inputs": {
            "work": "exponential(mean=0.5)",
            "even": "uniform(0, 1)",
            "roll": "uniform(0, 1)",
            "die": "equilikely(1, 4)",
            "coin": "bernoulli(0.4)",
        },
        "variables": {"rate": 0.5},
        "resources": {"a": {"units": 2}, "b": {"units": 1}},
        "pathways": pathways,
    }
