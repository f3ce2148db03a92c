import pytest

from crosscheck.language.program import Declarations, compile_program
from crosscheck.streams import parse


@pytest.fixture
def program():
    """Compile some pathways, with one or two things of each kind to use."""

    def compiled(**pathways):
        inputs = {"visit": parse("exponential(mean=2)"), "roll": parse("uniform(0, 1)")}
        inputs["die"] = parse("equilikely(1, 4)")
        variables, resources = {"calls": 0.0, "rate": 0.5}, {"nurse": 2, "bed": 4}
        return compile_program(Declarations(inputs, variables, resources, {"blood": 0.0}, pathways))

    return compiled
