"""The pytest plugin: a test that asks for `crosscheck_seed` runs once for each of many seeds.

pytest loads this module for every suite on the machine, so it imports nothing else of ours.
"""

import argparse
import os
import shlex
from collections.abc import Generator

import pytest

FIXTURE = "crosscheck_seed"
DEFAULT_SEEDS = 10
MOST_SEEDS = 1_000_000


def count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MOST_SEEDS):
        raise argparse.ArgumentTypeError(f"found {text!r}; give a count from 1 to {MOST_SEEDS:,}")
    return int(text)


def seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"found {text!r}; give a whole number from 0")
    return int(text)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("crosscheck")
    group.addoption(
        "--crosscheck-seeds",
        type=count,
        metavar="N",
        help=f"run each test that uses {FIXTURE} on the seeds 1 to N (default {DEFAULT_SEEDS})",
    )
    group.addoption(
        "--crosscheck-seed", type=seed, metavar="SEED", help="run those tests on this seed alone"
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "crosscheck_seeds(n): how many seeds, unless the command line says otherwise"
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if FIXTURE not in metafunc.fixturenames:
        return
    marker = metafunc.definition.get_closest_marker("crosscheck_seeds")
    try:
        usual = count(str(*marker.args, *marker.kwargs.values())) if marker else DEFAULT_SEEDS
    except (argparse.ArgumentTypeError, TypeError):
        pytest.fail(f"crosscheck_seeds takes one count from 1 to {MOST_SEEDS:,}", pytrace=False)
    only, many = map(metafunc.config.getoption, ("--crosscheck-seed", "--crosscheck-seeds"))
    seeds = range(1, (many or usual) + 1) if only is None else [only]
    metafunc.parametrize(FIXTURE, seeds, ids="seed{}".format, indirect=True)


@pytest.fixture
def crosscheck_seed(request: pytest.FixtureRequest) -> int:
    """Each of the seeds 1 to N in turn, to be passed to crosscheck.assert_identical."""
    return int(request.param)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    parameters = getattr(getattr(item, "callspec", None), "params", {})
    if report.failed and FIXTURE in parameters:
        file = os.path.relpath(item.path, item.config.invocation_params.dir)
        test = shlex.quote(f"{file}::{item.nodeid.partition('::')[2]}")
        replay = f"pytest {test} --crosscheck-seed {parameters[FIXTURE]}"
        add_section = getattr(report.longrepr, "addsection", None)
        if add_section is None:
            report.sections.append(("replay this seed", replay))
        else:
            add_section("replay this seed", replay)
    return report
