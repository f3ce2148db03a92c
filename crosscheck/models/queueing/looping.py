"""Refusing routes that jobs do leave, but only after more visits than anyone could wait for."""

import numpy as np

from crosscheck.models.base.length import gaps_in, refuse_endless
from crosscheck.models.queueing.ending import expected_jobs, mean_service, never_reaching
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.traffic import leaves, routing, visit_rates


def check_visits(layout: Layout, run: RunKeys) -> None:
    routes = [layout.treatment(visit).route for visit in layout.visits()]
    if not any(routes) or never_reaching(layout, lambda visit: leaves(layout, visit)):
        return
    entries = set(layout.entries())
    try:
        each = visit_rates(dict.fromkeys(entries, 1 / len(entries)), routing(layout))
    except np.linalg.LinAlgError:
        each = {}
    if not each:  # The way out is lost in rounding.
        each = {visit: 1e16 for visit in layout.visits() if layout.treatment(visit).route}
    work = sum(count * mean_service(layout, visit) for visit, count in each.items())
    jobs = expected_jobs(layout, run)
    if run.stop_at is not None:
        jobs = min(jobs, gaps_in(run.stop_at, work))
    if route := layout.treatment(max(each, key=each.__getitem__)).route:
        refuse_endless(route.key, jobs * sum(each.values()))
