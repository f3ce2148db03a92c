"""Variants that do just what the scenario does, and record it wrongly."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice, permutations, product
from operator import itemgetter
from typing import Any, NamedTuple

from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import Fields
from crosscheck.checks.comparison.variants.variant import Variant, is_close

MOST_COMBINATIONS = 30  # of formulas for the fields that differ


class Formula(NamedTuple):
    """What a function may have put in a field, in terms of the scenario's whole record."""

    text: str
    evaluate: Callable[[Fields], Any]


def field_variants(
    twin: ReferenceTwin, row: Any, record: Fields, surrounding: list[Fields]
) -> Iterator[Variant]:
    """Yield ways in which the function's `record` could come of the scenario's `row`.

    `surrounding` are the function's records around it.
    """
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
        yield Variant(twin, "recording", f"but that {text}", view=view)

    # Jobs that are served in another order also differ in two fields, but each is there only once.
    pairs = [pair for pair in combinations(wrong, 2) if has_repeats(surrounding, pair)]
    time_field = standard_names.get("time", twin.model.records.instant)
    for ignored in [*combinations(wrong, 1), *pairs]:
        # The rest must pin the run down, or their agreeing would say little.
        rest = {standard_names[name] for name in expected if name not in ignored}
        if time_field in rest and len(rest) > 1:
            text = (
                f"but for {' and '.join(ignored)}. Since every other field agrees, look at how "
                "that is worked out or when it is read, and at whether a variable is shared "
                "between processes"
            )
            yield Variant(twin, "recording", text, view=partial(fields_without, twin, ignored))


def has_repeats(records: list[Fields], fields: tuple[str, ...]) -> bool:
    """Say whether any two records are equal in these fields."""
    values = [tuple(map(record.get, fields)) for record in records]
    distinct = set(map(repr, values))
    return len(distinct) < len(records)


def fields_without(twin: ReferenceTwin, ignored: tuple[str, ...], row: Any) -> Fields:
    fields = twin.fields(row)
    return {name: fields[name] for name in fields if name not in ignored}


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
