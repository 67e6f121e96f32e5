"""The kinds of number in which a model can be evaluated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from scipy.linalg import expm

from fdibench.proofs import balls
from fdibench.systems.arrays import Array


class Arithmetic(NamedTuple):
    """What a kind of number needs besides ``+ - * / **`` and the methods sqrt, exp, sin and cos.

    Every constant passes through ``number``, so that no operation is left to two floats.
    """

    number: Callable[[float], Any]
    pi: Callable[[], Any]
    exponential: Callable[[Array], Array]
    solve: Callable[[Array, Array], Array]
    dtype: type = object

    def array(self, floats: Array) -> Array:
        """Return a copy of an array in these numbers."""
        if self.dtype is float:
            return np.array(floats, dtype=float)
        entries = np.empty(floats.shape, dtype=object)
        for index, entry in np.ndenumerate(floats):
            entries[index] = self.number(float(entry))
        return entries


def _ball_exponential(matrix: Array) -> Array:
    return balls.from_flint(balls.to_flint(matrix).exp())


FLOATS = Arithmetic(np.float64, lambda: np.float64(math.pi), expm, np.linalg.solve, float)
BALLS = Arithmetic(balls.ball, arb.pi, _ball_exponential, balls.solve)
"""For use under `fdibench.proofs.balls.precise`."""
