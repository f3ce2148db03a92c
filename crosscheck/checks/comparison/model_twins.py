"""The two twins of a built-in model, as sides of a comparison."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

from crosscheck.checks.comparison.twin import Emit, Fields, Twin
from crosscheck.models.base.model import Metrics, Model, Row, advance_to
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.streams import Streams


class ModelTwin(Twin):
    def __init__(self, name: str, model: Model[Any], replication: int) -> None:
        self.name = name
        self.model = model
        self.replication = replication
        self.inputs = model.inputs()
        self.instant = itemgetter(model.records.fields.index(model.records.instant))

    def streams(self, on_refill: Callable[[], None] | None = None) -> Streams:
        return self.model.streams(self.replication, on_refill)

    def fields(self, row: Row) -> Fields:
        return dict(zip(self.model.records.fields, self.model.records.with_names(row), strict=True))

    def instants(self, rows: list[Row]) -> list[Any]:
        return list(map(self.instant, rows))


class ProcessTwin(ModelTwin):
    has_all_statistics = True

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        return self.model.metrics(self.model.process_twin(streams, emit))


class EventTwin(ModelTwin):
    def __init__(
        self, name: str, model: Model[Any], replication: int, event_list: EventListLike
    ) -> None:
        super().__init__(name, model, replication)
        self.new_list = event_list_maker(event_list)

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        run = self.model.event_twin(streams, emit, self.new_list())
        advance_to(run)
        return self.model.metrics(run.totals())
