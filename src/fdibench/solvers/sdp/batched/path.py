"""Steps along the central path of the homogeneous self-dual embedding."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fdibench.solvers.sdp.batched.cone import Cone
from fdibench.solvers.sdp.batched.newton import NewtonSystem
from fdibench.systems.arrays import Array

STEP_FRACTION = 0.92
# Lyapunov matrices tend to be large and their duals small; starting so saves a third of the steps.
FIRST_SLACK = 100.0
LEAST_SHIFT, WARM_DUAL = 0.01, 0.03
"""A warm start lifts the blocks by this share of the value at least, and has duals of this size."""


class Direction(NamedTuple):
    x: Array
    slack: Array
    dual: Array
    tau: float
    kappa: float


class Progress(NamedTuple):
    """How far an iterate is from a solution, and from a proof that there is none."""

    primal_residual: float
    dual_residual: float
    gap: float
    value: float
    infeasibility: float
    unboundedness: float


class Path:
    """An iterate (x, S, Z, tau, kappa), with x held divided by tau.

    At a solution kappa vanishes, and Z / tau is the dual; if tau vanishes, Z or x is a ray.
    """

    def __init__(self, cones: Sequence[Cone], cost: Array, start: Array | None = None) -> None:
        self.cones, self.cost = cones, cost
        self.x, self.tau = np.zeros(len(cost)), 1.0
        ends = accumulate((cone.length for cone in cones), initial=0)
        self._parts = [slice(start, end) for start, end in pairwise(ends)]
        self._newton = NewtonSystem(cones, self._parts, len(cost))
        # Weighting the path keeps a thousand similar blocks from crowding out a lone one.
        weights = [(cone.count / len(cone.groups)) ** -0.5 for cone in cones]
        self._weights = np.concatenate([*map(Cone.diagonal, cones, weights)])
        self._degree = 1 + self._weights.sum()
        # Every step shrinks the primal residual by a known factor, so it is not recomputed.
        if start is None:
            self.kappa, self._primal_residual = self._start_cold(weights)
        else:
            self.x = start
            self.kappa, self._primal_residual = self._start_warm(weights)
        self._linearise()

    def progress(self) -> Progress:
        value = float(self.cost @ self.x)
        dual_product = float(self._blocks @ self._centre - self.x @ self._dual_products)
        primal_residual = self._primal_residual / self.tau
        dual_residual = np.abs(self._dual_products / self.tau - self.cost)
        return Progress(
            primal_residual,
            float(dual_residual.max()),
            float(max(self._centre @ self._centre / self.tau**2, dual_residual @ np.abs(self.x))),
            value,
            np.abs(self._dual_products).max() / -dual_product if dual_product < 0 else math.inf,
            (1 + primal_residual) / -value if value < 0 else math.inf,
        )

    def advance(self) -> float:
        """Take one predictor-corrector step, and return its length."""
        centre, products = self._centre, self.tau * self.kappa
        mu = (centre @ centre + products) / self._degree
        self._newton.factor()
        along_tau = self._newton.solve(self.cost, -self._blocks)
        predictor = self._direction(along_tau, 1.0, -centre, -products)
        sigma = (1 - self._step_length(predictor, 1.0)) ** 3
        second_order = self._each(Cone.product, predictor.slack, predictor.dual)
        step = self._direction(
            along_tau,
            1 - sigma,
            self._each(Cone.divide, sigma * mu * self._weights - second_order) - centre,
            sigma * mu - products - predictor.tau * predictor.kappa,
        )
        length = self._step_length(step, STEP_FRACTION)
        for cone, part in zip(self.cones, self._parts, strict=True):
            cone.move(length * step.slack[part], length * step.dual[part])
        self.tau += length * step.tau
        self.kappa += length * step.kappa
        self.x = self.x + length * step.x / self.tau
        self._primal_residual *= 1 - length * (1 - sigma)
        self._linearise()
        return length

    def _start_cold(self, weights: Sequence[float]) -> tuple[float, float]:
        """Set S and Z, and return kappa and the primal residual."""
        largest = max(np.abs(cone.constant).max() for cone in self.cones)
        slack = max(FIRST_SLACK, largest)
        for cone, weight in zip(self.cones, weights, strict=True):
            cone.start(slack, weight / FIRST_SLACK)
        return slack / FIRST_SLACK, slack + largest

    def _start_warm(self, weights: Sequence[float]) -> tuple[float, float]:
        """Likewise, with the blocks at x shifted into the cone, and Z on the central path."""
        spectra = [np.linalg.eigh(cone.at(self.x)) for cone in self.cones]
        violation = max(0.0, *(-float(values.min()) for values, _ in spectra))
        shift = float(violation + LEAST_SHIFT * abs(self.cost @ self.x) + 1e-12)
        product = WARM_DUAL * shift
        for cone, weight, (values, vectors) in zip(self.cones, weights, spectra, strict=True):
            cone.start_at(np.abs(values) + shift, vectors, weight * product)
        return product, shift + 2 * violation

    def _linearise(self) -> None:
        for cone in self.cones:
            cone.scale_coefficients()
        self._centre = np.concatenate([cone.diagonal(cone.spectrum) for cone in self.cones])
        # Expanding about the current x, and not about 0, avoids differences of large terms.
        self._blocks = np.concatenate([cone.scale(cone.at(self.x)) for cone in self.cones])
        self._dual_products = self._newton.adjoint(self._centre)

    def _direction(
        self, along_tau: tuple[Array, Array], shrink: float, steps_sum: Array, products: float
    ) -> Direction:
        """Shrink the residuals by a share, with given changes in the complementary products."""
        blocks, centre, tau, kappa = self._blocks, self._centre, self.tau, self.kappa
        x_tau, z_tau = along_tau
        x, z = self._newton.solve(
            shrink * (tau * self.cost - self._dual_products),
            steps_sum + shrink * (centre - tau * blocks),
            rough=shrink == 1,  # The predictor is never taken.
        )
        gap = shrink * (kappa + blocks @ centre) + products / tau + self.cost @ x + blocks @ z
        d_tau = float(gap / (kappa / tau + z_tau @ z_tau))
        dual = z + d_tau * z_tau
        d_kappa = (products - kappa * d_tau) / tau
        return Direction(x + d_tau * x_tau, steps_sum - dual, dual, d_tau, d_kappa)

    def _step_length(self, step: Direction, fraction: float) -> float:
        cones = zip(self.cones, self._parts, strict=True)
        decay = max(cone.decay(step.slack[part], step.dual[part]) for cone, part in cones)
        return float(
            fraction / max(decay, -step.tau / self.tau, -step.kappa / self.kappa, fraction)
        )

    def _each(self, operation: Callable[..., Array], *vectors: Array) -> Array:
        cones = zip(self.cones, self._parts, strict=True)
        return np.concatenate([operation(c, *(v[part] for v in vectors)) for c, part in cones])
