"""Fewer points for the same picture."""

import numpy as np
from numpy.typing import NDArray

from fdibench.systems.arrays import Array

STRETCHES = 300


def outline(y: Array, stretches: int = STRETCHES) -> NDArray[np.intp]:
    """Return the indices of both ends, and of the peak, the trough and any hole of each stretch.

    >>> outline(np.array([0, 0, 9, 0, 1, 1, -9, 1, 1, 1.0]), stretches=2).tolist()
    [0, 2, 5, 6, 9]
    """
    if len(y) <= 2 * stretches:
        return np.arange(len(y))
    width = -(-len(y) // stretches)
    blocks = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    holes = ~np.isfinite(blocks)
    picks = [
        np.where(holes, -np.inf, blocks).argmax(axis=1),
        np.where(holes, np.inf, blocks).argmin(axis=1),
        np.where(holes.any(axis=1), holes.argmax(axis=1), blocks.argmax(axis=1)),
    ]
    indices = (np.array(picks) + width * np.arange(len(blocks))).ravel()
    return np.unique(np.r_[0, np.minimum(indices, len(y) - 1), len(y) - 1])
