"""A formula gives one run's metric, or those of many runs at once."""

import numpy as np
import pytest

import crosscheck
from crosscheck.metrics.formulas import Formula, add_metrics
from crosscheck.models import MODELS
from crosscheck.models.base.model import advance_to
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.studies.experiments.columns import by_columns, make_table


def test_a_formula_is_a_total_or_a_ratio_that_may_have_no_value():
    formulas = [
        Formula("jobs", "served"),
        Formula("wait", "waited", "served"),
        Formula("wait_of_lost", "waited", "lost"),
    ]
    metrics = {}
    add_metrics(metrics, "class.a.", formulas, {"served": 4, "lost": 0, "waited": 10.0})
    assert metrics == {"class.a.jobs": 4, "class.a.wait": 2.5, "class.a.wait_of_lost": None}


@pytest.mark.parametrize("name", ["call_centre", "blocking", "sampling", "emergency", "port"])
@pytest.mark.parametrize("events", [10, 500])
def test_columns_of_totals_give_the_same_bits_as_each_run_by_itself(name, events):
    scenario = crosscheck.load(name)
    model = MODELS[scenario.model](scenario).shortened(events)
    runs = []
    for replication in range(4):
        run = model.event_twin(model.streams(replication), None, event_list_maker(None)())
        advance_to(run)
        totals = run.totals()
        # The rows of a pathway's unfinished jobs differ in number, so they cannot be stacked.
        runs.append({key: total for key, total in totals.items() if key != "snapshot"})

    names, values, _ = by_columns(model, runs)
    expected_names, expected_values = make_table([model.metrics(run) for run in runs])
    assert names == expected_names
    np.testing.assert_array_equal(values, expected_values)
