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
        self._order = np.arange(width)
        if pivot < SMALLEST_PIVOT:
            self._factor, self._order = self._factor_by_qr()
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
            step = np.empty(self._width)
            step[self._order] = lapack.dpotrs(self._factor, excess[self._order])[0]
            step *= self._scale
            x, z = x + step, z - self.apply(step)
        return x, z

    def _factor_by_qr(self) -> tuple[Array, Array]:
        """Factor F itself, which has half the condition number's digits of F'F.

        Returns the factor and its order of the variables. Those of one cone alone come first,
        so that each cone settles its own rows, and only the shared ones need a joint factor.
        """
        used = np.concatenate([cone.variables for cone in self._cones])
        shared = np.bincount(used, minlength=self._width) != 1
        order = np.argsort(shared, kind="stable")
        position, first = np.argsort(order), self._width - int(shared.sum())
        factor = np.zeros((self._width, self._width), order="F")
        stacked = [REGULARISATION * np.eye(self._width - first)]
        for cone in (cone for cone in self._cones if len(cone.variables)):
            columns = np.argsort(position[cone.variables])
            places = position[cone.variables[columns]]
            own = int((places < first).sum())
            matrix = (cone.scaled_coefficients * self._scale[cone.variables])[:, columns]
            triangle = _triangle(np.vstack([matrix, REGULARISATION * np.eye(own, len(places))]))
            factor[np.ix_(places[:own], places)] = triangle[:own]
            stacked.append(np.zeros((len(triangle) - own, self._width - first)))
            stacked[-1][:, places[own:] - first] = triangle[own:, own:]
        if first < self._width:
            factor[first:, first:] = _triangle(np.vstack(stacked))
        return factor, order


def _triangle(matrix: Array) -> Array:
    return np.asarray(qr(matrix, mode="raw", overwrite_a=True, check_finite=False)[1])
