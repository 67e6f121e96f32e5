import math

import numpy as np

from fdibench.errors import InputError
from fdibench.options import NonNegative
from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import Attempts
from fdibench.solvers.lpv.shared.synthesis import least_objective
from fdibench.solvers.lpv.shared.unknowns import Unknowns, free_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array


@strategy("parameter-dependent", kind="relaxed")
def parameter_dependent(
    problem: LpvProblem,
    backend: Backend,
    *,
    rate_bound: NonNegative = 1.0,
    rate_bounds: list[NonNegative] | None = None,
) -> Design:
    """Minimise J with a Lyapunov matrix affine in rho, for |d rho_i / dt| <= rate_bound.

    ``rate_bounds`` gives each parameter its own bound instead.

    References
    ----------
    The Lyapunov function of [Gahinet1996], for the problem of [Abouselima]. See docs/references.md.
    """
    box, order = problem.plant.box, problem.model.A.shape[1]
    rates = _one_a_parameter(rate_bound, rate_bounds, box.dimension)

    def affine_lyapunov(conditioning: Conditioning) -> Unknowns:
        centre = symmetric_variable(order)
        slopes = [symmetric_variable(order) for _ in rates]
        P = [
            sum((s * X for s, X in zip(signs, slopes, strict=True)), centre)
            for signs in 2 * box.corners - 1
        ]
        speeds = 2 * rates / (box.width * conditioning.units.rate)
        drift = [speed * X for speed, X in zip(speeds, slopes, strict=True) if speed]
        return Unknowns(P, *free_gains(problem.model, len(P)), drift)

    def with_rates(design: Design) -> Design:
        return design.with_matrices(rate_bound=rates[None]) if len(rates) else design

    return least_objective(Attempts(problem, backend, affine_lyapunov, finish=with_rates))


def _one_a_parameter(common: float, each: list[float] | None, count: int) -> Array:
    rates, key = ([common] * count, "rate_bound") if each is None else (each, "rate_bounds")
    where = f"strategy parameter-dependent: {key}"
    if len(rates) != count:
        raise InputError(f"{where}: found {len(rates)} numbers, expected {count}, one a parameter")
    if math.inf in rates:
        raise InputError(f"{where}: found inf; scheduled covers parameters of any speed")
    return np.array(rates, dtype=float)
