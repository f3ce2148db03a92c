"""Guesses the columns of a report by interval, whose count the user has named."""

import re

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs import headers
from crosscheck.logs.counts import find_interval_columns
from crosscheck.logs.guessing.draft import Draft
from crosscheck.logs.guessing.formats import guess_date_format, guess_units
from crosscheck.logs.intervals import END_NAME

# The whole of a job's handling goes before a part of it.
HANDLE_NAME = re.compile(r"aht|(avg|average|mean|total)?(handle|handling|service)(time|duration)?")
PART_NAME = re.compile(r"att|(avg|average|mean|total)?(call)?(talk(time)?|duration)")
OTHER_PART_NAME = re.compile(r".*(hold|wrap|acw|aftercall).*")


def guess_report(draft: Draft) -> None:
    regular = draft.unassigned(find_interval_columns(draft.sample, draft.keys))
    ends = headers.find_by_pattern(draft.header, END_NAME)
    starts = [index for index in regular if index not in ends]
    draft.choose("arrival", starts[:1] or regular or draft.candidates.get("arrival", []))
    if "arrival" not in draft.roles:
        raise InputError(
            f"none of {draft.list_columns(draft.sample)} is known as the start of the interval; "
            'name it with columns = { arrival = "NAME" }'
        )
    if not draft.keys.date_format:
        guess_date_format(draft)

    whole = headers.find_by_pattern(draft.header, HANDLE_NAME)
    parts = headers.find_by_pattern(draft.header, PART_NAME)
    draft.choose("service", whole or parts or draft.candidates.get("service", []))
    others = headers.find_by_pattern(draft.header, OTHER_PART_NAME)
    took_a_part = draft.roles.get("service") in parts
    if others and took_a_part and "service" not in draft.named:
        draft.remarks.append(
            f"the service time leaves out {draft.list_columns(others)}; "
            "list all its parts in columns = { service = [...] }"
        )
    # The intervals start on whole minutes, which is all that the choice of a unit asks of them.
    guess_units(draft, {draft.roles["arrival"]: np.zeros(1)})
