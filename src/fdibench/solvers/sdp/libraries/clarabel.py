"""The Clarabel back end."""

import math
from typing import Annotated, Any, Literal

import clarabel as library
import numpy as np
from scipy import sparse

from fdibench.errors import Skipped
from fdibench.options import NonNegative, Range
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.memory import shortage

BYTES_A_PAIR = 40
"""For each two entries of a block, which meet in its dense Hessian and in the factor."""
SETTINGS = Settings(
    tolerances=("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    iterations="max_iter",
    others={
        "chordal_decomposition_enable": bool,
        "direct_solve_method": Literal["auto", "qdldl", "faer"],
        "equilibrate_enable": bool,
        "iterative_refinement_enable": bool,
        "max_step_fraction": Annotated[float, Range(0.01, 1)],
        "static_regularization_constant": NonNegative,
    },
    # With chordal decomposition it has called points optimal that were 1.5% above the optimum.
    usual={"chordal_decomposition_enable": False},
)
WITH_A_POINT = {
    "Solved": "optimal",
    "AlmostSolved": "optimal_inaccurate",
    "MaxIterations": "iteration_limit",
    "MaxTime": "time_limit",
}
WITHOUT = {
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible_inaccurate",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded_inaccurate",
}


@engine("clarabel", SETTINGS)
def clarabel(program: Program, **settings: Any) -> Answer:
    """Clarabel, a sparse interior-point method."""
    pairs = sum(b.count * (b.size * (b.size + 1) // 2) ** 2 for b in program.blocks)
    if lack := shortage(BYTES_A_PAIR * pairs):
        raise Skipped(f"for blocks of this size clarabel needs {lack}; use batched")
    form, chosen = Stacked(program, "upper", math.sqrt(2)), library.DefaultSettings()
    fixed = {"verbose": False, "max_threads": 1, "time_limit": program.seconds}
    for name, value in (fixed | settings).items():
        setattr(chosen, name, value)
    cones = [library.NonnegativeConeT(form.scalars), *map(library.PSDTriangleConeT, form.orders)]
    quadratic = sparse.csc_matrix((len(program.cost),) * 2)
    data = quadratic, program.cost, -form.matrix, form.constant
    try:
        found = library.DefaultSolver(*data, cones, chosen).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's panic is no Exception.
            raise
        return Answer("solver_error")
    word = str(found.status)
    status = (WITH_A_POINT | WITHOUT).get(word, "solver_error")
    x = np.array(found.x) if word in WITH_A_POINT else None
    return Answer(status, x, form.duals(found.z), found.iterations, found.solve_time)
