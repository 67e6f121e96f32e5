"""The claims and exhibits that a suite can ask for by name."""

from collections.abc import Callable

from fdibench.problems.exhibit import Exhibit
from fdibench.registry import Registry
from fdibench.results.claim import Claim

Claims = Callable[[], list[Claim]]
Show = Callable[[], Exhibit]

CLAIMS: Registry[Claims] = Registry("paper", "fdibench.studies.papers")
EXHIBITS: Registry[Show] = Registry("exhibit", "fdibench.studies.papers")


def claims_of(family: str) -> Callable[[Claims], Claims]:
    """Register the function that measures the claims of a family's paper."""

    def register(measure: Claims) -> Claims:
        CLAIMS.add(family, measure)
        return measure

    return register


def exhibit(name: str) -> Callable[[Show], Show]:
    """Register a simulation or comparison for reports, named ``family.topic``."""

    def register(compute: Show) -> Show:
        EXHIBITS.add(name, compute)
        return compute

    return register
