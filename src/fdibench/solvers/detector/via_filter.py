"""The filter family's design as a detector."""

from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.detector.detector import residuals_of
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.shared.borrowing import borrow
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("via-filter", kind="heuristic")
def via_filter(
    problem: DetectorProblem,
    backend: Backend,
    seed: int,
    *,
    method: str | None = None,
    evaluations: Count | None = None,
) -> Design:
    """Sample the derived filter problem's filter, whose residuals follow the faults.

    References
    ----------
    The problem of [FilterPaper]. See docs/references.md.
    """
    borrowed = borrow(problem, "filter", backend, seed, method, evaluations)
    [system] = borrowed.problem.systems(borrowed.design)
    return borrowed.one_for_each_fault(residuals_of(borrowed.on_log(system)))
