"""The batched back end: what it accepts, and when it stops."""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from fdibench.options import Count, Positive
from fdibench.solvers.sdp.batched.layout import Layout
from fdibench.solvers.sdp.batched.path import Path, Progress
from fdibench.solvers.sdp.engines import engine
from fdibench.solvers.sdp.program import Answer, Program
from fdibench.systems.arrays import Array

LOG = logging.getLogger(__name__)
MAX_ITERATIONS = 120
PATIENCE = 25
RELATIVE_GAP, PRIMAL_RESIDUAL, DUAL_RESIDUAL, RAY = 1e-7, 1e-8, 1e-7, 1e-9


@engine("batched")
def batched(
    program: Program, *, tolerance: Positive | None = None, max_iterations: Count = MAX_ITERATIONS
) -> Answer:
    """fdibench's interior-point method for many equal-sized blocks over few variables."""
    deadline = time.perf_counter() + program.seconds
    answer = _followed(program, deadline, tolerance, max_iterations)
    if program.start is None or answer.status in ("optimal", "time_limit"):
        return answer
    cold = _followed(replace(program, start=None), deadline, tolerance, max_iterations)
    return replace(cold, iterations=answer.iterations + cold.iterations)


def _followed(program: Program, deadline: float, tolerance: float | None, steps: int) -> Answer:
    layout = Layout(program)
    cones = layout.cones
    path = Path(cones, program.cost, program.start)
    margin = min([PRIMAL_RESIDUAL, *(b.margin for b in program.blocks if b.margin)])
    best: tuple[Array, list[Array]] | None = None
    least_error, least_distance, last_gain, status = math.inf, math.inf, 0, "iteration_limit"
    for iteration in range(steps + 1):
        progress = path.progress()
        LOG.debug("SDP of %d variables, step %d, gap %.0e", len(path.x), iteration, progress.gap)
        error = _relative_error(progress) / tolerance if tolerance else _error(progress, margin)
        if _is_roughly_solved(progress, program.roughness):
            error = min(error, 1.0)
        if progress.infeasibility < RAY or progress.unboundedness < RAY * 1e-3:
            break
        if error < least_error:
            least_error, best = error, (path.x, [cone.dual() / path.tau for cone in cones])
        if error <= 1 or (error > 1e3 * least_error and least_error < 1e3):
            break
        if time.perf_counter() > deadline:
            status = "time_limit"
            break
        if iteration == steps:
            break
        distance = min(error, progress.infeasibility / RAY, progress.unboundedness / RAY)
        if distance < least_distance or path.kappa > path.tau:
            least_distance, last_gain = min(distance, least_distance), iteration
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                if iteration - last_gain > PATIENCE or path.advance() < 1e-6:
                    status = "stalled"
                    break
        except (np.linalg.LinAlgError, FloatingPointError):
            status = "breakdown"
            break
    if least_error > 1e3 and progress.infeasibility < 1e3 * RAY:
        ray = layout.by_item([cone.dual() for cone in cones])
        return Answer("infeasible", duals=ray, iterations=iteration)
    if least_error > 1e3 and progress.unboundedness < RAY:
        return Answer("unbounded", iterations=iteration)
    if best is None or least_error > 1e6:
        return Answer(status, iterations=iteration)
    status = (
        "optimal" if least_error <= 1 else "optimal_inaccurate" if least_error < 1e3 else status
    )
    return Answer(status, best[0], layout.by_item(best[1]), iteration)


def _error(progress: Progress, margin: float) -> float:
    """Return the distance from a solution, in units of the tolerances."""
    value = abs(progress.value)
    # An infimum of 0 is often reached only at infinity, where rounding spoils the answer.
    allowed = 5 * margin if value < 5 * margin else margin / 10 + RELATIVE_GAP * value
    residual = max(progress.primal_residual / margin, progress.dual_residual / DUAL_RESIDUAL)
    return max(progress.gap / allowed, residual)


def _relative_error(progress: Progress) -> float:
    gap = progress.gap / max(1.0, abs(progress.value))
    return max(gap, progress.primal_residual, progress.dual_residual)


def _is_roughly_solved(progress: Progress, roughness: float) -> bool:
    miss = max(progress.gap, progress.primal_residual)
    return miss < roughness * abs(progress.value) and progress.dual_residual < roughness
