"""Where to cut the box and the frequencies: always the cell with the highest bound, in half."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from fdibench.problems.predictor.bernstein import (
    Cell,
    fits_a_cell,
    halves,
    may_use_balls,
    whole_cell,
)
from fdibench.problems.predictor.subdivision import estimated_levels, hermitian
from fdibench.proofs.balls import precise
from fdibench.proofs.intervals import Interval
from fdibench.systems.arrays import Array
from fdibench.systems.bisection import Tree
from fdibench.systems.parametric import ParametricSystem

TOLERANCE = 1e-4
"""The cutting ends once the bound is within this share of a gain that the system has."""
MOST_CUTS, MOST_FLOATS, MOST_BALLS = 2000, 12_000_000, 200_000


class Cuts(NamedTuple):
    """A tree for `subdivision_bound`, with an estimate of its bound, infinite if it has none."""

    tree: Array
    bound: float
    highest_gain: float


class _TooSharpError(Exception):
    """Floats cannot tell |d|^2 from 0 at some point, so the cutting starts again in balls."""


@precise()
def find_cuts(system: ParametricSystem, known_gain: float) -> Cuts:
    """Cut until the bound is tight or the budget spent, but never for less than a known gain."""
    if not fits_a_cell(system):
        return Cuts(Tree(None).splits, math.inf, known_gain)
    try:
        return _cut(*whole_cell(system), known_gain, MOST_FLOATS)
    except _TooSharpError:
        return _cut(*whole_cell(system, in_balls=True), known_gain, MOST_BALLS)


def _cut(whole: Cell, unit: float, known_gain: float, most_numbers: int) -> Cuts:
    root, order = Tree(None), count()
    reached, slack = (known_gain / unit) ** 2, (1 + TOLERANCE) ** 2
    open_cells: list[tuple[float, int, int, Tree[None], Cell]] = []

    def examine(node: Tree[None], cell: Cell) -> None:
        nonlocal reached
        enclosed = Interval.of(cell)
        levels = estimated_levels(enclosed, reached).reshape(cell.shape[1:])
        corners = levels[tuple(slice(None, None, size - 1) for size in levels.shape)]
        reached = max(reached, float(corners.max()))  # There a coefficient is the value itself.
        if reached == math.inf and may_use_balls(cell):
            raise _TooSharpError
        if levels.max() > reached * slack:
            # Among cells with no bound the newest comes first, so a hopeless one is soon found.
            entry = -float(levels.max()), -next(order), _side(enclosed, levels), node, cell
            heapq.heappush(open_cells, entry)

    examine(root, whole)
    for _ in range(min(MOST_CUTS, most_numbers // math.prod(whole.shape))):
        if not open_cells or -open_cells[0][0] <= reached * slack:
            break
        _, _, side, node, cell = heapq.heappop(open_cells)
        for child, half in zip(node.split(side, (None, None)), halves(cell, side), strict=True):
            examine(child, half)
    highest = max(reached * slack, -open_cells[0][0] if open_cells else 0.0)
    return Cuts(root.splits, unit * math.sqrt(highest), unit * math.sqrt(reached))


def _side(cell: Interval, levels: Array) -> int:
    """Return the side along which the worst coefficient lies farthest from its polynomial."""
    D, level = cell[0].low, float(levels.max())
    flat = D.argmin() if level == math.inf else levels.argmax()
    worst, room = [int(k) for k in np.unravel_index(flat, D.shape)], D
    if level < math.inf:
        G = hermitian(cell.centre.reshape(len(cell), -1)[1:, flat])
        direction = np.linalg.eigh(G)[1][:, -1]
        outer = np.outer(direction, direction.conj())
        room = level * D - np.tensordot((outer.real + outer.imag).ravel(), cell.centre[1:], 1)
    gaps = []
    for axis, place in enumerate(worst):
        line = np.moveaxis(room, axis, -1)[tuple(worst[:axis] + worst[axis + 1 :])]
        gaps.append(_value(line, place / (len(line) - 1)) - line[place])
    return int(np.argmax(gaps))


def _value(coefficients: Array, share: float) -> float:
    while len(coefficients) > 1:
        coefficients = (1 - share) * coefficients[:-1] + share * coefficients[1:]
    return float(coefficients[0])
