"""Searching for a variant of the scenario that does just what a user's function does."""

import time
from collections.abc import Iterable, Iterator

from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import Durations, Mismatch, Sample
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.variants.fields import field_variants
from crosscheck.checks.comparison.variants.inputs import input_variants
from crosscheck.checks.comparison.variants.scenarios import scenario_variants
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.checks.comparison.violations.queues import first_violation

SECONDS = 3.0  # of processor time for one family of variants, which only a large model uses up


def matching_variant(mismatch: Mismatch) -> Iterator[Cause]:
    function, scenario = mismatch.first, mismatch.second
    twin = scenario.twin
    if not isinstance(twin, ReferenceTwin) or mismatch.kind == "draws":
        return
    sample = function.sample
    if not sample:
        return
    records_agree = mismatch.kind == "statistics"
    used_streams = {name for name, count in sample.draws.items() if count}
    families = [scenario_variants(twin, used_streams)]
    if not records_agree:
        families.append(input_variants(twin, differing_durations(mismatch)))
    if function.record and scenario.record:
        families.append(field_variants(twin, scenario.row, function.record, function.records))
    for family in families:
        if match := first_match(family, sample, with_statistics=records_agree):
            variant, agreement = match
            text = f"over {sample.extent}, {function.name} is {agreement} to this scenario"
            yield Cause(variant.kind, f"{text} {variant.text}.")
            return


def first_match(
    variants: Iterable[Variant], sample: Sample, with_statistics: bool = False
) -> tuple[Variant, str] | None:
    """Return the first variant that agrees with the sample, and how closely it does."""
    deadline = time.process_time() + SECONDS
    for variant in variants:
        if agreement := variant.agreement_with(sample, with_statistics):
            return variant, agreement
        if time.process_time() > deadline:
            break
    return None


def differing_durations(mismatch: Mismatch) -> Durations | None:
    if violation := first_violation(mismatch):
        return violation.durations
    for actual, expected in mismatch.values.values():
        if type(actual) is type(expected) is float:
            return Durations(actual, expected)
    return None
