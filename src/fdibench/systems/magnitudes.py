"""Units for the signals of a model in which its non-zero coefficients are close to 1."""

import numpy as np

from fdibench.systems.arrays import Array

PASSES = 12


def natural_units(magnitudes: Array) -> Array:
    """Return powers of 2, s, that bring each non-zero magnitudes[i, j] s[j] / s[i] close to 1.

    The fit is by least squares on the logarithms. An entry that stays far below 1 loses its
    weight, so that rounding noise in place of a zero does not drag the units with it.

    >>> units = natural_units(np.array([[0, 1024.0], [0, 0]]))
    >>> float(units[0] / units[1])
    1024.0
    """
    size = len(magnitudes)
    rows, columns = np.nonzero(magnitudes * (1 - np.eye(size)))
    logarithms = np.log2(magnitudes[rows, columns])
    weights, exponents = np.ones(len(rows)), np.zeros(size)
    for _ in range(PASSES):
        links = np.zeros((size, size))
        links[rows, columns] = weights
        links += links.T
        pull = weights * logarithms
        force = np.bincount(rows, pull, size) - np.bincount(columns, pull, size)
        exponents = np.linalg.solve(np.diag(links.sum(axis=1) + 1e-9) - links, force)
        shortfall = exponents[rows] - exponents[columns] - logarithms
        weights = 1 / np.maximum(shortfall / 2, 1) ** 2
    return np.asarray(2.0 ** np.round(exponents))
