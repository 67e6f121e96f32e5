"""What a family offers to the searches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fdibench.problems.design import Design
from fdibench.registry import Registry
from fdibench.solvers.sdp.backend import Backend
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """A cost over real vectors.

    Attributes
    ----------
    start
        The first point, which every search evaluates.
    cost
        Maps a population, one vector a row, to its costs: the objective, which is not
        negative, where a point is admissible, and something larger, or infinite, where it is not.
    gradient
        Returns the cost and its gradient at one vector. Without it, BFGS takes differences.
    spread
        The size of a sensible first move, for all entries or for each.
    limit
        Each entry stays within plus and minus this.
    refine
        For a cost that looks at a working set of cases: given the best vector so far, it adds
        the cases that the set lacks, and tells whether the cost changed. Afterwards the cost of
        that vector must be its cost over all cases.
    inadmissible
        Costs from this value up are penalties, not values of the objective.
    """

    start: Array
    cost: Callable[[Array], Array]
    gradient: Callable[[Array], tuple[float, Array]] | None = None
    spread: float | Array = 0.2
    limit: float = np.inf
    refine: Callable[[Array], bool] | None = None
    inadmissible: float = 1e9


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """Independent spaces, such as one a bank member, and the design that their best points make.

    ``evaluations`` is the default budget of each space, and ``population`` its usual batch.
    ``labels`` name the spaces, and ``advice`` a likely cause, when nothing admissible is found.
    """

    spaces: Sequence[SearchSpace]
    decode: Callable[[Sequence[Array]], Design]
    evaluations: int
    population: int = 100
    labels: Sequence[str] = ()
    advice: str = ""


Planner = TypeVar("Planner", bound=Callable[[Any, Backend], SearchPlan])

PLANNERS: Registry[Callable[[Any, Backend], SearchPlan]] = Registry("search", "fdibench.solvers")
WITH_SDPS: set[str] = set()
"""The families whose search cost solves SDPs, and so depends on the back end."""


def search_plan(family: str, *, solves_sdps: bool = False) -> Callable[[Planner], Planner]:
    """Register ``plan(problem, backend)``, which opens a family to every search."""

    def register(plan: Planner) -> Planner:
        PLANNERS.add(family, plan)
        if solves_sdps:
            WITH_SDPS.add(family)
        return plan

    return register
