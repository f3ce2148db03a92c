"""Causes that are confirmed by running a function again with a library behaving differently."""

from collections.abc import Iterator
from typing import Any

from crosscheck.checks.comparison.divergence import Cause, Finding
from crosscheck.checks.comparison.evidence import (
    MOST_RECORDS,
    Mismatch,
    take_sample,
    watching_generators,
)
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.user_twin import UserTwin
from crosscheck.checks.comparison.variants.variant import Variant


def own_generator(mismatch: Mismatch) -> Iterator[Cause]:
    """Find a twin that seeds a global generator, and does something else when it cannot."""
    from unittest.mock import patch

    for side in (mismatch.first, mismatch.second):
        if not side.generators:
            continue
        with watching_generators([]), patch("random.seed"), patch("numpy.random.seed"):
            depends_on_seed = not side.run_again()
        if depends_on_seed:
            yield Cause(
                "own generator",
                f"{side.name} uses a generator of its own, from {' and '.join(side.generators)}: "
                "with another seed there, it does something else. Take every random number from "
                "streams.",
            )


def leak(mismatch: Mismatch) -> Iterator[Finding]:
    """Find a SimPy function that agrees once each process gives back its requests as it ends."""
    from unittest.mock import patch

    from simpy.resources.resource import Request

    make_request = Request.__init__
    leaked: list[Request] = []

    def give_back(request: Any) -> None:
        if not request.triggered and request in request.resource.queue:
            leaked.append(request)
            request.cancel()
        elif request in request.resource.users:
            leaked.append(request)
            request.resource.release(request)

    def make_tidy_request(request: Any, resource: Any) -> None:
        make_request(request, resource)
        if request.proc:
            request.proc.callbacks.append(lambda _: give_back(request))

    for side, other in mismatch.both_ways:
        if not isinstance(side.twin, UserTwin) or side.index > MOST_RECORDS:
            continue
        leaked.clear()
        with patch.object(Request, "__init__", make_tidy_request):
            sample = take_sample(FunctionRunner(side.twin), MOST_RECORDS, other.runner.blocks)
        if leaked and sample and Variant(other.twin).trial(sample).agreement:
            yield sample.finding(
                "leak",
                f"{side.name} has requests that are never released or cancelled. When each process "
                f"gives back its requests as it ends, the twins agree on {sample.extent}.",
            )
