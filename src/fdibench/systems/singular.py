"""The largest singular value of very many small matrices."""

import numpy as np

from fdibench.systems.arrays import Array


def largest_singular_values(matrices: Array) -> Array:
    """Take the matrices from the first two axes, so that each step runs over all of them at once.

    Up to a smaller side of 3 this is a closed form, good to 1e-8 and some 30 times faster than
    a call of LAPACK for each.

    >>> largest_singular_values(np.diag([1.0, -3.0, 2.0])[:, :, None]).round(9).tolist()
    [3.0]
    """
    rows = matrices if len(matrices) <= matrices.shape[1] else matrices.swapaxes(0, 1)
    if len(rows) > 3:
        stack = np.ascontiguousarray(np.moveaxis(rows, (0, 1), (-2, -1)))
        return np.asarray(np.sqrt(np.linalg.eigvalsh(stack @ stack.conj().mT)[..., -1]))
    conjugate = rows.conj()

    def gram(i: int, j: int) -> Array:
        return np.asarray((rows[i] * conjugate[j]).sum(axis=0))

    if len(rows) == 1:
        return np.asarray(np.sqrt(gram(0, 0).real))
    a, b, ab = gram(0, 0).real, gram(1, 1).real, gram(0, 1)
    if len(rows) == 2:
        return np.asarray(np.sqrt((a + b) / 2 + np.sqrt((a - b) ** 2 / 4 + _squared(ab))))
    c, bc, ca = gram(2, 2).real, gram(1, 2), gram(2, 0)
    mean = (a + b + c) / 3
    a, b, c = a - mean, b - mean, c - mean
    ab2, bc2, ca2 = _squared(ab), _squared(bc), _squared(ca)
    spread = np.sqrt((a * a + b * b + c * c + 2 * (ab2 + bc2 + ca2)) / 6)
    determinant = a * b * c + 2 * (ab * bc * ca).real - a * bc2 - b * ca2 - c * ab2
    cosine = np.clip(determinant / np.maximum(2 * spread * spread * spread, 1e-300), -1, 1)
    return np.asarray(np.sqrt(mean + 2 * spread * np.cos(np.arccos(cosine) / 3)))


def _squared(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2)
