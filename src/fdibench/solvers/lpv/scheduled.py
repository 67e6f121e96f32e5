from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.synthesis import least_objective
from fdibench.solvers.lpv.shared.unknowns import scheduled_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("scheduled", kind="relaxed", default=True)
def scheduled(problem: LpvProblem, backend: Backend) -> Design:
    """Minimise J with one gain a vertex and one Lyapunov matrix for all.

    References
    ----------
    [Abouselima], Section IV.C; [Apkarian1995]; [Chilali1996] for the poles. See docs/references.md.
    """
    return least_objective(Attempts(problem, backend, scheduled_gains))
