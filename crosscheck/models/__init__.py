"""The models, by the name that a scenario's `model` key gives."""

from collections.abc import Mapping
from typing import Any, TypeVar

from crosscheck.metrics.table import find_metric
from crosscheck.models.activities.model import Activities
from crosscheck.models.base.model import Model
from crosscheck.models.inventory.model import Inventory
from crosscheck.models.pathways.model import Pathways
from crosscheck.models.queueing.model import Network, Queue
from crosscheck.models.timeshare.model import Timeshare

__all__ = ["MODELS", "PARTS", "Model", "by_part"]

T = TypeVar("T")

MODELS: dict[str, type[Model[Any]]] = {
    "queue": Queue,
    "network": Network,
    "pathways": Pathways,
    "inventory": Inventory,
    "timeshare": Timeshare,
    "activities": Activities,
}


PARTS = {kind: part for model in MODELS.values() for kind, part in model.parts.items()}


def by_part(metrics: Mapping[str, T], kind: str) -> dict[str, dict[str, T]]:
    """Return the metrics `KIND.NAME.COLUMN` by name and column, less those of a part's parts."""
    found: dict[str, dict[str, T]] = {}
    for metric, value in metrics.items():
        if metric.startswith(f"{kind}.") and (entry := find_metric(metric)):
            column = entry.name
            name = metric.removeprefix(f"{kind}.").removesuffix(f".{column}")
            if column in PARTS[kind].columns and not any(f".{other}." in name for other in PARTS):
                found.setdefault(name, {})[column] = value
    return found
