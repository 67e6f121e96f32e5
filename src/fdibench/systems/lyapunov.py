"""What a given Lyapunov matrix proves, computed in the coordinates where it is I."""

import numpy as np
from scipy.linalg import eigh

from fdibench.systems.arrays import Array, he, solve_product
from fdibench.systems.statespace import System


def root_of(P: Array) -> Array:
    """Return R with P = R'R, or raise `numpy.linalg.LinAlgError` unless P is positive definite."""
    return np.asarray(np.linalg.cholesky(he(P) / 2).T)


def whitened(system: System, root: Array) -> System:
    """Return the system in the state ``root @ x``."""
    A, C = solve_product(root.T, system.A.T, root.T).T, solve_product(root.T, system.C.T).T
    return System(A, (root @ system.B).astype(float), C, system.D, system.dt)


def certified_gain(system: System, root: Array) -> float:
    """Return the least gamma for which root' root solves the bounded-real inequality, or infinity.

    The system is in continuous time and has no feedthrough.
    """
    try:
        A, B, C, _, _ = whitened(system, root)
        return float(eigh(C.T @ C + B @ B.T, -he(A), eigvals_only=True)[-1])
    except np.linalg.LinAlgError:
        return np.inf
