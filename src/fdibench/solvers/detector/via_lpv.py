"""The lpv family's design as a detector."""

import numpy as np

from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.detector.detector import residuals_of
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.shared.borrowing import borrow
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("via-lpv", kind="heuristic")
def via_lpv(
    problem: DetectorProblem,
    backend: Backend,
    seed: int,
    *,
    method: str | None = None,
    evaluations: Count | None = None,
) -> Design:
    """Sample the derived lpv problem's fault estimator, frozen at the nominal parameters.

    References
    ----------
    The problem of [Abouselima]. See docs/references.md.
    """
    borrowed = borrow(problem, "lpv", backend, seed, method, evaluations)
    rho = np.array([each.value for each in problem.model.uncertain if each.measured])
    system = borrowed.problem.estimator(borrowed.design, rho)
    return borrowed.one_for_each_fault(residuals_of(borrowed.on_log(system)))
