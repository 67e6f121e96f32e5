"""The SCS back end."""

import math
from typing import Annotated, Any

import scs as library

from fdibench.options import Natural, Positive, Range
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program

SETTINGS = Settings(
    tolerances=("eps_abs", "eps_rel"),
    iterations="max_iters",
    others={
        "acceleration_lookback": Natural,
        "adaptive_scale": bool,
        "alpha": Annotated[float, Range(0.01, 1.99)],
        "normalize": bool,
        "rho_x": Positive,
        "scale": Positive,
    },
    # At its own 1e-4 the errors exceed the margins of the LMIs, and few designs can be proven.
    usual={"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 5000},
)
STATUSES = {1: "optimal", -1: "unbounded", -2: "infeasible"}
GUESSES = {2: "", -6: "unbounded_at_", -7: "infeasible_at_"}
"""What SCS calls inaccurate is its guess on reaching a limit."""
INTERRUPTED = -5


@engine("scs", SETTINGS)
def scs(program: Program, **settings: Any) -> Answer:
    """SCS, a first-order method: cheap steps, modest accuracy."""
    form = Stacked(program, "lower", math.sqrt(2))
    found = library.solve(
        {"A": -form.matrix, "b": form.constant, "c": program.cost},
        {"l": form.scalars, "s": form.orders},
        verbose=False,
        time_limit_secs=program.seconds if program.seconds < math.inf else 0.0,
        **settings,
    )
    info = found["info"]
    if (code := info["status_val"]) == INTERRUPTED:
        raise KeyboardInterrupt  # SCS catches Ctrl-C itself.
    status = STATUSES.get(code, "solver_error")
    if code in GUESSES:
        status = GUESSES[code] + ("time_limit" if "time" in info["status"] else "iteration_limit")
    seconds = (info["setup_time"] + info["solve_time"]) / 1000
    x = found["x"] if code > 0 else None
    return Answer(status, x, form.duals(found["y"]), info["iter"], seconds)
