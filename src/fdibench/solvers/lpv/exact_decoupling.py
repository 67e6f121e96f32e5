from dataclasses import replace

from fdibench.errors import Skipped
from fdibench.problems.design import Design
from fdibench.problems.lpv.gains import decoupling
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.synthesis import within_limits
from fdibench.solvers.lpv.unknowns import Unknowns, common_lyapunov, free_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("exact-decoupling", kind="exact")
def exact_decoupling(problem: LpvProblem, backend: Backend) -> Design:
    """Read the fault off redundant sensors: M = [0 Q] [H R]^+ gives r = Q f whatever L is."""
    diagnosis, model = problem.diagnosis, problem.model
    if not diagnosis.exact_decoupling.holds:
        raise Skipped(f"{diagnosis.exact_decoupling.reason}. Try {diagnosis.advice}")
    P = common_lyapunov(problem)
    V, _ = free_gains(problem, len(P))
    M = decoupling(model, problem.units)[0]
    unknowns = Unknowns(P, V, [M / problem.units.M] * len(P))
    design = within_limits(problem, unknowns, backend, problem.limits)
    if not model.measurement_varies:
        return design
    note = "M is not stored: it is [0 Q] [H R]^+ at the current rho, which no blend of gains gives"
    return replace(design, matrices={"L": design["L"], "P": design["P"]}, note=note)
