"""The jet engine's designs that claims and exhibits share."""

from functools import cache

from fdibench.evaluation import verified_design
from fdibench.loading.problems import load_problem
from fdibench.problems.design import Design
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.zoo import packaged
from fdibench.solvers.filter.floor import floor_for
from fdibench.solvers.sdp.backend import Backend

PUBLISHED = packaged("filter", "published")


@cache
def jet_engine(uncertainty: str = "full") -> FilterProblem:
    problem = load_problem("jet-engine", {"uncertainty": uncertainty})
    assert isinstance(problem, FilterProblem)
    return problem


@cache
def fixed_design(reference: str) -> tuple[Design, float]:
    return verified_design(jet_engine(), "fixed-reference", reference=reference)


@cache
def descent_from(reference: str, strategy: str = "algorithm-1") -> tuple[Design, float]:
    return verified_design(jet_engine(), strategy, reference=reference)


@cache
def engine_floor(reference: str | None = None) -> float:
    problem = jet_engine()
    return floor_for(problem, Backend(), problem.reference(reference) if reference else None)
