"""Nonsmooth BFGS, restarted near its best point."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fdibench.solvers.search.driver import searching
from fdibench.solvers.search.quasi_newton import minimize
from fdibench.solvers.search.run import Run, logarithm
from fdibench.systems.arrays import Array

# All in units of the space's spread.
DIFFERENCE = 5e-7
LARGEST_MOVE = 10.0
RESTART_NOISE = 0.05


@searching("bfgs", kind="local")
def descend(run: Run) -> None:
    """Descend by nonsmooth BFGS, with the family's gradient or with differences.

    References
    ----------
    [Lewis2013]. See docs/references.md.
    """
    objective = partial(_by_differences if run.space.gradient is None else _by_gradient, run)
    start, inverse_hessian, stale = run.start / run.spread, None, False

    def refined() -> bool:
        nonlocal stale
        return (stale := run.refined())

    while True:
        stale = False
        descent = minimize(
            objective,
            start,
            iterations=run.budget,
            largest_move=LARGEST_MOVE,
            inverse_hessian=inverse_hessian,
            stop=refined,
        )
        if stale:  # The cost gained a few cases, but most of its curvature is as it was.
            start, inverse_hessian = descent.x, descent.inverse_hessian
            continue
        run.refined(now=True)
        noise = RESTART_NOISE if run.history else 1.0
        start = run.leader.vector / run.spread + noise * run.rng.standard_normal(len(start))
        inverse_hessian = None


def _by_gradient(run: Run, scaled: Array) -> tuple[float, Array]:
    cost, gradient = run.cost_and_gradient(scaled * run.spread)
    usable = 0 < cost < np.inf
    return float(logarithm(cost)), gradient * run.spread / cost if usable else np.zeros(len(scaled))


def _by_differences(run: Run, scaled: Array) -> tuple[float, Callable[[], Array]]:
    [cost] = run.costs((scaled * run.spread)[None])

    def gradient() -> Array:
        nearby = run.costs((scaled + DIFFERENCE * np.eye(len(scaled))) * run.spread)
        # A difference across the border of the admissible set measures the penalty, not a slope.
        border = run.space.inadmissible
        same_side = np.isfinite(nearby) & ((nearby < border) == (cost < border))
        return np.where(same_side, logarithm(nearby) - logarithm(cost), 0.0) / DIFFERENCE

    return float(logarithm(cost)), gradient
