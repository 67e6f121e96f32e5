"""The discrete Laguerre functions of one pole, and filters made of them."""

from typing import NamedTuple

import numpy as np

from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


class Basis(NamedTuple):
    """B_0 = 1, and B_k = sqrt(1 - a^2) / (z - a) ((1 - a z) / (z - a))^(k - 1) up to ``terms``."""

    pole: float
    terms: int

    @property
    def functions(self) -> System:
        """One input, and an output for each function. The states are orthonormal."""
        a, index = self.pole, np.arange(self.terms)
        below = np.tril((-a) ** np.maximum(index[:, None] - index - 1, 0), -1)
        A = a * np.eye(self.terms) + (1 - a * a) * below
        B = np.sqrt(1 - a * a) * (-a) ** index[:, None]
        return System(A, B, np.eye(self.terms + 1, self.terms, -1), np.eye(self.terms + 1, 1), 1.0)

    def filter(self, coefficients: Array) -> System:
        """Return signals -> residual, of the order ``terms``. Each signal has its coefficients.

        >>> residual = Basis(0.6, 1).filter(np.array([1.0, 2.0]))
        >>> residual.response(np.zeros(1)).real.round(9).item()
        5.0
        """
        A, B = self.functions[:2]
        X = coefficients.reshape(-1, self.terms + 1).T
        return System(A.T, X[1:], B.T, X[:1], 1.0)

    def filter_by_signal(self, coefficients: Array) -> System:
        """Return the same with ``terms`` states for each signal, which filters can then share."""
        A, B = self.functions[:2]
        X = coefficients.reshape(-1, self.terms + 1)
        each = np.eye(len(X))
        return System(np.kron(each, A), np.kron(each, B), X[:, 1:].reshape(1, -1), X[:, :1].T, 1.0)


def coefficients_of(residual: System) -> Array:
    """Undo `Basis.filter`."""
    return np.vstack([residual.D, residual.B]).T.ravel()
