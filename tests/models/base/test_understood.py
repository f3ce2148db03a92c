"""A key that no formula knows gets no exact values, in any model and at any level."""

import pydantic
import pytest

import crosscheck
from crosscheck.models import MODELS
from crosscheck.models.base.keys import Keys
from crosscheck.models.queueing.theory.transient import mean_paths
from crosscheck.scenarios.loading import load_model

ONE = "exponential(mean=1)"
CLASSES = {"a": {"arrivals": "exponential(rate=0.1)"}}
SHIFTS = [{"servers": 4, "length": 1}]
SOLVED = {
    "queue": ("mmc", {"classes": CLASSES, "shifts": SHIFTS, "periods": {"length": 1, "count": 2}}),
    "network": ("tandem", {"classes": CLASSES, "stations.pack.classes.a.service": "constant(0.1)"}),
    "inventory": ("sis3", {}),
    "timeshare": ("ttr", {}),
    "activities": ({"model": "activities", "projects": 1}, {"activities.a.duration": ONE}),
}


def variants(value, path=""):
    """Yield copies of a scenario with a new key in each of its tables in turn, and its path."""
    if isinstance(value, Keys):
        wider = pydantic.create_model("Wider", __base__=type(value), breakdowns=(float, 0.0))
        given = {key: getattr(value, key) for key in value.model_fields_set}
        yield wider.model_construct(**given, breakdowns=0.5), path + "breakdowns"
        for key, part in given.items():
            for other, where in variants(part, f"{path}{key}."):
                yield value.model_copy(update={key: other}), where
    elif isinstance(value, dict):
        for key, part in value.items():
            yield from (({**value, key: v}, at) for v, at in variants(part, f"{path}{key}."))
    elif isinstance(value, list) and value:
        yield from (([v, *value[1:]], at) for v, at in variants(value[0], f"{path}1."))


@pytest.mark.parametrize("name", SOLVED)
def test_a_new_key_has_no_formula(name):
    model = load_model(*SOLVED[name])
    assert model.theory.solve().metrics
    paths = []
    for scenario, path in variants(model.scenario):
        paths.append(path)
        with pytest.raises(crosscheck.NoFormula, match=f"account of {path}$"):
            MODELS[name](scenario).theory.solve()
    assert len(paths) == {"queue": 4, "network": 6, "activities": 2}.get(name, 1)


@pytest.mark.parametrize("key", ["discipline", "selection", "when_full", "ties"])
def test_a_new_choice_has_no_formula(key):
    scenario = crosscheck.load("mmc").model_copy(update={key: "earliest_deadline"})
    with pytest.raises(crosscheck.NoFormula, match=f'{key} = "earliest_deadline"'):
        MODELS["queue"](scenario).theory.solve()


def test_a_new_key_has_no_transient_solution():
    scenario = crosscheck.load("mmc", classes=CLASSES)
    assert mean_paths(load_model(scenario).layout, scenario, 1.0, 2)
    for changed, path in variants(scenario):
        with pytest.raises(crosscheck.NoFormula, match=f"account of {path}$"):
            mean_paths(MODELS["queue"](changed).layout, changed, 1.0, 2)
