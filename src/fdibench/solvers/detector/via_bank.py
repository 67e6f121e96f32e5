"""The bank family's design as a detector."""

from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.shared.borrowing import borrow
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("via-bank", kind="heuristic")
def via_bank(
    problem: DetectorProblem,
    backend: Backend,
    seed: int,
    *,
    method: str | None = None,
    evaluations: Count | None = None,
) -> Design:
    """Take the members of the derived bank problem, one for each fault.

    References
    ----------
    The problem of [BankPaper]. See docs/references.md.
    """
    borrowed = borrow(problem, "bank", backend, seed, method, evaluations)
    members = borrowed.problem.systems(borrowed.design)
    return borrowed.one_for_each_fault([borrowed.on_log(member) for member in members])
