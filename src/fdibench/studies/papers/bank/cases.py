"""The jet engine's banks that claims and exhibits share."""

from functools import cache

from fdibench.evaluation import verified_design
from fdibench.loading.problems import load_problem
from fdibench.problems.bank.estimator import Member, members
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.design import Design

EVALUATIONS = 4000
"""A fifth of the default budget, so that the quick suite stays quick."""


@cache
def engine(objective: str = "detectable") -> BankProblem:
    problem = load_problem("jet-engine-l1", {"objective": objective})
    assert isinstance(problem, BankProblem)
    return problem


@cache
def convex_bank() -> Design:
    return verified_design(engine(), "convex")[0]


@cache
def ga_bank(objective: str) -> Design:
    return verified_design(engine(objective), "ga", evaluations=EVALUATIONS)[0]


def convex_members() -> list[Member]:
    """Return the convex bank with each residual in its sensor's units: P has a single 1."""
    return [member._replace(P=member.P / member.P.sum()) for member in members(convex_bank())]
