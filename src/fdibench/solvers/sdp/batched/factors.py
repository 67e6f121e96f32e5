"""Three factors of the Schur complement F'F, from the fastest to the most accurate."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.linalg import blas, cho_factor, lapack, qr

from fdibench.solvers.sdp.batched.cone import Cone
from fdibench.systems.arrays import Array

# Keeps a factor regular when some combination of the variables has no effect.
REGULARISATION = 1e-12
FEWEST_APART = 300
"""With fewer variables in separate groups, a dense factor is as fast."""


class Factor(Protocol):
    def solve(self, vector: Array) -> Array: ...


def separate_cone(cones: Sequence[Cone], width: int) -> Cone | None:
    """Return a cone whose groups share no variable, if the others add little rank to them."""
    cone = max(cones, key=lambda cone: cone.variables.size * (len(cone.groups) > 1))
    own, rows = cone.variables.size, sum(other.length for other in cones if other is not cone)
    is_apart = len(cone.groups) > 1 and own == len(np.unique(cone.variables))
    return cone if is_apart and own > max(FEWEST_APART, 3 * rows, 0.7 * width) and rows else None


class Woodbury:
    """F'F = D + U'U, with D block diagonal from one cone, and U the few rows of the others."""

    def __init__(self, apart: Cone, cones: Sequence[Cone], width: int) -> None:
        U = np.vstack([cone.rows() for cone in cones if cone is not apart])
        self._own = apart.variables
        self._rest = np.setdiff1d(np.arange(width), self._own)
        D = apart.scaled_coefficients.mT @ apart.scaled_coefficients
        self._whitener = np.linalg.inv(np.linalg.cholesky(D))
        self._V = (self._whitener @ U.T[self._own]).reshape(-1, len(U))
        self._coupling = cho_factor(np.eye(len(U)) + self._V.T @ self._V)[0]
        self._pull = lapack.dpotrs(self._coupling, U[:, self._rest])[0]
        self._inverse = np.linalg.inv(U[:, self._rest].T @ self._pull)

    def solve(self, vector: Array) -> Array:
        x, white = np.empty(len(vector)), np.ravel(self._whitener @ vector[self._own, None])
        load = white @ self._V
        x[self._rest] = rest = self._inverse @ (vector[self._rest] - load @ self._pull)
        white -= self._V @ (lapack.dpotrs(self._coupling, load)[0] + self._pull @ rest)
        x[self._own] = (white.reshape(len(self._own), 1, -1) @ self._whitener)[:, 0]
        return x


class Cholesky:
    """Of the upper triangle. ``pivots`` is None if that is not positive definite."""

    def __init__(self, schur: Array) -> None:
        self._lower, broke_down = lapack.dpotrf(schur.T, lower=True, clean=False)
        self.pivots = None if broke_down else self._lower.diagonal()

    def solve(self, vector: Array) -> Array:
        half = blas.dtrsv(self._lower, vector, lower=True)
        return np.asarray(blas.dtrsv(self._lower, half, lower=True, trans=1))


class Orthogonal:
    """The QR factor of F itself, which has half the condition number's digits of F'F.

    The variables of one group alone come first, so that each group settles its own rows, and only
    the shared ones need a joint factor.
    """

    def __init__(self, cones: Sequence[Cone], scale: Array) -> None:
        self._scale, width = scale, len(scale)
        used = np.concatenate([cone.variables.ravel() for cone in cones])
        shared = np.bincount(used, minlength=width) != 1
        self._order = np.argsort(shared, kind="stable")
        position, first = np.argsort(self._order), width - int(shared.sum())
        self._upper = upper = np.zeros((width, width), order="F")
        stacked = [REGULARISATION * np.eye(width - first)]
        groups = [zip(cone.variables, cone.scaled_coefficients, strict=True) for cone in cones]
        for variables, scaled in (pair for each in groups for pair in each if len(pair[0])):
            columns = np.argsort(position[variables])
            places = position[variables[columns]]
            own = int((places < first).sum())
            matrix = (scaled * scale[variables])[:, columns]
            triangle = _triangle(np.vstack([matrix, REGULARISATION * np.eye(own, len(places))]))
            upper[np.ix_(places[:own], places)] = triangle[:own]
            stacked.append(np.zeros((len(triangle) - own, width - first)))
            stacked[-1][:, places[own:] - first] = triangle[own:, own:]
        if first < width:
            upper[first:, first:] = _triangle(np.vstack(stacked))

    def solve(self, vector: Array) -> Array:
        x = np.empty(len(vector))
        x[self._order] = lapack.dpotrs(self._upper, (vector * self._scale)[self._order])[0]
        return np.asarray(x * self._scale)


def _triangle(matrix: Array) -> Array:
    return np.asarray(qr(matrix, mode="raw", overwrite_a=True, check_finite=False)[1])
