"""What an optimisation found."""

from dataclasses import dataclass, field
from typing import Any

from crosscheck.models import Model
from crosscheck.models.base.keys import Scenario
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.optimization.requirements import Outcome


@dataclass(frozen=True)
class Alternative:
    """One key set a step cheaper, with the `outcome` of the requirement that then fared worst."""

    key: str
    value: Any
    outcome: Outcome
    cost: Estimate

    def to_dict(self) -> dict[str, Any]:
        step = {"key": self.key, "value": self.value, "cost": self.cost.mean}
        return step | self.outcome.to_dict()


@dataclass(frozen=True, repr=False)
class Choice:
    """The cheapest `settings` found. Unless it is `ok`, they are only those that came nearest.

    The `estimates` are from `replications` with a `seed` that the search never saw.
    """

    ok: bool
    name: str
    settings: dict[str, Any]
    minimize: str | None
    cost: Estimate
    requirements: list[Outcome]
    cheaper: list[Alternative]
    # What ruled out settings that meet the requirements as they are written, if anything did.
    decided_by: list[str]
    estimates: dict[str, Estimate]
    seed: int
    replications: int
    confidence: float
    checked: str
    tried: int  # how many points the search simulated
    searched: int  # how many replications it ran, of all those points together
    formula: str | None  # the formula that gave the search its start, if one did
    warnings: list[str]
    model: Model[Scenario] = field(compare=False)

    @property
    def scenario(self) -> Scenario:
        """The scenario with the settings in it, ready to run."""
        return self.model.scenario

    @property
    def metrics(self) -> dict[str, float | None]:
        return {name: found.mean for name, found in self.estimates.items()}

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "ok": self.ok,
            "scenario": self.name,
            "settings": self.settings,
            "minimize": self.minimize or "server_time",
            "cost": self.cost.mean,
            "requirements": [outcome.to_dict() for outcome in self.requirements],
            "cheaper": [other.to_dict() for other in self.cheaper],
            "decided_by": self.decided_by,
            "metrics": self.metrics,
            "estimates": {name: found.to_dict() for name, found in self.estimates.items()},
            "seed": self.seed,
            "replications": self.replications,
            "confidence": self.confidence,
            "identical": True,
            "checked": self.checked,
            "search": {
                "points": self.tried,
                "replications": self.searched,
                "formula": self.formula,
            },
            "warnings": self.warnings,
        }
