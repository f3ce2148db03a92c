"""Guesses which column holds a job's outcome, and which outcomes mean that it gave up waiting."""

import re

from crosscheck.errors import InputError
from crosscheck.formatting import some
from crosscheck.logs.cells import find_blanks, find_values
from crosscheck.logs.column import Column, quoted
from crosscheck.logs.guessing.draft import Draft
from crosscheck.logs.headers import heading

# Parts of an outcome, or of the name of a column of yes and no.
GAVE_UP = re.compile(
    r"aband|hang|hung|missed|no.?answer|unanswered|not.?(answered|served|seen)|lost|left|lwbs|reneg"
    r"|dropped|gave.?up|walk.?(ed)?.?out"
)
SERVED = re.compile(
    r"answer|agent|served|complete|handled|done|seen|^ok$|success|resolved|closed|finished"
    r"|connected|treated|admitted|discharged|transferred"
)
NO_JOB = re.compile(r"test|phantom|voice.?mail|outbound|internal|spam|duplicate")

YES = {"1", "y", "yes", "true", "t"}
NO = {"0", "n", "no", "false", "f", ""}


def guess_outcomes(draft: Draft) -> None:
    is_ruled_out = draft.named.get("outcome") == ""
    if is_ruled_out or draft.keys.abandoned is not None:
        return
    draft.choose("outcome", _best_outcome_columns(draft))
    if "outcome" in draft.roles:
        _guess_from_outcomes(draft)
    else:
        _guess_from_missing_service(draft)


def _is_yes_or_no(column: Column) -> bool:
    values = {cell.lower() for cell in column.distinct()}
    return values <= YES | NO


def _best_outcome_columns(draft: Draft) -> list[int]:
    """Prefer a column of yes and no with a name such as "Abandoned", which leaves no doubt."""
    indices = draft.unassigned(draft.usual_columns("outcome"))
    flags = [index for index in indices if _is_yes_or_no(draft.sample[index])]
    for index in flags:
        if GAVE_UP.search(heading(draft.header[index]).key):
            return [index]
    return flags[:1] if flags == indices else indices


def _guess_from_outcomes(draft: Draft) -> None:
    column, unserved_outcomes = _read_outcomes(draft)
    outcomes = column.distinct()
    name = heading(column.name).key
    is_flag = _is_yes_or_no(column)
    unclear = []
    if is_flag and GAVE_UP.search(name):
        abandoned = [outcome for outcome in outcomes if outcome.lower() in YES]
    elif is_flag and SERVED.search(name):
        abandoned = [outcome for outcome in outcomes if outcome.lower() in NO]
    else:
        abandoned = [outcome for outcome in outcomes if GAVE_UP.search(outcome.lower())]
        unclear = [outcome for outcome in outcomes if _is_unclear(outcome, unserved_outcomes)]
    if abandoned or unclear:
        draft.guessed["abandoned"] = abandoned
    if unclear:
        raise InputError(
            f"{column} holds {some(map(quoted, unclear), 8)}, which could mean served, "
            "abandoned or no job at all; list those that gave up waiting in abandoned, "
            f'and leave out the others with skip = [{{ outcome = "{unclear[0]}" }}]'
        )


def _read_outcomes(draft: Draft) -> tuple[Column, set[str]]:
    """Return the outcomes that `skip` leaves, and those of which some row shows no service."""
    roles = draft.roles
    outcome_index = roles["outcome"]
    service_role = "service" if "service" in roles else "start"
    if service_role not in roles or draft.is_arrival(service_role):
        column = draft.table.read_column(outcome_index)
        unserved_outcomes = set(column.cells)
    else:
        service_index = roles[service_role]
        columns = draft.table.read_columns({outcome_index, service_index})
        column, service = columns[outcome_index], columns[service_index]
        is_unserved = find_blanks(service, midnight_too=True) | find_values(service, [0])
        unserved_outcomes = set(column.cells[is_unserved])

    # A rule of several parts leaves some rows with the outcome, so only the simple ones count.
    for rule in draft.keys.skip or []:
        if len(rule) == 1:
            ((name, values),) = rule.items()
            if draft.table.find_column(name, roles, "skip") == outcome_index:
                column = column.select(~find_values(column, values))
    return column, unserved_outcomes


def _is_unclear(outcome: str, unserved_outcomes: set[str]) -> bool:
    """An unknown outcome, such as "Sale" or "Home", means served if all its rows show a service."""
    text = outcome.lower()
    if GAVE_UP.search(text) or SERVED.search(text):
        return False
    return outcome in unserved_outcomes or bool(NO_JOB.search(text))


def _guess_from_missing_service(draft: Draft) -> None:
    """In a log with no outcomes, take a job that has no start or service time to have given up."""
    role = "start" if "start" in draft.roles else "service"
    if role not in draft.roles or draft.is_arrival(role):
        return
    column = draft.table.read_column(draft.roles[role])
    blanks = column.select(find_blanks(column)).distinct()
    if blanks:
        draft.assign("outcome", column.index)
        draft.guessed["abandoned"] = blanks
        draft.remarks.append(f"jobs with nothing in {column} are taken to have abandoned")
