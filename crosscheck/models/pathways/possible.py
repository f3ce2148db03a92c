"""Which events the steps of pathways allow. Any branch of an `if` counts as one that is taken."""

from math import inf

from crosscheck.language.program import Pathway
from crosscheck.language.tree import contains
from crosscheck.models.base.possible import Event, Possible
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from events.pathways import nodes


def possible_events(layout: Layout, run: PathwaysScenario) -> Possible:
    scarce = _scarce_resources(layout, run)
    possible = {"": Event.NONE}
    for name in run.resources:
        possible[f"resource.{name}."] = Event.WAIT if name in scarce else Event.NONE
    for pathway in layout.program.pathways:
        possible[f"pathway.{pathway.name}."] = _events_of_pathway(pathway, scarce)
    for pathway in layout.entered_from_outside(run):
        if not run.pathways[pathway.name].background:
            possible[""] |= possible[f"pathway.{pathway.name}."]
    return possible


def _events_of_pathway(pathway: Pathway, scarce: set[str]) -> Event:
    events = Event.NONE
    tested = [attempt.request for attempt in pathway.find(nodes.Attempt)]
    for request in pathway.find(nodes.Seize):
        is_scarce = request.resource.name in scarce
        if is_scarce and not _has_no_patience(request):
            events |= Event.WAIT
        may_give_up = request.unless or (is_scarce and request.patience)
        if may_give_up and request not in tested:
            events |= Event.ABANDONMENT
    if pathway.find(nodes.Take):
        events |= Event.WAIT
    if pathway.find(nodes.Reject):
        events |= Event.REJECTION
    if pathway.find(nodes.Abandon):
        events |= Event.ABANDONMENT
    if pathway.find(nodes.WaitUntil):
        events |= Event.BLOCKING
    return events


def _has_no_patience(request: nodes.Seize) -> bool:
    return isinstance(request.patience, nodes.Number) and request.patience.value == 0


def _scarce_resources(layout: Layout, run: PathwaysScenario) -> set[str]:
    """Return the resources that are asked for, other than those with a unit for every job."""
    program = layout.program
    starts_jobs = any(
        contains((nodes.Start, nodes.Together), each.steps) for each in program.pathways
    )
    most_jobs = inf if layout.sources or starts_jobs else run.initial_jobs()
    scarce = set()
    for request in program.find(nodes.Seize):
        keys = run.resources[request.resource.name]
        if request.units or keys.shifts or most_jobs > keys.most:
            scarce.add(request.resource.name)
    return scarce
