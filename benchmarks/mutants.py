"""How many mechanical bugs the checks catch, of those that change a result.

    python benchmarks/mutants.py processes --sample 120
    python benchmarks/mutants.py events --sample 120       (interpreted, from this checkout)
    python benchmarks/mutants.py shared --sample 120
    python benchmarks/mutants.py language --sample 300     (the compiler of steps)

Each mutant has one operator changed. It is *caught* if `verify` fails, raises or hangs on a
built-in scenario, with theory left out. Failing that, it *changes a result* if it alters a record,
a metric, a warning or an exact value of any scenario of the tests' known answers, of every
distribution, or of those that are generated. A survivor in neither twin is then given to the tests.

To save time only the scenarios that reach the changed line are run, and the long built-in ones are
shortened, until a mutant is seen to change a result. Each mutant runs in a forked process, so this
needs a POSIX system.
"""

import argparse
import contextlib
import importlib
import math
import os
import pickle
import random
import re
import resource
import signal
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
if "events" in sys.argv:
    sys.path.insert(0, str(ROOT))  # since compiled code cannot be changed

import hypothesis  # noqa: E402
import pytest  # noqa: E402
import routes  # noqa: E402
import scipy.stats  # noqa: E402, F401  (so that each fork need not load it)
from mutating import Mutant, mutants_of  # noqa: E402

import crosscheck  # noqa: E402
from crosscheck import limits  # noqa: E402
from crosscheck.checks.verification import verify_model  # noqa: E402
from crosscheck.models import MODELS  # noqa: E402
from crosscheck.scenarios.loading import load_model  # noqa: E402
from crosscheck.streams.parsing import KINDS  # noqa: E402

PARTS = {
    "processes": ("processes", ["**/*.py"]),
    "events": ("events", ["*.py", "queueing/*.py", "pathways/*.py"]),
    "shared": (
        "crosscheck",
        ["streams/*.py", "models/*/plans.py", "models/*/metrics.py", "models/*/resolving.py"],
    ),
    "language": (
        "crosscheck",
        ["language/*.py", "models/pathways/timing.py", "models/pathways/snapshots.py"],
    ),
}
OTHER_SPELLINGS = [
    *("scipy.beta(a=2, b=5, scale=10)", "scipy.poisson(mu=3)", "gamma(shape=2, rate=3)"),
    *("gamma(shape=2, mean=3)", "truncated_normal(mean=2, sd=2, low=3, high=9)"),
    *("hyperexponential(probabilities=[0.9, 0.1], rates=[2, 0.1])", "gamma(shape=0.05, mean=1)"),
    "empirical(values=[1, 2], weights=[3, 1])",
]
TESTS = {
    "shared": ["tests/streams", "tests/answers", "tests/models/queueing", "tests/test_pinned.py"],
    "language": ["tests/language", "tests/models/pathways"],
}
EVENTS, SHORTENED = 3000, 400  # a built-in scenario with more is cut to about so many
GENERATED = 300  # scenarios, shared among the models as in the tests, and half as many of pathways
SECONDS = 10  # of processor time for one scenario, which takes a fraction of one

Task = Callable[[], Any]


