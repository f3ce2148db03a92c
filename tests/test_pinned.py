"""A seed gives the same numbers in every release."""

import tomllib
from pathlib import Path

import pytest

import crosscheck

PINNED = tomllib.loads(Path(__file__).with_name("pinned.toml").read_text("utf-8"))


def test_every_built_in_scenario_is_pinned():
    assert set(PINNED) == set(crosscheck.builtin_scenarios())


@pytest.mark.parametrize("scenario", PINNED)
def test_a_seed_keeps_its_numbers(scenario):
    run = crosscheck.run(scenario)
    found = {"draws": sum(run.draws.values()), **run.metrics}
    # The last bit of a logarithm may differ from one processor to another.
    expected = pytest.approx(PINNED[scenario], rel=1e-9)
    assert {name: found[name] for name in PINNED[scenario]} == expected
