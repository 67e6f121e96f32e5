"""A model's sampled loop, enclosed at a point or over a part of its box, and seen by a residual."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from flint import arb

from fdibench.models.arithmetic import BALLS, Arithmetic
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.proofs.affine import Affine
from fdibench.proofs.balls import precise
from fdibench.proofs.expansions import ZERO, Expansion
from fdibench.proofs.impulse import impulse_response
from fdibench.proofs.impulse_response import Response
from fdibench.proofs.intervals import Interval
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
        entries = (model.sizes["n"] + len(self.signals.sizes)) ** 2
        self.rounded_at: Callable[[Point], System] = lru_cache(KEPT_ENTRIES // entries)(
            lambda point: enclosed(self.at(point))
        )

    @precise()
    def at(self, point: Point) -> System:
        """Return the loop in balls."""
        return sampled_loop(self.model, list(point), BALLS)

    @precise()
    def over(self, part: Box) -> Affine:
        """Return [A B; C D] to first order, or raise `LinAlgError` if the part is too wide."""
        ends = zip(part.lower.tolist(), part.upper.tolist(), strict=True)
        point = [Expansion.between(low, high, side) for side, (low, high) in enumerate(ends)]
        A, B, C, D, _ = sampled_loop(self.model, point, _expansions(part.dimension))
        return Affine.of(np.block([[A, B], [C, D]]), part.dimension)


def enclosed(system: System) -> System:
    """Return the matrices as `Interval`s."""
    with precise():
        return System._make([*map(Interval.of, system[:4]), 1.0])


def response_of(loop: System, residual: System, accuracy: float) -> Response:
    """Enclose a residual's response to a loop, or raise `LinAlgError` unless surely stable.

    A good residual cancels the loop's states, which floats cannot bear as the only output. So the
    log comes along while the coordinates are chosen.
    """
    A, B, C, D, _ = residual
    logged = B.shape[1]
    outputs = [
        Interval.joined([C, np.zeros((logged, len(A)))]),
        Interval.joined([D, np.eye(logged)]),
    ]
    whole = impulse_response(in_series(loop, System._make([A, B, *outputs, 1.0])), accuracy)
    own = {key: value[:1] for key, value in whole._asdict().items() if key != "columns"}
    return whole._replace(**own)


def in_series(first: System, second: System) -> System:
    """Feed one system to another, of floats or `Interval`s, and enclose the products."""
    A, B, C, D = map(Interval.of, first[:4])
    corner, joined = np.zeros((len(A), len(second.A))), Interval.joined
    matrices: list[Any] = [
        joined([joined([A, corner], 1), joined([second.B @ C, second.A], 1)]),
        joined([B, second.B @ D]),
        joined([second.D @ C, second.C], 1),
        second.D @ D,
    ]
    return System._make([*matrices, 1.0])


def _expansions(sides: int) -> Arithmetic:
    lift = partial(Affine.of, sides=sides)

    def solve(A: Array, B: Array) -> Array:
        matrix = lift(A)
        is_identity = np.array_equal(matrix.constant.centre, np.eye(len(A)))
        if is_identity and not matrix.reach.any() and not matrix.constant.radius.any():
            return B
        return matrix.inverse().times(lift(B)).entries()

    return Arithmetic(
        number=lambda value: Expansion.of(value) if value else ZERO,
        pi=lambda: Expansion(arb.pi()),
        exponential=lambda matrix: lift(matrix).exponential().entries(),
        solve=solve,
    )
