from fdibench.errors import Infeasible
from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import conditioned
from fdibench.solvers.observer.inequalities import (
    MARGIN,
    design_from,
    fault_free,
    observer_variables,
)
from fdibench.solvers.observer.relaxed import relaxed_faults
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("relaxation", kind="relaxed", default=True)
@conditioned
def relaxation(problem: ObserverProblem, backend: Backend) -> Design:
    """Replace the inequalities of all patterns by one sufficient condition."""
    return relaxed_design(problem, backend)


def relaxed_design(problem: ObserverProblem, backend: Backend) -> Design:
    P, F, gamma = observer_variables(problem)
    healthy, faulty = fault_free(problem, P, F, gamma), relaxed_faults(problem, P, F)
    try:
        backend.minimize(gamma, positive=[P], negative=[healthy, *faulty.negative], margin=MARGIN)
    except Infeasible as proof:
        raise Infeasible(
            f"{proof}; the relaxation is only sufficient, so try cutting-plane or raise gamma_fault"
        ) from None
    return design_from(P, F, gamma).with_matrices(**faulty.certificate())
