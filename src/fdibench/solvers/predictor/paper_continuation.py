"""The paper's continuation as printed: one LMI, and then BFGS on tr P alone."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.options import Count, Positive
from fdibench.problems.design import Design
from fdibench.problems.predictor.plant import Plant
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.solvers.predictor.conditioning import SMALLEST_LEVEL, Conditioning, kalman_predictor
from fdibench.solvers.predictor.shared.analysis import provable_bound
from fdibench.solvers.predictor.shared.riccati import (
    NO_MULTIPLIER,
    RiccatiCost,
    central_multipliers,
)
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.search.quasi_newton import minimize
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

FIRST_LAMBDA = 0.1
GAMMA_SHARES = (1 / 2, 1 / 16, 1 / 128)
"""Of the gamma that the first gains can prove."""
FLAT = 1e-2
"""A smaller gradient of log tr P ends a correction. Going on gains nothing, and jams sooner."""


class Step(NamedTuple):
    reached: float
    gamma: float
    gains: Array
    iterations: int


@strategy("paper-continuation", kind="local")
def paper_continuation(
    problem: PredictorProblem,
    backend: Backend,
    *,
    iterations: Count = 200,
    steps: Count = 100,
    tolerance: Positive = 2e-3,
) -> Design:
    """Grow the box and gamma together, carrying gains, multiplier and Hessian from step to step.

    The paper gives neither its steps nor the gamma at lambda = 1, so ever lower ones are tried
    until the path gets there. Gamma then grows on, until a step of ``tolerance`` is too long.

    References
    ----------
    [Collins2000], Section 3.3. See docs/references.md.
    """
    units = Conditioning.of(problem)
    plant, gains = units.plant, np.hstack(kalman_predictor(units.plant))
    first = max(provable_bound(plant, gains, Box.unit(plant.m), backend), SMALLEST_LEVEL)
    if first == math.inf:
        raise Failed(NO_MULTIPLIER)
    ends, done, history = [], 0, []
    for share in GAMMA_SHARES:
        for step in islice(
            _path(plant, gains, share / first, backend, iterations, tolerance), steps
        ):
            ends.append(step)
            done += step.iterations
            if step.reached >= 1:
                history.append((done, units.level / step.gamma))
        if history:
            break
    if not ends:
        raise Failed("the Riccati equation has no solution at the start; try continuation")
    end = max(ends, key=lambda step: step.reached)
    Ae, W = np.hsplit(end.gains, [plant.n])
    design = units.design(Ae, W, 1 / end.gamma if history else None)
    note = "" if history else f"the path jams at lambda = {end.reached:.2g}, short of the whole box"
    return replace(design, iterations=done, history=tuple(history), note=note)


def _path(
    plant: Plant, gains: Array, gamma: float, backend: Backend, iterations: int, tolerance: float
) -> Iterator[Step]:
    """Yield each corrected point. The box is whole from lambda = 1, where gamma is as given."""
    whole = Box.unit(plant.m)
    start = central_multipliers(
        plant, gains, whole.shrunk(FIRST_LAMBDA), FIRST_LAMBDA * gamma, backend
    )
    theta, inverse_hessian = np.r_[gains.ravel(), np.log(start)], None
    reached, stride = 0.0, FIRST_LAMBDA
    while stride > tolerance * max(reached, FIRST_LAMBDA) and reached * gamma * SMALLEST_LEVEL < 1:
        trial = reached + stride
        descent = minimize(
            RiccatiCost(plant, whole.shrunk(min(trial, 1.0)), barrier=False),
            np.r_[theta, math.log(trial * gamma)],
            iterations=iterations,
            tolerance=FLAT,
            inverse_hessian=inverse_hessian,
        )
        if descent.cost == math.inf:  # The step has left the set on which the cost is defined.
            stride /= 2
            continue
        theta, inverse_hessian = descent.x[:-1], descent.inverse_hessian
        reached, stride = trial, 2 * stride
        found = theta[: gains.size].reshape(gains.shape)
        yield Step(reached, reached * gamma, found, descent.iterations)
