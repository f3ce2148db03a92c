"""The traffic equations: how often each class visits each station.

A *visit* is a pair of indices, (station, class). A job keeps its class wherever it goes.
"""

from collections.abc import Callable, Iterable

import numpy as np

from crosscheck.errors import NoFormula
from crosscheck.models.queueing.layout import Layout, Station, Visit

Rates = dict[Visit, float]
Moves = list[tuple[Visit, float]]  # the visits that can come next, with their probabilities
Routing = Callable[[Visit], Moves]

# Up to so many equations, SciPy's sparse solver takes longer to load than NumPy takes to solve.
MOST_DENSE_EQUATIONS = 500
# A visit this much rarer than the arrivals counts as none, so that products do not underflow.
NEGLIGIBLE_RATE = 1e-100


def describe_station(station: Station) -> str:
    """Return the words by which a message refers to a station."""
    return f"station {station.name!r}" if station.prefix else "the queue"


def leaves(layout: Layout, visit: Visit) -> bool:
    """Say whether a job can leave the system straight after this visit."""
    route = layout.treatment(visit).route
    return route is None or route.leaving > 0


def refuse_trapped(layout: Layout) -> None:
    if layout.never_reaching(lambda visit: leaves(layout, visit)):
        raise NoFormula("some jobs can never complete and leave, while others come")


def routing(layout: Layout) -> Routing:
    """Return a function that says where a job goes after a visit, and how likely each move is.

    A choice of the shortest queue has no fixed probabilities, so it gives no moves.
    """

    def moves_after(visit: Visit) -> Moves:
        route = layout.treatment(visit).route
        if route is None or route.uniforms is None:
            return []
        _, job_class = visit
        return [
            ((station, job_class), probability)
            for station, probability in zip(route.stations, route.probabilities, strict=True)
            if probability > 0
        ]

    return moves_after


def reached(starts: Iterable[Visit], moves_after: Routing) -> list[Visit]:
    """Return the `starts` and every visit that can follow them, in breadth-first order."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for visit in found:
        for later, _ in moves_after(visit):
            if later not in seen:
                seen.add(later)
                found.append(later)
    return found


def visit_rates(entering: Rates, moves_after: Routing) -> Rates:
    """Solve the traffic equations λ = a + Pᵀλ for the rate λ of every visit that can be made.

    Here a is the rate of `entering` from outside and P holds the routing probabilities. Every job
    must leave in the end. For example, 1 arrival a minute with feedback 0.2 makes 1.25 visits.
    """
    visits = reached(entering, moves_after)
    index_of = {visit: index for index, visit in enumerate(visits)}
    targets, origins, probabilities = [], [], []
    for visit in visits:
        for later, probability in moves_after(visit):
            targets.append(index_of[later])
            origins.append(index_of[visit])
            probabilities.append(probability)
    if not probabilities:
        return dict(entering)

    size = len(visits)
    from_outside = np.array([entering.get(visit, 0.0) for visit in visits])
    if size <= MOST_DENSE_EQUATIONS:
        balance = np.eye(size)
        np.subtract.at(balance, (targets, origins), probabilities)
        rates = np.linalg.solve(balance, from_outside)
    else:
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import spsolve

        transitions = csc_array((probabilities, (targets, origins)), shape=(size, size))
        rates = spsolve(eye_array(size, format="csc") - transitions, from_outside)
    least = NEGLIGIBLE_RATE * from_outside.max()
    solved = zip(visits, rates.tolist(), strict=True)
    return {visit: rate for visit, rate in solved if rate > least}
