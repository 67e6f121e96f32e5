from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.synthesis import least_objective
from fdibench.solvers.lpv.shared.unknowns import constant_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("constant", kind="baseline")
def constant(problem: LpvProblem, backend: Backend) -> Design:
    """Minimise J with one gain for the whole box.

    References
    ----------
    [Abouselima], Section IV.C, without the scheduling of [Apkarian1995]. See docs/references.md.
    """
    return least_objective(Attempts(problem, backend, constant_gains))
