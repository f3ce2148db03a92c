"""Twins that do just what the scenario does, and record it wrongly."""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice, permutations, product
from typing import Any

from crosscheck.checks.comparison.nearby.trying import Variant, close
from crosscheck.checks.comparison.stand_in import StandIn
from crosscheck.checks.comparison.twin import Fields

Reading = tuple[str, Callable[[Fields], Any]]  # a field in terms of the scenario's whole record

MOST = 30  # combinations of readings


def field_variants(
    twin: StandIn, record: Fields, row: Any, near: list[Fields]
) -> Iterator[Variant]:
    """Yield ways in which the function's `record` could come of the scenario's `row`.

    `near` are the function's records around it.
    """
    right, whole, meanings = twin.fields(row), twin.whole(row), twin.candidate.meanings
    wrong = [name for name in record if name in right and record[name] != right[name]]
    if not wrong:
        return
    options = [list(readings(meanings[name], record[name], whole)) for name in wrong]
    for chosen in islice(product(*options), MOST):
        pairs = dict(zip(wrong, chosen, strict=True))
        text = " and ".join(f"{name} holds {words}" for name, (words, _) in pairs.items())
        yield Variant("recording", f"but that {text}", twin, view=viewing(twin, pairs))
    # Jobs that are served in another order also differ in two fields, but each is there only once.
    repeated = (
        (a, b)
        for a, b in combinations(wrong, 2)
        if len({repr((each.get(a), each.get(b))) for each in near}) < len(near)
    )
    for names in chain(combinations(wrong, 1), repeated):
        name = " and ".join(names)
        # The rest must pin the run down, or their agreeing would say little.
        rest = {meanings[other] for other in right if other not in names}
        if meanings.get("time", twin.model.records.instant) in rest and len(rest) > 1:
            text = (
                f"but for {name}. Since every other field agrees, look at how that is worked out "
                "or when it is read, and at whether a variable is shared between processes"
            )
            yield Variant("recording", text, twin, view=without(twin, names))


def without(twin: StandIn, fields: tuple[str, ...]) -> Callable[[Any], Fields]:
    return lambda row: {name: each for name, each in twin.fields(row).items() if name not in fields}


def viewing(twin: StandIn, pairs: dict[str, Reading]) -> Callable[[Any], Fields]:
    def view(row: Any) -> Fields:
        fields, whole = twin.fields(row), twin.whole(row)
        for name in fields.keys() & pairs.keys():
            try:
                fields[name] = pairs[name][1](whole)
            except TypeError:  # A field that it needs is empty in this record.
                del fields[name]
        return fields

    return view


def readings(field: str, value: Any, whole: Fields) -> Iterator[Reading]:
    """Yield simple functions of the scenario's record that give this `value`."""
    numbers = [name for name, each in whole.items() if type(each) in (int, float)]
    if type(value) not in (int, float):
        return
    found = [copied(name) for name in numbers]
    if field in numbers:
        found += [rounded(field, digits) for digits in range(7)]
        found.append(shifted(field, value - whole[field]))
    found += [difference(*pair) for pair in permutations(numbers, 2) if "job" not in pair]
    yield from (reading for reading in found if close(reading[1](whole), value))


def copied(name: str) -> Reading:
    return f"the {name}", lambda whole: whole[name]


def rounded(name: str, digits: int) -> Reading:
    return f"its value rounded to {digits} decimals", lambda whole: round(whole[name], digits)


def shifted(name: str, shift: float) -> Reading:
    return f"its value {'+-'[shift < 0]} {abs(shift):.6g}", lambda whole: whole[name] + shift


def difference(later: str, earlier: str) -> Reading:
    return f"{later} - {earlier}", lambda whole: whole[later] - whole[earlier]
