"""The MOSEK back end. MOSEK has matrix variables, so its problem is the dual of ours."""

import math
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np

from fdibench.errors import Failed, Skipped
from fdibench.options import Range
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.optional import imported
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.arrays import Array

TOLERANCES = tuple(f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP"))
SETTINGS = Settings(
    tolerances=TOLERANCES,
    iterations="MSK_IPAR_INTPNT_MAX_ITERATIONS",
    others={
        "MSK_DPAR_INTPNT_CO_TOL_MU_RED": Annotated[float, Range(0, 1)],
        "MSK_DPAR_INTPNT_CO_TOL_NEAR_REL": Annotated[float, Range(1)],
        "MSK_IPAR_INTPNT_SCALING": Literal["MSK_SCALING_FREE", "MSK_SCALING_NONE"],
        "MSK_IPAR_PRESOLVE_USE": Literal["MSK_PRESOLVE_MODE_FREE", "MSK_PRESOLVE_MODE_OFF"],
    },
    usual=dict.fromkeys(TOLERANCES, 1e-9),
    accepted=Annotated[float, Range(1e-16, 1)],
)


@engine("mosek", SETTINGS)
def mosek(program: Program, **settings: Any) -> Answer:
    """MOSEK, a commercial interior-point method; needs the mosek extra and a licence."""
    library = imported("mosek", "mosek")
    if obstacle := _lack_of_licence(library):
        raise Skipped(obstacle)
    form = Stacked(program, "lower")
    limit = program.seconds if program.seconds < math.inf else -1
    fixed = {"MSK_IPAR_NUM_THREADS": 1, "MSK_DPAR_OPTIMIZER_MAX_TIME": limit}
    try:
        with library.Task() as task:
            for name, value in (fixed | settings).items():
                task.putparam(name, str(value))
            _load(library, task, program.cost, form)
            return _answer(library, task, task.optimize(), form)
    except library.Error as error:
        raise Failed(f"mosek stopped with {error}") from None


@cache
def _lack_of_licence(library: Any) -> str:
    try:
        with library.Env() as environment:
            environment.checkoutlicense(library.feature.pts)
    except library.Error as error:
        return f"MOSEK has no usable licence ({error.errno}); set MOSEKLM_LICENSE_FILE"
    return ""


def _load(library: Any, task: Any, cost: Array, form: Stacked) -> None:
    """Maximise -<F0, Z> such that <Fi, Z> = ci. The equations' multipliers are then x."""
    width, scalars = len(cost), form.scalars
    task.putobjsense(library.objsense.maximize)
    task.appendcons(width)
    task.putconboundslice(0, width, [library.boundkey.fx] * width, cost, cost)
    task.appendvars(scalars)
    task.putvarboundsliceconst(0, scalars, library.boundkey.lo, 0.0, math.inf)
    task.putcslice(0, scalars, -form.constant[:scalars])
    linear = form.matrix[:scalars].tocoo()
    task.putaijlist(linear.col, linear.row, linear.data)
    if not form.orders:
        return
    task.appendbarvars(form.orders)
    entries = {size: np.array(form.entries(size)[:2]) for size in set(form.orders)}
    places = [np.insert(entries[size], 0, j, axis=0) for j, size in enumerate(form.orders)]
    place = np.hstack(places).astype(np.int32)  # Each entry's matrix, row and column.
    constant, terms = form.constant[scalars:], form.matrix[scalars:].tocoo()
    used = np.flatnonzero(constant)
    task.putbarcblocktriplet(*map(np.ascontiguousarray, place[:, used]), -constant[used])
    triplets = map(np.ascontiguousarray, place[:, terms.row])
    task.putbarablocktriplet(terms.col, *triplets, terms.data)


def _answer(library: Any, task: Any, ending: Any, form: Stacked) -> Answer:
    interior, known = library.soltype.itr, library.solsta
    without_a_point = {known.dual_infeas_cer: "infeasible", known.prim_infeas_cer: "unbounded"}
    limits = {
        library.rescode.trm_max_iterations: "iteration_limit",
        library.rescode.trm_max_time: "time_limit",
    }
    # It often stalls at a good point, which it calls unknown. The checks will judge it.
    status, x = limits.get(ending, "optimal_inaccurate"), None
    iterations = task.getintinf(library.iinfitem.intpnt_iter)
    seconds = task.getdouinf(library.dinfitem.optimizer_time)
    if not task.solutiondef(interior):
        return Answer(limits.get(ending, "solver_error"), None, None, iterations, seconds)
    if (found := task.getsolsta(interior)) in without_a_point:
        status = without_a_point[found]
    else:
        status, x = "optimal" if found == known.optimal else status, np.array(task.gety(interior))
    matrices = (task.getbarxj(interior, j) for j in range(len(form.orders)))
    duals = form.duals(np.concatenate([task.getxx(interior), *matrices]))
    return Answer(status, x, duals, iterations, seconds)
