"""The nodes that a text becomes, and the table that says what each step does."""

import dataclasses
import pickle

import pytest

from crosscheck.language.steps import STATEMENTS, TABLE, writes
from events.pathways import nodes


def shown(value):
    """Return a node as text, without its position and the fields that are empty."""
    if isinstance(value, nodes.Symbol):
        return f"{value.kind} {value.name}"
    if isinstance(value, nodes.Node):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)[1:]]
        parts = [shown(field) for field in fields if field not in (None, ())]
        return f"{type(value).__name__}({', '.join(parts)})"
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}]"
    return str(value)


NODES = {
    "calls += 2": "Assign(variable calls, Arithmetic(+, Variable(variable calls), Number(2.0)))",
    "nurse = busy(nurse)": "Assign(local nurse, Reading(busy, resource nurse))",
    "delay(time=+visit())": "Delay(Draw(input visit))",
    "x = min(now, job, True)": (
        "Assign(local x, Choice(min, Choice(min, Now(), JobNumber()), Number(1.0)))"
    ),
    "with hold(bed), hold(nurse, 2): pass": (
        "Hold(Seize(resource bed), [Hold(Seize(resource nurse, Number(2.0)))])"
    ),
    "if not seize(bed): reject()": "If(Unary(not, Attempt(Seize(resource bed))), [Reject()])",
    "wait_until(1 < x <= 2)": (
        "WaitUntil(Comparison([<, <=], [Number(1.0), Local(local x), Number(2.0)]))"
    ),
    "together(stay, stay)": "Together([pathway stay, pathway stay])",
    "measure(value=1, name='a b')": "Measure(measure a b, Number(1.0))",
}


@pytest.mark.parametrize("text", NODES)
def test_a_step_becomes_its_node(program, text):
    (step,) = program(stay=text).pathways[0].steps
    assert shown(step) == NODES[text]


def test_a_node_knows_the_text_that_it_came_from(program):
    stay = program(stay="delay(1)\nif job:\n    put(blood, 1 +\n        2 * 3)").pathways[0]
    assert [step.position.line for step in stay.find(nodes.Step)] == [1, 2, 3]
    assert [each.position for each in stay.find(nodes.Arithmetic)] == [
        (3, 15, 4, 13),
        (4, 8, 4, 13),
    ]


def test_a_program_can_be_sent_to_a_worker(program):
    sent = program(stay="\n".join(NODES))
    received = pickle.loads(pickle.dumps(sent))
    assert shown(received.pathways[0].steps) == shown(sent.pathways[0].steps)


def test_every_step_is_in_the_table_with_the_fields_of_its_node():
    classes = [each for each in vars(nodes).values() if isinstance(each, type)]
    steps = {each for each in classes if issubclass(each, nodes.Step)} - {nodes.Step}
    assert steps == {entry.node for entry in (*TABLE, *STATEMENTS)}
    for entry in TABLE:
        fields = [field.name for field in dataclasses.fields(entry.node)]
        assert fields == ["position", *(parameter.name for parameter in entry.parameters)]
        assert entry.waits or not entry.reads, entry.name


def test_the_table_says_what_each_step_changes(program):
    stay = program(stay="calls = 1; take(blood, 1); put(blood, 1); release(bed); start(stay)")
    effects = [effect for step in stay.find(nodes.Step) for effect in writes(step)]
    assert [f"{symbol.name} {change}" for change, symbol in effects] == [
        *("calls assigned", "blood lowered", "blood raised", "bed used", "stay started")
    ]
