from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.synthesis import least_objective
from fdibench.solvers.lpv.unknowns import Unknowns, common_lyapunov, free_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("constant", kind="baseline")
def constant(problem: LpvProblem, backend: Backend) -> Design:
    """Minimise J with one gain for the whole box."""
    P = common_lyapunov(problem)
    V, M = free_gains(problem, 1)
    return least_objective(problem, Unknowns(P, V * len(P), M * len(P)), backend)
