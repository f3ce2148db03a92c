"""Findings about random numbers: the same ones twice, and other ones after the same seed."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from crosscheck.checks.audit.differences import find_divergence, first_changed_line
from crosscheck.checks.audit.result import Finding, finding_at
from crosscheck.formatting import number
from crosscheck.scripts.observations import Call, History, Observation


def find_same_numbers(histories: list[History]) -> list[Finding]:
    return [*find_duplicate_seeds(histories), *find_identical_replications(histories)]


def find_duplicate_seeds(histories: list[History]) -> Iterator[Finding]:
    """Find RNGs that give the same numbers within one environment."""
    for history in histories:
        for first, second, copies in history.duplicate_rngs:
            if first.location is None or second.location is None:
                continue  # A shared RNG that nobody seeded is like no other.
            if first.location == second.location:
                cause = f"is started here from the same seed {copies:,} times or more"
            else:
                where = first.location.seen_from(second.location)
                cause = f"has the same seed as {first.name} at {where}"
            evidence = (
                f"{second.name} {cause}, so one run gets the same numbers for things that should "
                "be independent. Seed each generator once, with a seed of its own."
            )
            yield finding_at(second.location, "same numbers", evidence)


def find_identical_replications(histories: list[History]) -> Iterator[Finding]:
    """Find loops in which every run copies another. Scenarios may share numbers on purpose."""
    loops: defaultdict[tuple[Call, ...], list[History]] = defaultdict(list)
    for history in histories:
        if history.rngs and history.call_stack:
            loops[history.call_stack].append(history)
    for call_stack, runs in loops.items():
        counts = Counter(fingerprint(history) for history in runs)
        duplicated = sum(count for count in counts.values() if count > 1)
        # Workers that share a state part ways as soon as one gets more tasks than another, so
        # among workers it is enough that half of the runs are duplicated.
        enough = len(runs) / 2 if runs[0].in_worker else len(runs)
        if duplicated < enough:
            continue
        seeded_at = [rng.location for rng in runs[0].rngs if rng.seeded and rng.location]
        location = seeded_at[0] if seeded_at else call_stack[0].location
        noun = "history" if len(counts) == 1 else "histories"
        evidence = (
            f"{len(runs):,} replications have only {len(counts):,} different {noun} among them, "
            "event for event, so their spread says nothing. Seed once before them all, or give "
            "each its own seed."
        )
        yield finding_at(location, "same numbers", evidence)


def fingerprint(history: History) -> tuple[object, ...]:
    """Return a value that is equal for runs with the same events and the same scenario."""
    capacities = [usage.capacity for usage in history.usages]
    return history.digest, history.arguments, *capacities


def check_repeatability(first: Observation, second: Observation) -> Finding | None:
    """Find that a script which sets a seed went otherwise in a second run, with other entropy."""
    if first.asked_for_fresh_seed or not second.seedings:
        return None
    unseeded = [rng for history in first.histories for rng in history.rngs if not rng.seeded]
    if is_seed_left_to_chance(first, second, uses_unseeded_rng=bool(unseeded)):
        return None

    seed_location = location = first.seedings[0].location
    if sorted_digests(first) != sorted_digests(second):
        outcome = "otherwise"
        if divergence := find_divergence(first.histories, second.histories):
            outcome += f" from time {number(divergence.time)}"
            location = divergence.location
    elif unseeded and (lines := first_changed_line(first.printed, second.printed)):
        before, after = lines
        outcome = f"to another result: {before!r}, then {after!r}"
    else:
        return None

    if unseeded:
        location = unseeded[0].location or location
        advice = f"It draws from {unseeded[0].name}, which has no seed."
    else:
        advice = "Look for a set of strings or objects that is iterated, hash(), the clock or uuid."
    where = seed_location.seen_from(location)
    evidence = f"a seed is set at {where}, yet a second run went {outcome}. {advice}"
    return finding_at(location, "not repeatable", evidence)


def is_seed_left_to_chance(
    first: Observation, second: Observation, uses_unseeded_rng: bool
) -> bool:
    """Say whether the script takes its seed from chance or the clock, and so promises nothing."""
    pairs = zip(first.seedings, second.seedings, strict=False)
    changed = [before for before, after in pairs if before != after]
    if not changed:
        return False
    if any("hash(" in seeding.location.code for seeding in changed):
        return False  # That looks like a fixed seed, but Python's hashes differ between runs.
    # If only a later seed has changed, an unseeded RNG may be the reason.
    return changed[0] == first.seedings[0] or not uses_unseeded_rng


def sorted_digests(observation: Observation) -> list[int]:
    return sorted(history.digest for history in observation.histories)
