"""The CVXOPT back end."""

import time
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fdibench.errors import Skipped
from fdibench.options import Natural
from fdibench.solvers.sdp.engines import Settings, engine
from fdibench.solvers.sdp.libraries.optional import imported
from fdibench.solvers.sdp.libraries.stacked import Stacked
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.arrays import Array

SETTINGS = Settings(
    tolerances=("abstol", "reltol", "feastol"),
    iterations="maxiters",
    others={"kktsolver": Literal["qr", "chol", "ldl"], "refinement": Natural},
    usual={"abstol": 1e-8, "reltol": 1e-7, "feastol": 1e-8, "maxiters": 80},
    has_clock=False,
)
MAX_ENTRIES = 10**8
MAX_LDL_ROWS = 1500
OWN_ITERATIONS = 100
STATUSES = {"primal infeasible": "infeasible", "dual infeasible": "unbounded"}


@engine("cvxopt", SETTINGS)
def cvxopt(program: Program, **settings: Any) -> Answer:
    """CVXOPT, a dense interior-point method; not installed on every platform."""
    imported("cvxopt.solvers", "cvxopt")
    rows = sum(blocks.count * blocks.size**2 for blocks in program.blocks)
    if rows * len(program.cost) > MAX_ENTRIES:
        raise Skipped(
            f"cvxopt would hold a dense {rows:,} x {len(program.cost):,} matrix; use clarabel"
        )
    attempts = [settings]
    if settings == SETTINGS.usual:
        # Past the accuracy that it can reach, CVXOPT diverges or raises, and keeps no good iterate.
        factorisations = ["qr", "ldl"] if rows <= MAX_LDL_ROWS else ["qr"]
        attempts += [{"maxiters": settings["maxiters"], "kktsolver": f} for f in factorisations]
    form, seconds = Stacked(program), 0.0
    for options in attempts:
        answer = _conelp(program.cost, form, options)
        seconds += answer.seconds or 0.0
        if answer.status in ("optimal", *STATUSES.values()):
            break
    return replace(answer, seconds=seconds)


def _conelp(cost: Array, form: Stacked, options: dict[str, Any]) -> Answer:
    from cvxopt import matrix, solvers

    data = matrix(cost), matrix(-form.matrix.toarray()), matrix(form.constant)
    started = time.perf_counter()
    try:
        found = solvers.conelp(
            *data,
            {"l": form.scalars, "q": [], "s": form.orders},
            kktsolver=options.get("kktsolver", "qr"),
            options={"show_progress": False, "refinement": 1, **options},
        )
    except (ArithmeticError, ValueError):
        return Answer("solver_error", seconds=time.perf_counter() - started)
    seconds = time.perf_counter() - started
    status = STATUSES.get(found["status"], found["status"])
    if status == "unknown" and found["iterations"] >= options.get("maxiters", OWN_ITERATIONS):
        status = "iteration_limit"
    if status == "unbounded":
        return Answer(status, iterations=found["iterations"], seconds=seconds)
    x = None if found["x"] is None else np.ravel(found["x"])
    return Answer(status, x, form.duals(found["z"]), found["iterations"], seconds)
