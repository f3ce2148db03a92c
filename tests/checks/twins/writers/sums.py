"""Programs of several pathways that scale decimals and pass them on, and their exact results.

The exact results come from Python itself, which runs the same text on `Fraction`s.
"""

import math
import re
import textwrap
from collections import deque
from fractions import Fraction

NUMBERS = ("0.1", "0.2", "0.3", "0.7", "1", "2.5", "3", "19.99", "100", "200.3")
FACTORS = ("0.1", "0.9", "1.1", "1.05", "0.5", "3")
LOCALS, VARIABLES, PATHWAYS = "xy", "vw", "abc"


class Writer:
    """With `repeats`, a number may be scaled again and again: in a loop, or in a variable."""

    def __init__(self, rng, repeats):
        self.rng = rng
        self.repeats = repeats
        self.divisors = ("2", "0.4", "5") if repeats else ("2", "0.4", "3", "0.7", "60")

    def operand(self, names):
        return self.rng.choice([*names, *names, self.rng.choice(NUMBERS)])

    def expression(self, names):
        pick = self.rng.choice
        a, b = self.operand(names), self.operand(names)
        return pick(
            [
                *(f"{a} + {b}", f"{a} - {b}", f"{a} * {pick(FACTORS)}", f"-{a}", f"abs({a})"),
                *(f"{a} / {pick(self.divisors)}", f"{a} // {pick(NUMBERS)}", f"{a} % 0.3"),
                *(f"min({a}, {b})", f"ceil({a} * 1.1)", f"{a} if {a} > {b} else {b} + 0.1"),
            ]
        )

    def step(self, later, depth):
        pick = self.rng.choice
        settable = LOCALS + VARIABLES if self.repeats else LOCALS
        name, value = pick(settable), self.expression(LOCALS + VARIABLES)
        forms = [
            *(f"{name} = {value}", f"{name} += {value}", f"{name} -= {pick(NUMBERS)}"),
            *(f"{name} *= {pick(FACTORS)}", f"{name} /= {pick(self.divisors)}"),
            *(f"measure('m', {value})", f"{pick(VARIABLES)} += {pick(NUMBERS)}"),
            *(f"start({pathway})" for pathway in later),
        ]
        if depth and self.rng.random() < 0.3:
            body, otherwise = (indented(self.block(later, depth - 1, 2)) for _ in range(2))
            test = f"{pick(LOCALS)} {pick(['<', '>=', '!='])} {value}"
            forms = [f"if {test}:\n{body}", f"if {test}:\n{body}\nelse:\n{otherwise}"]
            if self.repeats:
                leave = f"    if {test}: {pick(['break', 'continue'])}"
                forms.append(f"for i in range(2):\n{body}")
                forms.append(f"for i in range(2):\n{body}\n{leave}\n{body}\nelse:\n{otherwise}")
        return pick(forms)

    def block(self, later, depth, most):
        return "\n".join(self.step(later, depth) for _ in range(self.rng.randint(1, most)))

    def scenario(self):
        pathways = {}
        for index, name in enumerate(PATHWAYS):
            steps = self.block(PATHWAYS[index + 1 :], 2, 5)
            steps += "".join(f"\nmeasure('m', {each} + 0.1)" for each in LOCALS + VARIABLES)
            pathways[name] = {"steps": steps}
            if index == 0 or self.rng.random() < 0.5:  # Otherwise it has its makers' values.
                first = "".join(f"{each} = {self.rng.choice(NUMBERS)}\n" for each in LOCALS)
                pathways[name] = {"steps": first + steps, "initial_jobs": 1}
        variables = {name: float(self.rng.choice(NUMBERS)) for name in VARIABLES}
        written = self.rng.sample(sorted(pathways.items()), len(pathways))
        return {"model": "pathways", "variables": variables, "pathways": dict(written)}


def indented(text):
    return textwrap.indent(text, "    ")


def exact_results(scenario):
    """Return what a scenario of the Writer's measures, and every value that any name was given."""
    measured, given, ready = [], [], deque()
    shared = {name: Fraction(str(value)) for name, value in scenario["variables"].items()}

    class Names(dict):
        def __setitem__(self, name, value):
            given.append(Fraction(value))
            (shared if name in VARIABLES else super()).__setitem__(name, Fraction(value))

    def run(pathway, names):
        text = scenario["pathways"][pathway]["steps"]
        exact = re.sub(r"(?<!range\()(?<![\w.])[\d.]+", r"Fraction('\g<0>')", text)
        shared["start"] = lambda started: ready.append((started, Names(names)))
        exec(exact, shared, names)

    shared.update({name: name for name in PATHWAYS}, Fraction=Fraction, ceil=math.ceil)
    shared["measure"] = lambda _, value: measured.append(Fraction(value))
    for pathway, keys in scenario["pathways"].items():
        ready.extend([(pathway, Names())] * keys.get("initial_jobs", 0))
        while ready:
            run(*ready.popleft())
    return measured, given + measured
