"""Whether steps serve a log's jobs as one FIFO server does."""

from collections.abc import Iterable

from crosscheck.language.program import Pathway, Program
from crosscheck.language.tree import find
from crosscheck.logs.completions import not_one_fifo_server
from events.pathways.nodes import Delay, Hold, Local, Node, Seize


def reads_service(roots: Iterable[Node]) -> bool:
    return any(local.symbol.name == "service" for local in find(Local, roots))


def require_one_fifo_server(program: Program, pathways: list[Pathway]) -> None:
    """Refuse steps that spend `service` without holding one unit that is granted in turn."""
    steps = [step for pathway in pathways for step in pathway.steps]
    if not reads_service(steps):
        return
    requests = find(Seize, steps)
    if reads_service(find(Delay, steps)):  # Otherwise it is spent under another name, anywhere.
        elsewhere = {hold.request for hold in find(Hold, steps) if not reads_service(hold.body)}
        requests = [request for request in requests if request not in elsewhere]
    out_of_turn = {
        request.resource for request in program.find(Seize) if request.priority or request.preempt
    }

    reason = "the steps hold no resource during the service"
    for request in requests:
        name = request.resource.name
        units = program.declarations.resources[name]
        if units != 1:
            reason = f"{name} has {units:,} units"
        elif request.resource in out_of_turn:
            reason = f"{name} is granted by priority"
        else:
            return
    raise not_one_fifo_server(reason)
