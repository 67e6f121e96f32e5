"""The bound that a subdivision of the box and the frequencies proves.

If D_k > 0 and G_k <= b D_k I for every Bernstein coefficient of a cell, then no pole lies on the
unit circle there, and the gain is at most sqrt(b). If that holds in all cells, no pole crosses the
circle anywhere in the box, so one stable plant makes all of them stable.
"""

import math
from collections.abc import Mapping

import numpy as np

from fdibench.problems.predictor.bernstein import (
    Cell,
    fits_a_cell,
    halves,
    may_use_balls,
    whole_cell,
)
from fdibench.proofs.balls import ball, balls, precise, upper
from fdibench.proofs.intervals import Interval, are_positive, raised
from fdibench.proofs.norms import norm_bound
from fdibench.systems.arrays import Array
from fdibench.systems.bisection import parts_of
from fdibench.systems.parametric import ParametricSystem

HEADROOMS = (1e-10, 1e-7, 1e-4, 0.1)


@precise()
def subdivision_bound(system: ParametricSystem, certificate: Mapping[str, Array]) -> float:
    """Check the listed `Tree` ``cuts``."""
    if not fits_a_cell(system):
        return math.inf
    system, cuts = balls(system), certificate["cuts"].ravel()
    whole, unit = whole_cell(system)
    level = _level_of_tree(whole, cuts)
    if level == math.inf and may_use_balls(whole):
        level = _level_of_tree(whole_cell(system, in_balls=True)[0], cuts)
    if level == math.inf or norm_bound(system.centre) == math.inf:
        return math.inf
    return float(upper(unit * ball(level).sqrt()))


def estimated_levels(cell: Interval, known: float) -> Array:
    """Estimate the least b of each coefficient. A value up to ``known`` is a proven upper bound."""
    D, G = _listed(cell)
    least = D.low
    with np.errstate(all="ignore"):
        levels = np.where(least > 0, raised(G.lengths() / least, 1), math.inf)
    levels[np.isnan(levels)] = math.inf
    doubtful = np.flatnonzero((known < levels) & (levels < math.inf))
    largest = np.linalg.eigvalsh(hermitian(G.centre[doubtful]))[:, -1]
    largest += 4 * np.linalg.norm(G.radius[doubtful], axis=1)
    levels[doubtful] = np.maximum(largest / least[doubtful], math.nextafter(known, math.inf))
    return levels


def hermitian(rows: Array) -> Array:
    """Return G, or a stack of them, from the rows of Re G + Im G."""
    side = math.isqrt(rows.shape[-1])
    both = rows.reshape(*rows.shape[:-1], side, side)
    return np.asarray((both + both.mT + 1j * (both - both.mT)) / 2)


def _level_of_tree(whole: Cell, cuts: Array) -> float:
    level = 0.0
    try:
        for cell in parts_of(whole, cuts, len(whole.shape) - 1, halves):
            if (level := _proven_level(Interval.of(cell), level)) == math.inf:
                break
    except ValueError:
        return math.inf
    return level


def _proven_level(cell: Interval, known: float) -> float:
    """Return a b for the whole cell that is at least ``known``, or infinity."""
    levels = estimated_levels(cell, known)
    if not known < (highest := float(levels.max())) < math.inf:
        return max(highest, known)
    D, G = (part[levels > known] for part in _listed(cell))
    side = math.isqrt(G.shape[1])
    both = G.rearranged(lambda rows: rows.reshape(-1, side, side))
    real, imaginary = both + both.mT, both - both.mT
    rows = [Interval.joined(row, axis=2) for row in ([real, -imaginary], [imaginary, real])]
    twice_G = Interval.joined(rows, axis=1)
    for headroom in HEADROOMS:
        level = max(highest * (1 + headroom), 1e-100)
        if are_positive((D * (2 * level))[:, None, None] * np.eye(2 * side) - twice_G).all():
            return level
    return math.inf


def _listed(cell: Interval) -> tuple[Interval, Interval]:
    """Return D and G with one row a coefficient."""
    flat = cell.rearranged(lambda entries: entries.reshape(len(entries), -1).T)
    return flat[:, 0], flat[:, 1:]
