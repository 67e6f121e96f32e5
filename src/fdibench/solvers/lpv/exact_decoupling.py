from dataclasses import replace

from fdibench.errors import Skipped
from fdibench.problems.design import Design
from fdibench.problems.lpv.gains import decoupling
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.synthesis import least_objective
from fdibench.solvers.lpv.shared.unknowns import Unknowns, common_lyapunov, free_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy

NOTE = "M is not stored: it is [0 Q] [H R]^+ at the current rho, which no blend of gains gives"


@strategy("exact-decoupling", kind="exact")
def exact_decoupling(problem: LpvProblem, backend: Backend) -> Design:
    """Read the fault off redundant sensors: M = [0 Q] [H R]^+ gives r = Q f whatever L is.

    References
    ----------
    [Abouselima], Section IV.A. See docs/references.md.
    """
    diagnosis, model = problem.diagnosis, problem.model
    if not diagnosis.exact_decoupling.holds:
        raise Skipped(f"{diagnosis.exact_decoupling.reason}. Try {diagnosis.advice}")
    M = decoupling(model, problem.units)[0]

    def free_observer(conditioning: Conditioning) -> Unknowns:
        P = common_lyapunov(model)
        return Unknowns(P, free_gains(model, len(P))[0], [M / conditioning.units.M] * len(P))

    def by_formula(design: Design) -> Design:
        if not model.measurement_varies:
            return design
        return replace(design, matrices={"L": design["L"], "P": design["P"]}, note=NOTE)

    return least_objective(Attempts(problem, backend, free_observer, model.channels, by_formula))
