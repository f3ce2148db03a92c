"""A model's roles describe the model that they are asked of, and not one that it was made from."""

import pickle

import pytest

from crosscheck.scenarios.loading import builtin_scenarios, load_model
from events.lists import new_list


@pytest.mark.parametrize("name", builtin_scenarios())
def test_records_have_the_fields_that_their_format_names(name):
    model, rows = load_model(name).shortened(50), []
    model.event_twin(model.streams(), rows.append, new_list()).advance(float("inf"), 100)
    assert {len(row) for row in rows} == {len(model.records.fields)}
    named = {*model.records.whole_numbers, *model.records.labels, model.records.instant}
    assert named <= set(model.records.fields)


def test_a_changed_model_has_a_length_of_its_own():
    model = load_model({"model": "queue", "arrivals": "constant(2)", "service": 1, "stop_at": 100})
    assert model.length.expected_draws() == {"arrivals": 50}
    assert model.changed(stop_at=10).length.expected_draws() == {"arrivals": 5}
    assert model.length.expected_draws() == {"arrivals": 50}


@pytest.mark.parametrize("name", builtin_scenarios())
def test_a_model_whose_roles_were_used_can_be_sent_to_a_worker(name):
    model = load_model(name)
    before = model.records.fields, model.length.expected_events(), model.views.headline()
    sent = pickle.loads(pickle.dumps(model))
    assert (sent.records.fields, sent.length.expected_events(), sent.views.headline()) == before
