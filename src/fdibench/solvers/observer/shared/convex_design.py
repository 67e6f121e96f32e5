"""What the convex strategies return: their optimum, or else any gain that is verified."""

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.attempts import Propose, best_attempt
from fdibench.solvers.observer.shared.stabilisation import stabilising_gain
from fdibench.solvers.sdp.backend import AUTO, Backend


def convex_design(problem: ObserverProblem, backend: Backend, propose: Propose) -> Design:
    try:
        best = best_attempt(problem, backend, propose)
    except Failed:
        if fallback := _for_frozen_patterns(problem, backend):
            return fallback
        raise
    if not best.feasible and (fallback := _for_frozen_patterns(problem, backend)):
        return fallback
    return best.design


def _for_frozen_patterns(problem: ObserverProblem, backend: Backend) -> Design | None:
    """Where L = 0 is no design, any gain that is verified is worth more than a failure."""
    if (
        backend.name != AUTO
        or not backend.may_repeat
        or problem.open_loop_norm < problem.gamma_fault
    ):
        return None
    for conditioning in Conditioning.candidates(problem):
        if (L := stabilising_gain(conditioning.scaled())) is not None:
            note = (
                "the LMIs gave no design, so this gain comes from a descent on the frozen patterns"
            )
            design = Design(conditioning.matrices_back({"L": L}), kind="local", note=note)
            if problem.verify(design).verified:
                return design
    return None
