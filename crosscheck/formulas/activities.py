"""Theory for one model."""

from typing import Any

from crosscheck.errors import NoFormula
from crosscheck.formulas.solution import Solution


def solve(model: Any) -> Solution:
    raise NoFormula("its formulas are not written yet")
