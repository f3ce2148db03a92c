"""Verifying a scenario: its twins against each other, its invariants, and theory."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from crosscheck.checks.against_theory import Agreement, check_theory
from crosscheck.checks.against_theory.long_runs import BUDGETS, QUICK_BUDGETS
from crosscheck.checks.comparison.builtin import compare_model
from crosscheck.checks.comparison.divergence import Divergence
from crosscheck.checks.draws import check_draws
from crosscheck.models.base.invariants import Invariant
from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Metrics
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.running import COMPILED, RecordsTo, recording
from events.lists import LISTS


class CheckSummary(NamedTuple):
    """One line of a summary, such as ("Identical", "yes", "1,000 records, ...")."""

    check: str
    verdict: str
    grounds: str


@dataclass(frozen=True)
class Verification:
    """The three verdicts on a scenario. It is true if `ok`, and prints as a summary."""

    scenario: str
    compiled: bool
    seed: int
    generator: str
    event_lists: list[str]
    identical: bool
    divergence: Divergence | None
    records: int  # how many were compared
    draws: dict[str, int]
    invariants: list[Invariant]  # empty if the twins differ, since the run stops there
    agreement: Agreement | None  # None if theory was not asked for
    metrics: Metrics
    warnings: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether no check failed. Theory fails only when it disagrees."""
        disagrees = self.agreement is not None and self.agreement.verdict == "disagrees"
        invariants_hold = all(invariant.holds for invariant in self.invariants)
        return self.identical and invariants_hold and not disagrees

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [f"{check}: {verdict} ({why})" for check, verdict, why in self._verdicts()]
        if self.divergence is not None:
            lines.append(str(self.divergence))
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    def _verdicts(self) -> list[CheckSummary]:
        return [
            CheckSummary("Identical", *self._verdict_on_twins()),
            CheckSummary("Invariants", *self._verdict_on_invariants()),
            CheckSummary("Theory", *self._verdict_on_theory()),
        ]

    def _verdict_on_twins(self) -> tuple[str, str]:
        if not self.identical:
            return "NO", "the first difference follows"
        draws = sum(self.draws.values())
        grounds = f"{self.records:,} records, {draws:,} draws and {len(self.metrics):,} statistics"
        if len(self.event_lists) > 1:
            grounds += f", on each of {len(self.event_lists)} event lists"
        return "yes", grounds

    def _verdict_on_invariants(self) -> tuple[str, str]:
        if not self.invariants:
            return "not checked", "the run stopped at the difference"
        if broken := [f"{each.name}: {each.detail}" for each in self.invariants if not each.holds]:
            return "BROKEN", "; ".join(broken)
        if not self.records:
            return "not exercised", "no records"
        grounds = "; ".join(each.name for each in self.invariants if each.exercised)
        if unexercised := [each.name for each in self.invariants if not each.exercised]:
            grounds += f". Not exercised: {'; '.join(unexercised)}"
        return "hold", grounds

    def _verdict_on_theory(self) -> tuple[str, str]:
        if self.agreement is None:
            return "not checked", "left out on request"
        return self.agreement.verdict, self.agreement.reason

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            **{name: value for name, value in vars(self).items() if name != "agreement"},
            "divergence": None if self.divergence is None else self.divergence.to_dict(),
            "invariants": [asdict(check) for check in self.invariants],
            "theory": None if self.agreement is None else self.agreement.to_dict(),
        }


def verify_model(
    model: Model[Any],
    theory: bool,
    event_list: EventListLike,
    records: RecordsTo,
    progress: Progress | None,
    quick: bool = False,
) -> Verification:
    """Do the work of `verify`. With `quick`, the test against theory starts with shorter runs."""
    lists: list[EventListLike] = list(LISTS) if event_list == "all" else [event_list]
    names = [event_list_maker(choice)().name for choice in lists]
    model.halt_if_runaway()
    checker = model.invariant_checker()
    with recording(model, records) as record:
        twins = compare_model(
            model,
            event_lists=lists,
            check_invariants=checker.check,
            record=record,
            progress=progress,
        )
    invariants = []
    if twins.identical:
        invariants = [*checker.verdicts(twins.metrics), check_draws(model, twins.draws)]
    agreement = None
    if theory:
        # Its runs are long, and every list gives the same ones, so they take the default list.
        budgets = QUICK_BUDGETS if quick else BUDGETS
        agreement = check_theory(model, progress=progress, budgets=budgets)
    return Verification(
        scenario=model.scenario._name,
        compiled=COMPILED,
        seed=model.scenario.seed,
        generator=model.scenario.generator,
        event_lists=names,
        identical=twins.identical,
        divergence=twins.divergence,
        records=twins.records,
        draws=twins.draws,
        invariants=invariants,
        agreement=agreement,
        metrics=twins.metrics,
        warnings=model.warnings.messages(twins.metrics) if twins.identical else [],
    )
