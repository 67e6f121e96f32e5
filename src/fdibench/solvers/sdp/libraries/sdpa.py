"""The SDPA back end, through SDPA for Python."""

from typing import Annotated, Any

import numpy as np
from scipy import sparse

from fdibench.errors import Failed
from fdibench.options import Positive, Range
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.optional import imported
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.streams import silenced

Share = Annotated[float, Range(0.001, 0.999)]
SETTINGS = Settings(
    tolerances=("epsilonStar", "epsilonDash"),
    iterations="maxIteration",
    others={
        "betaBar": Share,
        "betaStar": Share,
        "gammaStar": Share,
        "lambdaStar": Positive,
        "lowerBound": float,
        "omegaStar": Annotated[float, Range(1)],
        "upperBound": float,
    },
    has_clock=False,
)
WITH_A_POINT = {"pdOPT": "optimal", "pdFEAS": "optimal_inaccurate"}
WITHOUT = {
    "pdINF": "infeasible_or_unbounded",
    "pFEAS_dINF": "infeasible",
    "pUNBD": "infeasible",
    "pINF_dFEAS": "unbounded",
    "dUNBD": "unbounded",
}
"""The phases, in which p is the problem over the matrices and d is ours."""


@engine("sdpa", SETTINGS)
def sdpa(program: Program, **settings: Any) -> Answer:
    """SDPA, an interior-point method under the GPL; needs the sdpa extra."""
    library = imported("sdpap", "sdpa")
    form = Stacked(program)
    # On a variable that no block holds, or on NaN, SDPA ends the whole process.
    used = np.flatnonzero(np.diff(form.matrix.indptr))
    if np.delete(program.cost, used).any():
        return Answer("unbounded")
    data = -form.matrix[:, used].T, -program.cost[used, None], form.constant[:, None]
    A, b, c = map(sparse.csc_matrix, data)
    if not len(used) or not all(np.isfinite(part.data).all() for part in (A, b, c)):
        raise Failed("sdpa needs an SDP with finite data and a variable; use another back end")
    cones = library.SymCone(l=form.scalars, s=tuple(form.orders))
    options = library.param({"print": "no", "numThreads": 1, **settings})
    with silenced():  # sdpap.solve would copy the data thrice, and check each block by ARPACK.
        Z, y, _, info = library.sdpacall.solve_sdpa(A, b, c, cones, options)
    phase, effort = info["phasevalue"], (info["iteration"], info["solveTime"])
    if phase in WITHOUT:
        return Answer(WITHOUT[phase], None, None, *effort)
    status = WITH_A_POINT.get(phase, "stalled")
    if status != "optimal" and info["iteration"] >= options["maxIteration"]:
        status = "iteration_limit"
    x = np.zeros(len(program.cost))
    x[used] = y.toarray().ravel()
    return Answer(status, x, form.duals(Z.toarray()), *effort)
