"""The pytest plugin: the fixtures `crosscheck_seed` and `crosscheck_audit`.

pytest loads this module for every suite on the machine, so the rest of crosscheck is imported only
when a fixture is used.
"""

import argparse
import os
import shlex
from collections.abc import Callable, Generator
from typing import Any

import pytest

SEED_FIXTURE = "crosscheck_seed"
DEFAULT_SEEDS = 10
MOST_SEEDS = 1_000_000


def parse_count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MOST_SEEDS):
        raise argparse.ArgumentTypeError(f"found {text!r}; give a count from 1 to {MOST_SEEDS:,}")
    return int(text)


def parse_seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"found {text!r}; give a whole number from 0")
    return int(text)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("crosscheck")
    group.addoption(
        "--crosscheck-seeds",
        type=parse_count,
        metavar="N",
        help=(
            f"run each test that uses {SEED_FIXTURE} on the seeds 1 to N (default {DEFAULT_SEEDS})"
        ),
    )
    group.addoption(
        "--crosscheck-seed",
        type=parse_seed,
        metavar="SEED",
        help="run those tests on this seed alone",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "crosscheck_seeds(n): how many seeds, unless the command line says otherwise"
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Repeat each test that uses the seed fixture, once for each seed."""
    if SEED_FIXTURE not in metafunc.fixturenames:
        return
    marked_count = read_seeds_marker(metafunc)
    count = metafunc.config.getoption("--crosscheck-seeds") or marked_count
    only_seed = metafunc.config.getoption("--crosscheck-seed")
    seeds = range(1, count + 1) if only_seed is None else [only_seed]
    metafunc.parametrize(SEED_FIXTURE, seeds, ids="seed{}".format, indirect=True)


def read_seeds_marker(metafunc: pytest.Metafunc) -> int:
    """Return how many seeds a test's marker asks for, or the default if it has none."""
    marker = metafunc.definition.get_closest_marker("crosscheck_seeds")
    if marker is None:
        return DEFAULT_SEEDS
    arguments = [*marker.args, *marker.kwargs.values()]
    try:
        return parse_count(str(*arguments))  # `str` raises TypeError if there are several.
    except (argparse.ArgumentTypeError, TypeError):
        pytest.fail(f"crosscheck_seeds takes one count from 1 to {MOST_SEEDS:,}", pytrace=False)


@pytest.fixture
def crosscheck_seed(request: pytest.FixtureRequest) -> int:
    """Each of the seeds 1 to N in turn, to be passed to crosscheck.assert_identical."""
    return int(request.param)


@pytest.fixture
def crosscheck_audit(request: pytest.FixtureRequest) -> Callable[..., Any]:
    """crosscheck.audit, which here fails the test on any finding.

    A script that is not in the current folder is sought beside the test's file.
    """
    from crosscheck.calls.audit import audit
    from crosscheck.errors import InputError

    def audit_or_fail(script: str | os.PathLike[str], *args: Any, **options: Any) -> Any:
        if not os.path.exists(script):
            script = request.path.parent / script
        try:
            result = audit(script, *args, **options)
            if result.ok:
                return result
            report = str(result)
        except InputError as error:
            report = str(error)
        pytest.fail(report, pytrace=False)

    return audit_or_fail


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Add to a failed test's report the command that replays its seed."""
    report = yield
    callspec = getattr(item, "callspec", None)
    parameters = callspec.params if callspec else {}
    if report.failed and SEED_FIXTURE in parameters:
        file = os.path.relpath(item.path, item.config.invocation_params.dir)
        _, _, name_in_file = item.nodeid.partition("::")
        test = shlex.quote(f"{file}::{name_in_file}")
        replay = f"pytest {test} --crosscheck-seed {parameters[SEED_FIXTURE]}"
        add_section = getattr(report.longrepr, "addsection", None)
        if add_section is None:
            report.sections.append(("replay this seed", replay))
        else:
            add_section("replay this seed", replay)
    return report
