"""Discrete Lyapunov (Stein) and Riccati equations by doubling: a few matrix products each."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack

from fdibench.systems.arrays import Array

DOUBLINGS = 40
NEGLIGIBLE, DIVERGED = 1e-15, 1e100


class Stein:
    """Solves X = A X A' + Q for one A and any Q; an unstable A raises `LinAlgError`.

    >>> Stein(np.array([[0.5]])).solve(np.array([[3.0]])).round(12).item()
    4.0
    """

    def __init__(self, A: Array) -> None:
        self._powers: list[Array] = []
        for _ in range(DOUBLINGS):
            size = np.vdot(A, A)
            if size < NEGLIGIBLE:
                return
            if not size < DIVERGED:
                break
            self._powers.append(A)
            A = A.dot(A)
        raise np.linalg.LinAlgError("a discrete Lyapunov equation has an unstable matrix")

    def solve(self, Q: Array) -> Array:
        for power in self._powers:
            Q = Q + power.dot(Q).dot(power.T)
        return Q

    def solve_transposed(self, Q: Array) -> Array:
        """Solve X = A' X A + Q."""
        for power in self._powers:
            Q = Q + power.T.dot(Q).dot(power)
        return Q


def stein_sum(A: Array, Q: Array) -> Array:
    """Solve Y = A'Y A + Q for a stack of stable A."""
    Y, has_converged = stein_series(A, Q, DOUBLINGS)
    if not has_converged:
        raise np.linalg.LinAlgError("a discrete Lyapunov equation has an unstable matrix")
    return Y


def stein_series(A: Array, Q: Array, doublings: int) -> tuple[Array, bool]:
    """Sum up to 2^doublings terms of Q + A'Q A + ..., and tell whether the rest is negligible."""
    for _ in range(doublings):
        Q = Q + A.mT @ (Q @ A)
        A = A @ A
        if np.vdot(A, A) < NEGLIGIBLE:
            return Q, True
    return Q, False


def doubled_sums(A: Any, Q: Any) -> Iterator[tuple[Any, Any]]:
    """Yield A^k and the first k terms of Q + A Q A' + ..., for k = 1, 2, 4 and so on.

    The matrices are python-flint's, and each step keeps only midpoints.
    """
    while True:
        yield A, Q
        Q = (Q + A * Q * A.transpose()).mid()
        A = (A * A).mid()


def riccati_limit(A: Array, G: Array, Q: Array) -> Array:
    """Return the limit from X = 0 of X <- A' X (I + G X)^-1 A + Q, for symmetric G and Q.

    Each step doubles the horizon. G may be indefinite, and the caller then checks that the limit
    is the solution it wants. Without a limit, `LinAlgError` is raised.
    """
    n = len(A)
    identity, pair = np.eye(n), np.empty((n, 2 * n), order="F")
    for _ in range(DOUBLINGS):
        size = np.vdot(A, A)
        if size < NEGLIGIBLE:
            return np.asarray((Q + Q.T) / 2)
        pair[:, :n], pair[:, n:] = A, G
        _, _, solved, singular = lapack.dgesv(identity + G.dot(Q), pair)
        if singular or not size < DIVERGED:
            break
        growth, moved = A.T.dot(Q).dot(solved[:, :n]), A.dot(solved)
        A, G, Q = moved[:, :n], G + moved[:, n:].dot(A.T), Q + growth
    raise np.linalg.LinAlgError("a Riccati iteration has no limit")
