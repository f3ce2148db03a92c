"""Variants whose scenario differs from the given one by an ordinary mistake."""

import copy
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, combinations, islice, pairwise
from typing import Any, Literal, NamedTuple, get_args, get_origin

from crosscheck.arguments import is_number
from crosscheck.checks.comparison.observations import Durations
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.variants.inputs import complement, probability_streams
from crosscheck.checks.comparison.variants.steps import mistaken_steps
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.errors import InputError
from crosscheck.formatting import some
from crosscheck.models.base.keys import Keys, Scenario
from crosscheck.scenarios.loading import load_model

KeyPath = tuple[str, ...]  # such as ("stations", "lathe", "servers")
Alternatives = Iterator[tuple[Any, str]]  # other values for a key, each with a hint

# These change no record, and are not what the function was meant to copy.
UNEDITED = {
    *Scenario.model_fields,
    "job_limit",
    "trace",
    "columns",
    "time_unit",
    "date_order",
    "decimal",
}
COUNT_KEYS = ("servers", "units")
PROBABILITY_KEYS = ("feedback", "routing", "balking")
MOST_UNCOMPARED = 50_000  # rows on end, after which changed steps are taken to be in a loop
MOST_LOADED = 1_000_000  # characters, over all the edited scenarios, since large ones load slowly
PLENTY = 10_000  # units
IGNORED = "as if that key were ignored or had no effect"
NOBODY_WAITS = "so nobody waits for it: it is not held while it is used, or not waited for"
TIE = "so a tie is broken differently"
SUBJECTS = {"priority": "discipline", "stop_at": "close_at"}  # keys that govern one thing
HINTS = {
    ("discipline", "lifo"): "so the last to come is served first",
    ("discipline", "fifo"): "so nobody goes ahead of anyone",
    ("preemption", "restart"): "so a preempted job starts its work all over again",
    ("ties", "arrivals_first"): f"{TIE}: an arrival goes before a departure",
    ("ties", "departures_first"): f"{TIE}: a departure goes first",
}


class Edit(NamedTuple):
    changes: dict[KeyPath, Any]  # new values, of which None removes a key
    hint: str = ""  # what mistake that amounts to
    subject: str = ""  # as in `Variant`, if it is not the key that is changed first


class Table(NamedTuple):
    """A table of a scenario, such as one station's, as it was checked and as it was written."""

    path: KeyPath
    checked: Keys
    written: dict[str, Any]


