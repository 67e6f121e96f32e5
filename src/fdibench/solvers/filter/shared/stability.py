"""Whether one Lyapunov matrix serves all the admitted plants."""

import math
from functools import lru_cache

import numpy as np

from fdibench.errors import Failed, Infeasible, NoDesign
from fdibench.problems.filter.coordinates import moved
from fdibench.problems.filter.exact import member
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.system_set import SystemSet
from fdibench.proofs.balls import balls, precise
from fdibench.proofs.forms import Form
from fdibench.solvers.filter.conditioning import Conditioning, dwell
from fdibench.solvers.filter.shared.splitting import Prover
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import he
from fdibench.solvers.sdp.necessary import has_no_solution

WITNESSES = 24


@lru_cache(maxsize=4)
def has_common_matrix(problem: FilterProblem) -> bool:
    return problem.model.is_certain or Prover.of_stability(problem, Backend()).whole.gain < math.inf


def without_common_matrix(problem: FilterProblem) -> NoDesign:
    """Return the ending for a method that needs a common Lyapunov matrix, where none was found."""
    mend = "shrink the uncertainty"
    if problem.cutter.sides:
        mend += ", or if the parameters are constant use qmi or fixed-reference with lyapunov=split"
    elif len(problem.model.vertices) > 1:
        mend += ", or write it as a diagonal Delta, which can be split"
    if _is_ruled_out(problem):
        return Infeasible(
            f"no design with one Lyapunov matrix exists, since none serves all the plants; {mend}"
        )
    return Failed(f"no Lyapunov matrix was found that serves all the plants; {mend}")


@precise()
def _is_ruled_out(problem: FilterProblem) -> bool:
    """A matrix for the error gives one for the plants, so try to refute it on a few of them."""
    units = Conditioning.of(problem).units
    points = problem.model.samples(WITNESSES)
    members = moved(SystemSet.of(*(member(problem.exact, point) for point in points)), units.T)
    P = Form.unknown(members.order, members.order, symmetric=True)
    x = balls(np.diag(dwell(units.system.mixed().A)))
    decay = [-he(x @ P @ (plant.A @ x / units.frequency)) for plant in members.vertices]
    return has_no_solution([P, P.trace() - 1, 2 - P.trace(), *decay], Backend())
