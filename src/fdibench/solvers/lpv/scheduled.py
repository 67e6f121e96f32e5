from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.synthesis import least_objective
from fdibench.solvers.lpv.unknowns import Unknowns, common_lyapunov, free_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("scheduled", kind="relaxed", default=True)
def scheduled(problem: LpvProblem, backend: Backend) -> Design:
    """Minimise J with one gain a vertex and one Lyapunov matrix for all."""
    P = common_lyapunov(problem)
    V, M = free_gains(problem, len(P))
    return least_objective(problem, Unknowns(P, V, M), backend)
