"""Searching for the variants of one twin that do just what the other twin does."""

from collections.abc import Iterator
from itertools import islice

from crosscheck.checks.comparison.divergence import Finding
from crosscheck.checks.comparison.evidence import Mismatch, Observer, Sample
from crosscheck.checks.comparison.observations import differing_durations
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import record_bytes
from crosscheck.checks.comparison.variants.fields import field_variants
from crosscheck.checks.comparison.variants.inputs import input_variants, waiting_source
from crosscheck.checks.comparison.variants.inventory import inventory_variants
from crosscheck.checks.comparison.variants.scenarios import scenario_variants
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.formatting import some

# The effort for one family of variants. These are counts, so that all machines find the same.
MOST_TRIALS = 1500
MOST_COMPARED = 500_000  # records, over all the trials
FEWEST_RECORDS = 20  # different ones, over all seeds. With fewer, a variant may fit by chance.
MOST_FITTING = 3  # If more variants fit, the records do not say what is wrong.


def matching_variants(mismatch: Mismatch) -> Iterator[Finding]:
    """Find the changes to a scenario that make it do what the function does."""
    function, scenario = mismatch.first, mismatch.second
    twin = scenario.twin
    if not isinstance(twin, ReferenceTwin) or mismatch.kind == "draws" or not function.sample:
        return
    records_agree = mismatch.kind == "statistics"
    durations = differing_durations(mismatch)
    families = [scenario_variants(twin, durations)]
    if not records_agree:
        families += [inventory_variants(twin), waiting_source(twin)]
        families.append(input_variants(twin, durations))
    if function.record and scenario.record:
        families.append(field_variants(twin, scenario.row, function.record))
    fitting = find_fitting(families, function, function.sample, records_agree)
    if fitting:
        yield report(fitting, function, function.sample)


def find_fitting(
    families: list[Iterator[Variant]], side: Observer, sample: Sample, with_statistics: bool
) -> list[tuple[Variant, str]]:
    """Return the variants that agree with `side` on every seed, each with how closely."""
    fitting: dict[str, tuple[Variant, str]] = {}  # the simplest for each subject
    for family in families:
        compared = 0
        for variant in islice(family, MOST_TRIALS):
            if variant.subject in fitting:
                continue
            agreement, records = variant.trial(sample, with_statistics)
            if agreement and all(
                variant.trial(again, with_statistics).agreement for again in side.other_seeds
            ):
                fitting[variant.subject] = variant, agreement
            compared += records
            if compared > MOST_COMPARED:
                break
    return list(fitting.values())


def report(fitting: list[tuple[Variant, str]], side: Observer, sample: Sample) -> Finding:
    (simplest, agreement), *others = fitting
    text = f"over {sample.extent}, {side.name} is {agreement} to this scenario {simplest.text}."
    if others:
        alternatives = some((variant.text for variant, _ in others), MOST_FITTING, "; or ")
        text += f" The records cannot tell this from the scenario {alternatives}."
    runs = [sample, *side.other_seeds]
    records = {record_bytes(record) for run in runs for record in run.records[:FEWEST_RECORDS]}
    if len(records) < FEWEST_RECORDS:
        return f"{text} So few records may fit by chance."
    return sample.finding(simplest.kind, text) if len(fitting) <= MOST_FITTING else text
