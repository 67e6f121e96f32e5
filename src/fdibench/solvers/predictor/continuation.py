"""Quasi-Newton steps on a Riccati cost while the box and gamma grow, with our barrier."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdibench.errors import Failed, NoDesign
from fdibench.options import Count, NonNegative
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
from fdibench.solvers.search.quasi_newton import Descent, minimize
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

SHARES = (0.25, 0.5, 0.75, 1.0)
FIRST_PULL, PULL_GROWTH = 2.0, 2.5
STRIDE = 0.5


@strategy("continuation", kind="local")
def continuation(
    problem: PredictorProblem,
    backend: Backend,
    *,
    barrier: bool = True,
    iterations: Count = 200,
    steps: Count = 40,
    tolerance: NonNegative = 2e-3,
) -> Design:
    """Tune gains and Popov-Tsypkin multiplier by BFGS, growing the box and then gamma.

    References
    ----------
    [Collins2000], Section 3.3. See docs/references.md.
    """
    units = Conditioning.of(problem)
    path = Continuation(units.plant, backend, barrier, iterations)
    if path.least == math.inf:
        raise Failed(NO_MULTIPLIER)
    path.grow_box()
    note = ""
    for step, gain in enumerate(path.pull_gamma() if barrier else path.step_gamma(), start=1):
        if gain < tolerance or path.least < SMALLEST_LEVEL**2:
            break
        if step == steps:
            note = f"gamma was still growing after steps = {steps}"
            break
    Ae, W = np.hsplit(path.best, [units.plant.n])
    return replace(
        units.design(Ae, W, path.least),
        iterations=path.iterations,
        history=tuple((count, units.level * bound) for count, bound in path.history),
        note=note,
    )


class Continuation:
    """The moves of the continuation, and the gains [Ae, W] with the least bound so far."""

    def __init__(self, plant: Plant, backend: Backend, barrier: bool, iterations: int) -> None:
        self._plant, self._backend, self._barrier, self._each = plant, backend, barrier, iterations
        self._whole = Box.unit(plant.m)
        self._gains = self.best = np.hstack(kalman_predictor(plant))
        self.least, self.iterations = math.inf, 0
        self.history: list[tuple[int, float]] = []
        self._gamma = 0.5 / self._record()

    def grow_box(self) -> None:
        for share in SHARES:
            box = self._whole.shrunk(share)
            if (bound := self._bound(box)) < math.inf:
                self._gamma = min(self._gamma, 0.5 / bound)
                self._descend(self._cost(box), self._start(box))

    def step_gamma(self) -> Iterator[float]:
        """Move gamma towards what the gains can prove, and yield the share that was left."""
        bound = self._record()
        while bound < math.inf:
            self._gamma += STRIDE * (1 / bound - self._gamma)
            if self._descend(self._cost(self._whole), self._start(self._whole)) is None:
                return
            bound = self._record()
            yield 1 - self._gamma * bound

    def pull_gamma(self) -> Iterator[float]:
        """Let an ever stronger pull move gamma, and yield the share by which it grew."""
        self._gamma = min(self._gamma, 0.5 / self._record()) or self._gamma
        unknowns, inverse_hessian, pull = self._start(self._whole), None, FIRST_PULL
        while descent := self._descend(self._cost(self._whole, pull), unknowns, inverse_hessian):
            self._record()
            # The first pull finds its own gamma, which may lie below the one before.
            yield math.inf if pull == FIRST_PULL else descent.x[-1] - unknowns[-1]
            unknowns, inverse_hessian, pull = descent.x, descent.inverse_hessian, PULL_GROWTH * pull

    def _cost(self, box: Box, pull: float = 0.0) -> RiccatiCost:
        return RiccatiCost(self._plant, box, barrier=self._barrier, pull=pull)

    def _start(self, box: Box) -> Array:
        """Return the unknowns for the present gains and gamma; they are NaN if none is feasible."""
        try:
            multipliers = central_multipliers(
                self._plant, self._gains, box, self._gamma, self._backend
            )
        except NoDesign:
            count = 2 * self._plant.m + (self._plant.block is not None) + 1
            multipliers = np.full(count, math.nan)
        return np.concatenate([self._gains.ravel(), np.log(multipliers), [math.log(self._gamma)]])

    def _descend(
        self, cost: RiccatiCost, start: Array, inverse_hessian: Array | None = None
    ) -> Descent | None:
        descent = minimize(
            cost, start, iterations=self._each, tolerance=1e-5, inverse_hessian=inverse_hessian
        )
        if descent.cost == math.inf:
            return None
        self._gains = descent.x[: self._gains.size].reshape(self._gains.shape)
        self.iterations += descent.iterations
        return descent

    def _record(self) -> float:
        bound = self._bound(self._whole)
        if bound < self.least:
            self.best, self.least = self._gains, bound
        self.history.append((self.iterations, self.least))
        return bound

    def _bound(self, box: Box) -> float:
        return provable_bound(self._plant, self._gains, box, self._backend)
