"""A few functions of time, of which every impulse response near a given system is nearly a sum.

They are the orthonormal functions of Takenaka and Malmquist: the states of a chain of all-pass
sections. A mode with the pole z is missed by the share to which the chain's gain at 1 / z falls.
Any basis is sound, since what it misses is bounded afterwards.
"""

import numpy as np

from fdibench.systems.arrays import Array
from fdibench.systems.connection import series
from fdibench.systems.statespace import System

MOST_FUNCTIONS = 160


def time_basis(poles: Array, cloud: Array, tolerance: float) -> tuple[Array, Array]:
    """Return S and e, where the functions are S^t e.

    Each of the ``poles`` is taken once, and again while one of the ``cloud`` near it is missed.

    >>> S, e = time_basis(np.array([0.5]), np.array([0.4, 0.6]), 1e-3)
    >>> len(S), bool(np.allclose(S @ S.T + e @ e.T, np.eye(len(S))))
    (4, True)
    """
    if not np.abs(np.r_[poles, cloud]).max() < 1:
        raise np.linalg.LinAlgError("a pole lies outside the unit circle")
    poles = poles[poles.imag >= 0].astype(complex)
    distances = _distances(poles[:, None], cloud)
    factors = distances * np.where(poles.imag[:, None], _distances(poles[:, None].conj(), cloud), 1)
    chosen, missed = [*poles], factors.prod(axis=0)
    while (
        missed.max() > tolerance
        and len(chosen) + np.count_nonzero(np.imag(chosen)) < MOST_FUNCTIONS
    ):
        best = factors[:, missed.argmax()].argmin()
        chosen.append(poles[best])
        missed = missed * factors[best]
    chain = _section(chosen[0])
    for pole in chosen[1:]:
        chain = series(chain, _section(pole))
    return chain.A, chain.B


def _distances(first: Array, second: Array) -> Array:
    return np.asarray(np.abs((first - second) / (1 - first.conj() * second)))


def _section(pole: complex) -> System:
    """Return the all-pass of a pole, or of a pair, as a lattice: [A B; C D] is orthogonal."""
    if not pole.imag:
        k, c = pole.real, np.sqrt(1 - pole.real**2)
        M = np.array([[k, c], [c, -k]])
    else:
        j = abs(pole) ** 2
        k = 2 * pole.real / (1 + j)
        c, d = abs(1 - pole**2) / (1 + j), np.sqrt(1 - j * j)
        M = np.array([[k, -c * j, c * d], [c, k * j, -k * d], [0, d, j]])
    return System(M[:-1, :-1], M[:-1, -1:], M[-1:, :-1], M[-1:, -1:], 1.0)
