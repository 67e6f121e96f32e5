"""The COPT back end. COPT has matrix variables, so its problem is the dual of ours."""

from functools import cache
from typing import Annotated, Any

import numpy as np

from fdibench.errors import Failed, Skipped
from fdibench.options import Range
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.optional import imported
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.streams import silenced

SETTINGS = Settings(
    tolerances=("FeasTol", "DualTol"),
    iterations="BarIterLimit",
    others={
        "Presolve": Annotated[int, Range(-1, 4)],
        "Scaling": Annotated[int, Range(-1, 1)],
        "SDPMethod": Annotated[int, Range(-1, 2)],
    },
    accepted=Annotated[float, Range(1e-9, 1e-4)],
)
STATUSES = {
    1: "optimal",
    2: "unbounded",
    3: "infeasible",
    4: "infeasible_or_unbounded",
    7: "optimal_inaccurate",
    8: "time_limit",
    11: "iteration_limit",
}
INTERRUPTED, LICENCE_ERROR = 10, 4
LONGEST = 1e20


@engine("copt", SETTINGS)
def copt(program: Program, **settings: Any) -> Answer:
    """COPT, a commercial interior-point method; without a licence, small and non-commercial use."""
    library = imported("coptpy", "copt")
    form = Stacked(program, "lower")
    cones = {"f": 0, "l": form.scalars, "q": [], "ep": 0, "s": form.orders}
    fixed = {"Logging": 0, "Threads": 1, "TimeLimit": min(program.seconds, LONGEST)}
    try:
        with silenced():
            model = _environment(library).createModel()
            for name, value in (fixed | settings).items():
                model.setParam(name, value)
            rows = model.loadConeMatrix(form.constant, form.matrix.T.tocsc(), program.cost, cones)
            model.solve()
    except library.CoptError as error:
        if error.retcode != LICENCE_ERROR:
            raise Failed(f"copt stopped with {error}") from None
        raise Skipped(
            f"COPT's licence does not cover an SDP of {len(program.cost):,} variables and "
            f"{form.scalars + len(form.orders):,} blocks (without a licence, 2,000 of each); "
            "set COPT_LICENSE_DIR, or use another back end"
        ) from None
    if model.status == INTERRUPTED:
        raise KeyboardInterrupt  # COPT catches Ctrl-C itself.
    status, x, duals = STATUSES.get(model.status, "solver_error"), None, None
    if model.haslpsol:
        # An equation without a matrix is an ordinary row; the others count down from -1.
        plain = model.getDuals() if model.rows else []
        with_matrices = model.getPsdDuals() if model.psdconstrs else []
        x = -np.array([plain[row - 1] if row > 0 else with_matrices[-row - 1] for row in rows])
        scalars = model.getValues() if form.scalars else []
        duals = form.duals(np.r_[scalars, model.getPsdValues() if form.orders else []])
    return Answer(status, x, duals, model.barrieriter, model.solvingtime)


@cache
def _environment(library: Any) -> Any:
    configuration = library.EnvrConfig()
    configuration.set("nobanner", "1")
    return library.Envr(configuration)