def forked(task: Task) -> Any:
    """Return what a task returns in a process of its own, or None if that dies."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
            with open(writing, "wb") as pipe, open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), 1), os.dup2(nowhere.fileno(), 2)
                pickle.dump(task(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def timed(task: Task, seconds: float = SECONDS) -> Any:
    """Do a task, but die if it hangs."""
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    return task()


def verifies(name: str, whole: bool = False) -> bool:
    model = load_model(name)
    if model.length.expected_events() > EVENTS and not whole:
        model = model.shortened(SHORTENED)
    return verify_model(model, False, None, None, None).ok


def tests_pass(part: str) -> bool:
    arguments = ["-xq", "-p", "no:cacheprovider", *(str(ROOT / each) for each in TESTS[part])]
    return bool(timed(lambda: pytest.main(arguments), 200) == 0)


def results(scenario: Any, part: str) -> Any:
    records: list[dict[str, Any]] = []
    try:
        model = load_model(scenario)
        if model.length.expected_events() > EVENTS:
            return None
        twin: Any = "processes" if part == "processes" else "events"
        run = crosscheck.run(scenario, twin=twin, records=records.append)
        exact: dict[str, float] = {}
        with contextlib.suppress(crosscheck.NoFormula):
            exact = model.theory.solve().metrics if part in TESTS else {}
    except Exception as error:
        return str(error) if part == "language" else type(error).__name__
    return sorted(map(repr, records)), run.draws, run.metrics, exact, run.warnings


def same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return all(map(same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return bool(one == other)


def corpus(folder: Path) -> list[Any]:
    """Return scenarios that are not built in, with their logs written to a folder."""
    found: list[Any] = []

    def place(files: dict[str, str]) -> Path:
        (here := folder / str(len(found))).mkdir()
        for name, text in files.items():
            (here / name).write_text(text, "utf-8")
        return here

    for path in sorted(ROOT.glob("tests/answers/*.toml")):
        for case in tomllib.loads(path.read_text("utf-8")).values():
            found.append(
                place({"case.toml": case["scenario"], **case.get("files", {})}) / "case.toml"
            )
    usages = " ".join([*(kind.usage for kind in KINDS.values()), *OTHER_SPELLINGS])
    for example in re.findall(r"[\w.]+\([^)]*\)", usages):
        key = "arrivals" if example.startswith("timetable") else "service"
        queue = {"arrivals": "exponential(mean=20)", "service": "constant(0.1)", key: example}
        found.append({"model": "queue", "close_after": 3 if "seq" in example else 300, **queue})

    def keep(written: tuple[dict[str, Any], dict[str, str]]) -> None:
        here = place(written[1])
        parts = written[0].get("stations") or written[0].get("pathways", {})
        for table in written[0], *parts.values():
            if "trace" in table:
                table["trace"] = str(here / table["trace"])
        found.append(written[0])

    sys.path.append(str(ROOT / "tests/checks/twins"))
    from writers.programs import programs
    from writers.scenarios import SHARES, scenarios
    from writers.sums import Writer

    rng = random.Random(1)
    found += [routes.scenario(rng) for _ in range(2 * GENERATED)]
    for repeats in False, True:
        writer = Writer(random.Random(2), repeats)
        found += [writer.scenario() for _ in range(GENERATED // 10)]
    kinds = [(scenarios(model), share) for model, share in SHARES.items()]
    kinds.append((programs().map(lambda p: (p[0], {"log.csv": p[1] or ""})), 0.5))
    for strategy, share in kinds:
        settings = hypothesis.settings(
            max_examples=round(GENERATED * share),
            database=None,
            deadline=None,
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        hypothesis.seed(1)(settings(hypothesis.given(strategy)(keep)))()
    return found


def traced(tasks: list[Task], paths: set[str]) -> list[tuple[Any, set[tuple[str, int]]]]:
    """Return what each task gives, and the lines of these files that it reaches."""
    lines: set[tuple[str, int]] = set()

    def note(frame: Any, event: str, _: Any) -> Any:
        if frame.f_code.co_filename not in paths:
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return note

    found = []
    for task in tasks:
        lines = set()
        sys.settrace(note)
        found.append((task(), lines))
    return found


def fate(mutant: Mutant, checks: list[Task], runs: list[tuple[Task, Any]], part: str) -> str:
    def mutated(task: Task) -> Any:
        return forked(lambda: (mutant.apply(), task())[1])

    if checks and not mutated(lambda: all(map(timed, checks))):
        return "caught by verify"
    if not runs or mutated(lambda: all(same(timed(run), result) for run, result in runs)):
        return "changed no result"
    if checks and not mutated(lambda: all(timed(partial(check, True)) for check in checks)):
        return "caught by verify"
    if part in TESTS and not mutated(partial(tests_pass, part)):
        return "caught by the tests"
    return "MISSED"


def main(folder: Path) -> None:
    # As in the tests, so that generated pathways that never end are soon halted.
    limits.TURNS, limits.IDLE_EVENTS, limits.LATE_EVENTS = 200, 200, 2000
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--sample", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    package, patterns = PARTS[options.part]
    home = Path(importlib.import_module(package).__path__[0])
    paths = sorted(path for pattern in patterns for path in home.glob(pattern))
    for path in paths:
        name = ".".join(path.relative_to(home.parent).with_suffix("").parts)
        importlib.import_module(name.removesuffix(".__init__"))
    for model in MODELS.values():
        model.schema.model_rebuild()
    every = [mutant for path in paths for mutant in mutants_of(path)]
    sample = random.Random(options.seed).sample(every, min(options.sample, len(every)))

    # The parent runs no scenario, so that no cache holds what a mutant should have worked out.
    checks: list[Task] = [partial(verifies, name) for name in crosscheck.builtin_scenarios()]
    runs: list[Task] = [partial(results, each, options.part) for each in corpus(folder)]
    by_checks, by_runs = (forked(partial(traced, t, set(map(str, paths)))) for t in (checks, runs))
    assert all(passed for passed, _ in by_checks)
    assert options.part not in TESTS or forked(partial(tests_pass, options.part))
    widest_first = sorted(zip(checks, by_checks, strict=True), key=lambda pair: -len(pair[1][1]))

    fates: Counter[str] = Counter()
    for mutant in sample:
        lines = {(str(mutant.path), line) for line in mutant.lines}
        reaching = [check for check, (_, reached) in widest_first if lines & reached]
        known = [(r, was) for r, (was, met) in zip(runs, by_runs, strict=True) if lines & met]
        found = fate(mutant, reaching, known, options.part)
        if not reaching and not known:
            found = "reached by no scenario"
        fates[found] += 1
        if found != "caught by verify":
            where = f"{mutant.path.relative_to(home.parent)}:{mutant.lines[0]}"
            print(f"{found}: {where}: {forked(mutant.apply)}", flush=True)
    print(f"\n{len(sample)} of {len(every)} mutants, {len(runs)} other scenarios: {dict(fates)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
