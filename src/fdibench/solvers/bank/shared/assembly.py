"""From estimators to a design."""

import math
from collections.abc import Sequence

from fdibench.problems.bank.coordinates import tamed_member
from fdibench.problems.bank.estimator import Member, stacked
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.bank.verification import objective
from fdibench.problems.design import Design
from fdibench.solvers.clock import proving


def assembled(problem: BankProblem, bank: Sequence[Member]) -> Design:
    """Scale each residual, which changes neither objective, and stack the members.

    For ``detectable`` a settled fault of 1 then moves the residual by about 1 or more, so that the
    threshold is in the fault's units. For ``paper`` it is the scale that minimises J.
    """
    scaled = [member.scaled(_scale(problem, member, fault)) for fault, member in enumerate(bank)]
    if problem.objective == "paper":
        # The paper's cost rests on an upper bound of the fault's gain, so it claims no bound.
        return Design(stacked(scaled))
    with proving():
        size = max(objective(problem, problem.examined(m, k).tight) for k, m in enumerate(scaled))
    return Design(stacked(scaled), claimed=size if size < math.inf else None)


def _scale(problem: BankProblem, member: Member, fault: int) -> float:
    guide, tame = problem.guides[fault], tamed_member(member, problem.loop.C)
    if problem.objective == "paper":
        return problem.weights.best_scale(*guide.star_bounds(tame))
    steady = float(guide.bounds(tame).steady)
    return 1 / steady if steady > 0 else 1.0
