"""Many small linear programs at once: the solution of A u = b whose largest entry is least."""

import numpy as np

from fdibench.systems.arrays import Array

STEPS, TO_THE_EDGE, TOLERANCE = 25, 0.7, 1e-6


def least_entries(A: Array, b: Array, enough: float) -> tuple[Array, Array]:
    """Return u for each A and b of a stack, and the equations' multipliers with the length 1.

    It raises the s of A v = s b while v stays inside the unit box, by Dikin's steps, and centres
    v after each. So u = v / s meets its equations closely, which a simplex method's tolerances
    would not give. A u is left as it is once its entries are under ``enough``.

    >>> least_entries(np.array([[[1.0, 3.0]]]), np.array([[2.0]]), 0.0)[0].round(4).tolist()
    [[0.5, 0.5]]
    """
    v, s = np.zeros((len(A), A.shape[2])), np.zeros((len(A), 1))
    for _ in range(STEPS):
        step, multipliers = _least_step(A, v, b)
        length = _longest(v, step)
        length *= (length > TOLERANCE * s) & (enough * s < 1)
        if not length.any():
            break
        v, s = v + length * step, s + length
        inward = -v * (1 - v**2) / (1 + v**2)  # Newton's step for the sum of log(1 - v^2).
        step = inward + _least_step(A, v, s * b - (A @ (v + inward)[:, :, None])[:, :, 0])[0]
        v = v + np.minimum(_longest(v, step), 1) * step
    return v / s, multipliers / (np.linalg.norm(multipliers, axis=1, keepdims=True) + 1e-300)


def _least_step(A: Array, v: Array, target: Array) -> tuple[Array, Array]:
    """Return the step with A step = target that moves least near the box's edge."""
    weighted = A * ((1 - v**2) ** 2 / (1 + v**2))[:, None, :]
    gram = weighted @ A.mT
    gram += (1e-14 * gram + 1e-100) * np.eye(A.shape[1])
    multipliers = np.linalg.solve(gram, target[:, :, None]).mT
    return (multipliers @ weighted)[:, 0], multipliers[:, 0]


def _longest(v: Array, step: Array) -> Array:
    speed = np.abs(step) / (1 - np.sign(step) * v)
    return np.asarray(TO_THE_EDGE / (speed.max(axis=1, keepdims=True) + 1e-100))
