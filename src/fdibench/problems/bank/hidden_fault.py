"""Settled faults that no detector is sure to flag.

Let a constant v settle to the same readings as a fault of 1, on some plant of the box. Then a fault
of 2 / |v| with the disturbance -v / |v| reads like v / |v| without a fault.
"""

from contextlib import suppress

import numpy as np

from fdibench.problems.bank.loop import Loop
from fdibench.problems.bank.points import exact_steady_gain, fixed_at, parameters, settled
from fdibench.problems.bank.vertices import Survey
from fdibench.proofs.balls import ball, balls, lower, precise, product, solve
from fdibench.proofs.rationals import EXACT_BITS, independent_rows
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import steady_gain


def largest_hidden(loop: Loop, survey: Survey) -> list[float]:
    """Return each fault's proven size, on the nominal plant or on the worst one of the survey."""
    plant, sizes = loop.plant, []
    gains = None
    if plant.m:
        with suppress(np.linalg.LinAlgError):
            gains = steady_gain(survey.loop.at(survey.points))
    for fault in range(plant.nf):
        points = [plant.nearest_zero]
        if gains is not None:
            points.append(parameters(plant, survey.points[_easiest_to_hide(loop, gains, fault)]))
        sizes.append(max(hidden_at(loop, fault, delta) for delta in points))
    return sizes


@precise()
def hidden_at(loop: Loop, fault: int, delta: Array) -> float:
    """Return the size that is proven at one point, or 0."""
    with suppress(np.linalg.LinAlgError):
        return _size(settled(loop.for_fault(fixed_at(loop, delta), fault)))
    with suppress(np.linalg.LinAlgError):
        # Some readings follow from the others, which only exact numbers can show.
        with precise(EXACT_BITS):
            gains = exact_steady_gain(loop.for_fault(fixed_at(loop, delta), fault))
        rows = independent_rows(gains)
        if rows and len(rows) == len(independent_rows(gains[:, :-1])):
            return _size(balls(gains[rows]))
    return 0.0


def _size(gains: Array) -> float:
    """Return 2 / |v| for the shortest v, or raise `LinAlgError` unless v reaches every reading."""
    M, signature = gains[:, :-1], gains[:, -1:]
    squared = product(signature.T, solve(product(M, M.T), signature))[0, 0]
    return max(float(lower(2 / ball(squared.upper()).sqrt())), 0.0)


def _easiest_to_hide(loop: Loop, gains: Array, fault: int) -> int:
    """Return the point whose v is shortest, as far as floats can tell."""
    ordered = loop.by_fault(gains, fault)
    units = np.abs(ordered[..., :-1]).max(axis=(0, 2))
    ordered = ordered / np.where(units > 0, units, 1.0)[:, None]
    M, signature = ordered[..., :-1], ordered[..., -1:]
    inverse = np.linalg.inv(M @ M.mT + 1e-14 * np.eye(len(units)))
    return int((signature.mT @ inverse @ signature).argmin())
