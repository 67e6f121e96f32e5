"""The matrix E of E dx/dt = A x + ..., which is divided out as a plant is read."""

from typing import Any

import numpy as np

from fdibench.fields.entries import dimensions, real_array
from fdibench.systems.arrays import Array

WORST_CONDITION = 1e10
"""Beyond this, E^-1 A would keep too few digits of the plant."""
SWEEPS = 8


def divided(descriptor: Any, matrix: Array) -> Array:
    """Return E^-1 times a matrix, or times each of a stack. Raise `ValueError` for a wrong E.

    >>> divided([[2, 0], [0, 1e-12]], np.ones((2, 1))).ravel().tolist()
    [0.5, 1000000000000.0]
    """
    E, order = np.atleast_2d(real_array(descriptor)), matrix.shape[-2]
    if E.shape != (order, order):
        raise ValueError(f"found {dimensions(E.shape)}, expected {order} x {order}")
    rows, balanced = _balanced(np.asarray(E))
    values = np.linalg.svd(balanced, compute_uv=False)
    if values[-1] <= values[0] / WORST_CONDITION:
        raise ValueError(
            "the descriptor matrix is singular, or nearly so, and the plant has algebraic "
            "equations; eliminate them first, as MATLAB's ss(dss(A, B, C, D, E), 'explicit') does"
        )
    return np.asarray(np.linalg.solve(E / rows, matrix / rows))


def _balanced(E: Array) -> tuple[Array, Array]:
    """Return the scales of the rows, and E in units that do not make it look singular."""
    rows = np.ones((len(E), 1))
    for _ in range(SWEEPS):
        step = _power_of_two(np.abs(E).max(axis=1, keepdims=True))
        rows, E = rows * step, E / step
        E = E / _power_of_two(np.abs(E).max(axis=0, keepdims=True))
    return rows, E


def _power_of_two(sizes: Array) -> Array:
    """Return about the square root of each size, and 1 for zero."""
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1] // 2))
