"""A model's sampled loop, enclosed at a point or over a part of its box, and seen by a residual."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from fdibench.models.arithmetic import BALLS, Arithmetic
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.proofs.balls import precise
from fdibench.proofs.expansions import Expansion, entries_of, polynomial_of
from fdibench.proofs.impulse import impulse_response
from fdibench.proofs.impulse_response import Response
from fdibench.proofs.intervals import Interval, in_series
from fdibench.proofs.polynomials import Polynomial, Terms
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.statespace import System

Point = tuple[float, ...]
KEPT_ENTRIES = 2 * 10**6
"""The loops at points are kept for the next residual, up to about so many entries."""


class Plant:
    """The loop goes from (commands, disturbances, noises, faults) to the logged (u, y)."""

    def __init__(self, model: Model) -> None:
        self.model, self.signals = model, model.signals
        self.order = len(sampled_loop(model, model.nominal).A)
        entries = (model.sizes["n"] + len(self.signals.sizes)) ** 2
        self.rounded_at: Callable[[Point], System] = lru_cache(KEPT_ENTRIES // entries)(
            lambda point: enclosed(self.at(point))
        )

    @precise()
    def at(self, point: Point) -> System:
        """Return the loop in balls."""
        return sampled_loop(self.model, list(point), BALLS)

    @precise()
    def over(self, part: Box, terms: Terms) -> Polynomial:
        """Return [A B; C D], or raise `LinAlgError` if the part is too wide."""
        ends = enumerate(zip(part.lower.tolist(), part.upper.tolist(), strict=True))
        point = [Expansion.between(low, high, terms, side) for side, (low, high) in ends]
        A, B, C, D, _ = sampled_loop(self.model, point, _expansions(terms))
        return polynomial_of(np.block([[A, B], [C, D]]), terms)


def enclosed(system: System) -> System:
    """Return the matrices as `Interval`s."""
    with precise():
        return System._make([*map(Interval.of, system[:4]), 1.0])


def response_of(loop: System, residual: System, accuracy: float) -> Response:
    """Enclose a residual's response to a loop, or raise `LinAlgError` unless surely stable.

    A good residual cancels the loop's states, which floats cannot bear as the only output. So the
    signals that it reads come along while the coordinates are chosen.
    """
    A, B, C, D, _ = residual
    read = np.eye(B.shape[1])[Interval.joined([B, D]).magnitude.any(axis=0)]
    outputs = [
        Interval.joined([C, np.zeros((len(read), len(A)))]),
        Interval.joined([D, read]),
    ]
    whole = impulse_response(in_series(loop, System._make([A, B, *outputs, 1.0])), accuracy)
    own = {key: value[:1] for key, value in whole._asdict().items() if key != "columns"}
    return whole._replace(**own)


def _expansions(terms: Terms) -> Arithmetic:
    lift = partial(polynomial_of, terms=terms)

    def solve(A: Array, B: Array) -> Array:
        matrix = lift(A)
        is_identity = np.array_equal(matrix.coefficients, np.eye(len(A))[None])
        if is_identity and not matrix.radius.any():
            return B
        return np.asarray(entries_of(matrix.inverse().times(lift(B))))

    def exponential(matrix: Array) -> Array:
        return np.asarray(entries_of(lift(matrix).exponential()))

    return BALLS._replace(exponential=exponential, solve=solve)
