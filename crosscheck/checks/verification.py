"""Verifying a scenario: its twins against each other, its invariants, and theory."""

from dataclasses import asdict, dataclass, field
from typing import Any

from crosscheck.checks.against_theory import Agreement, check_theory
from crosscheck.checks.against_theory.long_runs import BRISK, BUDGETS
from crosscheck.checks.comparison.builtin import compare_model
from crosscheck.checks.comparison.divergence import Divergence
from crosscheck.checks.draws import check_draws
from crosscheck.models.base.invariants import Invariant
from crosscheck.models.base.model import Metrics, Model
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.records import recording
from crosscheck.runs.running import COMPILED, RecordsTo
from events.lists import LISTS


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
        return self.identical and all(check.holds for check in self.invariants) and not disagrees

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [f"{check}: {verdict} ({why})" for check, verdict, why in self._verdicts()]
        if self.divergence is not None:
            lines.append(str(self.divergence))
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _verdicts(self) -> list[tuple[str, str, str]]:
        """Return each check's name, its verdict, and the grounds."""
        if self.identical:
            lists = len(self.event_lists)
            grounds = f"{self.records:,} records, {sum(self.draws.values()):,} draws"
            grounds += f" and {len(self.metrics):,} statistics"
            twins = ("yes", grounds + (f", on each of {lists} event lists" if lists > 1 else ""))
        else:
            twins = ("NO", "the first difference follows")
        if broken := [f"{c.name}: {c.detail}" for c in self.invariants if not c.holds]:
            invariants = ("BROKEN", "; ".join(broken))
        elif self.invariants:
            held, idle = (
                "; ".join(check.name for check in self.invariants if check.exercised == wanted)
                for wanted in (True, False)
            )
            grounds = held + (f". Not exercised: {idle}" if idle else "")
            invariants = ("hold", grounds) if self.records else ("not exercised", "no records")
        else:
            invariants = ("not checked", "the run stopped at the difference")
        theory = ("not checked", "left out on request")
        if self.agreement is not None:
            theory = (self.agreement.verdict, self.agreement.reason)
        return [("Identical", *twins), ("Invariants", *invariants), ("Theory", *theory)]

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
    brisk: bool = False,
) -> Verification:
    lists: list[EventListLike] = list(LISTS) if event_list == "all" else [event_list]
    names = [event_list_maker(choice)().name for choice in lists]
    model.halt_if_runaway()
    checker = model.invariant_checker()
    with recording(model, records) as record:
        twins = compare_model(
            model, event_lists=lists, audit=checker.check, record=record, progress=progress
        )
    invariants = []
    if twins.identical:
        invariants = [*checker.verdicts(twins.metrics), check_draws(model, twins.draws)]
    agreement = None
    if theory:
        # Its runs are long, and every list gives the same ones, so they take the default list.
        agreement = check_theory(model, progress=progress, budgets=BRISK if brisk else BUDGETS)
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
