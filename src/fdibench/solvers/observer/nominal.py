from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import conditioned
from fdibench.solvers.observer.inequalities import (
    design_from,
    fault_free,
    minimize_gamma,
    observer_variables,
)
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("nominal", kind="baseline", nominal=True)
@conditioned
def nominal(problem: ObserverProblem, backend: Backend) -> Design:
    """Minimise the fault-free norm alone; the gain tolerates no fault."""
    P, F, gamma = observer_variables(problem)
    minimize_gamma(backend, gamma, P, [fault_free(problem, P, F, gamma)])
    return design_from(P, F, gamma, guarantee="nominal")
