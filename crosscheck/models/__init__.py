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
    """Return the metrics `KIND.NAME.COLUMN` as a table, by name and then by column.

    For the kind "station", `station.lab.utilization` goes in row "lab". The metrics of a part's own
    parts, such as `station.lab.server.1.utilization`, are left out.
    """
    table: dict[str, dict[str, T]] = {}
    prefix = f"{kind}."
    for full_name, value in metrics.items():
        metric = find_metric(full_name) if full_name.startswith(prefix) else None
        if metric is None or metric.name not in PARTS[kind].columns:
            continue
        name = full_name.removeprefix(prefix).removesuffix(f".{metric.name}")
        if not any(f".{other_kind}." in name for other_kind in PARTS):
            table.setdefault(name, {})[metric.name] = value
    return table
