"""From estimators to a design."""

from collections.abc import Sequence

from fdibench.problems.bank.estimator import Estimator, stacked
from fdibench.problems.bank.objective import detectable
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.design import Design


def assembled(problem: BankProblem, estimators: Sequence[Estimator]) -> Design:
    """Scale each P, which changes neither objective, and stack the members.

    For ``detectable`` a settled fault of 1 then moves the residual by at least 1, so that the
    threshold is in the fault's units. For ``paper`` it is the scale that minimises J.
    """
    scaled, sizes = [], []
    for cascade, estimator in zip(problem.cascades, estimators, strict=True):
        gain, _, steady = map(float, cascade.bounds(estimator))
        sizes.append(float(detectable(gain, gain, steady)))
        if problem.objective == "paper":
            scale = problem.weights.best_scale(*cascade.star_bounds(estimator))
        else:
            scale = 1 / steady if steady > 0 else 1.0
        scaled.append(estimator._replace(P=scale * estimator.P))
    # The paper's cost rests on an upper bound of the fault's gain, so it claims no bound.
    claims = problem.objective == "detectable" and max(sizes) < float("inf")
    return Design(stacked(scaled), claimed=max(sizes) if claims else None)
