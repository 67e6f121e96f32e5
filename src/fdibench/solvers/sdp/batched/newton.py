"""The linear algebra of one interior-point iteration."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack, qr

from fdibench.solvers.sdp.batched.cone import Cone
from fdibench.systems.arrays import Array

# Below this pivot of the unit-diagonal Schur complement's factor, Cholesky has lost too much.
SMALLEST_PIVOT = 1e-6
# Keeps the factor regular when some combination of the variables has no effect.
REGULARISATION = 1e-12


class NewtonSystem:
    """The scaled coefficients F of all cones, with a factor of the Schur complement F'F."""

    def __init__(self, cones: Sequence[Cone], parts: Sequence[slice], width: int) -> None:
        self._cones, self._parts, self._width = cones, parts, width
        schur = np.zeros((width, width))
        for cone in cones:
            cone.scale_coefficients()
            gram = cone.scaled_coefficients.T @ cone.scaled_coefficients
            if len(cone.variables) == width:
                schur += gram
            else:
                schur[np.ix_(cone.variables, cone.variables)] += gram
        lengths = np.sqrt(schur.diagonal())
        self._scale = 1 / np.where(lengths > 0, lengths, 1.0)
        self._factor, broke_down = lapack.dpotrf(schur * np.outer(self._scale, self._scale))
        pivot = 0.0 if broke_down else self._factor.diagonal().min()
        if pivot < SMALLEST_PIVOT:
            self._factor = self._factor_by_qr()
        self._refinements = 0 if pivot > 1e-2 else 1 if pivot > 1e-4 else 2

    def apply(self, x: Array) -> Array:
        return np.concatenate([c.scaled_coefficients @ x[c.variables] for c in self._cones])

    def adjoint(self, vector: Array) -> Array:
        total = np.zeros(self._width)
        for cone, part in zip(self._cones, self._parts, strict=True):
            total[cone.variables] += vector[part] @ cone.scaled_coefficients
        return total

    def solve(self, target: Array, start: Array) -> tuple[Array, Array]:
        """Return x and z = start - F x such that F'z = target."""
        x, z = np.zeros(self._width), start
        for _ in range(1 + self._refinements):
            excess = (self.adjoint(z) - target) * self._scale
            step = lapack.dpotrs(self._factor, excess)[0] * self._scale
            x, z = x + step, z - self.apply(step)
        return x, z

    def _factor_by_qr(self) -> Array:
        """Factor F itself, which has half the condition number's digits of F'F."""
        stacked = [REGULARISATION * np.eye(self._width)]
        for cone in self._cones:
            if len(cone.variables):
                triangle = _triangle(cone.scaled_coefficients * self._scale[cone.variables])
                stacked.append(np.zeros((len(triangle), self._width)))
                stacked[-1][:, cone.variables] = triangle
        return _triangle(np.vstack(stacked))


def _triangle(matrix: Array) -> Array:
    return np.asarray(qr(matrix, mode="raw", overwrite_a=True, check_finite=False)[1])
