"""Variants that do just what the scenario does, and record it wrongly."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, permutations, product
from operator import itemgetter
from typing import Any, NamedTuple

from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import Fields, is_close
from crosscheck.checks.comparison.variants.variant import Variant

MOST_COMBINATIONS = 30  # of formulas for the fields that differ


class Formula(NamedTuple):
    """What a function may have put in a field, in terms of the scenario's whole record."""

    text: str
    evaluate: Callable[[Fields], Any]


def field_variants(twin: ReferenceTwin, row: Any, record: Fields) -> Iterator[Variant]:
    """Yield ways in which the function's `record` could come of the scenario's `row`."""
    expected, whole = twin.fields(row), twin.all_fields(row)
    standard_names = twin.candidate.standard_names
    common = [name for name in record if name in expected]
    wrong = [name for name in common if record[name] != expected[name]]
    if not wrong:
        return
    candidates = [fitting_formulas(standard_names[name], record[name], whole) for name in wrong]
    for chosen in islice(product(*candidates), MOST_COMBINATIONS):
        formulas = dict(zip(wrong, chosen, strict=True))
        text = " and ".join(f"{name} holds {formula.text}" for name, formula in formulas.items())
        view = partial(fields_by_formulas, twin, formulas)
        yield Variant(twin, "recording", f"but that {text}", view=view, subject="recording")

    time_field = standard_names.get("time", twin.model.records.instant)
    for ignored in wrong:
        # The rest must pin the run down, or their agreeing would say little.
        rest = {standard_names[name] for name in expected if name != ignored}
        if time_field in rest and len(rest) > 1:
            text = (
                f"but for {ignored}. Since every other field agrees, look at how "
                "that is worked out or when it is read, and at whether a variable is shared "
                "between processes"
            )
            view = partial(fields_without, twin, ignored)
            yield Variant(twin, "recording", text, view=view, subject="recording")


def fields_without(twin: ReferenceTwin, ignored: str, row: Any) -> Fields:
    return {name: value for name, value in twin.fields(row).items() if name != ignored}


def fields_by_formulas(twin: ReferenceTwin, formulas: dict[str, Formula], row: Any) -> Fields:
    fields, whole = twin.fields(row), twin.all_fields(row)
    for name in fields.keys() & formulas.keys():
        try:
            fields[name] = formulas[name].evaluate(whole)
        except TypeError:  # A field that it needs is empty in this record.
            del fields[name]
    return fields


def fitting_formulas(field: str, value: Any, whole: Fields) -> list[Formula]:
    """Return the simple formulas that give a field's wrong `value` from the `whole` record."""
    if type(value) not in (int, float):
        return []
    numeric = [name for name in whole if type(whole[name]) in (int, float)]
    formulas = [Formula(f"the {name}", itemgetter(name)) for name in numeric]
    if field in numeric:
        formulas += [rounded(field, digits) for digits in range(7)]
        formulas.append(shifted(field, value - whole[field]))
    quantities = [name for name in numeric if name != "job"]
    formulas += [difference(*pair) for pair in permutations(quantities, 2)]
    return [formula for formula in formulas if is_close(formula.evaluate(whole), value)]


def rounded(field: str, digits: int) -> Formula:
    text = f"its value rounded to {digits} decimals"
    return Formula(text, lambda record: round(record[field], digits))


def shifted(field: str, shift: float) -> Formula:
    sign = "-" if shift < 0 else "+"
    text = f"its value {sign} {abs(shift):.6g}"
    return Formula(text, lambda record: record[field] + shift)


def difference(later: str, earlier: str) -> Formula:
    return Formula(f"{later} - {earlier}", lambda record: record[later] - record[earlier])