def scenario_variants(twin: ReferenceTwin, durations: list[Durations]) -> Iterator[Variant]:
    """Yield each edited scenario that is valid. `durations` are the first that differ."""
    scenario = twin.model.scenario
    written = repr(scenario._keys)
    tried = {written}
    of_keys = with_joint_edits(key_edits(scenario))
    edits = chain(of_keys, pathway_edits(scenario, durations))
    for edit in islice(edits, MOST_LOADED // len(written)):
        source = scenario.model_copy()
        source._keys = copy.deepcopy(scenario._keys)
        settings = apply_edit(edit, source._keys)
        if repr(source._keys) in tried:
            continue
        tried.add(repr(source._keys))
        try:
            edited = ReferenceTwin(load_model(source).in_floats(), twin.candidate)
        except InputError:
            continue
        edited.most_uncompared = MOST_UNCOMPARED
        yield from describe_edit(edit, edited, settings)


def apply_edit(edit: Edit, keys: dict[str, Any]) -> list[str]:
    """Change `keys` in place, and return what really changed, such as "with servers = 3"."""
    settings = []
    for path, value in edit.changes.items():
        *parents, key = path
        table = keys
        for parent in parents:
            table = table[parent]
        if table.get(key) != value:
            name = ".".join(path)
            text = f"without {name}" if value is None else f"with {name} = {as_toml(value)}"
            settings.append(text)
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
    return settings


def describe_edit(edit: Edit, edited: ReferenceTwin, settings: list[str]) -> Iterator[Variant]:
    """Yield the variant that an edit makes, and for a complemented probability its mirror image."""
    *parents, key = next(iter(edit.changes))
    hint, subject = edit.hint, edit.subject or SUBJECTS.get(key, key)
    if key == "steps" and hint != IGNORED:
        yield Variant(edited, "scenario", f"with {hint}", subject=edit.subject)
        return
    kind = "tie" if ("ties",) in edit.changes else "scenario"
    text = some(settings, 4, " and ")
    yield Variant(edited, kind, f"{text}, {hint}" if hint else text, subject=subject)
    if key in PROBABILITY_KEYS and "complemented" in hint:
        owners = parents[1::2]  # the names of the station and the class
        for name in probability_streams(edited):
            if all(owner in name for owner in owners):
                how = f"{text} and 1 - u for each u of {name!r}, so a probability is complemented"
                yield Variant(edited, kind, how, {name: complement(name)}, subject=subject)


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        items = [f"{key} = {as_toml(item)}" for key, item in value.items()]
        return "{" + ", ".join(items) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if is_number(value):
        return f"{value:.12g}"
    return json.dumps(value, default=str, ensure_ascii=False)


def with_joint_edits(edits: Iterator[Edit]) -> Iterator[Edit]:
    """Yield each edit, and then like ones together, as code that stations share would make them."""
    joint: defaultdict[tuple[str, str, int], dict[KeyPath, Any]] = defaultdict(dict)
    counts: Counter[tuple[KeyPath, str]] = Counter()
    for edit in edits:
        yield edit
        if len(edit.changes) == 1:
            (path,) = edit.changes
            counts[path, edit.hint] += 1
            key, ordinal = path[-1], counts[path, edit.hint]
            joint[key, edit.hint, ordinal] |= edit.changes
    for (_, hint, _), changes in joint.items():
        if len(changes) > 1:
            yield Edit(changes, hint)


def key_edits(scenario: Scenario) -> Iterator[Edit]:
    """Yield changes to a scenario's keys, the simplest first."""
    tables = list(with_subtables(Table((), scenario, scenario._keys)))
    settings = {table.path: settings_of(table) for table in tables}
    for path, _, written in tables:
        if written.get("discipline") == "priority":
            fifo = {(*path, "discipline"): "fifo", (*path, "preemption"): None}
            yield Edit(fifo, "so the priorities are ignored")
    negated = {
        (*path, "priority"): 0 - values["priority"]  # Plain negation would give -0.0.
        for path, values in settings.items()
        if is_number(values.get("priority"))
    }
    yield Edit(negated, "so the priorities are reversed: the lowest number should go first")
    for table in tables:
        yield from removals_and_choices(table)
    for one, other in ("close_at", "stop_at"), ("stop_at", "close_at"):
        if one in scenario._keys:
            hint = "where only close_at lets those inside finish, which env.run(until=...) does not"
            yield Edit({(one,): None, (other,): scenario._keys[one]}, hint)
    for path, values in settings.items():
        servers = values["servers"] if is_number(values.get("servers")) else 1
        for key, value in values.items():
            for mistaken, hint in other_values(key, value, servers):
                yield Edit({(*path, key): mistaken}, hint)
        if "capacity" in values and "servers" in values:
            yield Edit({(*path, "servers"): "inf", (*path, "capacity"): None}, NOBODY_WAITS)
    yield from mix_ups(settings)


def with_subtables(table: Table) -> Iterator[Table]:
    yield table
    for key, value in table.checked:
        if isinstance(value, dict) and key in table.written:
            written = table.written[key]
            for name, part in value.items():
                if isinstance(part, Keys) and name in written:
                    yield from with_subtables(Table((*table.path, key, name), part, written[name]))


def settings_of(table: Table) -> dict[str, Any]:
    """Return the keys that are written, and the numbers that hold by default."""
    settings = {key: value for key, value in table.checked if is_number(value) and value}
    settings |= table.written
    if "speeds" not in settings and "shifts" not in settings:
        for key in COUNT_KEYS:
            if key in type(table.checked).model_fields:
                settings.setdefault(key, 1)
    return {key: value for key, value in settings.items() if key not in UNEDITED}


def removals_and_choices(table: Table) -> Iterator[Edit]:
    """Yield edits that leave a key out, or give it another of its named choices."""
    for key, field in type(table.checked).model_fields.items():
        if key in UNEDITED:
            continue
        path = (*table.path, key)
        if key in COUNT_KEYS and is_number(table.written.get(key)):
            yield Edit({path: 1})
        elif key in table.written:
            yield Edit({path: None}, IGNORED)
        for choice in literals_in(field.annotation):
            if choice not in (getattr(table.checked, key), "class_sharing"):
                yield Edit({path: choice}, HINTS.get((key, choice), ""))


def literals_in(annotation: Any) -> Iterator[str]:
    for part in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield part
        else:
            yield from literals_in(part)


def mix_ups(settings: dict[KeyPath, dict[str, Any]]) -> Iterator[Edit]:
    """Yield edits that give a number of one table, such as a station's servers, to another."""
    for one, other in combinations(list(settings)[:20], 2):
        for key, value in settings[one].items():
            other_value = settings[other].get(key)
            both_numbers = is_number(value) and is_number(other_value)
            if both_numbers and value != other_value:
                yield Edit({(*one, key): other_value, (*other, key): value}, "so they are swapped")
                yield Edit({(*one, key): other_value}, f"which is that of {'.'.join(other)}")
                yield Edit({(*other, key): value}, f"which is that of {'.'.join(one)}")


def pathway_edits(scenario: Scenario, durations: list[Durations]) -> Iterator[Edit]:
    def candidates(value: float) -> Iterator[float]:
        yield from other_numbers(value)
        for actual, expected in durations[:1]:  # The number may be the delay that differs.
            yield round(value + actual - expected, 9)

    keys = scenario._keys
    for name, value in keys.get("variables", {}).items():
        if is_number(value):
            for other in candidates(value):
                yield Edit({("variables", name): other})
    names = [list(keys.get(table, ())) for table in ("resources", "stocks")]
    for name, pathway in getattr(scenario, "pathways", {}).items():
        for steps, line, text in mistaken_steps(pathway.steps, candidates, names):
            where = f"{name}'s line {line}"
            yield Edit({("pathways", name, "steps"): steps}, f"{where}, {text}", where)


def other_numbers(value: float) -> Iterator[float]:
    """Yield what may stand in place of a number whose meaning is not known."""
    if 0 < value < 1:
        yield from (probability for probability, _ in other_probabilities(value))
        return
    yield from (other for other, _ in other_values("", value, 1))
    for step in (5, -5, 10, -10, 15, -15):
        if value + step > 0:
            yield value + step


def other_values(key: str, value: Any, servers: float) -> Alternatives:
    """Yield values that a mistake could put in place of a key's."""
    if key == "capacity" and is_number(value):
        yield value + servers, "as if the capacity counted only those who wait"
        yield value - servers, "as if those in service were counted twice"
        yield servers, "so nobody may wait"
    if key in COUNT_KEYS:
        yield "inf" if key == "servers" else PLENTY, NOBODY_WAITS
    if key == "feedback":
        yield from other_probabilities(value)
    elif key == "routing":
        yield from other_routes(value)
    elif key == "balking":
        yield from other_balking(value, servers)
    elif isinstance(value, list):
        yield from other_lists(key, value)
    elif is_number(value):
        yield from other_quantities(key, value)


def other_quantities(key: str, value: float) -> Alternatives:
    for step in (1, -1, 2, -2, 3, -3, 4, -4):
        yield value + step, ""
    for other in (2 * value, value / 2, 1, 0):
        yield other, ""
    if key not in COUNT_KEYS:
        for factor in (60, 24, 10, 7):
            yield value * factor, ""
            yield value / factor, ""


def other_lists(key: str, entries: list[Any]) -> Alternatives:
    yield entries[::-1], "which is the reverse order"
    yield entries[1:] + entries[:1], "which begins with the second entry"
    for index, entry in enumerate(entries[:10]):
        yield entries[:index] + entries[index + 1 :], f"so {as_toml(entry)} is left out"
    yield entries[:1] * len(entries), "so only the first entry is used"
    if key == "speeds":
        yield [1 / speed for speed in entries], "so work is multiplied by the speed, not divided"
        yield [1] * len(entries), "so the speeds are ignored"


def other_balking(probabilities: list[float], servers: float) -> Alternatives:
    yield [1 - each for each in probabilities], "so the probabilities are complemented"
    in_service = int(min(servers, len(probabilities)))
    for shift in sorted({1, in_service}):
        shifted = probabilities[shift:] or probabilities[-1:]
        yield shifted, f"as if {shift} more were waiting than are"
    for first in (probabilities[0], 0):
        yield [first, *probabilities], "as if one fewer were waiting than are"


def other_probabilities(probability: float) -> Alternatives:
    yield round(1 - probability, 12), "so the probability is complemented"
    yield 1, "so the probability is ignored"
    if probability < 1:
        yield from ((probability * factor, "") for factor in (0.1, 0.01, 10))
        yield from ((step / 20, "") for step in range(1, 20))


def other_routes(routes: dict[str, float]) -> Alternatives:
    names, probabilities = list(routes), list(routes.values())
    if len(names) == 1:
        for probability, hint in other_probabilities(probabilities[0]):
            yield {names[0]: probability}, hint
        return
    increments = [max(later - earlier, 0) for earlier, later in pairwise([0, *probabilities])]
    not_added = {name: round(each, 12) for name, each in zip(names, increments, strict=True)}
    if all(increments):
        yield not_added, "as if the probabilities were not added up"
    yield dict(reversed(routes.items())), "so the choices are tried in the reverse order"
    for one, other in combinations(names[:5], 2):
        swap = {one: other, other: one}
        renamed = {swap.get(name, name): routes[name] for name in names}
        yield renamed, f"so {one} and {other} are swapped"
        yield routes | {one: routes[other], other: routes[one]}, "so probabilities are swapped"
    for name in names[:5]:
        yield {other: routes[other] for other in names if other != name}, f"so {name} is left out"
        yield {name: 1}, "so every job goes one way"
