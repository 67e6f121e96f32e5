import numpy as np
from scipy.linalg import null_space

from fdibench.errors import Skipped
from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.synthesis import least_objective
from fdibench.solvers.lpv.shared.unknowns import Unknowns, common_lyapunov
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import variable
from fdibench.solvers.strategy import strategy


@strategy("asymptotic-decoupling", kind="relaxed")
def asymptotic_decoupling(problem: LpvProblem, backend: Backend) -> Design:
    """Keep the fault out of the error with M = Q R^+ and L R = Fa, then minimise gamma^2.

    References
    ----------
    [Abouselima], Section IV.B. See docs/references.md.
    """
    diagnosis = problem.diagnosis
    if not diagnosis.asymptotic_decoupling.holds:
        raise Skipped(f"{diagnosis.asymptotic_decoupling.reason}. Try {diagnosis.advice}")
    Fa, [R, *_], [Q, *_] = problem.model.channels["fault"]
    inverse = np.linalg.pinv(R / (sizes := np.linalg.norm(R, axis=0))) / sizes[:, None]

    def decoupled(conditioning: Conditioning) -> Unknowns:
        # L1 acts on what no fault reaches: the integrals of y, or else the healthy readings.
        if problem.form == "augmented":
            healthy = np.eye(len(R) // 2, len(R))
        else:
            healthy = null_space(R.T / conditioning.units.measurements).T
        P = common_lyapunov(problem.model)
        V = [P[0] @ L2 for L2 in conditioning.gains_in(Fa @ inverse)]
        if len(healthy):
            V = [Vj + variable(Fa.shape[1], len(healthy)) @ healthy for Vj in V]
        return Unknowns(P, V, [Q @ inverse / conditioning.units.M] * len(P))

    return least_objective(Attempts(problem, backend, decoupled, without=["fault"]))
